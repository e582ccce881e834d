/** Words as the cells of a likelihood: a sparse column of 0 and 1 for each level, or one for yes and no. */
import { InputError, quote, quoteAll } from "../errors.ts";
import { indicatorsOf, levelFinder, tally, wordsIn } from "./categories.ts";
import type { Column, SparseColumn } from "./table.ts";

const YES = /^(y|yes|t|true|present)$/i, NO = /^(n|no|f|false|absent)$/i;

/** The categorical column that a variable would be a level of. */
export function stemOf(variable: string): string | undefined {
  const at = variable.indexOf("=");
  return at < 0 ? undefined : variable.slice(0, at);
}

/** A column of yes and no as 1 and 0. Any other has no such form. */
export function yesOrNo(column: Column): SparseColumn | undefined {
  if (column.kind !== "text") return undefined;
  const words = wordsIn(column).map((word) => YES.test(word) ? "y" : NO.test(word) ? "n" : word);
  if (!words.every((word) => word === "y" || word === "n" || word === "")) return undefined;
  const [cells] = indicatorsOf({ name: "", levels: ["y", "n"], shares: [0, 0] }, words);
  return { name: column.name, kind: "sparse", cells, indicator: true };
}

/**
 * The variables of a categorical column. A missing word is a gap in the first alone, which stands
 * for all, unless they are to be `filled`.
 */
export function levelColumns(
  name: string,
  words: string[],
  levels: string[],
  filled: boolean,
): SparseColumn[] {
  const find = levelFinder(levels), stray = words.findIndex((word) => word && find(word) < 0);
  if (stray >= 0) {
    const cell = `Row ${stray + 1} of column ${quote(name)} holds ${quote(words[stray])}`;
    throw new InputError(
      "outside_family",
      `${cell}, but the model knows only ${quoteAll(levels)}: correct it or leave it empty`,
    );
  }
  const category = { name, levels, shares: levels.map(() => 0) };
  const all = indicatorsOf(category, filled ? words : words.map((word) => word || levels[0]));
  all[0].at.forEach((row, l) => words[row] || (all[0].values[l] = NaN));
  return all.map((cells, l) => ({
    name: `${name}=${levels[l]}`,
    kind: "sparse",
    cells,
    indicator: true,
  }));
}

/** A column of two words as the variable of one of them, which unless it is given sorts last. */
export function eitherWord(column: Column, given?: string): SparseColumn | undefined {
  const words = wordsIn(column),
    levels = [...tally(words).keys()].sort(),
    word = given ?? levels[1];
  const others = levels.filter((level) => level !== word);
  if (others.length > 1 || word === undefined) return undefined;
  return levelColumns(column.name, words, [word, ...others], true)[0];
}
