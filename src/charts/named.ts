/** Weights with a line for each variable: bars for one series, and a heat map for several. */
import * as Plot from "@observablehq/plot";
import { range } from "../linalg/vector.ts";
import { across, type Canvas, draw, extent, type Figure, zeroLine } from "./canvas.ts";
import { MOST_LINES } from "../model/prose/layout.ts";
import { MUTED, NEGATIVE, POSITIVE, signColour } from "./style.ts";
import {
  countInUse,
  isUnsteady,
  type Series,
  STEADY,
  type Weights,
} from "../model/prose/weights.ts";
import {
  count,
  counted,
  figure,
  fitted,
  often,
  shortened,
  textWidth,
} from "../model/prose/words.ts";

export const LINE = 22;
/** Where only the largest weights are named: how many, and how many of them from one group. */
const MOST_LARGEST = 24, MOST_OF_GROUP = 4;

/** The variables in use, less the later members of each group, which would crowd out the rest. */
function representatives({ used, groups, groupOf }: Series): number[] {
  const first = new Set(groups.flatMap(({ members }) => members.slice(0, MOST_OF_GROUP)));
  return used.filter((j) => first.has(j) || !groupOf.has(j));
}

/** Each variable under the component that weighs it most, so that blocks show. The unused come last. */
function inBlocks(shown: number[], series: Series[]): number[] {
  const size = (c: number, j: number): number => Math.abs(series[c].values[j]);
  const home = (j: number): number =>
    range(series.length).reduce((best, c) => size(c, j) > size(best, j) ? c : best);
  const weight = (j: number): number => size(home(j), j);
  return shown.toSorted((a, b) =>
    Number(weight(a) === 0) - Number(weight(b) === 0) || home(a) - home(b) ||
    weight(b) - weight(a) ||
    series[home(b)].values[b] - series[home(a)].values[a] || a - b
  );
}

/** All the variables if they are few, or else each series' largest, taken in turns. */
function shownVariables({ names, series, layout }: Weights, whole: boolean): number[] {
  const most = whole ? MOST_LINES : MOST_LARGEST;
  if (names.length <= most) {
    return layout.kind === "list" ? inBlocks(range(names.length), series) : range(names.length);
  }
  const owner = new Map<number, number>();
  const ranked = series.map((one) => whole ? one.used : representatives(one));
  for (let rank = 0; rank < most && owner.size < most; rank++) {
    ranked.forEach((used, c) => {
      if (rank < used.length && owner.size < most && !owner.has(used[rank])) {
        owner.set(used[rank], c);
      }
    });
  }
  return inBlocks([...owner.keys()], series);
}

function markOf(series: Series, j: number): string {
  const { groups, groupOf } = series;
  const mark = (groupOf.has(j) ? groups[groupOf.get(j)!].mark : "") +
    (isUnsteady(series, j) ? "?" : "");
  return mark && ` ${mark}`;
}

/** A line for each of `shown`, under its name, beside some columns of cells. */
export function nameAxis(
  shown: number[],
  nameOf: (j: number) => string,
  width: number,
  columns: number = 1,
): Plot.PlotOptions {
  const room = Math.max(
    Math.min(230, (columns > 6 ? 0.28 : 0.38) * width),
    Math.min(340, width - 200 - 60 * columns),
  );
  const labels = new Map(shown.map((j) => [j, fitted(nameOf(j), room)]));
  return {
    marginLeft: 12 + Math.max(28, ...[...labels.values()].map(textWidth)),
    y: {
      type: "band",
      domain: shown,
      padding: 0,
      label: null,
      tickSize: 0,
      tickFormat: (j: number) => labels.get(j)!,
    },
  };
}

function bars(weights: Weights, shown: number[], width: number): Plot.PlotOptions {
  const { names, series: [one] } = weights;
  const value = (j: number): number => one.values[j], y = (j: number): number => j;
  const text = (j: number): string => figure(value(j)) + markOf(one, j);
  const signed = (sign: number): number[] => shown.filter((j) => sign * value(j) > 0);
  const room = (sign: number): number =>
    Math.max(0, ...signed(sign).map((j) => 6 + textWidth(text(j))));
  return {
    ...nameAxis(shown, (j) => names[j], width),
    height: LINE * shown.length + 34,
    marginTop: 6,
    marginBottom: 28,
    x: across(null, {
      domain: extent([0, ...shown.map(value)]),
      insetLeft: room(-1),
      insetRight: room(1),
      grid: true,
    }),
    marks: [
      Plot.barX(shown, {
        x: value,
        y,
        fill: (j) => signColour(value(j)),
        title: (j) => `${shortened(names[j], 200)}: ${figure(value(j), 6)}`,
        insetTop: 3,
        insetBottom: 3,
      }),
      Plot.ruleX([0], zeroLine),
      Plot.text(signed(1), { x: value, y, text, textAnchor: "start", dx: 4 }),
      Plot.text(signed(-1), { x: value, y, text, textAnchor: "end", dx: -4 }),
    ],
  };
}

function heatMap(weights: Weights, shown: number[], width: number): Plot.PlotOptions {
  const { names, series } = weights;
  const frame = nameAxis(shown, (j) => names[j], width, series.length),
    free = width - frame.marginLeft! - 4;
  const cell = Math.min(170, free / series.length);
  const cells = series.flatMap((one) =>
    shown.map((j) => ({ x: one.name, y: j, value: one.values[j], mark: markOf(one, j) }))
  );
  const used = cells.filter(({ value }) => value !== 0);
  const [, most] = extent(used.map(({ value }) => Math.abs(value)));
  const digits = (value: number): string =>
    value.toFixed(cell < 76 && most > 0.1 ? 2 : 3).replace(/^-(?=.*[1-9])/, "−").replace("-", "")
      .replace(/0\./, cell < 64 ? "." : "0.");
  const roomy = used.every(({ value, mark }) => textWidth(digits(value) + mark) <= cell);
  return {
    ...frame,
    height: LINE * shown.length + 30,
    marginTop: 26,
    marginBottom: 4,
    marginRight: 4 + free - cell * series.length,
    x: {
      type: "band",
      domain: series.map(({ name }) => name),
      padding: 0,
      axis: "top",
      label: null,
      tickSize: 0,
      tickFormat: (name: string) => cell < 36 ? name.slice(2) : name,
    },
    marks: [
      Plot.cell(cells, { x: "x", y: "y", fill: MUTED, fillOpacity: 0.07, inset: 1 }),
      Plot.cell(used, {
        x: "x",
        y: "y",
        fill: ({ value }) => signColour(value),
        // Never so faint as to pass for a zero, nor so strong as to drown the text.
        fillOpacity: ({ value }) => Number((0.1 + 0.6 * Math.abs(value) / most).toFixed(2)),
        title: ({ x, y, value }) => `${shortened(names[y], 200)}, ${x}: ${figure(value, 6)}`,
        inset: 1,
      }),
      Plot.text(used, {
        x: "x",
        y: "y",
        text: ({ value, mark }) => roomy ? digits(value) + mark : mark.trim(),
        pointerEvents: "none",
      }),
    ],
  };
}

/** `note` says what units the weights are in. At least one variable must have a weight. */
export function namedFigure(
  weights: Weights,
  note: string,
  canvas: Canvas,
  heading?: string,
): Figure {
  const { noun, names, series } = weights, p = names.length;
  const inUse = countInUse(weights), whole = inUse <= MOST_LINES;
  const shown = shownVariables(weights, whole), single = series.length === 1;
  const lettered = series.some(({ groupOf }) => shown.some((j) => groupOf.has(j)));
  const thinned = series.some(({ groups }) => groups.some((g) => g.members.length > MOST_OF_GROUP));
  const caption = [
    note,
    whole
      ? shown.length < p && `Not shown: ${counted(p - shown.length, "variable")} with no weight.`
      : `The ${shown.length} largest of the ${count(inUse)} variables in use${
        single ? "" : ", taken from each component in turn"
      }${thinned ? `, with at most ${MOST_OF_GROUP} for each group` : ""}.`,
    shown.some((j) => series.some(({ values }) => values[j] === 0)) &&
    "A blank is exactly zero.",
    lettered &&
    `Variables with the same letter${single ? "" : " in a column"} have exactly the same weight${
      series.some(({ groups }) => groups.some(({ signed }) => signed)) ? ", but for its sign" : ""
    }.`,
    series.some((one) => shown.some((j) => isUnsteady(one, j))) &&
    `A ? marks a weight that under ${often(STEADY)} of the refits select.`,
  ].filter(Boolean).join(" ");
  const title = heading ??
    `${whole ? noun[0].toUpperCase() : `Largest ${noun[0]}`}${noun.slice(1)}s`;
  const negative = series.some(({ values }) => shown.some((j) => values[j] < 0));
  const legend = single || !negative
    ? []
    : [{ text: "positive", colour: POSITIVE }, { text: "negative", colour: NEGATIVE }];
  const options = (single ? bars : heatMap)(weights, shown, canvas.width);
  return draw(canvas, { id: `${noun}s`, title, caption }, options, legend);
}
