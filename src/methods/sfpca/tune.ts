/** Nested selection (the paper's section 4.1): each side's penalties are chosen inside the alternation. */
import { norm, normalise } from "../../linalg/vector.ts";
import { chain, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { alternate, type Point, type Problem, withSolve } from "./alternate.ts";
import { evidenceFor } from "./criterion.ts";
import type { Ladder } from "./ladder.ts";
import { select, type Selection } from "./select.ts";
import { type Both, fixedValue, isTuned, ROWS, type Side, VARIABLES } from "./side.ts";
import { distance, type Penalties } from "./smoother.ts";

export type Search = Omit<Selection, "solve">;

export interface Tuned {
  penalties: Both<Penalties>;
  /** The last search on each side that had one. */
  searches: Both<Search | undefined>;
  point: Point;
}

const MOST_ROUNDS = 5;
/** A search is not repeated once the other side has moved by less than this share. */
const UNMOVED = 0.05;
/** Between searches, u and v only have to get near where the penalties so far would take them. */
const SETTLING = { phase: "tuning", tolerance: 0.01, maxSteps: 12 };

export function tunesAnything({ settings }: Side): boolean {
  return isTuned(settings.sparsity) || isTuned(settings.smoothness);
}

/** The penalties of one component, found from the direction `start`. Fixed ones cost no step. */
export function tune(
  problem: Problem,
  component: number,
  ladders: Both<Ladder | undefined>,
  start: Point,
): Solver<Tuned> {
  const { sides, residual } = problem;
  /** `against` is the other side's vector that each side was last searched with. */
  type Carry = Tuned & { settled: boolean; against: (Float64Array | undefined)[] };

  function* round(last: Carry, index: number): Script<Carry> {
    const penalties: Both<Penalties> = [...last.penalties],
      searches: Tuned["searches"] = [...last.searches];
    const against = [...last.against];
    let { point } = last, settled = index > 0;
    if (index === 0) {
      const u = residual.project(ROWS, point.vectors[VARIABLES]);
      if (normalise(u) === 0) return { ...last, settled: true };
      point = { ...point, vectors: [u, point.vectors[VARIABLES]] };
    } else {
      const { state } = yield* run(alternate(problem, last.penalties, point, SETTLING));
      if (state.vanished) return { ...last, settled: true };
      point = { vectors: state.vectors, solves: state.solves };
    }
    for (const side of [VARIABLES, ROWS] as const) {
      const ladder = ladders[side], place = searches[side]?.best.place;
      const other = point.vectors[1 - side], before = against[side];
      if (!ladder || (before && distance(other, before) < UNMOVED * norm(other))) continue;
      against[side] = other;
      const evidence = evidenceFor(residual, side, other),
        from = { place, solve: point.solves[side] };
      const { trials, best, solve } = yield* run(
        select(sides[side], component, ladder, evidence, from),
      );
      settled &&= String(best.place) === String(place);
      searches[side] = { trials, best };
      penalties[side] = { sparsity: best.sparsity, smoothness: best.smoothness };
      point = withSolve(point, problem, side, solve, best) ?? point;
    }
    return { penalties, searches, point, settled, against };
  }

  const penalties = sides.map(({ settings }) => ({
    sparsity: fixedValue(settings.sparsity, component),
    smoothness: fixedValue(settings.smoothness, component),
  })) as Both<Penalties>;
  return chain<Carry>({
    label: "round",
    count: ladders.some(Boolean) ? MOST_ROUNDS : 0,
    initial: {
      penalties,
      searches: [undefined, undefined],
      point: start,
      settled: false,
      against: [undefined, undefined],
    },
    link: (last, index) => last.settled ? undefined : sequence(() => round(last, index)),
  });
}
