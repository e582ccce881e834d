/** From a table of new rows to the columns that a model takes. */
import { InputError, nearest, plural, quote, quoteAll } from "../errors.ts";
import { numberIn } from "../table/read/cells/cell_text.ts";
import { checkCellsOf, type Column, defaultName, nameFinder, type Table } from "../table/table.ts";
import { forEach, type Work } from "../work.ts";

export type MissingPolicy = "refuse" | "drop" | "mean" | "mask";

const isUnnamed = ({ columns }: Table): boolean =>
  columns.every(({ name }, j) => name === defaultName(j));

/**
 * The table under its first row, if that row holds all the names. A header of numbers, such as
 * wavelengths, is easily taken for data when few rows follow it.
 */
export function underNumericHeader(table: Table, names: readonly string[]): Table {
  if (!table.headless || table.rows < 2) return table;
  const wanted = new Map(names.map((name) => [numberIn(name) ?? name, name]));
  const header = table.columns.map(({ values }) => wanted.get(values[0]) ?? String(values[0]));
  const found = new Set(header);
  if (found.size < header.length || !names.every((name) => found.has(name))) return table;
  const columns = table.columns.map((column, j) =>
    ({ ...column, name: header[j], values: column.values.slice(1) }) as Column
  );
  return { rows: table.rows - 1, columns, notes: table.notes };
}

/** Names a table that has no header, if it has just one column for each name. */
export function withNames(table: Table, names: readonly string[]): Table {
  if (!isUnnamed(table)) return table;
  const own = new Set(table.columns.map(({ name }) => name));
  if (names.every((name) => own.has(name))) return table;
  const numbers = table.columns.filter((column) => column.kind === "number" || column.fault);
  const columns = [table.columns, numbers].find(({ length }) => length === names.length);
  if (!columns) return table;
  return { ...table, columns: columns.map((column, j) => ({ ...column, name: names[j] })) };
}

/** Where each name is in the table, or −1. No column answers to two names. */
export function placesOf({ columns }: Table, names: readonly string[]): number[] {
  const exact = new Map(columns.map(({ name }, j) => [name, j])), wanted = new Set(names);
  const spare = columns.map(({ name }) => name).filter((name) => !wanted.has(name));
  const find = nameFinder(spare), taken = new Set<number>();
  // Each miss searches for a suggestion, so a wholly different table must not try every name.
  let misses = 0;
  return names.map((name) => {
    if (exact.has(name) || misses > 5) return exact.get(name) ?? -1;
    try {
      const j = find(name, "the model");
      if (taken.has(j)) return -1;
      taken.add(j);
      return exact.get(spare[j])!;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      misses++;
      return -1;
    }
  });
}

function absence(table: Table, names: readonly string[], places: number[]): InputError {
  const absent = names.filter((_, j) => places[j] < 0), used = new Set(places);
  const spare = table.columns.filter((_, j) => !used.has(j)).map(({ name }) => name);
  const advice = isUnnamed(table)
    ? `it has no header and ${plural(table.columns.length, "column")}, so name its columns or ` +
      `give just the model's ${names.length}, in order`
    : spare.length > 0
    ? `the nearest to ${quote(absent[0])} is ${quote(nearest(absent[0], spare)!)}`
    : "columns are matched by name";
  const noun = absent.length > 1 ? "columns" : "column";
  const listed = absent.length > 5 ? `${quoteAll(absent.slice(0, 5))} and more` : quoteAll(absent);
  return new InputError("missing_column", `The data lacks the ${noun} ${listed}: ${advice}`);
}

function numbersOf(column: Column): Float64Array {
  if (column.kind === "number") return column.values;
  checkCellsOf(column);
  const stray = column.values.findIndex((text) => !Number.isFinite(Number(text)));
  const i = Math.max(0, stray);
  throw new InputError(
    "bad_cell",
    `Row ${i + 1} of column ${quote(column.name)} holds ${
      quote(column.values[i])
    }, where the model needs a number: correct it or leave it empty`,
  );
}

/** The named columns, in that order. Case and stray spaces are forgiven; other columns are left. */
export function matchedColumns(table: Table, names: readonly string[]): Float64Array[] {
  const places = placesOf(table, names);
  if (places.includes(-1)) throw absence(table, names, places);
  return places.map((j) => numbersOf(table.columns[j]));
}

export interface Gaps {
  policy: MissingPolicy;
  /** What stands in for each column's missing cells under "mean". */
  fill?: readonly number[];
  /** The way out, for the message that refuses a missing cell. */
  advice: string;
}

/** Deals with missing cells. `droppedRows` counts from 1. */
export function* withoutGaps(
  given: readonly Float64Array[],
  names: readonly string[],
  { policy, fill, advice }: Gaps,
): Work<{ columns: Float64Array[]; droppedRows: number[] }> {
  const columns = [...given], rows = given[0].length, lacking = new Uint8Array(rows);
  if (policy === "mask") return { columns, droppedRows: [] };
  yield* forEach(columns.length, 4 * rows, (j) => {
    const x = columns[j];
    let gap = 0;
    while (gap < rows && x[gap] === x[gap]) gap++;
    if (gap === rows) return;
    if (policy === "drop") x.forEach((value, i) => Number.isNaN(value) && (lacking[i] = 1));
    else if (policy === "mean" && fill) columns[j] = x.map((v) => Number.isNaN(v) ? fill[j] : v);
    else {
      const cell = `Row ${gap + 1} of column ${quote(names[j])}`;
      throw new InputError("missing_value", `${cell} is missing: ${advice}`);
    }
  });
  const droppedRows: number[] = [];
  lacking.forEach((flag, i) => flag && droppedRows.push(i + 1));
  if (droppedRows.length > 0) {
    yield* forEach(columns.length, 10 * rows, (j) => {
      columns[j] = columns[j].filter((_, i) => lacking[i] === 0);
    });
  }
  return { columns, droppedRows };
}
