/** Weighted graphs, from listed pairs or from points in space. */
import { KdTree } from "../linalg/kd_tree.ts";
import { nthSmallest } from "../linalg/vector.ts";
import { mapped, run, type Script, sequence } from "../solver/compose.ts";
import type { Solver } from "../solver/contract.ts";
import type { Iterate } from "../solver/iterate.ts";
import { inRounds, type Round } from "../solver/rounds.ts";
import { forEach, type Work } from "../work.ts";
import type { Links } from "./roughness.ts";

/** Two points, counted from 0, and the weight of their link. */
export type Pair = [a: number, b: number, weight: number];

/** The links among `size` points, without loops. A pair that comes twice keeps its last weight. */
export function* listedLinks(pairs: readonly Pair[], size: number): Work<Links> {
  const links = new Map<number, number>();
  yield* forEach(pairs.length, 20, (e) => {
    const [a, b, weight] = pairs[e];
    if (a !== b) links.set(Math.min(a, b) * size + Math.max(a, b), weight);
  });
  const keys = new Float64Array(links.keys());
  yield;
  return {
    from: new Int32Array(keys.map((key) => Math.floor(key / size))),
    to: new Int32Array(keys.map((key) => key % size)),
    weights: new Float64Array(links.values()),
  };
}

/**
 * The `count` nearest of each point in turn, or all the others where they are fewer. In many
 * dimensions the search can be long, so it takes steps, and a checkpoint keeps what it has found.
 */
export function nearestNeighbors(points: readonly number[][], count: number): Solver<Int32Array> {
  const size = points.length, each = Math.min(count, size - 1);
  type State = Iterate & { found: Int32Array; done: number };
  return sequence(function* (): Script<Int32Array> {
    const tree = yield* KdTree.of(points);
    const search = inRounds<State>({
      phase: "finding neighbours",
      tolerance: 0,
      maxSteps: Infinity,
      start: { objective: null, change: Infinity, found: new Int32Array(size * each), done: 0 },
      // deno-lint-ignore require-yield
      *round(state, meter): Round<State> {
        const found = state.found.slice();
        let { done } = state;
        while (done < size && each > 0) {
          const a = tree.order[done], work = tree.nearest(done++, found.subarray(a * each), each);
          if (meter.charge(work)) break;
        }
        return { objective: null, change: each > 0 ? 1 - done / size : 0, found, done };
      },
    });
    return yield* run(mapped(search, ({ state }) => state.found));
  });
}

/** Points may coincide, so no link is more than this many times as strong as the median one. */
const STRONGEST = 100;

/**
 * Links each point to its `nearest`. Weights fall as 1/distance², as a second derivative's do, and
 * are 1 at the median distance.
 */
export function* nearestLinks(points: readonly number[][], nearest: Int32Array): Work<Links> {
  const each = nearest.length / points.length, dimensions = points[0].length;
  const from = nearest.slice(), to = nearest.slice(), squares = new Float64Array(nearest.length);
  let count = 0;
  yield* forEach(nearest.length, each + 2 * dimensions, (e) => {
    const a = Math.floor(e / each), b = nearest[e];
    // Two points that choose each other are linked once.
    for (let at = b * each; b < a && at < (b + 1) * each; at++) if (nearest[at] === a) return;
    for (let c = 0; c < dimensions; c++) {
      squares[count] += (points[a][c] - points[b][c]) * (points[a][c] - points[b][c]);
    }
    from[count] = Math.min(a, b);
    to[count++] = Math.max(a, b);
  });
  const apart = squares.filter((square) => square > 0);
  yield;
  const median = apart.length > 0 ? nthSmallest(apart, apart.length >> 1) : 1;
  yield;
  const weights = squares.subarray(0, count).map((square) => Math.min(STRONGEST, median / square));
  return { from: from.slice(0, count), to: to.slice(0, count), weights };
}
