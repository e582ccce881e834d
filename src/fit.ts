/** The library's drivers of the fitting loop. */
import * as z from "zod";
import { InputError } from "./errors.ts";
import { type Host, localHost } from "./host.ts";
import { validate } from "./methods/validate.ts";
import type { FitResult } from "./model/result.ts";
import type { FitOptions } from "./fit_options.ts";
import type { Budget, FitEvent } from "./run/events.ts";
import { type Job, type JobRequest, openJob } from "./run/job.ts";
import { type ChunkOptions, runChunk } from "./run/loop.ts";
import { LOCAL_SECRET, secretsIn } from "./run/token.ts";
import { type Data, readData } from "./table/read/mod.ts";

export const budgetSchema = z.strictObject({
  ms: z.number().min(0).optional().describe("Milliseconds of solving"),
  steps: z.int().min(0).optional().describe("Solver steps"),
});

/** How to run one chunk of a fit. */
export interface Control {
  /** Abandons the fit, which then throws the signal's reason. */
  signal?: AbortSignal;
  /** Where to stop with a `paused` event. Left out, the fit runs to its end. */
  budget?: Budget;
  /** The token of an earlier `paused` or `checkpoint` event for the same data and options. */
  checkpoint?: string;
  /** Signs and checks tokens, like the service's `CHECKPOINT_SECRET`. The default key is public. */
  secret?: string;
}

/** The secrets of a setting, or the public one where there are none. */
export function localSecrets(setting: string | undefined): string[] {
  const secrets = secretsIn(setting);
  return secrets.length > 0 ? secrets : [LOCAL_SECRET];
}

/** One chunk in this process. A failure is thrown, so there is no `failed` event. */
export async function* localEvents(
  request: JobRequest,
  options: ChunkOptions,
  { host, onOpen }: { host: Host; onOpen?(job: Job): void } = { host: localHost },
): AsyncGenerator<FitEvent, void> {
  let fault: unknown;
  const job = await openJob(request, host), onError = (error: unknown): unknown => fault = error;
  onOpen?.(job);
  for await (
    const event of runChunk(job, { ...options, signal: request.signal, onError }, host)
  ) {
    if (event.type === "failed") throw fault ?? new InputError(event.code, event.detail);
    yield event;
  }
}

/** The result that ends a stream of events. */
export async function resultOf(events: AsyncIterable<FitEvent>): Promise<FitResult> {
  for await (const event of events) if (event.type === "result") return event.result;
  throw new Error("The fit ended without a result");
}

/**
 * Fits a model. Throws an {@linkcode InputError} for a mistake in the data or the options.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { fit } from "@sparsefit/sparsefit";
 *
 * const rows = [[2, 2, 0], [-2, -2, 0], [0, 0, 1], [0, 0, -1]];
 * const result = await fit({ rows, columns: ["a", "b", "c"] }, { components: 2 });
 * assert.deepEqual(result.loadings?.map((row) => row[1]), [0, 0, 1]);
 * ```
 */
export async function fit(
  data: Data,
  options: FitOptions = {},
  { signal }: Pick<Control, "signal"> = {},
): Promise<FitResult> {
  const table = await readData(data, localHost);
  return await resultOf(
    localEvents({ table, options, signal, secrets: [LOCAL_SECRET] }, { watch: false }),
  );
}

/**
 * Fits a model and reports as it goes. The last event is `result`, or `paused` if the budget runs
 * out; a failure is thrown. The work stops when the caller stops asking for events.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { fit, fitEvents } from "@sparsefit/sparsefit";
 *
 * const rows = [[1, 2, 0], [2, 5, 1], [4, 7, 0], [3, 3, 1]];
 * let checkpoint, result;
 * while (!result) {
 *   for await (const event of fitEvents(rows, {}, { budget: { steps: 20 }, checkpoint })) {
 *     if (event.type === "paused") checkpoint = event.checkpoint;
 *     if (event.type === "result") result = event.result;
 *   }
 * }
 * assert.deepEqual(result, await fit(rows));
 * ```
 */
export async function* fitEvents(
  data: Data,
  options: FitOptions = {},
  { signal, budget = {}, checkpoint, secret }: Control = {},
): AsyncGenerator<FitEvent, void> {
  validate(budgetSchema, budget, "invalid_request", "budget");
  const table = await readData(data, localHost), secrets = localSecrets(secret);
  yield* localEvents({ table, options, signal, checkpoint, secrets }, {
    budget,
    checkpointMs: 1000,
  });
}
