/**
 * Cyclic coordinate descent with covariance updates (Friedman, Hastie and Tibshirani, 2010), for
 *
 *   ½βᵀHβ − cᵀβ + ridge·‖β‖² + Σⱼ levels[j]·min(|βⱼ|, τ),
 *
 * under sign constraints. It crawls where columns are nearly collinear, so whenever its sweeps have
 * cost as much as a Newton step on the active set would, it takes one.
 */
import { asColumn, type Matrix } from "../linalg/matrix.ts";
import { addScaled, nonzeroCount } from "../linalg/vector.ts";
import { imaged, withRidge } from "../losses/regression_loss.ts";
import type { SquaredError } from "../losses/squared_error.ts";
import { softThreshold } from "../penalties/grouping.ts";
import { type Separable, separablePenalty } from "../penalties/penalty.ts";
import { activeSetStep } from "./active_set.ts";
import { atRest, isNoHigher } from "./fista.ts";

/** The quadratic, both as H and as a loss, with its penalties. */
export interface Coordinates extends Separable {
  h: Matrix;
  loss: SquaredError;
  ridge: number;
}

/** What a Newton step costs beside its factorisation, in multiplications. */
const NEWTON_OVERHEAD = 30_000;
/** Factoring more variables than this would make one step too long. */
const MOST_FACTORED = 600;

/** Moves each coordinate to its best. Gives the most that the objective fell by in one move. */
function sweep(problem: Coordinates, beta: Float64Array, gradient: Float64Array): number {
  const { h: { rows: m, data }, ridge, levels, signs } = problem, tau = problem.tau ?? Infinity;
  let most = 0;
  for (let j = 0; j < m; j++) {
    const own = data[j + j * m], curvature = own + 2 * ridge, was = beta[j];
    if (!(curvature > 0)) continue;
    // From τ on the penalty is flat, and that constant bounds it everywhere.
    const free = softThreshold(own * was - gradient[j], Math.abs(was) < tau ? levels[j] : 0);
    const next = signs[j] === 0 || signs[j] === Math.sign(free) ? free / curvature : 0;
    const move = next - was;
    if (move === 0) continue;
    beta[j] = next;
    for (let i = 0, at = j * m; i < m; i++, at++) gradient[i] += move * data[at];
    most = Math.max(most, curvature * move * move);
  }
  return most / 2;
}

/** Descends from `start` until no move gains `least`, or about `effort` multiplications are spent. */
export function coordinateDescent(
  problem: Coordinates,
  start: Float64Array,
  least: number,
  effort: number,
): Float64Array {
  const { loss, ridge } = problem, m = start.length;
  const objective = { loss: withRidge(loss, ridge), penalties: [separablePenalty(problem)] };
  let beta: Float64Array = start.slice(), gradient = loss.gradient(imaged(loss, beta));
  for (let spent = 0, swept = 0; spent < effort;) {
    const done = sweep(problem, beta, gradient) <= least, active = nonzeroCount(beta);
    const newton = active * active * (active / 6 + 10) + NEWTON_OVERHEAD;
    swept += m * (active + 10);
    spent += m * (active + 10);
    // Small moves may yet add up to a long way, so a Newton step that is cheap has the last word.
    const due = newton <= (done ? Math.max(swept, 10 * NEWTON_OVERHEAD) : swept);
    if (due && active > 0 && active <= MOST_FACTORED) {
      const here = atRest(objective, asColumn(beta));
      const there = atRest(objective, activeSetStep(objective, here, 0).b);
      if (isNoHigher(objective, there.objective, here.objective)) {
        beta = there.b.data;
        gradient = there.image.data;
        addScaled(gradient, -1, loss.linear);
      }
      spent += newton;
      swept = 0;
    }
    if (done) break;
  }
  return beta;
}
