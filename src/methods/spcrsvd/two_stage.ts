/**
 * What `pcr` and `pls` share. Both find uncorrelated components one after another and regress on
 * them.
 */
import { varianceWarnings } from "../../data/data_matrix.ts";
import {
  checkTarget,
  inputUnits,
  type Regression,
  regressionOf,
  squaredErrors,
} from "../../data/regression.ts";
import type { Warning } from "../../errors.ts";
import { asColumn, type Matrix } from "../../linalg/matrix.ts";
import { multiply } from "../../linalg/products.ts";
import { nonzeroCount } from "../../linalg/vector.ts";
import { mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { type Ending, iterate } from "../../solver/iterate.ts";
import type { Dataset } from "../../table/dataset.ts";
import type { FoldOptions } from "../../tuning/folds.ts";
import { type NestedModels, tuneNested } from "../../tuning/nested_models.ts";
import type { Values } from "../../tuning/search.ts";
import { validationOf } from "../../tuning/validation.ts";
import type { Work } from "../../work.ts";
import type { Bounds, Fitted } from "../method.ts";
import { askedComponents, axis, type Start, startCoefficients, startMatrix } from "../options.ts";
import type { Principal } from "../principal.ts";
import { cappedWarning, fieldsOf } from "./result.ts";

/** Unit-length, oriented loadings, and the response's coefficient on each. */
export interface Components {
  loadings: Matrix;
  beta: Float64Array;
  ending: Ending;
  pca?: Principal;
  /** The share of X's variance that each score predicts, where that is not the score's own variance. */
  shares?: number[];
}

export interface TwoStage extends NestedModels {
  /** How many components to try at first, given how many variables are not constant. */
  first(varying: number): number;
  /** At most `values.components` components. A fold's need only be accurate enough to score. */
  fit(regression: Regression, values: Values, inFold: boolean): Solver<Components>;
}

interface Options extends FoldOptions {
  center: boolean;
  scale: boolean;
  components?: number | "auto";
  grid?: { components?: number[] };
  start?: Start;
}

/** Unasked, no more components than this are tried. */
const MOST_TRIED = 128;

function coefficientsOf({ loadings, beta }: Components): Float64Array {
  return multiply(loadings, asColumn(beta)).data;
}

const MORE_MAY_HELP: Warning = {
  code: "grid_edge",
  message:
    `The error was still falling at ${MOST_TRIED} components: set a grid of components to try more`,
};

export function* planTwoStage(
  table: Dataset,
  options: Options,
  bounds: Bounds,
  method: TwoStage,
): Work<Solver<Fitted>> {
  checkTarget(table);
  const regression = yield* regressionOf(table, options), { start, grid } = options;
  const warnings = varianceWarnings(table, regression.x), asked = askedComponents(options);
  // The answer is unique, so a start can only say how many components there are.
  if (start) (start.loadings ? startMatrix : startCoefficients)(start, table.names);
  const given = axis("components", asked, grid?.components, () => []).sort((a, b) => a - b);
  const tuned = asked === undefined || method.variants.some((values) => Object.keys(values).length);
  const validation = tuned ? validationOf(table, regression, options) : undefined;
  const varying = nonzeroCount(regression.x.variances);
  const learnt = regression.n - Math.max(0, ...validation?.sizes ?? []) - Number(options.center);
  const rank = Math.max(1, Math.min(varying, regression.x.mostRank, Math.floor(learnt)));
  const most = Math.min(rank, MOST_TRIED, bounds.components);

  const counts = asked ?? (given.length > 0 ? given : { first: method.first(varying), most });

  return sequence(function* (): Script<Fitted> {
    const search = validation && (yield* run(tuneNested(validation, method, counts)));
    const tuning = search?.tuning;
    const values = { components: asked!, ...tuning?.choice.values };
    const check = validation?.heldOut((fold) =>
      mapped(method.fit(fold, values, true), coefficientsOf)
    );
    const heldOut = check && (yield* run(check));
    const fit = yield* run(method.fit(regression, values, false)), { loadings, beta, pca } = fit;
    const coefficients = coefficientsOf(fit);
    const objective = Math.max(0, (yield* squaredErrors(regression, asColumn(coefficients)))[0]);
    // One step, so that those who watch see the objective that the result has.
    const { trace } = yield* run(iterate({
      phase: "fitting",
      tolerance: 0,
      maxSteps: 1,
      start: () => ({ objective, change: 0 }),
      step: (state) => state,
      snapshot: () => ({ coefficients: inputUnits(regression, coefficients) }),
    }));
    const fields = yield* fieldsOf({ table, regression, warnings, pca }, loadings, beta);
    if (fit.shares) fields.variance = fields.adjustedVariance = fit.shares;
    if (!pca && beta.length < (asked ?? 0)) {
      const message = `Fitted ${beta.length} of the ${asked} components: more would change nothing`;
      fields.warnings.push({ code: "fewer_components", message });
    }
    if (search?.capped && most < rank) {
      fields.warnings.push(most < MOST_TRIED ? cappedWarning(most) : MORE_MAY_HELP);
    }
    const folds = validation?.folds?.count ?? options.folds;
    const resolved = { ...values, components: beta.length, folds };
    return { ...fields, objective, ending: fit.ending, trace, tuning, heldOut, options: resolved };
  });
}
