/**
 * One descent of either method at fixed penalties, in rounds. A round sweeps from the best point so
 * far, on the variables in play; polishes the outcome; and keeps it unless it is worse. So the
 * objective never rises, which plain ADMM cannot promise here.
 */
import { inputUnits } from "../../data/regression.ts";
import { scatter } from "../../data/submatrix.ts";
import { asColumn, column, matrix, mix } from "../../linalg/matrix.ts";
import { maxAbs, zeros } from "../../linalg/vector.ts";
import { mapped } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Ending, Iterate, Trace } from "../../solver/iterate.ts";
import { inRounds, type Meter } from "../../solver/rounds.ts";
import type { Work } from "../../work.ts";
import { lineSearch, polish, type Polished, SETTING_UP } from "./newton.ts";
import {
  combined,
  evaluate,
  isLower,
  type Loadings,
  type Problem,
  productCost,
  restrict,
  type Scheme,
} from "./objective.ts";
import type { Prepared } from "./prepare.ts";
import { examine, type Examined } from "./residuals.ts";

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

/** The best point so far, and how the search for a better one stands. */
interface State extends Iterate, Pick<Polished, "iterated"> {
  at: Examined;
  /** What ρ is multiplied by. It rises after a wasted round, since a large ρ makes a sweep descend. */
  boost: number;
  /** How many rounds in a row have been of use, and for `spcr`, the pull before the last of them. */
  streak: number;
  earlier?: Float64Array;
}

function stateAt(at: Examined, iterated = 0, boost = 1, streak = 0, earlier = at.pull): State {
  const { best: { objective }, change, residuals } = at;
  return { objective, change, residuals, at, iterated, boost, streak, earlier };
}

/** A sweep, and then Newton steps. */
function* attempt(
  problem: Problem,
  scheme: Scheme,
  tolerance: number,
  last: State,
  meter: Meter,
): Work<Polished> {
  const { at: { best, seed, entering, pull }, change, boost, streak, earlier, iterated } = last;
  if (pull) {
    // The loss of `spcr` hardly changes when A and B turn together, so A is given momentum.
    const push = streak / (streak + 1);
    problem = { ...problem, pull: mix(1 + push, asColumn(pull), -push, asColumn(earlier!)).data };
  }
  const on = restrict(problem, seed.rows), here = evaluate(on, seed.v, seed.beta, seed.cv);
  // With no variable to let in, Newton steps need the sweeps only once they have failed.
  const point = boost === 1 && !entering
    ? here
    : yield* lineSearch(on, here, yield* scheme.sweep(on, seed, boost, meter), meter);
  if (!point) return { point: best, iterated };
  // Until the variables are known, more accuracy on those in play would be wasted.
  const enough = Math.max(tolerance, change * (pull ? 0.1 : Math.min(0.5, change)));
  return yield* polish(problem, { point, iterated }, enough, meter);
}

/** A boost at which sweeps no longer move the loadings by more than rounding. */
const HOPELESS = 1e14;
/** The operations that even the smallest round takes, and those of the rounds that share a rough fit's step. */
const WORK = { round: 5e4, shared: 5e5 };

/** Descends from one start. `weights` multiply the penalty on each of the p × k loadings. */
export function descend(
  { regression, gram, scheme, spread }: Prepared,
  { pcaWeight, sparsity, coefficientSparsity: shrink, ridge, tolerance, maxSteps, effort }:
    Settings,
  from: Loadings | (() => Work<Loadings>),
  weights?: Float64Array,
): Solver<Solution> {
  const { p } = gram, k = sparsity.length, limits = zeros(p * k);
  for (let c = 0; c < k; c++) {
    for (let at = c * p; at < (c + 1) * p; at++) limits[at] = sparsity[c] * (weights?.[at] ?? 1);
  }
  const problem: Problem = { gram, k, pcaWeight, limits, shrink, ridge, pull: undefined };
  const descent = inRounds<State>({
    phase: weights ? "reweighting" : "fitting",
    tolerance,
    maxSteps,
    effort,
    snapshot: ({ at }) => ({ coefficients: spread(inputUnits(regression, combined(p, at.best))) }),
    *start(meter) {
      const { rows, v, beta } = typeof from === "function" ? yield* from() : from;
      const on = restrict(problem, rows), point = evaluate(on, v, beta);
      if (meter.charge(productCost(on))) yield;
      return stateAt(yield* examine(problem, scheme, point, meter));
    },
    *round(last, meter) {
      while (last.change > tolerance) {
        if (last.boost > HOPELESS) return undefined;
        const { best, pull } = last.at,
          { point, iterated } = yield* attempt(problem, scheme, tolerance, last, meter);
        // Under momentum, only the examination tells the true objective.
        const reached = (pull || isLower(point, best)) &&
          (yield* examine(problem, scheme, point, meter));
        const at = reached && isLower(reached.best, best) ? reached : last.at;
        const useful = at.best.objective < best.objective - best.noise ||
          at.change < (pull ? 1 : 0.9) * last.change;
        const boost = useful ? Math.max(1, last.boost / 2) : 6 * last.boost;
        // A wasted round may mean that conjugate gradients have stalled, however cheap they were.
        const stalled = useful ? iterated : iterated + 2 * SETTING_UP;
        last = stateAt(at, stalled, boost, useful ? last.streak + 1 : 0, pull);
        if (meter.charge(WORK.round)) yield;
        if (!effort || meter.spent > WORK.shared) break;
      }
      return last;
    },
  });
  return mapped(descent, ({ state, ending, trace }) => {
    const { rows, v, beta, objective } = state.at.best;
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
