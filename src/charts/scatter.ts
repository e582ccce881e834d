/** A point for each row. */
import * as Plot from "@observablehq/plot";
import { range, sum } from "../linalg/vector.ts";
import { count, fitted } from "../model/prose/words.ts";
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
  MARGIN,
  PHONE,
  zeroLine,
} from "./canvas.ts";
import type { Colouring } from "./colouring.ts";
import { placeTags, type Spot } from "./labels.ts";
import { MUTED, NEGATIVE, POSITIVE } from "./style.ts";

/** Points for each pixel of width, beyond which only a sample is drawn. */
const DENSITY = 4;
const MOST_NAMED = 50, MOST_ODD = 8, EXTREMES = 25, GOLDEN = 0.6180339887498949;
/** With more kinds than this, ellipses around nearly all of each would be a tangle. */
const FEW_KINDS = 5;
/** How many points along an arrow are kept clear of names. */
const SHAFT = 16;
/** A kind with fewer rows has no shape to speak of. */
const LEAST_FOR_ELLIPSE = 5;

/** A name, or a few, at the tip of an arrow from the origin. */
export interface Arrow extends Spot {
  lines: string[];
}

export interface Scatter {
  x: { label: string; values: number[] };
  y: { label: string; values: number[] };
  /** What to call row i. */
  nameOf(i: number): string;
  /** Whether the rows have names of their own, which are written where there is room. */
  written?: boolean;
  /** How unusual row i is. Rows above 0 are named, whether or not they have names of their own. */
  oddness?(i: number): number;
  colouring?: Colouring;
  /** The lines to judge the points by: both zeros, y = 0, y = x, or upper limits. */
  guide: "zeros" | "level" | "diagonal" | Partial<Spot>;
  /** Whether each kind of row gets an ellipse. */
  ellipses?: boolean;
  /** Arrows make a biplot, whose axes have one scale so that its angles are true. */
  arrows?: Arrow[];
}

/** The rows to draw, shuffled so that no class hides the rest. A sample keeps the extremes. */
function drawnRows(x: number[], y: number[], most: number): number[] {
  const n = x.length, key = (i: number): number => i * GOLDEN % 1;
  let rows = range(n);
  if (n > most) {
    const fences = [x, y].map((values) => {
      const sorted = Float64Array.from(values).sort();
      return { values, low: sorted[EXTREMES], high: sorted[n - 1 - EXTREMES] };
    });
    rows = rows.filter((i) =>
      key(i) < (most - 4 * EXTREMES) / n ||
      fences.some(({ values, low, high }) => values[i] < low || values[i] > high)
    );
  }
  return rows.sort((a, b) => key(a) - key(b));
}

function median(values: number[]): number {
  return Float64Array.from(values).sort()[values.length >> 1];
}

/** The outline that would hold a share of some points if they were normal, and their centre. */
export function ellipseOf(
  x: number[],
  y: number[],
  share: number,
): { centre: Spot; outline: Spot[] } {
  const n = x.length, centre = { x: sum(x) / n, y: sum(y) / n };
  const dx = x.map((value) => value - centre.x), dy = y.map((value) => value - centre.y);
  const moment = (a: number[], b: number[]): number => sum(a.map((v, i) => v * b[i])) / (n - 1);
  const wide = Math.sqrt(moment(dx, dx)), lean = wide > 0 ? moment(dx, dy) / wide : 0;
  const tall = Math.sqrt(Math.max(0, moment(dy, dy) - lean * lean));
  const reach = Math.sqrt(-2 * Math.log(1 - share));
  const outline = range(64).map((at) => {
    const u = reach * Math.cos(at * Math.PI / 32), v = reach * Math.sin(at * Math.PI / 32);
    return { x: centre.x + wide * u, y: centre.y + lean * u + tall * v };
  });
  return { centre, outline };
}

type Kind = LegendEntry & ReturnType<typeof ellipseOf>;

const coverage = ({ legend }: Colouring): number => legend.length > FEW_KINDS ? 0.5 : 0.95;

function kindsOf({ x, y, colouring, ellipses }: Scatter): Kind[] {
  if (!ellipses || !colouring || colouring.ordered) return [];
  return colouring.legend.flatMap((entry, kind) => {
    const own = (_: number, i: number): boolean => colouring.classes[i] === kind;
    const xs = x.values.filter(own);
    // Grey is a mixture of whatever was left over.
    if (xs.length < LEAST_FOR_ELLIPSE || entry.colour === MUTED) return [];
    return { ...entry, ...ellipseOf(xs, y.values.filter(own), coverage(colouring)) };
  });
}

/** The part of a figure inside its axes, with the way from data to pixels and back. */
interface Frame {
  width: number;
  height: number;
  xs: [number, number];
  ys: [number, number];
  pixel(at: Spot): Spot;
  datum(at: Spot): Spot;
}

/** A range with room at its ends, as a share of its span. */
function padded([low, high]: [number, number], share: number): [number, number] {
  const room = share * (high - low) || Math.abs(high) / 2 || 1;
  return [low - room, high + room];
}

function frameOf(xs: [number, number], ys: [number, number], width: number, height: number): Frame {
  const perX = width / (xs[1] - xs[0]), perY = height / (ys[1] - ys[0]);
  return {
    width,
    height,
    xs,
    ys,
    pixel: ({ x, y }) => ({ x: (x - xs[0]) * perX, y: (ys[1] - y) * perY }),
    datum: ({ x, y }) => ({ x: xs[0] + x / perX, y: ys[1] - y / perY }),
  };
}

/** The frame with one range widened, so that a unit is as long on both axes. */
function squared({ xs, ys, width, height }: Frame): Frame {
  const unit = Math.max((xs[1] - xs[0]) / width, (ys[1] - ys[0]) / height);
  const about = ([low, high]: number[], length: number): [number, number] => [
    (low + high - unit * length) / 2,
    (low + high + unit * length) / 2,
  ];
  return frameOf(about(xs, width), about(ys, height), width, height);
}

function rangesOf(
  { x, y, guide, arrows = [], written }: Scatter,
  kinds: Kind[],
): [number, number][] {
  const spots: Partial<Spot>[] = [...kinds.flatMap(({ outline }) => outline), ...arrows];
  if (typeof guide === "object") spots.push(guide);
  if (guide === "level") spots.push({ y: 0 });
  const xs = extent([...extent(x.values), ...spots.flatMap((spot) => spot.x ?? [])]);
  const ys = extent([...extent(y.values), ...spots.flatMap((spot) => spot.y ?? [])]);
  const both = extent([...xs, ...ys]), room = written || arrows.length > 0 ? 0.07 : 0.04;
  return (guide === "diagonal" ? [both, both] : [xs, ys]).map((ends) => padded(ends, room));
}

function guideMarks({ guide }: Scatter, { xs, ys }: Frame): Plot.Markish {
  const within = ([low, high]: number[]): number[] => low < 0 && high > 0 ? [0] : [];
  if (guide === "diagonal") {
    return Plot.line(xs, { x: xs, y: xs, ...zeroLine, strokeDasharray: "4 3" });
  }
  if (typeof guide === "string") {
    return [
      Plot.ruleX(guide === "zeros" ? within(xs) : [], zeroLine),
      Plot.ruleY(within(ys), zeroLine),
    ];
  }
  const limit = { stroke: NEGATIVE, strokeDasharray: "5 3" };
  return [Plot.ruleX(guide.x ? [guide.x] : [], limit), Plot.ruleY(guide.y ? [guide.y] : [], limit)];
}

function textMarks(
  placed: ReturnType<typeof placeTags>,
  frame: Frame,
  style: Plot.TextOptions,
): Plot.Markish {
  const texts = placed.map(({ tag, centre }) => ({
    ...frame.datum(centre),
    text: tag.lines.join("\n"),
  }));
  return Plot.text(texts, { x: "x", y: "y", text: "text", lineHeight: 1.1, ...halo, ...style });
}

/** Many kinds are hard to follow by colour, so short names are written where their rows are. */
function kindNames(kinds: Kind[], frame: Frame): Plot.Markish {
  const shown: Kind[] = [];
  for (const kind of kinds.length < FEW_KINDS ? [] : kinds.filter(({ text }) => text.length <= 4)) {
    const own = frame.pixel(kind.centre);
    const clear = shown.every(({ centre, text }) => {
      const { x, y } = frame.pixel(centre);
      return Math.abs(y - own.y) > 16 || Math.abs(x - own.x) > 2 + 5.5 * (text + kind.text).length;
    });
    if (clear) shown.push(kind);
  }
  return Plot.text(shown, {
    x: ({ centre }) => centre.x,
    y: ({ centre }) => centre.y,
    text: "text",
    ...halo,
    strokeWidth: 5,
    fontWeight: "bold",
    fontSize: 15,
  });
}

/** Names for as many rows as have room, the most unusual first. In a crowd, only for a few. */
function rowNames(spec: Scatter, rows: number[], frame: Frame): Plot.Markish {
  if (spec.arrows || !(spec.written || spec.oddness)) return null;
  const { x: { values: x }, y: { values: y }, guide } = spec;
  const spot = (i: number): Spot => frame.pixel({ x: x[i], y: y[i] });
  const middle = { x: median(x), y: median(y) }, { xs, ys } = frame;
  const oddness = spec.oddness ??
    ((i: number): number =>
      guide === "diagonal" ? Math.abs(y[i] - x[i]) : Math.hypot(
        guide === "level" ? 0 : (x[i] - middle.x) / (xs[1] - xs[0]),
        (y[i] - middle.y) / (ys[1] - ys[0]),
      ));
  const most = spec.oddness || rows.length > MOST_NAMED ? MOST_ODD : MOST_NAMED;
  const tags = rows.filter((i) => !spec.oddness || oddness(i) > 0)
    .sort((a, b) => oddness(b) - oddness(a)).slice(0, most)
    .map((i) => ({ ...spot(i), lines: [fitted(spec.nameOf(i), 110)] }));
  const placed = placeTags(tags, { ...frame, fontSize: 10, avoid: rows.map(spot) });
  return textMarks(placed, frame, { fontSize: 10 });
}

/** The arrows whose names find room, and those names. */
function arrowMarks(arrows: Arrow[], frame: Frame): Plot.Markish {
  const tags = arrows.map((arrow) => ({
    ...frame.pixel(arrow),
    lines: arrow.lines,
    towards: { x: arrow.x, y: -arrow.y },
    arrow,
  }));
  const shafts = arrows.flatMap(({ x, y }) =>
    range(SHAFT).map((at) => frame.pixel({ x: x * (1 - at / SHAFT), y: y * (1 - at / SHAFT) }))
  );
  const placed = placeTags(tags, { ...frame, fontSize: 11, avoid: shafts });
  const ends = { x1: 0, y1: 0, x2: "x", y2: "y", headLength: 7, strokeWidth: 1.3 };
  return [
    Plot.arrow(placed.map(({ tag }) => tag.arrow), ends),
    textMarks(placed, frame, { fontSize: 11, strokeWidth: 4 }),
  ];
}

export function scatterFigure(text: Omit<Figure, "svg">, spec: Scatter, canvas: Canvas): Figure {
  const { x, y, colouring, nameOf, arrows } = spec, n = x.values.length;
  const rows = drawnRows(x.values, y.values, DENSITY * canvas.width);
  const crowded = rows.length > 1.3 * canvas.width, kinds = kindsOf(spec);
  const [xs, ys] = rangesOf(spec, kinds), marginLeft = leftMargin(ys);
  const tallest = arrows ? 560 : spec.guide === "level" ? 300 : 440;
  const height = Math.round(Math.min(tallest, (arrows ? 1.1 : 0.95) * canvas.width));
  const plain = frameOf(
    xs,
    ys,
    canvas.width - marginLeft - MARGIN.right,
    height - MARGIN.top - MARGIN.bottom,
  );
  const frame = arrows ? squared(plain) : plain;
  const entry = (i: number): LegendEntry => colouring!.legend[colouring!.classes[i]];
  const caption = [
    text.caption,
    kinds.length > 0 &&
    `An ellipse would hold ${100 * coverage(colouring!)}% of its group, if the group were normal.`,
    rows.length < n &&
    `Drawn: ${count(rows.length)} of the ${count(n)} rows, the most extreme among them.`,
  ].filter(Boolean).join(" ");
  return draw(canvas, { ...text, caption }, {
    height,
    marginLeft,
    x: across(fitted(x.label, canvas.width - marginLeft), { domain: frame.xs }),
    y: axis(null, { domain: frame.ys }),
    marks: [
      Plot.frame({ ...zeroLine, strokeOpacity: 0.35 }),
      heading(fitted(y.label, canvas.width - marginLeft)),
      guideMarks(spec, frame),
      Plot.dot(rows, {
        x: (i) => x.values[i],
        y: (i) => y.values[i],
        r: (crowded ? 2.2 : rows.length > 100 ? 3.1 : 4) * (canvas.width < PHONE ? 0.8 : 1),
        fillOpacity: (crowded ? 0.55 : 0.8) * (arrows ? 0.55 : 1),
        fill: colouring ? (i) => entry(i).colour : POSITIVE,
        symbol: colouring && !colouring.ordered ? (i: number) => entry(i).symbol : undefined,
        title: crowded ? undefined : nameOf,
      }),
      kinds.map(({ outline, colour }) =>
        Plot.line(outline, {
          x: "x",
          y: "y",
          curve: "linear-closed",
          stroke: colour,
          strokeWidth: 1.3,
          fill: colour,
          fillOpacity: 0.06,
          pointerEvents: "none",
        })
      ),
      rowNames(spec, rows, frame),
      kindNames(kinds, frame),
      arrows && arrowMarks(arrows, frame),
    ],
  }, colouring?.legend);
}
