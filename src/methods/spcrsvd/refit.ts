/**
 * An exact step for a sparse component that nearly fits the response. Its variables are then nearly
 * collinear, so a Newton step is stopped by the first loading that reaches zero.
 */
import { column, type Matrix, matrix, pickRows, transpose } from "../../linalg/matrix.ts";
import { multiply } from "../../linalg/products.ts";
import { addScaled, dot, largest, norm, rescale, support } from "../../linalg/vector.ts";
import type { Work } from "../../work.ts";
import { copyOf, gather, solveInPlace } from "./arrays.ts";
import { faceOf, feasible } from "./newton.ts";
import { activeFactor, isLower, type Point, type Restricted, soft } from "./objective.ts";
import type { Meter } from "./paced.ts";
import { Lasso } from "./pivots.ts";

/** The fewest and the most variables of a component that a refit starts with. */
const FEWEST = 16;
const MOST = 400;
/** Up to this many variables, a refit costs about as much as a Newton step. */
const CHEAP = 150;
/** The most lassos in a refit, and how far each looks ahead along the last move. */
const LASSOS = 12;
const MOMENTUM = 0.8;

/** Component c's part of the Hessian is about weight·C + floor·I, leaving out what is concave. */
function curvatureOf(on: Restricted, { scores, beta }: Point, c: number): [number, number] {
  const { k, pcaWeight, pull, ridge, shrink } = on, square = beta[c] * beta[c];
  return pull
    ? [2 * (square + pcaWeight), 2 * ridge]
    : [2 * square, 2 * pcaWeight * scores[c + c * k] + shrink * Math.abs(beta[c])];
}

/** The component most in need of a refit, if any is: held mainly by C, with `fewest` variables or more. */
export function stiffComponent(
  on: Restricted,
  point: Point,
  fewest: number = 0,
): number | undefined {
  const { m, k, limits, block: { diagonal }, gram: { n } } = on, { v } = point;
  let stiffest: number | undefined, most = 0;
  for (let c = 0; c < k && m >= Math.max(FEWEST, fewest); c++) {
    const [weight, floor] = curvatureOf(on, point, c);
    let count = 0, variance = 0, ridge = 0, lasso = 0;
    for (let i = 0, at = c * m; i < m; i++, at++) {
      if (v[at] === 0) continue;
      count++;
      variance += diagonal[i];
      ridge += floor * v[at] * v[at];
      lasso += limits[at] * Math.abs(v[at]);
    }
    if (count < Math.max(FEWEST, fewest) || Math.min(count, n) > MOST) continue;
    if (count > CHEAP && count < n / 2) continue;
    // The floor acts as a ridge. Where it rivals the lasso, more variables than rows may stay.
    if (count > n && ridge > lasso / 2) continue;
    if (weight * variance > floor * count && weight > most) [stiffest, most] = [c, weight];
  }
  return stiffest;
}

/** Takes from the Hessian what the other components can make up for, by a change in their β. */
function discountOthers(
  h: Matrix,
  { m, k }: Restricted,
  { cv, scores, beta }: Point,
  c: number,
  places: Int32Array,
): void {
  const factor = activeFactor(scores, beta.with(c, 0));
  const images = pickRows(matrix(m, k, cv), places), answers = transpose(images);
  for (let i = 0; i < places.length; i++) solveInPlace(factor, column(answers, i));
  addScaled(h.data, -2 * beta[c] * beta[c], multiply(images, answers).data);
}

/**
 * `spcrsvd` penalises x/‖x‖, not x. That is concave in ‖x‖, so this solves one lasso after another,
 * each with the penalty made linear near the last answer.
 */
function* solveAtUnitLength(lasso: Lasso, meter: Meter): Work<number> {
  const { x } = lasso, limits = copyOf(lasso.limits), tangent = copyOf(x), before = copyOf(x);
  const penalty = (): number => x.reduce((sum, value, j) => sum + limits[j] * Math.abs(value), 0);
  let weight = penalty(), changes = yield* lasso.solve(meter);
  for (let i = 1, latest = changes; i < LASSOS && (latest > 0 || i < 4); i++) {
    const length = norm(x);
    if (length === 0) break;
    lasso.tilt(weight, tangent);
    x.forEach((value, j) => tangent[j] = value + MOMENTUM * (value - before[j]));
    rescale(tangent, length / norm(tangent));
    before.set(x);
    weight = penalty() / (length * length * length);
    lasso.tilt(-weight, tangent);
    lasso.limits.set(limits);
    rescale(lasso.limits, 1 / length);
    changes += latest = yield* lasso.solve(meter);
  }
  return changes;
}

/** The point with only the `count` largest loadings left in component c. */
function* thinned(
  on: Restricted,
  point: Point,
  c: number,
  count: number,
  meter: Meter,
): Work<Point | undefined> {
  const { m, k } = on, next = copyOf(point.v), v = column(matrix(m, k, point.v), c);
  next.fill(0, c * m, (c + 1) * m);
  for (const i of largest(v, count)) next[i + c * m] = v[i];
  return yield* feasible(on, point, next, meter);
}

/**
 * Solves the lasso that component c's loadings face while the others stand still, and counts how
 * often a variable came or went. Undefined where this does not lower the objective.
 */
export function* refit(
  on: Restricted,
  start: Point,
  c: number,
  meter: Meter,
): Work<{ point: Point; changes: number } | undefined> {
  const { m, k, gram, block } = on;
  const own = (x: Float64Array): Float64Array => column(matrix(m, k, x), c);
  // A lasso keeps no more variables than there are rows, and each extra one takes a change to drop.
  const most = Math.min(MOST, 2 * gram.n), crowded = support(own(start.v)).length > most;
  const point = crowded ? yield* thinned(on, start, c, most, meter) : start;
  if (!point) return undefined;

  const v = own(point.v), limits = own(on.limits), slope = own(faceOf(on, point).slope);
  if (!on.pull) addScaled(slope, -dot(slope, v), v);
  const used = support(v);
  for (const i of used) slope[i] -= limits[i] * Math.sign(v[i]);
  const gain = slope.map((g, i) => v[i] === 0 ? soft(g, limits[i]) : 0);
  const keen = largest(gain, Math.min(gram.n, used.length) >> 1).filter((i) => gain[i] !== 0);
  const places = Int32Array.from([...used, ...keen]).sort(), size = places.length;

  const h = gram.entries(places.map((i) => block.rows[i]));
  if (meter.charge(size * size * Math.min(gram.n, gram.p) / 2)) yield;
  const [weight, floor] = curvatureOf(on, point, c);
  rescale(h.data, weight);
  for (let i = 0; i < size; i++) h.data[i + i * size] += floor + 1e-8 * h.data[i + i * size];
  if (k > 1) discountOthers(h, on, point, c, places);
  const part = (x: Float64Array): Float64Array => gather(x, m, places);
  const lasso = new Lasso(h, part(slope), part(limits), part(v));
  const changes = yield* (on.pull ? lasso.solve(meter) : solveAtUnitLength(lasso, meter));

  for (const length of [1, 0.3]) {
    const next = copyOf(point.v);
    places.forEach((i, at) => next[i + c * m] = (1 - length) * v[i] + length * lasso.x[at]);
    const reached = yield* feasible(on, point, next, meter);
    if (reached && isLower(reached, start)) return { point: reached, changes };
  }
}
