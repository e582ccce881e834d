/** What the live charts plot. Each run is a curve of its own, counted from its own first step. */
import type { History, Point } from "./history.ts";

export type Line = [x: number, y: number][];

export interface Traces {
  /** The last is the latest, and stands out. */
  lines: Line[];
  dots?: Line;
  /** The point to mark, if not the end of the latest line. */
  mark?: Line[0];
  /** What x counts. */
  along: string;
  /** Whether y is a power of ten. */
  logarithmic?: boolean;
}

/** Below these, a relative difference of objectives and a distance from optimality are rounding. */
const LEAST_GAP = 1e-12, LEAST_CHANGE = 1e-16;

function linesOf({ runs }: History, height: (point: Point, run: Point[]) => number | null): Line[] {
  return runs.map((run) =>
    run.flatMap((point): Line => {
      const y = height(point, run);
      return y === null ? [] : [[point.step - run[0].step + 1, y]];
    })
  ).filter(({ length }) => length > 1);
}

/** Runs differ by far more than each one falls, so the latest that is a curve has its own scale. */
export function latestObjective(history: History): Traces {
  const lines = linesOf(history, ({ objective }) => objective);
  const moving = lines.filter((line) => line.length > 2 && line[0][1] !== line.at(-1)![1]);
  return { lines: (moving.length > 0 ? moving : lines).slice(-1), along: "step" };
}

/** How far each run's objective is from where it has got to, which puts all runs on one scale. */
export function descents(history: History): Traces {
  const lines = linesOf(history, (point, run) => {
    const end = run.at(-1)!.objective;
    if (point.objective === null || end === null) return null;
    const gap = Math.abs(point.objective - end) / (Math.abs(end) || 1);
    return gap > LEAST_GAP ? Math.log10(gap) : null;
  });
  return { lines, along: "step", logarithmic: true };
}

export function changes(history: History): Traces {
  const lines = linesOf(
    history,
    ({ change }) => change ? Math.log10(Math.max(change, LEAST_CHANGE)) : null,
  );
  return { lines, along: "step", logarithmic: true };
}

/** Each candidate's score, and the best so far as a staircase. */
export function scores({ gauge }: History): Traces {
  const known = gauge.scores.flatMap((score, i): Line => score === null ? [] : [[i + 1, score]]);
  const heights = known.map(([, y]) => y), least = Math.min(...heights);
  const logarithmic = least > 0 && Math.max(...heights) > 30 * least;
  const dots = logarithmic ? known.map(([x, y]): Line[0] => [x, Math.log10(y)]) : known;
  const best: Line = [];
  for (const [x, y] of dots) {
    const [, held] = best.at(-1) ?? [];
    if (held === undefined) best.push([x, y]);
    else if (y < held) best.push([x, held], [x, y]);
  }
  const mark = best.at(-1), lines = mark ? [[...best, [dots.at(-1)![0], mark[1]]] as Line] : [];
  return { lines, mark, dots, along: "candidate", logarithmic };
}
