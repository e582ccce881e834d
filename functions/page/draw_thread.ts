/** Drawing on a thread of its own, where the host has threads, so that it holds up no fit. */
import { Worker } from "node:worker_threads";
import { InputError } from "../../src/errors.ts";
import { stoppingError } from "../http/problem.ts";
import type { Service } from "../service.ts";
import type { Answer, Order } from "./draw.ts";

/** The worker ends when it has been idle this long, which gives its memory back. */
const IDLE_MS = 60_000;
const TOO_LONG = "This result takes too long to draw here: use --out on the command line";

let worker: Worker | undefined, idle: ReturnType<typeof setTimeout> | undefined;
/** Orders are drawn one at a time, so that they hold the memory of one. */
let queue: Promise<unknown> = Promise.resolve();

function dismiss(): void {
  clearTimeout(idle);
  worker?.terminate();
  worker = undefined;
}

async function drawn(order: Order, { limits, stopping }: Service): Promise<Answer> {
  if (stopping?.aborted) throw stoppingError();
  clearTimeout(idle);
  stopping?.addEventListener("abort", dismiss);
  const thread = worker ??= new Worker(new URL("./draw_worker.ts", import.meta.url));
  let tidy!: () => void;
  try {
    const answer = await new Promise<Answer>((resolve, reject) => {
      const late = setTimeout(
        () => reject(new InputError("too_large", TOO_LONG)),
        limits.MAX_CHUNK_MS,
      );
      const stop = (): void => reject(stoppingError());
      stopping?.addEventListener("abort", stop);
      thread.on("message", resolve).on("error", reject).postMessage(order);
      tidy = (): void => {
        clearTimeout(late);
        stopping?.removeEventListener("abort", stop);
        thread.off("message", resolve).off("error", reject);
      };
    });
    idle = setTimeout(dismiss, IDLE_MS);
    return answer;
  } catch (error) {
    dismiss();
    throw error;
  } finally {
    tidy();
  }
}

export function drawOnThread(order: Order, service: Service): Promise<Answer> {
  const turn = queue.then(() => drawn(order, service));
  queue = turn.catch(() => {});
  return turn;
}
