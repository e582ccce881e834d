/** `nnfsg` as a regression: tuning, then the fit to all rows. */
import { varianceWarnings } from "../../data/data_matrix.ts";
import { checkTarget, fittedUnits, regressionOf } from "../../data/regression.ts";
import { InputError, type Warning } from "../../errors.ts";
import { logistic } from "../../linalg/elementary.ts";
import { dot, nonzeroCount } from "../../linalg/vector.ts";
import { predictionError } from "../../losses/prediction_error.ts";
import { groupsOf } from "../../model/loadings.ts";
import type { Solution } from "../../optim/working_set.ts";
import { PINNED } from "../../penalties/grouping.ts";
import { feasible, groupingPenalty } from "../../penalties/penalty.ts";
import { mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Dataset } from "../../table/dataset.ts";
import { crossValidate } from "../../tuning/cross_validate.ts";
import { type Folds, foldsOf } from "../../tuning/folds.ts";
import { heldOutOf, heldOutPredictions, responseOf } from "../../tuning/held_out.ts";
import { riskOf } from "../../tuning/path.ts";
import { type Candidate, tuningOf } from "../../tuning/search.ts";
import { once, type Work } from "../../work.ts";
import type { Fitted } from "../method.ts";
import { regressionFields } from "../regression.ts";
import { bestPredictor, readable } from "../../tuning/parsimony.ts";
import { type Trial, weakRidge } from "./grids.ts";
import { type Model, modelOf } from "./model.ts";
import {
  fixedValues,
  type Options,
  resolved,
  settingOf,
  signsOf,
  structureOf,
  truncates,
} from "./options.ts";
import { descend, fitAt, isUntruncated, type Setting, type Warm } from "./starts.ts";
import { candidates, roughFit, type Search, signWarnings } from "./tuning.ts";

function emptiness(signs: Int8Array): Warning {
  const advice = signs.some(Boolean)
    ? " with the sign allowed. Lower the penalties, or free some signs with signs or nonNegative"
    : ". Lower the penalties to let some in";
  return {
    code: "empty_model",
    message: `Every coefficient is 0: no variable helps enough${advice}`,
  };
}

function separation(ridge: number): Warning {
  const remedy = ridge > 0
    ? `A ridge of ${ridge} keeps them finite`
    : "Their sizes mean nothing: leave ridge out, or set it above 0";
  const cause = "Some variables separate the classes, so their coefficients would grow without end";
  return { code: "separation", message: `${cause}. ${remedy}` };
}

/** A change in log odds, for one standard deviation of a column, that convergence rules out. */
const DRIFT = 0.02;

/** Whether the log odds still move when the tolerance is tightened, as they do under separation. */
function* isSeparated(model: Model, setting: Setting, fit: Solution): Script<boolean> {
  if (model.loss.quadratic || setting.ridge > 0 || fit.ending !== "converged") return false;
  if (setting.sparsity > 0 && isUntruncated(model, setting)) return false;
  const tighter = { ...model, tolerance: Math.min(model.tolerance / 100, 1e-9), maxSteps: 30 };
  const { beta } = yield* run(descend(tighter, setting, fit));
  const spreads = model.squares.diagonal.map(Math.sqrt);
  return beta.some((value, j) => Math.abs(value - fit.beta[j]) * spreads[j] > DRIFT);
}

/** The models of this many folds are kept between batches of candidates. */
const KEPT_FOLDS = 10;

export function* planRegression(data: Dataset, options: Options): Work<Solver<Fitted>> {
  checkTarget(data);
  const { start, structure } = yield* structureOf(options, data.names);
  const fixed = fixedValues(options), { family } = options;
  const folds = data.covariance || (fixed && !options.folds) ? undefined : foldsOf(data, options);
  const whole = yield* regressionOf(data, options), warnings = varianceWarnings(data, whole.x);
  const signs = signsOf(options, data.names);
  if (options.sumToOne && !signs.some((sign, j) => sign >= 0 && whole.x.variances[j] > 0)) {
    throw new InputError("invalid_option", "sumToOne needs a varying column that may be positive");
  }
  const wholeModel = once(function* (): Work<Model> {
    return yield* modelOf(data, whole, options, yield* structure());
  });
  const kept = new Map<number, Model>();
  function* foldModel(folds: Folds, index: number): Work<Model> {
    if (kept.has(index)) return kept.get(index)!;
    // A fold whose gaps are filled afresh holds a copy of those columns.
    if (folds.count > KEPT_FOLDS || data.gaps) kept.clear();
    const train = yield* folds.train(index), regression = yield* regressionOf(train, options);
    kept.set(index, yield* modelOf(train, regression, options, yield* structure()));
    return kept.get(index)!;
  }

  /** The search, with the models of all rows and of the folds changed alike. */
  function searchOf(model: Model, change = (model: Model): Model => model): Search {
    const score: Search["score"] = (trials) =>
      !folds
        ? sequence(function* (): Script<Candidate[]> {
          yield;
          const risks = trials.map((trial) => riskOf(trial, model.n));
          return trials.map(({ values }, i) => ({
            values,
            score: risks[i] < Infinity ? risks[i] : null,
          }));
        })
        : crossValidate({
          folds,
          paths: [trials.map((_, index) => ({ index }))],
          *prepare(index) {
            return { model: change(yield* foldModel(folds, index)), test: folds.test(index) };
          },
          trial: ({ model, test }, { index }, warm: Warm | undefined) =>
            mapped(roughFit(model, trials[index], warm), ({ fit, warm }) => ({
              error: predictionError(responseOf(data, family), test, model.predict(fit.beta, test)),
              warm,
            })),
        });
    return { options, model: change(model), score };
  }

  function* tune(): Script<Pick<Fitted, "tuning" | "heldOut" | "warnings"> & { trial: Trial }> {
    const model = yield* wholeModel(),
      all = yield* run(sequence(() => candidates(searchOf(model))));
    const index = truncates(options) ? readable(all, model) : bestPredictor(all),
      trial = all[index];
    const free = signsOf({ ...options, nonNegative: false }, data.names);
    const freed = (model: Model): Model => ({
      ...model,
      signs: model.signs.map((sign, j) => sign === PINNED ? sign : free[j]),
    });
    const warnings = !options.sumToOne && free.some((sign, j) => sign !== signs[j])
      ? yield* signWarnings(searchOf(model, freed), all)
      : [];
    const predictions = folds &&
      (yield* run(heldOutPredictions(folds, (fold) =>
        sequence(function* (): Script<Float64Array> {
          const model = yield* foldModel(folds, fold), { fit } = yield* run(roughFit(model, trial));
          return model.predict(fit.beta, folds.test(fold));
        }))));
    kept.clear();
    const heldOut = predictions && heldOutOf(responseOf(data, family), folds, predictions);
    const listed = all.map(({ route: _, ...candidate }): Candidate => candidate);
    if (heldOut) {
      Object.assign(listed[index], { score: heldOut.error, standardError: heldOut.standardError });
    }
    const tuning = tuningOf(folds ? "cross-validation" : "gcv", listed, index);
    return { trial, tuning, heldOut, warnings };
  }

  return sequence(function* (): Script<Fitted> {
    const tuned = fixed ? undefined : yield* run(sequence(tune)), model = yield* wholeModel();
    let trial = tuned?.trial ?? { values: fixed!, route: options.route };
    // The start may have been fitted to any of the rows, so tuning never sees it.
    const fitted = (): Solver<Solution> =>
      start
        ? descend(model, settingOf(trial), { beta: feasible(model, fittedUnits(whole, start)) })
        : mapped(fitAt(model, settingOf(trial)), ({ fit }) => fit);
    let fit = yield* run(fitted());
    const separated = yield* isSeparated(model, settingOf(trial), fit);
    if (separated && options.ridge === undefined) {
      trial = { ...trial, values: { ...trial.values, ridge: weakRidge(model) } };
      fit = yield* run(fitted());
    }
    const { beta, ending, trace } = fit, setting = settingOf(trial);
    const fields = yield* regressionFields(data, { ...whole, offset: model.offset(beta) }, beta);
    if (family === "bernoulli") fields.fitted = fields.fitted!.map(logistic);
    // The residuals give a small error to more digits than the moments do.
    const rows = fields.fitted && Int32Array.from(fields.fitted.keys());
    const objective = rows && model.loss.quadratic
      ? predictionError(responseOf(data), rows, Float64Array.from(fields.fitted!)) / 2 +
        setting.ridge * dot(beta, beta) + groupingPenalty(setting, model).value(beta)
      : Math.max(0, fit.objective);
    return {
      ...fields,
      objective,
      groups: groupsOf(beta, data.names),
      tuning: tuned?.tuning,
      heldOut: tuned?.heldOut,
      trace,
      ending,
      options: { ...resolved(options, trial), ...tuned && folds && { folds: folds.count } },
      warnings: [
        ...warnings,
        ...nonzeroCount(beta) > 0 ? [] : [emptiness(signs)],
        ...separated ? [separation(setting.ridge)] : [],
        ...tuned?.warnings ?? [],
      ],
    };
  });
}
