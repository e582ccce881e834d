/** Every weight at once, in a panel for each series: curves along a chain, or else spikes. */
import * as Plot from "@observablehq/plot";
import { range } from "../linalg/vector.ts";
import {
  across,
  type Canvas,
  draw,
  extent,
  type Figure,
  type LegendEntry,
  zeroLine,
} from "./canvas.ts";
import type { Chain } from "../model/prose/layout.ts";
import { KINDS, MUTED, NEGATIVE, POSITIVE, signColour } from "./style.ts";
import type { Series } from "../model/prose/weights.ts";
import { figure, fitted, textWidth } from "../model/prose/words.ts";

/** The most groups that get a colour of their own. */
const MOST_COLOURED = 8;

interface Point {
  x: number;
  y: number;
  panel: string;
}

type Tick = Omit<Point, "x"> & { text: string };

/** The places to draw so that a curve looks whole: the lowest and highest in each column of pixels. */
export function outline(values: number[], width: number): number[] {
  const p = values.length;
  if (p <= 2 * width) return range(p);
  return range(width).flatMap((bin) => {
    const from = Math.floor(bin * p / width), to = Math.floor((bin + 1) * p / width);
    let low = from, high = from;
    for (let j = from; j < to; j++) {
      if (values[j] < values[low]) low = j;
      if (values[j] > values[high]) high = j;
    }
    return low === high ? [low] : [Math.min(low, high), Math.max(low, high)];
  });
}

function curves(series: Series[], { positions, breaks = [] }: Chain, width: number): Plot.Markish {
  const points = series.flatMap(({ name, values }) =>
    outline(values, width).map((j) => ({
      x: positions[j],
      y: values[j],
      panel: name,
      piece: breaks.findLastIndex((start) => start <= j),
    }))
  );
  const at = { x: "x", fy: "panel", z: "piece" }, shade = { ...at, fillOpacity: 0.35 };
  const joints = breaks.length > 64 ? [] : breaks.map((j) => (positions[j - 1] + positions[j]) / 2);
  return [
    Plot.ruleX(joints, { ...zeroLine, strokeDasharray: "3 3" }),
    Plot.areaY(points, { ...shade, y1: 0, y2: ({ y }) => Math.max(0, y), fill: POSITIVE }),
    Plot.areaY(points, { ...shade, y1: 0, y2: ({ y }) => Math.min(0, y), fill: NEGATIVE }),
    Plot.line(points, { ...at, y: "y", strokeWidth: positions.length > width ? 0.7 : 1.3 }),
    positions.length <= 60 ? Plot.dot(points, { ...at, y: "y", r: 2, fill: "currentColor" }) : null,
  ];
}

/** One path for each colour, with only the tallest spike of each colour in a column of pixels. */
function spikes(series: Series[], coloured: boolean, width: number): Plot.Markish {
  const p = series[0].values.length, paths = new Map<string, Point[]>();
  for (const { name: panel, values, used, groupOf } of series) {
    const drawn = new Set<string>();
    for (const j of used) {
      const g = groupOf.get(j) ?? Infinity, y = values[j], x = j + 1;
      const colour = !coloured ? signColour(y) : g < MOST_COLOURED ? KINDS[g] : MUTED;
      const key = `${Math.floor(j * width / p)} ${colour} ${y > 0}`;
      if (drawn.has(key)) continue;
      drawn.add(key);
      if (!paths.has(colour)) paths.set(colour, []);
      paths.get(colour)!.push({ x, y: 0, panel }, { x, y, panel }, { x, y: NaN, panel });
    }
  }
  const strokeWidth = Math.min(6, Math.max(1.3, 0.6 * width / p));
  return [...paths].map(([stroke, points]) =>
    Plot.line(points, { x: "x", y: "y", fy: "panel", stroke, strokeWidth, strokeLinecap: "butt" })
  );
}

function groupLegend(series: Series[]): LegendEntry[] {
  const { groups } = series.reduce((a, b) => b.groups.length > a.groups.length ? b : a);
  const entries = groups.slice(0, MOST_COLOURED)
    .map(({ mark }, g) => ({ text: `group ${mark}`, colour: KINDS[g] }));
  const others = groups.length > MOST_COLOURED ||
    series.some(({ used, groupOf }) => used.length > groupOf.size);
  return entries.length > 0 && others ? [...entries, { text: "others", colour: MUTED }] : entries;
}

export interface Profile {
  series: Series[];
  /** Left out, the weights are in no order and are drawn as spikes. */
  chain?: Chain;
  /** What lies along the axis, and each one's name if it has one. */
  along: string;
  names?: readonly string[];
}

function positionAxis({ series, chain, along, names }: Profile, width: number): Plot.ScaleOptions {
  const p = series[0].values.length, positions = chain?.positions ?? [1, p];
  const [low, high] = extent(positions);
  const scale = { domain: positions[0] > positions.at(-1)! ? [high, low] : [low, high], inset: 8 };
  if (!names || !chain || chain.label !== undefined || positions.some((x, j) => x !== j + 1)) {
    return across(chain?.label || along, scale);
  }
  // The numbers would be only places in a list, so the names say more.
  const most = Math.max(2, Math.floor(width / 120)), pieces = (chain.breaks?.length ?? 0) + 1;
  const even = pieces > 1 && chain.breaks!.every((start, b) => start * pieces === (b + 1) * p);
  const every = even ? p / pieces * Math.ceil(pieces / most) : Math.ceil(p / most);
  return across(null, {
    ...scale,
    ticks: positions.filter((_, j) => j % every === 0),
    tickFormat: (at: number) => fitted(names[at - 1], 90),
  });
}

/** A series in units of its largest magnitude, so that a spike in one panel flattens no other. */
function ownScale(series: Series): Series & { unit: number } {
  const unit = Math.abs(series.values[series.used[0]] ?? 1);
  return { ...series, unit, values: series.values.map((value) => value / unit) };
}

/** Zero, and a round value towards each end of a panel, if that is at least `least` from zero. */
function ticksOf({ name, values, unit }: Series & { unit: number }, least: number): Tick[] {
  const ends = extent(values).map((end) => {
    const [digits, power] = (end * unit).toExponential(6).split("e");
    return Number(`${Math.trunc(Number(digits))}e${power}`);
  });
  const [low, high] = [Math.min(0, ends[0]), Math.max(0, ends[1])];
  return [0, ...[low, high].filter((value) => Math.abs(value) / unit >= least)]
    .map((value) => ({ panel: name, y: value / unit, text: figure(value) }));
}

export function profileFigure(text: Omit<Figure, "svg">, profile: Profile, canvas: Canvas): Figure {
  const { chain } = profile, series = profile.series.map(ownScale);
  const legend = chain ? [] : groupLegend(series), panel = series.length > 2 ? 110 : 180;
  const span = extent([0, ...series.flatMap(({ values }) => extent(values))]);
  const domain: [number, number] = span[0] === span[1] ? [0, 1] : span;
  const ticks = series.flatMap((one) => ticksOf(one, 16 * (domain[1] - domain[0]) / (0.8 * panel)));
  const caption = `${text.caption}${series.length > 1 ? " Each panel has its own scale." : ""}`;
  const at = { y: "y", fy: "panel" };
  return draw(canvas, { ...text, caption: caption.trim() }, {
    height: panel * series.length + 54,
    marginTop: 12,
    marginLeft: Math.max(48, ...ticks.map(({ text }) => 10 + textWidth(text))),
    marginRight: 48,
    x: positionAxis(profile, canvas.width),
    y: { domain, axis: null },
    fy: { domain: series.map(({ name }) => name), axis: "right", label: null, paddingInner: 0.2 },
    marks: [
      Plot.ruleY(ticks, { ...at, strokeOpacity: 0.1 }),
      Plot.text(ticks, { ...at, text: "text", frameAnchor: "left", textAnchor: "end", dx: -6 }),
      Plot.ruleY([0], zeroLine),
      chain ? curves(series, chain, canvas.width) : spikes(series, legend.length > 0, canvas.width),
    ],
  }, legend);
}
