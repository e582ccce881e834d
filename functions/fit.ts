/** `POST /v1/fit`: one chunk of a fit, as Server-Sent Events or as one JSON reply. */
import type { Context } from "hono";
import { streamSSE } from "hono/streaming";
import { InputError } from "../src/errors.ts";
import { type Job, openJob } from "../src/run/job.ts";
import { type ChunkOptions, runChunk } from "../src/run/loop.ts";
import { readFitRequest } from "./fit_request.ts";
import type { Service } from "./service.ts";

/** How long a chunk runs where the request does not say. */
const DEFAULT_BUDGET_MS = 30_000;
const CHECKPOINT_MS = 500;
const HEARTBEAT_MS = 1000;

function streamReply(c: Context, job: Job, chunk: ChunkOptions, service: Service): Response {
  c.header("X-Accel-Buffering", "no");
  return streamSSE(c, async (stream) => {
    const left = new AbortController();
    stream.onAbort(() => left.abort());
    const heartbeat = setInterval(() => stream.write(":\n\n"), HEARTBEAT_MS);
    const options = { ...chunk, signal: left.signal, checkpointMs: CHECKPOINT_MS };
    try {
      for await (const event of runChunk(job, options, service.host)) {
        const { type, ...data } = event;
        const json = JSON.stringify(event.type === "result" ? event.result : data);
        await stream.write(`event: ${type}\ndata: ${json}\n\n`);
      }
    } catch (error) {
      if (!left.signal.aborted) service.onError(error);
    } finally {
      clearInterval(heartbeat);
    }
  });
}

async function jsonReply(
  c: Context,
  job: Job,
  chunk: ChunkOptions,
  service: Service,
): Promise<Response> {
  const signal = c.req.raw.signal;
  try {
    for await (const event of runChunk(job, { ...chunk, signal, watch: false }, service.host)) {
      if (event.type === "result") return c.json({ status: "done", result: event.result });
      if (event.type === "paused") {
        return c.json({ status: "paused", checkpoint: event.checkpoint });
      }
      if (event.type === "failed" && event.code !== "internal_error") {
        throw new InputError(event.code, event.detail);
      }
    }
  } catch (error) {
    if (!signal.aborted) throw error;
    return c.body(null, 408);
  }
  throw new Error("The fit failed");
}

export function fitRoute(service: Service): (c: Context) => Promise<Response> {
  return async (c: Context): Promise<Response> => {
    const { host, secrets, stopping, onError } = service;
    const { budget, ...request } = await readFitRequest(c.req.raw, host);
    const job = await openJob({ ...request, secrets }, host);
    const chunk = { budget: { ms: DEFAULT_BUDGET_MS, ...budget }, pause: stopping, onError };
    const accept = c.req.header("accept") ?? "";
    const wantsJson = accept.includes("application/json") && !accept.includes("text/event-stream");
    return (wantsJson ? jsonReply : streamReply)(c, job, chunk, service);
  };
}
