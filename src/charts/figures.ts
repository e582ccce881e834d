/** Which charts suit a result. */
import { MOST_LINES } from "../model/prose/layout.ts";
import { givesProbabilities, isSpectrum } from "../model/prose/sentences.ts";
import { countInUse, MOST_SERIES, type Weights, weightsOf } from "../model/prose/weights.ts";
import { count } from "../model/prose/words.ts";
import type { FitResult } from "../model/result.ts";
import type { Label } from "../model/tables.ts";
import type { Canvas, Figure } from "./canvas.ts";
import { contributionFigure } from "./contributions.ts";
import { convergenceFigure } from "./convergence.ts";
import { imageFigure } from "./images.ts";
import { namedFigure } from "./named.ts";
import { outlierFigure } from "./outliers.ts";
import { predictionFigures } from "./predictions.ts";
import { profileFigure } from "./profiles.ts";
import { rowsIn } from "./rows.ts";
import { scoreFigures } from "./scores.ts";
import { screeFigure } from "./scree.ts";
import { spectrumFigure } from "./spectrum.ts";
import { stabilityFigure } from "./stability.ts";
import { tuningFigures } from "./tuning.ts";
import { varianceFigure } from "./variance.ts";

export interface FigureOptions {
  /** In pixels. */
  width?: number;
  /** Columns to colour rows by, besides the result's own: those that the fit ignored, say. */
  labels?: readonly Label[];
}

function noteOn(result: FitResult, { noun }: Weights, scaled = result.options.scale): string {
  const { options, loadings } = result;
  if (noun === "loading") {
    const k = loadings![0].length;
    return k > MOST_SERIES ? `The first ${MOST_SERIES} of ${k} components.` : "";
  }
  const unit = scaled ? "standard deviation" : "unit";
  const outcome = givesProbabilities(result) ? "log odds" : "prediction";
  const after = options.transform ? `, after its ${options.transform}` : "";
  return `The change in the ${outcome} for one ${unit} of each variable${after}.`;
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
    return [curves, namedFigure(weights, note, canvas, `${title} by name`)];
  }
  const named = namedFigure(weights, note, canvas);
  if (inUse <= MOST_LINES) return [named];
  const caption = `All ${
    count(names.length)
  } variables, a spike for each that has a weight. ${note}`;
  const all = { ...text, title: `All ${noun}s`, caption: caption.trim() };
  return [named, profileFigure(all, profile, canvas)];
}

/** Which variables matter, where their units keep the coefficients from saying so. */
function effectFigure(result: FitResult, weights: Weights, canvas: Canvas): Figure[] {
  if (!weights.effects) return [];
  const note = noteOn(result, weights, true), title = "Contributions of the variables";
  const drawn = namedFigure({ ...weights, series: [weights.effects] }, note, canvas, title);
  return [{ ...drawn, id: "contributions" }];
}

/** The figures that suit a result, in reading order. They need `CHART_CSS`, and no inline style. */
export function figuresOf(
  result: FitResult,
  { width = 760, labels = [] }: FigureOptions = {},
): Figure[] {
  const canvas = { width: Math.max(280, Math.round(width)) };
  const search = [...tuningFigures(result, canvas), ...convergenceFigure(result, canvas)];
  if (isSpectrum(result)) return [spectrumFigure(result, canvas), ...search];
  const weights = weightsOf(result), rows = rowsIn(result, labels);
  const drawn = (noun: Weights["noun"]): Figure[] =>
    weights.filter((one) => one.noun === noun).flatMap((one) => [
      ...effectFigure(result, one, canvas),
      ...weightFigures(result, one, canvas),
      ...stabilityFigure(one, result.stability?.resamples ?? 0, canvas),
    ]);
  const named = !result.coefficients && weights[0].layout.kind === "list";
  return [
    ...drawn("coefficient"),
    ...predictionFigures(result, rows, canvas),
    ...drawn("loading"),
    ...screeFigure(result, canvas),
    ...varianceFigure(result, canvas),
    ...scoreFigures(result, rows, canvas),
    ...named ? contributionFigure(result, canvas) : [],
    ...outlierFigure(result, rows, canvas),
    ...search,
  ];
}
