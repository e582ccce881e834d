/** Ordered answers in words, such as those of a Likert scale. */
import { foldedName } from "../../table.ts";
import { tidy } from "./cell_text.ts";

export type RankOf = (text: string) => number | undefined;

export const foldedLevel = (text: string): string => foldedName(tidy(text).replaceAll("’", "'"));

const finders = new WeakMap<readonly string[], RankOf>();

/** A finder of a word's place among the levels, from 1, in spite of case and stray spaces. */
export function rankFinder(levels: readonly string[]): RankOf {
  if (!finders.has(levels)) {
    const ranks = new Map(
      levels.flatMap((level, l) => [[level, l + 1], [foldedLevel(level), l + 1]]),
    );
    finders.set(levels, (text) => ranks.get(text) ?? ranks.get(foldedLevel(text)));
  }
  return finders.get(levels)!;
}
