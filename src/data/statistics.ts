/** Means and sums of squares of columns, dense or sparse, under row weights. */
import { type Cells, isSparse, type SparseCells } from "../linalg/cells.ts";
import { spreadOf } from "../linalg/summaries.ts";

/** Row weights, with what every column's pass needs of them. */
export interface Weighting {
  weights: Float64Array;
  total: number;
  /** The rows whose weight is not zero. */
  used: Int32Array;
}

export function weightingOf(weights: Float64Array): Weighting {
  const used = new Int32Array(weights.length);
  let total = 0, count = 0;
  for (let i = 0; i < weights.length; i++) {
    total += weights[i];
    if (weights[i] > 0) used[count++] = i;
  }
  return { weights, total, used: used.subarray(0, count) };
}

/** A column's mean, and its sum of squares about that mean. A constant column's are exact. */
export function meanAndSquares(x: Cells, weighting?: Weighting): [number, number] {
  if (isSparse(x)) return ofSparse(x, weighting);
  return spreadOf(x, x[weighting?.used[0] ?? 0], weighting?.weights, weighting?.total);
}

function ofSparse({ length, at, values }: SparseCells, weighting?: Weighting): [number, number] {
  const weights = weighting?.weights, total = weighting?.total ?? length;
  let stored = 0, count = 0, last = 0, shift = 0, squares = 0;
  for (let l = 0; l < at.length; l++) {
    const weight = weights ? weights[at[l]] : 1;
    if (weight === 0) continue;
    stored += weight;
    count++;
    last = values[l];
  }
  const full = count === (weighting?.used.length ?? length), first = full ? last : 0;
  for (let l = 0; l < at.length; l++) shift += (weights ? weights[at[l]] : 1) * (values[l] - first);
  const mean = first + shift / total;
  for (let l = 0; l < at.length; l++) {
    squares += (weights ? weights[at[l]] : 1) * (values[l] - mean) * (values[l] - mean);
  }
  return [mean, full ? squares : squares + Math.max(0, total - stored) * mean * mean];
}
