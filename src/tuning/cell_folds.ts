/**
 * Cross-validation by cells, in diagonals (Wold, 1978). Rows and variables are each dealt into ten
 * groups, and a fold holds out, for each group of variables, one group of rows.
 */
import { Random } from "../linalg/random.ts";
import { range } from "../linalg/vector.ts";
import type { Family } from "../losses/families.ts";
import type { Mask } from "../losses/observations.ts";

const FOLDS = 10;
/** Enough folds are used to hold out about this many cells. */
const ENOUGH_CELLS = 5000;

/** How many of the folds a table of so many cells needs. */
export function foldCount(cells: number): number {
  return Math.min(FOLDS, Math.ceil(ENOUGH_CELLS * FOLDS / cells));
}

/** Only the `varying` columns are dealt, so that a constant one changes nothing. */
export function maskOf(
  rows: number,
  families: readonly Family[],
  varying: Int32Array,
  seed: number,
  fold: number,
): Mask {
  const random = Random.stream(seed, 2000), groups = new Uint8Array(rows);
  const members = range(FOLDS).map(() => new Int32Array(Math.ceil(rows / FOLDS)));
  for (let from = 0; from < rows; from += FOLDS) {
    random.permutation(FOLDS).forEach((group, l) => {
      members[group][from / FOLDS] = from + l;
      if (from + l < rows) groups[from + l] = group;
    });
  }
  const firsts = varying.filter((j) => families[j].first === j);
  const held = new Int8Array(families.length).fill(-1);
  random.permutation(firsts.length).forEach((place, l) => {
    held.fill((place + fold) % FOLDS, firsts[l], firsts[l] + families[firsts[l]].levels);
  });
  return { groups, members: members.map((own) => own.filter((i) => i < rows)), held };
}
