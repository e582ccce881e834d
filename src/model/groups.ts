/** A result's groups in one shape, whether it has a list of them or a list for each component. */
import type { FitResult, Group } from "./result.ts";

/** The groups of each component, or a regression's as the only list. */
export function groupLists({ groups = [] }: FitResult): Group[][] {
  return (groups.some(Array.isArray) ? groups : [groups]) as Group[][];
}

/** For each of `groupLists`, the share of the refits in which it holds together. */
export function heldLists({ stability }: FitResult): number[][] | undefined {
  const held = stability?.groups;
  return held && (held.some(Array.isArray) ? held : [held]) as number[][];
}
