/** Which charts suit a result. */
import type { FitResult } from "../model/result.ts";
import type { Label } from "../model/tables.ts";
import type { Canvas, Figure } from "./canvas.ts";
import { convergenceFigure } from "./convergence.ts";
import { imageFigure } from "./images.ts";
import { MOST_LINES } from "../model/prose/layout.ts";
import { namedFigure } from "./named.ts";
import { profileFigure } from "./profiles.ts";
import { fitFigure, scoreFigures } from "./rows.ts";
import { isSpectrum } from "../model/prose/sentences.ts";
import { spectrumFigure } from "./spectrum.ts";
import { tuningFigures } from "./tuning.ts";
import { varianceFigure } from "./variance.ts";
import { countInUse, MOST_SERIES, type Weights, weightsOf } from "../model/prose/weights.ts";
import { count } from "../model/prose/words.ts";

export interface FigureOptions {
  /** A browser's document, or linkedom's. Nothing is added to it. */
  document: unknown;
  /** In pixels. */
  width?: number;
  /** Columns to colour rows by, besides the result's own: those that the fit ignored, say. */
  labels?: readonly Label[];
}

function noteOn({ options, loadings }: FitResult, { noun }: Weights): string {
  if (noun === "loading") {
    const k = loadings![0].length;
    return k > MOST_SERIES ? `The first ${MOST_SERIES} of ${k} components.` : "";
  }
  const unit = options.scale ? "standard deviation" : "unit";
  return `The change in the prediction for one ${unit} of each variable.`;
}

function weightFigures(result: FitResult, weights: Weights, canvas: Canvas): Figure[] {
  const { noun, names, series, layout } = weights, inUse = countInUse(weights);
  const note = noteOn(result, weights), title = `${noun[0].toUpperCase()}${noun.slice(1)}s`;
  const text = { id: `${noun}s-overview`, title, caption: note };
  if (inUse === 0) return [];
  if (layout.kind === "grid") return [imageFigure(text, series, layout.sides, canvas)];
  const profile = { series, names, along: "Variable, in the table's order" };
  if (layout.kind === "chain") {
    const curves = profileFigure(text, { ...profile, chain: layout }, canvas);
    if (inUse > MOST_LINES) return [curves];
    return [curves, { ...namedFigure(weights, note, canvas), title: `${title} by name` }];
  }
  const named = namedFigure(weights, note, canvas);
  if (inUse <= MOST_LINES) return [named];
  const caption = `All ${
    count(names.length)
  } variables, a spike for each that has a weight. ${note}`;
  return [profileFigure({ ...text, caption: caption.trim() }, profile, canvas), named];
}

/** The figures that suit a result, in reading order. They need `CHART_CSS`, and no inline style. */
export function figuresOf(
  result: FitResult,
  { document, width = 760, labels = [] }: FigureOptions,
): Figure[] {
  const canvas = { document, width: Math.max(280, Math.round(width)) };
  const search = [...tuningFigures(result, canvas), ...convergenceFigure(result, canvas)];
  if (isSpectrum(result)) return [spectrumFigure(result, canvas), ...search];
  const weights = weightsOf(result);
  const drawn = (noun: Weights["noun"]): Figure[] =>
    weights.filter((one) => one.noun === noun).flatMap((one) => weightFigures(result, one, canvas));
  return [
    ...drawn("coefficient"),
    ...fitFigure(result, labels, canvas),
    ...drawn("loading"),
    ...varianceFigure(result, canvas),
    ...scoreFigures(result, labels, canvas),
    ...search,
  ];
}
