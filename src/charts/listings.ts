/** The report's tables. */
import { comparisonTable } from "../model/prose/evidence.ts";
import { highestFirst } from "../model/prose/sentences.ts";
import { tieText, weightsOf } from "../model/prose/weights.ts";
import { count, figure, often } from "../model/prose/words.ts";
import type { FitResult } from "../model/result.ts";

/** A table in plain text. */
export interface Listing {
  id: string;
  title: string;
  caption: string;
  header: string[];
  lines: string[][];
}

/** The most groups listed in all, and the most peaks. */
const MOST_GROUPS = 36, MOST_PEAKS = 12;

export function groupListing(result: FitResult): Listing[] {
  const all = weightsOf(result).flatMap(({ series }) => series).filter((s) => s.groups.length > 0);
  if (all.length === 0) return [];
  const each = Math.ceil(MOST_GROUPS / all.length), tested = all[0].groups[0].held !== undefined;
  const lines = all.flatMap((series) =>
    series.groups.slice(0, each).map((tie) => [
      `${series.name}\u00a0${tie.mark}`.trim(),
      `${tie.signed ? "±" : ""}${figure(tie.value)}`,
      count(tie.members.length),
      ...tested ? [often(tie.held ?? 0)] : [],
      tieText(tie, series, result.variables),
    ])
  );
  const caption = [
    "Variables that have exactly the same weight.",
    all.some(({ groups }) => groups.some(({ signed }) => signed)) &&
    "Those after “less” have it with a minus sign.",
    tested && "“Held” is how often the whole group has one weight in a refit too.",
    all.some(({ groups }) => groups.length > each) &&
    "These are the largest weights; groups.csv has them all.",
  ].filter(Boolean).join(" ");
  const header = ["Group", "Weight", "Size", ...tested ? ["Held"] : [], "Variables"];
  return [{ id: "groups", title: "Groups", caption, header, lines }];
}

export function peakListing(result: FitResult): Listing[] {
  const peaks = highestFirst(result);
  if (peaks.length === 0) return [];
  return [{
    id: "peaks",
    title: "Peaks",
    caption: peaks.length > MOST_PEAKS ? `The highest ${MOST_PEAKS}; peaks.csv has them all.` : "",
    header: ["Position", "Height above the base", "Extent"],
    lines: peaks.slice(0, MOST_PEAKS).map(({ position, from, to, height }) => [
      figure(position, 7),
      figure(height),
      from === to ? "one point" : `${figure(from, 7)} to ${figure(to, 7)}`,
    ]),
  }];
}

export function comparisonListing(result: FitResult): Listing[] {
  const [header, ...lines] = comparisonTable(result);
  if (!header) return [];
  const caption = "Each was tuned, and scored on the same held-out rows.";
  return [{ id: "comparison", title: "The models that were compared", caption, header, lines }];
}
