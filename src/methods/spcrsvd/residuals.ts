/** How far a point is from stationary over all p variables, and which of them to work on next. */
import { gather, scatter } from "../../data/submatrix.ts";
import { largest, zeros } from "../../linalg/vector.ts";
import { removeNormal } from "../../optim/stiefel.ts";
import { softThreshold } from "../../penalties/grouping.ts";
import type { Meter } from "../../solver/rounds.ts";
import type { Work } from "../../work.ts";
import {
  columnSizes,
  errorSlope,
  evaluate,
  FEW,
  gradient,
  narrowed,
  type Point,
  type Problem,
  restrict,
  type Scheme,
  type Seed,
} from "./objective.ts";

export interface Examined {
  best: Point;
  change: number;
  /** The same point on the variables in play. */
  seed: Seed;
  /** Whether any loading is pushed away from zero. */
  entering: boolean;
  pull?: Float64Array;
  /**
   * For `spcrsvd`, those of a sweep from the point. The primal one is how far the sparse copy leaves
   * the others, and the dual one is the force behind that move, against its natural size.
   */
  residuals?: { primal: number; dual: number };
}

/** The force on a loading x with this slope, in a proximal step of this stiffness. */
function forceOn(x: number, slope: number, limit: number, stiffness: number): number {
  if (x === 0) return softThreshold(slope, limit);
  const side = Math.sign(softThreshold(stiffness * x - slope, limit));
  return side === 0 ? stiffness * x : slope + side * limit;
}

/** A round lets in as many variables as are in use, and at least this many. */
const ENTRANTS = 10;

/**
 * The squared relative forces on each component, and the variables to work on: those with a loading,
 * and the ones among the rest that are pushed hardest. `g` is the gradient on the point's rows.
 */
function forces(
  { gram: { p, whole: { xy }, varying }, k, limits, pcaWeight, pull }: Problem,
  { rows, v, beta }: Point,
  { cv, g, sizes, stiffness }: Record<"cv" | "g" | "sizes" | "stiffness", Float64Array>,
): { squares: Float64Array; rows: Int32Array; entering: boolean } {
  const squares = zeros(k), m = rows.length;
  const used: number[] = [], pushed: number[] = [], gains: number[] = [];
  let entering = false;
  for (let j = 0, i = 0; j < p; j++) {
    const listed = i < m && rows[i] === j, slope = errorSlope(xy, cv, beta, j);
    let gain = 0, inUse = false;
    for (let c = 0, at = j; c < k; c++, at += p) {
      const x = listed ? v[i + c * m] : 0;
      // A row of zeros has no part in the constraint or in the ridge.
      const own = listed
        ? g[i + c * m]
        : slope * beta[c] + 2 * (pull ? pcaWeight * cv[at] - pull[at] : -pcaWeight * cv[at]);
      const force = forceOn(x, own, limits[at], stiffness[c]) / sizes[c];
      squares[c] += force * force;
      gain += force * force;
      inUse ||= x !== 0;
      entering ||= x === 0 && force !== 0;
    }
    if (inUse) used.push(j);
    else if (gain > 0) gains[pushed.push(j) - 1] = gain;
    if (listed) i++;
  }
  if (varying.length <= FEW && varying.length >= k) return { squares, entering, rows: varying };
  for (const i of largest(new Float64Array(gains), Math.max(ENTRANTS, used.length))) {
    used.push(pushed[i]);
  }
  return { squares, entering, rows: new Int32Array(used.length > 0 ? used : [0]).sort() };
}

export function* examine(
  given: Problem,
  scheme: Scheme,
  reached: Point,
  meter: Meter,
): Work<Examined> {
  const { k, gram: { p, whole } } = given, point = narrowed(reached);
  const v = point.rows.length < p ? scatter(point.v, p, point.rows) : point.v;
  const { cv, pull } = yield* scheme.products(given, v, meter);
  const problem = pull ? { ...given, pull } : given, on = restrict(problem, point.rows);
  const best = pull ? evaluate(on, point.v, point.beta, point.cv) : point, { beta } = best;
  const g = gradient(on, best), sizes = columnSizes(on, best), rho = zeros(k), stiffness = zeros(k);
  const multiplier = pull ? zeros(k * k) : yield* removeNormal(best.v, on.limits, g, sizes, meter);
  for (let c = 0; c < k; c++) {
    // Below about twice the multiplier, the orthonormal copy flips over and the iteration cycles.
    rho[c] = Math.max(2 * sizes[c], 3 * multiplier[c * (c + 3) / 2]);
    stiffness[c] = scheme.stiffness(rho[c], beta, c, whole);
  }
  const { squares, rows, entering } = forces(problem, best, { cv, g, sizes, stiffness });
  if (meter.charge(10 * p * k)) yield;
  let primal = 0, dual = 0;
  for (let c = 0; c < k; c++) {
    dual = Math.max(dual, Math.sqrt(squares[c]));
    primal = Math.max(primal, Math.sqrt(squares[c]) * sizes[c] / stiffness[c]);
  }
  const seed = { rows, v: gather(v, p, rows), cv: gather(cv, p, rows), beta, multiplier, rho };
  const residuals = pull ? undefined : { primal, dual };
  return { best, change: Math.max(primal, dual), seed, entering, pull, residuals };
}
