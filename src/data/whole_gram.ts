/** XᵀX and XXᵀ as whole matrices: from the cells or, for a fold, from that of all the rows. */
import { cellAt, type Cells, isSparse, writeStandardised } from "../linalg/cells.ts";
import { asColumn, column } from "../linalg/matrix.ts";
import { Resident } from "../linalg/products.ts";
import { dot, range, sum } from "../linalg/vector.ts";
import { forEach, type Work } from "../work.ts";
import type { Standardisation } from "./data_matrix.ts";
import { preparedGram } from "./gram_cache.ts";
import type { Weighting } from "./statistics.ts";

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
function columnGram(x: View, factor: number, rows?: Int32Array): Work<Resident> {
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
function rowGram(x: View, factor: number): Work<Resident> {
  const { columns } = x, dense = !columns.some(isSparse);
  return Resident.gram(
    columns.length,
    columns[0].length,
    factor,
    (block, i, from) => fillRow(x, dense, block, i, from),
  );
}

/** X for n rows' worth of weights, and its columns' variances. */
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
function suitsDowndating(all: Sample, fold: Sample): boolean {
  return 3 * fold.n >= 2 * all.n && fold.units.every((unit, j) => {
    if (unit === 0) return all.n * all.variances[j] < Infinity;
    const spread = Math.sqrt(fold.variances[j]) / unit,
      whole = Math.sqrt(all.variances[j]) / all.units[j];
    return spread * spread >= LEAST_KEPT * whole * whole &&
      Math.abs(fold.means[j]) <= FARTHEST * spread;
  });
}

/** A fold's S from that of all the rows, less the part of those that it holds out, centred and scaled afresh. */
function* downdatedGram(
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

/** Whether `reweightedRowGram` is about as exact as the cells. Its errors are relative to the total variance. */
function suitsReweighting(all: Sample, fold: Sample): boolean {
  return sum(fold.variances) >= LEAST_KEPT * sum(all.variances);
}

/** XXᵀ/(n − 1) of unscaled columns under row weights, from `g`, the same without them. */
function* reweightedRowGram(
  g: Resident,
  weights: Float64Array,
  center: boolean,
): Work<Resident> {
  const { rows } = g, n = sum(weights), factor = Math.max(1, rows - 1) / Math.max(1, n - 1);
  // Each row's product with the new mean, and that mean's with itself.
  const shares = weights.map((weight) => center ? weight / n : 0), roots = weights.map(Math.sqrt);
  const along = g.times(asColumn(shares)).data,
    own = dot(shares, along),
    out = Resident.square(rows);
  yield* forEach(rows, 4 * rows, (j) => {
    const to = column(out, j), from = column(g, j);
    for (let i = 0; i < rows; i++) {
      to[i] = factor * (roots[i] * roots[j]) * (from[i] - (along[i] + along[j]) + own);
    }
  });
  return out;
}

type Side = "columns" | "rows";

/** The Gram matrices without weights. They last as long as their columns, since every fold needs them. */
const unweighted = new WeakMap<readonly Cells[], Map<string, Resident>>();

const formOf = (side: Side, { center, scale }: Standardisation): string =>
  `${side} ${center} ${scale}`;

/** S, or XXᵀ/(n − 1) for the side of the rows, of an X without weights. */
export function* wholeGram(side: Side, all: Sample, how: Standardisation): Work<Resident> {
  const { columns, n } = all,
    form = formOf(side, how),
    known = unweighted.get(columns) ?? new Map();
  const build = (): Work<Resident> =>
    (side === "rows" ? rowGram : columnGram)(all, 1 / Math.max(1, n - 1));
  unweighted.set(columns, known);
  if (!known.has(form)) known.set(form, yield* preparedGram({ form, columns }, build));
  return known.get(form);
}

/** The same under weights. `whole` makes X without them, if other folds have the same cells. */
export function weightedGram(
  side: Side,
  x: Sample,
  { weights, used }: Weighting,
  how: Standardisation,
  whole?: () => Work<Sample>,
): Work<Resident> {
  const factor = 1 / Math.max(1, x.n - 1);
  function* build(): Work<Resident> {
    if (side === "rows") {
      const all = whole && !how.scale && (yield* whole());
      if (!all || !suitsReweighting(all, x)) return yield* rowGram(x, factor);
      return yield* reweightedRowGram(yield* wholeGram(side, all, how), weights, how.center);
    }
    const heldOut = Int32Array.from(range(weights.length).filter((i) => weights[i] === 0));
    const isFold = heldOut.length > 0 && used.every((i) => weights[i] === 1);
    const all = whole && isFold && (yield* whole());
    if (!all || !suitsDowndating(all, x)) return yield* columnGram(x, factor, used);
    return yield* downdatedGram(all, yield* wholeGram(side, all, how), x, heldOut);
  }
  return preparedGram({ form: formOf(side, how), columns: x.columns, weights }, build);
}
