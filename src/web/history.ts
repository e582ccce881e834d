/** What a fit's events add up to. It is plain data, so it is saved as it stands. */
import type { FitEvent } from "../run/events.ts";

export interface Point {
  step: number;
  objective: number | null;
  change: number | null;
  /** Counts the candidates, starts and phases, whose objectives are not one curve. */
  run: number;
}

export interface History {
  variables: string[];
  points: Point[];
  /** The step at which each chunk began. */
  chunks: number[];
  /** Where the latest step was, such as "fitting" and "candidate 2/9". */
  phase: string;
  run: string;
  /** The latest loadings, or the coefficients as one column. Typed arrays are quick to save. */
  weights?: { kind: "loadings" | "coefficients"; columns: Float64Array[] };
  checkpoint?: string;
}

export const MOST_POINTS = 4000;

export function emptyHistory(): History {
  return { variables: [], points: [], chunks: [], phase: "", run: "" };
}

/** Keeps the latest points, and of the rest one in each stretch of steps. */
function thinned(points: Point[]): Point[] {
  const stretch = 2 ** Math.ceil(Math.log2(2 * points.at(-1)!.step / MOST_POINTS));
  const bin = (i: number): number => Math.floor(points[i].step / stretch);
  return points.filter((_, i) => i === 0 || i >= points.length - 100 || bin(i) !== bin(i - 1));
}

export function record(history: History, event: FitEvent): void {
  if (event.type === "start") {
    history.variables = event.variables;
    history.chunks = [...history.chunks.filter((step) => step < event.step), event.step];
  } else if (event.type === "progress") {
    const { step, objective, change, phase, run } = event, last = history.points.at(-1);
    // A fit that resumes from a checkpoint repeats the steps that it took after it.
    if (last && step <= last.step) return;
    const moved = phase !== history.phase || run !== history.run;
    history.points.push({ step, objective, change, run: last ? last.run + Number(moved) : 0 });
    Object.assign(history, { phase, run });
    if (history.points.length > MOST_POINTS) history.points = thinned(history.points);
  } else if (event.type === "snapshot") {
    const { loadings, coefficients } = event;
    const columns = coefficients && !loadings
      ? [Float64Array.from(coefficients)]
      : (loadings?.[0] ?? []).map((_, c) => Float64Array.from(loadings!, (row) => row[c]));
    history.weights = { kind: loadings ? "loadings" : "coefficients", columns };
  } else if ("checkpoint" in event) history.checkpoint = event.checkpoint ?? history.checkpoint;
}
