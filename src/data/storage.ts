/**
 * Products with a table's own numbers, which know nothing of centring, scaling or weights. So one
 * storage serves every fold and resample of a table.
 */
import {
  type Cells,
  denseOf,
  isSparse,
  type SparseCells,
  storedValues,
  writeStandardised,
} from "../linalg/cells.ts";
import { column, type Matrix } from "../linalg/matrix.ts";
import { Resident } from "../linalg/products.ts";
import { SingleResident } from "../linalg/single_resident.ts";
import { SparseResident } from "../linalg/sparse_resident.ts";
import { type Filler, streamedTimes } from "../linalg/streamed.ts";
import { forEach, type Work } from "../work.ts";

/** Products with R: the columns, each less its shift. */
export interface Storage {
  shifts: Float64Array;
  times(w: Matrix): Matrix;
  transposeTimes(y: Matrix): Matrix;
}

/** A sparse product pays about this many dense multiplications for each stored number. */
const SPARSE_PRICE = 4;
/** A table of this many cells takes too little memory to be worth keeping sparse. */
const SMALL_TABLE = 1 << 18;
/**
 * Centring after a product loses as many digits as the mean has over the spread. A column whose
 * mean is more standard deviations from zero than this is therefore shifted before.
 */
const FAR = 128;

/** How a table's products go, and the multiplications in one with a single vector. */
type Layout = { sparse: boolean; cost: number };
const layouts = new WeakMap<readonly Cells[], Layout>();

export function layoutOf(columns: readonly Cells[]): Layout {
  if (layouts.has(columns)) return layouts.get(columns)!;
  const cells = columns.length * columns[0].length;
  const price = SPARSE_PRICE * columns.reduce((sum, x) => sum + storedValues(x).length, 0);
  const sparse = cells > Math.max(SMALL_TABLE, price);
  const layout = { sparse, cost: sparse ? price + columns[0].length + columns.length : cells };
  layouts.set(columns, layout);
  return layout;
}

/** Each column's mean and its sum of squares about that, over all rows alike. */
export type Spreads = Record<"means" | "squares", Float64Array>;

/** A constant has no digits to lose, but one beyond this could overflow in a product. */
const HUGE = 1e100;

export function shiftsOf(n: number, { means, squares }: Spreads): Float64Array {
  return means.map((mean, j) => {
    const far = squares[j] > 0 ? n * mean * mean > FAR * FAR * squares[j] : Math.abs(mean) > HUGE;
    return far ? mean : 0;
  });
}

export function* storageOf(columns: readonly Cells[], spreads: Spreads): Work<Storage> {
  const n = columns[0].length, shifts = shiftsOf(n, spreads);
  if (layoutOf(columns).sparse) {
    // A column that needs a shift has next to no zeros, so holding it whole costs nothing.
    const x = yield* SparseResident.of(
      columns.map((x, j) => shifts[j] === 0 ? x : denseOf(x)),
      shifts,
    );
    return { shifts, times: (w) => x.times(w), transposeTimes: (y) => x.transposeTimes(y) };
  }
  const inPlace = Resident.over(columns, shifts);
  if (inPlace) return { shifts, ...inPlace };
  const copy = Resident.shared(n, columns.length);
  yield* forEach(copy.cols, 2 * n, (j) => {
    const out = column(copy, j), x = denseOf(columns[j], out), shift = shifts[j];
    if (shift === 0) out.set(x);
    else for (let i = 0; i < n; i++) out[i] = x[i] - shift;
  });
  return { shifts, times: (w) => copy.times(w), transposeTimes: (y) => copy.transposeTimes(y) };
}

/** Writes pieces of R's columns. */
export function shiftedCells(columns: readonly Cells[], shifts: Float64Array): Filler {
  return (block, j, from) => writeStandardised(block, columns[j], from, shifts[j], 1);
}

/** A dense table's RW, for a product too rare to copy the table for. It has the bits of the storage's. */
export function* timesOnce(
  columns: readonly Cells[],
  shifts: Float64Array,
  w: Matrix,
): Work<Matrix> {
  const fill = shiftedCells(columns, shifts);
  return Resident.over(columns, shifts)?.times(w) ??
    (yield* streamedTimes(columns[0].length, fill, w));
}

/** The doubles of a smaller table are in the cache, where their products are quick enough. */
const LEAST_ROUNDED = 1 << 20;

/** Whether a copy in single precision would speed up a table's products. */
export function suitsSingles(columns: readonly Cells[]): boolean {
  const { sparse, cost } = layoutOf(columns);
  return !sparse && cost >= LEAST_ROUNDED;
}

/** That copy. Every column is shifted by its mean, so all its digits go to its spread. */
export function* singlesOf(columns: readonly Cells[], { means, squares }: Spreads): Work<Storage> {
  const x = yield* SingleResident.of(columns, means, squares.map(Math.sqrt));
  return { shifts: means, times: (w) => x.times(w), transposeTimes: (y) => x.transposeTimes(y) };
}

/** out += weight · (x − shift), where a sparse x has no shift. */
export function addCells(out: Float64Array, weight: number, x: Cells, shift: number): void {
  if (isSparse(x)) return scatter(out, weight, x);
  for (let i = 0; i < x.length; i++) out[i] += weight * (x[i] - shift);
}

/** yᵀ(x − shift), where a sparse x has no shift. */
export function dotCells(y: Float64Array, x: Cells, shift: number): number {
  if (isSparse(x)) return gather(y, x);
  let s = x.length & 1 ? y[0] * (x[0] - shift) : 0, t = 0, total = s;
  for (let i = x.length & 1; i < x.length; i += 2) {
    s += y[i] * (x[i] - shift);
    t += y[i + 1] * (x[i + 1] - shift);
    total = s + t;
  }
  return total;
}

function scatter(out: Float64Array, weight: number, { at, values }: SparseCells): void {
  for (let l = 0; l < at.length; l++) out[at[l]] += weight * values[l];
}

function gather(y: Float64Array, { at, values }: SparseCells): number {
  let s = 0, t = 0, l = 0;
  for (; l + 1 < at.length; l += 2) {
    s += y[at[l]] * values[l];
    t += y[at[l + 1]] * values[l + 1];
  }
  return l < at.length ? s + t + y[at[l]] * values[l] : s + t;
}
