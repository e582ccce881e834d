/** The paper's Algorithm 1: u given v, then v given u, each a solve of equation 6 and a rescaling. */
import { addScaled, dot, norm, rescale } from "../../linalg/vector.ts";
import type { Snapshot, Solver } from "../../solver/contract.ts";
import { type Iterate, iterate, type Outcome } from "../../solver/iterate.ts";
import type { Residual } from "./residual.ts";
import { type Both, ROWS, type Side, type SideIndex, VARIABLES } from "./side.ts";
import { distance, type Penalties, type Solve } from "./smoother.ts";

/** What one component is fitted to. */
export interface Problem {
  residual: Residual;
  sides: Both<Side>;
  /** The earlier components' share of the objective. */
  earned: number;
  /** The loadings so far, with v as this component's. */
  snapshot(v: Float64Array): Snapshot;
}

/** A point (u, v) on both constraints, or zero. */
export interface Point {
  vectors: Both<Float64Array>;
  /** The solves of equation 6 that they came from, where there were any. */
  solves: Both<Solve | undefined>;
}

export interface State extends Iterate, Point {
  /** Whether u and v have both shrunk to zero. */
  vanished: boolean;
  /** What the last round added to v, and how far beyond v the next round starts from. */
  last?: { move: Float64Array; lead?: Float64Array };
  /** A round whose solves need more than one step. */
  round?: Round;
}

interface Round extends Point {
  side: SideIndex;
  z: Float64Array;
}

/** The point with a finished solve on one side, rescaled to its constraint; undefined if it is zero. */
export function withSolve(
  point: Point,
  { sides }: Problem,
  side: SideIndex,
  solve: Solve,
  { smoothness }: Penalties,
): Point | undefined {
  const length = sides[side].smoother.length(solve.x, smoothness);
  if (!(length > 0)) return undefined;
  const vector = solve.x.slice();
  rescale(vector, 1 / length);
  return {
    vectors: point.vectors.with(side, vector) as Point["vectors"],
    solves: point.solves.with(side, solve) as Point["solves"],
  };
}

export function alternate(
  problem: Problem,
  penalties: Both<Penalties>,
  from: Point,
  { phase, tolerance, maxSteps }: { phase: string; tolerance: number; maxSteps: number },
): Solver<Outcome<State>> {
  const { residual, sides, earned } = problem;
  // With SCAD the rounds climb no objective, so nothing could tell a bad leap from a good one.
  const canLeap = sides.every(({ smoother }, side) =>
    smoother.threshold.homogeneous || penalties[side].sparsity === 0
  );

  function begin(point: Point, side: SideIndex, other: Float64Array, moved: number): Round {
    const solve = sides[side].smoother.begin(point.solves[side], Math.min(1, moved));
    const solves = point.solves.with(side, solve) as Point["solves"];
    return { vectors: point.vectors, solves, side, z: residual.project(side, other) };
  }

  /** λ·P, taken at the solve and scaled back. But for SCAD, that is just λ·P of the vector. */
  function charge({ vectors, solves }: Point, side: SideIndex): number {
    const { sparsity } = penalties[side], { x } = solves[side]!;
    if (sparsity === 0) return 0;
    return sides[side].smoother.threshold.value(x, sparsity) * norm(vectors[side]) / norm(x);
  }

  function step(state: State): State {
    const origin = state.last?.lead ?? state.vectors[VARIABLES];
    const precision = Math.max(tolerance / 10, Math.min(1e-3, state.change / 100));
    let round = state.round ?? begin(state, ROWS, origin, state.change);
    for (;;) {
      const { side, z, solves } = round;
      const solve = sides[side].smoother.advance(solves[side]!, z, penalties[side], precision);
      if (solve.going) {
        return {
          ...state,
          round: { ...round, solves: solves.with(side, solve) as Point["solves"] },
        };
      }
      const point = withSolve(round, problem, side, solve, penalties[side]);
      if (point && side === ROWS) {
        round = begin(point, VARIABLES, point.vectors[ROWS], state.change);
      } else if (point) return ended(state, origin, point, z, precision);
      else if (state.last?.lead) return withoutLeap(state);
      else {
        const vectors = state.vectors.map(({ length }) => new Float64Array(length));
        const zero = { vectors, solves: [undefined, undefined] } as Point;
        return { ...zero, objective: earned, change: 0, vanished: true };
      }
    }
  }

  function ended(
    state: State,
    origin: Float64Array,
    point: Point,
    z: Float64Array,
    precision: number,
  ): State {
    const v = point.vectors[VARIABLES], fit = dot(z, v);
    const objective = earned + fit - charge(point, ROWS) - charge(point, VARIABLES);
    if (state.last?.lead && objective < state.objective! - 1e-14 * fit) return withoutLeap(state);
    const move = v.slice();
    addScaled(move, -1, origin);
    // A rough solve that ends where it began proves nothing finer than its own precision.
    const change = Math.max(norm(move) / norm(v), precision);
    const lead = canLeap && state.last
      ? leap(state.vectors[VARIABLES], state.last.move, v, move)
      : undefined;
    return { ...point, objective, change, vanished: false, last: { move, lead } };
  }

  return iterate<State>({
    phase,
    tolerance,
    maxSteps,
    start(): State {
      // Only on its constraint does v meet the rows' threshold as it will in later rounds.
      const [u, v] = from.vectors;
      const length = sides[VARIABLES].smoother.length(v, penalties[VARIABLES].smoothness);
      const vectors: Point["vectors"] = [u, v.map((x) => x / length)];
      return { vectors, solves: from.solves, objective: null, change: Infinity, vanished: false };
    },
    step,
    snapshot: ({ vectors }) => problem.snapshot(vectors[VARIABLES]),
  });
}

function withoutLeap(state: State): State {
  return { ...state, last: undefined, round: undefined };
}

/**
 * Where two rounds' moves suggest that v will end (Anderson, 1965). Near-equal singular values
 * otherwise take hundreds of rounds. It waits for small moves, so as not to leap to another optimum.
 */
function leap(
  before: Float64Array,
  earlierMove: Float64Array,
  v: Float64Array,
  move: Float64Array,
): Float64Array | undefined {
  const gap = distance(move, earlierMove), size = norm(v);
  const reach = (dot(move, earlierMove) - dot(move, move)) / (gap * gap);
  if (!(reach > 0.05) || norm(move) > 0.03 * size) return undefined;
  const factor = Math.min(reach, 0.1 * size / distance(v, before)), lead = v.slice();
  for (let j = 0; j < v.length; j++) lead[j] += factor * (v[j] - before[j]);
  return lead;
}
