/**
 * Products with X that read the table where it lies. With one vector at a time a large table is bound
 * by memory, so a standardised copy for the kernels would cost more time than it saves.
 */
import { column, type Matrix, matrix } from "./matrix.ts";
import type { Resident } from "./products.ts";
import { range, support } from "./vector.ts";

/** What a resident matrix and a table that is read in place both offer. */
export type Multiplier = Pick<Resident, "rows" | "times" | "transposeTimes">;

export interface InPlace extends Multiplier {
  /** out += weight · column j of X. */
  addColumn(out: Float64Array, weight: number, j: number): void;
}

/** From this many cells, a table is out of the caches. */
export const LEAST_IN_PLACE = 1e6;

/** Visits the listed columns in fours. Where only `count` are left, the first fills the other places. */
function inFours(
  listed: number[],
  visit: (j: number, k: number, l: number, m: number, count: number) => void,
): void {
  for (let at = 0; at < listed.length; at += 4) {
    const j = listed[at], count = Math.min(4, listed.length - at);
    visit(j, listed[at + 1] ?? j, listed[at + 2] ?? j, listed[at + 3] ?? j, count);
  }
}

/** X is the columns less their means, over their scales. */
export function inPlace(
  columns: readonly Float64Array[],
  { means, scales }: Record<"means" | "scales", Float64Array>,
): InPlace {
  const n = columns[0].length, p = columns.length, all = range(p);

  function addColumn(out: Float64Array, weight: number, j: number): void {
    const x = columns[j], mean = means[j], factor = weight / scales[j];
    for (let i = 0; i < out.length; i++) out[i] += factor * (x[i] - mean);
  }

  function combine(weights: Float64Array, out: Float64Array): void {
    inFours(support(weights), (j, k, l, m, count) => {
      const a = columns[j], b = columns[k], c = columns[l], d = columns[m];
      const meanA = means[j], meanB = means[k], meanC = means[l], meanD = means[m];
      const wa = weights[j] / scales[j], wb = count > 1 ? weights[k] / scales[k] : 0;
      const wc = count > 2 ? weights[l] / scales[l] : 0;
      const wd = count > 3 ? weights[m] / scales[m] : 0;
      for (let i = 0; i < out.length; i++) {
        out[i] += wa * (a[i] - meanA) + wb * (b[i] - meanB) +
          (wc * (c[i] - meanC) + wd * (d[i] - meanD));
      }
    });
  }

  function cross(y: Float64Array, out: Float64Array): void {
    inFours(all, (j, k, l, m) => {
      const a = columns[j], b = columns[k], c = columns[l], d = columns[m];
      const meanA = means[j], meanB = means[k], meanC = means[l], meanD = means[m];
      let sumA = 0, sumB = 0, sumC = 0, sumD = 0;
      for (let i = 0; i < y.length; i++) {
        const weight = y[i];
        sumA += weight * (a[i] - meanA);
        sumB += weight * (b[i] - meanB);
        sumC += weight * (c[i] - meanC);
        sumD += weight * (d[i] - meanD);
      }
      out[j] = sumA / scales[j];
      out[k] = sumB / scales[k];
      out[l] = sumC / scales[l];
      out[m] = sumD / scales[m];
    });
  }

  const byColumn = (rows: number, product: typeof cross) => (block: Matrix): Matrix => {
    const out = matrix(rows, block.cols);
    for (let c = 0; c < block.cols; c++) product(column(block, c), column(out, c));
    return out;
  };
  return { rows: n, times: byColumn(n, combine), transposeTimes: byColumn(p, cross), addColumn };
}
