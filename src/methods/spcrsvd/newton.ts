/**
 * The objectives' second derivatives, for Newton steps on the loadings that are not zero. First-order
 * sweeps find those quickly, but crawl from there on collinear or unscaled data.
 */
import { solveInPlace } from "../../linalg/cholesky.ts";
import type { LinearMap } from "../../linalg/conjugate_gradients.ts";
import { matrix } from "../../linalg/matrix.ts";
import { dotAt, nonzeroCount, range, support, zeros } from "../../linalg/vector.ts";
import {
  faceAt,
  factoredMove,
  type System,
  trials,
  truncatedMove,
} from "../../optim/riemannian_newton.ts";
import { activeFactor } from "../../optim/small_lasso.ts";
import { normalsCost, retract } from "../../optim/stiefel.ts";
import type { Meter } from "../../solver/rounds.ts";
import type { Work } from "../../work.ts";
import {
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

/** Products with the Hessian in V, given that β follows V. */
function hessian(on: Restricted, { cv, scores, beta }: Point): LinearMap {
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
  };
}

/** Factoring the system of more loadings than this would make a step too long. */
const MOST_FACTORED = 400;

/** The loadings whose system can be factored: whole components, those that predict most first. */
function factorable({ m, k }: Restricted, { v, beta }: Point): number[] {
  let places: number[] = [];
  for (const c of range(k).sort((a, b) => Math.abs(beta[b]) - Math.abs(beta[a]))) {
    const own = support(v.subarray(c * m, (c + 1) * m)).map((i) => i + c * m);
    if (places.length + own.length > MOST_FACTORED) break;
    places = places.concat(own);
  }
  return places;
}

/** The operations that even the smallest factored move takes. */
export const SETTING_UP = 3e5;

/** The operations in a factored move of so many loadings. */
function factoringCost({ gram: { s } }: Restricted, count: number): number {
  return count * count * (count + 40 + (s.through?.x.rows ?? 0)) / 4 + SETTING_UP;
}

/** Leaving the constraint costs this many times the response's variance. */
const CONSTRAINT_WEIGHT = 100;

/** The Hessian in some loadings, and then in the relative change of each coefficient that is not zero. */
function systemOf(on: Restricted, { v, cv, scores, beta }: Point, places: number[]): System {
  const { m, k, block, gram, limits, curvature } = on, used = support(beta), count = places.length;
  const size = count + used.length, h = matrix(size, size);
  const owners = places.map((at) => Math.floor(at / m)).concat(used);
  const variables = places.map((at) => block.rows[at % m]),
    s = gram.s.block(variables, variables).data;
  // Only a component's penalties can make the Hessian indefinite, so they set its damping.
  const penalties = zeros(k), squares = zeros(k);
  for (let l = 0; l < size; l++) {
    const b = owners[l];
    for (let r = 0; r <= l; r++) {
      const a = owners[r], both = beta[a] * beta[b], j = r < count ? places[r] - a * m : 0;
      const entry = l < count
        ? gram.factor * (both + (a === b ? curvature : 0)) * s[r + l * count] +
          (r === l ? on.ridge : 0)
        : r < count
        ? both * cv[j + b * m] + (a === b ? beta[b] * errorSlope(block.xy, cv, beta, j) / 2 : 0)
        : both * scores[a + b * k];
      h.data[r + l * size] = h.data[l + r * size] = 2 * entry;
    }
    if (l >= count) continue;
    penalties[b] += limits[places[l]] * Math.abs(v[places[l]]);
    squares[b] += v[places[l]] * v[places[l]];
  }
  beta.forEach((b, c) =>
    penalties[c] += on.shrink * Math.abs(b) + on.pcaWeight * scores[c + c * k]
  );
  const units = owners.map((c, l) => penalties[c] / (l < count ? squares[c] : 1));
  return {
    places,
    h,
    units,
    cost: factoringCost(on, count) / 2,
    weight: CONSTRAINT_WEIGHT * gram.yy,
  };
}

/** The first of some loadings that, once they meet the constraint, are no worse than a point; or else the last. */
export function* lineSearch(
  on: Restricted,
  point: Point,
  tried: Iterable<Float64Array>,
  meter: Meter,
): Work<Point | undefined> {
  let reached: Point | undefined;
  for (const v of tried) {
    const feasible = on.pull ||
      (yield* retract(v, on.k, () => inverseDiagonal(on, point, v), meter));
    reached = feasible ? evaluate(on, v, point.beta) : undefined;
    if (meter.charge(productCost(on))) yield;
    if (reached && isLower(reached, point)) break;
  }
  return reached;
}

export interface Polished {
  point: Point;
  /** The operations that conjugate gradients have taken in this descent. */
  iterated: number;
}

/** The most steps in a round. None begins after so many operations, or products if that is more. */
const ROUND = { steps: 8, work: 3e8, products: 30 };

/**
 * Takes a few Newton steps, until the loadings that are not zero are within `enough` of
 * stationary. A component that nearly fits the response has variables so collinear that conjugate
 * gradients stall, so the system is factored once they have taken as long as that costs.
 */
export function* polish(
  problem: Problem,
  { point, iterated }: Polished,
  enough: number,
  meter: Meter,
): Work<Polished> {
  let on = restrict(problem, point.rows);
  const budget = Math.max(ROUND.work, ROUND.products * productCost(on));
  for (let step = 0, bar = Infinity; step < ROUND.steps; step++) {
    if (step > 0 && (meter.spent > budget || meter.exhausted)) break;
    point = narrowed(point);
    if (point.rows.length < on.m) on = restrict(problem, point.rows);
    const { v } = point,
      face = faceAt({
        v,
        limits: on.limits,
        orthonormal: !on.pull,
        gradient: gradient(on, point),
        sizes: columnSizes(on, point),
        inverse: inverseDiagonal(on, point, v),
      });
    if (meter.charge(40 * v.length + normalsCost(on.m, on.k))) yield;
    if (!(face.error > enough / 2)) break;
    const before = meter.spent, due = iterated >= SETTING_UP && face.error < bar;
    const places: number[] = due ? factorable(on, point) : [];
    const factored: boolean = places.length > 0 && iterated >= factoringCost(on, places.length);
    const accuracy = Math.min(0.03, Math.max(face.error, 0.03 * enough / face.error));
    if (factored && meter.charge(factoringCost(on, places.length) / 2)) yield;
    const move = factored
      ? yield* factoredMove(face, systemOf(on, point, places), meter)
      : yield* truncatedMove(face, hessian(on, point), productCost(on), accuracy, meter);
    const next = yield* lineSearch(on, point, trials(face, move), meter);
    const kept = next && isLower(next, point);
    // A factor takes turns with conjugate gradients, unless it covers every loading and gains fast.
    bar = !factored ? Infinity : places.length < nonzeroCount(v) ? 0 : 0.9 * face.error;
    if (!factored) iterated += meter.spent - before;
    if (kept) point = next;
    else if (!factored) break;
  }
  return { point, iterated };
}
