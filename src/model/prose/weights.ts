/** A result's loadings or coefficients, in the form that charts and sentences take. */
import { range } from "../../linalg/vector.ts";
import type { FitResult, Group } from "../result.ts";
import { groupLists, heldLists } from "../groups.ts";
import { type Layout, layoutOf } from "./layout.ts";
import { count, listItem, shortened } from "./words.ts";

/** Two or more variables whose weights have exactly the same magnitude. */
export interface Tie {
  /** Its letter. */
  mark: string;
  /** The weight of its first member. */
  value: number;
  members: number[];
  /** Whether it has both signs, so that it reads "these, less those". */
  signed: boolean;
  /** The share of the refits in which it holds together. */
  held?: number;
}

/** What refits of resampled rows say of each weight in a series. */
export interface Steadiness {
  selected: number[];
  lower: number[];
  upper: number[];
}

/** One component's loadings, or a regression's coefficients. */
export interface Series {
  name: string;
  values: number[];
  /** The variables with a weight, the largest magnitude first. */
  used: number[];
  /** The largest magnitude first. */
  groups: Tie[];
  /** The place in `groups` of each variable that is in one. */
  groupOf: Map<number, number>;
  stability?: Steadiness;
}

export interface Weights {
  noun: "loading" | "coefficient";
  names: string[];
  series: Series[];
  layout: Layout;
  /** Where coefficients in unlike units cannot be compared: each one times its variable's deviation. */
  effects?: Series;
}

/** The most components that are drawn. The tables have them all. */
export const MOST_SERIES = 12;

/** a, b, … z, aa, ab and so on. */
function groupMark(g: number): string {
  return (g < 26 ? "" : groupMark(Math.floor(g / 26) - 1)) + String.fromCharCode(97 + g % 26);
}

/** A weight or a group that fewer of the refits share is unsteady. */
export const STEADY = 0.9;

export function seriesOf(name: string, values: number[], groups: Tie[] = []): Series {
  const used = range(values.length).filter((j) => values[j] !== 0)
    .sort((a, b) => Math.abs(values[b]) - Math.abs(values[a]));
  const groupOf = new Map(groups.flatMap(({ members }, g) => members.map((j) => [j, g] as const)));
  return { name, values, used, groups, groupOf };
}

/** A result lists +w and −w apart. To a reader they are one group. */
function tiesOf(groups: Group[], place: Map<string, number>, held?: number[]): Tie[] {
  const bySize = new Map<number, number[]>();
  groups.forEach(({ value }, g) =>
    bySize.set(Math.abs(value), [...bySize.get(Math.abs(value)) ?? [], g])
  );
  return [...bySize.values()].map((own) => {
    own.sort((a, b) => groups[b].value - groups[a].value);
    return {
      value: groups[own[0]].value,
      members: own.flatMap((g) => groups[g].variables.map((name) => place.get(name)!)),
      signed: own.length > 1,
      held: held && Math.min(...own.map((g) => held[g])),
    };
  }).filter(({ members }) => members.length > 1).map((tie, g) => ({ ...tie, mark: groupMark(g) }));
}

/** Variables whose deviations are within this ratio are as good as scaled. */
const ALIKE = 1.25;

function effectsOf({ coefficients, deviations, options }: FitResult): Series | undefined {
  if (!deviations || options.scale) return undefined;
  const effects = seriesOf("", coefficients!.map((value, j) => value * deviations[j]));
  const own = Float64Array.from(effects.used, (j) => deviations[j]).sort();
  return own[own.length - 1] > ALIKE * own[0] ? effects : undefined;
}

/** The coefficients, then the first `most` components' loadings, as far as the result has them. */
export function weightsOf(result: FitResult, most: number = MOST_SERIES): Weights[] {
  const { variables: names, loadings, coefficients, scales, stability } = result;
  const place = new Map(names.map((name, j) => [name, j])), layout = layoutOf(result);
  const groups = groupLists(result), held = heldLists(result), out: Weights[] = [];
  const perComponent = Array.isArray(result.groups?.[0]);
  const steadyLoadings = Array.isArray(stability?.selected[0]);
  if (coefficients) {
    // On the fitted scale, where they can be compared and where the groups are equal.
    const scaled = (values: unknown[]): number[] =>
      (values as number[]).map((value, j) => value * (scales?.[j] ?? 1));
    const ties = perComponent ? [] : tiesOf(groups[0], place, held?.[0]);
    const series = seriesOf("", scaled(coefficients), ties);
    if (stability && !steadyLoadings) {
      const { selected, lower, upper } = stability;
      series.stability = {
        selected: selected as number[],
        lower: scaled(lower),
        upper: scaled(upper),
      };
    }
    const effects = layout.kind === "list" ? effectsOf(result) : undefined;
    out.push({ noun: "coefficient", names, series: [series], layout, effects });
  }
  if (loadings) {
    const series = range(Math.min(most, loadings[0].length)).map((c): Series => {
      const own = (rows: unknown[]): number[] => (rows as number[][]).map((row) => row[c]);
      const ties = perComponent ? tiesOf(groups[c], place, held?.[c]) : [];
      const one = seriesOf(`PC${c + 1}`, own(loadings), ties);
      if (!steadyLoadings) return one;
      const { selected, lower, upper } = stability!;
      return {
        ...one,
        stability: { selected: own(selected), lower: own(lower), upper: own(upper) },
      };
    });
    out.push({ noun: "loading", names, series, layout });
  }
  return out;
}

/** Whether variable j has a weight here that too few of the refits give it. */
export function isUnsteady({ values, stability }: Series, j: number): boolean {
  return values[j] !== 0 && stability !== undefined && stability.selected[j] < STEADY;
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

/** Some variables, with long runs of neighbours as "a to z". */
function memberText(members: readonly number[], names: readonly string[]): string {
  const items = runsOf(members).flatMap(([from, to]) =>
    to - from >= 4 && members.length > 12
      ? [{ size: to - from + 1, text: `${shortened(names[from])} to ${shortened(names[to])}` }]
      : range(to - from + 1).map((i) => ({ size: 1, text: listItem(names[from + i]) }))
  );
  const rest = items.slice(12).reduce((total, { size }) => total + size, 0);
  const shown = items.slice(0, 12).map(({ text }) => text).join(", ");
  return rest > 0 ? `${shown} and ${count(rest)} more` : shown;
}

/** A group's members: "a, b", or where it has both signs "a, b, less c". */
export function tieText({ members, value }: Tie, { values }: Series, names: string[]): string {
  return [1, -1].map((sign) => members.filter((j) => sign * value * values[j] > 0))
    .filter(({ length }) => length > 0).map((side) => memberText(side, names)).join(", less ");
}
