/**
 * A Newton move by a Cholesky factor, for a component that nearly fits the response. Its variables are
 * then so collinear that conjugate gradients stall, but few enough for their system to be formed.
 *
 * The unknowns are the moves d of the listed loadings, and the relative change e of each coefficient
 * that is not zero. For the component that predicts most they are e and u = d + e·v instead: the
 * predictions are linear in u, so the model of the squared error is exact however far the move goes.
 */
import { definiteCholesky, solveCholesky } from "../../linalg/cholesky.ts";
import { column, type Matrix, matrix } from "../../linalg/matrix.ts";
import { addScaled, dot, range, support, zeros } from "../../linalg/vector.ts";
import { follow } from "../../optim/active_set.ts";
import type { Barrier } from "../../penalties/faces.ts";
import type { Meter } from "../../solver/rounds.ts";
import type { Work } from "../../work.ts";
import { errorSlope, type Point, type Restricted } from "./objective.ts";
import { pair } from "../../optim/stiefel.ts";

/** Factoring the system of more loadings than this would make a step too long. */
const MOST_FACTORED = 400;

/** The loadings whose system can be factored: whole components, those that predict most first. */
export function factorable({ m, k }: Restricted, { v, beta }: Point): number[] {
  let places: number[] = [];
  for (const c of range(k).sort((a, b) => Math.abs(beta[b]) - Math.abs(beta[a]))) {
    const own = support(v.subarray(c * m, (c + 1) * m)).map((i) => i + c * m);
    if (places.length + own.length > MOST_FACTORED) break;
    places = places.concat(own);
  }
  return places;
}

/** The operations in a move of so many loadings. */
export function factoringCost({ gram: { s } }: Restricted, count: number): number {
  return count * count * (count + 40 + (s.through?.x.rows ?? 0)) / 4;
}

/** Minus the gradient of the Lagrangian in V, and the multiplier of VᵀV = I if there is one. */
interface Slope {
  downhill: Float64Array;
  multiplier?: Float64Array;
}

/** Leaving the constraint costs this many times the response's variance. */
const CONSTRAINT_WEIGHT = 100;

/** The Lagrangian's Hessian in d, and then in the e of the `used` components. */
function hessianOf(
  { m, k, block, gram: { n, s, yy }, curvature, ridge }: Restricted,
  { v, cv, scores, beta }: Point,
  { downhill, multiplier }: Slope,
  places: number[],
  used: number[],
): Matrix {
  const count = places.length, size = count + used.length, h = matrix(size, size), { data } = h;
  const rowOf = Int32Array.from(places, (at) => at % m);
  const columnOf = Int32Array.from(places, (at) => at / m), weight = CONSTRAINT_WEIGHT * yy;
  const variables = places.map((at) => block.rows[at % m]), share = 2 * Math.max(1, n - 1) / n;
  const covariances = s.block(variables, variables).data;
  for (let l = 0; l < count; l++) {
    const j = rowOf[l], b = columnOf[l];
    for (let r = 0; r <= l; r++) {
      const i = rowOf[r], a = columnOf[r];
      let entry = share * (beta[a] * beta[b] + (a === b ? curvature : 0)) *
        covariances[r + l * count];
      if (r === l) entry += 2 * ridge;
      if (multiplier) {
        if (i === j) entry -= multiplier[pair(a, b)];
        if (a !== b) entry += weight * v[i + b * m] * v[j + a * m];
        else for (let c = 0; c < k * m; c += m) entry += weight * v[i + c] * v[j + c];
      }
      data[r + l * size] = data[l + r * size] = entry;
    }
    for (let e = 0; e < used.length; e++) {
      const c = used[e], own = c === b ? beta[c] * errorSlope(block.xy, cv, beta, j) : 0;
      const turn = c === b && b === columnOf[0] ? downhill[places[l]] : 0;
      data[l + (count + e) * size] =
        data[count + e + l * size] =
          2 * beta[b] * beta[c] * cv[j + c * m] + own + turn;
    }
  }
  used.forEach((a, e) =>
    used.forEach((b, f) =>
      data[count + e + (count + f) * size] = 2 * beta[a] * beta[b] * scores[a + b * k]
    )
  );
  return h;
}

/** Puts u − e·v in place of d, where e is the unknown at `at` and v lists the first few. */
function substitute(h: Matrix, downhill: Float64Array, at: number, v: Float64Array): void {
  const own = column(h, at), size = h.rows;
  v.forEach((value, l) => addScaled(own, -value, column(h, l)));
  own[at] -= dot(v, own);
  for (let l = 0; l < size; l++) h.data[at + l * size] = own[l];
  downhill[at] = -dot(v, downhill);
}

/** The multiples of each component's penalties that are added to the diagonal, until it has a factor. */
const DAMPINGS = [1e-9, 0.3, 1.01, 4, 30, 1e3];
/** One move leaves at least this share of the leading coefficient. */
const LEAST_KEPT = 0.25;

/** The move of V. Loadings and coefficients that reach zero on the way stay there, and the rest go on. */
export function* factoredMove(
  on: Restricted,
  point: Point,
  slope: Slope,
  places: number[],
  meter: Meter,
): Work<Float64Array> {
  const { m, k, limits, pcaWeight, shrink } = on,
    { v, beta, scores } = point,
    count = places.length;
  const cost = factoringCost(on, count) / 2, used = support(beta), move = zeros(v.length);
  if (meter.charge(cost)) yield;
  const h = hessianOf(on, point, slope, places, used), size = h.rows;
  const values = new Float64Array(size).fill(1), downhill = new Float64Array(size);
  places.forEach((at, l) => (values[l] = v[at], downhill[l] = slope.downhill[at]));
  const componentOf = places.map((at) => Math.floor(at / m)), leading = componentOf[0];
  const own = used.includes(leading) ? componentOf.lastIndexOf(leading) + 1 : 0;
  const scale = count + used.indexOf(leading);
  if (own > 0) substitute(h, downhill, scale, values.subarray(0, own));

  const penalties = beta.map((b, c) => shrink * Math.abs(b) + pcaWeight * scores[c + c * k]);
  const squares = zeros(k), diagonal = values.map((_, l) => h.data[l + l * size]);
  places.forEach((at, l) => {
    penalties[componentOf[l]] += limits[at] * Math.abs(v[at]);
    squares[componentOf[l]] += v[at] * v[at];
  });
  const units = [
    ...componentOf.map((c) => penalties[c] / squares[c]),
    ...used.map((c) => penalties[c]),
  ];
  for (const damping of DAMPINGS) {
    if (meter.charge(cost)) yield;
    units.forEach((unit, l) => h.data[l + l * size] = diagonal[l] + damping * unit);
    const factor = definiteCholesky(h);
    if (!factor) continue;
    const barriers = range(size)
      .filter((l) => l < count ? limits[places[l]] > 0 : shrink > 0 && used[l - count] !== leading)
      .map((l): Barrier => values[l] > 0 ? [-1, l] : [l, -1]);
    follow(factor, values, solveCholesky(factor, downhill), barriers);
    const growth = Math.max(LEAST_KEPT, values[scale]);
    places.forEach((at, l) => move[at] = values[l] / (l < own ? growth : 1) - v[at]);
    break;
  }
  return move;
}
