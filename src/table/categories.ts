/** Text columns as one 0/1 variable for each level, named `column=level`. */
import type { SparseCells } from "../linalg/cells.ts";
import { type Column, numbersIn } from "./table.ts";

/** How one column was coded, which is all that new rows need. */
export interface Category {
  /** The column's name. */
  name: string;
  /** The levels that have a variable of their own, in order. */
  levels: string[];
  /** The level that stands for all the others, where rare ones were pooled. It comes last. */
  pooled?: string;
  /** Each variable's share of the fitted rows. */
  shares: number[];
}

/** A level with fewer rows than this says little by itself, unless it has this share of the rows. */
const RARE = { rows: 5, share: 0.05 };
const POOLED = "(other)";

/** A column's cells as words. The empty one is missing. */
export function wordsIn(column: Column): string[] {
  if (column.kind === "text") return column.values.map((word) => word.trim());
  return Array.from(numbersIn(column), (x) => Number.isNaN(x) ? "" : String(x));
}

/** How often each word occurs, the missing one aside. */
export function tally(words: readonly string[]): Map<string, number> {
  const counts = new Map<string, number>();
  for (const word of words) if (word !== "") counts.set(word, (counts.get(word) ?? 0) + 1);
  return counts;
}

/**
 * The coding of a column, with its rare levels pooled. There is none where the column has one
 * level, or where most rows are in rare levels, as they are in a column of names or identifiers.
 */
export function categoryOf(name: string, words: readonly string[]): Category | undefined {
  const counts = tally(words), known = [...counts.values()].reduce((a, b) => a + b, 0);
  const least = Math.min(RARE.rows, RARE.share * words.length);
  if (counts.size < 2 || (counts.size === known && known > 2)) return undefined;
  const common = [...counts.keys()].filter((word) => counts.get(word)! >= least).sort();
  // A lone rare level has nothing to be pooled with.
  const levels = common.length + 1 === counts.size ? [...counts.keys()].sort() : common;
  const shares = levels.map((level) => counts.get(level)! / known);
  if (levels.length === counts.size) return { name, levels, shares };
  const rest = known - levels.reduce((total, level) => total + counts.get(level)!, 0);
  if (2 * rest > known) return undefined;
  let pooled = POOLED;
  while (counts.has(pooled)) pooled = `(${pooled})`;
  return { name, levels, pooled, shares: [...shares, rest / known] };
}

export function variablesOf({ name, levels, pooled }: Omit<Category, "shares">): string[] {
  return [...levels, ...pooled === undefined ? [] : [pooled]].map((level) => `${name}=${level}`);
}

/** A finder of a word's place among levels, or −1. A reader gives 1 for "01" among numbers. */
export function levelFinder(levels: readonly string[]): (word: string) => number {
  const places = new Map<string | number, number>();
  levels.forEach((level, l) => places.set(level, l).set(Number(level), l));
  return (word) => places.get(word) ?? (Number.isNaN(+word) ? -1 : places.get(+word) ?? -1);
}

/**
 * The variables of a category, which are NaN where the word is missing. Any other word is the
 * pooled level or, where there is none, an average of the levels.
 */
export function indicatorsOf(category: Category, words: readonly string[]): SparseCells[] {
  const { levels, pooled, shares } = category, find = levelFinder(levels);
  const lists = shares.map(() => ({ at: [] as number[], values: [] as number[] }));
  function put(l: number, row: number, value: number): void {
    lists[l].at.push(row);
    lists[l].values.push(value);
  }
  words.forEach((word, row) => {
    const place = word === "" ? -1 : find(word);
    if (place >= 0) put(place, row, 1);
    else if (word !== "" && pooled !== undefined) put(levels.length, row, 1);
    else shares.forEach((share, l) => put(l, row, word === "" ? NaN : share));
  });
  return lists.map(({ at, values }) => ({
    length: words.length,
    at: Int32Array.from(at),
    values: Float64Array.from(values),
  }));
}
