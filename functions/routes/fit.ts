/** `POST /v1/fit`: one chunk of a fit, as Server-Sent Events or as one JSON reply. */
import { InputError } from "../../src/errors.ts";
import { tableDigest } from "../../src/run/digest.ts";
import type { FitEvent } from "../../src/run/events.ts";
import { openJob } from "../../src/run/job.ts";
import { type ChunkOptions, runChunk } from "../../src/run/loop.ts";
import { readFitRequest } from "./fit_request.ts";
import { JSON_HEADERS, Reply, UNBUFFERED } from "../http/reply.ts";
import type { Visit } from "../http/visit.ts";

const CHECKPOINT_MS = 500;
const HEARTBEAT_MS = 1000;
/** A JSON reply's headers are due this long after the upload, which leaves a turn or two of a second. */
const HEADERS_MS = 750;

/** Runs the chunk, when given how to watch it and how to hear that the client has gone. */
type Chunk = (options: ChunkOptions) => AsyncGenerator<FitEvent, void>;

function streamed(visit: Visit, chunk: Chunk, isPart: boolean): Response {
  const reply = new Reply(visit, { "content-type": "text/event-stream", ...UNBUFFERED });
  let writing = false;
  const heartbeat = setInterval(() => writing || reply.push(":\n\n"), HEARTBEAT_MS);
  reply.run(async () => {
    try {
      for await (const event of chunk({ signal: reply.left, checkpointMs: CHECKPOINT_MS })) {
        const { type, ...fields } = event, data = event.type === "result" ? event.result : fields;
        writing = true;
        await reply.writeJson(data, `event: ${type}\ndata: `, "\n\n");
        writing = false;
        // The reply leaves only when the event loop runs, which would else be a whole turn away.
        if (type === "start" && !isPart) await new Promise((resolve) => setTimeout(resolve, 0));
      }
    } finally {
      clearInterval(heartbeat);
    }
  });
  return reply.response;
}

/**
 * A chunk that ends soon can still be refused with a status. A longer one begins its reply with
 * spaces, since only a failed write shows that the client has gone, and silence looks idle.
 */
async function whole(visit: Visit, chunk: Chunk): Promise<Response> {
  const reply = new Reply(visit, JSON_HEADERS), spent = visit.host.now() - visit.upload.at;
  let heartbeat: ReturnType<typeof setTimeout>;
  const begun = new Promise<undefined>((resolve) => {
    heartbeat = setTimeout(function beat(): void {
      reply.push(" ");
      resolve(undefined);
      heartbeat = setTimeout(beat, HEARTBEAT_MS);
    }, Math.max(0, HEADERS_MS - spent));
  });
  const ending = lastOf(chunk({ signal: reply.left, watch: false }))
    .finally(() => clearTimeout(heartbeat));
  const early = await Promise.race([ending, begun]);
  if (early?.type === "failed") {
    if (early.code === "internal_error") throw new Error("The fit failed");
    throw new InputError(early.code, early.detail);
  }
  reply.run(async () => {
    const { type, step: _, ...fields } = { step: 0, ...await ending };
    await reply.writeJson({ status: type === "result" ? "done" : type, ...fields });
  });
  return reply.response;
}

async function lastOf(events: AsyncIterable<FitEvent>): Promise<FitEvent> {
  let last!: FitEvent;
  for await (const event of events) last = event;
  return last;
}

export async function fitRoute(visit: Visit): Promise<Response> {
  const { service: { host, secrets, stopping, limits, cache, onError }, record, owner } = visit;
  const { budget: asked, split, ...request } = await readFitRequest(visit), { table } = request;
  const job = await openJob({ ...request, secrets: secrets() }, visit.host);
  const budget = { ...asked, ms: Math.min(asked?.ms ?? Infinity, limits.MAX_CHUNK_MS) };
  Object.assign(record, { fromStep: job.step, toStep: job.step });

  async function* chunk(options: ChunkOptions): AsyncGenerator<FitEvent, void> {
    const own = { budget, since: visit.upload.at, split, pause: stopping, onError };
    for await (const event of runChunk(job, { ...options, ...own }, host)) {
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
  return wantsJson ? whole(visit, chunk) : streamed(visit, chunk, job.isPart);
}
