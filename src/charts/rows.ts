/** The figures about rows: scores, and predicted against observed. */
import { range, sum } from "../linalg/vector.ts";
import type { FitResult } from "../model/result.ts";
import { type Label, sharesOf } from "../model/tables.ts";
import { rowNumbers } from "../table/dataset.ts";
import type { Canvas, Figure } from "./canvas.ts";
import { type Colouring, colouringOf, isIdentifier } from "./colouring.ts";
import { imageFigure } from "./images.ts";
import { smoothedLayout } from "../model/prose/layout.ts";
import { profileFigure } from "./profiles.ts";
import { type Scatter, scatterFigure } from "./scatter.ts";
import { MOST_SERIES, seriesOf } from "../model/prose/weights.ts";
import { figure, percent, shortened } from "../model/prose/words.ts";

const MOST_COLOURINGS = 3;

/** What the labels offer: a name for each row, and ways to colour them. */
function labelling(
  result: FitResult,
  n: number,
  extra: readonly Label[],
): Pick<Scatter, "nameOf" | "written"> & { colourings: Colouring[] } {
  const labels = [...result.labels ?? [], ...extra].filter(({ values }) => values.length === n)
    .slice(0, 20);
  const identifiers = labels.filter(isIdentifier), numbers = rowNumbers(n, result.droppedRows);
  const names = identifiers.find(({ values }) => typeof values[0] === "string") ?? identifiers[0];
  const colourings = labels.filter((label) => !identifiers.includes(label))
    .flatMap((label) => colouringOf(label) ?? []);
  return {
    nameOf: (i) => names ? shortened(String(names.values[i])) : `Row ${numbers[i]}`,
    written: Boolean(names),
    // Kinds first, since they are what people usually look for.
    colourings: colourings.sort((a, b) => Number(a.ordered) - Number(b.ordered)),
  };
}

const colouredBy = (title: string, colouring?: Colouring): string =>
  colouring ? `${title}, by ${shortened(colouring.name)}` : title;

/** Scores along the rows' own chain or grid, where the fit was told of one. */
function structuredScores(scores: number[][], { options }: FitResult, canvas: Canvas): Figure[] {
  const layout = smoothedLayout(options.rowStructure, options.rowSmoothness, scores.length);
  if (!layout || layout.kind === "list") return [];
  const series = range(Math.min(MOST_SERIES, scores[0].length))
    .map((c) => seriesOf(`PC${c + 1}`, scores.map((row) => row[c])));
  const text = { id: "scores-by-row", title: "Scores along the rows", caption: "" };
  return [
    layout.kind === "grid"
      ? imageFigure(text, series, layout.sides, canvas)
      : profileFigure(text, { series, chain: layout, along: "Row" }, canvas),
  ];
}

export function scoreFigures(
  result: FitResult,
  labels: readonly Label[],
  canvas: Canvas,
): Figure[] {
  const { scores, observed, options } = result;
  if (!scores) return [];
  const target = observed ? [{ name: String(options.target), values: observed }] : [];
  const { colourings, ...rows } = labelling(result, scores.length, [...target, ...labels]);
  const shares = sharesOf(result)?.shares;
  const axes = range(Math.min(MOST_SERIES, scores[0].length)).map((c) => ({
    label: `PC${c + 1}${shares ? ` (${percent(shares[c])})` : ""}`,
    values: scores.map((row) => row[c]),
  })).filter(({ values }) => values.some((value) => value !== 0));
  if (axes.length === 0) return [];
  const order = { label: "Row", values: rowNumbers(scores.length, result.droppedRows) };
  const [x, y] = axes.length > 1 ? axes : [order, axes[0]];
  const views = (colourings.length > 0 ? colourings.slice(0, MOST_COLOURINGS) : [undefined])
    .map((colouring) => ({ x, y, colouring }));
  if (axes.length > 2) {
    views.push({ x: axes[3] ? axes[2] : x, y: axes[3] ?? axes[2], colouring: colourings[0] });
  }
  const figures = views.map((view, i) => {
    const title = colouredBy(
      view.y === y ? "Scores" : "Scores of later components",
      view.colouring,
    );
    const id = i === 0 ? "scores" : `scores-${i + 1}`;
    return scatterFigure(
      { id, title, caption: "Each point is a row." },
      { ...view, ...rows, inOrder: view.x === order },
      canvas,
    );
  });
  return [...structuredScores(scores, result, canvas), ...figures];
}

/** How closely a regression follows the rows that it was fitted to. */
export function closeness(
  { fitted, observed }: FitResult,
): { r2: number; rmse: number } | undefined {
  if (!fitted || !observed) return undefined;
  const mean = sum(observed) / observed.length;
  const residual = sum(observed.map((y, i) => (y - fitted[i]) ** 2));
  const total = sum(observed.map((y) => (y - mean) ** 2));
  return { r2: total > 0 ? 1 - residual / total : 0, rmse: Math.sqrt(residual / observed.length) };
}

export function fitFigure(result: FitResult, labels: readonly Label[], canvas: Canvas): Figure[] {
  const { fitted, observed, options } = result, quality = closeness(result);
  if (!quality) return [];
  const { colourings, ...rows } = labelling(result, fitted!.length, labels);
  const target = shortened(String(options.target ?? "value"));
  const colouring = colourings.find(({ ordered }) => !ordered);
  const text = {
    id: "predicted",
    title: colouredBy("Predicted against observed", colouring),
    caption: `R² is ${figure(quality.r2)} and the root mean squared error ${
      figure(quality.rmse)
    }. Both are for the fitted rows; expect larger errors on new ones.`,
  };
  const x = { label: `Observed ${target}`, values: observed! };
  const y = { label: `Predicted ${target}`, values: fitted! };
  return [scatterFigure(text, { x, y, diagonal: true, colouring, ...rows }, canvas)];
}
