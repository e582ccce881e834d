/** The service's entry point, for Deno Deploy and for `sparsefit serve`. */
import { InputError } from "../src/errors.ts";
import { DEFAULT_LIMITS } from "./http/limits.ts";
import { appOf } from "./routes/mod.ts";
import type { Listener, Runtime } from "./runtimes/runtime.ts";
import { createService, type Service } from "./service.ts";
import { settingsIn, wholeNumber } from "./settings.ts";

/** How long open connections get to close. Deno Deploy kills an instance after five seconds. */
const GRACE_MS = 4000;
const EXPIRY_MS = 10_000;

const HELP = `Usage: sparsefit serve [--host HOST] [--port PORT]

Runs the HTTP service, with the monitor page at /. Its settings are environment variables:

  HOST               The address to listen on (127.0.0.1)
  PORT               The port (8000)
  CHECKPOINT_SECRET  Signs checkpoints. Of several, with commas between, the first signs
  API_KEYS           Bearer keys, with commas between. Unset, the service is open
  CORS_ORIGINS       The origins whose pages may call the service, or *

and these limits, shown with their defaults:

${
  Object.entries(DEFAULT_LIMITS).map(([name, value]) => `  ${name.padEnd(19)}${value}`).join("\n")
}`;

interface Flags {
  host?: string;
  port?: string;
  help?: boolean;
}

async function flagsIn(args: string[]): Promise<Flags> {
  if (args.length === 0) return {};
  // Loading this takes a twentieth of a cold start.
  const { parseArgs } = await import("node:util");
  const text = { type: "string" } as const, help = { type: "boolean", short: "h" } as const;
  try {
    return parseArgs({ args, options: { host: text, port: text, help } }).values;
  } catch (error) {
    throw new InputError("invalid_option", `${(error as Error).message}: see --help`);
  }
}

function cannotListen(
  hostname: string,
  port: number,
  error: Error & { code?: string },
): InputError {
  const cause = error.code === "EADDRINUSE" || error.name === "AddrInUse"
    ? "it is in use, so choose another PORT"
    : `${error.message}. Check HOST and PORT`;
  return new InputError("invalid_setting", `Cannot listen on ${hostname} port ${port}: ${cause}`);
}

/** Serves until it is told to stop, and has. */
async function serve(flags: Flags, { env, listen, onInterrupt }: Runtime): Promise<void> {
  const hostname = flags.host || env.get("HOST") ||
    (env.get("DENO_DEPLOY") ? "0.0.0.0" : "127.0.0.1");
  const port = wholeNumber("PORT", flags.port || env.get("PORT") || "8000", 0, 65535);
  const stop = new AbortController();
  const service: Service = createService({
    ...settingsIn(env, console.error),
    stopping: stop.signal,
    draw: async (order) => (await import("./page/draw_thread.ts")).drawOnThread(order, service),
  });
  let server: Listener;
  try {
    server = await listen(hostname, port, appOf(service).fetch);
  } catch (error) {
    throw cannotListen(hostname, port, error as Error);
  }
  const interrupted = new Promise<void>(onInterrupt);
  const host = server.hostname.includes(":") ? `[${server.hostname}]` : server.hostname;
  console.error(`Listening on http://${host}:${server.port}/`);
  const expiry = setInterval(() => service.cache.expire(), EXPIRY_MS);
  await interrupted;
  clearInterval(expiry);
  stop.abort();
  await Promise.race([server.close(), new Promise((resolve) => setTimeout(resolve, GRACE_MS))]);
}

/** Serves until SIGINT or SIGTERM, and gives the exit status. */
export async function main(args: string[]): Promise<number> {
  const flags = await flagsIn(args);
  if (flags.help) return (console.log(HELP), 0);
  const { runtime } = "Deno" in globalThis
    ? await import("./runtimes/deno.ts")
    : await import("./runtimes/node.ts");
  await serve(flags, runtime);
  return 0;
}

// Not awaited, so that a platform which waits for its entry point to load is not kept waiting.
if (import.meta.main) {
  main(Deno.args).then(Deno.exit, (error) => {
    if (!(error instanceof InputError)) throw error;
    console.error(`error: ${error.message}`);
    Deno.exit(2);
  });
}
