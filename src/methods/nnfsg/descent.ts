/**
 * Descent to a stationary point. A proximal gradient step finds which variables should enter and
 * which groups should split; `settle` then solves for the groups' values. Where there are too many
 * groups for that, momentum takes its place.
 */
import { addScaled, dot, maxAbs } from "../../linalg/vector.ts";
import { mapped } from "../../solver/compose.ts";
import type { Snapshot, Solver } from "../../solver/contract.ts";
import { type Ending, type Iterate, iterate, type Trace } from "../../solver/iterate.ts";
import { gradientAt, type Loss, lossAt } from "./loss.ts";
import type { Penalty } from "./penalty.ts";
import { faceOf, settle } from "./settle.ts";

/** What stays the same from one candidate to the next. */
export interface Problem {
  loss: Loss;
  /** +1 or −1 where a coefficient may only have that sign, and +1 for a constant column. */
  signs: Int8Array;
  tolerance: number;
  maxSteps: number;
  snapshot(beta: Float64Array): Snapshot;
}

export interface Fit {
  beta: Float64Array;
  objective: number;
  ending: Ending;
  trace: Trace;
}

interface State extends Iterate {
  beta: Float64Array;
  value: number;
  /** The inverse of the step length. */
  curvature: number;
  /** Present while momentum builds: the iterate before, and how many steps it has built for. */
  momentum?: { before: Float64Array; steps: number };
}

/** The nearest point that has the signs asked for, and zeros for constant columns. */
export function feasible({ loss, signs }: Problem, beta: Float64Array): Float64Array {
  return beta.map((value, j) => signs[j] * value < 0 || loss.diagonal[j] === 0 ? 0 : value);
}

/** The largest entry of the gradient mapping, as a correlation with the target, less rounding. */
function distance(loss: Loss, point: Float64Array, move: Float64Array, curvature: number): number {
  let most = 0;
  for (let j = 0; j < move.length; j++) {
    const size = Math.abs(move[j]) - 1e-15 * Math.abs(point[j]);
    if (size > 0) most = Math.max(most, size * size / (loss.diagonal[j] + 2 * loss.ridge));
  }
  return most > 0 ? curvature * Math.sqrt(most / (2 * loss.constant)) : 0;
}

/** `next` without the weaker of its new groups, most of which would only be solved away again. */
function fewEntrants(beta: Float64Array, next: Float64Array): Float64Array {
  const sizes: number[] = [];
  let kept = 0;
  for (let j = 0; j < next.length; j++) {
    if (beta[j] !== 0) kept++;
    else if (next[j] !== 0) sizes.push(Math.abs(next[j]));
  }
  const most = 12 + Math.min(32, kept >> 1);
  if (sizes.length <= most) return next;
  const distinct = Float64Array.from(sizes).sort().filter((size, i, all) => size !== all[i - 1]);
  const cut = distinct[Math.max(0, distinct.length - most)], out = next.slice();
  for (let j = 0; j < out.length; j++) if (beta[j] === 0 && Math.abs(out[j]) < cut) out[j] = 0;
  return out;
}

function advance({ loss, signs, tolerance }: Problem, penalty: Penalty, state: State): State {
  const { beta, momentum, curvature } = state, p = beta.length, point = beta.slice();
  if (momentum) {
    const share = momentum.steps / (momentum.steps + 3), { before } = momentum;
    for (let j = 0; j < p; j++) point[j] += share * (beta[j] - before[j]);
  }
  const y = gradientAt(loss, point);
  for (let j = 0; j < p; j++) y[j] = loss.diagonal[j] > 0 ? point[j] - y[j] / curvature : -Infinity;
  const next = penalty.prox(y, 1 / curvature, beta, signs), move = next.slice();
  addScaled(move, -1, point);
  const change = distance(loss, point, move, curvature);
  if (change <= tolerance && !momentum) return { ...state, change };

  const valueAt = (at: Float64Array): number => lossAt(loss, at) + penalty.value(at);
  const bend = loss.form(move) / dot(move, move), overshot = bend > curvature * (1 + 1e-9);
  const after = { ...state, curvature: overshot ? 1.5 * bend : curvature, momentum: undefined };
  const face = loss.gram && faceOf(fewEntrants(beta, next), loss.mostGroups);
  const settled = face && settle(loss, penalty, signs, face);
  let best = next, value = valueAt(next);
  if (settled) {
    const reached = valueAt(settled);
    if (reached <= value + 1e-14 * (loss.constant + value)) [best, value] = [settled, reached];
  }
  if (!(value <= state.value + 1e-14 * (loss.constant + state.value))) {
    // A safe step without momentum cannot go up, except where rounding is all that is left.
    return { ...after, change: momentum || overshot ? Math.max(change, 2 * tolerance) : 0 };
  }
  const coast = loss.gram && best === next && change > tolerance;
  return {
    ...after,
    beta: best,
    value,
    change: Math.max(change, 2 * tolerance),
    momentum: coast ? { before: beta, steps: (momentum?.steps ?? 0) + 1 } : undefined,
  };
}

/** Descends from a feasible start. Only the phase "fitting" reports its objective. */
export function descend(
  problem: Problem,
  penalty: Penalty,
  start: Float64Array,
  phase: "fitting" | "starting" = "fitting",
): Solver<Fit> {
  const { loss, tolerance, maxSteps, snapshot } = problem;
  const descent = iterate<State>({
    phase,
    tolerance,
    maxSteps,
    start: () => ({
      beta: start,
      value: lossAt(loss, start) + penalty.value(start),
      curvature: maxAbs(loss.diagonal) + 2 * loss.ridge || 1,
      objective: null,
      change: Infinity,
    }),
    step(state: State): State {
      const next = advance(problem, penalty, state);
      return { ...next, objective: phase === "fitting" ? next.value : null };
    },
    snapshot: ({ beta }) => snapshot(beta),
  });
  return mapped(descent, ({ state, ending, trace }) => ({
    beta: state.beta,
    objective: state.value,
    ending,
    trace,
  }));
}
