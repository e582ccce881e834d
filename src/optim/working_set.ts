/**
 * A penalised regression by working sets (Tibshirani and others, 2012; Massias, Gramfort and Salmon,
 * 2018): minimise loss(β) + ridge·‖β‖² + penalty(β) over the few variables that are in use or close
 * to it, check the optimality condition on all, and repeat. A step therefore passes over the table
 * once. A loss that is not quadratic is replaced in each step by its second-order model, which is
 * the proximal Newton method (Lee, Sun and Saunders, 2014).
 */
import { gathered } from "../linalg/cells.ts";
import { asColumn, type Matrix } from "../linalg/matrix.ts";
import { dot, nonzeroCount, range, support } from "../linalg/vector.ts";
import type { Imaged } from "../losses/loss.ts";
import { imaged, withRidge } from "../losses/regression_loss.ts";
import { quadraticAt, type Tangent } from "../losses/squared_error.ts";
import { groupingPenalty } from "../penalties/penalty.ts";
import { mapped, outputOf, run, type Script, sequence } from "../solver/compose.ts";
import type { Snapshot, Solver } from "../solver/contract.ts";
import { type Ending, iterate, type Outcome, type Trace } from "../solver/iterate.ts";
import { complete, type Work } from "../work.ts";
import { coordinateDescent } from "./coordinate_descent.ts";
import { descend, type Stopping } from "./descent.ts";
import { penaltyOn, type Problem, type Screened, screened, separableOn } from "./screening.ts";

export interface Penalised extends Problem, Stopping {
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

interface State extends Tangent, Screened {
  objective: number | null;
  value: number;
  /** The `distance`, after every step but the first. */
  change: number;
}

/** The multiplications that one step may spend within its working set. */
const EFFORT = 8e7;
/** Objectives that differ by this share of their terms' size are equal but for rounding. */
const ROUNDING = 1e-14;
/** A point at this distance from optimality has nothing to gain from a step. */
const EXACT = 1e-14;

/** The minimum over `used` of the objective with the loss's second-order model at the state. */
function solveWithin(problem: Penalised, state: State, h: Matrix): Float64Array {
  const { ridge, grouping, loss: { nullValue, quadratic } } = problem;
  const used = state.used!, m = used.length;
  const start = { beta: gathered(state.beta, used), gradient: gathered(state.gradient, used) };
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

function byWorkingSets(problem: Penalised, from: Point): Solver<Outcome<State>> {
  const { loss, ridge, tolerance, preparing } = problem;
  /** The objective at a point that is 0 outside `used`. */
  function valueOf(at: Imaged, used: readonly number[]): number {
    const part = gathered(at.b.data, used);
    return loss.value(at) + ridge * dot(part, part) + penaltyOn(problem, used).value(part);
  }
  function stateAt(at: Imaged, value: number, gradient: Float64Array = loss.gradient(at)): State {
    const point = { beta: at.b.data, gradient }, next = screened(problem, point);
    return { ...point, ...next, value, objective: preparing ? null : value, change: next.distance };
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
  const dense = nonzeroCount(from.beta) > problem.loss.mostUsed;
  if (dense || (problem.graph && problem.grouping > 0)) return onAll(problem, from.beta);
  return sequence(function* (): Script<Solution> {
    const { state, ending, trace } = yield* run(byWorkingSets(problem, from));
    const { beta, gradient, value: objective, used } = state;
    return used ? { beta, gradient, objective, ending, trace } : yield* run(onAll(problem, beta));
  });
}
