/** The limits on the rows and entries of S that may differ from zero, and the masks that keep to them. */
import { isUsed, type Point, type Sample } from "../../losses/low_rank.ts";

/** The most rows and entries of S that may differ from zero. */
export interface Limits {
  variables: number;
  entries: number;
}

export type Shares = Record<"variableShare" | "loadingShare", number>;

/** How many of `total` things a share allows. It allows one at least. */
export function allowed(share: number, total: number): number {
  return Math.max(1, Math.floor(share * total + 1e-9));
}

export function limitsOf({ cells, varying }: Sample, shares: Shares, k: number): Limits {
  const p = cells.families.length;
  return {
    variables: Math.min(varying.length, Math.max(k, allowed(shares.variableShare, p))),
    entries: Math.max(k, allowed(shares.loadingShare, p * k)),
  };
}

/** Whether the limit on entries says more than the one on rows. */
export function limitsEntries({ variables, entries }: Limits, k: number): boolean {
  return entries < variables * k;
}

/** What is kept or dropped as one: a row of S, or an entry, which is numbered like a coefficient. */
export type Grain = keyof Limits;

/** A limit on S, and the columns that may fill it. */
export interface Quota {
  grain: Grain;
  count: number;
  pool: Int32Array;
}

/** The rows or entries that are free. */
export function kept(point: Point, grain: Grain): Int32Array {
  const d = point.v.cols + 1, { free } = point;
  const out = new Int32Array(grain === "entries" ? free.length : free.length / d);
  let count = 0;
  for (let at = 0; at < out.length; at++) {
    if (grain === "entries" ? free[at] && at % d < d - 1 : isUsed(point, at)) out[count++] = at;
  }
  return out.subarray(0, count);
}

/** The mask with some rows or entries freed, and others fixed at zero. */
export function switched(
  { v, free }: Point,
  grain: Grain,
  on: Iterable<number>,
  off: Iterable<number>,
): Uint8Array {
  const out = free.slice(), k = v.cols;
  [off, on].forEach((places, value) => {
    for (const at of places) {
      if (grain === "entries") out[at] = value;
      else out.fill(value, at * (k + 1), at * (k + 1) + k);
    }
  });
  return out;
}

/** Lets no component lose its last variable: each one's best entry is made worth the most. */
export function protect(worths: Float64Array, k: number): Float64Array {
  for (let c = 0; c < k; c++) {
    let best = c;
    for (let at = c; at < worths.length; at += k + 1) if (worths[at] > worths[best]) best = at;
    if (worths[best] > 0) worths[best] = Number.MAX_VALUE;
  }
  return worths;
}
