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
  heading,
  leftMargin,
  type LegendEntry,
  zeroLine,
} from "./canvas.ts";
import type { Colouring } from "./colouring.ts";
import { PAPER, POSITIVE } from "./style.ts";
import { count, fitted, textWidth } from "./words.ts";

const MOST_POINTS = 3000, OUTLIERS = 25, GOLDEN = 0.6180339887498949;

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

/** Many kinds are hard to follow by colour, so short names are written where their rows are. */
function kindNames({ x, y, colouring }: Scatter, rows: number[]): Plot.Markish {
  if (!colouring || colouring.ordered || colouring.legend.length < 5) return null;
  const centres = colouring.legend.flatMap(({ text }, kind) => {
    const own = rows.filter((i) => colouring.classes[i] === kind);
    if (own.length < 10 || text.length > 4) return [];
    return { text, x: median(own.map((i) => x.values[i])), y: median(own.map((i) => y.values[i])) };
  });
  const halo = { stroke: PAPER, strokeWidth: 5, fill: "currentColor", fontWeight: "bold" };
  return Plot.text(centres, { x: "x", y: "y", text: "text", fontSize: 15, ...halo });
}

/** Names for as many rows as have room, the outermost first. In a crowd, only for a few of those. */
function rowNames(
  { x, y, nameOf }: Scatter,
  rows: number[],
  width: number,
  height: number,
): Plot.Markish {
  const inPixels = (values: number[], length: number): (i: number) => number => {
    const [low, high] = extent(values), middle = median(rows.map((i) => values[i]));
    return (i) => length * (values[i] - middle) / (high - low || 1);
  };
  const [right, up] = [inPixels(x.values, width), inPixels(y.values, height)];
  const outermost = rows.toSorted((a, b) =>
    Math.hypot(right(b), up(b)) - Math.hypot(right(a), up(a))
  );
  const kept: { i: number; text: string; half: number }[] = [];
  for (const i of outermost.slice(0, rows.length > 100 ? 15 : 100)) {
    const text = fitted(nameOf(i), 96), half = 0.45 * textWidth(text);
    const clear = kept.every((other) =>
      Math.abs(up(i) - up(other.i)) > 12 || Math.abs(right(i) - right(other.i)) > half + other.half
    );
    const covers = (j: number): boolean =>
      Math.abs(up(j) - up(i) - 11) < 8 && Math.abs(right(j) - right(i)) < half + 3;
    if (clear && !rows.some(covers)) kept.push({ i, text, half });
  }
  const at = { x: kept.map(({ i }) => x.values[i]), y: kept.map(({ i }) => y.values[i]) };
  return Plot.text(kept, { ...at, text: "text", dy: -11, fontSize: 10 });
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
      spec.written ? rowNames(spec, rows, canvas.width - marginLeft - 100, height - 110) : null,
      kindNames(spec, rows),
    ],
  }, colouring?.legend);
}
