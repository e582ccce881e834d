/**
 * Newton steps on the loadings that are not zero, with their signs held. First-order sweeps find
 * which loadings those are quickly, but crawl from there on collinear or unscaled data. The system
 * is never formed: conjugate gradients need only products with C.
 */
import { dot } from "../../linalg/vector.ts";
import { copyOf, dotAt, solveInPlace, zeros } from "./arrays.ts";
import {
  activeFactor,
  columnSizes,
  errorSlope,
  evaluate,
  gradient,
  type Point,
  type Restricted,
} from "./objective.ts";
import { Normals, retract, subtractProduct } from "./stiefel.ts";

/** Counts operations, so that a step can end after a fixed amount of work. */
export interface Meter {
  spent: number;
}

/** The operations after which a step ends at its next chance. */
export const STEP_WORK = 1.6e7;

/** The operations in one product with k columns, and the small algebra around it. */
export function productCost({ block, m, k }: Restricted): number {
  return block.cost * (1 + k) / 2 + 12 * k * k * (m + k * k / 4);
}

/** The inverse of a rough diagonal of the Hessian, at the loadings of V that are not zero. */
export function easeOf(on: Restricted, { scores, beta }: Point, v: Float64Array): Float64Array {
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
): (d: Float64Array, out: Float64Array) => void {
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

/** A Newton direction and, if it takes a loading through zero, the way to where that first happens. */
interface Direction {
  full: Float64Array;
  short?: Float64Array;
}

/** Truncated conjugate gradients on Hd = −g, within the tangent space. It overwrites g. */
function direction(
  on: Restricted,
  point: Point,
  g: Float64Array,
  { ease, normals, multiplier }: {
    ease: Float64Array;
    normals?: Normals;
    multiplier?: Float64Array;
  },
  accuracy: number,
  meter: Meter,
): Direction {
  const { v } = point, { k, limits } = on, count = v.length, times = hessian(on, point, multiplier);
  const full = zeros(count), search = zeros(count);
  const image = zeros(count), cost = productCost(on), reach = dot(v, v) / k / 2;
  let most = Math.max(3, Math.min(3 * count + 5, STEP_WORK / cost));
  let size = 0, first = 0, short: Float64Array | undefined;
  for (let i = 0; i < most; i++) {
    if (normals && i > 0) subtractProduct(g, v, k, normals.nearest(g));
    const before = size;
    size = 0;
    for (let at = 0; at < count; at++) size += ease[at] * g[at] * g[at];
    first ||= size;
    if (!(size > accuracy * accuracy * first)) break;
    const keep = i > 0 ? size / before : 0;
    for (let at = 0; at < count; at++) search[at] = keep * search[at] - ease[at] * g[at];
    times(search, image);
    meter.spent += cost;
    const bend = dot(search, image), furthest = Math.sqrt(reach / dot(search, search));
    const inside = bend > 0 && size / bend < furthest, length = inside ? size / bend : furthest;
    if (!short) {
      let room = length, blocked = -1;
      for (let at = 0; at < count; at++) {
        const x = v[at] + full[at];
        if (limits[at] > 0 && x * (x + room * search[at]) < 0) room = -x / search[blocked = at];
      }
      if (blocked >= 0) {
        short = zeros(count);
        for (let at = 0; at < count; at++) short[at] = full[at] + room * search[at];
        short[blocked] = -v[blocked];
        // The signs are wrong, so more than a rough solve would be wasted.
        most = Math.min(most, i + 3);
      }
    }
    for (let at = 0; at < count; at++) {
      full[at] += length * search[at];
      g[at] += length * image[at];
    }
    if (!inside) break;
  }
  return { full, short };
}

/**
 * One Newton step, which may set loadings to zero and never raises the objective. Undefined where
 * the point already meets the tolerance on its own loadings, or cannot be improved.
 */
export function newtonStep(
  on: Restricted,
  point: Point,
  tolerance: number,
  meter: Meter,
): Point | undefined {
  const { m, k, limits } = on, { v } = point, count = v.length;
  const g = gradient(on, point), ease = easeOf(on, point, v), sizes = columnSizes(on, point);
  for (let at = 0; at < count; at++) g[at] += limits[at] * Math.sign(v[at]);
  const normals = on.pull ? undefined : new Normals(v, k, ease),
    multiplier = normals && copyOf(normals.nearest(g));
  if (multiplier) subtractProduct(g, v, k, multiplier);
  let error = 0;
  for (let c = 0; c < k; c++) {
    let total = 0;
    for (let at = c * m; at < (c + 1) * m; at++) if (v[at] !== 0) total += g[at] * g[at];
    error = Math.max(error, Math.sqrt(total) / sizes[c]);
  }
  if (!(error > tolerance / 2)) return undefined;
  const accuracy = Math.min(0.03, Math.max(error, 0.03 * tolerance / error));
  const { full, short } = direction(on, point, g, { ease, normals, multiplier }, accuracy, meter);

  function tried(move: Float64Array, length: number): Point | undefined {
    const next = zeros(count);
    for (let at = 0; at < count; at++) {
      const x = v[at] + length * move[at];
      next[at] = x * v[at] > 0 || limits[at] === 0 ? x : 0;
    }
    meter.spent += productCost(on) * (1 + k / 2);
    if (normals && !retract(next, k, ease)) return undefined;
    const reached = evaluate(on, next, point.beta);
    return reached.objective <= point.objective + point.noise ? reached : undefined;
  }

  let reached = tried(full, 1);
  if (short) reached ??= tried(full, 0.25) ?? tried(short, 1);
  for (let length = 0.3; !reached && length > 1e-4; length *= 0.3) {
    reached = tried(short ?? full, length);
  }
  return reached;
}
