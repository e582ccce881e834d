import assert from "node:assert/strict";
import { factorModel } from "../../bench/designs/components.ts";
import { fit } from "../../src/mod.ts";
import { noiseEdge } from "../../src/tuning/rank.ts";
import { assertClose } from "../support/checks.ts";
import { normalRows } from "../support/data.ts";

const pca = (data) => fit(data, { method: "pca" });

Deno.test("for equal variances the edge is Johnstone's", () => {
  const rows = 200, p = 50, root = Math.sqrt(rows) + Math.sqrt(p);
  const expected = root * (root + 1.45 * Math.cbrt(rows ** -0.5 + p ** -0.5)) / rows;
  assertClose(noiseEdge(new Float64Array(p).fill(3), rows), 3 * expected, 1e-3);
  assertClose(noiseEdge(Float64Array.of(3), rows, p), 3 * expected, 1e-3);
});

Deno.test("noise of unequal variances seldom passes for a component, tall or wide", async () => {
  for (const [n, p] of [[150, 40], [30, 120]]) {
    let passed = 0;
    for (let seed = 1; seed <= 20; seed++) {
      const { rank } = await pca(
        normalRows(n, p, seed).map((row) => row.map((x, j) => x * (1 + j / p))),
      );
      passed += Number(!/^No component/.test(rank.reason));
    }
    assert(passed <= 2, `${passed} of 20`);
  }
});

Deno.test("the count has no cap, and the result shows the line that decided it", async () => {
  const design = { rows: 1500, sizes: new Array(30).fill(3), loadings: [0.7, 0.8] };
  const { rank, pcaVariance, options } = await pca(factorModel(design, 5).rows);
  assert.equal(options.components, 30);
  assertClose(rank.spectrum.slice(0, 30), pcaVariance, 1e-5);
  assert(rank.spectrum[29] > rank.line[29] && rank.spectrum[30] < rank.line[30]);
});

Deno.test("variables that dwarf the rest are components, though they are independent", async () => {
  const variances = [10, 5, 1, 1, 1, 1, 1, 1];
  const covariance = variances.map((x, j) => variances.map((_, l) => j === l ? x : 0));
  assert.equal((await pca({ covariance, observations: 500 })).options.components, 2);
});
