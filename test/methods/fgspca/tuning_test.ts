import assert from "node:assert/strict";
import { factorModel, overlap, supports } from "../../../bench/designs/components.ts";
import { fit, predict } from "../../../src/mod.ts";
import { assertClose, assertRefused, assertResumes, warningCodes } from "../../support/checks.ts";
import { extraData, loadTable, normalRows } from "../../support/data.ts";

const scales = (count, size) => new Array(count).fill(size);
const tall = factorModel({ rows: 120, sizes: [6, 5, 4], loadings: [0.5, 0.9], noise: 3 }, 7).rows;
const wide = factorModel({ rows: 24, sizes: [14, 10], loadings: [0.7, 0.9], noise: 12 }, 7).rows;
const TUNED = [
  {},
  { ties: "value" },
  { grouping: 0 },
  { grouping: 0.002 },
  { nonNegative: true },
  { ridge: "auto" },
  { graph: "chain" },
  { method: "spca" },
  { method: "spca", nonzeros: "auto" },
  { method: "threshold-pca", nonzeros: "auto" },
  { method: "fused-pca" },
  { method: "pca" },
];

/** The same zeros, and the same loadings up to each component's sign. */
function assertSameComponents(actual, expected, where) {
  assert.deepEqual(supports(actual), supports(expected), where);
  const signs = expected[0].map((_, c) =>
    Math.sign(expected.reduce((sum, row, j) => sum + row[c] * actual[j][c], 0))
  );
  assertClose(actual.map((row) => row.map((x, c) => x * signs[c])), expected, 1e-5, where);
}

Deno.test("a tuned result's options give the same model, with no tuning", async () => {
  const cases = TUNED.flatMap((options) => [[tall, options], [wide, options]]);
  cases.push([loadTable("digits.csv"), { ignore: ["digit"] }], [loadTable("wine.csv"), {
    scale: true,
  }]);
  for (const [data, options] of cases) {
    const tuned = await fit(data, options), again = await fit(data, tuned.options);
    assert.deepEqual(again.loadings, tuned.loadings, JSON.stringify(options));
    assert.deepEqual(again.options, tuned.options);
    assert(again.tuning === undefined && again.rank === undefined && tuned.rank.reason);
  }
});

Deno.test("all-zero columns change nothing else, however many there are", async () => {
  const fixed = [{ sparsity: 0.05, grouping: 0, tau: 0.1 }, { method: "spca", sparsity: 0.3 }, {
    method: "spca",
    nonzeros: 4,
  }];
  // With a fixed grouping or a graph, a zero column adds pairs to the objective.
  for (const options of [...TUNED.filter((each) => !each.graph && !each.grouping), ...fixed]) {
    const plain = await fit(tall, options);
    for (const count of [1, 150]) {
      const { loadings } = await fit(tall.map((row) => [...scales(count, 0), ...row]), options);
      assertSameComponents(loadings.slice(count), plain.loadings, JSON.stringify(options));
      assert(loadings.slice(0, count).flat().every((x) => x === 0));
    }
  }
});

Deno.test("negating columns negates their loadings, and changes nothing else", async () => {
  const flip = (x, j) => j % 3 === 1 ? 0 - x : x;
  const fixed = { sparsity: 0.01, grouping: 0.002, tau: 0.1, ties: "magnitude" };
  for (const rows of [tall, wide]) {
    for (const options of [{}, fixed, { method: "spca" }, { method: "spca", nonzeros: "auto" }]) {
      const { loadings } = await fit(rows.map((row) => row.map(flip)), options);
      const back = loadings.map((row, j) => row.map((x) => flip(x, j)));
      assertSameComponents(back, (await fit(rows, options)).loadings, JSON.stringify(options));
    }
  }
});

Deno.test("ties are in magnitude unless grouping is fixed or a graph is given", async () => {
  const tiesOf = async (options) => (await fit(tall, options)).options.ties;
  assert.deepEqual(
    [await tiesOf({}), await tiesOf({ grouping: 0.002 }), await tiesOf({ graph: "chain" })],
    ["magnitude", "value", "value"],
  );
});

Deno.test("tuning on moments is tuning on the rows, and their model scores raw rows", async () => {
  for (const centred of [tall, wide]) {
    const rows = centred.map((row) => row.map((x, j) => (1 + j % 2) * x + j)), n = rows.length;
    const means = rows[0].map((_, j) => rows.reduce((sum, row) => sum + row[j], 0) / n);
    const covariance = means.map((a, j) =>
      means.map((b, l) => rows.reduce((sum, row) => sum + (row[j] - a) * (row[l] - b), 0) / (n - 1))
    );
    for (
      const options of [{ scale: true }, { method: "spca" }, { method: "spca", nonzeros: "auto" }]
    ) {
      const own = await fit(rows, options);
      const model = await fit({ covariance, observations: n, means }, options);
      assertClose(model.loadings, own.loadings, 1e-5);
      assertClose((await predict(model, rows)).scores, own.scores, 1e-4);
    }
  }
});

Deno.test("many scales, correlated ones, and real overlap are found, each as ±w", async () => {
  const designs = [
    { rows: 1500, sizes: scales(20, 4), loadings: [0.65, 0.7], correlation: 0.3 },
    { rows: 600, sizes: scales(4, 5), loadings: [0.65, 0.7], correlation: 0.6, noise: 5 },
    { rows: 600, sizes: scales(3, 6), loadings: [0.6, 0.6], shared: 2 },
  ];
  for (const design of designs) {
    const { rows, blocks } = factorModel(design, 11), result = await fit(rows, { scale: true });
    assert.equal(result.options.components, blocks.length);
    assert.equal(overlap(blocks, supports(result.loadings)), 1);
    assert.equal(result.tuning.choice.details.groups, blocks.length);
    const { objectives } = result.trace;
    assert(objectives.length > 3 && objectives[0] > objectives.at(-1));
    objectives.forEach((x, i) => assert(!(x > objectives[i - 1] * (1 + 1e-10))));
    assertClose(objectives.at(-1), result.objective);
  }
});

Deno.test(
  "bfi's five scales come out, reversed items included",
  { ignore: !extraData },
  async () => {
    const { groups } = await fit(loadTable("ci-only/bfi.csv"), { scale: true });
    const names = groups.map((own) => own.flatMap(({ variables }) => variables).sort().join(""));
    assert.deepEqual(
      names.sort(),
      [..."ACENO"].map((x) => [1, 2, 3, 4, 5].map((i) => x + i).join("")),
    );
    assert(groups.every((own) => new Set(own.map(({ value }) => Math.abs(value))).size === 1));
  },
);

Deno.test('nonzeros "auto" finds the sizes of planted blocks', async () => {
  const { rows } = factorModel(
    { rows: 300, sizes: [12, 7, 4], loadings: [0.75, 0.8], noise: 20 },
    3,
  );
  for (const method of ["spca", "threshold-pca"]) {
    const { result } = await assertResumes(rows, { method, nonzeros: "auto" }, { chunks: 5 });
    assert.deepEqual(result.options.nonzeros, [12, 7, 4]);
    const covariance = [[1, 0], [0, 2]];
    await assertRefused(
      fit({ covariance }, { method, nonzeros: "auto" }),
      "needs_observations",
      /nonzeros/,
    );
  }
});

Deno.test("swaps get a warm start out, even through a variable that gains nothing alone", async () => {
  for (const link of [0, 1e-9, 0.01]) {
    const covariance = [[1.1, 0, 0, link], [0, 1, 0.9, 0], [0, 0.9, 1, 0], [link, 0, 0, 0.5]];
    const options = { method: "spca", components: 1 };
    const start = await fit({ covariance }, { ...options, nonzeros: 1 });
    const { adjustedVariance } = await fit({ covariance }, { ...options, nonzeros: 2, start });
    assertClose(adjustedVariance, [1.9 / 3.6]);
  }
});

Deno.test("an empty component's warning gives a penalty on the edge of use", async () => {
  for (const more of [{ method: "spca" }, { grouping: 0, tau: 0.05 }]) {
    const at = (sparsity) => fit(tall, { ...more, components: 2, sparsity });
    const { message } = (await at(100)).warnings.find(({ code }) => code === "empty_component");
    const limit = Number(/sparsity below about ([\d.]+)/.exec(message)[1]);
    assert(!warningCodes(await at(0.5 * limit)).includes("empty_component"));
    assert(warningCodes(await at(2 * limit)).includes("empty_component"));
  }
});

Deno.test("ridge is tuned only when that is asked for, as the groups do not depend on it", async () => {
  const usual = await fit(tall);
  for (const factor of [0.1, 10]) {
    const { loadings } = await fit(tall, { ridge: factor * usual.options.ridge });
    assert.deepEqual(supports(loadings), supports(usual.loadings));
  }
  const ridges = async (options) =>
    new Set((await fit(tall, options)).tuning.candidates.map(({ values }) => values.ridge)).size;
  assert.deepEqual([await ridges({}), await ridges({ ridge: "auto" })], [1, 3]);
  assert.equal(await ridges({ method: "spca", sparsity: 0.1, grid: { ridge: [0.1, 1] } }), 2);
});

Deno.test("on tiny and degenerate tables, the model is the one that tuning scored", async () => {
  const variants = [{}, { center: false }, { sparsity: 0 }, { grid: { grouping: [0, 0.01] } }];
  for (const [n, p] of [[2, 2], [2, 5], [4, 9], [6, 5], [12, 3]]) {
    for (const options of variants) {
      const rows = normalRows(n, p, n + p), tuned = await fit(rows, options);
      assert.equal(supports(tuned.loadings).flat().length, tuned.tuning.choice.details.nonzeros);
      assert.deepEqual((await fit(rows, tuned.options)).loadings, tuned.loadings);
    }
  }
});
