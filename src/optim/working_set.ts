/**
 * A penalised regression by working sets (Tibshirani and others, 2012; Massias, Gramfort and Salmon,
 * 2018): minimise loss(β) + ridge·‖β‖² + penalty(β) over the few variables that are in use or close
 * to it, check the optimality condition on all, and repeat. A step therefore passes over the table
 * once. A loss that is not quadratic is replaced in each step by its second-order model, which is
 * the proximal Newton method (Lee, Sun and Saunders, 2014).
 */
import { asColumn, type Matrix } from "../linalg/matrix.ts";
import { addScaled, dot, maxAbs, nthSmallest, range, support } from "../linalg/vector.ts";
import { imaged, type RegressionLoss, relativeSize, withRidge } from "../losses/regression_loss.ts";
import { quadraticOf } from "../losses/squared_error.ts";
import type { Grouping } from "../penalties/grouping.ts";
import {
  groupingPenalty,
  type Penalty,
  separablePenalty,
  type Structure,
} from "../penalties/penalty.ts";
import { mapped, outputOf, run, type Script, sequence } from "../solver/compose.ts";
import type { Snapshot, Solver } from "../solver/contract.ts";
import type { Ending, Outcome, Trace } from "../solver/iterate.ts";
import { iterateInTurns } from "../solver/iterate_in_turns.ts";
import { complete, type Work } from "../work.ts";
import { coordinateDescent } from "./coordinate_descent.ts";
import { descend, type Stopping } from "./descent.ts";

export interface Penalised extends Structure, Grouping, Stopping {
  loss: RegressionLoss;
  signs: Int8Array;
  ridge: number;
  /** Each variable's multiple of `sparsity`, where there is no grouping. Left out, 1. */
  weights?: Float64Array;
  /** Whether the objective is another than the fit's own, so that it is not reported. */
  preparing?: boolean;
  snapshot(beta: Float64Array): Snapshot;
}

/** Feasible coefficients and, where it is known, the loss's gradient there. */
export interface Point {
  beta: Float64Array;
  gradient?: Float64Array;
}

export interface Solution extends Point {
  objective: number;
  ending: Ending;
  trace: Trace;
}

interface State extends Point {
  objective: number | null;
  value: number;
  /** The distance from optimality, which is the `change` of every step but the first. */
  distance: number;
  change: number;
  /** The next working set, unless it would be too large, and whether it leaves out violators. */
  used?: number[];
  partial: boolean;
}

/** A variable is close to entering if its gradient would bring it in at this multiple. */
const CLOSE = 1.05;
/** A working set may take in this many variables at once, or as many as are in use. */
const LEAST_ENTRANTS = 32;
/** The multiplications that one step may spend within its working set. */
const EFFORT = 8e7;
/** Objectives that differ by this share of their terms' size are equal but for rounding. */
const ROUNDING = 1e-14;

function levelsOf({ sparsity, tau, weights }: Penalised, used: readonly number[]): Float64Array {
  return Float64Array.from(used, (j) => sparsity / (tau ?? 1) * (weights?.[j] ?? 1));
}

function penaltyOf(problem: Penalised): Penalty {
  if (!problem.weights) return groupingPenalty(problem, problem);
  return separablePenalty({ ...problem, levels: levelsOf(problem, range(problem.signs.length)) });
}

function picked(x: Float64Array, used: readonly number[]): Float64Array {
  const out = new Float64Array(used.length);
  for (let k = 0; k < used.length; k++) out[k] = x[used[k]];
  return out;
}

/** The minimum over `used` of the objective with the loss's second-order model at the state. */
function solveWithin(problem: Penalised, state: State, h: Matrix): Float64Array {
  const { ridge, tau, sparsity, grouping, ties, loss: { nullValue, quadratic } } = problem;
  const used = state.used!, m = used.length, start = picked(state.beta, used);
  const signs = Int8Array.from(used, (j) => problem.signs[j]);
  const linear = picked(state.gradient!, used).map((slope) => -slope);
  const loss = quadraticOf(h, linear, nullValue);
  addScaled(linear, 1, loss.image(asColumn(start)).data);
  // There is no use in solving exactly what is about to change.
  const slack = state.partial ? 0.03 : quadratic ? 0 : 0.003;
  const tolerance = Math.max(0.3 * problem.tolerance, slack * Math.min(1, state.distance));
  if (grouping === 0) {
    const within = { h, loss, ridge, tau, signs, levels: levelsOf(problem, used) };
    return coordinateDescent(within, start, tolerance * tolerance * nullValue, EFFORT);
  }
  // A pair with a zero outside the working set costs what a coefficient's own size does.
  const outside = grouping * (state.beta.length - m), factored = Math.min(m, loss.mostGroups);
  const penalty = groupingPenalty({ sparsity: sparsity + outside, grouping, tau }, { signs, ties });
  const cost = 10 * m * m + factored * factored * factored / 3;
  const maxSteps = Math.max(5, Math.min(100, Math.ceil(EFFORT / cost)));
  const objective = { loss: withRidge(loss, ridge), penalties: [penalty] };
  const how = { phase: "", tolerance, maxSteps, snapshot: (loadings: Matrix) => ({ loadings }) };
  return complete(outputOf(descend(objective, () => asColumn(start), how))).b.data;
}

/** The gradient mapping at β, with the gradient taken `times` over. */
function mappingOf(
  problem: Penalised,
  penalty: Penalty,
  point: Point,
  times: number,
): Float64Array {
  const { beta } = point, gradient = point.gradient!, { ridge, loss } = problem, p = beta.length;
  const step = 1 / (maxAbs(loss.diagonal) + 2 * ridge || 1);
  const moved = new Float64Array(p), out = new Float64Array(p);
  for (let j = 0; j < p; j++) {
    moved[j] = beta[j] -
      step * (beta[j] === 0 ? times * gradient[j] : gradient[j] + 2 * ridge * beta[j]);
  }
  const rest = penalty.prox(moved, step, beta, out);
  if (rest) complete(rest);
  for (let j = 0; j < p; j++) {
    // A move in the last digits is rounding, not distance from the optimum.
    out[j] = Math.max(0, Math.abs(out[j] - beta[j]) - 1e-15 * Math.abs(beta[j])) / step;
  }
  return out;
}

/** How far a point is from optimal, and the working set to go on with. */
function assessed(
  problem: Penalised,
  penalty: Penalty,
  point: Point,
): Pick<State, "change" | "distance" | "used" | "partial"> {
  const { loss, ridge, grouping } = problem, { beta } = point, members = support(beta);
  const mapping = mappingOf(problem, penalty, point, 1),
    change = relativeSize(loss, ridge, mapping);
  // Tied variables move as one, so under grouping they must rank alike, and enter together.
  const pull = grouping > 0 ? mapping : mappingOf(problem, penalty, point, CLOSE);
  const near = support(pull).filter((j) => beta[j] === 0), strengths = picked(pull, near);
  if (grouping === 0) {
    near.forEach((j, k) => strengths[k] /= Math.sqrt(loss.diagonal[j] + 2 * ridge));
  }
  const selects = problem.sparsity > 0 || ridge === 0;
  const room = selects ? Math.max(LEAST_ENTRANTS, members.length) : Infinity;
  const cut = near.length > room ? nthSmallest(strengths.slice(), near.length - room) : 0;
  const used = members.concat(near.filter((_, k) => strengths[k] >= cut)).sort((a, b) => a - b);
  const partial = near.some((j, k) => strengths[k] < cut && mapping[j] > 0);
  return {
    change,
    distance: change,
    partial,
    used: used.length <= loss.mostUsed ? used : undefined,
  };
}

function byWorkingSets(problem: Penalised, from: Point): Solver<Outcome<State>> {
  const { loss, ridge, tolerance, preparing } = problem, penalty = penaltyOf(problem);
  const objectiveAt = (beta: Float64Array, fit: number): number =>
    fit + ridge * dot(beta, beta) + penalty.value(beta);
  function stateAt({ beta, gradient }: Point, at = imaged(loss, beta)): State {
    const point = { beta, gradient: gradient ?? loss.gradient(at) };
    const value = objectiveAt(beta, loss.value(at)), objective = preparing ? null : value;
    return { ...point, value, objective, ...assessed(problem, penalty, point) };
  }

  function step(last: State, used: number[], hessian: Matrix): State {
    const before = last.beta;
    const proposal = solveWithin(problem, last, hessian);
    const noise = ROUNDING * (loss.nullValue + Math.abs(last.value));
    for (let share = 1; share > (loss.quadratic ? 0.5 : ROUNDING); share /= 2) {
      const beta = new Float64Array(before.length);
      used.forEach((j, k) => beta[j] = (1 - share) * before[j] + share * proposal[k]);
      const at = imaged(loss, beta), value = objectiveAt(beta, loss.value(at));
      if (!(value <= last.value + noise)) continue;
      const next = stateAt({ beta }, at);
      // Where neither the objective nor the distance falls, rounding is all that is left.
      const stuck = value >= last.value - noise && next.distance >= last.distance;
      return stuck ? { ...next, change: 0 } : next;
    }
    return { ...last, change: 0 };
  }

  return iterateInTurns<State>({
    phase: preparing ? "starting" : "fitting",
    tolerance,
    maxSteps: problem.maxSteps,
    start: () => stateAt(from),
    *step(last: State, taken: number): Work<State> {
      const { used, beta } = last;
      // The first step only finds a working set.
      if (taken === 0 || !used) return { ...last, change: used ? Infinity : 0 };
      return step(last, used, yield* loss.hessian(beta, used));
    },
    snapshot: ({ beta }) => problem.snapshot(beta),
  });
}

/** Descends on all variables at once, where a working set would not be small. */
function onAll(problem: Penalised, start: Float64Array): Solver<Solution> {
  const { loss, ridge, preparing } = problem;
  const objective = { loss: withRidge(loss, ridge), penalties: [penaltyOf(problem)] };
  const descent = descend(objective, () => asColumn(start), {
    ...problem,
    phase: preparing ? "starting" : "fitting",
    snapshot: ({ data }) => problem.snapshot(data),
  });
  return mapped(descent, ({ b, ...rest }) => ({ beta: b.data, ...rest }));
}

/** Descends to a stationary point. The objective never rises. */
export function minimise(problem: Penalised, from: Point): Solver<Solution> {
  const { graph, grouping, loss } = problem;
  if ((graph && grouping > 0) || loss.mostUsed === 0) return onAll(problem, from.beta);
  return sequence(function* (): Script<Solution> {
    const { state, ending, trace } = yield* run(byWorkingSets(problem, from));
    const { beta, gradient, value: objective, used } = state;
    return used ? { beta, gradient, objective, ending, trace } : yield* run(onAll(problem, beta));
  });
}
