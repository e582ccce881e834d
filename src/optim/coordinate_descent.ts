/**
 * Cyclic coordinate descent with covariance updates (Friedman, Hastie and Tibshirani, 2010), for
 *
 *   ½βᵀHβ − cᵀβ + ridge·‖β‖² + Σⱼ levels[j]·min(|βⱼ|, τ),
 *
 * under sign constraints. It crawls where columns are nearly collinear, so wherever its sweeps
 * look like costing more than a Newton step on the active set, it takes one.
 */
import { log } from "../linalg/elementary.ts";
import { wasm } from "../linalg/kernels/gram.generated.ts";
import { asColumn, type Matrix } from "../linalg/matrix.ts";
import { type Scratch, scratchOf } from "../linalg/scratch.ts";
import { nonzeroCount } from "../linalg/vector.ts";
import { withRidge } from "../losses/regression_loss.ts";
import { quadraticAt, type Tangent } from "../losses/squared_error.ts";
import { type Separable, separablePenalty } from "../penalties/penalty.ts";
import { activeSetStep } from "./active_set.ts";
import { atRest, isNoHigher } from "./fista.ts";

/** The quadratic's H and its value at β = 0, with its penalties. */
export interface Coordinates extends Separable {
  h: Matrix;
  nullValue: number;
  ridge: number;
}

/** What a Newton step costs beside its factorisation, in a sweep's multiplications. */
const NEWTON_OVERHEAD = 100_000;
/** Factoring more variables than this would make one step too long. */
const MOST_FACTORED = 800;

/** Lays the problem out in the scratch memory as the kernel `cycle` wants it. */
function loaded(
  { h, levels, signs }: Coordinates,
  from: Tangent,
): Tangent & Pick<Scratch, "kernels"> {
  const m = h.rows, { kernels, f64 } = scratchOf(m * (m + 4), wasm);
  f64.set(h.data);
  const [gradient, beta] = [from.gradient, from.beta, levels, signs].map((values, i) => {
    const place = f64.subarray(m * (m + i), m * (m + i + 1));
    place.set(values);
    return place;
  });
  return { kernels, beta, gradient };
}

/** Where a Newton step on the active set leads, unless that is higher. */
function newtonStep(problem: Coordinates, from: Tangent): Tangent {
  const loss = quadraticAt(problem.h, from, problem.nullValue);
  const objective = {
    loss: withRidge(loss, problem.ridge),
    penalties: [separablePenalty(problem)],
  };
  const here = atRest(objective, asColumn(from.beta));
  const there = atRest(objective, activeSetStep(objective, here, 0).b);
  if (!isNoHigher(objective, there.objective, here.objective)) return from;
  return { beta: there.b.data, gradient: loss.gradient(there) };
}

/** Descends from `start` until no move gains `least`, or about `effort` multiplications are spent. */
export function coordinateDescent(
  problem: Coordinates,
  start: Tangent,
  least: number,
  effort: number,
): Float64Array {
  const { ridge, tau, h: { rows: m } } = problem;
  let now = loaded(problem, start);
  for (let spent = 0, sweeps = 0, before = Infinity; spent < effort;) {
    const gain = now.kernels.cycle(m, ridge, tau ?? Infinity), done = gain <= least;
    const active = nonzeroCount(now.beta);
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
      const next = newtonStep(problem, { beta: now.beta.slice(), gradient: now.gradient.slice() });
      if (done) return next.beta;
      now = loaded(problem, next);
      spent += newton;
      sweeps = 0;
    }
    if (done) break;
  }
  return now.beta.slice();
}
