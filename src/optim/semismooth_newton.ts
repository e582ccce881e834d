/**
 * Minimises ½‖z − x‖² + λ·P(x) + ½α·xᵀΩx, for a sparsity penalty P and a roughness Ω, by an augmented
 * Lagrangian with semismooth Newton steps (Li, Sun and Toh, 2018), each of which is one banded solve.
 * Proximal gradient steps would number in proportion to α. The problem is strictly convex even for
 * SCAD, whose concavity is less than 1.
 */
import { Random } from "../linalg/random.ts";
import { addScaled, distance, dot, maxAbs, norm, zeros } from "../linalg/vector.ts";
import type { Roughness } from "../penalties/roughness.ts";
import {
  addSlopes,
  type Envelope,
  type Response,
  slopeChanges,
  snapped,
  type Threshold,
} from "../penalties/thresholds.ts";
import type { Meter, Round } from "../solver/rounds.ts";
import { SmoothingSystem } from "./smoothing_system.ts";

/** λ and α. */
export interface Penalties {
  sparsity: number;
  smoothness: number;
}

/** The answer of a solve, which is also the warm start of the next. */
export interface Solve {
  x: Float64Array;
  /** The multipliers of the penalty's terms, if it had any. */
  w?: Float64Array;
  /**
   * Where the work ran out first: what it takes to go on. `newtons` counts the Newton steps since w
   * last changed, and `slack` is how roughly they may finish. It must shrink with every change of w,
   * or w can cycle.
   */
  unfinished?: Pick<Envelope, "rho" | "foreseen"> & {
    x: Float64Array;
    newtons: number;
    slack: number;
  };
}

export interface Effort {
  /** The relative error at which to stop. */
  tolerance: number;
  /** An earlier solve, and about how far (relatively) its answer is from this one's. */
  from?: Solve;
  moved: number;
}

/** A fit that resumes in a solve repeats it from its start, so one call does at most this much. */
const MOST_WORK = 2e8;
/** The factor by which ρ grows with each change of the multipliers. */
const GROWTH = 16;
/** The first multipliers are rough anyway, so their Newton steps may stop this much sooner. */
const FIRST_SLACK = 4;

type Room = Response & Record<"sx" | "sd" | "descent" | "d" | "trial", Float64Array>;

export class SemismoothNewton {
  readonly roughness: Roughness;
  readonly threshold: Threshold;
  readonly system: SmoothingSystem;
  /** Room to work in. Nothing is read from it that the same call did not write. */
  readonly #room: Room;

  constructor(roughness: Roughness, threshold: Threshold) {
    this.roughness = roughness;
    this.threshold = threshold;
    this.system = new SmoothingSystem(roughness, threshold);
    const { size } = roughness, terms = size + (threshold.links?.from.length ?? 0);
    this.#room = {
      slopes: new Float64Array(terms),
      curvatures: new Float64Array(terms),
      held: new Uint8Array(terms),
      bends: new Float64Array(threshold.groups ? size : 0),
      sx: new Float64Array(size),
      sd: new Float64Array(size),
      descent: new Float64Array(size),
      d: new Float64Array(size),
      trial: new Float64Array(size),
    };
  }

  /** √(xᵀSx). */
  length(x: Float64Array, smoothness: number): number {
    this.system.smooth(smoothness, x, this.#room.sx);
    return Math.sqrt(dot(x, this.#room.sx));
  }

  /** tr S⁻¹, within about 1%: the degrees of freedom of a solve with no sparsity. */
  *trace(smoothness: number, meter: Meter): Round<number> {
    const { size, band } = this.roughness;
    if (smoothness === 0) return size;
    if (this.system.canFactor) {
      // It is the derivative of log det(S + tI) at t = 0.
      const above = this.system.logDeterminant(smoothness, 0.05);
      if (meter.charge(4 * band.cost)) yield;
      return (above - this.system.logDeterminant(smoothness, -0.05)) / 0.1;
    }
    // With this many points, one vector of random signs estimates it well (Hutchinson, 1989).
    const random = new Random(1), effort = { tolerance: 0.01, moved: 1 };
    const signs = new Float64Array(size).map(() => random.uniform() < 0.5 ? -1 : 1);
    return dot(signs, (yield* this.solve(signs, { sparsity: 0, smoothness }, effort, meter)).x);
  }

  /** The work in progress that a solve begins with. */
  #begin({ from, moved }: Effort, w: Float64Array): NonNullable<Solve["unfinished"]> {
    // A large ρ is exact at once if the zeros stay as they were, and slow if many change.
    let rho = GROWTH;
    while (from && rho * Math.min(1, moved * moved) < 300 && rho < 1e20) rho *= GROWTH;
    const x = from?.x ?? new Float64Array(this.roughness.size);
    return from?.unfinished ?? { x, rho, foreseen: w, newtons: 0, slack: FIRST_SLACK };
  }

  *solve(z: Float64Array, penalties: Penalties, effort: Effort, meter: Meter): Round<Solve> {
    const { sparsity: lambda, smoothness: alpha } = penalties;
    const { threshold, system } = this, room = this.#room, { sx, sd, descent, d, slopes } = room;
    const fused = threshold.links !== undefined && lambda > 0;
    const condition = 1 + alpha * this.roughness.bound;
    // Without a penalty the problem is linear, and one solve is as exact as rounding lets it be.
    if (lambda === 0 && !threshold.nonNegative && effort.tolerance >= 1e-15 * condition) {
      const smoothed = system.smoothed(alpha, z);
      if (smoothed && meter.charge(smoothed.work)) yield;
      if (smoothed) return { x: smoothed.x };
    }
    if (alpha === 0 && !fused) return this.#thresholded(z, lambda);

    const floor = 1e-4 * norm(z);
    const precision = Math.max(effort.tolerance, 1e-12, 1e-17 * condition);
    // Ties with a large ρ cost digits in a factorisation, and products in conjugate gradients.
    const most = !fused
      ? 1e8 * condition
      : system.canFactor
      ? Math.min(1e5 * condition, Math.max(1e11, condition))
      : 16 * condition;
    // With nothing nearer, the multipliers start as those of the answer without smoothing.
    const w = effort.from?.w?.slice() ??
      (fused ? new Float64Array(slopes.length) : this.#thresholded(z, lambda).w!);
    const begun = this.#begin(effort, w), x = begun.x.slice();
    let { rho, foreseen, newtons, slack } = begun;
    const at = { lambda, rho: rho = Math.min(rho, most), w, foreseen: foreseen = foreseen.slice() };
    system.smooth(alpha, x, sx);
    threshold.respond(x, at, room);
    this.#descent(z);
    for (let work = 0; work < MOST_WORK;) {
      const newton = system.solve(alpha, room, descent, d), decrement = dot(descent, d);
      system.smooth(alpha, d, sd);
      slopeChanges(threshold, room, d, foreseen);
      addScaled(foreseen, 1, slopes);
      // Whole steps settle many kinks at once, but can cycle. Searched ones cannot.
      const searched = ++newtons > 12 && (newtons > 40 || newtons % 2 === 1);
      const { length, tries } = searched ? this.#search(x, z, at, decrement) : WHOLE_STEP;
      addScaled(x, length, d);
      addScaled(sx, length, sd);
      threshold.respond(x, at, room);
      // An entry costs a load and a store beside its multiplication.
      const spent = 2 * (newton.work + (3 + tries) * system.productWork) + 4000;
      work += spent;
      if (meter.charge(spent)) yield;

      // The gradient bounds the error, but has a floor of rounding that the last move does not.
      this.#descent(z);
      const { gradient, shift, size } = lengthsOf(room, at, x);
      const error = newton.reached ? Math.min(gradient, Math.sqrt(Math.abs(decrement))) : gradient;
      const allowed = precision * Math.max(floor, size);
      if (!(error + shift * Math.sqrt(condition) / rho > allowed)) {
        // Smoothing magnifies what a snap does to the optimality condition.
        const resolution = lambda > 0 ? Math.min(allowed, 1e-7 * maxAbs(x) / condition) : 0;
        return { x: snapped(threshold, x, at, room, resolution), w: slopes.slice() };
      }
      if (error > Math.max(allowed / 2, slack * shift / Math.sqrt(rho))) continue;
      w.set(slopes);
      at.rho = rho = Math.min(most, GROWTH * rho);
      newtons = 0;
      slack /= 2;
      threshold.respond(x, at, room);
      this.#descent(z);
    }
    return {
      x: snapped(threshold, x, at, room, 0),
      w,
      unfinished: { x, rho, foreseen, newtons, slack },
    };
  }

  /** Without smoothing or fusion, the answer is the proximal map. */
  #thresholded(z: Float64Array, lambda: number): Solve {
    const room = this.#room, w = new Float64Array(room.slopes.length);
    const at = { lambda, rho: 1, w, foreseen: w };
    this.threshold.respond(z, at, room);
    const x = snapped(this.threshold, z, at, room, 0);
    w.set(room.slopes);
    return { x, w };
  }

  /** Sets `descent` to minus the gradient. */
  #descent(z: Float64Array): void {
    const { sx, slopes, descent } = this.#room;
    descent.set(z);
    addScaled(descent, -1, sx);
    addSlopes(descent, -1, this.threshold, slopes);
  }

  /** A length up to 1 that ends near the least value along d, by false position and bisection. */
  #search(x: Float64Array, z: Float64Array, at: Envelope, decrement: number): typeof WHOLE_STEP {
    const room = this.#room, { sx, sd, d, trial } = room, size = x.length;
    let low = 0, high = 1, below = -decrement, above = 0, length = 1;
    for (let tries = 1;; tries++) {
      for (let j = 0; j < size; j++) trial[j] = x[j] + length * d[j];
      this.threshold.respond(trial, at, room);
      for (let j = 0; j < size; j++) trial[j] = sx[j] + length * sd[j] - z[j];
      addSlopes(trial, 1, this.threshold, room.slopes);
      const slope = dot(trial, d), flat = !(Math.abs(slope) > 0.1 * decrement && decrement > 0);
      if (flat || (tries === 1 && slope < 0) || tries === 30) return { length, tries };
      if (slope > 0) [high, above] = [length, slope];
      else [low, below] = [length, slope];
      length = low + (high - low) * (tries % 3 === 1 ? below / (below - above) : 0.5);
    }
  }
}

const WHOLE_STEP = { length: 1, tries: 0 };

/**
 * The lengths of the gradient, with held entries discounted, of the change in the multipliers, and
 * of x. One pass takes them all, since each sum would otherwise wait on its own additions.
 */
function lengthsOf(
  room: Room,
  { w, rho }: Envelope,
  x: Float64Array,
): Record<"gradient" | "shift" | "size", number> {
  const sums = zeros(4), links = distance(room.slopes.subarray(x.length), w.subarray(x.length));
  addSquares(sums, room, w, x);
  return {
    gradient: Math.sqrt(sums[0] + sums[1] / (1 + rho)),
    shift: Math.sqrt(sums[2] + links * links),
    size: Math.sqrt(sums[3]),
  };
}

// V8 compiles a long loop during its first run, and would leave that code at any line after it.
function addSquares(
  sums: Float64Array,
  { descent, held, slopes }: Room,
  w: Float64Array,
  x: Float64Array,
): void {
  for (let j = 0; j < x.length; j++) {
    const square = descent[j] * descent[j], shift = slopes[j] - w[j];
    sums[0] += square * (1 - held[j]);
    sums[1] += square * held[j];
    sums[2] += shift * shift;
    sums[3] += x[j] * x[j];
  }
}
