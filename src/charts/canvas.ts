/** Drawing with Observable Plot, to SVG that a strict content security policy accepts. */
import * as Plot from "@observablehq/plot";
import { DOMParser } from "linkedom";
import { MUTED, PAPER } from "./style.ts";
import { escaped, figure, fitted, textWidth } from "../model/prose/words.ts";

/** One chart, and what it takes to read it. */
export interface Figure {
  /** Unique among a result's figures. */
  id: string;
  /** Plain text, like `caption`. */
  title: string;
  caption: string;
  /** Markup, in which users' text is already escaped. */
  svg: string;
}

export interface Canvas {
  /** In pixels. */
  width: number;
}

export interface LegendEntry {
  text: string;
  colour: string;
  symbol?: Plot.SymbolName;
  /** Whether it stands for a dashed line. */
  line?: boolean;
}

interface Drawn {
  nodeType: number;
  nodeName: string;
  textContent: string;
  attributes: Iterable<{ name: string; value: string }>;
  childNodes: Iterable<Drawn>;
}

const GEOMETRY = /^(d|transform|[cr]?[xy][12]?|r|width|height)$/;
const LEGEND_LINE = 20;

/** A figure that is narrower than this is drawn for a phone. */
export const PHONE = 500;

/** The room around a figure's frame, unless it says otherwise. */
export const MARGIN = { top: 28, right: 20, bottom: 42 };

/** A node as XML, without Plot's own styles, and with lengths to a tenth of a pixel. */
function markup(node: Drawn, own: Record<string, string> = {}): string {
  if (node.nodeType === 3) return escaped(node.textContent);
  const tag = node.nodeName.toLowerCase();
  if (tag === "style") return "";
  const given = [...node.attributes].filter(({ name }) => !/^(style$|aria-)/.test(name)).map((
    { name, value },
  ) => [name, GEOMETRY.test(name) ? value.replace(/(\.\d)\d+(?![\de])/g, "$1") : value]);
  const attributes = Object.entries<string>({ ...Object.fromEntries(given), ...own })
    .map(([name, value]) => ` ${name}="${escaped(value)}"`).join("");
  return `<${tag}${attributes}>${[...node.childNodes].map((n) => markup(n)).join("")}</${tag}>`;
}

/** A channel whose field is already in pixels. */
export function pixels(field: string): Plot.ChannelValueSpec {
  return { value: field, scale: null };
}

type Placed = LegendEntry & { x: number; y: number };

/** The legend's entries, in lines along the top. */
function placed(entries: readonly LegendEntry[], width: number): Placed[] {
  let x = 0, y = 10;
  return entries.map((entry) => {
    const text = fitted(entry.text, Math.min(240, width - 30)), span = textWidth(text) + 32;
    if (x > 0 && x + span > width + 12) [x, y] = [0, y + LEGEND_LINE];
    x += span;
    return { ...entry, text, x: x - span + 8, y };
  });
}

/** Plot's own legends are HTML with inline styles, and would be lost when an SVG is saved. */
function legendMarks(
  { text, colour, symbol, line, x, y }: Placed,
  left: number,
  top: number,
): Plot.Markish {
  const at = { facet: "super", frameAnchor: "top-left", dx: x - left, dy: y - top } as const;
  return [
    line
      ? Plot.text(["––"], {
        ...at,
        dx: at.dx - 8,
        fill: colour,
        lineAnchor: "middle",
        fontWeight: "bold",
      })
      : Plot.dot([0], { ...at, r: 4.5, fill: colour, symbol: symbol ?? "square" }),
    Plot.text([text], { ...at, dx: at.dx + 10, lineAnchor: "middle" }),
  ];
}

/** A numeric axis whose ticks stay short in any units. */
export function axis(label: string | null, more: Plot.ScaleOptions = {}): Plot.ScaleOptions {
  const tickFormat = (value: number): string => figure(value, 6);
  return { label, labelArrow: "none", tickFormat, tickSpacing: 64, ...more };
}

export const across = (label: string | null, more: Plot.ScaleOptions = {}): Plot.ScaleOptions =>
  axis(label, { labelAnchor: "center", labelOffset: 36, tickSpacing: 90, ...more });

/** A logarithmic scale, with a few round ticks between its ends. */
export function logScale(low: number, high: number): Plot.ScaleOptions {
  const from = Math.floor(Math.log10(low)), decades = Math.floor(Math.log10(high)) - from + 1;
  const ticks = Array.from({ length: decades }, (_, i) => 10 ** (from + i))
    .filter((_, i) => i % Math.ceil(decades / 6) === 0)
    .flatMap((power) => decades < 4 ? [power, 3 * power] : [power]);
  return { type: "log", ticks: ticks.filter((tick) => tick >= low && tick <= high) };
}

export const shareTick = (share: number): string => `${figure(100 * share)}%`;

/** The name of the vertical axis, written above it but below the legend. */
export const heading = (text: string): Plot.Markish =>
  Plot.text([text], { frameAnchor: "top-left", dy: -19 });

/** For text that may lie over lines or points. */
export const halo = { fill: "currentColor", stroke: PAPER };

export const zeroLine = { stroke: MUTED, strokeOpacity: 0.6 };

/** The smallest and largest of many values, which would overflow the stack as arguments. */
export function extent(values: Iterable<number>): [number, number] {
  let low = Infinity, high = -Infinity;
  for (const value of values) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return [low, high];
}

/** The room that the ticks of a vertical axis need, for values of this range. */
export function leftMargin([low, high]: [number, number]): number {
  const size = Math.max(Math.abs(low), Math.abs(high)) || 1, span = high - low || size;
  const digits = Math.min(6, 3 + Math.max(0, Math.floor(Math.log10(size / span))));
  const widths = [low, high, low + span / 3].map((x) => textWidth(figure(x, digits)));
  return Math.max(40, 16 + Math.max(...widths));
}

/** Draws a figure. `height` and `marginTop` leave the legend out, which goes above the rest. */
export function draw(
  { width }: Canvas,
  text: Omit<Figure, "svg">,
  { marks = [], height = 300, marginTop = MARGIN.top, marginLeft = 40, ...options }:
    Plot.PlotOptions,
  legend: readonly LegendEntry[] = [],
): Figure {
  const key = placed(legend, width), keyHeight = key.length > 0 ? key.at(-1)!.y + 12 : 0;
  const svg = Plot.plot({
    document: new DOMParser().parseFromString(
      "<html></html>",
      "text/html",
    ) as unknown as Plot.PlotOptions["document"],
    width,
    marginRight: MARGIN.right,
    marginBottom: MARGIN.bottom,
    color: { type: "identity" },
    opacity: { type: "identity" },
    ...options,
    // At the usual spacing, a phone's axis would have one tick.
    ...width < PHONE && options.x && { x: { ...options.x, tickSpacing: 48 } },
    height: height + keyHeight,
    marginTop: marginTop + keyHeight,
    marginLeft,
    marks: [...marks, key.map((entry) => legendMarks(entry, marginLeft, marginTop + keyHeight))],
  }) as unknown as Drawn;
  const own = {
    xmlns: "http://www.w3.org/2000/svg",
    class: "sparsefit-chart",
    role: "img",
    "aria-label": text.title,
    "font-size": "12",
  };
  return { ...text, svg: markup(svg, own) };
}
