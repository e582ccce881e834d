/** A one-line progress bar, with how much is done, the best tuning score and the live objective. */
import {
  advance,
  bestScore,
  doneText,
  emptyGauge,
  type Gauge,
  type ProgressEvent,
} from "../run/gauge.ts";
import { stderr } from "../system.ts";
import { figure, printable, write } from "./terminal.ts";

const CELLS = 10;
const REDRAW_MS = 60;

/** As many of the line's parts as fit in `width`, the most useful first. */
export function progressLine(
  { step, phase, objective }: ProgressEvent,
  gauge: Gauge,
  width: number,
): string {
  // With no loop to measure against, a block sweeps to show that steps are being taken.
  const bar = gauge.loop
    ? "█".repeat(Math.round(CELLS * gauge.share))
    : `${"░".repeat((step >> 2) % (CELLS - 1))}██`;
  const best = gauge.tuning ? bestScore(gauge) : undefined;
  const parts = [
    doneText(gauge) || phase,
    best !== undefined && `best score ${figure(best)}`,
    objective !== null && `objective ${figure(objective, 7)}`,
    `step ${step}`,
    gauge.loop && phase,
  ];
  return parts.reduce<string>(
    (line, part) => part && line.length + 2 + part.length <= width ? `${line}  ${part}` : line,
    bar.padEnd(CELLS, "░").slice(0, width),
  );
}

/** Draws on standard error if that is a terminal, and does nothing otherwise. */
export class ProgressBar {
  readonly visible: boolean = stderr.isTerminal();
  readonly #gauge = emptyGauge();
  #drawnAt = -Infinity;

  show(event: ProgressEvent): void {
    if (!this.visible) return;
    const now = performance.now();
    advance(this.#gauge, event, now);
    if (now - this.#drawnAt < REDRAW_MS) return;
    this.#drawnAt = now;
    const line = progressLine(event, this.#gauge, (stderr.columns || 80) - 1);
    write(stderr, `\r${printable(line)}\x1b[K`);
  }

  clear(): void {
    if (this.#drawnAt > -Infinity) write(stderr, "\r\x1b[K");
  }
}
