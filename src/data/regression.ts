/** A regression's data on the fitted scale: X, the response, and the way back to the input's units. */
import { InputError, quote } from "../errors.ts";
import { isSparse } from "../linalg/cells.ts";
import {
  asColumn,
  column,
  columnRange,
  copy,
  type Matrix,
  matrix,
  pickRows,
} from "../linalg/matrix.ts";
import { addProduct } from "../linalg/products.ts";
import { dot, rescale, support } from "../linalg/vector.ts";
import type { Dataset } from "../table/dataset.ts";
import { forEach, type Work } from "../work.ts";
import { type DataMatrix, dataMatrixOf, hasRows, type Standardisation } from "./data_matrix.ts";
import { uncentredShare } from "./moments.ts";
import { meanAndSquares, weightingOf } from "./statistics.ts";
import { addCells } from "./storage.ts";

export interface Regression {
  x: DataMatrix;
  /** The number of observations: the sum of the rows' weights. */
  n: number;
  /** √weight · (response − offset), where there are rows. The response is never scaled. */
  y?: Float64Array;
  /** The response's mean, or 0 without `center`. */
  offset: number;
  /** Xᵀy/n and yᵀy/n. With XᵀX/n, which is S·(n − 1)/n, they give any squared error. */
  xy: Float64Array;
  yy: number;
}

/** The response's name, mean and variance, with n in the denominator. */
export function targetMoments(data: Dataset): { name: string; mean: number; variance: number } {
  if (data.covariance) return data.covariance.target!;
  const { name, values } = data.target!, weighting = data.weights && weightingOf(data.weights);
  const [mean, squares] = meanAndSquares(values, weighting);
  return { name, mean, variance: squares / (weighting?.total ?? data.rows) };
}

/** Refuses a target that leaves nothing to predict, or whose squares would overflow or vanish. */
export function checkTarget(data: Dataset): void {
  const { name, mean, variance } = targetMoments(data);
  if (
    data.target?.values.every((value, i) => value === mean || data.weights?.[i] === 0) ??
      variance === 0
  ) {
    throw new InputError(
      "constant_target",
      `The target ${
        quote(name)
      } is ${mean} in every row, so there is nothing to predict: name a column that varies`,
    );
  }
  if (variance > 1e-100 && variance + mean * mean < 1e100) return;
  throw new InputError(
    "out_of_range",
    `The target ${quote(name)} is too ${
      variance <= 1e-100 ? "small" : "large"
    } to compute with: change its units`,
  );
}

/** Standardises a dataset with a target, under its weights. */
export function* regressionOf(data: Dataset, options: Standardisation): Work<Regression> {
  const x = yield* dataMatrixOf(data, options), n = x.n!, { mean, variance } = targetMoments(data);
  const offset = options.center ? mean : 0;
  if (hasRows(x)) {
    const y = data.target!.values.map((value, i) => (value - offset) * (x.roots?.[i] ?? 1));
    const xy = (yield* x.transposeTimes(asColumn(y))).data;
    rescale(xy, 1 / n);
    return { x, n, y, offset, xy, yy: dot(y, y) / n };
  }
  const { target, means } = data.covariance!, share = uncentredShare(data, options.center);
  const xy = target!.covariances.map((covariance, j) =>
    (covariance + share * mean * (means?.[j] ?? 0)) * (n - 1) / n / x.scales[j]
  );
  return { x, n, offset, xy, yy: variance + (mean - offset) * (mean - offset) };
}

/** Coefficients on the fitted scale, restated in the input's own units. */
export function inputUnits({ x }: Regression, beta: Float64Array): Float64Array {
  return beta.map((value, j) => value / x.scales[j]);
}

/** Coefficients in the input's own units, restated on the fitted scale. */
export function fittedUnits({ x }: Regression, coefficients: Float64Array): Float64Array {
  return coefficients.map((value, j) => value * x.scales[j]);
}

/** The mean squared error of each column of coefficients, from the moments. */
export function* squaredErrors({ x, n, xy, yy }: Regression, b: Matrix): Work<number[]> {
  const s = yield* x.covariance(b.cols), errors: number[] = [];
  yield* forEach(b.cols, s.cost, (c) => {
    const beta = column(b, c), explained = dot(beta, s.times(asColumn(beta)).data) * (n - 1) / n;
    errors.push(yy - 2 * dot(beta, xy) + explained);
  });
  return errors;
}

/** offset + xᵀβ for the listed rows of the dataset, whatever their weights. β is on the fitted scale. */
export function linearPredictor(
  { columns, rows: length }: Dataset,
  { x: { means, scales }, offset }: Pick<Regression, "x" | "offset">,
  beta: Float64Array,
  rows: Int32Array,
): Float64Array {
  const out = new Float64Array(rows.length);
  // Sparse columns are summed over all rows, which costs less than looking up the listed ones.
  let sparseSum: Float64Array | undefined, level = offset;
  for (const j of support(beta)) {
    const cells = columns[j], mean = means[j], weight = beta[j] / scales[j];
    if (isSparse(cells)) {
      addCells(sparseSum ??= new Float64Array(length), weight, cells, 0);
      level -= weight * mean;
    } else for (let i = 0; i < rows.length; i++) out[i] += weight * (cells[rows[i]] - mean);
  }
  for (let i = 0; i < rows.length; i++) out[i] += level + (sparseSum ? sparseSum[rows[i]] : 0);
  return out;
}

/** The cells that are gathered for one product, which stay in the cache. */
const BLOCK = 1 << 15;

/** `linearPredictor` for each column of B. Dense cells are gathered once for all of them. */
export function* linearPredictors(
  data: Dataset,
  regression: Pick<Regression, "x" | "offset">,
  b: Matrix,
  rows: Int32Array,
): Work<Matrix> {
  const { means, scales, p } = regression.x, m = rows.length, out = matrix(m, b.cols);
  const rest = copy(b), dense: number[] = [];
  for (let j = 0; j < p && b.cols > 1; j++) {
    let used = false;
    if (isSparse(data.columns[j])) continue;
    for (let at = j; at < b.data.length; at += p) {
      used ||= b.data[at] !== 0;
      rest.data[at] = 0;
    }
    if (used) dense.push(j);
  }
  yield* forEach(b.cols, m * (1 + p - dense.length), (c) => {
    column(out, c).set(linearPredictor(data, regression, column(rest, c), rows));
  });
  const width = Math.min(dense.length, Math.max(4, Math.floor(BLOCK / m))), room = matrix(m, width);
  yield* forEach(Math.ceil(dense.length / (width || 1)), m * width * (1 + b.cols / 8), (i) => {
    const which = dense.slice(i * width, (i + 1) * width), block = room.data;
    which.forEach((j, l) => {
      const cells = data.columns[j] as Float64Array, mean = means[j], unit = 1 / scales[j];
      for (let r = 0; r < m; r++) block[r + l * m] = (cells[rows[r]] - mean) * unit;
    });
    addProduct(out, columnRange(room, 0, which.length), pickRows(b, which));
  });
  return out;
}
