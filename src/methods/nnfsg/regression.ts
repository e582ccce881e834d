/** `nnfsg` as a regression: tuning, then the fit to all rows. */
import { varianceWarnings } from "../../data/data_matrix.ts";
import { checkTarget, fittedUnits, regressionOf } from "../../data/regression.ts";
import { InputError, type Warning } from "../../errors.ts";
import { logistic } from "../../linalg/elementary.ts";
import { dot, nonzeroCount } from "../../linalg/vector.ts";
import { predictionError } from "../../losses/prediction_error.ts";
import { groupsOf } from "../../model/loadings.ts";
import type { Solution } from "../../optim/working_set.ts";
import { feasible, groupingPenalty } from "../../penalties/penalty.ts";
import { mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Dataset } from "../../table/dataset.ts";
import { foldsOf } from "../../tuning/folds.ts";
import { responseOf } from "../../tuning/held_out.ts";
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
import { byCriterion, byFolds } from "./scoring.ts";
import { descend, fitAt, isUntruncated, type Setting } from "./starts.ts";
import { candidates, signWarnings } from "./tuning.ts";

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
  function* foldModel(train: Dataset): Work<Model> {
    return yield* modelOf(train, yield* regressionOf(train, options), options, yield* structure());
  }
  const scoring = folds ? byFolds(data, options, folds, foldModel) : byCriterion(whole.n);

  function* tune(): Script<Pick<Fitted, "tuning" | "heldOut" | "warnings"> & { trial: Trial }> {
    const model = yield* wholeModel(), search = { options, model, score: scoring.score };
    const all = yield* run(sequence(() => candidates(search)));
    const index = truncates(options)
      ? readable(all, model, ({ route }) => route === "stepwise")
      : bestPredictor(all);
    const free = signsOf({ ...options, nonNegative: false }, data.names);
    const warnings = !options.sumToOne && free.some((sign, j) => sign !== signs[j])
      ? yield* signWarnings(search, free, all)
      : [];
    const heldOut = scoring.heldOut && (yield* run(scoring.heldOut(all[index])));
    const listed = all.map(({ route: _, predictions: __, ...candidate }): Candidate => candidate);
    if (heldOut) {
      Object.assign(listed[index], { score: heldOut.error, standardError: heldOut.standardError });
    }
    const tuning = tuningOf(folds ? "cross-validation" : "gcv", listed, index);
    return {
      trial: { values: all[index].values, route: all[index].route },
      tuning,
      heldOut,
      warnings,
    };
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
