/** XᵀX and XXᵀ as whole matrices: from the cells or, for a fold, from that of all the rows. */
import { cellAt, type Cells, isSparse, writeStandardised } from "../linalg/cells.ts";
import { column } from "../linalg/matrix.ts";
import { Resident } from "../linalg/products.ts";
import { forEach, type Work } from "../work.ts";

/** X is roots · (columns − means) · units. A constant column's unit is 0. */
export interface View {
  columns: readonly Cells[];
  means: Float64Array;
  units: Float64Array;
  roots?: Float64Array;
}

/** Writes row i of X from column `from` on, as far as `block` holds. */
function fillRow(
  { columns, means, units, roots }: View,
  dense: boolean,
  block: Float64Array,
  i: number,
  from: number,
): void {
  const root = roots?.[i] ?? 1;
  for (let l = 0, j = from; l < block.length; l++, j++) {
    const x = columns[j], cell = dense ? (x as Float64Array)[i] : cellAt(x, i);
    block[l] = (cell - means[j]) * units[j] * root;
  }
}

/** Room for a sparse column's rows, from the first that is listed to the last. */
let run = new Float64Array(0);

/** Writes the listed rows of column j of X, from place `from` in the list on, as far as `block` holds. */
function fillListed(
  { columns, means, units, roots }: View,
  rows: Int32Array,
  block: Float64Array,
  j: number,
  from: number,
): void {
  const cells = columns[j], mean = means[j], unit = units[j], count = block.length;
  let x = cells as Float64Array, first = 0;
  if (isSparse(cells)) {
    const span = rows[from + count - 1] + 1 - (first = rows[from]);
    if (run.length < span) run = new Float64Array(span);
    writeStandardised(x = run.subarray(0, span), cells, first, 0, 1);
  }
  for (let i = 0; i < count; i++) block[i] = (x[rows[from + i] - first] - mean) * unit;
  if (roots) { for (let i = 0; i < count; i++) block[i] *= roots[rows[from + i]]; }
}

/** factor · XᵀX, over the listed rows. Without a list it is over all, and they must have no weights. */
export function columnGram(x: View, factor: number, rows?: Int32Array): Work<Resident> {
  const { columns, means, units } = x;
  return Resident.gram(
    (rows ?? columns[0]).length,
    columns.length,
    factor,
    (block, j, from) =>
      rows
        ? fillListed(x, rows, block, j, from)
        : writeStandardised(block, columns[j], from, means[j], units[j]),
  );
}

/** factor · XXᵀ. */
export function rowGram(x: View, factor: number): Work<Resident> {
  const { columns } = x, dense = !columns.some(isSparse);
  return Resident.gram(
    columns.length,
    columns[0].length,
    factor,
    (block, i, from) => fillRow(x, dense, block, i, from),
  );
}

/** Some rows of a table, each with a weight of 1, as X and as its columns' variances. */
export interface Sample extends View {
  n: number;
  variances: Float64Array;
}

/**
 * Subtraction loses digits of a column that keeps less than this share of its variance in a fold, or
 * whose mean, which is rounded, lies this many standard deviations from zero.
 */
const LEAST_KEPT = 1e-3, FARTHEST = 1e5;

/** Whether a fold's S is quicker to make by `downdatedGram`, and as exact. */
export function suitsDowndating(all: Sample, fold: Sample): boolean {
  return 3 * fold.n >= 2 * all.n && fold.units.every((unit, j) => {
    if (unit === 0) return all.n * all.variances[j] < Infinity;
    const spread = Math.sqrt(fold.variances[j]) / unit,
      whole = Math.sqrt(all.variances[j]) / all.units[j];
    return spread * spread >= LEAST_KEPT * whole * whole &&
      Math.abs(fold.means[j]) <= FARTHEST * spread;
  });
}

/** A fold's S from that of all the rows, less the part of those that it holds out, centred and scaled afresh. */
export function* downdatedGram(
  all: Sample,
  s: Resident,
  fold: Sample,
  heldOut: Int32Array,
): Work<Resident> {
  const out = yield* columnGram(all, 1, heldOut), p = out.cols, factor = 1 / (fold.n - 1);
  const moves = fold.means.map((mean, j) => (mean - all.means[j]) * all.units[j]);
  const ratios = fold.units.map((unit, j) => unit && unit / all.units[j]);
  yield* forEach(p, 4 * p, (j) => {
    const own = column(out, j), whole = column(s, j);
    for (let i = 0; i < p; i++) {
      const scatter = (all.n - 1) * whole[i] - own[i] - fold.n * (moves[i] * moves[j]);
      own[i] = factor * (ratios[i] * ratios[j]) * scatter;
    }
  });
  return out;
}
