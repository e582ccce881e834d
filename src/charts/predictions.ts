/** How well a regression predicts: on held-out rows where the result has them. */
import * as Plot from "@observablehq/plot";
import { range, sum } from "../linalg/vector.ts";
import { accuracyText, fittedAccuracy } from "../model/prose/evidence.ts";
import { eventOf, targetOf } from "../model/prose/sentences.ts";
import { capitalised, fitted } from "../model/prose/words.ts";
import type { FitResult } from "../model/result.ts";
import {
  across,
  axis,
  type Canvas,
  draw,
  extent,
  type Figure,
  heading,
  zeroLine,
} from "./canvas.ts";
import { byKind, colouredBy, type Rows } from "./rows.ts";
import { scatterFigure } from "./scatter.ts";
import { MUTED, POSITIVE } from "./style.ts";

/** Rows are binned for calibration, in at most this many bins of at least this many rows. */
const BINS = { most: 10, rows: 15 };
/** The normal distribution's 97.5% point. */
const Z = 1.959964;

interface Pairs {
  /** The fitted rows that have a prediction. */
  at: number[];
  observed: number[];
  predicted: number[];
  /** "Held-out" or "Fitted", and what that means. */
  kind: string;
  note: string;
}

function pairsOf(result: FitResult): Pairs | undefined {
  const { observed, heldOut } = result, held = heldOut?.predictions, all = held ?? result.fitted;
  const accuracy = held ? heldOut : fittedAccuracy(result);
  if (!observed || !all || !accuracy) return undefined;
  const at = range(all.length).filter((i) => all[i] !== null);
  const source = held
    ? "Each row is predicted by a fit that never saw it."
    : "These are the rows that were fitted, so expect larger errors on new ones.";
  return {
    at,
    observed: at.map((i) => observed[i]),
    predicted: at.map((i) => all[i]!),
    kind: held ? "Held-out" : "Fitted",
    note: `${source} ${capitalised(accuracyText(result, accuracy))}.`,
  };
}

function valueFigures(result: FitResult, pairs: Pairs, rows: Rows, canvas: Canvas): Figure[] {
  const { at, observed, predicted, kind, note } = pairs,
    target = targetOf(result),
    all = byKind(rows);
  const colouring = all && { ...all, classes: at.map((i) => all.classes[i]) };
  const shared = { nameOf: (i: number) => rows.nameOf(at[i]), written: rows.written, colouring };
  const guess = { label: `Predicted ${target}`, values: predicted };
  const residuals = observed.map((y, i) => y - predicted[i]);
  // As in R's plot of a linear model, the three largest are named.
  const fourth = Float64Array.from(residuals, Math.abs).sort().at(-4) ?? Infinity;
  return [
    scatterFigure({
      id: "predicted",
      title: colouredBy(`${kind} predictions against observed values`, colouring),
      caption: note,
    }, {
      ...shared,
      x: { label: `Observed ${target}`, values: observed },
      y: guess,
      guide: "diagonal",
    }, canvas),
    scatterFigure({
      id: "residuals",
      title: `${kind} residuals`,
      caption:
        "They should form an even band about zero. A bend means that the model misses a curve, " +
        "and a funnel that errors grow with the prediction.",
    }, {
      ...shared,
      x: guess,
      y: { label: "Observed less predicted", values: residuals },
      guide: "level",
      oddness: (i) => Math.abs(residuals[i]) - fourth,
    }, canvas),
  ];
}

/** The false and true positive rates as the threshold falls, and the area under them. */
export function rocOf(
  observed: number[],
  predicted: number[],
): { curve: number[][]; area: number } {
  const order = range(observed.length).sort((a, b) => predicted[b] - predicted[a]);
  const ones = sum(observed), zeros = observed.length - ones, curve = [[0, 0]];
  let hits = 0, area = 0;
  order.forEach((i, place) => {
    hits += observed[i];
    if (predicted[order[place + 1]] === predicted[i]) return;
    const [x, y] = curve.at(-1)!, next = [(place + 1 - hits) / zeros, hits / ones];
    area += (next[0] - x) * (next[1] + y) / 2;
    curve.push(next);
  });
  return { curve, area };
}

/** Rows in bins by their prediction, each with its share of ones and Wilson's interval for that. */
function calibrationOf({ observed, predicted }: Pairs): Record<"x" | "y" | "y1" | "y2", number>[] {
  const n = observed.length, order = range(n).sort((a, b) => predicted[a] - predicted[b]);
  const size = n / Math.max(2, Math.min(BINS.most, Math.floor(n / BINS.rows))),
    bins: number[][] = [[]];
  order.forEach((i, place) => {
    // Equal predictions stay together, or the rows' order would tell them apart.
    if (place >= bins.length * size && predicted[i] > predicted[order[place - 1]]) bins.push([]);
    bins.at(-1)!.push(i);
  });
  return bins.map((bin) => {
    const m = bin.length, y = sum(bin.map((i) => observed[i])) / m, pull = Z * Z / m;
    const middle = (y + pull / 2) / (1 + pull);
    const reach = Math.sqrt(pull * y * (1 - y) + pull * pull / 4) / (1 + pull);
    return { x: sum(bin.map((i) => predicted[i])) / m, y, y1: middle - reach, y2: middle + reach };
  });
}

function eventFigures(result: FitResult, pairs: Pairs, canvas: Canvas): Figure[] {
  const width = Math.min(canvas.width, 460), small = { ...canvas, width };
  const square = (x: string, y: string, ends: number[], marks: Plot.Markish): Plot.PlotOptions => ({
    height: width,
    marginLeft: 44,
    x: across(fitted(x, width - 50), { domain: ends, inset: 6 }),
    y: axis(null, { domain: ends, inset: 6, tickSpacing: 90 }),
    marks: [
      Plot.frame({ ...zeroLine, strokeOpacity: 0.35 }),
      heading(fitted(y, width - 50)),
      Plot.line(ends, { x: ends, y: ends, ...zeroLine, strokeDasharray: "4 3" }),
      marks,
    ],
  });
  const bins = calibrationOf(pairs), { curve, area } = rocOf(pairs.observed, pairs.predicted);
  const every = Math.ceil(curve.length / (2 * width));
  const points = curve.filter((_, i) => i % every === 0 || i === curve.length - 1);
  const ends = extent([0, ...bins.flatMap(({ x, y2 }) => [x, y2])]);
  return [
    draw(
      small,
      {
        id: "predicted",
        title: `${pairs.kind} probabilities against what happened`,
        caption:
          `${pairs.note} Rows are binned by their prediction. True probabilities lie on the diagonal, ` +
          "within the bars of their 95% intervals.",
      },
      square("Predicted probability", `Share where ${eventOf(result)}`, ends, [
        Plot.ruleX(bins, { x: "x", y1: "y1", y2: "y2", stroke: MUTED, strokeWidth: 1.5 }),
        Plot.dot(bins, { x: "x", y: "y", fill: POSITIVE, r: 4 }),
      ]),
    ),
    draw(
      small,
      {
        id: "roc",
        title: `${pairs.kind} ROC curve`,
        caption: `The area under the curve is ${area.toFixed(3)}: the chance that a row where ${
          eventOf(result)
        } gets a higher prediction than one where it is not. Guessing gives 0.5.`,
      },
      square(
        "False positive rate",
        "True positive rate",
        [0, 1],
        Plot.line(points, { stroke: POSITIVE, strokeWidth: 2 }),
      ),
    ),
  ];
}

export function predictionFigures(result: FitResult, rows: Rows, canvas: Canvas): Figure[] {
  const pairs = pairsOf(result);
  if (!pairs || pairs.at.length === 0) return [];
  const values = new Set(pairs.observed);
  return values.size === 2 && values.has(0) && values.has(1)
    ? eventFigures(result, pairs, canvas)
    : valueFigures(result, pairs, rows, canvas);
}
