/** What tuning tried, and what it chose. */
import * as Plot from "@observablehq/plot";
import { ruleName } from "../model/prose/evidence.ts";
import type { FitResult } from "../model/result.ts";
import type { Candidate, Tuning } from "../tuning/search.ts";
import {
  across,
  axis,
  type Canvas,
  draw,
  extent,
  type Figure,
  heading,
  leftMargin,
  type LegendEntry,
  logScale,
} from "./canvas.ts";
import { MUTED, PAPER, POSITIVE, STEPS } from "./style.ts";
import { counted, digitsFor, figure, listed, textWidth } from "../model/prose/words.ts";

type Scored = Candidate & { score: number };

interface Axis {
  name: string;
  /** Ascending. */
  levels: number[];
}

/** The share of a grid's cells that must have been tried for it to be drawn as one. */
const FILLED = 0.6;
const MOST_SEARCHES = 6, RING = { r: 7, stroke: "currentColor", strokeWidth: 2 };

const settings = ({ values }: Candidate): string =>
  listed(Object.entries(values).map(([name, value]) => `${name} ${figure(value)}`));

const tip = (candidate: Scored): string => `${settings(candidate)}: ${figure(candidate.score, 6)}`;
const tickFormat = (value: number): string => figure(value, Number.isInteger(value) ? 6 : 2);

/** An option's value or, failing that, a fact about the candidate's fit. */
const valueOf = ({ values, details }: Scored, name: string): number =>
  values[name] ?? details?.[name];

function axisOf(candidates: Scored[], name: string): Axis {
  return {
    name,
    levels: [...new Set(candidates.map((one) => valueOf(one, name)))].sort((a, b) => a - b),
  };
}

/** The options that vary, those with the most values first. */
function axesOf(candidates: Scored[]): Axis[] {
  return Object.keys(candidates[0].values)
    .map((name) => axisOf(candidates, name))
    .filter(({ levels }) => levels.length > 1)
    .sort((a, b) => b.levels.length - a.levels.length);
}

/** Penalties are tried in ratios, and often at 0 too. */
function scaleOf({ name, levels }: Axis): Plot.ScaleOptions {
  const least = levels.find((level) => level > 0) ?? 1, most = levels.at(-1)!;
  const few = levels.length <= 6 || (levels.length <= 12 && levels.every(Number.isInteger));
  if (most <= 20 * least) {
    return across(name, { inset: 14, ...few && { ticks: levels, tickFormat } });
  }
  const { ticks } = logScale(least, most) as { ticks: number[] };
  return across(name, {
    inset: 14,
    ...levels[0] > 0
      ? { type: "log", ticks }
      : { type: "symlog", constant: least / 2, ticks: [0, ...ticks] },
    tickFormat,
  });
}

/** The best candidate at each place, over whatever the place leaves open. The choice always shows. */
function bestAt(candidates: Scored[], axes: Axis[], choice: Scored): Scored[] {
  const best = new Map<string, Scored>();
  for (const candidate of candidates) {
    const key = axes.map(({ name }) => valueOf(candidate, name)).join(), held = best.get(key);
    if (!held || candidate === choice || (held !== choice && candidate.score < held.score)) {
      best.set(key, candidate);
    }
  }
  return [...best.values()];
}

/** `points` are the best at each place, and `others` the rest of the candidates. */
function curve(points: Scored[], others: Scored[], along: Axis, choice: Scored): Plot.PlotOptions {
  const x = (one: Scored): number => valueOf(one, along.name);
  const ends = (sign: number) => (c: Scored): number => c.score + sign * (c.standardError ?? 0);
  const domain = extent([
    ...points.map(ends(-1)),
    ...points.map(ends(1)),
    ...others.map(({ score }) => score),
  ]);
  // A few hopeless candidates would flatten the rest, among which the choice is made.
  const [low, high] = domain, steep = low > 0 && high > 10 * low;
  return {
    height: 250,
    marginTop: 14,
    marginLeft: leftMargin(domain),
    x: scaleOf(along),
    y: axis(null, {
      domain,
      inset: 10,
      grid: true,
      tickSpacing: 40,
      ...steep && logScale(low, high),
    }),
    marks: [
      Plot.dot(others, { x, y: "score", r: 2.5, fill: MUTED, fillOpacity: 0.6, title: tip }),
      Plot.ruleX(points, { x, y1: ends(-1), y2: ends(1), stroke: MUTED }),
      Plot.line(points.toSorted((a, b) => x(a) - x(b)), { x, y: "score", stroke: POSITIVE }),
      Plot.dot(points, { x, y: "score", fill: POSITIVE, title: tip }),
      Plot.dot([choice], { x, y: "score", ...RING }),
    ],
  };
}

/** Colours go by rank, since a few hopeless candidates would leave all the rest alike. */
function shading(points: Scored[]): { fill(point: Scored): string; legend: LegendEntry[] } {
  // Candidates that reach the same fit differ by rounding, and should look alike.
  const rounded = ({ score }: Scored): number => Number(score.toPrecision(6));
  const scores = points.map(rounded).sort((a, b) => a - b);
  const cuts = [0.1, 0.25, 0.5, 0.75, 1].map((q) => scores[Math.ceil(q * scores.length) - 1]);
  const highs = [...new Set(cuts)], digits = digitsFor(highs);
  return {
    fill: (point) => STEPS[highs.findIndex((high) => rounded(point) <= high)],
    legend: highs.map((high, i) => ({ text: `≤ ${figure(high, digits)}`, colour: STEPS[i] })),
  };
}

function surface(
  points: Scored[],
  [first, second]: Axis[],
  choice: Scored,
  fill: (point: Scored) => string,
  width: number,
): Plot.PlotOptions {
  const at = {
    x: ({ values }: Scored) => values[first.name],
    y: ({ values }: Scored) => values[second.name],
  };
  const marginLeft = 20 + extent(second.levels.map((level) => textWidth(tickFormat(level))))[1];
  const band = ({ levels }: Axis, most: number): Plot.ScaleOptions => ({
    type: "band",
    domain: levels,
    padding: 0,
    ticks: levels.filter((_, i) => i % Math.ceil(levels.length / most) === 0),
    tickFormat,
  });
  return {
    height: 70 + Math.min(280, 36 * second.levels.length),
    marginLeft,
    x: across(first.name, band(first, Math.floor(width / 76))),
    y: axis(null, { ...band(second, 14), reverse: true }),
    marks: [
      heading(second.name),
      Plot.cell(points, { ...at, fill, fillOpacity: 0.85, inset: 0.5, title: tip }),
      Plot.dot([choice], { ...at, ...RING, stroke: PAPER, strokeWidth: 5 }),
      Plot.dot([choice], { ...at, ...RING }),
    ],
  };
}

/** Candidates that tune other options, or another component, belong to a search of their own. */
function searchesOf({ candidates }: Tuning): Scored[][] {
  const scored = candidates.filter((candidate): candidate is Scored => candidate.score !== null);
  const key = ({ values, details }: Scored): string =>
    [details?.component, ...Object.keys(values).sort()].join();
  return [...new Set(scored.map(key))].map((own) => scored.filter((one) => key(one) === own))
    .filter((search) =>
      axesOf(search).length > 0 && (search.length > 2 || !search[0].details?.component)
    );
}

function searchFigure(search: Scored[], tuning: Tuning, id: string, canvas: Canvas): Figure {
  const all = axesOf(search);
  const places = (axes: Axis[]): number => bestAt(search, axes, search[0]).length;
  // An option that only follows the others adds no axis.
  const free = all.filter((_, i) =>
    i === 0 || places(all.slice(0, i + 1)) > places(all.slice(0, i))
  );
  // Searches that refine, or take one option at a time, leave no grid to fill.
  const path = free.length < 2 ||
    places(free.slice(0, 2)) < FILLED * free[0].levels.length * free[1].levels.length;
  // One penalty's value means little while the others change, but the model's size does.
  const size = axisOf(search, "nonzeros");
  const bySize = path && free.length > 1 && size.levels.length > 3 &&
    size.levels.every(Number.isFinite);
  const shown = bySize ? [size] : free.slice(0, path ? 1 : 2);
  const rest = free.filter((one) => !shown.includes(one)).map(({ name }) => name);
  const chosen = search.find((candidate) => candidate === tuning.candidates[tuning.choice.index]);
  const best = search.reduce((a, b) => b.score < a.score ? b : a), choice = chosen ?? best;
  const points = bestAt(search, shown, choice), { fill, legend } = shading(points);
  const component = choice.details?.component;
  const rule = ruleName(tuning.rule);
  const caption = [
    `${counted(search.length, "candidate")}, scored by ${rule}; lower is better.`,
    `The ring marks ${chosen || component ? "the choice" : "the best"}: ${settings(choice)}.`,
    figure(choice.score) !== figure(best.score) &&
    `It scores ${figure(choice.score)}, and is preferred to the lowest (${
      figure(best.score)
    }) as a simpler fit.`,
    rest.length > 0 &&
    `Each place shows its best score over ${listed(rest)}${
      path ? ", with the others in grey" : ""
    }.`,
    path && points.some(({ standardError }) => standardError) &&
    "Bars are one standard error each way.",
  ].filter(Boolean).join(" ");
  const title = `Tuning ${listed(all.map(({ name }) => name))}${
    component ? ` for PC${component}` : ""
  }`;
  const text = { id, title, caption };
  return path
    ? draw(
      canvas,
      text,
      curve(points, search.filter((one) => !points.includes(one)), shown[0], choice),
    )
    : draw(canvas, text, surface(points, shown, choice, fill, canvas.width), legend);
}

export function tuningFigures({ tuning }: FitResult, canvas: Canvas): Figure[] {
  if (!tuning) return [];
  return searchesOf(tuning).slice(0, MOST_SEARCHES)
    .map((search, i) => searchFigure(search, tuning, i ? `tuning-${i + 1}` : "tuning", canvas));
}
