/** An `identity` fit, which denoises one spectrum: its coefficients are its fitted values. */
import * as Plot from "@observablehq/plot";
import type { FitResult, Peak } from "../model/result.ts";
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
} from "./canvas.ts";
import { imageFigure } from "./images.ts";
import { statedLayout } from "../model/prose/layout.ts";
import { outline } from "./profiles.ts";
import { MUTED, NEGATIVE, POSITIVE } from "./style.ts";
import { seriesOf } from "../model/prose/weights.ts";
import { highestFirst } from "../model/prose/sentences.ts";
import { figure, shortened, textWidth } from "../model/prose/words.ts";

const MOST_MARKED = 300;

/** The highest peaks whose labels do not run into one another. */
function labelled(peaks: Peak[], pixelsPerUnit: number): Peak[] {
  const kept: Peak[] = [];
  for (const peak of peaks) {
    const room = (10 + textWidth(figure(peak.position, 7))) / pixelsPerUnit;
    if (kept.every(({ position }) => Math.abs(position - peak.position) > room)) kept.push(peak);
  }
  return kept.slice(0, 8);
}

export function spectrumFigure(result: FitResult, canvas: Canvas): Figure {
  const { variables, options, base = 0, noise } = result;
  const fitted = result.fitted!, observed = result.observed!;
  const caption = noise ? `The noise's standard deviation is about ${figure(noise)}.` : "";
  const text = { id: "spectrum", title: "Observed and denoised", caption };
  const layout = statedLayout(options.graph, variables.length);
  if (layout?.kind === "grid") {
    const series = [seriesOf("observed", observed), seriesOf("denoised", fitted)];
    return imageFigure(text, series, layout.sides, canvas);
  }
  const positions = variables.map(Number), [low, high] = extent(positions);
  const domain = extent([...extent(observed), ...extent(fitted)]);
  const trace = (values: number[], stroke: string, strokeWidth: number): Plot.Markish =>
    Plot.line(outline(values, canvas.width), {
      x: (i) => positions[i],
      y: (i) => values[i],
      stroke,
      strokeWidth,
    });
  const peaks = highestFirst(result).slice(0, MOST_MARKED);
  const top = { x: "position", y: ({ height }: Peak): number => base + height };
  return draw(canvas, text, {
    height: 380,
    marginLeft: leftMargin(domain),
    marginRight: 32,
    x: across("Position", { domain: [low, high], inset: 6 }),
    y: axis(null, { domain, insetTop: 24, insetBottom: 4, grid: true }),
    marks: [
      heading(shortened(String(options.target))),
      trace(observed, MUTED, 0.8),
      trace(fitted, POSITIVE, 1.2),
      Plot.dot(peaks, {
        ...top,
        r: 2.5,
        fill: NEGATIVE,
        title: ({ position, height }) => `${figure(position, 9)}: ${figure(height)} above the base`,
      }),
      Plot.text(labelled(peaks, (canvas.width - 100) / (high - low)), {
        ...top,
        text: ({ position }) => figure(position, 7),
        dy: -12,
        ...halo,
      }),
    ],
  }, [
    { text: "observed", colour: MUTED },
    { text: "denoised", colour: POSITIVE },
    ...peaks.length > 0 ? [{ text: "peak", colour: NEGATIVE, symbol: "circle" as const }] : [],
  ]);
}
