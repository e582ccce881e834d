/** The errors of candidates on new rows: by cross-validation or, without rows, by its generalised form. */
import { predictionError } from "../../losses/prediction_error.ts";
import { mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Dataset } from "../../table/dataset.ts";
import { crossValidate } from "../../tuning/cross_validate.ts";
import type { Folds } from "../../tuning/folds.ts";
import { type HeldOut, heldOutOf, heldOutPredictions, responseOf } from "../../tuning/held_out.ts";
import { riskOf } from "../../tuning/path.ts";
import type { Work } from "../../work.ts";
import type { Model } from "./model.ts";
import type { Options } from "./options.ts";
import type { Warm } from "./starts.ts";
import { roughFit, type Scored, type Scoring } from "./tuning.ts";

export function byCriterion(n: number): Scoring {
  return {
    // deno-lint-ignore require-yield
    *score(trials): Script<Scored[]> {
      return trials.map((trial) => {
        const risk = riskOf(trial, n);
        return { ...trial, score: risk < Infinity ? risk : null };
      });
    },
  };
}

/** The models of this many folds are kept between batches of candidates. */
const KEPT_FOLDS = 10;
/**
 * A batch keeps its held-out predictions if they take no more room in a checkpoint than this many
 * vectors of coefficients. The winner then need not be fitted to every fold again.
 */
const KEPT_PREDICTIONS = 4;

export function byFolds(
  data: Dataset,
  { family }: Options,
  folds: Folds,
  modelOf: (train: Dataset) => Work<Model>,
): Scoring {
  const response = responseOf(data, family), kept = new Map<number, Model>();
  function* foldModel(index: number): Work<Model> {
    if (kept.has(index)) return kept.get(index)!;
    // A fold whose gaps are filled afresh holds a copy of those columns.
    if (folds.count > KEPT_FOLDS || data.gaps) kept.clear();
    kept.set(index, yield* modelOf(yield* folds.train(index)));
    return kept.get(index)!;
  }
  return {
    *score(trials, change = (model) => model): Script<Scored[]> {
      const keeps = trials.length * data.rows <= KEPT_PREDICTIONS * data.names.length;
      type Walked = { warm?: Warm; predictions: Float64Array[] };
      const { candidates, ends: [ends] } = yield* run(crossValidate({
        folds,
        paths: [trials.map((_, index) => ({ index }))],
        *prepare(index) {
          return { model: change(yield* foldModel(index)), test: folds.test(index) };
        },
        trial: ({ model, test }, { index }, last: Walked | undefined) =>
          mapped(roughFit(model, trials[index], last?.warm), ({ fit, warm }) => {
            const own = model.predict(fit.beta, test);
            const predictions = keeps ? [...last?.predictions ?? [], own] : [];
            return {
              error: predictionError(response, test, own),
              warm: index + 1 < trials.length ? { warm, predictions } : { predictions },
            };
          }),
      }, { from: [], keeps: () => true }));
      return trials.map((trial, i) => ({
        ...candidates[i],
        ...trial,
        predictions: keeps ? ends.map((end) => end!.predictions[i]) : undefined,
      }));
    },
    heldOut(winner): Solver<HeldOut> {
      const all = heldOutPredictions(folds, (fold) =>
        sequence(function* (): Script<Float64Array> {
          if (winner.predictions) return winner.predictions[fold];
          const model = yield* foldModel(fold), { fit } = yield* run(roughFit(model, winner));
          return model.predict(fit.beta, folds.test(fold));
        }));
      return mapped(all, (predictions) => (kept.clear(), heldOutOf(response, folds, predictions)));
    },
  };
}
