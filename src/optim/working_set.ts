/**
 * A penalised regression by working sets (Tibshirani and others, 2012; Massias, Gramfort and Salmon,
 * 2018): minimise loss(β) + ridge·‖β‖² + penalty(β) over the few variables that are in use or close
 * to it, check the optimality condition on all, and repeat. A step therefore passes over the table
 * once. A loss that is not quadratic is replaced in each step by its second-order model, which is
 * the proximal Newton method (Lee, Sun and Saunders, 2014).
 */
import { asColumn, type Matrix } from "../linalg/matrix.ts";
import { dot, maxAbs, nthSmallest, range, support, zeros } from "../linalg/vector.ts";
import { imaged, type RegressionLoss, relativeSize, withRidge } from "../losses/regression_loss.ts";
import type { Imaged } from "../losses/loss.ts";
import { quadraticAt, type Tangent } from "../losses/squared_error.ts";
import type { Grouping } from "../penalties/grouping.ts";
import {
  groupingPenalty,
  type Penalty,
  type Separable,
  separablePenalty,
  type Structure,
} from "../penalties/penalty.ts";
import { mapped, outputOf, run, type Script, sequence } from "../solver/compose.ts";
import type { Snapshot, Solver } from "../solver/contract.ts";
import { type Ending, iterate, type Outcome, type Trace } from "../solver/iterate.ts";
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

interface State extends Tangent {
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
/** A working set may take in this many variables at once, or this share of those in use. */
const ENTRANTS = { least: 32, share: 2 / 3 };
/** The multiplications that one step may spend within its working set. */
const EFFORT = 8e7;
/** Objectives that differ by this share of their terms' size are equal but for rounding. */
const ROUNDING = 1e-14;
/** A point at this distance from optimality has nothing to gain from a step. */
const EXACT = 1e-14;

function picked(x: Float64Array, used: readonly number[]): Float64Array {
  const out = zeros(used.length);
  for (let k = 0; k < used.length; k++) out[k] = x[used[k]];
  return out;
}

/** The penalty on some variables, where there is no grouping. */
function separableOn(problem: Penalised, used: readonly number[]): Separable {
  const { sparsity, tau, weights } = problem;
  const levels = zeros(used.length), signs = new Int8Array(used.length);
  for (let k = 0; k < used.length; k++) {
    levels[k] = sparsity / (tau ?? 1) * (weights ? weights[used[k]] : 1);
    signs[k] = problem.signs[used[k]];
  }
  return { levels, tau, signs };
}

/** The penalty on some variables, while the others are 0. */
function penaltyOn(problem: Penalised, used: readonly number[]): Penalty {
  const { sparsity, grouping, tau, ties } = problem, separable = separableOn(problem, used);
  if (grouping === 0) return separablePenalty(separable);
  // A pair with a zero outside costs what a coefficient's own size does.
  const outside = grouping * (problem.signs.length - used.length), { signs } = separable;
  return groupingPenalty({ sparsity: sparsity + outside, grouping, tau }, { signs, ties });
}

/** The minimum over `used` of the objective with the loss's second-order model at the state. */
function solveWithin(problem: Penalised, state: State, h: Matrix): Float64Array {
  const { ridge, grouping, loss: { nullValue, quadratic } } = problem;
  const used = state.used!, m = used.length;
  const start = { beta: picked(state.beta, used), gradient: picked(state.gradient, used) };
  // There is no use in solving exactly what is about to change.
  const slack = state.partial ? 0.03 : quadratic ? 0 : 0.003;
  const tolerance = Math.max(0.3 * problem.tolerance, slack * Math.min(1, state.distance));
  if (grouping === 0) {
    const within = { h, nullValue, ridge, ...separableOn(problem, used) };
    return coordinateDescent(within, start, tolerance * tolerance * nullValue, EFFORT);
  }
  const loss = quadraticAt(h, start, nullValue), factored = Math.min(m, loss.mostGroups);
  const cost = 10 * m * m + factored * factored * factored / 3;
  const maxSteps = Math.max(5, Math.min(100, Math.ceil(EFFORT / cost)));
  const objective = { loss: withRidge(loss, ridge), penalties: [penaltyOn(problem, used)] };
  const how = { phase: "", tolerance, maxSteps, snapshot: (loadings: Matrix) => ({ loadings }) };
  return complete(outputOf(descend(objective, () => asColumn(start.beta), how))).b.data;
}

/**
 * Whether grouping is sure to keep every zero in place. A zero's excess is its gradient less what
 * holds it alone. To leave, s of z zeros must have a total excess that pays for s·(z − s) pairs.
 */
function holdsZeros(
  { sparsity, grouping, tau }: Penalised,
  { beta, gradient }: Tangent,
  members: number[],
): boolean {
  const pair = grouping / (tau ?? 1), zeros = beta.length - members.length;
  const drawing = members.filter((j) => Math.abs(beta[j]) < (tau ?? Infinity)).length;
  const level = sparsity / (tau ?? 1) - pair * drawing;
  let all = 0, most = 0;
  for (let j = 0; j < beta.length; j++) {
    const excess = beta[j] === 0 ? Math.abs(gradient[j]) - level : 0;
    all += excess;
    most += Math.max(0, excess);
  }
  return all <= 0 && most <= pair * Math.max(0, zeros - 1);
}

/** The variables that are in use or may be close to it, in ascending order. */
function inReach(problem: Penalised, point: Tangent): number[] {
  const { beta, gradient } = point;
  if (problem.grouping > 0) {
    const members = support(beta);
    return holdsZeros(problem, point, members) ? members : range(beta.length);
  }
  const { sparsity, tau, weights, signs } = problem, level = sparsity / (tau ?? 1) / CLOSE;
  const found: number[] = [];
  for (let j = 0; j < beta.length; j++) {
    const pulled = Math.abs(gradient[j]) > (weights ? level * weights[j] : level);
    if (beta[j] !== 0 || (pulled && signs[j] * gradient[j] <= 0)) found.push(j);
  }
  return found;
}

/** The size of each entry of the gradient mapping, with the gradient at zeros taken `times` over. */
function mappingOf(
  { ridge }: Penalised,
  penalty: Penalty,
  { beta, gradient }: Tangent,
  step: number,
  times: number,
): Float64Array {
  const p = beta.length, moved = zeros(p), out = zeros(p);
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
  whole: Tangent,
): Pick<State, "change" | "distance" | "used" | "partial"> {
  const { loss, ridge, grouping } = problem;
  const listed = inReach(problem, whole), penalty = penaltyOn(problem, listed);
  const beta = picked(whole.beta, listed), diagonal = picked(loss.diagonal, listed);
  const point = { beta, gradient: picked(whole.gradient, listed) };
  const step = 1 / (maxAbs(diagonal) + 2 * ridge || 1);
  const mapping = mappingOf(problem, penalty, point, step, 1), members = support(beta);
  const change = relativeSize({ diagonal, nullValue: loss.nullValue }, ridge, mapping);
  // Tied variables move as one, so under grouping they must rank alike, and enter together.
  const pull = grouping > 0 ? mapping : mappingOf(problem, penalty, point, step, CLOSE);
  const near = support(pull).filter((j) => beta[j] === 0), strengths = picked(pull, near);
  if (grouping === 0) near.forEach((j, k) => strengths[k] /= Math.sqrt(diagonal[j] + 2 * ridge));
  const selects = problem.sparsity > 0 || ridge === 0;
  const most = Math.max(
    ENTRANTS.least,
    loss.entrants ?? 0,
    Math.ceil(ENTRANTS.share * members.length),
  );
  const room = selects ? most : Infinity;
  const cut = near.length > room ? nthSmallest(strengths.slice(), near.length - room) : 0;
  const chosen = members.concat(near.filter((_, k) => strengths[k] >= cut)).sort((a, b) => a - b);
  const partial = near.some((j, k) => strengths[k] < cut && mapping[j] > 0);
  const used = chosen.map((k) => listed[k]);
  return {
    change,
    distance: change,
    partial,
    used: used.length <= loss.mostUsed ? used : undefined,
  };
}

function byWorkingSets(problem: Penalised, from: Point): Solver<Outcome<State>> {
  const { loss, ridge, tolerance, preparing } = problem;
  /** The objective at a point that is 0 outside `used`. */
  function valueOf(at: Imaged, used: readonly number[]): number {
    const part = picked(at.b.data, used);
    return loss.value(at) + ridge * dot(part, part) + penaltyOn(problem, used).value(part);
  }
  function stateAt(at: Imaged, value: number, gradient: Float64Array = loss.gradient(at)): State {
    const point = { beta: at.b.data, gradient };
    return { ...point, value, objective: preparing ? null : value, ...assessed(problem, point) };
  }

  function step(last: State, used: number[], hessian: Matrix): State {
    const before = last.beta;
    const proposal = solveWithin(problem, last, hessian);
    const noise = ROUNDING * (loss.nullValue + Math.abs(last.value));
    for (let share = 1; share > (loss.quadratic ? 0.5 : ROUNDING); share /= 2) {
      const beta = new Float64Array(before.length);
      used.forEach((j, k) => beta[j] = (1 - share) * before[j] + share * proposal[k]);
      const at = imaged(loss, beta), value = valueOf(at, used);
      if (!(value <= last.value + noise)) continue;
      const next = stateAt(at, value);
      // Where neither the objective nor the distance falls, rounding is all that is left.
      const stuck = value >= last.value - noise && next.distance >= last.distance;
      return stuck ? { ...next, change: 0 } : next;
    }
    return { ...last, change: 0 };
  }

  return iterate<State>({
    phase: preparing ? "starting" : "fitting",
    tolerance,
    maxSteps: problem.maxSteps,
    start(): State {
      const at = imaged(loss, from.beta);
      return stateAt(at, valueOf(at, support(from.beta)), from.gradient);
    },
    *step(last: State, taken: number): Work<State> {
      const { used, beta } = last;
      if (!used || last.distance <= EXACT) return { ...last, change: 0 };
      // The first step only finds a working set.
      if (taken === 0) return { ...last, change: Infinity };
      return step(last, used, yield* loss.hessian(beta, used));
    },
    snapshot: ({ beta }) => problem.snapshot(beta),
  });
}

/** Descends on all variables at once, where a working set would not be small. */
function onAll(problem: Penalised, start: Float64Array): Solver<Solution> {
  const { loss, ridge, preparing } = problem;
  const penalty = problem.weights
    ? penaltyOn(problem, range(start.length))
    : groupingPenalty(problem, problem);
  const objective = { loss: withRidge(loss, ridge), penalties: [penalty] };
  const descent = descend(objective, () => asColumn(start), {
    ...problem,
    phase: preparing ? "starting" : "fitting",
    snapshot: ({ data }) => problem.snapshot(data),
  });
  return mapped(descent, ({ b, ...rest }) => ({ beta: b.data, ...rest }));
}

/** Descends to a stationary point. The objective never rises. */
export function minimise(problem: Penalised, from: Point): Solver<Solution> {
  if (problem.graph && problem.grouping > 0) return onAll(problem, from.beta);
  return sequence(function* (): Script<Solution> {
    const { state, ending, trace } = yield* run(byWorkingSets(problem, from));
    const { beta, gradient, value: objective, used } = state;
    return used ? { beta, gradient, objective, ending, trace } : yield* run(onAll(problem, beta));
  });
}
