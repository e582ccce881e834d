/** `--jobs`: a fit spread over workers. */
import { InputError } from "../errors.ts";
import type { FitEvent } from "../run/events.ts";
import type { JobRequest } from "../run/job.ts";
import { type Leg, type RunLeg, spreadEvents } from "../run/spread.ts";
import type { Reply, Setup } from "./worker.ts";

async function* inWorker(
  worker: Worker,
  leg: Leg,
  signal: AbortSignal,
): AsyncGenerator<FitEvent, void> {
  signal.throwIfAborted();
  let abort = (): void => {};
  const replies = new ReadableStream<Reply>({
    start(queue): void {
      worker.onmessage = ({ data }): void => queue.enqueue(data);
      signal.addEventListener("abort", abort = (): void => queue.error(signal.reason));
    },
  });
  worker.postMessage(leg);
  try {
    for await (const reply of replies) {
      if (reply.type === "error") {
        throw reply.code ? new InputError(reply.code, reply.message) : new Error(reply.message);
      }
      yield reply;
      if (reply.type === "paused" || reply.type === "result") return;
    }
  } finally {
    worker.onmessage = null;
    signal.removeEventListener("abort", abort);
  }
}

/** The events of a fit whose parts run in `lanes` workers, while this thread hands them out. */
export async function* parallelEvents(
  { checkpoint, signal, ...request }: JobRequest,
  chunk: Setup["chunk"],
  lanes: number,
): AsyncGenerator<FitEvent, void> {
  // Started at once, so that they load while the serial start of the fit runs.
  const workers = Array.from({ length: lanes }, () => {
    const worker = new Worker(new URL("./worker.ts", import.meta.url), { type: "module" });
    worker.postMessage({ request, chunk } satisfies Setup);
    return worker;
  });
  const run: RunLeg = (leg, lane, signal) => inWorker(workers[lane], leg, signal);
  try {
    yield* spreadEvents(run, lanes, { checkpoint, signal });
  } finally {
    for (const worker of workers) worker.terminate();
  }
}
