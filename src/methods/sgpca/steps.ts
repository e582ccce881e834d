/** The default iteration's two halves: a Newton step for every column, then one for every row. */
import { symmetricEigen } from "../../linalg/eigen.ts";
import { copy, type Matrix, matrix, mix, transpose } from "../../linalg/matrix.ts";
import { cross, multiply } from "../../linalg/products.ts";
import { rescale, sum } from "../../linalg/vector.ts";
import {
  gather,
  newtonStep,
  penalisedTerms,
  scatter,
  type Stepped,
} from "../../optim/batched_newton.ts";
import { joined, loadingPart, overColumns, overRows, stacked } from "../../optim/factor_passes.ts";
import { handling, type Round } from "../../solver/rounds.ts";
import { activeColumns, lossOutside, type Model, type Point } from "./model.ts";
import { nearestScores, normalised } from "./scores.ts";

/** The point with its loss worked out. */
export function* evaluated(model: Model, point: Point): Round<Point> {
  const columns = activeColumns(model, point);
  const losses = yield* overColumns(model, point, columns, 0, (units) => {
    return sum(penalisedTerms(units, 0).loss);
  });
  return { ...point, loss: sum(losses) + lossOutside(model, columns) };
}

/** The loss, and its gradient in the coefficients of the columns given, which cover the active. */
export function* columnGradient(
  model: Model,
  point: Point,
  columns: Int32Array,
): Round<{ loss: number; gradient: Float64Array }> {
  const blocks = yield* overColumns(model, point, columns, 1, (units) => {
    const { loss, gradient } = penalisedTerms(units, 1);
    return { loss: sum(loss), gradient };
  });
  return {
    loss: sum(blocks.map(({ loss }) => loss)) + lossOutside(model, columns),
    gradient: joined(blocks.map(({ gradient }) => gradient)),
  };
}

/** Writes what the blocks of a pass found for `columns` into arrays that cover all columns. */
export function record(
  blocks: Omit<Stepped, "before">[],
  columns: Int32Array,
  coefficients: Float64Array,
  losses: Float64Array,
): void {
  let from = 0;
  for (const { x, after } of blocks) {
    const ids = columns.subarray(from, from += after.length);
    scatter(coefficients, ids, x);
    scatter(losses, ids, after);
  }
}

export interface ColumnStep {
  /** Its loss counts the other columns at their baseline. */
  point: Point;
  /** The loss before the step. */
  before: number;
  /** The penalised loss of every column after it. */
  losses: Float64Array;
}

export function* columnStep(
  model: Model,
  point: Point,
  columns: Int32Array = activeColumns(model, point),
): Round<ColumnStep> {
  const blocks = yield* overColumns(model, point, columns, 2, (units) => {
    const { x, before, after } = newtonStep(units);
    return { x, before: sum(before), after };
  });
  const coefficients = point.coefficients.slice(), losses = model.baseline.losses.slice();
  record(blocks, columns, coefficients, losses);
  const before = sum(blocks.map(({ before }) => before)) + lossOutside(model, columns);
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
  const loss = sum(blocks.map(({ loss }) => loss)) + lossOutside(model, columns);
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
  const { loss, gradient } = yield* columnGradient(model, point, columns);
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
