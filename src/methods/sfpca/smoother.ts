/**
 * The paper's equation 6: minimise ½‖z − x‖² + λ·P(x) + ½α·xᵀΩx. It is strictly convex even for
 * SCAD, whose concavity is less than 1.
 *
 * Proximal gradient steps would number in proportion to α. This is instead an augmented Lagrangian
 * with semismooth Newton steps (Li, Sun and Toh, 2018), each of which is one banded solve.
 */
import { addScaled, dot, maxAbs, norm } from "../../linalg/vector.ts";
import type { Roughness } from "../../penalties/roughness.ts";
import {
  addSlopes,
  type Envelope,
  type Response,
  slopeChanges,
  snapped,
  type Threshold,
} from "../../penalties/thresholds.ts";
import { NewtonSystem, STEP_WORK } from "./newton_system.ts";

/** λ and α. */
export interface Penalties {
  sparsity: number;
  smoothness: number;
}

/** One solve, under way or done. It is also the warm start of the next. */
export interface Solve {
  x: Float64Array;
  /** The multipliers of the penalty's terms. */
  w: Float64Array;
  /**
   * Absent once it is done. `newtons` counts the Newton steps since w last changed, and `slack` is
   * how roughly they may finish. It must shrink with every change of w, or w can cycle.
   */
  going?: { rho: number; foreseen: Float64Array; newtons: number; slack: number };
}

export class Smoother {
  readonly roughness: Roughness;
  readonly threshold: Threshold;
  readonly system: NewtonSystem;
  /** Room to work in. Nothing is read from it that the same call did not write. */
  readonly #room: Response & Record<"sx" | "sd" | "descent" | "d" | "trial", Float64Array>;

  constructor(roughness: Roughness, threshold: Threshold) {
    this.roughness = roughness;
    this.threshold = threshold;
    this.system = new NewtonSystem(roughness, threshold);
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

  /** A solve from zero, or from an earlier one whose answer is about `moved` (relatively) away. */
  begin(earlier?: Solve, moved: number = 1): Solve {
    const { sx, slopes } = this.#room;
    const { x, w } = earlier ??
      { x: new Float64Array(sx.length), w: new Float64Array(slopes.length) };
    // A stiff envelope is exact at once if the zeros stay as they were, and slow if many change.
    let rho = 16;
    while (earlier && rho * moved * moved < 300 && rho < 1e20) rho *= 16;
    return { x, w, going: { rho, foreseen: w, newtons: 0, slack: 1 } };
  }

  /** Takes a solve a step's work nearer to a relative error of `tolerance`. */
  advance(solve: Solve, z: Float64Array, penalties: Penalties, tolerance: number): Solve {
    const { sparsity: lambda, smoothness: alpha } = penalties;
    const { threshold, system } = this, room = this.#room, { sx, sd, descent, d, slopes } = room;
    const fused = threshold.links !== undefined && lambda > 0;
    if (alpha === 0 && !fused) return this.#thresholded(z, lambda);

    const stiffness = 1 + alpha * this.roughness.bound, floor = 1e-4 * norm(z);
    const precision = Math.max(tolerance, 1e-12, 1e-17 * stiffness);
    // Stiff ties cost digits in a factorisation, and products in conjugate gradients.
    const most = !fused
      ? 1e8 * stiffness
      : system.canFactor
      ? Math.min(1e5 * stiffness, Math.max(1e11, stiffness))
      : 16 * stiffness;
    let { rho, foreseen, newtons, slack } = solve.going!;
    const x = solve.x.slice(), w = solve.w.slice();
    const at = { lambda, rho: rho = Math.min(rho, most), w, foreseen: foreseen = foreseen.slice() };
    system.smooth(alpha, x, sx);
    threshold.respond(x, at, room);
    this.#descent(z, rho);
    for (let work = 0; work < STEP_WORK;) {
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
      work += newton.work + (3 + tries) * system.productWork + 2000;

      // The gradient bounds the error, but has a floor of rounding that the last move does not.
      const gradient = this.#descent(z, rho), shift = distance(slopes, w);
      const error = newton.reached ? Math.min(gradient, Math.sqrt(Math.abs(decrement))) : gradient;
      const allowed = precision * Math.max(floor, norm(x));
      if (!(error + shift * Math.sqrt(stiffness) / rho > allowed)) {
        // Smoothing magnifies what a snap does to the optimality condition.
        const resolution = lambda > 0 ? Math.min(allowed, 1e-7 * maxAbs(x) / stiffness) : 0;
        return { x: snapped(threshold, x, at, room, resolution), w: slopes.slice() };
      }
      if (error > Math.max(allowed / 2, slack * shift / Math.sqrt(rho))) continue;
      w.set(slopes);
      at.rho = rho = Math.min(most, 16 * rho);
      newtons = 0;
      slack /= 2;
      threshold.respond(x, at, room);
      this.#descent(z, rho);
    }
    return { x, w, going: { rho, foreseen, newtons, slack } };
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

  /** Sets `descent` to minus the gradient, and returns its size, with held entries discounted. */
  #descent(z: Float64Array, rho: number): number {
    const { sx, slopes, held, descent } = this.#room;
    for (let j = 0; j < z.length; j++) descent[j] = z[j] - sx[j];
    addSlopes(descent, -1, this.threshold, slopes);
    return discountedNorm(descent, held, 1 / (1 + rho));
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

function discountedNorm(x: Float64Array, held: Uint8Array, discount: number): number {
  let free = 0, discounted = 0;
  for (let j = 0; j < x.length; j++) {
    const square = x[j] * x[j];
    free += square * (1 - held[j]);
    discounted += square * held[j];
  }
  return Math.sqrt(free + discount * discounted);
}

export function distance(x: Float64Array, y: Float64Array): number {
  let squares = 0;
  for (let i = 0; i < x.length; i++) squares += (x[i] - y[i]) * (x[i] - y[i]);
  return Math.sqrt(squares);
}
