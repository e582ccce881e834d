/** From columns that have been read to a table: their names, their decimal mark, and row names. */
import { InputError, quote, quoteAll } from "../../../errors.ts";
import { forEach, type Work } from "../../../work.ts";
import type { Mark } from "./cell_text.ts";
import type { ColumnReader } from "./column.ts";
import { dateWriter } from "./dates.ts";
import { note, type Reading } from "../file_options.ts";
import { type Column, defaultName, type Table } from "../../table.ts";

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

export function emptyTable(): InputError {
  return new InputError("empty_table", "The table has no rows of data");
}

/** The decimal mark of all the columns that show one. */
function sharedMark(drafts: readonly Draft[], reading: Reading): Mark | "both" | undefined {
  const showing = (mark: Mark): boolean =>
    drafts.some(({ reader }) => reader.mark === mark && reader.words === 0);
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

function* distinctNames(drafts: readonly Draft[], reading: Reading): Work<string[]> {
  const given = new Set<string | undefined>(), copies = new Map<string, number>();
  const names: string[] = [], repeated: string[] = [];
  yield* forEach(drafts.length, 50, (j) => given.add(drafts[j].name));
  yield* forEach(drafts.length, 100, (j) => {
    const own = drafts[j].name, base = own || (j === 0 && own === "" ? "row" : defaultName(j));
    let name = base, count = copies.get(base) ?? (!own && given.has(base) ? 1 : 0);
    if (count++ > 0) {
      while (given.has(name = `${base} (${count})`)) count++;
      if (own) repeated.push(name);
    }
    copies.set(base, count);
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

/** `fromFile` allows for what files have and arrays do not: empty margins, and row names. */
export function* tableOfDrafts(drafts: Draft[], reading: Reading, fromFile: boolean): Work<Table> {
  if (fromFile) {
    drafts = drafts.filter(({ name, reader, values }) =>
      name || reader.words > 0 || !values.every(Number.isNaN)
    );
  } else if (drafts[0]?.name === "") drafts[0].name = undefined;
  const rows = drafts[0]?.values.length;
  if (!rows) throw emptyTable();
  const names = yield* distinctNames(drafts, reading), shared = sharedMark(drafts, reading);
  const columns: Column[] = [];
  let effort = 0;
  for (const [j, { name, reader, values, early }] of drafts.entries()) {
    const mark = shared === "both" ? undefined : shared ?? usualMark(drafts[j], reading);
    let column = yield* reader.finish(names[j], values, mark, early);
    if ((effort += rows + 200) > 200_000) {
      effort = 0;
      yield;
    }
    if (column.kind === "number") {
      const unnamed = fromFile && j === 0 && name !== undefined && NO_NAME.test(name);
      if (unnamed && drafts.length > 1 && values.every(Number.isInteger)) {
        if (values.every((x, i) => x === i + Number(values[0] === 1))) {
          note(reading, "The first column only numbers the rows, and is left out");
          continue;
        }
        // With a word in them, they stay labels wherever the table is sent or saved.
        column = yield* asLabels(names[j], values, (x) => `row ${x}`);
      } else if (!reading.options.covariance) {
        const writer = dateWriter(names[j], values);
        if (writer) column = yield* asLabels(names[j], values, writer);
      }
    }
    columns.push(column);
  }
  if (fromFile && endsWithSums(columns, rows)) {
    note(
      reading,
      `Row ${rows} is the sum of the rows above it, as in ${
        quote(columns.find(({ kind }) => kind === "number")!.name)
      }: if it is a total, leave its line out with --skip-lines`,
      "summary_row",
    );
  }
  return { rows, columns, ...reading.notes.length > 0 && { notes: reading.notes } };
}
