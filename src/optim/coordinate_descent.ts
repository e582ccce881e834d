/**
 * Cyclic coordinate descent with covariance updates (Friedman, Hastie and Tibshirani, 2010), for
 *
 *   ½βᵀHβ − cᵀβ + ridge·‖β‖² + Σⱼ levels[j]·min(|βⱼ|, τ),
 *
 * under sign constraints. It crawls where columns are nearly collinear, so wherever its sweeps
 * look like costing more than a Newton step on the active set, it takes one.
 */
import { log } from "../linalg/elementary.ts";
import { asColumn, type Matrix } from "../linalg/matrix.ts";
import { type Scratch, scratchOf } from "../linalg/scratch.ts";
import { nonzeroCount } from "../linalg/vector.ts";
import { imaged, withRidge } from "../losses/regression_loss.ts";
import type { SquaredError } from "../losses/squared_error.ts";
import { softThreshold } from "../penalties/grouping.ts";
import { type Separable, separablePenalty } from "../penalties/penalty.ts";
import { activeSetStep } from "./active_set.ts";
import { atRest, isNoHigher } from "./fista.ts";
import type { Imaged } from "../losses/loss.ts";

/** The quadratic, both as H and as a loss, with its penalties. */
export interface Coordinates extends Separable {
  h: Matrix;
  loss: SquaredError;
  ridge: number;
}

/** What a Newton step costs beside its factorisation, in a sweep's multiplications. */
const NEWTON_OVERHEAD = 100_000;
/** Factoring more variables than this would make one step too long. */
const MOST_FACTORED = 800;
/** The moves that are applied to the gradient together. */
const BLOCK = 4;

/**
 * Moves each coordinate to its best. Gives the most that the objective fell by in one move. The
 * scratch memory holds H, then the gradient, then room for a block's moves.
 */
function sweep(problem: Coordinates, { kernels, f64 }: Scratch, beta: Float64Array): number {
  const { ridge, levels, signs } = problem, tau = problem.tau ?? Infinity, m = beta.length;
  const gradient = m * m, moves = gradient + m, ld = 8 * m;
  let most = 0;
  for (let from = 0; from < m; from += BLOCK) {
    const to = Math.min(m, from + BLOCK);
    for (let j = from; j < to; j++) {
      const own = f64[j + j * m], curvature = own + 2 * ridge, was = beta[j];
      let slope = f64[gradient + j];
      for (let l = from; l < j; l++) slope += f64[moves + l - from] * f64[j + l * m];
      // From τ on the penalty is flat, and that constant bounds it everywhere.
      const free = softThreshold(own * was - slope, Math.abs(was) < tau ? levels[j] : 0);
      const open = curvature > 0 && (signs[j] === 0 || signs[j] === Math.sign(free));
      const move = f64[moves + j - from] = (beta[j] = open ? free / curvature : 0) - was;
      most = Math.max(most, curvature * move * move);
    }
    const list = 8 * (moves + BLOCK);
    kernels.combine(from * ld, ld, to - from, 8 * moves, 0, 1, ld, 8 * gradient, 0, list);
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
  const { h, loss, ridge } = problem, m = start.length, scratch = scratchOf(m * m + m + 2 * BLOCK);
  const objective = { loss: withRidge(loss, ridge), penalties: [separablePenalty(problem)] };
  let beta: Float64Array = start.slice();
  const load = (at: Imaged): void => {
    scratch.f64.set(h.data);
    scratch.f64.set(loss.gradient(at), m * m);
  };
  load(imaged(loss, beta));
  for (let spent = 0, sweeps = 0, before = Infinity; spent < effort;) {
    const gain = sweep(problem, scratch, beta), done = gain <= least, active = nonzeroCount(beta);
    const each = m * (active + 40), newton = active * active * (active / 3 + 40) + NEWTON_OVERHEAD;
    // At the present rate, so many more sweeps would be needed.
    const left = ++sweeps < 3
      ? 0
      : gain < before
      ? log(gain / least) / log(before / gain)
      : Infinity;
    // Small moves may yet add up to a long way, so a Newton step that is cheap has the last word.
    const due = newton <= (done ? 4 * NEWTON_OVERHEAD : each * Math.max(sweeps, left));
    spent += each;
    before = gain;
    if (due && active > 0 && active <= MOST_FACTORED) {
      const here = atRest(objective, asColumn(beta));
      const there = atRest(objective, activeSetStep(objective, here, 0).b);
      const better = isNoHigher(objective, there.objective, here.objective) ? there : here;
      load(better);
      beta = better.b.data;
      spent += newton;
      sweeps = 0;
    }
    if (done) break;
  }
  return beta;
}
