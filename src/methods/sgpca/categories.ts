/** Categorical columns as one column of 0 and 1 for each level, named `column=level`. */
import { InputError, quote, quoteAll } from "../../errors.ts";
import { wordsIn } from "../../table/categories.ts";
import { type Column, nameFinder, type Table } from "../../table/table.ts";
import { forEach, type Work } from "../../work.ts";
import type { Options } from "./options.ts";

/** Each level takes a column, so more than this would let a column of names fill the memory. */
export const MOST_LEVELS = 100;

/** The categorical column that a variable would be a level of. */
export function stemOf(variable: string): string | undefined {
  const at = variable.indexOf("=");
  return at < 0 ? undefined : variable.slice(0, at);
}

function levelsOf(column: Column, cells: string[]): string[] {
  const levels = [...new Set(cells)].filter((word) => word !== "");
  if (levels.length > MOST_LEVELS) {
    const fact = `Column ${quote(column.name)} has ${levels.length} different values`;
    throw new InputError(
      "invalid_categories",
      `${fact}, and a multinomial column takes at most ${MOST_LEVELS}: merge rare ones, or ignore it`,
    );
  }
  return column.kind === "text" ? levels.sort() : levels.sort((a, b) => Number(a) - Number(b));
}

function indicators(name: string, cells: string[], levels: readonly string[]): Column[] {
  const blank = new Float64Array(cells.length).map((_, i) => cells[i] === "" ? NaN : 0);
  const columns = new Map(levels.map((level) => [level, blank.slice()]));
  cells.forEach((word, i) => {
    if (word === "") return;
    // A reader gives numbers where every cell of a file is one, and "01" is then 1.
    const values = columns.get(word) ?? columns.get(levels.find((l) => +l === +word) ?? "");
    if (values) return values[i] = 1;
    const cell = `Row ${i + 1} of column ${quote(name)} holds ${quote(word)}`;
    throw new InputError(
      "outside_family",
      `${cell}, but the model knows only ${quoteAll(levels)}: correct it or leave it empty`,
    );
  });
  return [...columns].map(([level, values]) => ({
    name: `${name}=${level}`,
    kind: "number",
    values,
  }));
}

function* expanded(table: Table, expand: (column: Column) => Column[]): Work<Table> {
  const columns: Column[] = [];
  yield* forEach(
    table.columns.length,
    table.rows,
    (j) => columns.push(...expand(table.columns[j])),
  );
  return { ...table, columns };
}

/** The columns that `family` makes categorical. It checks every name in the options. */
function categorical({ columns }: Table, { family, trials, ignore }: Options): Set<Column> {
  const find = nameFinder(columns.map(({ name }) => name));
  const ignored = new Set(ignore.map((name) => columns[find(name, "ignore")]));
  if (typeof trials === "object") Object.keys(trials).forEach((name) => find(name, "trials"));
  if (typeof family !== "object") {
    const kept = columns.filter((column) => !ignored.has(column));
    const numbers = kept.filter(({ kind }) => kind === "number");
    return new Set(family !== "multinomial" ? [] : numbers.length > 0 ? numbers : kept);
  }
  const chosen = new Set<Column>();
  for (const [name, given] of Object.entries(family)) {
    const column = columns[find(name, "family")];
    if (ignored.has(column)) {
      throw new InputError("invalid_option", `${quote(name)} has a family but is also ignored`);
    }
    if (given === "multinomial") chosen.add(column);
    else if (column.kind === "text") {
      throw new InputError(
        "outside_family",
        `Column ${quote(column.name)} holds text, so it cannot be ${given}: make it multinomial`,
      );
    }
  }
  return chosen;
}

/** The table to fit. */
export function* encode(table: Table, options: Options): Work<Table> {
  const chosen = categorical(table, options);
  if (chosen.size === 0) return table;
  const fold = (name: string): string => name.trim().replace(/\s+/g, " ").toLowerCase();
  const stems = new Set([...chosen].map(({ name }) => fold(name)));
  const clash = table.columns.find((column) => {
    const stem = stemOf(column.name);
    return stem !== undefined && (chosen.has(column) || stems.has(fold(stem)));
  });
  if (clash) {
    throw new InputError(
      "invalid_categories",
      `Levels are named column=level, which the name ${quote(clash.name)} would confuse: rename it`,
    );
  }
  return yield* expanded(table, (column) => {
    if (!chosen.has(column)) return [column];
    const cells = wordsIn(column), levels = levelsOf(column, cells);
    return levels.length > 0 ? indicators(column.name, cells, levels) : [column];
  });
}

/** New rows, with the levels that a model knows. */
export function encodeAs(table: Table, known: Map<string, string[]>): Work<Table> {
  return expanded(table, (column) => {
    const levels = known.get(column.name);
    return levels ? indicators(column.name, wordsIn(column), levels) : [column];
  });
}
