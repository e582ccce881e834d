/**
 * Alternating minimisation of the low-rank likelihood (de Leeuw, 1994): a damped Newton step for
 * every column, then one for every row. The scores V stay orthonormal.
 */
import { symmetricEigen } from "../linalg/eigen.ts";
import { column, copy, type Matrix, matrix, mix, transpose } from "../linalg/matrix.ts";
import { polar } from "../linalg/orthogonal.ts";
import { cross, multiply } from "../linalg/products.ts";
import { range, rescale, subtract, sum } from "../linalg/vector.ts";
import { activeColumns, loadingPart, type Model, type Point } from "../losses/low_rank.ts";
import { handling, type Round } from "../solver/rounds.ts";
import { gather, newtonStep, penalisedTerms, scatter } from "./batched_newton.ts";
import { joined, overColumns, overRows, stacked } from "./factor_passes.ts";

/** The sum of the losses of all columns but those listed, which ascend. */
function sumOutside(losses: Float64Array, columns: Int32Array): number {
  let total = 0;
  for (let j = 0, l = 0; j < losses.length; j++) columns[l] === j ? l++ : total += losses[j];
  return total;
}

/** Subtracts each column's mean in place, and returns the means. */
function centre(a: Matrix): number[] {
  return range(a.cols).map((c) => {
    const x = column(a, c), mean = sum(x) / a.rows;
    subtract(x, mean);
    return mean;
  });
}

/** The nearest matrix that V may be. It alters Y. */
export function nearestScores({ center }: Pick<Model, "center">, y: Matrix): Matrix {
  if (center) centre(y);
  return polar(y);
}

/** The same Θ with scores that V may be. It alters the point's V, and mixes the columns of S. */
export function normalised(model: Model, point: Point): Point {
  const k = point.v.cols, means = model.center ? centre(point.v) : new Float64Array(k);
  const v = polar(point.v), r = cross(point.v, v);
  const old = point.coefficients, coefficients = new Float64Array(old.length);
  let { loss } = point;
  for (let at = 0; at < old.length; at += k + 1) {
    let shift = 0;
    for (let a = 0; a < k; a++) {
      if (old[at + a] === 0) continue;
      shift += means[a] * old[at + a];
      for (let c = 0; c < k; c++) coefficients[at + c] += old[at + a] * r.data[a + c * k];
    }
    coefficients[at + k] = old[at + k] + shift;
    loss -= model.ridge * v.rows * shift * shift;
  }
  return { v, coefficients, free: point.free, loss };
}

/** The loss and, at order 1, its gradient in the coefficients of `columns`, which cover the active. */
export function* termsAt(
  model: Model,
  point: Point,
  order: 0 | 1,
  columns: Int32Array = activeColumns(model, point),
): Round<{ loss: number; gradient: Float64Array }> {
  const blocks = yield* overColumns(model, point, columns, order, (units) => {
    const { loss, gradient } = penalisedTerms(units, order);
    return { loss: sum(loss), gradient };
  });
  const loss = sum(blocks.map(({ loss }) => loss)) + sumOutside(model.baseline.losses, columns);
  return { loss, gradient: joined(blocks.map(({ gradient }) => gradient)) };
}

/** The point with its loss worked out. */
export function* evaluated(model: Model, point: Point): Round<Point> {
  return { ...point, loss: (yield* termsAt(model, point, 0)).loss };
}

/** A point, with the penalised loss of each of its columns. */
export interface Known {
  point: Point;
  losses: Float64Array;
}

/** A step for some columns, while the others keep the losses given. It tells the loss `before`. */
export function* columnStep(
  model: Model,
  point: Point,
  columns: Int32Array = activeColumns(model, point),
  others: Float64Array = model.baseline.losses,
): Round<Known & { before: number }> {
  const blocks = yield* overColumns(model, point, columns, 2, (units) => {
    const { x, before, after } = newtonStep(units);
    return { x, before: sum(before), after };
  });
  const coefficients = point.coefficients.slice(), losses = others.slice();
  let from = 0, before = 0;
  for (const block of blocks) {
    const ids = columns.subarray(from, from += block.after.length);
    scatter(coefficients, ids, block.x);
    scatter(losses, ids, block.after);
    before += block.before;
  }
  before += sumOutside(others, columns);
  return { point: { ...point, coefficients, loss: sum(losses) }, before, losses };
}

/**
 * Where only whole rows of S are zero, any V can be made orthonormal afterwards at no cost. The loss
 * after a Newton step is an estimate, unless it is to be `exact`.
 */
export function* rowStep(model: Model, point: Point, exact: boolean = false): Round<Point> {
  const columns = activeColumns(model, point);
  const blocks = yield* overRows(model, point, columns, 2, (units) => {
    const { x, after } = newtonStep(exact ? { ...units, reach: undefined } : units);
    return { x, loss: sum(after) };
  });
  const loss = sum(blocks.map(({ loss }) => loss)) + sumOutside(model.baseline.losses, columns);
  const v = stacked(blocks.map(({ x }) => x), point.v.cols);
  yield* handling(v.data.length);
  return normalised(model, { ...point, v, loss });
}

/**
 * B, a typical row's Hessian, and the multipliers Λ that keep V orthonormal to first order if every
 * row has that Hessian: with A = VᵀG, they solve B(A + Λ) + (Aᵀ + Λ)B = 0.
 */
function multipliers(a: Matrix, typical: Matrix): { metric: Matrix; lambda: Matrix } {
  const { values, vectors } = symmetricEigen(typical), k = a.rows, back = transpose(vectors);
  const b = values.map((value) => values[0] > 0 ? Math.max(value / values[0], 1e-5) : 1);
  const turned = cross(vectors, multiply(a, vectors)).data;
  const lambda = matrix(k, k), metric = matrix(k, k);
  for (let i = 0; i < k; i++) {
    metric.data[i + i * k] = b[i];
    for (let j = 0; j < k; j++) {
      lambda.data[i + j * k] = -(b[i] * turned[i + j * k] + b[j] * turned[j + i * k]) /
        (b[i] + b[j]);
    }
  }
  const restored = (m: Matrix): Matrix => multiply(vectors, multiply(m, back));
  return { metric: restored(metric), lambda: restored(lambda) };
}

/**
 * Where single entries of S are zero, its columns must not mix, so V itself has to stay orthonormal.
 * The rows step on the Lagrangian, and a Procrustes rotation in their own metric restores V.
 */
export function* orthonormalRowStep(model: Model, point: Point): Round<Point> {
  const columns = activeColumns(model, point), { v } = point, { rows: n, cols: k } = v;
  const { loss, gradient } = yield* termsAt(model, point, 1, columns);
  const s = loadingPart(gather(point.coefficients, k + 1, columns), k), weighted = copy(s);
  const drift = new Float64Array(k);
  columns.forEach((j, l) => {
    for (let c = 0, at = l; c < k; c++, at += s.rows) {
      weighted.data[at] *= model.baseline.weights[j] + 2 * model.ridge;
      drift[c] += gradient[k + l * (k + 1)] * s.data[at];
    }
  });
  rescale(drift, model.center ? 1 / n : 0);
  const { metric, lambda } = multipliers(cross(loadingPart(gradient, k), s), cross(s, weighted));
  const blocks = yield* overRows(model, point, columns, 2, (units) => {
    const tilt = multiply(lambda, matrix(k, units.ids.length, units.x)).data;
    for (let at = 0; at < tilt.length; at++) tilt[at] -= drift[at % k];
    return newtonStep({ ...units, tilt }).x;
  });
  const target = stacked(blocks, k);
  for (let length = 1; length > 1e-4; length /= 3) {
    const moved = multiply(mix(1 - length, v, length, target), metric);
    yield* handling(moved.data.length);
    const next = yield* evaluated(model, { ...point, v: nearestScores(model, moved) });
    if (next.loss <= loss) return next;
  }
  return { ...point, loss };
}
