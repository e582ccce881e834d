/**
 * Runs fits on a sparsefit service, from Deno, Node or a browser. It holds no solver.
 *
 * @module
 */
import type { FitOptions } from "../fit_options.ts";
import type { FitResult } from "../model/result.ts";
import type { FitEvent } from "../run/events.ts";
import { uploadEvents } from "./run.ts";
import type { RemoteControl, Server } from "./session.ts";
import { type RemoteData, uploadOf } from "./upload.ts";

export { RemoteError } from "./error.ts";
export type { FitEvent, FitOptions, FitResult, RemoteControl, RemoteData, Server };

/**
 * Fits a model on the service and reports as it goes, over as many chunks as it takes. Each chunk
 * opens with `start` and, unless it is cut short or is the last, ends with `paused`. An interrupted
 * chunk is tried again from its last checkpoint, and no step is reported twice. The last event is
 * `result`; a failure is thrown as a {@linkcode RemoteError}. The work stops when the caller stops
 * asking for events.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { remoteEvents } from "@sparsefit/sparsefit/client";
 *
 * const server = Deno.env.get("SPARSEFIT_URL") ?? "http://127.0.0.1:8000";
 * const file = await Deno.readFile("fixtures/wine.csv"), steps = [];
 * for await (const event of remoteEvents(server, file, { scale: true }, { budget: { ms: 100 } })) {
 *   if (event.type === "progress") steps.push(event.step);
 *   if (event.type === "result") assert.equal(event.result.steps, steps.at(-1));
 * }
 * ```
 */
export async function* remoteEvents(
  server: Server,
  data: RemoteData,
  options: FitOptions = {},
  control: RemoteControl = {},
): AsyncGenerator<FitEvent, void> {
  yield* uploadEvents(server, uploadOf(data), options, control);
}

/**
 * Fits a model on the service. The result is byte for byte that of a local `fit`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { remoteFit } from "@sparsefit/sparsefit/client";
 *
 * const server = Deno.env.get("SPARSEFIT_URL") ?? "http://127.0.0.1:8000";
 * const { loadings } = await remoteFit(server, [[1, 0], [2, 0], [4, 0]], { method: "pca" });
 * assert.deepEqual(loadings, [[1], [0]]);
 * ```
 */
export async function remoteFit(
  server: Server,
  data: RemoteData,
  options: FitOptions = {},
  control: RemoteControl = {},
): Promise<FitResult> {
  for await (const event of remoteEvents(server, data, options, control)) {
    if (event.type === "result") return event.result;
  }
  throw new Error("The fit ended without a result");
}
