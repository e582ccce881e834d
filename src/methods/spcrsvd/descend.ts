/** One descent of either method at fixed penalties. */
import { inputUnits, type Regression } from "../../data/regression.ts";
import { scatter } from "../../data/submatrix.ts";
import { ConjugateGradients, type LinearMap } from "../../linalg/conjugate_gradients.ts";
import { column, matrix } from "../../linalg/matrix.ts";
import { maxAbs, zeros } from "../../linalg/vector.ts";
import { mapped, outputOf } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Ending, Trace } from "../../solver/iterate.ts";
import { inRounds, type Rounds } from "../../solver/rounds.ts";
import { once, type Work } from "../../work.ts";
import { type Principal, principal } from "../principal.ts";
import { alternating } from "./alternating.ts";
import { combined, type Gram, gramOf, type Loadings, narrowed, type Problem } from "./objective.ts";
import { type Descent, rounds } from "./rounds.ts";
import { admm, ladmm, type Splitting } from "./splitting.ts";

export type SolverName = Splitting["name"] | "alternating";

export interface Solving {
  solver: SolverName;
  /** Puts the fitted variables' coefficients among all the table's, for those who watch. */
  spread(coefficients: Float64Array): Float64Array;
}

/** The table, or the training rows of a fold, ready to be fitted. */
export interface Prepared extends Pick<Solving, "spread"> {
  regression: Regression;
  gram: Gram;
  /** A lightly ridged least-squares fit, and rough principal components: k or more, if there are. */
  pilot(): Work<Float64Array>;
  leading(k: number): Work<Principal>;
  /** Absent for `spcr`. */
  splitting?: Splitting;
}

export interface Settings {
  pcaWeight: number;
  /** One value for each component. */
  sparsity: number[];
  coefficientSparsity: number;
  ridge: number;
  tolerance: number;
  maxSteps: number;
  /** Stops a fit that need only be rough, after about this many operations. */
  effort?: number;
}

export interface Solution extends Loadings {
  objective: number;
  ending: Ending;
  trace: Trace;
}

/** The pilot's ridge, as a share of each variance. It only places a start, so it stops early. */
const PILOT = { ridge: 1e-3, reduction: 3e-4, products: 30 };

function* pilotFit({ whole }: Gram): Work<Float64Array> {
  const { diagonal, xy } = whole;
  const times: LinearMap = (x, out) => {
    whole.times(x, out);
    for (let j = 0; j < x.length; j++) out[j] += PILOT.ridge * diagonal[j] * x[j];
  };
  const precondition: LinearMap = (x, out) => {
    for (let j = 0; j < x.length; j++) out[j] = diagonal[j] > 0 ? x[j] / diagonal[j] : 0;
  };
  const solve = new ConjugateGradients(times, precondition, xy);
  for (let i = 0; i < PILOT.products && solve.advance(PILOT.reduction); i++) yield;
  return solve.x;
}

/** About how many products with all of C one fit takes, and those of one fold together. */
export const PRODUCTS = { fit: 150, fold: 600 };

/** `known` are the principal components, where they have been found already. */
export function* prepare(
  regression: Regression,
  { solver, spread }: Solving,
  products: number,
  known?: Principal,
): Work<Prepared> {
  const gram = gramOf(regression, yield* regression.x.covariance(products));
  const found = new Map<number, Principal>();
  function* leading(components: number): Work<Principal> {
    const rough = {
      components,
      center: true,
      tolerance: 1e-3,
      laterProducts: products / components,
    };
    if (!known && !found.has(components)) {
      found.set(components, yield* outputOf(principal(regression.x, rough)));
    }
    return known ?? found.get(components)!;
  }
  const splitting = solver === "ladmm"
    ? ladmm((yield* leading(1)).values[0])
    : solver === "admm"
    ? admm
    : undefined;
  return { regression, gram, splitting, spread, leading, pilot: once(() => pilotFit(gram)) };
}

/** Descends from one start. `weights` multiply the penalty on each of the p × k loadings. */
export function descend(
  { regression, gram, splitting, spread }: Prepared,
  settings: Settings,
  from: Loadings | (() => Work<Loadings>),
  weights?: Float64Array,
): Solver<Solution> {
  const { pcaWeight, sparsity, coefficientSparsity: shrink, ridge, tolerance, maxSteps } = settings;
  const { p } = gram, k = sparsity.length, limits = zeros(p * k);
  for (let c = 0; c < k; c++) {
    for (let at = c * p; at < (c + 1) * p; at++) limits[at] = sparsity[c] * (weights?.[at] ?? 1);
  }
  const problem: Problem = { gram, k, pcaWeight, limits, shrink, ridge };
  const start = typeof from === "function" ? from : function* (): Work<Loadings> {
    yield;
    return from;
  };
  const iteration: Rounds<Descent> = splitting
    ? rounds(problem, splitting, start, tolerance)
    : alternating(problem, start, tolerance);
  const descent = inRounds({
    ...iteration,
    phase: weights ? "reweighting" : "fitting",
    tolerance,
    maxSteps,
    effort: settings.effort ?? Infinity,
    snapshot: ({ best }) => ({ coefficients: spread(inputUnits(regression, combined(p, best))) }),
  });
  return mapped(descent, ({ state, ending, trace }) => {
    const { rows, v, beta, objective } = narrowed(state.best);
    return { rows, v, beta, objective, trace, ending };
  });
}

/** A weight this large keeps a loading at zero, and unlike infinity it can be multiplied by zero. */
const HEAVIEST = 1e6;

/** The adaptive lasso: refits with each penalty divided by its loading's size against the largest. */
export function reweighted(data: Prepared, settings: Settings, first: Loadings): Solver<Solution> {
  const { p } = data.gram, weights = matrix(p, first.beta.length, scatter(first.v, p, first.rows));
  for (let c = 0; c < weights.cols; c++) {
    const x = column(weights, c), top = maxAbs(x);
    for (let j = 0; j < p; j++) {
      x[j] = x[j] === 0 ? HEAVIEST : Math.min(HEAVIEST, top / Math.abs(x[j]));
    }
  }
  return descend(data, settings, first, weights.data);
}
