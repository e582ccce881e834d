/** What each component is, in a sentence. */
import { sum } from "../../linalg/vector.ts";
import type { FitResult, Peak } from "../result.ts";
import { sharesOf } from "../tables.ts";
import { MOST_SERIES, runsOf, type Series, type Weights, weightsOf } from "./weights.ts";
import { count, counted, figure, listed, percent, shortened, some } from "./words.ts";

/** An `identity` fit denoises one spectrum: its coefficients are its fitted values. */
export const isSpectrum = ({ options, observed }: FitResult): boolean =>
  options.identity === true && observed !== undefined;

export const highestFirst = ({ peaks = [] }: FitResult): Peak[] =>
  peaks.toSorted((a, b) => b.height - a.height);

/** What a component's share is a share of. In a regression, the target has a variance too. */
export const wholeOf = ({ coefficients }: FitResult, of: string): string =>
  coefficients ? `the predictors' ${of}` : `the ${of}`;

/** Whether a regression's predictions are probabilities. */
export const givesProbabilities = ({ options, coefficients }: FitResult): boolean =>
  coefficients !== undefined && options.family === "bernoulli";

export const targetOf = ({ options }: FitResult): string =>
  shortened(String(options.target ?? "the target"));

/** The event whose probability is predicted: "smoker is yes". */
export const eventOf = (result: FitResult): string =>
  `${targetOf(result)} is ${shortened(result.classes?.[1] ?? "1")}`;

/** So many variables of one sign are all named, where they are the whole of a component. */
const MOST_NAMED = 10;

/** More components than this behind a regression are its machinery, and not its answer. */
export const MOST_BEHIND = 4;

/** The largest weights: enough for 80% of the sum of squares, and any over half the top one. */
function leading({ values, used }: Series): number[] {
  const size = (j: number): number => Math.abs(values[j] / values[used[0]]);
  if (used.length <= MOST_NAMED && size(used.at(-1)!) > 0.2) return used;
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
function phrase(members: number[], series: Series, weights: Weights, whole: boolean): string {
  const { values } = series, { names, layout } = weights;
  const name = (j: number): string => shortened(names[j]);
  const byName = (): string => some(members.map((j) => names[j]), whole ? MOST_NAMED : 6);
  if (members.length <= 3 || (layout.kind === "grid" && series.used.length <= MOST_NAMED)) {
    return byName();
  }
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
  const { values, used } = series, main = leading(series), whole = main.length === used.length;
  const [up, down] = [1, -1].map((sign) => main.filter((j) => sign * values[j] > 0))
    .map((members) => members.length > 0 ? phrase(members, series, weights, whole) : undefined);
  return { up, down, mainly: whole ? "" : "mainly " };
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
  const equal = used.every((j) => Math.abs(Math.abs(values[j] / values[used[0]]) - 1) < 1e-9);
  const gist = up && down
    ? equal || groups.some(({ signed }) => signed)
      ? `is ${mainly}${up}, less ${down}${equal ? ", all weighted equally" : ""}`
      : `${mainly}contrasts ${up} with ${down}`
    : `${up ? "rises" : "falls"} ${equal ? "equally " : mainly}with ${up ?? down}`;
  const dense = used.length === values.length && groups.length === 0;
  const plainToSee = dense || (!mainly && used.length <= MOST_NAMED && values.length <= 40);
  return `${subject} ${gist}${plainToSee ? "" : `; ${extentOfUse(series)}`}.`;
}

function regressionSentence(result: FitResult, weights: Weights): string {
  const [series] = weights.series;
  const subject = givesProbabilities(result)
    ? `The probability that ${eventOf(result)}`
    : `The prediction of ${targetOf(result)}`;
  if (series.used.length === 0) {
    return `${subject} is a constant: the penalties leave no variable in it.`;
  }
  const { up, down, mainly } = bySign(weights.effects ?? series, weights);
  // An unscaled coefficient is a slope in its own units, so a large one need not matter most.
  const how = mainly && !result.options.scale && !weights.effects ? "most steeply " : mainly;
  const ways = [up && `rises ${how}with ${up}`, down && `falls ${how}with ${down}`];
  return `${subject} ${ways.filter(Boolean).join(", and ")}; ${extentOfUse(series)}.`;
}

function spectrumSentence(result: FitResult): string {
  const { peaks, base = 0, fitted } = result, [top] = highestFirst(result);
  const flat = fitted!.filter((value) => value === base).length;
  const level = `The denoised ${targetOf(result)} lies at a base of ${figure(base)} for ${
    count(flat)
  } of its ${counted(fitted!.length, "point")}`;
  if (!peaks) return `${level}.`;
  if (!top) return `${level}, and has no peak that stands clear of the noise.`;
  const place = `${peaks.length > 1 ? ", the highest" : ""} at ${figure(top.position, 7)}`;
  return `${level}, and has ${counted(peaks.length, "peak")} above that${place}.`;
}

/** A sentence for each series. */
export function seriesSentences(result: FitResult, weights: Weights, shares = true): string[] {
  if (weights.noun === "coefficient") return [regressionSentence(result, weights)];
  const explained = shares ? sharesOf(result) : undefined;
  const share = (c: number): string =>
    explained ? ` (${percent(explained.shares[c])} of ${wholeOf(result, explained.of)})` : "";
  return weights.series.map((series, c) => componentSentence(series, weights, share(c)));
}

/** What a fit found: a sentence for a regression, or one for each component that the figures show. */
export function sentencesOf(result: FitResult): string[] {
  if (isSpectrum(result)) return [spectrumSentence(result)];
  const k = result.loadings?.[0].length ?? 0, rest = result.coefficients ? 0 : k - MOST_SERIES;
  // Where units differ, the loadings would tell another story than the effects do.
  const all = weightsOf(result),
    sentences = all.slice(0, k > MOST_BEHIND || all[0].effects ? 1 : 2)
      .flatMap((weights) => seriesSentences(result, weights));
  return rest > 0
    ? [...sentences, `The tables have ${counted(rest, "more component")}.`]
    : sentences;
}
