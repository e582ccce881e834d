/** The least that a Hono server can be, to time a cold start against. */
import { Hono } from "hono";

Deno.serve({
  hostname: "127.0.0.1",
  port: 0,
  onListen: ({ port }) => console.error(`Listening on http://127.0.0.1:${port}/`),
}, new Hono().post("/v1/fit", (c) => c.text("event: start")).fetch);
