import assert from "node:assert/strict";
import { simulation1 } from "../../../bench/designs/fgspca.ts";
import { range, sum } from "../../../src/linalg/vector.ts";
import { fit } from "../../../src/mod.ts";
import {
  assertClose,
  assertRefused,
  assertResumes,
  objectivesByRun,
} from "../../support/checks.ts";
import { loadTable, normalRows } from "../../support/data.ts";

const wine = loadTable("wine.csv"), scaled = { scale: true, ignore: ["cultivar"], components: 2 };
const names = wine.columns.filter((name) => name !== "cultivar"), p = names.length;
const pairs = range(p).flatMap((l) => range(l).map((j) => [j, l]));

const standard = names.map((name) => {
  const x = wine.rows.map((row) => row[wine.columns.indexOf(name)]), mean = sum(x) / x.length;
  const length = Math.sqrt(sum(x.map((value) => (value - mean) ** 2)));
  return x.map((value) => (value - mean) / length);
});
const dot = (x, y) => sum(x.map((value, i) => value * y[i]));
const correlation = standard.map((x) => standard.map((y) => dot(x, y)));

/** Checks the objective term by term, and that no small move of a weight or a group lowers it. */
function assertMinimum({ weights, rotation, objective, options, converged }, penalty) {
  const cost = (beta, c) => {
    const image = correlation.map((row) => dot(row, beta));
    return dot(beta, image) - 2 * dot(rotation.map((row) => row[c]), image) +
      options.ridge * dot(beta, beta) + penalty(beta);
  };
  const columns = range(2).map((c) => weights.map((row) => row[c]));
  assert(converged);
  assertClose(objective, p + sum(columns.map(cost)), 1e-9);
  columns.forEach((beta, c) => {
    for (const j of range(p)) {
      for (const step of [1e-4, -1e-4]) {
        const alone = beta.with(j, beta[j] + step);
        const together = beta.map((b) =>
          Math.abs(b) === Math.abs(beta[j]) ? b + step * Math.sign(b) : b
        );
        for (const moved of [alone, together]) assert(cost(moved, c) >= cost(beta, c) - 1e-10);
      }
    }
  });
}

Deno.test("fgspca on a chain reaches a minimum of the stated objective, with exact ties", async () => {
  const result = await fit(wine, {
    ...scaled,
    graph: "chain",
    sparsity: 0.01,
    grouping: 0.03,
    tau: 0.2,
  });
  const t = (x) => Math.min(Math.abs(x) / 0.2, 1);
  assertMinimum(
    result,
    (beta) => 0.01 * sum(beta.map(t)) + 0.03 * sum(beta.slice(1).map((b, j) => t(b - beta[j]))),
  );
  assert(result.groups.flat().some(({ variables }) => variables.length > 1));
});

Deno.test("a graph of every pair is no graph, and one of no pairs is no grouping", async () => {
  const options = { ...scaled, sparsity: 0.02, grouping: 0.004, tau: 0.1 };
  const all = await fit(wine, {
    ...options,
    graph: pairs.map((pair) => pair.map((j) => names[j])),
  });
  assert.deepEqual(all.loadings, (await fit(wine, options)).loadings);
  const none = await fit(wine, { ...options, graph: [] });
  assert(none.objective <= (await fit(wine, { ...options, grouping: 0 })).objective + 1e-9);
});

Deno.test("a chain finds a run of variables too faint to find one by one", async () => {
  const factors = normalRows(60, 1, 9), inside = (j) => j >= 30 && j < 70;
  const rows = normalRows(60, 150).map((row, i) =>
    row.map((x, j) => x + (inside(j) ? 0.45 * factors[i][0] : 0))
  );
  const { loadings } = await fit(rows, { components: 1, graph: "chain" });
  assert(loadings.filter(([x], j) => (x !== 0) !== inside(j)).length <= 4);
});

Deno.test("fused-pca reaches a minimum, and ties opposed variables with opposite signs", async () => {
  const result = await fit(wine, { ...scaled, method: "fused-pca", sparsity: 0.1, grouping: 0.05 });
  const gap = (beta, [j, l]) =>
    Math.abs(correlation[j][l] * (beta[j] - Math.sign(correlation[j][l]) * beta[l]));
  assertMinimum(
    result,
    (beta) => 0.1 * sum(beta.map(Math.abs)) + 0.05 * sum(pairs.map((pair) => gap(beta, pair))),
  );
  const first = result.loadings.map(([x]) => x);
  assert(first.some((x) => x > 0 && first.includes(-x)));
});

Deno.test("fused-pca without grouping is spca", async () => {
  const options = { ...scaled, sparsity: 0.3 };
  const fused = await fit(wine, { ...options, method: "fused-pca", grouping: 0 });
  assertClose(fused.loadings, (await fit(wine, { ...options, method: "spca" })).loadings, 1e-6);
});

Deno.test("both resume exactly, and never raise their objective", async () => {
  const { rows } = simulation1(1), constant = rows.map((row) => [...row, 3, 3]);
  for (const options of [{ graph: "3x4", nonNegative: true, tau: 0.1 }, { method: "fused-pca" }]) {
    const { result } = await assertResumes(constant, { ...options, components: 2 }, { chunks: 6 });
    assert(result.converged && result.loadings[10].every((x) => x === 0));
    for (const values of (await objectivesByRun(constant, result.options)).values()) {
      values.forEach((value, i) => assert(!(value > values[i - 1] * (1 + 1e-10))));
    }
  }
});

Deno.test("a wrong graph, and too many variables for fused-pca, are refused", async () => {
  await assertRefused(
    fit(wine, { graph: [["alcohol", "sugar"]] }),
    "unknown_column",
    /"sugar" for graph/,
  );
  await assertRefused(fit(wine, { graph: "4x4" }), "invalid_option", /16 cells/);
  await assertRefused(
    fit(normalRows(3, 501), { method: "fused-pca" }),
    "too_large",
    /at most 500.*fgspca/,
  );
});
