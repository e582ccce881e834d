/**
 * A stiff component is a sparse one that nearly fits the response. Its variables are then nearly
 * collinear, which defeats a diagonal scaling, but few enough for their Hessian to be factored.
 */
import { factorColumn, solveInPlace } from "../../linalg/cholesky.ts";
import { column, type Matrix, matrix, pickRows, transpose } from "../../linalg/matrix.ts";
import { multiply } from "../../linalg/products.ts";
import { addScaled, rescale, support } from "../../linalg/vector.ts";
import type { Work } from "../../work.ts";
import { gather, scatter } from "./rows.ts";
import { activeFactor, type Point, type Restricted } from "./objective.ts";
import type { Meter } from "../../solver/rounds.ts";
import type { ExactWeights } from "./stiefel.ts";

/** The fewest and the most variables of a component whose Hessian is factored. */
const FEWEST = 16;
export const MOST_FACTORED = 400;
/** Up to this many variables, that costs about as much as a Newton step. */
const CHEAP = 150;

/** Component c's part of the Hessian is about weight·C + floor·I, leaving out what is concave. */
function curvatureOf(on: Restricted, { scores, beta }: Point, c: number): [number, number] {
  const { k, pcaWeight, pull, ridge, shrink } = on, square = beta[c] * beta[c];
  return pull
    ? [2 * (square + pcaWeight), 2 * ridge]
    : [2 * square, 2 * pcaWeight * scores[c + c * k] + shrink * Math.abs(beta[c])];
}

/** The component that is stiffest, if any is stiff: held mainly by C, with `fewest` variables or more. */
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
    if (count < Math.max(FEWEST, fewest) || Math.min(count, n) > MOST_FACTORED) continue;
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

/** The convex part of component c's Hessian, at some of the places in the block. */
export function* hessianOf(
  on: Restricted,
  point: Point,
  c: number,
  places: Int32Array,
  meter: Meter,
): Work<Matrix> {
  const { gram, block } = on, size = places.length, [weight, floor] = curvatureOf(on, point, c);
  // Charged both before and after, a large block is formed in a step of its own.
  const cost = size * size * Math.min(gram.n, gram.p) / 4;
  if (meter.charge(cost)) yield;
  const h = gram.entries(places.map((i) => block.rows[i]));
  if (meter.charge(cost)) yield;
  rescale(h.data, weight);
  if (on.k > 1) discountOthers(h, on, point, c, places);
  for (let i = 0; i < size; i++) {
    h.data[i + i * size] += floor + 1e-8 * weight * block.diagonal[places[i]];
  }
  return h;
}

/** The inverse of that Hessian at the component's loadings, unless there are too many. */
export function* inverseOf(
  on: Restricted,
  point: Point,
  c: number,
  meter: Meter,
): Work<ExactWeights | undefined> {
  const { m, k } = on, places = Int32Array.from(support(column(matrix(m, k, point.v), c)));
  if (places.length > MOST_FACTORED) return undefined;
  const factor = yield* hessianOf(on, point, c, places, meter);
  for (let j = 0; j < places.length; j++) {
    factorColumn(factor, j);
    if (meter.charge(j * j / 2)) yield;
  }
  return {
    component: c,
    times: (x) => scatter(solveInPlace(factor.data, gather(x, m, places).slice()), m, places),
  };
}
