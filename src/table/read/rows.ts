/** From arrays of cells to a table. They are taken as they are: no header or title is looked for. */
import * as z from "zod";
import { InputError, plural, quote } from "../../errors.ts";
import { Resident } from "../../linalg/products.ts";
import { forEach, type Work } from "../../work.ts";
import { codingSchema, momentsSchema } from "../facts.ts";
import { textOf, tidy } from "./cells/cell_text.ts";
import { ColumnReader } from "./cells/column.ts";
import { type Draft, emptyTable, tableOfDrafts } from "./cells/columns.ts";
import type { Reading } from "./file_options.ts";
import { checkShape, DEFAULT_LIMITS } from "./limits.ts";
import type { Table, TextColumn } from "../table.ts";

/** Cells copied together, so that each column is written a cache line at a time. */
const TILE = { rows: 32, columns: 64 };

export const isRow = (row: unknown): row is ArrayLike<unknown> =>
  Array.isArray(row) || (ArrayBuffer.isView(row) && "length" in row);

function checkRow(row: unknown, i: number, width: number): void {
  if (isRow(row) && row.length === width) return;
  const fault = isRow(row)
    ? `has ${plural(row.length, "cell")} where there are ${plural(width, "column")}`
    : "is not a list of cells";
  throw new InputError("ragged_rows", `Row ${i + 1} ${fault}`);
}

/** Copies some cells of row i to their columns of n rows, unless one of them is no finite number. */
function copiedNumbers(
  row: ArrayLike<unknown>,
  from: number,
  to: number,
  out: Float64Array,
  i: number,
  n: number,
): boolean {
  for (let j = from; j < to; j++) {
    const cell = row[j];
    if (typeof cell !== "number" || cell - cell !== 0) return false;
    out[i + j * n] = cell;
  }
  return true;
}

export function* tableOfRows(
  rows: readonly ArrayLike<unknown>[],
  given?: readonly string[],
  reading: Reading = { options: {}, limits: DEFAULT_LIMITS, notes: [] },
): Work<Table> {
  const n = rows.length, p = given?.length ?? (isRow(rows[0]) ? rows[0].length : 1);
  if (n === 0 || p === 0) throw emptyTable();
  checkShape(n, p, reading.limits);
  yield* forEach(n, 0, (i) => checkRow(rows[i], i, p));

  const matrix = Resident.cells(n, p), drafts: Draft[] = [], seen = new Set<string>();
  yield* forEach(p, 200, (j) => {
    const name = given && tidy(given[j]), values = matrix.subarray(j * n, (j + 1) * n);
    if (name && seen.size === seen.add(name).size) {
      throw new InputError("duplicate_column", `Two columns are named ${quote(name)}: rename one`);
    }
    drafts.push({ name, values, reader: new ColumnReader(reading), early: (i) => rows[i][j] });
  });
  const across = Math.ceil(p / TILE.columns), cells = TILE.rows * Math.min(p, TILE.columns);
  yield* forEach(Math.ceil(n / TILE.rows) * across, 10 * cells, (tile) => {
    const from = Math.floor(tile / across) * TILE.rows, first = tile % across * TILE.columns;
    const some = drafts.slice(first, first + TILE.columns);
    for (let i = from, to = Math.min(n, from + TILE.rows), plain = false; i < to; i++) {
      plain ||= some.every(({ reader }) => reader.shortcut >= 0);
      plain &&= copiedNumbers(rows[i], first, first + some.length, matrix, i, n);
      if (plain) continue;
      some.forEach(({ reader, values }, l) => values[i] = reader.read(rows[i][first + l], i, 0));
    }
  });
  return yield* tableOfDrafts(drafts, reading, false);
}

/** pandas' "split" layout. An index of words labels the rows, and one of numbers only counts them. */
export function* tableOfSplit(
  rows: readonly ArrayLike<unknown>[],
  names: readonly unknown[],
  index: unknown,
  reading: Reading,
): Work<Table> {
  // The names of a frame with several levels of them are lists.
  const nameOf = (name: unknown): string =>
    Array.isArray(name) ? name.map(textOf).join(" ") : textOf(name);
  const table = yield* tableOfRows(rows, names.map(nameOf), reading);
  const taken = table.columns.some(({ name }) => name === "row");
  if (!Array.isArray(index) || index.length !== table.rows || taken) return table;
  if (index.every((label) => typeof label === "number")) return table;
  const labels: TextColumn = { name: "row", kind: "text", values: [] };
  yield* forEach(index.length, 50, (i) => labels.values.push(nameOf(index[i])));
  return { ...table, columns: [labels, ...table.columns] };
}

/** A covariance matrix and what is known of its rows, as `sparsefit moments` prints them. */
export const momentsForm = momentsSchema.extend({
  covariance: z.custom<unknown[][]>(Array.isArray, "expected a list of rows"),
  columns: z.array(z.string()).optional(),
  coding: codingSchema.optional(),
});

export function* tableOfMoments(fields: object, reading: Reading): Work<Table> {
  const known = Object.entries(fields).filter(([_, value]) => value !== null);
  const { data, error } = momentsForm.strip().safeParse(Object.fromEntries(known));
  if (error) {
    const [{ path, message }] = error.issues;
    throw new InputError("invalid_data", `${path.join(".")}: ${message}`);
  }
  const { covariance, columns, coding, ...facts } = data;
  const table = yield* tableOfRows(covariance, columns, {
    ...reading,
    options: { covariance: true },
  });
  if (facts.means && facts.means.length !== table.columns.length) {
    throw new InputError("invalid_data", "data.means needs one number for each column");
  }
  return { ...table, covariance: facts, ...coding && { coding } };
}
