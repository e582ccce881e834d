/** What each component is, in a sentence. */
import { sum } from "../linalg/vector.ts";
import type { FitResult } from "../model/result.ts";
import { sharesOf } from "../model/tables.ts";
import { closeness } from "./rows.ts";
import { isSpectrum, spectrumSentence } from "./spectrum.ts";
import { wholeOf } from "./variance.ts";
import { MOST_SERIES, runsOf, type Series, type Weights, weightsOf } from "./weights.ts";
import { count, counted, listed, percent, shortened, some } from "./words.ts";

/** The largest weights: enough for 80% of the sum of squares, and any over half the top one. */
function leading({ values, used }: Series): number[] {
  const size = (j: number): number => Math.abs(values[j] / values[used[0]]);
  if (used.length <= 8 && size(used.at(-1)!) > 0.2) return used;
  let left = 0.8 * sum(used.map((j) => size(j) ** 2)), end = 0;
  while (left > 0 && end < used.length) left -= size(used[end++]) ** 2;
  const least = Math.min(0.5, size(used[end - 1])) * (1 - 1e-9);
  while (end < used.length && size(used[end]) >= least) end++;
  return used.slice(0, end);
}

/** Which ninth of an image, or of a volume's slice, a cell is in. */
function region(j: number, sides: number[]): string {
  const [rows, cols] = sides.slice(-2),
    third = (at: number, of: number): number => Math.floor(3 * (at + 0.5) / of);
  const height = ["top", "", "bottom"][third(Math.floor(j / cols) % rows, rows)];
  return `${height} ${["left", "", "right"][third(j % cols, cols)]}`.trim() || "centre";
}

/** Variables of one sign as runs of neighbours. A shallow dip does not split a run. */
function stretches(members: number[], values: number[]): [number, number][] {
  const weakest = values[members.at(-1)!], joined: [number, number][] = [];
  for (const [from, to] of runsOf(members.toSorted((a, b) => a - b))) {
    const last = joined.at(-1);
    if (last && values.slice(last[1], from).every((x) => x / weakest > 0.5)) last[1] = to;
    else joined.push([from, to]);
  }
  return joined;
}

/** Some variables of one sign: by name, as stretches of neighbours, or as a patch of a grid. */
function phrase(members: number[], { values, used }: Series, { names, layout }: Weights): string {
  const name = (j: number): string => shortened(names[j]);
  const byName = (): string => some(members.map((j) => names[j]), used.length <= 8 ? 8 : 6);
  if (members.length <= 3) return byName();
  if (layout.kind === "grid") {
    return `${counted(members.length, "cell")} (strongest at the ${
      region(members[0], layout.sides)
    })`;
  }
  const runs = stretches(members, values)
    .map(([from, to]) => ({ from, to, strength: sum(values.slice(from, to + 1).map(Math.abs)) }))
    .sort((a, b) => b.strength - a.strength);
  // In a list, neighbours are worth a mention only as a few long blocks.
  if (layout.kind === "list" && (runs.length > 3 || members.length < 12 * runs.length)) {
    return byName();
  }
  const shown = runs.slice(0, runs.length > 3 ? 2 : 3).sort((a, b) => a.from - b.from)
    .map(({ from, to }) => from === to ? name(from) : `${name(from)}–${name(to)}`);
  const rest = runs.length - shown.length;
  return listed(rest > 0 ? [...shown, `${count(rest)} smaller stretches`] : shown);
}

/** The leading variables of each sign in words. `mainly` is empty if they are all that is used. */
function bySign(series: Series, weights: Weights): { up?: string; down?: string; mainly: string } {
  const { values, used } = series, main = leading(series);
  const [up, down] = [1, -1].map((sign) => main.filter((j) => sign * values[j] > 0))
    .map((members) => members.length > 0 ? phrase(members, series, weights) : undefined);
  return { up, down, mainly: main.length === used.length ? "" : "mainly " };
}

function extentOfUse({ used, groups, groupOf, values: { length: p } }: Series): string {
  const levels = groups.length + used.length - groupOf.size;
  const variables = used.length < p
    ? `${count(used.length)} of the ${count(p)}`
    : `all ${count(p)}`;
  const weights = groups.length > 0 && levels > 1 ? `, with ${count(levels)} distinct weights` : "";
  return `it uses ${p === 1 ? "the one variable" : `${variables} variables`}${weights}`;
}

function componentSentence(series: Series, weights: Weights, share: string): string {
  const { name, values, used, groups } = series, subject = name + share;
  if (used.length === 0) return `${name} is empty: the penalties leave no variable in it.`;
  const { up, down, mainly } = bySign(series, weights);
  if (used.length === 1) {
    return `${subject} is ${up ? "just" : "the negative of"} the variable ${up ?? down}.`;
  }
  const equal = used.every((j) => Math.abs(values[j] / values[used[0]] - 1) < 1e-9);
  const gist = up && down
    ? `${mainly}contrasts ${up} with ${down}`
    : `${up ? "rises" : "falls"} ${equal ? "equally " : mainly}with ${up ?? down}`;
  const dense = used.length === values.length && groups.length === 0;
  const plainToSee = dense || (!mainly && used.length <= 8 && values.length <= 20);
  return `${subject} ${gist}${plainToSee ? "" : `; ${extentOfUse(series)}`}.`;
}

function regressionSentence(result: FitResult, weights: Weights): string {
  const [series] = weights.series,
    target = shortened(String(result.options.target ?? "the target"));
  if (series.used.length === 0) {
    return `The prediction of ${target} is a constant: the penalties leave no variable in it.`;
  }
  const { up, down, mainly } = bySign(series, weights), r2 = closeness(result)?.r2 ?? 0;
  // An unscaled coefficient is a slope in its own units, so a large one need not matter most.
  const how = mainly && !result.options.scale ? "most steeply " : mainly;
  const ways = [up && `rises ${how}with ${up}`, down && `falls ${how}with ${down}`];
  const quality = r2 > 0
    ? `, and explains ${percent(r2)} of the target's variance in the fitted rows`
    : "";
  return `The prediction of ${target} ${ways.filter(Boolean).join(", and ")}; ${
    extentOfUse(series)
  }${quality}.`;
}

/** A sentence for a regression, then one for each component that the figures show. Plain text. */
export function sentencesOf(result: FitResult): string[] {
  if (isSpectrum(result)) return [spectrumSentence(result)];
  const explained = sharesOf(result);
  const share = (c: number): string =>
    explained ? ` (${percent(explained.shares[c])} of ${wholeOf(result, explained.of)})` : "";
  const sentences = weightsOf(result).flatMap((weights) =>
    weights.noun === "coefficient"
      ? [regressionSentence(result, weights)]
      : weights.series.map((series, c) => componentSentence(series, weights, share(c)))
  );
  const rest = (result.loadings?.[0].length ?? 0) - MOST_SERIES;
  return rest > 0
    ? [...sentences, `The tables have ${counted(rest, "more component")}.`]
    : sentences;
}
