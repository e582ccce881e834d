/** The values that tuning tries. */
import { tidy } from "../../linalg/elementary.ts";
import { nthSmallest, range } from "../../linalg/vector.ts";
import { mapped } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { type Iterate, iterate } from "../../solver/iterate.ts";
import { isTuned, type Side, STIFFEST } from "./side.ts";

/** The smoothnesses to try, and what share of its degrees of freedom each leaves to a vector. */
export interface Ladder {
  values: number[];
  shares: number[];
}

/** Quarters of the noise up to twice its size, then steps of a quarter more, up to z's largest. */
export function sparsities(noise: number, largest: number): number[] {
  const values = range(9).map((i) => i / 4 * noise);
  while (1.25 * values.at(-1)! < largest) values.push(1.25 * values.at(-1)!);
  return values.map(tidy);
}

/** 0, then 1, 3, 10, 30 … from where smoothing begins to tell to where it spans all the points. */
function smoothnesses({ smoother, structure }: Side): number[] {
  const { size, diagonal, bound } = smoother.roughness, rough = diagonal.filter((x) => x > 0);
  const least = 0.3 / nthSmallest(rough, rough.length >> 1), values = [0];
  const fourth = structure.type !== "graph" && structure.order === 4;
  const span = structure.type === "grid" ? Math.max(structure.rows, structure.columns) : size;
  const square = span * span * span * span / 100;
  const most = Math.min(
    least * 100 * Math.max(1, fourth ? square * square : square),
    (smoother.system.canFactor ? STIFFEST / 100 : 1e4) / bound,
  );
  for (let power = -200; power <= 200; power++) {
    for (const digit of fourth ? [1] : [1, 3]) {
      const value = Number(`${digit}e${power}`);
      if (value >= least && value <= most) values.push(value);
    }
  }
  return values;
}

/** The ladder of a side that has anything to tune. */
export function ladderOf(side: Side): Solver<Ladder> {
  const { smoothness } = side.settings, { system, roughness } = side.smoother;
  const values = isTuned(smoothness)
    ? smoothness.grid ?? smoothnesses(side)
    : [...new Set([smoothness.fixed].flat())];
  const parts = values.flatMap((alpha, i) => system.traceParts(alpha).map((part) => ({ i, part })));
  const traces = iterate<Iterate & { done: number; shares: number[] }>({
    phase: "preparing",
    tolerance: 0,
    maxSteps: parts.length,
    start: () => ({ objective: null, change: Infinity, done: 0, shares: values.map(() => 0) }),
    step(state) {
      const { i, part } = parts[state.done];
      const shares = state.shares.with(i, state.shares[i] + part() / roughness.size);
      return { ...state, done: state.done + 1, shares };
    },
  });
  return mapped(traces, ({ state }) => ({ values, shares: state.shares }));
}
