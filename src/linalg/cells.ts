/** One column's numbers, held whole or as those that are not zero. */
import { zeros } from "./vector.ts";

/** `values` stand in the rows `at`, which ascend. Every other row holds 0. */
export interface SparseCells {
  length: number;
  at: Int32Array;
  values: Float64Array;
}

export type Cells = Float64Array | SparseCells;

export function isSparse(cells: Cells): cells is SparseCells {
  return !ArrayBuffer.isView(cells);
}

/** The numbers that are stored. */
export function storedValues(cells: Cells): Float64Array {
  return isSparse(cells) ? cells.values : cells;
}

/** The row of the stored number at `place`. */
export function rowAt(cells: Cells, place: number): number {
  return isSparse(cells) ? cells.at[place] : place;
}

/** The same rows, with other numbers stored for them. */
export function withValues(cells: Cells, values: Float64Array): Cells {
  return isSparse(cells) ? { ...cells, values } : values;
}

/** The place of the first stored number in `row` or below it. */
export function firstFrom({ at }: SparseCells, row: number): number {
  let low = 0, high = at.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (at[middle] < row) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function cellAt(cells: Cells, row: number): number {
  if (!isSparse(cells)) return cells[row];
  const place = firstFrom(cells, row);
  return cells.at[place] === row ? cells.values[place] : 0;
}

/** Every row's number. A dense column is given as it is; a sparse one is written to `room`. */
export function denseOf(cells: Cells, room?: Float64Array): Float64Array {
  if (!isSparse(cells)) return cells;
  const { length, at, values } = cells, out = room?.fill(0) ?? new Float64Array(length);
  for (let l = 0; l < at.length; l++) out[at[l]] = values[l];
  return out;
}

/** A copy of the listed entries, written to the start of `room` if there is one. */
export function gathered(
  x: Float64Array,
  places: ArrayLike<number>,
  room?: Float64Array,
): Float64Array {
  const out = room?.subarray(0, places.length) ?? zeros(places.length);
  for (let i = 0; i < out.length; i++) out[i] = x[places[i]];
  return out;
}

/** A function that copies the listed rows, which ascend, out of columns of `length` rows. */
export function rowPicker(rows: Int32Array, length: number): (cells: Cells) => Cells {
  let places: Int32Array | undefined;
  return (cells) => {
    if (!isSparse(cells)) return gathered(cells, rows);
    if (!places) {
      places = new Int32Array(length).fill(-1);
      rows.forEach((row, i) => places![row] = i);
    }
    const moved = cells.at.map((row) => places![row]);
    const values = cells.values.filter((_, l) => moved[l] >= 0);
    return { length: rows.length, at: moved.filter((row) => row >= 0), values };
  };
}

/** Fewer cells than this are quicker to copy by a loop than through a view. */
const SHORT_RUN = 64;

/** Writes (x − mean)·unit from row `from` on, as far as `out` holds. */
export function writeStandardised(
  out: Float64Array,
  x: Cells,
  from: number,
  mean: number,
  unit: number,
): void {
  const count = out.length;
  if (isSparse(x)) {
    out.fill(-mean * unit);
    for (let l = firstFrom(x, from); l < x.at.length && x.at[l] < from + count; l++) {
      out[x.at[l] - from] = (x.values[l] - mean) * unit;
    }
  } else if (mean === 0 && unit === 1 && count >= SHORT_RUN) {
    out.set(count === x.length ? x : x.subarray(from, from + count));
  } else for (let i = 0; i < count; i++) out[i] = (x[from + i] - mean) * unit;
}
