/** The entry point of the service. */
import { secretsIn } from "../src/run/token.ts";
import { createApp } from "./app.ts";
import { createService } from "./service.ts";

const secrets = secretsIn(Deno.env.get("CHECKPOINT_SECRET"));
if (secrets.length === 0) {
  secrets.push(crypto.randomUUID());
  console.error(
    "CHECKPOINT_SECRET is not set, so one was made up: only this process can resume its fits.",
  );
}

const stop = new AbortController();
const server = Deno.serve({
  hostname: Deno.env.get("HOST") ?? "127.0.0.1",
  port: Number(Deno.env.get("PORT") ?? 8000),
  onListen: ({ hostname, port }) => console.error(`Listening on http://${hostname}:${port}/`),
}, createApp(createService({ secrets, stopping: stop.signal })).fetch);

for (const signal of ["SIGINT", "SIGTERM"] as const) {
  Deno.addSignalListener(signal, () => {
    stop.abort();
    server.shutdown();
  });
}
