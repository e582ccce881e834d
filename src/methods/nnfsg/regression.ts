/** `nnfsg` as a regression: tuning by cross-validation, then the fit to all rows. */
import { varianceWarnings } from "../../data/data_matrix.ts";
import {
  checkTarget,
  fittedUnits,
  inputUnits,
  type Regression,
  regressionOf,
} from "../../data/regression.ts";
import type { Warning } from "../../errors.ts";
import { dot, nonzeroCount } from "../../linalg/vector.ts";
import { squaredErrorOf } from "../../losses/squared_error.ts";
import { groupsOf } from "../../model/loadings.ts";
import { PINNED } from "../../penalties/grouping.ts";
import { feasible, groupingPenalty } from "../../penalties/penalty.ts";
import { mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Dataset } from "../../table/dataset.ts";
import { crossValidate } from "../../tuning/cross_validate.ts";
import { foldsOf } from "../../tuning/folds.ts";
import { heldOutError } from "../../tuning/held_out.ts";
import { lowest, type Tuning, tuningOf } from "../../tuning/search.ts";
import { once, type Work } from "../../work.ts";
import type { Fitted } from "../method.ts";
import { regressionFields } from "../regression.ts";
import { readable } from "./choice.ts";
import { regressionLassoPaths, truncatedCandidates } from "./grids.ts";
import {
  fixedValues,
  type Options,
  penaltyOf,
  resolved,
  structureOf,
  truncates,
} from "./options.ts";
import { pilotOf } from "./pilot.ts";
import { fitAt, type Model, type Warm } from "./starts.ts";
import { type Survey, survey } from "./survey.ts";

/** The tolerance that is enough to rank candidates. */
const ROUGH = 1e-5;

const EMPTY: Warning = {
  code: "empty_model",
  message:
    "Every coefficient is 0: no variable helps enough with the sign allowed. Lower the penalties, or free some signs with signs or nonNegative",
};

export function* planRegression(data: Dataset, options: Options): Work<Solver<Fitted>> {
  checkTarget(data);
  const { signs, neighbours, start } = structureOf(options, data.names);
  const folds = foldsOf(data, options), { tolerance, maxSteps } = options;
  const whole = yield* regressionOf(data, options), warnings = varianceWarnings(data, whole.x);
  const fixed = fixedValues(options);

  function* modelOf(regression: Regression, inFold?: boolean): Work<Model> {
    const loss = yield* squaredErrorOf(regression, options.ridge, fixed ? 100 : 300);
    const model: Model = {
      loss,
      signs: signs.map((sign, j) => loss.diagonal[j] > 0 ? sign : PINNED),
      graph: neighbours,
      start: undefined,
      tolerance: inFold ? Math.max(tolerance, ROUGH) : tolerance,
      maxSteps,
      snapshot: (beta) => ({ coefficients: inputUnits(regression, beta) }),
    };
    // The start may have been fitted to any of the rows, so no fold sees it.
    return inFold
      ? model
      : { ...model, start: start && feasible(model, fittedUnits(regression, start)) };
  }
  const wholeModel = once(() => modelOf(whole));

  function tune({ paths, details }: Survey): Solver<Tuning> {
    const scores = crossValidate({
      folds,
      paths,
      *prepare(index) {
        const fold = { data, train: yield* folds.train(index), test: folds.test(index) };
        const regression = yield* regressionOf(fold.train, options);
        return { regression, model: yield* modelOf(regression, true), fold };
      },
      trial: ({ regression, model, fold }, values, warm: Warm | undefined) =>
        mapped(fitAt(model, penaltyOf(values), warm), ({ fit, warm }) => ({
          error: heldOutError(fold, regression, fit.beta),
          warm,
        })),
    });
    return mapped(scores, (scored) => {
      const all = scored.map((candidate, i) => ({ ...candidate, details: details[i] }));
      const shape = { n: data.rows, p: signs.length, onGraph: neighbours !== undefined };
      const choice = truncates(options) ? readable(all, shape) : lowest(all);
      return tuningOf("cross-validation", all, choice);
    });
  }

  /** Truncated candidates form one path, since in each fold they all start from one pilot. */
  function* candidates(): Script<Survey> {
    const model = { ...yield* wholeModel(), tolerance: Math.max(tolerance, ROUGH) };
    const prune = !options.grid?.sparsity;
    if (!truncates(options)) {
      return yield* run(survey(model, regressionLassoPaths(options, model), {}, prune));
    }
    const pilot = yield* run(pilotOf(model)), path = truncatedCandidates(options, model, pilot);
    return yield* run(survey(model, [path], { pilot }, prune));
  }

  return sequence(function* (): Script<Fitted> {
    const plan = fixed ? undefined : yield* run(sequence(candidates));
    const tuning = plan && (yield* run(tune(plan)));
    const values = fixed ?? tuning!.choice.values, penalty = penaltyOf(values);
    const { fit: { beta, ending, trace } } = yield* run(
      fitAt(yield* wholeModel(), penalty, { pilot: plan?.pilot }),
    );
    const fields = yield* regressionFields(data, whole, beta);
    const residuals = data.target!.values.map((y, i) => y - fields.fitted![i]);
    return {
      ...fields,
      objective: dot(residuals, residuals) / (2 * data.rows) + options.ridge * dot(beta, beta) +
        groupingPenalty(penalty, { graph: neighbours }).value(beta),
      groups: groupsOf(beta, data.names),
      tuning,
      trace,
      ending,
      options: { ...resolved(options, values), ...tuning && { folds: folds.count } },
      warnings: nonzeroCount(beta) > 0 ? warnings : [...warnings, EMPTY],
    };
  });
}
