/** What the page asks after a fit: the charts and the files that `--out` would write. */
import * as z from "zod";
import { InputError } from "../../src/errors.ts";
import type { FitResult } from "../../src/model/result.ts";
import { ignoredLabels } from "../../src/model/tables.ts";
import type { Answer, Order } from "./draw.ts";
import { stoppingError } from "../http/problem.ts";
import { jsonPieces, jsonReply } from "../http/reply.ts";
import { type Posted, readPosted } from "../http/request.ts";
import type { Visit } from "../http/visit.ts";

/** The worker ends when it has been idle this long, which gives its memory back. */
const IDLE_MS = 60_000;

let worker: Worker | undefined, idle: ReturnType<typeof setTimeout> | undefined;
/** Orders are drawn one at a time, so that they hold the memory of one. */
let queue: Promise<unknown> = Promise.resolve();

function dismiss(): void {
  clearTimeout(idle);
  worker?.terminate();
  worker = undefined;
}

async function drawn(order: Order, { service: { limits, stopping } }: Visit): Promise<Answer> {
  if (stopping.aborted) throw stoppingError();
  clearTimeout(idle);
  stopping.addEventListener("abort", dismiss);
  worker ??= new Worker(new URL("./draw.ts", import.meta.url), { type: "module" });
  const { promise, resolve, reject } = Promise.withResolvers<Answer>();
  worker.onmessage = ({ data }): void => resolve(data);
  worker.onerror = (event): void => {
    event.preventDefault();
    reject(new Error(event.message));
  };
  const stop = (): void => reject(stoppingError());
  const advice = "This result takes too long to draw here: use --out on the command line";
  const late = setTimeout(() => reject(new InputError("too_large", advice)), limits.MAX_CHUNK_MS);
  stopping.addEventListener("abort", stop);
  try {
    worker.postMessage(order);
    const answer = await promise;
    idle = setTimeout(dismiss, IDLE_MS);
    return answer;
  } catch (error) {
    dismiss();
    throw error;
  } finally {
    clearTimeout(late);
    stopping.removeEventListener("abort", stop);
  }
}

/** What finding the ignored columns reads. The worker checks the rest. */
const labelling = z.object({
  options: z.object({ ignore: z.array(z.string()) }),
  droppedRows: z.array(z.number()).optional(),
});
const model = z.custom<FitResult>(
  (value) => labelling.safeParse(value).success,
  "expected a result",
);

async function derived(
  visit: Visit,
  { fields, table }: Posted<{ model: FitResult }>,
  wanted: Order["wanted"],
): Promise<Response> {
  const labels = table ? ignoredLabels(fields.model, await table()) : [];
  let text = "";
  for (const piece of jsonPieces(fields.model)) {
    text += piece;
    await visit.host.breathe();
  }
  const turn = queue.then(() => drawn({ model: text, labels, wanted }, visit));
  queue = turn.catch(() => {});
  const answer = await turn;
  if ("made" in answer) return jsonReply(visit, answer.made);
  throw new InputError(answer.code, answer.message);
}

export async function figuresRoute(visit: Visit): Promise<Response> {
  const posted = await readPosted(
    visit,
    z.strictObject({ model, width: z.int().min(1).max(4000) }),
  );
  return await derived(visit, posted, { width: posted.fields.width });
}

export async function downloadRoute(visit: Visit): Promise<Response> {
  const schema = z.strictObject({ model, name: z.string(), title: z.string() });
  const posted = await readPosted(visit, schema), { name, title } = posted.fields;
  return await derived(visit, posted, { name, title });
}
