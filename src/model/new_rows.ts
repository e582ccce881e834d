/** From a table of new rows to the columns that a model takes. */
import { InputError, nearest, plural, quote, quoteAll } from "../errors.ts";
import { type Cells, rowAt, rowPicker, storedValues } from "../linalg/cells.ts";
import { indicatorsOf, variablesOf, wordsIn } from "../table/categories.ts";
import { filledIn, gapsIn, type MissingPolicy, rowsBesides } from "../table/gaps.ts";
import { numberIn } from "../table/read/cells/cell_text.ts";
import {
  cellsIn,
  checkCellsOf,
  type Column,
  defaultName,
  nameFinder,
  type Table,
} from "../table/table.ts";
import { type Transform, transformed } from "../table/transform.ts";
import { forEach, type Work } from "../work.ts";
import type { FitResult } from "./result.ts";

const isUnnamed = ({ columns }: Table): boolean =>
  columns.every(({ name }, j) => name === defaultName(j));

/**
 * The table under its first row, if that row holds all the names. A header of numbers, such as
 * wavelengths, is easily taken for data when few rows follow it.
 */
export function underNumericHeader(table: Table, names: readonly string[]): Table {
  if (!table.headless || table.rows < 2) return table;
  const read = table.columns.filter((column) => column.kind !== "sparse");
  const wanted = new Map(names.map((name) => [numberIn(name) ?? name, name]));
  const header = read.map(({ values }) => wanted.get(values[0]) ?? String(values[0]));
  const found = new Set(header);
  if (found.size < header.length || !names.every((name) => found.has(name))) return table;
  const columns = read.map((column, j) =>
    ({ ...column, name: header[j], values: column.values.slice(1) }) as Column
  );
  return { rows: table.rows - 1, columns, notes: table.notes };
}

/** Names a table that has no header, if it has just one column for each name. */
export function withNames(table: Table, names: readonly string[]): Table {
  if (!isUnnamed(table)) return table;
  const own = new Set(table.columns.map(({ name }) => name));
  if (names.every((name) => own.has(name))) return table;
  const numbers = table.columns.filter((column) => column.kind !== "text" || column.fault);
  const columns = [table.columns, numbers].find(({ length }) => length === names.length);
  if (!columns) return table;
  return { ...table, columns: columns.map((column, j) => ({ ...column, name: names[j] })) };
}

/**
 * The table with the model's levels as words again. A few new rows may hold no word but "None", which
 * the reader then takes for a gap in a column of numbers.
 */
export function withLevelsSpelt(table: Table, { variables, classes, options }: FitResult): Table {
  const known = new Set([
    ...variables,
    ...classes?.map((word) => `${options.target}=${word}`) ?? [],
  ]);
  const columns = table.columns.map((column): Column => {
    const { name } = column, spelt = column.kind === "number" && column.spelt;
    if (!spelt || !spelt.words.some((word) => known.has(`${name}=${word}`))) return column;
    const values = wordsIn(column).map((word, i) => spelt.words[spelt.marks[i] - 1] ?? word);
    return { name, kind: "text", values };
  });
  return { ...table, columns };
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
  const guess = nearest(absent[0], spare);
  const advice = isUnnamed(table)
    ? `it has no header and ${plural(table.columns.length, "column")}, so name its columns or ` +
      `give just the model's ${names.length}, in order`
    : guess !== undefined
    ? `the nearest to ${quote(absent[0])} is ${quote(guess)}`
    : "columns are matched by name";
  const noun = absent.length > 1 ? "columns" : "column";
  const listed = absent.length > 5 ? `${quoteAll(absent.slice(0, 5))} and more` : quoteAll(absent);
  return new InputError("missing_column", `The data lacks the ${noun} ${listed}: ${advice}`);
}

function numbersOf(column: Column): Cells {
  if (column.kind !== "text") return cellsIn(column);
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
function columnsNamed(table: Table, names: readonly string[]): Column[] {
  const places = placesOf(table, names);
  if (places.includes(-1)) throw absence(table, names, places);
  return places.map((j) => table.columns[j]);
}

export function matchedColumns(table: Table, names: readonly string[]): Cells[] {
  return columnsNamed(table, names).map(numbersOf);
}

/** The column that each variable comes from, which for a level is its category. */
export function sourceNames({ variables, categories = [] }: FitResult): string[] {
  const owners = new Map(
    categories.flatMap((category) => variablesOf(category).map((name) => [name, category.name])),
  );
  return variables.map((name) => owners.get(name) ?? name);
}

/** The columns that a model reads. */
export function inputNames(model: FitResult): string[] {
  return [...new Set(sourceNames(model))];
}

/** A model's variables in new rows, coded and transformed as the training rows were. */
export function* variablesFor(model: FitResult, table: Table): Work<Cells[]> {
  const names = inputNames(model),
    given = columnsNamed(table, names),
    made = new Map<string, Cells>();
  const categories = new Map(model.categories?.map((category) => [category.name, category]));
  const transform = model.options.transform as Transform | undefined;
  yield* forEach(names.length, transform || categories.size > 0 ? 20 * table.rows : 0, (j) => {
    const name = names[j], category = categories.get(name);
    if (category) {
      const cells = indicatorsOf(category, wordsIn(given[j]));
      return variablesOf(category).forEach((variable, l) => made.set(variable, cells[l]));
    }
    const cells = numbersOf(given[j]);
    const source = given[j], coded = source.kind === "sparse" && source.indicator;
    made.set(
      name,
      transform && !coded
        ? transformed(transform, name, cells, undefined, "correct it, or leave its row out")
        : cells,
    );
  });
  return model.variables.map((name) => made.get(name)!);
}

export interface Gaps {
  policy: MissingPolicy;
  /** What stands in for each column's missing cells under "mean". */
  fill?: readonly number[];
  /** The way out, for the message that refuses a missing cell. */
  advice: string;
}

/** Deals with missing cells. `kept` lists the rows that remain, and `droppedRows` counts from 1. */
export function* withoutGaps(
  given: readonly Cells[],
  names: readonly string[],
  { policy, fill, advice }: Gaps,
): Work<{ columns: Cells[]; kept: Int32Array; droppedRows: number[] }> {
  const columns = [...given], rows = given[0].length, lacking = new Uint8Array(rows);
  const cost = 4 * storedValues(given[0]).length;
  yield* forEach(policy === "mask" ? 0 : columns.length, cost, (j) => {
    const x = columns[j], gaps = gapsIn(x);
    if (gaps.length === 0) return;
    if (policy === "drop") { for (const place of gaps) lacking[rowAt(x, place)] = 1; }
    else if (policy === "mean" && fill) columns[j] = filledIn(x, gaps, fill[j]);
    else {
      const cell = `Row ${rowAt(x, gaps[0]) + 1} of column ${quote(names[j])}`;
      throw new InputError("missing_value", `${cell} is missing: ${advice}`);
    }
  });
  const { kept, droppedRows } = rowsBesides(lacking), pick = rowPicker(kept, rows);
  if (kept.length < rows) {
    yield* forEach(columns.length, cost, (j) => columns[j] = pick(columns[j]));
  }
  return { columns, kept, droppedRows };
}
