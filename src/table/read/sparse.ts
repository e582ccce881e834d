/** From a list of non-zero cells, in any order, to a table of sparse columns. */
import { InputError } from "../../errors.ts";
import { forEach, type Work } from "../../work.ts";
import { type Column, defaultName, type Table } from "../table.ts";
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
  if (at.every((row, l) => l === 0 || row > at[l - 1])) return at.length;
  const order = at.map((_, l) => l).sort((a, b) => at[a] - at[b] || a - b);
  const rows = at.slice(), cells = values.slice();
  let count = 0;
  for (const l of order) {
    if (count > 0 && at[count - 1] === rows[l]) values[count - 1] += cells[l];
    else [at[count], values[count++]] = [rows[l], cells[l]];
  }
  return count;
}

/** Repeated cells add up, as they do in SciPy and in R's Matrix. */
export function* tableOfTriplets(
  triplets: Triplets,
  names: readonly string[] | undefined,
  limits: Limits,
): Work<Table> {
  const { shape: [rows, p], row, col, data } = triplets, count = data.length;
  if (row.length !== count || col.length !== count) refuse("needs row, col and data of one length");
  if (names && names.length !== p) refuse(`has ${p} columns, but there are ${names.length} names`);
  checkShape(rows, 1, limits);
  checkShape(1, p, limits);
  checkCells(count, limits);
  const starts = new Int32Array(p + 1);
  yield* forEach(count, 0, (l) => (checkCell(triplets, l), starts[col[l] + 1]++));
  for (let j = 0; j < p; j++) starts[j + 1] += starts[j];
  const at = new Int32Array(count), values = new Float64Array(count), next = starts.slice();
  yield* forEach(count, 0, (l) => {
    const place = next[col[l]]++;
    at[place] = row[l];
    values[place] = data[l] ?? NaN;
  });
  const columns: Column[] = [];
  yield* forEach(p, 200 + 20 * count / p, (j) => {
    const from = starts[j], to = starts[j + 1];
    const end = from + ordered(at.subarray(from, to), values.subarray(from, to));
    const cells = { length: rows, at: at.subarray(from, end), values: values.subarray(from, end) };
    columns.push({ name: names?.[j] ?? defaultName(j), kind: "sparse", cells });
  });
  return { rows, columns };
}
