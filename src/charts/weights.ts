/** A result's loadings or coefficients, in the form that charts and sentences take. */
import { range } from "../linalg/vector.ts";
import type { FitResult } from "../model/result.ts";
import { groupLists } from "../model/tables.ts";
import { type Layout, layoutOf } from "./layout.ts";
import { count, listItem, shortened } from "./words.ts";

/** One component's loadings, or a regression's coefficients. */
export interface Series {
  name: string;
  values: number[];
  /** The variables with a weight, the largest magnitude first. */
  used: number[];
  /** The sets of two or more variables that share a weight, the largest magnitude first. */
  groups: { mark: string; value: number; members: number[] }[];
  /** The place in `groups` of each variable that is in one. */
  groupOf: Map<number, number>;
}

export interface Weights {
  noun: "loading" | "coefficient";
  names: string[];
  series: Series[];
  layout: Layout;
}

/** The most components that are drawn. The tables have them all. */
export const MOST_SERIES = 12;

/** a, b, … z, aa, ab and so on. */
function groupMark(g: number): string {
  return (g < 26 ? "" : groupMark(Math.floor(g / 26) - 1)) + String.fromCharCode(97 + g % 26);
}

export function seriesOf(name: string, values: number[], grouped: number[][] = []): Series {
  const used = range(values.length).filter((j) => values[j] !== 0)
    .sort((a, b) => Math.abs(values[b]) - Math.abs(values[a]));
  const groups = grouped.filter(({ length }) => length > 1)
    .map((members, g) => ({ mark: groupMark(g), value: values[members[0]], members }));
  const groupOf = new Map(groups.flatMap(({ members }, g) => members.map((j) => [j, g] as const)));
  return { name, values, used, groups, groupOf };
}

/** The coefficients, then the loadings, as far as the result has them. */
export function weightsOf(result: FitResult): Weights[] {
  const { variables: names, loadings, coefficients, scales } = result, layout = layoutOf(result);
  const place = new Map(names.map((name, j) => [name, j]));
  const groups = groupLists(result).map((list) =>
    list.map(({ variables }) => variables.map((name) => place.get(name)!))
  );
  const perComponent = Array.isArray(result.groups?.[0]), out: Weights[] = [];
  if (coefficients) {
    // On the fitted scale, where they can be compared and where the groups are equal.
    const values = coefficients.map((value, j) => value * (scales?.[j] ?? 1));
    const series = [seriesOf("", values, perComponent ? [] : groups[0])];
    out.push({ noun: "coefficient", names, series, layout });
  }
  if (loadings) {
    const series = range(Math.min(MOST_SERIES, loadings[0].length)).map((c) =>
      seriesOf(`PC${c + 1}`, loadings.map((row) => row[c]), perComponent ? groups[c] : [])
    );
    out.push({ noun: "loading", names, series, layout });
  }
  return out;
}

/** How many variables have a weight in any series. */
export function countInUse({ series }: Weights): number {
  return new Set(series.flatMap(({ used }) => used)).size;
}

/** Ascending places as runs of neighbours: [first, last]. */
export function runsOf(places: readonly number[]): [number, number][] {
  const runs: [number, number][] = [];
  for (const j of places) {
    if (runs.at(-1)?.[1] === j - 1) runs.at(-1)![1] = j;
    else runs.push([j, j]);
  }
  return runs;
}

/** A group's members, with long runs of neighbours as "a to z". */
export function memberText(members: readonly number[], names: readonly string[]): string {
  const items = runsOf(members).flatMap(([from, to]) =>
    to - from >= 4 && members.length > 12
      ? [{ size: to - from + 1, text: `${shortened(names[from])} to ${shortened(names[to])}` }]
      : range(to - from + 1).map((i) => ({ size: 1, text: listItem(names[from + i]) }))
  );
  const rest = items.slice(12).reduce((total, { size }) => total + size, 0);
  const shown = items.slice(0, 12).map(({ text }) => text).join(", ");
  return rest > 0 ? `${shown} and ${count(rest)} more` : shown;
}
