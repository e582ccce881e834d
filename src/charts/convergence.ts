/** The objective, step by step. */
import * as Plot from "@observablehq/plot";
import { methodNamed } from "../methods/registry.ts";
import type { FitResult } from "../model/result.ts";
import { across, axis, type Canvas, draw, extent, type Figure, leftMargin } from "./canvas.ts";
import { POSITIVE } from "./style.ts";
import { counted, figure } from "../model/prose/words.ts";

export function convergenceFigure(result: FitResult, canvas: Canvas): Figure[] {
  const { steps = [], objectives = [] } = result.trace ?? {};
  // Two points make no curve.
  if (steps.length < 3) return [];
  const [low, high] = extent(objectives), size = Math.max(Math.abs(low), Math.abs(high)) || 1;
  // A run that starts at its answer moves only by rounding, which is not worth magnifying.
  const slack = Math.max(0, 1e-4 * size - (high - low)) / 2;
  const domain: [number, number] = [low - slack, high + slack];
  const subject = methodNamed(result.method).traits?.maximises
    ? "The objective, which is maximised and gains a term with each component"
    : "The objective in the run that gave the answer";
  const caption = [
    `${subject}.`,
    `It ${result.converged ? "converged" : "had not converged when it stopped"} at ${
      figure(result.objective, 7)
    }.`,
    result.steps > steps.at(-1)! &&
    `With its start${result.tuning ? " and tuning" : ""}, the fit took ${
      counted(result.steps, "step")
    }.`,
  ].filter(Boolean).join(" ");
  const at = { x: steps, y: objectives };
  return [draw(canvas, { id: "convergence", title: "Convergence", caption }, {
    height: 230,
    marginTop: 14,
    marginLeft: leftMargin(domain),
    x: across("Step", { inset: 8, ...steps.at(-1)! <= 10 && { ticks: steps } }),
    y: axis(null, { domain, inset: 8, grid: true, tickSpacing: 44 }),
    marks: [
      Plot.line(steps, { ...at, stroke: POSITIVE }),
      Plot.dot(steps, { ...at, fill: POSITIVE, r: 2 }),
    ],
  })];
}
