/**
 * How far a fit has come, for those who watch its events.
 *
 * Tuning decides as it goes how much more to try, so the whole of the work is not known beforehand.
 * The gauge therefore measures the outermost loop of known length, and names it.
 */
import { type FitEvent, shareDone } from "./events.ts";

export type ProgressEvent = Extract<FitEvent, { type: "progress" }>;

/** Plain data, so that a page can save it. Times are in milliseconds, by the watcher's own clock. */
export interface Gauge {
  /** What the loop runs over, such as "24 candidates". It is empty outside any loop. */
  loop: string;
  /** Where that loop is in one of unknown length, such as "search 6". */
  open: string;
  share: number;
  /** The time and the share when the loop was first seen. */
  first: { time: number; share: number };
  time: number;
  /** The latest search's scores, and whether this loop gave them. */
  scores: (number | null)[];
  tuning: boolean;
}

/** A loop's pace says little until it has been watched this long, and through this share of it. */
const SETTLED = { time: 2000, share: 0.05 };

export function emptyGauge(): Gauge {
  return {
    loop: "",
    open: "",
    share: 0,
    first: { time: 0, share: 0 },
    time: 0,
    scores: [],
    tuning: false,
  };
}

export function advance(gauge: Gauge, { run, scores }: ProgressEvent, time: number): void {
  const [, open = "", label, count] = /^(?:([^/]*), )?([^,/]+) \d+\/(\d+)/.exec(run) ?? [];
  const loop = label ? `${count} ${label}${/(ch|s)$/.test(label) ? "es" : "s"}` : "";
  const share = shareDone(run) ?? 0;
  // Parts that run at once report out of order, so only a long way back is a new loop of the same name.
  if (loop !== gauge.loop || open !== gauge.open || share < gauge.share - 0.5) {
    Object.assign(gauge, { loop, open, share, first: { time, share }, tuning: false });
  }
  Object.assign(
    gauge,
    { time, share: Math.max(share, gauge.share) },
    scores && { scores, tuning: true },
  );
}

/** The lowest score so far, if a candidate has one. */
export function bestScore({ scores }: Gauge): number | undefined {
  const known = scores.filter((score) => score !== null);
  return known.length > 0 ? known.reduce((a, b) => Math.min(a, b)) : undefined;
}

/** "42% of 24 candidates, about 12 s left", or nothing outside a loop. */
export function doneText({ loop, open, share, first, time }: Gauge): string {
  if (loop === "") return "";
  const done = `${open && `${open}: `}${Math.floor(100 * share)}% of ${loop}`;
  const spent = time - first.time, gained = share - first.share;
  if (spent < SETTLED.time || gained < SETTLED.share) return done;
  const seconds = Math.ceil(spent * (1 - share) / gained / 1000);
  return `${done}, about ${
    seconds < 100 ? `${seconds} s` : `${Math.round(seconds / 60)} min`
  } left`;
}
