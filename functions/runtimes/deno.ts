/** Deno's own server, which Deno Deploy asks for, and which starts sooner than `node:http` does. */
import type { Runtime } from "./runtime.ts";

export const runtime: Runtime = {
  env: Deno.env,
  listen(hostname, port, handler) {
    const server = Deno.serve(
      { hostname, port, onListen(): void {} },
      (request) => handler(request),
    );
    return Promise.resolve({ ...server.addr, close: () => server.shutdown() });
  },
  onInterrupt(listener): void {
    Deno.addSignalListener("SIGINT", listener);
    if (Deno.build.os !== "windows") Deno.addSignalListener("SIGTERM", listener);
  },
};
