/**
 * Folds of a tall table from its moments. One pass gives those of each fold's own rows, which score
 * any linear predictor; merged with the other folds', they are all that least squares learns from.
 */
import type { Regression } from "../data/regression.ts";
import { gathered, isSparse } from "../linalg/cells.ts";
import { column, type Matrix, matrix } from "../linalg/matrix.ts";
import { multiply } from "../linalg/products.ts";
import { dot, range } from "../linalg/vector.ts";
import { Accumulator } from "../table/accumulator.ts";
import type { Dataset } from "../table/dataset.ts";
import { forEach, type Work } from "../work.ts";
import type { FoldOptions, Folds } from "./folds.ts";

/** The moments of all folds may take this share of the table's memory. */
const MOST_SHARE = 0.25;
/** The cells that are gathered at a time, to stay in the cache. */
const GATHERED = 1 << 16;

/** Whether moments can stand for the rows, and are much smaller. A fold fills gaps in its own way. */
export function suitsMoments(data: Dataset, folds: Folds, { foldOrder }: FoldOptions): boolean {
  const learnt = data.rows - Math.max(...folds.sizes);
  return folds.count * (data.columns.length + 1) <= MOST_SHARE * learnt && foldOrder !== "time" &&
    !data.weights && !data.gaps?.some(({ length }) => length > 0) && !data.columns.some(isSparse);
}

/** The moments that were made last of a dataset, since several methods may be tuned on the same folds. */
const known = new WeakMap<Dataset, { of: Int32Array; parts: Accumulator[] }>();

/** The moments of each fold's held-out rows, with the target as the last variable. */
export function* heldOutMoments(data: Dataset, folds: Folds): Work<Accumulator[]> {
  const { of } = folds, last = known.get(data);
  if (last?.of.every((fold, i) => fold === of[i])) return last.parts;
  const all = [...data.columns as Float64Array[], data.target!.values], parts: Accumulator[] = [];
  const height = Math.min(data.rows, Math.max(512, Math.floor(GATHERED / all.length)));
  const room = matrix(height, all.length), picked: Float64Array[] = [];
  for (let fold = 0; fold < folds.count; fold++) {
    const test = folds.test(fold), part = parts[fold] = new Accumulator(all.length);
    for (let from = 0; from < test.length; from += height) {
      const rows = test.subarray(from, from + height);
      yield* forEach(
        all.length,
        height,
        (j) => picked[j] = gathered(all[j], rows, column(room, j)),
      );
      yield* part.add(picked);
    }
  }
  known.set(data, { of, parts });
  return parts;
}

/** The dataset of moments that a fold learns from. */
export function* trainingMoments(data: Dataset, parts: Accumulator[], fold: number): Work<Dataset> {
  const p = data.columns.length, total = new Accumulator(p + 1);
  for (const { count, means, scatter } of parts.toSpliced(fold, 1)) {
    yield* total.merge(count, means, (j) => scatter.subarray(j * (p + 1), (j + 1) * (p + 1)));
  }
  const { count: n, means, scatter } = total, s = scatter.map((sum) => sum / (n - 1));
  const covariances = (j: number): Float64Array => s.subarray(j * (p + 1), j * (p + 1) + p);
  const { name } = data.target!, variance = scatter.at(-1)! / n;
  const target = { name, mean: means[p], variance, covariances: covariances(p) };
  const covariance = { observations: n, means: means.subarray(0, p), target };
  return { ...data, rows: p, columns: range(p).map(covariances), covariance, target: undefined };
}

/** The mean squared error of each column of coefficients, on the rows that have these moments. */
export function errorsOn(part: Accumulator, { x, offset }: Regression, b: Matrix): number[] {
  const { p } = x, weights = matrix(p + 1, b.cols), misses: number[] = [];
  for (let c = 0; c < b.cols; c++) {
    const w = column(weights, c).fill(1, p);
    misses[c] = part.means[p] - offset;
    for (let j = 0; j < p; j++) {
      w[j] = -b.data[j + c * p] / x.scales[j];
      misses[c] += w[j] * (part.means[j] - x.means[j]);
    }
  }
  const images = multiply(matrix(p + 1, p + 1, part.scatter), weights);
  return misses.map((miss, c) =>
    Math.max(0, dot(column(weights, c), column(images, c))) / part.count + miss * miss
  );
}
