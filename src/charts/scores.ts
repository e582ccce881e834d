/** The rows on the components: alone, and with the variables in a biplot. */
import { meanAndSquares } from "../data/statistics.ts";
import { range } from "../linalg/vector.ts";
import { layoutOf, smoothedLayout } from "../model/prose/layout.ts";
import { targetOf } from "../model/prose/sentences.ts";
import { MOST_SERIES, seriesOf } from "../model/prose/weights.ts";
import { count, fitted, percent } from "../model/prose/words.ts";
import type { FitResult } from "../model/result.ts";
import { sharesOf } from "../model/tables.ts";
import { type Canvas, extent, type Figure, PHONE } from "./canvas.ts";
import { type Colouring, colouringOf } from "./colouring.ts";
import { imageFigure } from "./images.ts";
import { profileFigure } from "./profiles.ts";
import { colouredBy, type Rows } from "./rows.ts";
import { type Arrow, scatterFigure } from "./scatter.ts";

const MOST_COLOURINGS = 3, MOST_ARROWS = 16;
/** The longest arrow of a biplot, in the scores' standard deviations. */
const ARROW_LENGTH = 2.4;

interface Component {
  c: number;
  label: string;
  values: number[];
}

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

/** An arrow for each distinct pair of weights, the longest first. Equal weights share theirs. */
function arrowsOf(names: string[], tips: number[][], width: number): Arrow[] {
  const shared = new Map<string, number[]>(),
    length = ([x, y]: number[]): number => Math.hypot(x, y);
  const used = range(tips.length).filter((j) => length(tips[j]) > 0);
  for (const j of used.sort((a, b) => length(tips[b]) - length(tips[a]))) {
    const key = tips[j].join();
    if (shared.has(key)) shared.get(key)!.push(j);
    else if (shared.size < MOST_ARROWS) shared.set(key, [j]);
  }
  const lines = width < PHONE ? 3 : 5, unit = ARROW_LENGTH / length(tips[used[0]]);
  return [...shared.values()].map((own) => {
    const named = own.slice(0, own.length > lines ? lines - 1 : lines),
      rest = own.length - named.length;
    return {
      x: unit * tips[own[0]][0],
      y: unit * tips[own[0]][1],
      lines: [
        ...named.map((j) => fitted(names[j], Math.min(210, width / 3.2))),
        ...rest > 0 ? [`and ${count(rest)} more`] : [],
      ],
    };
  });
}

/** Gabriel's biplot: scores in standard deviations, and loadings times those deviations. */
function biplot(
  result: FitResult,
  pair: Component[],
  rows: Rows,
  colouring: Colouring | undefined,
  canvas: Canvas,
): Figure {
  const spreads = pair.map(({ values }) =>
    Math.sqrt(meanAndSquares(Float64Array.from(values))[1] / Math.max(1, values.length - 1)) ||
    extent(values.map(Math.abs))[1]
  );
  const [x, y] = pair.map(({ label, values }, at) => ({
    label: `${label}, standardised`,
    values: values.map((value) => value / spreads[at]),
  }));
  const tips = result.loadings!.map((row) => pair.map(({ c }, at) => row[c] * spreads[at]));
  const caption = "A point is a row, and an arrow a variable's weights in the two components. " +
    "Variables with the same weights share an arrow. The longest arrows are drawn, as far as their names fit.";
  const arrows = arrowsOf(result.variables, tips, canvas.width);
  const text = { id: "biplot", title: "Biplot", caption };
  return scatterFigure(text, { ...rows, x, y, colouring, guide: "zeros", arrows }, canvas);
}

export function scoreFigures(result: FitResult, rows: Rows, canvas: Canvas): Figure[] {
  const { scores, observed, classes, loadings } = result;
  if (!scores) return [];
  const target = observed && colouringOf({
    name: targetOf(result),
    values: classes ? observed.map((y) => classes[y]) : observed,
  });
  const colourings = [...target ? [target] : [], ...rows.colourings]
    .sort((a, b) => Number(a.ordered) - Number(b.ordered));
  const shares = sharesOf(result)?.shares;
  const axes = range(Math.min(MOST_SERIES, scores[0].length)).map((c) => ({
    c,
    label: `PC${c + 1}${shares ? ` (${percent(shares[c])})` : ""}`,
    values: scores.map((row) => row[c]),
  })).filter(({ c, values }) => values.some(Boolean) && loadings!.some((row) => row[c] !== 0));
  if (axes.length === 0) return [];
  const paired = axes.length > 1;
  const [x, y] = paired ? axes : [{ label: "Row", values: rows.numbers }, axes[0]];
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
      { ...rows, ...view, guide: paired ? "zeros" : "level", ellipses: paired },
      canvas,
    );
  });
  // Neighbouring wavelengths or pixels would only make a fan of arrows.
  if (paired && layoutOf(result).kind === "list") {
    figures.splice(1, 0, biplot(result, axes.slice(0, 2), rows, colourings[0], canvas));
  }
  return [...structuredScores(scores, result, canvas), ...figures];
}
