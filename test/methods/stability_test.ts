import assert from "node:assert/strict";
import { fromRows } from "../../src/linalg/matrix.ts";
import { Random } from "../../src/linalg/random.ts";
import { range } from "../../src/linalg/vector.ts";
import { methods } from "../../src/methods/registry.ts";
import { halvesOf } from "../../src/methods/stability/halves.ts";
import { matcherFor, partners } from "../../src/methods/stability/matching.ts";
import { emptyTally, intervalEnd, tallied } from "../../src/methods/stability/tally.ts";
import { fit } from "../../src/mod.ts";
import { complete } from "../../src/work.ts";
import { assertClose, assertRefused, assertResumes, warningCodes } from "../support/checks.ts";
import { normalRows } from "../support/data.ts";
import { blockTable, quickFit } from "../support/fits.ts";

const mean = (x) => x.reduce((a, b) => a + b) / x.length;
const named = (rows) => ({ columns: rows[0].map((_, j) => j === 0 ? "y" : `x${j}`), rows });

for (const { name } of methods) {
  Deno.test(`${name}: resamples add stability, and change nothing else`, async () => {
    const { result: { stability, ...result } } = await quickFit(name, { resamples: 4 });
    const { result: plain } = await quickFit(name);
    const options = { ...plain.options, resamples: 4 };
    const { steps, choice } = result;
    assert.deepEqual(result, { ...plain, options, steps, ...choice && { choice } });
    const own = (result.coefficients ?? result.loadings).flat();
    const [selected, lower, upper] = ["selected", "lower", "upper"].map((f) => stability[f].flat());
    assert.equal(selected.length, own.length);
    own.forEach((x, j) => assert(lower[j] <= x && x <= upper[j]));
    // Unit length fixes the loadings of a component that is one group.
    const rigid = result.loadings && result.groups?.every(({ length }) => length === 1) &&
      stability.groups.flat().every((share) => share === 1);
    assert.equal(upper.some((x, j) => x > lower[j] + 1e-12), !rigid, "whether the refits differ");
    assert.equal(Math.max(...selected), 1);
    assert.deepEqual(stability.groups?.map((g) => g.length), result.groups?.map((g) => g.length));
  });
}

Deno.test("planted variables and groups are stable, and the others are not", async () => {
  const rows = normalRows(200, 22, 3).map(([u, v, ...noise]) =>
    noise.map((e, j) => e + (j < 5 ? 2 * u : j < 10 ? 1.9 * v : 0))
  );
  for (const method of ["fgspca", "sfpca"]) {
    const { loadings, stability } = await fit(rows, { method, components: 2, resamples: 20 });
    const first = Math.abs(loadings[0][0]) > Math.abs(loadings[0][1]) ? 0 : 1;
    const real = range(10).map((j) => stability.selected[j][j < 5 ? first : 1 - first]);
    assert(Math.min(...real) >= 0.9, `${method}: ${real}`);
    assert(mean(stability.selected.slice(10).flat()) < 0.3, method);
    if (method === "fgspca") assert(mean(stability.groups.flat()) > 0.5, `${stability.groups}`);
  }
});

Deno.test("on pure noise, what the fit selects is not stable, even from a start", async () => {
  const rows = normalRows(60, 81, 2),
    shares = (result) =>
      (result.coefficients ?? result.loadings).flat()
        .flatMap((x, j) => x === 0 ? [] : [result.stability.selected.flat()[j]]);
  const fixed = { sparsity: 0.02, grouping: 0, tau: 0.05, nonNegative: false };
  for (
    const options of [
      { method: "spca", components: 1, nonzeros: 5 },
      { method: "nnfsg", target: "y", ...fixed },
    ]
  ) {
    const start = await fit(named(rows), options);
    const chance = shares(await fit(named(rows), { ...options, start, resamples: 20 }));
    assert(mean(chance) < 0.5, `${options.method}: ${chance}`);
  }
});

Deno.test("without penalties, the intervals are those of least squares", async () => {
  const n = 400, rows = normalRows(n, 4, 4).map(([e, ...x]) => [x[0] - 2 * x[1] + e, ...x]);
  const options = { method: "nnfsg", target: "y", sparsity: 0, grouping: 0, nonNegative: false };
  const { stability: { lower, upper } } = await fit(named(rows), { ...options, resamples: 200 });
  const usual = 2 * 1.96 / Math.sqrt(n);
  assertClose(upper.map((x, j) => (x - lower[j]) / usual), [1, 1, 1], 0.2);
});

Deno.test("an interval's ends are the quantiles of the refits, exact zeros included", () => {
  const random = Random.stream(1, 0), count = 4000;
  const kinds = [[1, 3], [0.99, 3], [0.6, -3], [0.5, 0], [0.1, 3], [0.01, 3]];
  const refits = range(count).map(() =>
    Float64Array.from(kinds, ([share, at]) => random.uniform() < share ? at + random.normal() : 0)
  );
  const tally = refits.reduce(
    (total, values) => tallied(total, { values, together: [] }),
    emptyTally(kinds.length, 0),
  );
  kinds.forEach((_, j) => {
    const sorted = Float64Array.from(refits, (values) => values[j]).sort();
    for (const [side, exact] of [[-1, sorted[count / 40]], [1, sorted.at(-count / 40)]]) {
      assertClose(intervalEnd(tally, j, count, side), exact, exact === 0 ? 0 : 0.15, `${j}`);
    }
  });
});

Deno.test("components are matched whatever their order and signs, and groups with them", () => {
  const loadings = [[0.8, 0, 0], [0.6, 0, 0], [0, 1, 0], [0, 0, 1]];
  const again = [[0, -0.6], [0, -0.8], [1, 0], [0, 0]];
  assert.deepEqual(partners(fromRows(loadings), fromRows(again)), [
    { at: 1, sign: -1 },
    { at: 0, sign: 1 },
    null,
  ]);
  const groups = (...lists) => lists.map((list) => list.map((g) => ({ variables: [...g] })));
  const { values, together } = matcherFor({ loadings, groups: groups(["ab"], ["c"], ["d"]) })({
    loadings: again,
    groups: groups(["c"], ["b", "a"]),
  });
  assertClose(values, [0.6, 0.8, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0], 0);
  assert.deepEqual([...together], [0, 1, 0]);
});

Deno.test("halves come in complementary pairs, and keep groups, runs in time and weights", () => {
  const ids = Float64Array.from(range(64)), data = { rows: 64, columns: [ids], labels: [] };
  const drawn = (more, options, index) =>
    complete(halvesOf({ ...data, ...more }, { seed: 1, ...options })(index));
  const [a, b, c] = range(3).map((index) => [...drawn({}, {}, index).columns[0]]);
  assert.deepEqual([...a, ...b].sort((x, y) => x - y), range(64));
  assert.equal(a.length, 32);
  assert.notDeepEqual(a, c);
  const grouped = drawn({ foldGroups: ids.map((i) => i % 8) }, { foldBy: "g" }, 0);
  assert.deepEqual([grouped.rows, new Set(grouped.foldGroups).size], [32, 4]);
  const runs = drawn({}, { foldOrder: "time" }, 0);
  assert.deepEqual([runs.rows, new Set(runs.columns[0].map((i) => i >> 3)).size], [32, 4]);
  const weighted = drawn({ weights: ids.map((i) => i % 4) }, {}, 0);
  assert.equal(weighted.rows, 24);
  assert.deepEqual(weighted.weights, weighted.columns[0].map((i) => i % 4));
});

Deno.test("resampling resumes to the same bytes, from a token that does not grow", async () => {
  const options = { method: "spca", ignore: ["y"], components: 2, sparsity: 0.5 };
  const [few, many] = await Promise.all(
    [6, 60].map((resamples) => assertResumes(blockTable(), { ...options, resamples })),
  );
  assert(many.longest < 1.2 * few.longest, `${few.longest}, ${many.longest}`);
  await assertResumes(blockTable(), { method: "nnfsg", target: "y", resamples: 30 });
});

Deno.test("a half that cannot be fitted selects nothing, with a warning", async () => {
  const rows = range(8).map((i) => [Number(i === 0), 2 * Number(i === 0)]);
  const result = await fit(rows, { method: "pca", components: 1, resamples: 6 });
  assert.deepEqual(result.stability.selected, [[0.5], [0.5]]);
  assert(warningCodes(result).includes("resamples_failed"));
});

Deno.test("resamples are refused where there are no rows to draw", async () => {
  const resamples = 5, rows = normalRows(12, 4);
  const covariance = { covariance: [[2, 1], [1, 2]], observations: 50 };
  await assertRefused(fit(covariance, { resamples }), "needs_table", /resamples needs rows/);
  await assertRefused(fit(rows.slice(0, 3), { resamples }), "too_few_rows", /at least 4 rows/);
  const identity = { method: "nnfsg", target: "y", identity: true, resamples };
  await assertRefused(fit(named(rows), identity), "invalid_option", /own coefficient/);
  const smooth = { method: "sfpca", rowSmoothness: "auto", resamples };
  await assertRefused(fit(rows, smooth), "invalid_option", /rowSmoothness ties/);
});
