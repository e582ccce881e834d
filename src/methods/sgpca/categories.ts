/** Which columns of words are fitted, as the `family` option says. */
import { InputError, quote } from "../../errors.ts";
import { MOST_LEVELS } from "../../losses/families.ts";
import { eitherWord, levelColumns, stemOf, yesOrNo } from "../../table/answers.ts";
import { tally, wordsIn } from "../../table/categories.ts";
import { picked } from "../../table/selection.ts";
import { type Column, nameFinder, type Table } from "../../table/table.ts";
import { forEach, type Work } from "../../work.ts";
import type { Options } from "./options.ts";

function levelsOf(column: Column, words: string[]): string[] {
  const levels = [...tally(words).keys()];
  if (levels.length > MOST_LEVELS) {
    const fact = `Column ${quote(column.name)} has ${levels.length} different values`;
    throw new InputError(
      "invalid_categories",
      `${fact}, and a multinomial column takes at most ${MOST_LEVELS}: merge rare ones, or ignore it`,
    );
  }
  return column.kind === "text" ? levels.sort() : levels.sort((a, b) => Number(a) - Number(b));
}

/** The family that the options give to each column that is kept. It checks every name in them. */
function askedFamilies(table: Table, options: Options): Map<Column, string> {
  const { columns } = table,
    { family, offset } = options,
    find = nameFinder(columns.map(({ name }) => name));
  const { ignored, unselected } = picked(table, options);
  for (const role of ["trials", "dispersion"] as const) {
    if (typeof options[role] === "object") { for (const name in options[role]) find(name, role); }
  }
  if (typeof family !== "object") {
    const kept = columns.filter(({ name }, j) =>
      !ignored.has(j) && !unselected.has(j) && name !== offset
    );
    // Beside numbers, text is a label unless it is named.
    const numbers = kept.filter(({ kind }) => kind !== "text");
    const chosen = numbers.length > 0 ? numbers : kept;
    return new Map(
      family === "multinomial" || family === "bernoulli" ? chosen.map((c) => [c, family]) : [],
    );
  }
  return new Map(
    Object.entries(family).flatMap(([name, given]) => {
      const j = find(name, "family");
      if (!ignored.has(j)) return unselected.has(j) ? [] : [[columns[j], given]];
      throw new InputError("invalid_option", `${quote(name)} has a family but is also ignored`);
    }),
  );
}

function checkNames({ columns }: Table, asked: Map<Column, string>): void {
  const fold = (name: string): string => name.trim().replace(/\s+/g, " ").toLowerCase();
  const stems = new Set(
    [...asked].flatMap(([{ name }, family]) => family === "multinomial" ? fold(name) : []),
  );
  const clash = stems.size > 0 &&
    columns.find(({ name }) =>
      name.includes("=") && (stems.has(fold(name)) || stems.has(fold(stemOf(name)!)))
    );
  if (!clash) return;
  throw new InputError(
    "invalid_categories",
    `Levels are named column=level, which the name ${quote(clash.name)} would confuse: rename it`,
  );
}

/** The table to fit. */
export function* encode(table: Table, options: Options): Work<Table> {
  const asked = askedFamilies(table, options), filled = options.missing === "mean";
  if (asked.size === 0) return table;
  checkNames(table, asked);
  // Beside yes and no, a column of two other words is a label, unless it is named.
  const anyWords = typeof options.family === "object" ||
    ![...asked.keys()].some(yesOrNo);
  const columns = [...table.columns];
  let variables = 0, cells = 0;
  yield* forEach(columns.length, 20 * table.rows, (j) => {
    const column = columns[j], { name } = column, family = asked.get(column);
    if (family === "multinomial") {
      const words = wordsIn(column), levels = levelsOf(column, words);
      cells += table.rows + (filled ? words.filter((word) => !word).length * levels.length : 0);
      table.checkGrowth?.("family", variables += levels.length, cells);
      if (levels.length > 0) {
        columns[j] = { ...column, coded: levelColumns(name, words, levels, filled) };
      }
    } else if (family && column.kind === "text") {
      const answers = family === "bernoulli" &&
        (yesOrNo(column) ?? (anyWords && eitherWord(column)));
      if (answers) columns[j] = { ...column, coded: [answers] };
      else if (typeof options.family === "object") {
        const fact = `Column ${quote(name)} holds text${
          family === "bernoulli" ? " that is not two words" : ""
        }`;
        throw new InputError(
          "outside_family",
          `${fact}, so it cannot be ${family}: make it multinomial`,
        );
      }
    }
  });
  return { ...table, columns };
}
