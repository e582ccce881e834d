/** How far predictions are from what was observed: squared error, or the log loss of probabilities. */
import { log } from "../linalg/elementary.ts";

export type ResponseFamily = "gaussian" | "bernoulli";

/** No probability counts as less than this, so that one sure mistake has a finite loss. */
const LEAST_PROBABILITY = 1e-15;

function rowError(family: ResponseFamily, observed: number, predicted: number): number {
  if (family === "gaussian") return (observed - predicted) * (observed - predicted);
  return -log(Math.max(LEAST_PROBABILITY, observed === 1 ? predicted : 1 - predicted));
}

/** Observed values, with their weights if they have any. */
export interface Response {
  family: ResponseFamily;
  observed: Float64Array;
  weights?: Float64Array;
}

function meanOver({ weights }: Response, rows: Int32Array, of: (at: number) => number): number {
  let total = 0, size = 0;
  for (let at = 0; at < rows.length; at++) {
    const weight = weights ? weights[rows[at]] : 1;
    total += weight * of(at);
    size += weight;
  }
  return total / size;
}

/** The mean error of `predictions`, which are those of the listed rows. */
export function predictionError(
  response: Response,
  rows: Int32Array,
  predictions: Float64Array,
): number {
  const { family, observed } = response;
  return meanOver(response, rows, (at) => rowError(family, observed[rows[at]], predictions[at]));
}

/** R², or the share of the deviance: 1 − error / the error of the rows' own mean. */
export function explainedShare(
  response: Response,
  rows: Int32Array,
  error: number,
): number | undefined {
  const { observed } = response;
  if (rows.every((row) => observed[row] === observed[rows[0]])) return undefined;
  const mean = meanOver(response, rows, (at) => observed[rows[at]]);
  return 1 - error / predictionError(response, rows, new Float64Array(rows.length).fill(mean));
}
