/**
 * X, the data as every method sees it: √weight · (cell − mean)/scale. It is never built. Centring,
 * scaling and row weights are applied to the thin side of each product, so a dense table is not
 * copied and a sparse one stays sparse. A fold or a resample is the same cells under other weights.
 */
import { InputError, quote, quoteAll, type Warning } from "../errors.ts";
import { gathered } from "../linalg/cells.ts";
import type { Matrix } from "../linalg/matrix.ts";
import { maxAbs, nthSmallest, sum, support } from "../linalg/vector.ts";
import type { Dataset } from "../table/dataset.ts";
import type { Work } from "../work.ts";
import type { Covariance } from "./covariance.ts";
import { momentMatrix } from "./moments.ts";
import { rowMatrix } from "./rows.ts";

export interface Standardisation {
  center: boolean;
  scale: boolean;
}

/** A symmetric matrix, as its product with a block of vectors. */
export interface Operator {
  size: number;
  /** The multiplications in a product with one vector. */
  cost: number;
  times(block: Matrix): Matrix;
  /** X, where it is applied through one, as factor · XᵀX. */
  through?: { x: Multiplier; factor: number };
}

/** What is known of the variables, whether they came as rows or as moments alone. */
export interface DataMatrix {
  /** The number of observations, which is the sum of the rows' weights, where it is known. */
  n: number | undefined;
  p: number;
  /** What is subtracted from each variable: zeros without `center`. */
  means: Float64Array;
  /** What each variable is then divided by: ones without `scale`, and for a constant one. */
  scales: Float64Array;
  /** The diagonal of S = XᵀX/(n − 1), and its sum. */
  variances: Float64Array;
  trace: number;
  /** The most that the rank of X can be. */
  mostRank: number;
  /**
   * S, for a fit that expects to multiply it by about `vectors` vectors in all: the Gram matrix
   * where that repays forming it, and otherwise products with X. Left out, they are very many.
   */
  covariance(vectors?: number): Work<Covariance>;
}

/** Products with X that take no time to set up, for use inside steps. */
export interface Multiplier {
  rows: number;
  cols: number;
  /** The multiplications in a product with one dense vector. */
  cost: number;
  /** XB. Zero rows of B cost nothing. */
  times(b: Matrix): Matrix;
  transposeTimes(y: Matrix): Matrix;
}

/** The same, and with its single columns. */
export interface Products extends Multiplier {
  /** out += weight · column j. */
  addColumn(out: Float64Array, weight: number, j: number): void;
  /** The product of y and column j. */
  dotColumn(y: Float64Array, j: number): number;
}

/** A `DataMatrix` whose rows are at hand. */
export interface RowMatrix extends DataMatrix {
  n: number;
  /** How many rows X has. Those of weight 0 are there, as zeros. */
  rows: number;
  /** The square roots of the rows' weights, unless they are all 1. */
  roots?: Float64Array;
  /** Whether the rows are the smaller side of X. */
  wide: boolean;
  products(): Work<Products>;
  /** The same in single precision, for a table so large that this halves their time. */
  rough?(): Work<Products>;
  /** XXᵀ/(n − 1), which has the eigenvalues of S. It is formed or not as `covariance` is. */
  rowCovariance(vectors?: number): Work<Operator>;
  /** XB and XᵀY in turns, for products that are needed once. */
  times(b: Matrix): Work<Matrix>;
  transposeTimes(y: Matrix): Work<Matrix>;
  /** XB without the weights, so that held-out rows have their scores too. */
  scores(b: Matrix): Work<Matrix>;
}

export function hasRows(x: DataMatrix): x is RowMatrix {
  return "rows" in x;
}

/** The solvers form products of up to four cells, which must neither overflow nor vanish. */
function checked<X extends DataMatrix>({ names }: Dataset, x: X): X {
  const huge = x.variances.findIndex((variance) => !(variance < 1e100)), total = sum(x.variances);
  if (huge < 0 && !(total > 0 && total < 1e-100)) return x;
  const which = huge < 0 ? "The values are too small" : `Column ${quote(names[huge])} is too large`;
  throw new InputError("out_of_range", `${which} to compute with: change the units, or set scale`);
}

/** X for a dataset of rows. Its means and scales are learnt under the dataset's weights. */
export function* rowMatrixOf(data: Dataset, options: Standardisation): Work<RowMatrix> {
  return checked(data, yield* rowMatrix(data, options));
}

/** X for a dataset of rows or of moments. */
export function* dataMatrixOf(data: Dataset, options: Standardisation): Work<DataMatrix> {
  if (data.covariance) return checked(data, momentMatrix(data, options));
  return yield* rowMatrixOf(data, options);
}

/** Refuses data with nothing to explain, and warns of constant columns and of mismatched units. */
export function varianceWarnings({ names }: Dataset, { variances, trace }: DataMatrix): Warning[] {
  if (trace === 0) {
    throw new InputError("no_variance", "Every column is constant, so there is nothing to explain");
  }
  const warnings: Warning[] = [], constant = names.filter((_, j) => variances[j] === 0);
  if (constant.length > 0) {
    const message = `Constant columns get a weight of 0: ${quoteAll(constant)}`;
    warnings.push({ code: "constant_columns", message });
  }
  return [...warnings, ...spreadWarnings(names, variances)];
}

/**
 * A column outweighs the others if it has `vast` times the median column's variance, or if it has
 * `large` times that and most of the total. Spectra in one unit show the second ratio, but not the share.
 */
const UNEVEN = { vast: 1000, large: 16 };

/** Warns where one column's units would decide the fit. */
export function spreadWarnings(names: readonly string[], variances: Float64Array): Warning[] {
  const varying = gathered(variances, support(variances)),
    top = variances.indexOf(maxAbs(variances));
  const ratio = variances[top] / nthSmallest(varying, (varying.length - 1) >> 1);
  if (!(ratio > (2 * variances[top] > sum(varying) ? UNEVEN.large : UNEVEN.vast))) return [];
  const fact = `${quote(names[top])} has ${
    Number(ratio.toPrecision(2))
  } times the variance of the median column`;
  const message =
    `${fact}, so it outweighs the others. If the columns are in different units, set scale`;
  return [{ code: "uneven_variances", message }];
}
