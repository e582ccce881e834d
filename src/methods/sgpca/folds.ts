/**
 * Cross-validation by cells, in diagonals (Wold, 1978). Rows and variables are each dealt into ten
 * groups, and a fold holds out, for each group of variables, one group of rows.
 */
import { Random } from "../../linalg/random.ts";
import { range } from "../../linalg/vector.ts";
import type { Family } from "../../losses/families.ts";

export const FOLDS = 10;

export interface Mask {
  /** Each row's group. */
  groups: Uint8Array;
  /** Each group's rows, of which there is one in each run of ten. */
  members: Int32Array[];
  /** The group of rows that each column lacks, or −1. */
  held: Int8Array;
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
