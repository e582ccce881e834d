/** One descent of either method at fixed penalties. */
import { imagesOf } from "../../data/images.ts";
import { inputUnits, type Regression } from "../../data/regression.ts";
import { scatter } from "../../data/submatrix.ts";
import { column, matrix } from "../../linalg/matrix.ts";
import { maxAbs, zeros } from "../../linalg/vector.ts";
import { mapped, outputOf } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Ending, Trace } from "../../solver/iterate.ts";
import { inRounds } from "../../solver/rounds.ts";
import type { Work } from "../../work.ts";
import { type Principal, principal } from "../principal.ts";
import { alternating } from "./alternating.ts";
import {
  combined,
  type Gram,
  gramOf,
  type Loadings,
  type Problem,
  type Scheme,
} from "./objective.ts";
import { rounds } from "./rounds.ts";
import { admm, bySplitting, ladmm, type Splitting } from "./splitting.ts";

export type SolverName = Splitting["name"] | "alternating";

export interface Solving {
  solver: SolverName;
  /** Puts the fitted variables' coefficients among all the table's, for those who watch. */
  spread(coefficients: Float64Array): Float64Array;
}

/** The table, or the training rows of a fold, ready to be fitted. */
export interface Prepared extends Solving {
  regression: Regression;
  gram: Gram;
  /** Rough principal components: k or more, if there are. */
  leading(k: number): Work<Principal>;
  scheme: Scheme;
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
  const scheme = solver === "alternating"
    ? alternating(yield* imagesOf(regression.x, products))
    : bySplitting(solver === "admm" ? admm : ladmm((yield* leading(1)).values[0]));
  return { regression, gram, solver, scheme, spread, leading };
}

/** Descends from one start. `weights` multiply the penalty on each of the p × k loadings. */
export function descend(
  { regression, gram, scheme, spread }: Prepared,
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
  const descent = inRounds({
    ...rounds(problem, scheme, start, tolerance),
    phase: weights ? "reweighting" : "fitting",
    tolerance,
    maxSteps,
    effort: settings.effort ?? Infinity,
    snapshot: ({ best }) => ({ coefficients: spread(inputUnits(regression, combined(p, best))) }),
  });
  return mapped(descent, ({ state, ending, trace }) => {
    const { rows, v, beta, objective } = state.best;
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
