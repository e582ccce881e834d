/** A point for each row. */
import * as Plot from "@observablehq/plot";
import { range } from "../linalg/vector.ts";
import {
  across,
  axis,
  type Canvas,
  draw,
  extent,
  type Figure,
  halo,
  heading,
  leftMargin,
  type LegendEntry,
  zeroLine,
} from "./canvas.ts";
import type { Colouring } from "./colouring.ts";
import { POSITIVE } from "./style.ts";
import { count, fitted, textWidth } from "../model/prose/words.ts";

const MOST_POINTS = 3000, MOST_NAMED = 50, OUTLIERS = 25, GOLDEN = 0.6180339887498949;

export interface Scatter {
  x: { label: string; values: number[] };
  y: { label: string; values: number[] };
  /** What to call row i. */
  nameOf(i: number): string;
  /** Whether the rows have names of their own, which are written where there is room. */
  written?: boolean;
  colouring?: Colouring;
  /** Whether the axes are in the same units, with the diagonal drawn. */
  diagonal?: boolean;
  /** Whether x only counts the rows. */
  inOrder?: boolean;
}

/** The rows to draw, shuffled so that no class hides the rest. A sample keeps the outliers. */
function drawnRows(x: number[], y: number[]): number[] {
  const n = x.length, key = (i: number): number => i * GOLDEN % 1;
  let rows = range(n);
  if (n > MOST_POINTS) {
    const fences = [x, y].map((values) => {
      const sorted = Float64Array.from(values).sort();
      return { values, low: sorted[OUTLIERS], high: sorted[n - 1 - OUTLIERS] };
    });
    rows = rows.filter((i) =>
      key(i) < (MOST_POINTS - 4 * OUTLIERS) / n ||
      fences.some(({ values, low, high }) => values[i] < low || values[i] > high)
    );
  }
  return rows.sort((a, b) => key(a) - key(b));
}

function median(values: number[]): number {
  return Float64Array.from(values).sort()[values.length >> 1];
}

/** A value's place along an axis, in pixels from the median. */
function placing(values: number[], [low, high]: number[], length: number): (at: number) => number {
  const middle = median(values);
  return (value) => length * (value - middle) / (high - low || 1);
}

interface Placing {
  right(x: number): number;
  up(y: number): number;
}

/** Text at a point of the data. */
interface Tag {
  text: string;
  x: number;
  y: number;
}

/** The tags that do not run into an earlier one, at a font size. */
function apart(tags: Tag[], size: number, { right, up }: Placing): Tag[] {
  const kept: Tag[] = [];
  for (const tag of tags) {
    const clear = kept.every((other) =>
      Math.abs(up(tag.y) - up(other.y)) > size + 2 ||
      Math.abs(right(tag.x) - right(other.x)) > 2 + textWidth(tag.text + other.text) * size / 24
    );
    if (clear) kept.push(tag);
  }
  return kept;
}

/** Many kinds are hard to follow by colour, so short names are written where their rows are. */
function kindNames({ x, y, colouring }: Scatter, rows: number[], place: Placing): Plot.Markish {
  if (!colouring || colouring.ordered || colouring.legend.length < 5) return null;
  const centres = colouring.legend.flatMap(({ text }, kind) => {
    const own = rows.filter((i) => colouring.classes[i] === kind);
    if (own.length < 10 || text.length > 4) return [];
    return { text, x: median(own.map((i) => x.values[i])), y: median(own.map((i) => y.values[i])) };
  });
  const bold = { ...halo, strokeWidth: 5, fontWeight: "bold", fontSize: 15 };
  return Plot.text(apart(centres, 15, place), { x: "x", y: "y", text: "text", ...bold });
}

/** Names for as many rows as have room, the most unusual first. In a crowd, only for a few. */
function rowNames(spec: Scatter, rows: number[], place: Placing): Plot.Markish {
  const { x: { values: x }, y: { values: y }, nameOf } = spec, { right, up } = place;
  // A chart is about twice as wide as it is tall.
  const oddness = (i: number): number =>
    spec.diagonal
      ? Math.abs(y[i] - x[i])
      : Math.hypot(spec.inOrder ? 0 : right(x[i]), 2 * up(y[i]));
  const coversNoPoint = (tag: Tag): boolean =>
    rows.every((j) =>
      Math.abs(up(y[j]) - up(tag.y) - 11) >= 8 ||
      Math.abs(right(x[j]) - right(tag.x)) >= 0.45 * textWidth(tag.text) + 3
    );
  const tags = rows.toSorted((a, b) => oddness(b) - oddness(a))
    .slice(0, rows.length > MOST_NAMED ? 12 : MOST_NAMED)
    .map((i) => ({ text: fitted(nameOf(i), 96), x: x[i], y: y[i] })).filter(coversNoPoint);
  return Plot.text(apart(tags, 10, place), { x: "x", y: "y", text: "text", dy: -11, fontSize: 10 });
}

export function scatterFigure(text: Omit<Figure, "svg">, spec: Scatter, canvas: Canvas): Figure {
  const { x, y, colouring, nameOf } = spec, n = x.values.length;
  const rows = drawnRows(x.values, y.values), crowded = rows.length > 1000;
  const at = { x: (i: number) => x.values[i], y: (i: number) => y.values[i] };
  const [xs, ys] = [extent(x.values), extent(y.values)], both = extent([...xs, ...ys]);
  const [xDomain, yDomain] = spec.diagonal ? [both, both] : [xs, ys];
  const entry = (i: number): LegendEntry => colouring!.legend[colouring!.classes[i]];
  const sample = rows.length < n
    ? ` Drawn: ${count(rows.length)} of the ${count(n)} rows, the most extreme among them.`
    : "";
  const height = Math.round(Math.min(460, 0.95 * canvas.width)), marginLeft = leftMargin(yDomain);
  const place = {
    right: placing(x.values, xDomain, canvas.width - marginLeft - 100),
    up: placing(y.values, yDomain, height - 110),
  };
  const crosses = ([low, high]: number[]): number[] => low < 0 && high > 0 ? [0] : [];
  return draw(canvas, { ...text, caption: text.caption + sample }, {
    height,
    marginLeft,
    x: across(fitted(x.label, canvas.width - marginLeft), {
      domain: xDomain,
      inset: spec.written ? 40 : 10,
    }),
    y: axis(null, { domain: yDomain, inset: spec.written ? 20 : 10 }),
    marks: [
      Plot.frame({ ...zeroLine, strokeOpacity: 0.35 }),
      heading(fitted(y.label, canvas.width - marginLeft)),
      spec.diagonal
        ? Plot.line(both, { x: both, y: both, ...zeroLine, strokeDasharray: "4 3" })
        : [Plot.ruleX(crosses(xs), zeroLine), Plot.ruleY(crosses(ys), zeroLine)],
      Plot.dot(rows, {
        ...at,
        r: crowded ? 2.3 : rows.length > 100 ? 3.2 : 4.2,
        fillOpacity: crowded ? 0.65 : 0.8,
        fill: colouring ? (i) => entry(i).colour : POSITIVE,
        symbol: colouring && !colouring.ordered ? (i: number) => entry(i).symbol : undefined,
        title: crowded ? undefined : nameOf,
      }),
      spec.written ? rowNames(spec, rows, place) : null,
      kindNames(spec, rows, place),
    ],
  }, colouring?.legend);
}
