/** From columns that have been read to a table: their names, their decimal mark, and row names. */
import { InputError, quote, quoteAll } from "../../../errors.ts";
import { forEach, type Work } from "../../../work.ts";
import type { Mark } from "./cell_text.ts";
import type { ColumnReader } from "./column.ts";
import { noteDoubts, type Read } from "./doubts.ts";
import { isIndividualId, labelWriter } from "./labels.ts";
import { note, type Reading } from "../file_options.ts";
import { type Coding, type Column, defaultName, type Table } from "../../table.ts";

/** A column whose cells have all been read. */
export interface Draft {
  /** Empty where the header leaves it blank, and absent where there is no header. */
  name: string | undefined;
  reader: ColumnReader;
  values: Float64Array;
  early: (row: number) => unknown;
}

/** What pandas and R call a first column that had no name. */
const NO_NAME = /^(|Unnamed: 0|\.\.\.1|_row)$/;

/** The corner of a Eurostat table, all of whose columns may be flagged. */
const EUROSTAT = /\\time(_period)?$/i;

export function emptyTable(): InputError {
  return new InputError("empty_table", "The table has no rows of data");
}

/** The decimal mark of all the columns that show one. */
function sharedMark(drafts: readonly Draft[], reading: Reading): Mark | "both" | undefined {
  const showing = (mark: Mark): boolean =>
    drafts.some(({ reader, values }) =>
      reader.mark === mark && (reader.words === 0 || reader.showsFlags(values))
    );
  if (!showing(",")) return showing(".") ? "." : undefined;
  if (!showing(".")) {
    note(reading, "The decimal mark is a comma");
    return ",";
  }
  note(
    reading,
    "Some columns have a decimal point and others a decimal comma: each is read its own way",
    "mixed_decimal_marks",
  );
  return "both";
}

/** With nothing else to go by, 1.234 is a decimal, unless the file looks like a European one. */
function usualMark({ reader, values }: Draft, { separator }: Reading): Mark | undefined {
  if (!reader.doubt || reader.doubt.text.includes(",") || separator === ";") return undefined;
  return separator && reader.hasHundreds(values) ? undefined : ".";
}

function* asLabels(name: string, values: Float64Array, text: (x: number) => string): Work<Column> {
  const texts: string[] = [];
  yield* forEach(values.length, 100, (i) => {
    texts.push(Number.isNaN(values[i]) ? "" : text(values[i]));
  });
  return { name, kind: "text", values: texts };
}

/** The names, with one for each that is blank or absent, and a number after each that repeats. */
export function* distinctNames(
  wanted: readonly (string | undefined)[],
  reading: Reading,
): Work<string[]> {
  const given = new Set<string | undefined>(), copies = new Map<string, number>();
  const names: string[] = [], repeated: string[] = [];
  yield* forEach(wanted.length, 50, (j) => given.add(wanted[j]));
  yield* forEach(wanted.length, 100, (j) => {
    const own = wanted[j], base = own || (j === 0 && own === "" ? "row" : defaultName(j));
    let name = base, count = copies.get(base) ?? (!own && given.has(base) ? 1 : 0);
    if (count++ > 0) {
      while (given.has(name = `${base} (${count})`)) count++;
      if (own) repeated.push(name);
    }
    if (own || count > 1) copies.set(base, count);
    names.push(name);
  });
  if (repeated.length > 0) {
    note(
      reading,
      `Columns with a repeated name are called ${quoteAll(repeated)}`,
      "columns_renamed",
    );
  }
  return names;
}

/** Whether the last row is the sum of the others in every column, which chance hardly does. */
function endsWithSums(columns: readonly Column[], rows: number): boolean {
  const numbers = columns.filter((column) => column.kind === "number").slice(0, 8);
  return rows > 4 && numbers.length > 1 && numbers.every(({ values }) => {
    let sum = 0;
    for (let i = 0; i < rows - 1; i++) sum += values[i] || 0;
    return sum !== 0 && Math.abs(values[rows - 1] - sum) < 1e-6 * Math.abs(sum);
  });
}

/** The columns of the drafts, under these names. */
function* columnsOf(drafts: Draft[], names: string[], reading: Reading): Work<Read[]> {
  const shared = sharedMark(drafts, reading), all: Read[] = [];
  const flags = EUROSTAT.test(drafts[0]?.name ?? "")
    ? "all"
    : drafts.some(({ reader, values }) => reader.showsFlags(values))
    ? "plain"
    : undefined;
  let effort = 0;
  for (const [j, { reader, values, early }] of drafts.entries()) {
    const mark = shared === "both" ? undefined : shared ?? usualMark(drafts[j], reading);
    all.push({ reader, column: yield* reader.finish(names[j], values, mark, early, flags) });
    if ((effort += values.length + 200) > 200_000) {
      effort = 0;
      yield;
    }
  }
  return all;
}

/** A code or a level that never occurred is no part of a model. */
function codingOf(all: readonly Read[], { options: { na, levels } }: Reading): Coding | undefined {
  const ordered = all.flatMap(({ column, reader }) => reader.ordered ? [column.name] : []);
  const coded = all.some(({ reader }) => reader.coded);
  if (!coded && ordered.length === 0) return undefined;
  return { ...coded && { na: na!.map(String) }, ...ordered.length > 0 && { levels, ordered } };
}

function tableOf(rows: number, columns: Column[], all: readonly Read[], reading: Reading): Table {
  const coding = codingOf(all, reading), { notes } = reading;
  return { rows, columns, ...coding && { coding }, ...notes.length > 0 && { notes } };
}

const countsRows = (values: Float64Array): boolean =>
  values.every((x, i) => x === i + Number(values[0] === 1));

/** `fromFile` allows for what files have and arrays do not: empty margins, and row names. */
export function* tableOfDrafts(drafts: Draft[], reading: Reading, fromFile: boolean): Work<Table> {
  if (fromFile) {
    drafts = drafts.filter(({ name, reader, values }) =>
      name || reader.words > 0 || !values.every(Number.isNaN)
    );
  } else if (drafts[0]?.name === "") drafts[0].name = undefined;
  const rows = drafts[0]?.values.length;
  if (!rows) throw emptyTable();
  const names = yield* distinctNames(drafts.map(({ name }) => name), reading);
  const all = yield* columnsOf(drafts, names, reading), columns: Column[] = [];
  const pedigree = names.slice(0, 3).some(isIndividualId), first = drafts[0].name;
  const margin = fromFile && drafts.length > 1 && first !== undefined && NO_NAME.test(first);
  for (const [j, { column }] of all.entries()) {
    const unnamed = margin && j === 0, numeric = column.kind === "number";
    if (numeric && unnamed && countsRows(column.values)) {
      note(reading, "The first column only numbers the rows, and is left out");
      all[j].reader.name = "";
      continue;
    }
    const writer = numeric && (unnamed || !reading.options.covariance) &&
      labelWriter(column, { unnamed, pedigree });
    columns.push(writer ? yield* asLabels(column.name, column.values, writer) : column);
    if (j % 2000 === 1999) yield;
  }
  noteDoubts(all, reading);
  if (fromFile && endsWithSums(columns, rows)) {
    note(
      reading,
      `Row ${rows} is the sum of the rows above it, as in ${
        quote(columns.find(({ kind }) => kind === "number")!.name)
      }: if it is a total, leave its line out with --skip-lines`,
      "summary_row",
    );
  }
  return tableOf(rows, columns, all, reading);
}

/** More rows of a table whose first batch has named its columns. It may have none. */
export function* laterBatch(given: Draft[], reading: Reading): Work<Table> {
  const drafts = given.filter(({ reader }) => reader.name !== "");
  const names = drafts.map(({ name, reader }, j) => reader.name ?? (name || `column ${j + 1}`));
  const all = yield* columnsOf(drafts, names, { ...reading, notes: [] });
  const known = new Set(reading.notes.map(({ code }) => code)), found = { ...reading, notes: [] };
  noteDoubts(all, found);
  reading.notes.push(
    ...found.notes.filter(({ code }) => !known.has(code) && code !== "comma_lists"),
  );
  return tableOf(given[0].values.length, all.map(({ column }) => column), all, reading);
}
