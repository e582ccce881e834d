/** `POST /v1/fit`: one chunk of a fit, as Server-Sent Events or as one JSON reply. */
import { InputError } from "../src/errors.ts";
import { tableDigest } from "../src/run/digest.ts";
import type { FitEvent } from "../src/run/events.ts";
import { openJob } from "../src/run/job.ts";
import { type ChunkOptions, runChunk } from "../src/run/loop.ts";
import { readFitRequest } from "./fit_request.ts";
import { jsonReply, Reply } from "./reply.ts";
import type { Visit } from "./visit.ts";

const CHECKPOINT_MS = 500;
const HEARTBEAT_MS = 1000;

/** Runs the chunk, when given how to watch it and how to hear that the client has gone. */
type Chunk = (options: ChunkOptions) => AsyncGenerator<FitEvent, void>;

function streamed(visit: Visit, chunk: Chunk): Response {
  const reply = new Reply(visit, {
    "content-type": "text/event-stream",
    "cache-control": "no-cache, no-store, no-transform",
    "x-accel-buffering": "no",
  });
  let writing = false;
  const heartbeat = setInterval(() => writing || reply.push(":\n\n"), HEARTBEAT_MS);
  reply.run(async () => {
    try {
      for await (const event of chunk({ signal: reply.left, checkpointMs: CHECKPOINT_MS })) {
        const { type, ...fields } = event, data = event.type === "result" ? event.result : fields;
        writing = true;
        await reply.writeJson(data, `event: ${type}\ndata: `, "\n\n");
        writing = false;
      }
    } finally {
      clearInterval(heartbeat);
    }
  });
  return reply.response;
}

async function whole(visit: Visit, chunk: Chunk): Promise<Response> {
  // Until a reply has begun, this is the only way to hear that the client has gone.
  const { signal } = visit.request;
  let last: FitEvent | undefined;
  try {
    for await (last of chunk({ signal, watch: false }));
  } catch (error) {
    if (!signal.aborted) throw error;
    visit.record.outcome = "left";
    visit.end();
    return new Response(null, { status: 408 });
  }
  if (last?.type === "result") return jsonReply(visit, { status: "done", result: last.result });
  if (last?.type === "paused") {
    return jsonReply(visit, { status: "paused", checkpoint: last.checkpoint });
  }
  const refused = last?.type === "failed" && last.code !== "internal_error" ? last : undefined;
  throw refused ? new InputError(refused.code, refused.detail) : new Error("The fit failed");
}

export async function fitRoute(visit: Visit): Promise<Response> {
  const { service: { host, secrets, stopping, limits, cache, onError }, record, owner } = visit;
  const { budget: asked, ...request } = await readFitRequest(visit), { table } = request;
  const job = await openJob({ ...request, secrets }, visit.host);
  const budget = { ...asked, ms: Math.min(asked?.ms ?? Infinity, limits.MAX_CHUNK_MS) };
  record.fromStep = record.toStep = job.step;

  async function* chunk(options: ChunkOptions): AsyncGenerator<FitEvent, void> {
    for await (
      const event of runChunk(job, { ...options, budget, pause: stopping, onError }, host)
    ) {
      record.toStep = job.step;
      if (event.type === "paused" || event.type === "checkpoint") {
        cache.put(owner, await tableDigest(table), table);
      }
      if (event.type === "failed") record.code = event.code;
      if (["paused", "result", "failed"].includes(event.type)) record.outcome = event.type;
      yield event;
    }
  }

  const accept = visit.request.headers.get("accept")?.toLowerCase() ?? "";
  const wantsJson = accept.includes("application/json") && !accept.includes("text/event-stream");
  return (wantsJson ? whole : streamed)(visit, chunk);
}
