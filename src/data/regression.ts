/** A regression's data on the fitted scale: X, the response, and the way back to the input's units. */
import { InputError, quote } from "../errors.ts";
import { cellAt } from "../linalg/cells.ts";
import { asColumn } from "../linalg/matrix.ts";
import { dot, rescale, support } from "../linalg/vector.ts";
import type { Dataset } from "../table/dataset.ts";
import type { Work } from "../work.ts";
import { type DataMatrix, dataMatrixOf, hasRows, type Standardisation } from "./data_matrix.ts";
import { uncentredShare } from "./moments.ts";
import { meanAndSquares, weightingOf } from "./statistics.ts";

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
  if (data.target ? data.target.values.every((value) => value === mean) : variance === 0) {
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

/** offset + xᵀβ for the listed rows of the dataset, whatever their weights. β is on the fitted scale. */
export function linearPredictor(
  { columns }: Dataset,
  { x: { means, scales }, offset }: Pick<Regression, "x" | "offset">,
  beta: Float64Array,
  rows: Int32Array,
): Float64Array {
  const out = new Float64Array(rows.length).fill(offset);
  for (const j of support(beta)) {
    const cells = columns[j], mean = means[j], weight = beta[j] / scales[j];
    for (let i = 0; i < rows.length; i++) out[i] += weight * (cellAt(cells, rows[i]) - mean);
  }
  return out;
}
