/**
 * How a least-squares regression's candidates are scored: on held-out rows or, where there are only
 * moments, by generalised cross-validation (Craven and Wahba, 1979), which estimates the same error.
 */
import type { Standardisation } from "../data/data_matrix.ts";
import {
  linearPredictor,
  linearPredictors,
  type Regression,
  regressionOf,
  squaredErrors,
} from "../data/regression.ts";
import { column, type Matrix } from "../linalg/matrix.ts";
import { range } from "../linalg/vector.ts";
import { predictionError } from "../losses/prediction_error.ts";
import { mapped, run, type Script, sequence } from "../solver/compose.ts";
import type { Solver } from "../solver/contract.ts";
import type { Dataset } from "../table/dataset.ts";
import type { Work } from "../work.ts";
import type { FoldSizes } from "./cross_validate.ts";
import { errorsOn, heldOutMoments, suitsMoments, trainingMoments } from "./fold_moments.ts";
import { type FoldOptions, type Folds, foldsOf } from "./folds.ts";
import { type HeldOut, heldOutOf, heldOutPredictions, responseOf } from "./held_out.ts";
import { type Candidate, type Tuning, tuningOf } from "./search.ts";

/** What one fold learns from, and how its fits are scored. */
export interface Training {
  regression: Regression;
  /**
   * The score of each column of coefficients, or NaN. Only a criterion asks for their degrees of
   * freedom, which leave out the intercept.
   */
  errors(coefficients: Matrix, freedom: number[] | (() => Work<number[]>)): Work<number[]>;
}

/** A criterion counts as one fold, which learns from everything. */
export interface Validation extends FoldSizes {
  folds?: Folds;
  training(fold: number): Work<Training>;
  tuning(candidates: Candidate[], choice: number): Tuning;
  /** The held-out error of the model whose coefficients, in each fold, `fit` gives. */
  heldOut(fit: (regression: Regression) => Solver<Float64Array>): Solver<HeldOut> | undefined;
}

/** The generalised cross-validation score of a fit with this mean squared error. */
export function gcv(error: number, freedom: number, n: number): number {
  const left = 1 - freedom / n;
  return left > 0 ? Math.max(0, error) / (left * left) : NaN;
}

function byCriterion(regression: Regression, { center }: Standardisation): Validation {
  const training: Training = {
    regression,
    *errors(coefficients, freedom): Work<number[]> {
      const errors = yield* squaredErrors(regression, coefficients);
      const used = Array.isArray(freedom) ? freedom : yield* freedom();
      return errors.map((error, c) => gcv(error, used[c] + Number(center), regression.n));
    },
  };
  return {
    count: 1,
    *training(): Work<Training> {
      yield;
      return training;
    },
    tuning: (candidates, choice) =>
      tuningOf("gcv", candidates.map(({ values, score }) => ({ values, score })), choice),
    heldOut: () => undefined,
  };
}

/** Folds are kept for the next batch up to this many numbers in all, and the rest are made again. */
const MOST_KEPT = 1 << 22;

function byFolds(data: Dataset, options: Standardisation & FoldOptions): Validation {
  const folds = foldsOf(data, options), response = responseOf(data);
  const { rows, columns: { length: p } } = data;
  // A fold may hold the Gram matrix of its smaller side, unless it is nearly square.
  const side = p > rows ? rows : p < rows - folds.sizes[0] ? p : 0;
  const moments = suitsMoments(data, folds, options);
  const room = MOST_KEPT / ((moments ? 0 : 4 * rows) + 8 * p + side * side);
  type Kept = Training & { predict(beta: Float64Array): Float64Array };
  const kept = new Map<number, Kept>();

  function* training(fold: number): Work<Kept> {
    if (kept.has(fold)) return kept.get(fold)!;
    // Folds come round in turn, so the last one is the furthest from being needed again.
    if (kept.size + 1 > room) kept.delete([...kept.keys()].at(-1)!);
    const parts = moments && (yield* heldOutMoments(data, folds)), test = folds.test(fold);
    const train = yield* parts ? trainingMoments(data, parts, fold) : folds.train(fold);
    const regression = yield* regressionOf(train, options);
    kept.set(fold, {
      regression,
      predict: (beta) => linearPredictor(parts ? data : train, regression, beta, test),
      *errors(coefficients): Work<number[]> {
        if (parts) return errorsOn(parts[fold], regression, coefficients);
        const all = yield* linearPredictors(train, regression, coefficients, test);
        return range(all.cols).map((c) => predictionError(response, test, column(all, c)));
      },
    });
    return kept.get(fold)!;
  }

  return {
    count: folds.count,
    sizes: folds.sizes,
    folds,
    training,
    tuning: (candidates, choice) => tuningOf("cross-validation", candidates, choice),
    heldOut(fit): Solver<HeldOut> {
      const predictions = heldOutPredictions(
        folds,
        (fold) =>
          sequence(function* (): Script<Float64Array> {
            const { regression, predict } = yield* training(fold);
            return predict(yield* run(fit(regression)));
          }),
      );
      return mapped(predictions, (all) => (kept.clear(), heldOutOf(response, folds, all)));
    },
  };
}

/** `regression` is that of the whole dataset. */
export function validationOf(
  data: Dataset,
  regression: Regression,
  options: Standardisation & FoldOptions,
): Validation {
  return data.covariance ? byCriterion(regression, options) : byFolds(data, options);
}
