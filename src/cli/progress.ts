/** A one-line progress bar with the live objective. */
import { type FitEvent, shareDone } from "../run/events.ts";
import { stderr } from "../system.ts";
import { figure, printable, write } from "./terminal.ts";

type ProgressEvent = Extract<FitEvent, { type: "progress" }>;

const CELLS = 20;
const REDRAW_MS = 60;

export function progressLine({ step, phase, run, objective }: ProgressEvent): string {
  // With no loop to measure against, a block sweeps to show that steps are being taken.
  const full = Math.round(CELLS * (shareDone(run) ?? 0));
  const bar = run ? "█".repeat(full) : `${"░".repeat((step >> 2) % (CELLS - 2))}███`;
  const value = objective === null ? [] : [`objective ${figure(objective, 7)}`];
  return [bar.padEnd(CELLS, "░"), ...value, `step ${step}`, phase, run].join("  ").trimEnd();
}

/** Draws on standard error if that is a terminal, and does nothing otherwise. */
export class ProgressBar {
  readonly visible: boolean = stderr.isTerminal();
  #drawnAt = -Infinity;

  show(event: ProgressEvent): void {
    if (!this.visible || performance.now() - this.#drawnAt < REDRAW_MS) return;
    this.#drawnAt = performance.now();
    const width = (stderr.columns || 80) - 1;
    write(stderr, `\r${printable(progressLine(event)).slice(0, width)}\x1b[K`);
  }

  clear(): void {
    if (this.#drawnAt > -Infinity) write(stderr, "\r\x1b[K");
  }
}
