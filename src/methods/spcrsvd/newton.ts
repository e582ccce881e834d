/**
 * Newton steps on the loadings that are not zero, with their signs held. First-order sweeps find
 * which loadings those are quickly, but crawl from there on collinear or unscaled data. The system
 * is never formed: conjugate gradients need only products with C.
 */
import { solveInPlace } from "../../linalg/cholesky.ts";
import type { LinearMap } from "../../linalg/conjugate_gradients.ts";
import { addScaled, copyOf, dot, dotAt, norm, zeros } from "../../linalg/vector.ts";
import type { Work } from "../../work.ts";
import {
  activeFactor,
  columnSizes,
  errorSlope,
  evaluate,
  gradient,
  isLower,
  type Point,
  productCost,
  type Restricted,
} from "./objective.ts";
import type { Meter } from "../../solver/rounds.ts";
import { type ExactWeights, Normals, normalsCost, retract, subtractProduct } from "./stiefel.ts";

/** The inverse of a rough diagonal of the Hessian, at the loadings of V that are not zero. */
function easeOf(on: Restricted, { scores, beta }: Point, v: Float64Array): Float64Array {
  const { m, k, block: { diagonal }, pcaWeight, limits, gram } = on, ease = zeros(m * k);
  for (let c = 0; c < k; c++) {
    let floor = 2 * on.ridge + 1e-10 * gram.yy;
    if (!on.pull) {
      floor += 2 * pcaWeight * scores[c + c * k] + on.shrink * Math.abs(beta[c]);
      for (let at = c * m; at < (c + 1) * m; at++) floor += 0.3 * limits[at] * Math.abs(v[at]);
    }
    const weight = 2 * (beta[c] * beta[c] + pcaWeight);
    for (let i = 0, at = c * m; i < m; i++, at++) {
      if (v[at] !== 0) ease[at] = 1 / (weight * diagonal[i] + floor);
    }
  }
  return ease;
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
export interface Face {
  /** The gradient of the Lagrangian. At a zero it leaves out the lasso penalty. */
  slope: Float64Array;
  /** Roughly the inverse of the Hessian: a diagonal, and for a stiff component more than that. */
  ease: Float64Array;
  exact?: ExactWeights;
  /** Absent for `spcr`, which has no constraint. */
  normals?: Normals;
  multiplier?: Float64Array;
  /** The relative size of the slope at the loadings that are not zero. */
  error: number;
  /** The operations that it took to work out. */
  cost: number;
}

/** The face at a point. The component `held`, if any, may not move on it. */
export function faceOf(
  on: Restricted,
  point: Point,
  { held, exact }: { held?: number; exact?: ExactWeights } = {},
): Face {
  const { m, k, limits } = on, { v } = point;
  const slope = gradient(on, point), ease = easeOf(on, point, v), sizes = columnSizes(on, point);
  for (let at = 0; at < v.length; at++) slope[at] += limits[at] * Math.sign(v[at]);
  if (held !== undefined) ease.fill(0, held * m, (held + 1) * m);
  const normals = on.pull ? undefined : new Normals(v, k, ease, exact);
  const multiplier = normals && copyOf(normals.nearest(slope));
  if (multiplier) subtractProduct(slope, v, k, multiplier);
  let error = 0;
  for (let c = 0; c < k; c++) {
    let total = 0;
    for (let at = c * m; at < (c + 1) * m; at++) if (ease[at] > 0) total += slope[at] * slope[at];
    error = Math.max(error, Math.sqrt(total) / sizes[c]);
  }
  return {
    slope,
    ease,
    exact,
    normals,
    multiplier,
    error,
    cost: 40 * v.length + (normals ? normalsCost(m, k) : 0),
  };
}

/** The most operations that one direction takes, unless that is under `FEWEST_PRODUCTS`. */
const DIRECTION_WORK = 1e8;
const FEWEST_PRODUCTS = 25;

/** Truncated conjugate gradients on Hd = −slope, within the tangent space. */
class Direction {
  readonly full: Float64Array;
  /** If `full` takes a loading through zero, the way to where that first happens. */
  short?: Float64Array;
  /** Whether it reached its accuracy. */
  solved = false;
  readonly #on: Restricted;
  readonly #v: Float64Array;
  readonly #face: Face;
  readonly #accuracy: number;
  readonly #times: LinearMap;
  readonly #residual: Float64Array;
  readonly #search: Float64Array;
  readonly #image: Float64Array;
  #left: number;
  #size = 0;
  #first = 0;

  constructor(on: Restricted, point: Point, face: Face, accuracy: number) {
    const count = point.v.length;
    this.#on = on;
    this.#v = point.v;
    this.#face = face;
    this.#accuracy = accuracy;
    this.#times = hessian(on, point, face.multiplier);
    this.#residual = copyOf(face.slope);
    this.full = zeros(count);
    this.#search = zeros(count);
    this.#image = zeros(count);
    this.#left = Math.min(
      3 * count + 5,
      Math.max(FEWEST_PRODUCTS, DIRECTION_WORK / productCost(on)),
    );
  }

  /** Takes one more product, unless the direction is finished, and says whether it did. */
  advance(): boolean {
    if (!(this.#left-- > 0)) return false;
    const { full } = this, v = this.#v, g = this.#residual, search = this.#search;
    const { ease, exact, normals } = this.#face, { m, k } = this.#on, image = this.#image;
    const count = v.length, before = this.#size;
    if (normals && before > 0) subtractProduct(g, v, k, normals.nearest(g));
    for (let at = 0; at < count; at++) image[at] = ease[at] * g[at];
    if (exact) {
      const from = exact.component * m;
      image.set(exact.times(g.subarray(from, from + m)), from);
    }
    const size = dot(g, image);
    this.#size = size;
    this.#first ||= size;
    this.solved = !(size > this.#accuracy * this.#accuracy * this.#first);
    if (this.solved) return false;
    const keep = before > 0 ? size / before : 0;
    for (let at = 0; at < count; at++) search[at] = keep * search[at] - image[at];
    this.#times(search, image);
    const bend = dot(search, image), furthest = Math.sqrt(dot(v, v) / k / 2 / dot(search, search));
    const inside = bend > 0 && size / bend < furthest, length = inside ? size / bend : furthest;
    if (!this.short) this.#watchSigns(length);
    addScaled(full, length, search);
    addScaled(g, length, image);
    if (!inside) this.#left = 0;
    return true;
  }

  #watchSigns(length: number): void {
    const { full } = this, v = this.#v, search = this.#search, { limits } = this.#on;
    let blocked = -1;
    for (let at = 0; at < v.length; at++) {
      const x = v[at] + full[at];
      if (limits[at] > 0 && x * (x + length * search[at]) < 0) length = -x / search[blocked = at];
    }
    if (blocked < 0) return;
    addScaled(this.short = copyOf(full), length, search);
    this.short[blocked] = -v[blocked];
    // The signs are wrong, so more than a rough solve would be wasted.
    this.#left = Math.min(this.#left, 2);
  }
}

/** The point whose loadings are `next`, which lie near another's, once they meet the constraint. */
export function* feasible(
  on: Restricted,
  near: Point,
  next: Float64Array,
  meter: Meter,
): Work<Point | undefined> {
  if (!on.pull && !(yield* retract(next, on.k, () => easeOf(on, near, next), meter))) return;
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

/**
 * One Newton step, which never raises the objective. It is `solved` unless it met a loading that
 * would change sign or ran out of products, and undefined where it finds nothing better.
 */
export function* newtonStep(
  on: Restricted,
  point: Point,
  face: Face,
  tolerance: number,
  meter: Meter,
): Work<{ point: Point; solved: boolean } | undefined> {
  const { error } = face, cost = productCost(on);
  const accuracy = Math.min(0.03, Math.max(error, 0.03 * tolerance / error));
  const direction = new Direction(on, point, face, accuracy);
  for (let i = 0; (i < 4 || !meter.exhausted) && direction.advance(); i++) {
    if (meter.charge(cost)) yield;
  }

  const { full, short } = direction;
  // Among thousands of loadings one reaches zero at once, so longer moves get their chance first.
  const moves = short
    ? [{ move: full, least: Math.max(0.005, Math.min(0.2, norm(short) / norm(full))) }]
    : [];
  moves.push({ move: short ?? full, least: 1e-4 });
  for (const { move, least } of moves) {
    for (let length = 1; length > least; length *= 0.3) {
      const reached = yield* feasible(on, point, moved(on, point.v, move, length), meter);
      if (reached && isLower(reached, point)) {
        return { point: reached, solved: !short && direction.solved };
      }
    }
  }
}
