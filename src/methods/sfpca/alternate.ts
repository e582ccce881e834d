/** The paper's Algorithm 1: u given v, then v given u, each a solve of equation 6 and a rescaling. */
import { addScaled, dot, maxAbs, norm, rescale } from "../../linalg/vector.ts";
import { extrapolated } from "../../optim/anderson.ts";
import type { Penalties, Solve } from "../../optim/semismooth_newton.ts";
import type { Snapshot, Solver } from "../../solver/contract.ts";
import type { Iterate, Outcome } from "../../solver/iterate.ts";
import { inRounds, type Meter, type Pace, type Round, single } from "../../solver/rounds.ts";
import type { Residual } from "./residual.ts";
import { type Both, ROWS, type Side, type SideIndex, VARIABLES } from "./side.ts";

/** The tolerance of a first round's solves. */
const ROUGHEST = 0.01;

/** What one component is fitted to. */
export interface Problem {
  residual: Residual;
  sides: Both<Side>;
  /** The earlier components' share of the objective. */
  earned: number;
  /** The loadings so far, with v as this component's. */
  snapshot(v: Float64Array): Snapshot;
}

/** A point (u, v) on both constraints, and the solves of equation 6 that it came from, if any. */
export interface Point {
  vectors: Both<Float64Array>;
  solves: Both<Solve | undefined>;
}

export interface State extends Iterate, Point {
  /** Whether u and v have both shrunk to zero. */
  vanished?: boolean;
  /** What the last round added to v, and the extrapolated v that the next round starts from. */
  last?: { by: Float64Array; ahead?: Float64Array };
}

export function pointAt({ residual }: Problem, v: Float64Array): Point {
  return { vectors: [new Float64Array(residual.x.rows), v], solves: [undefined, undefined] };
}

/** The point with a solve on one side, rescaled to its constraint; undefined if the solve is zero. */
export function withSolve(
  point: Point,
  { sides }: Problem,
  side: SideIndex,
  solve: Solve,
  { smoothness }: Penalties,
): Point | undefined {
  const length = sides[side].newton.length(solve.x, smoothness);
  if (!(length > 0)) return undefined;
  const vector = solve.x.slice();
  rescale(vector, 1 / length);
  return {
    vectors: point.vectors.with(side, vector) as Point["vectors"],
    solves: point.solves.with(side, solve) as Point["solves"],
  };
}

/** The objective, given uᵀRv. P is taken at each solve and scaled back, which matters only to SCAD. */
function objectiveAt(
  point: Point,
  problem: Problem,
  penalties: Both<Penalties>,
  fit: number,
): number {
  return penalties.reduce((value, { sparsity }, side) => {
    if (sparsity === 0) return value;
    const { x } = point.solves[side]!, { threshold } = problem.sides[side].newton;
    return value - threshold.value(x, sparsity) * norm(point.vectors[side]) / norm(x);
  }, problem.earned + fit);
}

export function alternate(
  problem: Problem,
  penalties: Both<Penalties>,
  from: Point,
  pace: Pace<State>,
): Solver<Outcome<State>> {
  const { residual, sides, earned } = problem;
  // With SCAD the rounds climb no objective, so nothing could tell a bad extrapolation from a good one.
  const accelerated = sides.every(({ newton }, side) =>
    newton.threshold.homogeneous || penalties[side].sparsity === 0
  );

  function* round(state: State, meter: Meter): Round<State> {
    const { last, change: moved } = state, origin = last?.ahead ?? state.vectors[VARIABLES];
    // A solve's last digits cost less than the rounds that its error would add.
    const tolerance = Math.max(pace.tolerance / 10, Math.min(ROUGHEST, moved / 1000));
    const retreat = last?.ahead && { ...state, last: undefined };
    let point: Point = state, z!: Float64Array;
    for (const side of [ROWS, VARIABLES] as const) {
      z = yield* residual.product(side, side === ROWS ? origin : point.vectors[ROWS]);
      const effort = { tolerance, from: point.solves[side], moved };
      const solve = yield* sides[side].newton.solve(z, penalties[side], effort, meter);
      if (solve.unfinished) {
        return { ...state, solves: point.solves.with(side, solve) as Point["solves"] };
      }
      const next = withSolve(point, problem, side, solve, penalties[side]);
      if (next) point = next;
      else if (retreat) return retreat;
      else {
        const zero = pointAt(problem, new Float64Array(origin.length));
        return { ...zero, objective: earned, change: 0, vanished: true };
      }
    }
    const v = point.vectors[VARIABLES], fit = dot(z, v), by = v.slice();
    const objective = objectiveAt(point, problem, penalties, fit);
    if (retreat && objective < state.objective! - 1e-14 * fit) return retreat;
    addScaled(by, -1, origin);
    const ahead = accelerated && last
      ? extrapolated({ to: state.vectors[VARIABLES], by: last.by }, { to: v, by })
      : undefined;
    // A rough solve that ends where it began proves nothing finer than its own tolerance.
    const change = Math.max(norm(by) / norm(v), tolerance);
    return { ...point, objective, change, last: { by, ahead } };
  }

  // Only on its constraint does v meet the rows' penalty as it will in later rounds.
  const [u, v] = from.vectors;
  const length = sides[VARIABLES].newton.length(v, penalties[VARIABLES].smoothness);
  const vectors: Point["vectors"] = [u, v.map((x) => x / length)];
  return inRounds<State>({
    ...pace,
    start: { vectors, solves: from.solves, objective: null, change: Infinity },
    round,
    snapshot: ({ vectors }) => problem.snapshot(vectors[VARIABLES]),
  });
}

/**
 * The thresholded lasso (Zhou, 2010): on each side with a sparsity, but for groups, entries below `share` of
 * the largest become zero. The scores are solved again in between, so that they go with the loadings.
 */
export function thresholded(
  problem: Problem,
  penalties: Both<Penalties>,
  from: Point,
  share: number,
  { phase, tolerance }: Pace<State>,
): Solver<(Point & { objective: number }) | undefined> {
  function cut(point: Point, side: SideIndex, { x, w }: Solve): Point | undefined {
    const acts = penalties[side].sparsity > 0 && problem.sides[side].cutoff !== 0;
    const least = acts ? share * maxAbs(x) : 0;
    const solve = { x: x.map((value) => Math.abs(value) < least ? 0 : value), w };
    return withSolve(point, problem, side, solve, penalties[side]);
  }
  return single(phase, function* (meter) {
    const half = cut(from, VARIABLES, from.solves[VARIABLES]!)!;
    const z = yield* problem.residual.product(ROWS, half.vectors[VARIABLES]);
    const effort = { tolerance: tolerance / 10, from: from.solves[ROWS], moved: share };
    const solve = yield* problem.sides[ROWS].newton.solve(z, penalties[ROWS], effort, meter);
    const point = cut(half, ROWS, solve);
    return point &&
      { ...point, objective: objectiveAt(point, problem, penalties, dot(z, point.vectors[ROWS])) };
  });
}
