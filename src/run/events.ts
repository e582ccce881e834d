import type { FitResult } from "../model/result.ts";

/**
 * Something that happened in a fit. Over HTTP, `type` is the event's name and the rest its data.
 * A chunk opens with `start` and ends with `paused`, `result` or `failed`.
 */
export type FitEvent =
  | { type: "start"; method: string; variables: string[]; step: number }
  | {
    type: "progress";
    step: number;
    phase: string;
    run: string;
    objective: number | null;
    change: number | null;
    residuals?: { primal: number; dual: number };
    /**
     * While tuning, whenever they change: the candidates' scores so far, of which lower is better.
     * Under cross-validation they are means over the folds that have finished.
     */
    scores?: (number | null)[];
  }
  | { type: "snapshot"; step: number; loadings?: number[][]; coefficients?: number[] }
  | { type: "checkpoint"; checkpoint: string; step: number }
  | {
    type: "paused";
    checkpoint: string;
    step: number;
    /** In reply to `split`: how many independent parts come next. */
    parts?: number;
    /** True once one such part has run to its end. */
    finished?: boolean;
    /** From the service: the milliseconds that this chunk needed to prepare, take one step and pause. */
    minimumMs?: number;
  }
  | { type: "result"; result: FitResult }
  | { type: "failed"; code: string; detail: string; checkpoint?: string };

/** Where a chunk stops: at whichever of these it reaches first. */
export interface Budget {
  /**
   * Milliseconds. On the service they count from the end of the upload, preparation included. In
   * this process only solving counts.
   */
  ms?: number;
  /** Solver steps. */
  steps?: number;
}

/** How far along its loops a run is: "candidate 2/4, start 1/2" is a quarter of the way. */
export function shareDone(run: string): number | undefined {
  let done = 0, unit = 1;
  for (const [, index, count] of run.matchAll(/(\d+)\/(\d+)/g)) {
    unit /= Number(count);
    done += unit * (Number(index) - 1);
  }
  return unit < 1 ? done : undefined;
}
