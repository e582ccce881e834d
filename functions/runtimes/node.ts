/** Node's server, for the npm package's command. */
import { createAdaptorServer } from "@hono/node-server";
import { once } from "node:events";
import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import process from "node:process";
import { onInterrupt } from "../../src/system.ts";
import type { Runtime } from "./runtime.ts";

/** How often connections that have fallen idle are closed, once the server is closing. */
const SWEEP_MS = 50;

export const runtime: Runtime = {
  env: { get: (name) => process.env[name] },
  async listen(hostname, port, handler) {
    // The service has its own rule for slow uploads, and refuses before their end if it must.
    const serverOptions = { requestTimeout: 0 };
    const server = createAdaptorServer({ fetch: handler, serverOptions }) as Server;
    await once(server.listen(port, hostname), "listening");
    const bound = server.address() as AddressInfo;
    async function close(): Promise<void> {
      setInterval(() => server.closeIdleConnections(), SWEEP_MS).unref();
      await once(server.close(), "close");
    }
    return { hostname: bound.address, port: bound.port, close };
  },
  onInterrupt,
};
