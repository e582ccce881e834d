import assert from "node:assert/strict";
import { bandedGram, factorBand, slot, solveBand } from "../../src/linalg/banded.ts";
import { Random } from "../../src/linalg/random.ts";
import { dot, range } from "../../src/linalg/vector.ts";
import { listedLinks, nearestLinks, nearestNeighbors } from "../../src/penalties/neighbors.ts";
import * as made from "../../src/penalties/roughness.ts";
import { complete } from "../../src/work.ts";
import { assertClose } from "../support/checks.ts";
import { normalRows } from "../support/data.ts";

const [chainRoughness, gridRoughness, graphRoughness] = ["chain", "grid", "graph"]
  .map((kind) => (...how) => complete(made[`${kind}Roughness`](...how)));

function nearestOf(points, count) {
  for (const cursor = nearestNeighbors(points, count).open();;) {
    const { output } = complete(cursor.step());
    if (output) return output;
  }
}

const linked = (points, count) => complete(nearestLinks(points, nearestOf(points, count)));

function roughnessOf(roughness, values) {
  const x = Float64Array.from(values), y = new Float64Array(x.length);
  roughness.addTimes(y, 1, x);
  return dot(x, y);
}

Deno.test("a chain ignores low polynomials, at uneven positions too, and jumps at its breaks", () => {
  const at = [0, 0.5, 2, 2.2, 4, 7, 7.5, 9];
  assertClose(roughnessOf(chainRoughness(8, 2, [], at), at.map((t) => 3 - 2 * t)), 0);
  assertClose(roughnessOf(chainRoughness(8, 4, [], at), at.map((t) => t ** 3 - t)), 0, 1e-6);
  assertClose(roughnessOf(chainRoughness(8, 2, [3, 4]), [1, 2, 3, 50, 9, 7, 5, 3]), 0);
  assertClose(roughnessOf(chainRoughness(5, 2), [0, 1, 4, 9, 16]), 3 * 4);
  assertClose(roughnessOf(chainRoughness(5, 4), [0, 0, 1, 0, 0]), 36);
});

Deno.test("even positions, in any unit and direction, give plain differences", () => {
  const [x] = normalRows(1, 9), at = range(9).map((j) => 1700 - 2.5 * j);
  for (const order of [2, 4]) {
    const plain = roughnessOf(chainRoughness(9, order), x);
    assertClose(roughnessOf(chainRoughness(9, order, [], at), x), plain);
  }
});

Deno.test("a graph's roughness is the square of its weighted Laplacian", () => {
  const links = complete(listedLinks([[0, 1, 9], [1, 2, 3], [1, 0, 2], [2, 2, 5]], 4));
  assertClose(roughnessOf(graphRoughness(4, links), [1, 2, 4, 7]), 2 ** 2 + 4 ** 2 + 6 ** 2);
});

Deno.test("each point is linked to its nearest, as brute force finds them", () => {
  const points = normalRows(60, 3), { from, to, weights } = linked(points, 4);
  const apart = (a, b) => Math.hypot(...points[a].map((x, c) => x - points[b][c]));
  const expected = range(60).flatMap((a) =>
    range(60).sort((b, c) => apart(a, b) - apart(a, c)).slice(1, 5)
      .map((b) => `${Math.min(a, b)} ${Math.max(a, b)}`)
  );
  assert.deepEqual(new Set([...from].map((a, e) => `${a} ${to[e]}`)), new Set(expected));
  assertClose(weights[0] / weights[1], (apart(from[1], to[1]) / apart(from[0], to[0])) ** 2);
  assert(linked([[1], [1], [1]], 5).weights.every(Number.isFinite));
});

Deno.test("the k-d tree is exact in any dimension, and among ties and repeated points", () => {
  for (const [dimensions, count] of [[1, 1], [2, 5], [3, 40], [10, 3]]) {
    for (const round of [(x) => x, Math.round]) {
      const points = normalRows(300, dimensions).map((point) => point.map(round));
      const nearest = nearestOf(points, count);
      points.forEach((point, a) => {
        const apart = (b) => point.reduce((sum, x, c) => sum + (x - points[b][c]) ** 2, 0);
        const found = [...nearest.subarray(a * count, (a + 1) * count)];
        const exact = Float64Array.from(range(300), apart).sort().subarray(1, count + 1);
        assertClose(found.map(apart), exact, 1e-12);
        assert.equal(new Set([a, ...found]).size, count + 1);
      });
    }
  }
});

Deno.test("a band is narrow however the points are numbered", () => {
  const order = new Random(3).permutation(500);
  const path = complete(listedLinks(range(499).map((i) => [order[i], order[i + 1], 1]), 500));
  assert(graphRoughness(500, path).band.pentadiagonal);
  assert.equal(gridRoughness([4, 90], 2).band.cost, gridRoughness([90, 4], 2).band.cost);
});

Deno.test("a banded solve undoes I + Ω for every kind of structure", () => {
  const kinds = [
    chainRoughness(3, 2),
    chainRoughness(24, 2, [1, 9]),
    chainRoughness(24, 4),
    gridRoughness([2, 3, 4], 2),
    graphRoughness(24, linked(normalRows(24, 2), 3)),
  ];
  for (const { size, band, differences, addTimes } of kinds) {
    const x = Float64Array.from(normalRows(1, size)[0]), b = x.slice();
    addTimes(b, 1, x);
    const a = bandedGram(band, differences), solution = new Float64Array(size);
    for (let j = 0; j < size; j++) a[slot(band, j, j)] += 1;
    factorBand(band, a, 0.5);
    solveBand(band, a, b, solution);
    assertClose(solution, x, 1e-8);
  }
});
