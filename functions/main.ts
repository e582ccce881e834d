/** The service's entry point, for Deno Deploy and for `sparsefit serve`. */
import { InputError } from "../src/errors.ts";
import { createApp } from "./app.ts";
import { DEFAULT_LIMITS } from "./http/limits.ts";
import { createService } from "./service.ts";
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

function listen(hostname: string, port: number, handler: Deno.ServeHandler): Deno.HttpServer {
  const onListen = ({ hostname, port }: Deno.NetAddr): void => {
    const host = hostname.includes(":") ? `[${hostname}]` : hostname;
    console.error(`Listening on http://${host}:${port}/`);
  };
  try {
    return Deno.serve({ hostname, port, onListen }, handler);
  } catch (error) {
    const cause = error instanceof Deno.errors.AddrInUse
      ? "it is in use, so choose another PORT"
      : `${(error as Error).message}. Check HOST and PORT`;
    throw new InputError("invalid_setting", `Cannot listen on ${hostname} port ${port}: ${cause}`);
  }
}

/** Starts the service. The promise resolves once it has been told to stop, and has. */
function start(flags: Flags): Promise<unknown> {
  const { env } = Deno;
  if (flags.help) return Promise.resolve(console.log(HELP));
  const hostname = flags.host || env.get("HOST") ||
    (env.get("DENO_DEPLOY") ? "0.0.0.0" : "127.0.0.1");
  const port = wholeNumber("PORT", flags.port || env.get("PORT") || "8000", 0, 65535);
  const stop = new AbortController(), stopped = Promise.withResolvers<void>();
  const service = createService({
    ...settingsIn(env, console.error),
    stopping: stop.signal,
    log: (record) => console.log(JSON.stringify({ time: new Date(), ...record })),
  });
  const app = createApp(service), server = listen(hostname, port, (request) => app.fetch(request));
  Deno.unrefTimer(setInterval(() => service.cache.expire(), EXPIRY_MS));
  const signals: Deno.Signal[] = Deno.build.os === "windows" ? ["SIGINT"] : ["SIGINT", "SIGTERM"];
  for (const signal of signals) {
    Deno.addSignalListener(signal, () => {
      // `deno task` passes on a Ctrl-C that this process has had already.
      if (stop.signal.aborted) return;
      stop.abort();
      setTimeout(stopped.resolve, GRACE_MS);
      server.shutdown().then(stopped.resolve);
    });
  }
  return stopped.promise;
}

/** Serves until SIGINT or SIGTERM, and gives the exit status. */
export async function main(args: string[]): Promise<number> {
  await start(await flagsIn(args));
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
