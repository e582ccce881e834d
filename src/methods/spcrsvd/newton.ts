/**
 * Newton's method on the active set: the loadings that are not zero, with their signs held. First-order
 * sweeps find those quickly, but crawl from there on collinear or unscaled data. The Newton system is
 * solved by truncated conjugate gradients (Steihaug, 1983), or factored where those make no headway.
 */
import { solveInPlace } from "../../linalg/cholesky.ts";
import { ConjugateGradients, type LinearMap } from "../../linalg/conjugate_gradients.ts";
import { addScaled, copyOf, dot, dotAt, nonzeroCount, norm, zeros } from "../../linalg/vector.ts";
import type { Meter } from "../../solver/rounds.ts";
import type { Work } from "../../work.ts";
import { factorable, factoredMove, factoringCost } from "./factored.ts";
import {
  activeFactor,
  columnSizes,
  errorSlope,
  evaluate,
  gradient,
  isLower,
  narrowed,
  type Point,
  type Problem,
  productCost,
  restrict,
  type Restricted,
} from "./objective.ts";
import { Normals, normalsCost, retract, subtractProduct } from "../../optim/stiefel.ts";

/** The inverse of a rough diagonal of the Hessian, at the loadings of V that are not zero. */
function inverseDiagonal(on: Restricted, { scores, beta }: Point, v: Float64Array): Float64Array {
  const { m, k, block: { diagonal }, pcaWeight, limits, gram } = on, inverse = zeros(m * k);
  for (let c = 0; c < k; c++) {
    let floor = 2 * on.ridge + 1e-10 * gram.yy;
    if (!on.pull) {
      floor += 2 * pcaWeight * scores[c + c * k] + on.shrink * Math.abs(beta[c]);
      for (let at = c * m; at < (c + 1) * m; at++) floor += 0.3 * limits[at] * Math.abs(v[at]);
    }
    const weight = 2 * (beta[c] * beta[c] + pcaWeight);
    for (let i = 0, at = c * m; i < m; i++, at++) {
      if (v[at] !== 0) inverse[at] = 1 / (weight * diagonal[i] + floor);
    }
  }
  return inverse;
}

/** Products with the Hessian of the Lagrangian in V, given that β follows V. */
function hessian(
  on: Restricted,
  { cv, scores, beta }: Point,
  multiplier: Float64Array | undefined,
): LinearMap {
  const { m, k, block, curvature, ridge } = on, factor = activeFactor(scores, beta);
  const slope = zeros(m), image = zeros(m), push = zeros(k);
  for (let i = 0; i < m; i++) slope[i] = errorSlope(block.xy, cv, beta, i);
  return (d, out) => {
    block.times(d, out);
    for (let c = 0; c < k; c++) {
      let total = dotAt(d, c * m, slope, 0, m) / 2;
      for (let a = 0; a < k; a++) {
        if (beta[a] !== 0) total += beta[a] * dotAt(cv, c * m, d, a * m, m);
      }
      push[c] = -total;
    }
    const e = solveInPlace(factor, push);
    for (let i = 0; i < m; i++) {
      let total = 0;
      for (let c = 0; c < k; c++) total += out[i + c * m] * beta[c] + cv[i + c * m] * e[c];
      image[i] = total;
    }
    for (let c = 0; c < k; c++) {
      const b = 2 * beta[c], change = e[c];
      for (let i = 0, at = c * m; i < m; i++, at++) {
        out[at] = b * image[i] + change * slope[i] + 2 * (curvature * out[at] + ridge * d[at]);
      }
    }
    if (multiplier) subtractProduct(out, d, k, multiplier);
  };
}

/** The smooth problem around a point, while its zeros and signs are held. */
interface ActiveSet {
  /** Minus the gradient of the Lagrangian. */
  downhill: Float64Array;
  inverse: Float64Array;
  /** Absent for `spcr`, which has no constraint. */
  normals?: Normals;
  multiplier?: Float64Array;
  /** The gradient's relative size at the loadings that are not zero. */
  error: number;
}

function activeSetOf(on: Restricted, point: Point): ActiveSet {
  const { m, k, limits } = on, { v } = point, slope = gradient(on, point);
  const inverse = inverseDiagonal(on, point, v), sizes = columnSizes(on, point);
  for (let at = 0; at < v.length; at++) slope[at] += limits[at] * Math.sign(v[at]);
  const normals = on.pull ? undefined : new Normals(v, k, inverse);
  const multiplier = normals && copyOf(normals.nearest(slope));
  if (multiplier) subtractProduct(slope, v, k, multiplier);
  let error = 0;
  for (let c = 0; c < k; c++) {
    let total = 0;
    for (let at = c * m; at < (c + 1) * m; at++) {
      slope[at] = v[at] === 0 ? 0 : -slope[at];
      total += slope[at] * slope[at];
    }
    error = Math.max(error, Math.sqrt(total) / sizes[c]);
  }
  return { downhill: slope, inverse, normals, multiplier, error };
}

/** A Newton move, and if it takes a loading through zero, the way to where that first happens. */
interface Move {
  full: Float64Array;
  short?: Float64Array;
}

/** The way to the first zero that x + length·direction, added to V, passes. */
function firstZero(
  { limits }: Restricted,
  v: Float64Array,
  { x, direction }: ConjugateGradients,
  length: number,
): Float64Array | undefined {
  let blocked = -1;
  for (let at = 0; at < v.length; at++) {
    const from = v[at] + x[at];
    if (limits[at] > 0 && from * (from + length * direction[at]) < 0) {
      length = -from / direction[blocked = at];
    }
  }
  if (blocked < 0) return undefined;
  const short = copyOf(x);
  addScaled(short, length, direction);
  short[blocked] = -v[blocked];
  return short;
}

/** The most operations that conjugate gradients take for one move, unless that is under `products`. */
const MOVE = { work: 1e8, products: 25 };

/** The move by conjugate gradients within the tangent space. */
function* iterativeMove(
  on: Restricted,
  point: Point,
  { downhill, inverse, normals, multiplier }: ActiveSet,
  accuracy: number,
  meter: Meter,
): Work<Move> {
  const { v } = point, cost = productCost(on), radius = Math.sqrt(dot(v, v) / on.k / 2);
  const solve = new ConjugateGradients(hessian(on, point, multiplier), (residual, out) => {
    if (normals) subtractProduct(residual, v, on.k, normals.nearest(residual));
    for (let at = 0; at < v.length; at++) out[at] = inverse[at] * residual[at];
  }, downhill);
  let most = Math.min(3 * v.length + 5, Math.max(MOVE.products, MOVE.work / cost)), short;
  for (let i = 0; i < most && !solve.reached(accuracy) && (i < 4 || !meter.exhausted); i++) {
    const best = solve.aim(), length = Math.min(best, radius / norm(solve.direction));
    // Once the signs are wrong, more than a rough solve would be wasted.
    if (!short && (short = firstZero(on, v, solve, length))) most = Math.min(most, i + 3);
    solve.move(length);
    if (meter.charge(cost)) yield;
    if (length < best) break;
  }
  return { full: solve.x, short };
}

/** The point whose loadings are `next`, which lie near another's, once they meet the constraint. */
export function* feasible(
  on: Restricted,
  near: Point,
  next: Float64Array,
  meter: Meter,
): Work<Point | undefined> {
  if (!on.pull && !(yield* retract(next, on.k, () => inverseDiagonal(on, near, next), meter))) {
    return;
  }
  const reached = evaluate(on, next, near.beta);
  if (meter.charge(productCost(on))) yield;
  return reached;
}

/** V after part of a move. A penalised loading stops at zero. */
function moved(
  { limits }: Restricted,
  v: Float64Array,
  move: Float64Array,
  length: number,
): Float64Array {
  const next = zeros(v.length);
  for (let at = 0; at < v.length; at++) {
    const x = v[at] + length * move[at];
    next[at] = x * v[at] > 0 || limits[at] === 0 ? x : 0;
  }
  return next;
}

/** The first point along a move that is no worse. */
function* lineSearch(
  on: Restricted,
  point: Point,
  { full, short }: Move,
  meter: Meter,
): Work<Point | undefined> {
  // Among thousands of loadings one reaches zero at once, so longer moves get their chance first.
  const moves = short
    ? [{ move: full, least: Math.max(0.005, Math.min(0.2, norm(short) / norm(full))) }]
    : [];
  moves.push({ move: short ?? full, least: 1e-4 });
  for (const { move, least } of moves) {
    for (let length = 1; length > least; length *= 0.3) {
      const reached = yield* feasible(on, point, moved(on, point.v, move, length), meter);
      if (reached && isLower(reached, point)) return reached;
    }
  }
}

export interface Polished {
  point: Point;
  /** The operations that conjugate gradients have taken in this descent. */
  iterated: number;
}

/** A round begins no new step after this many operations, or this many products if that is more. */
const ROUND = { work: 3e8, products: 30 };

/**
 * Takes up to `most` Newton steps, until the loadings that are not zero are within `enough` of
 * stationary. It factors the system once conjugate gradients have taken as long as that costs.
 */
export function* polish(
  problem: Problem,
  { point, iterated }: Polished,
  enough: number,
  most: number,
  meter: Meter,
): Work<Polished> {
  const budget = Math.max(ROUND.work, ROUND.products * productCost(restrict(problem, point.rows)));
  for (let step = 0, othersWait = false; step < most; step++) {
    if (step > 0 && (meter.spent > budget || meter.exhausted)) break;
    point = narrowed(point);
    const on = restrict(problem, point.rows), active = activeSetOf(on, point), { error } = active;
    if (meter.charge(40 * point.v.length + normalsCost(on.m, on.k))) yield;
    if (!(error > enough / 2)) break;
    const places: number[] = iterated > 0 && !othersWait ? factorable(on, point) : [],
      before = meter.spent;
    const factored: boolean = places.length > 0 &&
      iterated >= factoringCost(on, places.length);
    const accuracy = Math.min(0.03, Math.max(error, 0.03 * enough / error));
    const move: Move = factored
      ? { full: yield* factoredMove(on, point, active, places, meter) }
      : yield* iterativeMove(on, point, active, accuracy, meter);
    const next = yield* lineSearch(on, point, move, meter);
    // Components that are too large to factor take turns with those that are not.
    othersWait = factored && (!next || places.length < nonzeroCount(point.v));
    if (!factored) iterated += meter.spent - before;
    if (!next && !factored) break;
    point = next ?? point;
  }
  return { point, iterated };
}
