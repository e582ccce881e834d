import assert from "node:assert/strict";
import { Random } from "../../src/linalg/random.ts";
import { range } from "../../src/linalg/vector.ts";
import { valueFromText } from "../../src/methods/option_text.ts";
import { chainProx } from "../../src/penalties/chain_grouping.ts";
import { chainEdges, graph, gridEdges, listedEdges } from "../../src/penalties/graph.ts";
import { graphProx, graphValue } from "../../src/penalties/graph_grouping.ts";
import { groupingValue, pairwiseProx } from "../../src/penalties/grouping.ts";
import { complete } from "../../src/work.ts";
import { assertClose } from "../support/checks.ts";

const pairs = ({ from, to }) => [...from].map((a, e) => [a, to[e]]);
const allPairs = (p) => listedEdges(range(p).flatMap((a) => range(a).map((b) => [a, b])), p);
const ties = (x) => [...x].map((value) => value === 0 ? -1 : x.indexOf(value));

Deno.test("chains, grids and lists give each edge once", () => {
  assert.deepEqual(pairs(chainEdges(3)), [[0, 1], [1, 2]]);
  assert.deepEqual(pairs(chainEdges(1)), []);
  assert.deepEqual(pairs(gridEdges([2, 3])), [[0, 1], [1, 2], [3, 4], [4, 5], [0, 3], [1, 4], [
    2,
    5,
  ]]);
  assert.deepEqual(pairs(listedEdges([[2, 0], [0, 2], [1, 1], [1, 0]], 3)), [[0, 1], [0, 2]]);
});

Deno.test("every kind of graph can be typed as a flag", () => {
  for (const text of ["chain", "8x8"]) assert.equal(valueFromText(graph, text), text);
  assert.deepEqual(valueFromText(graph, '[["a","b"]]'), [["a", "b"]]);
  assert(!graph.safeParse("0x8").success);
});

Deno.test("on complete graphs the edge solver and the sorted one agree, ties and all", () => {
  const random = Random.stream(3, 0);
  for (let trial = 0; trial < 300; trial++) {
    const p = 2 + trial % 23,
      edges = allPairs(p),
      draw = () => new Float64Array(p).map(() => random.normal());
    const y = draw(),
      signs = Int8Array.from(y, () => trial % 2 ? Math.floor(3 * random.uniform()) - 1 : 0);
    const penalty = {
      sparsity: trial % 3 * random.uniform() / 3,
      grouping: random.uniform() / p,
      tau: null,
    };
    // Without truncation the anchor is only a hint, so a wrong one must do no harm.
    const x = complete(complete(graphProx(edges, p))(penalty, y, 1, draw(), signs));
    const sorted = pairwiseProx(y, penalty.sparsity, penalty.grouping, signs);
    assertClose(x, sorted, 1e-12);
    assert.deepEqual(ties(x), ties(sorted));
    const truncated = { ...penalty, tau: 0.4 };
    assertClose(graphValue(edges, truncated, x), groupingValue(truncated, x), 1e-10);
  }
});

/** The same map by coordinate ascent on its dual, which is slow and inexact but plain. */
function byDualAscent({ from, to, weights }, a, c, y) {
  const x = y.slice(), flows = new Float64Array(from.length), pulls = new Float64Array(y.length);
  const clamp = (value, limit) => Math.max(-limit, Math.min(limit, value));
  for (let sweep = 0; sweep < 3000; sweep++) {
    for (let e = 0; e < from.length; e++) {
      const s = Math.sign(weights[e]), j = from[e], l = to[e];
      const change = clamp(flows[e] + (x[j] - s * x[l]) / 2, c * Math.abs(weights[e])) - flows[e];
      flows[e] += change;
      x[j] -= change;
      x[l] += s * change;
    }
    for (let j = 0; j < x.length; j++) {
      const change = clamp(pulls[j] + x[j], a) - pulls[j];
      pulls[j] += change;
      x[j] -= change;
    }
  }
  return x;
}

Deno.test("the map is right on sparse graphs with weights of both signs", () => {
  const random = Random.stream(4, 0), p = 20, pick = () => Math.floor(p * random.uniform());
  for (let trial = 0; trial < 40; trial++) {
    const plain = [
      chainEdges(p),
      gridEdges([4, 5]),
      listedEdges(range(45).map(() => [pick(), pick()]), p),
    ][trial % 3];
    const edges = { ...plain, weights: Float64Array.from(plain.from, () => random.normal() + 0.5) };
    const y = new Float64Array(p).map(() => random.normal()),
      a = trial % 2 * 0.2,
      c = 0.6 * random.uniform();
    const x = complete(
      complete(graphProx(edges, p))({ sparsity: a, grouping: c, tau: null }, y, 1, y),
    );
    const plainly = byDualAscent(edges, a, c, y);
    assertClose(x, plainly, 1e-8);
    const sizes = (z, digits) => new Set([...z].map((v) => Math.abs(v).toFixed(digits))).size;
    assert.equal(sizes(x, 20), sizes(plainly, 7));
  }
});

Deno.test("on a chain, dynamic programming and flows agree, ties and all", () => {
  const random = Random.stream(5, 0);
  const runs = (x) => [...x].map((value, j) => [value === 0, value === x[j - 1]]);
  for (let trial = 0; trial < 600; trial++) {
    // Tenths put many edges at their very limit.
    const p = 1 + trial % 47, round = (x) => trial % 4 < 2 ? Math.round(10 * x) / 10 : x;
    const draw = () =>
      new Float64Array(p).map((_, j) => round(Math.sin(j / 4) + random.normal() / 2));
    const y = draw(), anchor = draw();
    const signs = Int8Array.from(y, () => trial % 2 ? Math.floor(4 * random.uniform()) - 1 : 0);
    const penalty = {
      sparsity: round(trial % 3 * random.uniform() / 3),
      grouping: round(random.uniform()) * (trial % 7 ? 1 : 100),
      tau: trial % 5 < 2 ? 1 : null,
    };
    const [x, flowed] = [chainProx(p), complete(graphProx(chainEdges(p), p))]
      .map((prox) => complete(prox(penalty, y, 1, anchor, signs)));
    assertClose(x, flowed, 1e-12);
    assert.deepEqual(runs(x), runs(flowed));
  }
});

Deno.test("a huge weight gives the mean, and truncated edges pull nothing", () => {
  const y = Float64Array.of(1, 2, 9);
  for (const prox of [complete(graphProx(chainEdges(3), 3)), chainProx(3)]) {
    assertClose(
      complete(prox({ sparsity: 0, grouping: 1e90, tau: null }, y, 1, y)),
      [4, 4, 4],
      1e-12,
    );
    assertClose(
      complete(prox({ sparsity: 0, grouping: 10, tau: 2 }, y, 1, y)),
      [1.5, 1.5, 9],
      1e-12,
    );
  }
});

Deno.test("on a large grid the map yields, and one that was given up leaves no mark", () => {
  const side = 120, p = side * side, random = Random.stream(6, 0), edges = gridEdges([side, side]);
  const draw = () => new Float64Array(p).map(() => random.normal());
  const penalty = { sparsity: 0.05, grouping: 0.3, tau: null }, y = draw(), other = draw();
  const used = complete(graphProx(edges, p));
  assert.equal(used(penalty, other, 1, other).next().done, false);
  assert.deepEqual(
    complete(used(penalty, y, 1, y)),
    complete(complete(graphProx(edges, p))(penalty, y, 1, y)),
  );
});
