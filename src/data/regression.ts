/** A regression's data on the fitted scale: X, the response, and the way back to the input's units. */
import { InputError, quote } from "../errors.ts";
import { isSparse } from "../linalg/cells.ts";
import { asColumn, column, copy, type Matrix, scaleRows } from "../linalg/matrix.ts";
import { streamedTimes } from "../linalg/streamed.ts";
import { addScaled, dot, range, rescale, sum, support } from "../linalg/vector.ts";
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
    const y = new Float64Array(x.rows);
    addCells(y, 1, data.target!.values, offset);
    scaleRows(asColumn(y), x.roots);
    // A wide regression will take many such products, so its table is made resident now.
    const { data: xy } = x.wide
      ? (yield* x.products()).transposeTimes(asColumn(y))
      : yield* x.transposeTimes(asColumn(y));
    rescale(xy, 1 / n);
    return { x, n, y, offset, xy, yy: dot(y, y) / n };
  }
  const { target, means } = data.covariance!, share = uncentredShare(data, options.center);
  const xy = target!.covariances.map((covariance, j) =>
    (covariance + share * mean * (means?.[j] ?? 0)) * (n - 1) / n / x.scales[j]
  );
  return { x, n, offset, xy, yy: variance + (mean - offset) * (mean - offset) };
}

/** A table of rows less its constant columns, and where the others stood. */
export function withoutConstants(
  data: Dataset,
  { x }: Regression,
): { varying: Dataset; columns: Int32Array } {
  const kept = data.covariance ? range(x.p) : support(x.variances), columns = new Int32Array(kept);
  if (kept.length === x.p) return { varying: data, columns };
  const pick = <T>(items: T[]): T[] => kept.map((j) => items[j]);
  const picked = { names: pick(data.names), columns: pick(data.columns) };
  return { varying: { ...data, ...picked, gaps: data.gaps && pick(data.gaps) }, columns };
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

/** `linearPredictor` for each column of B. Dense cells are gathered once for all of them. */
export function* linearPredictors(
  data: Dataset,
  regression: Pick<Regression, "x" | "offset">,
  b: Matrix,
  rows: Int32Array,
): Work<Matrix> {
  if (b.cols === 1) return asColumn(linearPredictor(data, regression, b.data, rows));
  const { means, scales, p } = regression.x, m = rows.length;
  const isDense = Float64Array.from(data.columns, (cells) => Number(!isSparse(cells)));
  const out = yield* streamedTimes(m, (block, j, from) => {
    const cells = data.columns[j] as Float64Array, mean = means[j], unit = 1 / scales[j];
    for (let i = 0; i < block.length; i++) block[i] = (cells[rows[from + i]] - mean) * unit;
  }, scaleRows(copy(b), isDense));
  const rest = scaleRows(copy(b), isDense.map((flag) => 1 - flag));
  yield* forEach(b.cols, m * (1 + p - sum(isDense)), (c) => {
    addScaled(column(out, c), 1, linearPredictor(data, regression, column(rest, c), rows));
  });
  return out;
}
