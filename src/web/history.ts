/** What a fit's events add up to. It is plain data, so it is saved as it stands. */
import type { FitEvent } from "../run/events.ts";
import { advance, emptyGauge, type Gauge, type ProgressEvent } from "../run/gauge.ts";

export interface Point {
  step: number;
  objective: number | null;
  change: number | null;
}

export interface History {
  variables: string[];
  /** The latest step, or 0. */
  step: number;
  /** The latest runs: candidates, starts and phases, whose objectives are not one curve. */
  runs: Point[][];
  /** The step at which each chunk began. */
  chunks: number[];
  /** Where the latest step was, such as "fitting" and "candidate 2/9". */
  phase: string;
  run: string;
  gauge: Gauge;
  /** The latest loadings, or the coefficients as one column. Typed arrays are quick to save. */
  weights?: { kind: "loadings" | "coefficients"; columns: Float64Array[] };
  checkpoint?: string;
}

export const MOST_RUNS = 30, MOST_POINTS = 400;

export function emptyHistory(): History {
  return { variables: [], step: 0, runs: [], chunks: [], phase: "", run: "", gauge: emptyGauge() };
}

/** Keeps the last point, and of the rest one in each stretch of steps. */
function thinned(points: Point[]): Point[] {
  const first = points[0].step;
  const stretch = 2 ** Math.ceil(Math.log2(2 * (points.at(-1)!.step - first) / MOST_POINTS));
  const bin = (i: number): number => Math.floor((points[i].step - first) / stretch);
  return points.filter((_, i) => i === 0 || i === points.length - 1 || bin(i) !== bin(i - 1));
}

function recordStep(
  history: History,
  { step, objective, change, phase, run }: ProgressEvent,
): void {
  const { runs } = history;
  if (phase !== history.phase || run !== history.run || runs.length === 0) {
    // A run that was seen only once is no curve, and would crowd out those that are.
    if (runs.at(-1)?.length === 1) runs.pop();
    if (runs.push([]) > MOST_RUNS) runs.shift();
  }
  if (runs.at(-1)!.push({ step, objective, change }) > MOST_POINTS) runs.push(thinned(runs.pop()!));
  Object.assign(history, { step, phase, run });
}

/** `elapsed` is how many milliseconds the fit has run. */
export function record(history: History, event: FitEvent, elapsed: number): void {
  if (event.type === "start") {
    history.variables = event.variables;
    history.chunks = [...history.chunks.filter((step) => step < event.step), event.step];
  } else if (event.type === "progress") {
    // A fit that resumes from a checkpoint repeats the steps that it took after it.
    if (event.step <= history.step) return;
    recordStep(history, event);
    advance(history.gauge, event, elapsed);
  } else if (event.type === "snapshot") {
    const { loadings, coefficients } = event;
    const columns = coefficients && !loadings
      ? [Float64Array.from(coefficients)]
      : (loadings?.[0] ?? []).map((_, c) => Float64Array.from(loadings!, (row) => row[c]));
    history.weights = { kind: loadings ? "loadings" : "coefficients", columns };
  } else if ("checkpoint" in event) history.checkpoint = event.checkpoint ?? history.checkpoint;
}
