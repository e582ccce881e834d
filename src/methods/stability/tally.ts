/**
 * What is kept of the refits, in a size that does not depend on their number: for each value, how
 * often it was not zero, and the mean, spread (Welford, 1962) and range of those times.
 */
import { normalQuantile } from "../../linalg/normal.ts";
import type { Matched } from "./matching.ts";

export interface Tally {
  /** The `FIELDS` numbers of each value in turn. */
  values: Float64Array;
  /** How often each group held together. */
  together: Float64Array;
}

const COUNT = 0, MEAN = 1, SQUARES = 2, LEAST = 3, MOST = 4;
export const FIELDS = 5;
/** The share of the refits that an interval leaves out on each side. */
const TAIL = 0.025;

export function emptyTally(values: number, groups: number): Tally {
  return { values: new Float64Array(FIELDS * values), together: new Float64Array(groups) };
}

export function tallied(tally: Tally, refit: Matched): Tally {
  const values = tally.values.slice();
  refit.values.forEach((x, j) => {
    if (x === 0) return;
    const at = FIELDS * j, count = ++values[at + COUNT], gap = x - values[at + MEAN];
    values[at + MEAN] += gap / count;
    values[at + SQUARES] += gap * (x - values[at + MEAN]);
    if (count === 1 || x < values[at + LEAST]) values[at + LEAST] = x;
    if (count === 1 || x > values[at + MOST]) values[at + MOST] = x;
  });
  return { values, together: tally.together.map((count, g) => count + refit.together[g]) };
}

export function selectedShare({ values }: Tally, j: number, refits: number): number {
  return values[FIELDS * j + COUNT] / refits;
}

/**
 * The upper (`side` 1) or lower (−1) end of the interval for value j: a quantile of the mixture of
 * the refits' exact zeros and a normal distribution for the rest, kept within the range of those.
 */
export function intervalEnd(tally: Tally, j: number, refits: number, side: 1 | -1): number {
  const { values } = tally, at = FIELDS * j, share = selectedShare(tally, j, refits);
  if (share === 0) return 0;
  const spread = Math.sqrt(values[at + SQUARES] / Math.max(1, values[at + COUNT] - 1));
  /** The point that this share of the non-zero values lie beyond. */
  function beyond(tail: number): number {
    const x = values[at + MEAN] - side * spread * normalQuantile(tail);
    return Math.max(values[at + LEAST], Math.min(values[at + MOST], x));
  }
  const outer = share > TAIL ? beyond(TAIL / share) : 0;
  if (side * outer > 0) return outer;
  // The zeros are in the tail, and fill it or part of it.
  const rest = TAIL - (1 - share), inner = rest > 0 ? beyond(rest / share) : 0;
  return side * inner < 0 ? inner : 0;
}
