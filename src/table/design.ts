/** Centring and scaling, and the forms of the prepared data that solvers work on. */
import { InputError, quote, quoteAll, type Warning } from "../errors.ts";
import { type Covariance, factoredCovariance, storedCovariance } from "../linalg/covariance.ts";
import { column, columnRange, type Matrix, matrix, pickRows } from "../linalg/matrix.ts";
import { addProduct, cross, Resident } from "../linalg/products.ts";
import { nthSmallest, range, sum } from "../linalg/vector.ts";
import { forEach, once, type Work } from "../work.ts";
import type { Dataset } from "./dataset.ts";
import { preparedGram } from "./prepared.ts";

export interface Standardisation {
  center: boolean;
  scale: boolean;
}

/** What is known of the variables, whether they came as a table or as a covariance matrix. */
export interface Moments {
  /** The number of rows, where it is known. */
  n: number | undefined;
  p: number;
  /** What is subtracted from each variable: zeros without `center`. */
  means: Float64Array;
  /** What each variable is then divided by: ones without `scale`, and for a constant one. */
  scales: Float64Array;
  /** The diagonal of S, and its sum. */
  variances: Float64Array;
  trace: number;
  /** S = XᵀX/(n − 1): the Gram matrix where p ≤ n, and products with X otherwise. */
  covariance(): Work<Covariance>;
}

/** X, the table after centring and scaling. Each form of it is built once, when first asked for. */
export interface Design extends Moments {
  n: number;
  /** X in kernel memory. */
  resident(): Work<Resident>;
  /** XXᵀ/(n − 1), the cheap side of wide data. */
  rowGram(): Work<Resident>;
  /** XB and XᵀY without building X, for products that are needed once. */
  times(b: Matrix): Work<Matrix>;
  transposeTimes(y: Matrix): Work<Matrix>;
}

/** A column's mean, and its sum of squares about that mean. A constant column's are exact. */
export function meanAndSquares(x: Float64Array): [number, number] {
  const n = x.length, first = x[0];
  let shift = 0, squares = 0;
  for (let i = 0; i < n; i++) shift += x[i] - first;
  const mean = first + shift / n;
  for (let i = 0; i < n; i++) squares += (x[i] - mean) * (x[i] - mean);
  return [mean, squares];
}

/** The solvers form products of up to four cells, which must neither overflow nor vanish. */
function checkRange({ names }: Dataset, variances: Float64Array): void {
  const huge = variances.findIndex((variance) => !(variance < 1e100)), total = sum(variances);
  if (huge < 0 && !(total > 0 && total < 1e-100)) return;
  const which = huge < 0 ? "The values are too small" : `Column ${quote(names[huge])} is too large`;
  throw new InputError("out_of_range", `${which} to compute with: change the units, or set scale`);
}

/** Standardises a table, learning from and keeping only the rows in `subset` if that is given. */
export function* designOf(
  data: Dataset,
  { center, scale }: Standardisation,
  subset?: Int32Array,
): Work<Design> {
  const { columns } = data, p = columns.length, n = subset?.length ?? data.rows;
  const means = new Float64Array(p), scales = new Float64Array(p).fill(1);
  const variances = new Float64Array(p),
    factor = 1 / Math.max(1, n - 1),
    buffer = new Float64Array(n);

  function fill(block: Float64Array, j: number, from: number): Float64Array {
    const x = columns[j], mean = means[j], unit = 1 / scales[j], count = block.length;
    if (subset) { for (let i = 0; i < count; i++) block[i] = (x[subset[from + i]] - mean) * unit; }
    else for (let i = 0; i < count; i++) block[i] = (x[from + i] - mean) * unit;
    return block;
  }

  yield* forEach(p, 3 * n, (j) => {
    const [mean, squares] = meanAndSquares(subset ? fill(buffer, j, 0) : columns[j]);
    if (center) means[j] = mean;
    if (scale && squares > 0) scales[j] = Math.sqrt(squares * factor);
    variances[j] = (center ? squares : squares + n * mean * mean) * factor /
      (scales[j] * scales[j]);
  });
  checkRange(data, variances);

  const resident = once(function* (): Work<Resident> {
    const x = new Resident(n, p);
    yield* forEach(p, 3 * n, (j) => fill(column(x, j), j, 0));
    return x;
  });
  const gram = (side: string, ...how: Parameters<typeof Resident.gram>): Work<Resident> => {
    const recipe = { form: `${side} ${center} ${scale}`, columns, subset };
    return preparedGram(recipe, () => Resident.gram(...how));
  };
  const covariance = once(function* (): Work<Covariance> {
    if (p <= n) return storedCovariance(yield* gram("columns", n, p, factor, fill));
    return factoredCovariance(yield* resident(), factor, variances);
  });
  const rowGram = once(() =>
    gram("rows", p, n, factor, (block, i, from) => {
      const row = subset ? subset[i] : i;
      for (let l = 0, j = from; l < block.length; l++, j++) {
        block[l] = (columns[j][row] - means[j]) / scales[j];
      }
    })
  );

  /** Visits some columns of X, a few at a time. */
  function inBlocks(used: number[], visit: (block: Matrix, which: number[]) => void): Work<void> {
    const width = Math.max(1, Math.min(used.length, Math.max(4, Math.floor(16384 / n))));
    const block = matrix(n, width);
    return forEach(Math.ceil(used.length / width), 4 * n * width, (b) => {
      const which = used.slice(b * width, (b + 1) * width);
      which.forEach((j, l) => fill(column(block, l), j, 0));
      visit(columnRange(block, 0, which.length), which);
    });
  }

  function* times(b: Matrix): Work<Matrix> {
    const out = matrix(n, b.cols), all = range(b.cols);
    // Fresh memory is slow to touch, so the first product does not do it all.
    yield* forEach(b.cols, 10 * n, (c) => column(out, c).fill(0));
    const used = range(p).filter((j) => all.some((c) => b.data[j + c * p] !== 0));
    yield* inBlocks(used, (block, which) => addProduct(out, block, pickRows(b, which)));
    return out;
  }

  function* transposeTimes(y: Matrix): Work<Matrix> {
    const out = matrix(p, y.cols);
    yield* inBlocks(range(p), (block, [first]) => {
      const product = cross(block, y);
      for (let c = 0; c < y.cols; c++) out.data.set(column(product, c), first + c * p);
    });
    return out;
  }

  const trace = sum(variances);
  return {
    n,
    p,
    means,
    scales,
    variances,
    trace,
    covariance,
    resident,
    rowGram,
    times,
    transposeTimes,
  };
}

/** The moments of a covariance matrix. `scale` turns it into the correlation matrix. */
export function givenMoments(data: Dataset, { scale }: Standardisation): Moments {
  const { columns } = data, p = columns.length;
  const scales = Float64Array.from(columns, (x, j) => scale && x[j] > 0 ? Math.sqrt(x[j]) : 1);
  const variances = scales.map((unit, j) => columns[j][j] / (unit * unit));
  checkRange(data, variances);
  const covariance = once(function* (): Work<Covariance> {
    const s = new Resident(p, p);
    yield* forEach(p, 4 * p, (j) => {
      for (let i = 0; i < p; i++) s.data[i + j * p] = columns[j][i] / (scales[i] * scales[j]);
    });
    return storedCovariance(s);
  });
  const n = data.covariance?.observations, means = new Float64Array(p);
  return { n, p, means, scales, variances, trace: sum(variances), covariance };
}

/** Refuses data with nothing to explain, and warns of constant columns and of mismatched units. */
export function varianceWarnings({ names }: Dataset, { variances, trace }: Moments): Warning[] {
  if (trace === 0) {
    throw new InputError("no_variance", "Every column is constant, so there is nothing to explain");
  }
  const warnings: Warning[] = [], constant = names.filter((_, j) => variances[j] === 0);
  if (constant.length > 0) {
    const message = `Constant columns get a weight of 0: ${quoteAll(constant)}`;
    warnings.push({ code: "constant_columns", message });
  }
  const varying = variances.filter((variance) => variance > 0);
  const top = variances.reduce((best, variance, j) => variance > variances[best] ? j : best, 0);
  const ratio = variances[top] / nthSmallest(varying, (varying.length - 1) >> 1);
  if (ratio > 1000) {
    warnings.push({
      code: "uneven_variances",
      message: `${quote(names[top])} has ${
        Number(ratio.toPrecision(2))
      } times the variance of the median column, so it outweighs the others. If the columns are in different units, set scale`,
    });
  }
  return warnings;
}
