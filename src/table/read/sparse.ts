/** From a list of non-zero cells, in any order, to a table of sparse columns. */
import { InputError, quote } from "../../errors.ts";
import { forEach, type Work } from "../../work.ts";
import { defaultName, type SparseColumn, type Table } from "../table.ts";
import { tidy } from "./cells/cell_text.ts";
import { checkCells, checkShape, type Limits } from "./limits.ts";

/** Cell l is `data[l]`, in row `row[l]` and column `col[l]`, counted from 0, as in SciPy's COO. */
export interface Triplets {
  shape: readonly [number, number];
  row: ArrayLike<number>;
  col: ArrayLike<number>;
  data: ArrayLike<number | null>;
}

function refuse(cause: string): never {
  throw new InputError("invalid_data", `data.sparse ${cause}`);
}

function checkCell({ shape, row, col, data }: Triplets, l: number): void {
  const within = (index: number, size: number): boolean =>
    Number.isInteger(index) && index >= 0 && index < size;
  if (!within(row[l], shape[0]) || !within(col[l], shape[1])) {
    refuse(`has cell ${l} outside its shape of ${shape.join(" × ")}: indices count from 0`);
  }
  const value = data[l];
  if (value !== null && (typeof value !== "number" || Math.abs(value) === Infinity)) {
    refuse(`has no finite number for cell ${l}: give one, or null if it is missing`);
  }
}

/** Puts a column's cells in order of their rows, adds up repeated ones, and returns how many are left. */
function ordered(at: Int32Array, values: Float64Array): number {
  let sorted = 1;
  while (sorted < at.length && at[sorted] > at[sorted - 1]) sorted++;
  if (sorted >= at.length) return at.length;
  const order = at.map((_, l) => l).sort((a, b) => at[a] - at[b] || a - b);
  const rows = at.slice(), cells = values.slice();
  let count = 0;
  for (const l of order) {
    if (count > 0 && at[count - 1] === rows[l]) values[count - 1] += cells[l];
    else [at[count], values[count++]] = [rows[l], cells[l]];
  }
  return count;
}

/** Each row costs memory however empty it is, so there may be no more than this, or than cells. */
const MOST_EMPTY_ROWS = 2_000_000;

export function checkSparseShape(
  rows: number,
  columns: number,
  cells: number,
  limits: Limits,
): void {
  checkShape(rows, 1, limits);
  checkShape(1, columns, limits);
  checkCells(cells, limits);
  if (Math.max(rows, columns) <= Math.max(cells, MOST_EMPTY_ROWS)) return;
  const cause = `A table of ${rows} × ${columns} with ${cells} cells is nearly all empty`;
  throw new InputError("too_large", `${cause}: leave out its empty rows and columns`);
}

/** Where the runtime can, this frees an array now and not at some later collection. */
function release(array: ArrayLike<unknown>): void {
  ((array as Float64Array).buffer as ArrayBuffer).transfer?.(0);
}

/** Cells to a turn, in the loops over all of them. */
const STRETCH = 1 << 16;

function* inStretches(count: number, visit: (from: number, to: number) => void): Work<void> {
  yield* forEach(Math.ceil(count / STRETCH), 4 * STRETCH, (s) => {
    visit(s * STRETCH, Math.min(count, (s + 1) * STRETCH));
  });
}

/** Fills `out` with the items in the order of their columns: a counting sort. */
function* byColumn<Out extends Int32Array | Float64Array>(
  out: Out,
  items: ArrayLike<number | null>,
  col: ArrayLike<number>,
  starts: Int32Array,
): Work<Out> {
  const next = starts.slice();
  yield* inStretches(out.length, (from, to) => {
    for (let l = from; l < to; l++) out[next[col[l]]++] = items[l] ?? NaN;
  });
  return out;
}

/**
 * The columns of sound triplets. Repeated cells add up, as they do in SciPy and in R's Matrix.
 * Triplets that are `spare` are typed arrays that nothing else needs, and are freed on the way.
 */
export function* sparseColumns(
  { shape: [rows, p], row, col, data }: Triplets,
  names: readonly string[] | undefined,
  spare: boolean,
): Work<SparseColumn[]> {
  const count = data.length, starts = new Int32Array(p + 1);
  yield* inStretches(count, (from, to) => {
    for (let l = from; l < to; l++) starts[col[l] + 1]++;
  });
  for (let j = 0; j < p; j++) starts[j + 1] += starts[j];
  const values = yield* byColumn(new Float64Array(count), data, col, starts);
  if (spare) release(data);
  const at = yield* byColumn(new Int32Array(count), row, col, starts);
  if (spare) [row, col].forEach(release);

  const cellsIn = (from: number, to: number): SparseColumn["cells"] => ({
    length: rows,
    at: at.subarray(from, to),
    values: values.subarray(from, to),
  });
  const columns: SparseColumn[] = [], empty = cellsIn(0, 0);
  yield* forEach(p, 200 + 20 * count / p, (j) => {
    const name = names?.[j] || defaultName(j), from = starts[j], to = starts[j + 1];
    let cells = from === to ? empty : cellsIn(from, to);
    const left = ordered(cells.at, cells.values);
    if (left < to - from) {
      cells = cellsIn(from, from + left);
      if (cells.values.some((x) => Math.abs(x) === Infinity)) {
        const cause = `Repeated cells of column ${quote(name)} add up to an infinity`;
        throw new InputError("bad_cell", `${cause}: correct them`);
      }
    }
    columns.push({ name, kind: "sparse", cells });
  });
  return columns;
}

export function* tableOfTriplets(
  triplets: Triplets,
  given: readonly string[] | undefined,
  limits: Limits,
): Work<Table> {
  const { shape: [rows, p], row, col, data } = triplets, count = data.length;
  if (row.length !== count || col.length !== count) refuse("needs row, col and data of one length");
  if (given && given.length !== p) refuse(`has ${p} columns, but there are ${given.length} names`);
  checkSparseShape(rows, p, count, limits);
  const names = new Set<string>();
  yield* forEach(given?.length ?? 0, 50, (j) => {
    const name = tidy(given![j]) || defaultName(j);
    if (names.add(name).size > j) return;
    throw new InputError("duplicate_column", `Two columns are named ${quote(name)}: rename one`);
  });
  yield* forEach(count, 0, (l) => checkCell(triplets, l));
  return { rows, columns: yield* sparseColumns(triplets, [...names], false) };
}
