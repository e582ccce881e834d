/** Why there are this many components: the ordinary ones' variances beside the rule's line. */
import * as Plot from "@observablehq/plot";
import { rankSentence } from "../model/prose/evidence.ts";
import { percent } from "../model/prose/words.ts";
import type { FitResult } from "../model/result.ts";
import {
  across,
  axis,
  type Canvas,
  draw,
  extent,
  type Figure,
  heading,
  logScale,
  shareTick,
} from "./canvas.ts";
import { MUTED, NEGATIVE, POSITIVE } from "./style.ts";

/** Where the first share is so many times the first that was dropped, a plain axis hides the cut. */
const STEEP = 25;
/** A share below this is rounding, which a log scale would magnify. */
const LEAST_SHARE = 1e-12;

export function screeFigure(result: FitResult, canvas: Canvas): Figure[] {
  const { spectrum = [], line = [] } = result.rank ?? {}, k = result.loadings?.[0].length ?? 0;
  const pointsOf = (shares: number[]): { x: number; y: number }[] =>
    shares.map((y, c) => ({ x: c + 1, y })).filter(({ y }) => y > LEAST_SHARE);
  const points = pointsOf(spectrum), rule = pointsOf(line), at = { x: "x", y: "y" };
  if (points.length < 2) return [];
  const steep = points[0].y > STEEP * (points[k] ?? points.at(-1)).y, last = spectrum.length;
  const [low, high] = extent([...points, ...rule].map(({ y }) => y));
  const caption = [
    ...rankSentence(result),
    `The points are ordinary principal components${
      result.devianceExplained ? " of the table, with counts and amounts as logarithms" : ""
    }.`,
    ...steep ? ["The scale is logarithmic."] : [],
  ].join(" ");
  const every = [1, 2, 5, 10, 20, 50, 100].find((step) => step * canvas.width >= 34 * last) ?? 500;
  return [draw(canvas, { id: "scree", title: "Scree plot", caption }, {
    height: 280,
    marginLeft: steep ? 68 : 52,
    x: across("Component", {
      domain: [1, last],
      inset: 12,
      ticks: spectrum.map((_, c) => c + 1).filter((c) => c === 1 || c % every === 0),
    }),
    y: axis(null, {
      ...steep
        ? { ...logScale(low, high), domain: [low, high], insetBottom: 8 }
        : { domain: [0, high] },
      insetTop: 8,
      grid: true,
      tickSpacing: 44,
      tickFormat: shareTick,
    }),
    marks: [
      heading("Share of the variance"),
      steep ? null : Plot.ruleY([0], { strokeOpacity: 0.3 }),
      Plot.line(rule, { ...at, stroke: NEGATIVE, strokeDasharray: "5 3" }),
      Plot.line(points, { ...at, stroke: MUTED, strokeWidth: 1 }),
      Plot.dot(points, {
        ...at,
        r: last > canvas.width / 12 ? 2.5 : 4,
        fill: ({ x }) => x <= k ? POSITIVE : MUTED,
        title: ({ x, y }) => `Component ${x}: ${percent(y)}`,
      }),
    ],
  }, [
    { text: `the first ${k}`.replace(/ 1$/, ""), colour: POSITIVE, symbol: "circle" },
    { text: "the rest", colour: MUTED, symbol: "circle" },
    ...rule.length > 0 ? [{ text: "the rule's line", colour: NEGATIVE, line: true }] : [],
  ])];
}
