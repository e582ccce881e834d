/** The two shares, as numbers of rows and entries of S. */
import type { Limits, Sample } from "./model.ts";

export type Shares = Record<"variableShare" | "loadingShare", number>;

/** How many of `total` things a share allows. It allows one at least. */
export function allowed(share: number, total: number): number {
  return Math.max(1, Math.floor(share * total + 1e-9));
}

/** The shortest decimal that allows `count` of `total` things. */
export function shareFor(count: number, total: number): number {
  for (let unit = 10;; unit *= 10) {
    const share = Math.ceil(unit * count / total - 1e-9) / unit;
    if (share > 0 && allowed(share, total) === count) return share;
  }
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
