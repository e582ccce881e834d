/** Weighted graphs, from listed pairs or from points in space. */
import { nthSmallest, range } from "../linalg/vector.ts";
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
  return {
    from: new Int32Array(keys.map((key) => Math.floor(key / size))),
    to: new Int32Array(keys.map((key) => key % size)),
    weights: new Float64Array(links.values()),
  };
}

/**
 * Links each point to its `count` nearest. Weights fall as 1/distance², as a second derivative's
 * do; they are 1 at the median distance, and at most 100 so that points may coincide.
 */
export function* nearestLinks(points: readonly number[][], count: number): Work<Links> {
  const size = points.length, pairs: Pair[] = [];
  const spreads = points[0].map((_, c) =>
    points.reduce((sum, point) => sum + Math.abs(point[c] - points[0][c]), 0)
  );
  const axis = spreads.indexOf(Math.max(...spreads));
  const sorted = range(size).sort((a, b) => points[a][axis] - points[b][axis]);
  yield* forEach(size, 10 * Math.sqrt(size * count) * spreads.length, (i) => {
    const a = sorted[i], here = points[a], nearest: Pair[] = [];
    // Outwards along the widest axis, until that gap alone is more than the furthest kept.
    for (let low = i - 1, high = i + 1; low >= 0 || high < size;) {
      const below = low >= 0 ? here[axis] - points[sorted[low]][axis] : Infinity;
      const above = high < size ? points[sorted[high]][axis] - here[axis] : Infinity;
      const gap = Math.min(below, above), limit = nearest[count - 1]?.[2] ?? Infinity;
      if (gap * gap >= limit) break;
      const b = sorted[below <= above ? low-- : high++], there = points[b];
      let square = 0;
      for (let c = 0; c < here.length; c++) square += (here[c] - there[c]) * (here[c] - there[c]);
      if (square >= limit) continue;
      nearest.splice(nearest.findLastIndex((pair) => pair[2] <= square) + 1, 0, [a, b, square]);
      if (nearest.length > count) nearest.pop();
    }
    pairs.push(...nearest);
  });
  const links = yield* listedLinks(pairs, size), apart = links.weights.filter((x) => x > 0);
  const median = apart.length > 0 ? nthSmallest(apart, apart.length >> 1) : 1;
  return { ...links, weights: links.weights.map((square) => Math.min(100, median / square)) };
}
