import assert from "node:assert/strict";
import * as fc from "fast-check";
import { range, sum } from "../../src/linalg/vector.ts";
import { assign } from "../../src/penalties/faces.ts";
import { listedEdges } from "../../src/penalties/graph.ts";
import { buildNeighbours } from "../../src/penalties/graph_grouping.ts";
import { PINNED } from "../../src/penalties/grouping.ts";
import { feasible, groupingPenalty } from "../../src/penalties/penalty.ts";
import { complete } from "../../src/work.ts";
import { assertClose } from "../support/checks.ts";

const P = 4, all = range(P).flatMap((j) => range(j).map((l) => [l, j]));
const eighths = (min, max) => fc.integer({ min, max }).map((i) => i / 8);
const list = (item) => fc.array(item, { minLength: P, maxLength: P });
const vector = list(eighths(-12, 12)).map((x) => Float64Array.from(x));

/** A penalty on magnitudes, on all pairs, a chain or another graph, and its value by definition. */
const cases = fc.record({
  sparsity: eighths(0, 3),
  grouping: eighths(1, 3),
  tau: fc.option(eighths(2, 12).map((tau) => tau + 0.01), { freq: 2 }),
  pairs: fc.constantFrom(undefined, [[0, 1], [1, 2], [2, 3]], [[0, 1], [0, 2], [1, 2], [0, 3]]),
  signs: fc.option(list(fc.constantFrom(0, 0, 1, -1, PINNED)), { nil: undefined }),
}).map(({ pairs, signs, ...weights }) => {
  const { sparsity, grouping, tau } = weights,
    graph = pairs && complete(buildNeighbours(listedEdges(pairs, P), P));
  const structure = { ties: "magnitude", graph, signs: signs && Int8Array.from(signs) };
  const t = (d) => tau === null ? Math.abs(d) : Math.min(Math.abs(d) / tau, 1);
  const value = (x) =>
    sparsity * sum(x.map(t)) +
    grouping * sum((pairs ?? all).map(([j, l]) => t(Math.abs(x[j]) - Math.abs(x[l]))));
  return { penalty: groupingPenalty(weights, structure), structure, value, tau };
});
const holds = (test) =>
  fc.assert(fc.property(cases, vector, vector, test), { seed: 1, numRuns: 200 });

function proximal({ penalty, value }, y, anchor) {
  const x = new Float64Array(P);
  const rest = penalty.prox(y.slice(), 1, anchor, x);
  if (rest) complete(rest);
  return { x, cost: (z) => sum(z.map((v, j) => (v - y[j]) ** 2 / 2)) + value(z) };
}

Deno.test("on magnitudes, the value is its definition and a proximal step never goes up", () => {
  holds((given, y, from) => {
    const anchor = feasible(given.structure, from), { x, cost } = proximal(given, y, anchor);
    assertClose(given.penalty.value(anchor), given.value(anchor));
    assert.deepEqual(feasible(given.structure, x), x);
    assert(cost(x) <= cost(anchor) + 1e-12);
  });
});

Deno.test("without truncation, no signs and no move of magnitudes beat the proximal map", () => {
  holds((given, y, anchor) => {
    if (given.tau !== null) return;
    const { x, cost } = proximal(given, y, anchor);
    for (const flips of range(1 << P)) {
      for (const subset of range(1 << P)) {
        for (const move of [1e-4, -1e-4, 0.3, -0.3]) {
          const z = x.map((v, j) =>
            (1 - 2 * (flips >> j & 1)) * (Math.abs(v) + (subset >> j & 1) * move)
          );
          assert(cost(feasible(given.structure, z)) >= cost(x) - 1e-12);
        }
      }
    }
  });
});

Deno.test("+w and −w are one group of the face, whose slope is the penalty's derivative", () => {
  holds(({ penalty, structure, value }, y) => {
    const x = feasible(structure, y.map((v) => Math.round(2 * v) / 2)),
      { groups } = penalty.face(x);
    assert.equal(groups.length, new Set(x.map(Math.abs).filter(Boolean)).size);
    assert.equal(penalty.freeValues(x), groups.length);
    for (const group of groups) {
      const moved = x.slice();
      assign(group, group.value + 1e-6, moved);
      assertClose((value(moved) - value(x)) / 1e-6, group.slope, 1e-6);
    }
  });
});
