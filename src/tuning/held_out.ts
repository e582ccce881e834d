/** The held-out error of one model: each row is predicted by a fit that never saw it. */
import { gather } from "../data/submatrix.ts";
import { toList } from "../linalg/vector.ts";
import {
  explainedShare,
  predictionError,
  type Response,
  type ResponseFamily,
} from "../losses/prediction_error.ts";
import { parts } from "../solver/compose.ts";
import type { Solver } from "../solver/contract.ts";
import type { Dataset } from "../table/dataset.ts";
import { meanError } from "./cross_validate.ts";
import { type Folds, rowsIn } from "./folds.ts";

/** How the returned model does on rows that it was not fitted to. */
export interface HeldOut {
  /** The mean squared error or, for the family "bernoulli", the log loss. */
  error: number;
  /** That mean's standard error, from its spread over the folds. */
  standardError: number;
  /** R², or the share of the deviance. */
  explained: number;
  /** Each fitted row's prediction by the fold that held it out, or null if none did. */
  predictions?: (number | null)[];
}

export function responseOf(data: Dataset, family: ResponseFamily = "gaussian"): Response {
  return { family, observed: data.target!.values, weights: data.weights };
}

/** Every row's held-out prediction, or NaN. `predict` gives those of one fold's test rows. */
export function heldOutPredictions(
  folds: Folds,
  predict: (fold: number) => Solver<Float64Array>,
): Solver<Float64Array> {
  return parts<Float64Array, Float64Array>({
    label: "fold",
    count: folds.count,
    part: predict,
    initial: new Float64Array(folds.of.length).fill(NaN),
    add(earlier, predictions, fold): Float64Array {
      const all = earlier.slice();
      folds.test(fold).forEach((row, at) => all[row] = predictions[at]);
      return all;
    },
  });
}

/** Each fold's error, given every row's held-out prediction. */
export function foldErrors(response: Response, folds: Folds, predictions: Float64Array): number[] {
  return folds.sizes.map((_, fold) => {
    const rows = folds.test(fold);
    return predictionError(response, rows, gather(predictions, predictions.length, rows));
  });
}

export function heldOutOf(response: Response, folds: Folds, predictions: Float64Array): HeldOut {
  const { score, standardError } = meanError(foldErrors(response, folds, predictions), folds.sizes);
  const rows = rowsIn(folds.of, (fold) => fold >= 0);
  return {
    error: score!,
    standardError: standardError!,
    explained: explainedShare(response, rows, score!) ?? 0,
    predictions: toList(predictions).map((value) => Number.isNaN(value) ? null : value),
  };
}
