/** Reads new rows as a model's own were read: with its codes for a gap, and its ordered words. */
import { InputError, quote, quoteAll } from "../errors.ts";
import { forEach, type Work } from "../work.ts";
import { wordsIn } from "./categories.ts";
import { numberIn } from "./read/cells/cell_text.ts";
import { rankFinder } from "./read/cells/levels.ts";
import { reread } from "./read/cells/column.ts";
import { type Coding, type Column, foldedName, type Table } from "./table.ts";

/** Whether a reader that knows nothing of the coding would take a level for some other number. */
export function hasNumeralLevels(coding: Coding | undefined): boolean {
  return coding?.levels?.some((level, l) => Number.isFinite(+level) && +level !== l + 1) ?? false;
}

function* withoutCodes(column: Column, na: string[]): Work<Column> {
  if (column.kind === "text") {
    const words = new Set(na);
    if (!column.values.some((word) => words.has(word))) return column;
    const values = column.values.map((word) => words.has(word) ? "" : word);
    return yield* reread({ ...column, values }, { na });
  }
  const codes = na.map(numberIn).filter(Number.isFinite);
  const stored = column.kind === "number" ? column.values : column.cells.values;
  if (!codes.some((code) => stored.includes(code!))) return column;
  const values = stored.map((x) => codes.includes(x) ? NaN : x);
  return column.kind === "number"
    ? { ...column, values }
    : { ...column, cells: { ...column.cells, values } };
}

/** A column of numbers that are not levels is taken to hold the ranks already. */
function* ranked(column: Column, levels: string[]): Work<Column> {
  const { name } = column, words = wordsIn(column), rankOf = rankFinder(levels);
  const values = new Float64Array(words.length);
  yield* forEach(words.length, 50, (i) => values[i] = words[i] ? rankOf(words[i]) ?? 0 : NaN);
  const stray = values.indexOf(0);
  if (stray < 0) return { name, kind: "number", values };
  if (column.kind !== "text" && !hasNumeralLevels({ levels })) return column;
  const message = `Row ${stray + 1} of column ${quote(name)} holds ${quote(words[stray])}`;
  throw new InputError(
    "bad_cell",
    `${message}, which is none of the levels ${quoteAll(levels, 10)}: correct it or leave it empty`,
  );
}

/** The table under a model's coding. What its own reading has settled is left as it is. */
export function* recoded(table: Table, coding: Coding | undefined): Work<Table> {
  if (!coding) return table;
  const { na = [], levels = [] } = coding, columns: Column[] = [];
  const due = new Set(coding.ordered?.map(foldedName));
  for (const name of table.coding?.ordered ?? []) due.delete(foldedName(name));
  for (let column of table.columns) {
    if (na.length > 0) column = yield* withoutCodes(column, na);
    columns.push(due.has(foldedName(column.name)) ? yield* ranked(column, levels) : column);
    if (columns.length % Math.ceil(100_000 / (table.rows + 200)) === 0) yield;
  }
  return { ...table, columns };
}
