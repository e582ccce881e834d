import assert from "node:assert/strict";
import { accuracy, correlated, fourGroups, malaria } from "../../../bench/designs/nnfsg.ts";
import { summaryOf } from "../../../src/cli/summary.ts";
import { range, sum } from "../../../src/linalg/vector.ts";
import { readable } from "../../../src/tuning/parsimony.ts";
import { fit } from "../../../src/mod.ts";
import { foldOf } from "../../support/data.ts";
import {
  assertCase,
  assertClose,
  assertRefused,
  assertResumes,
  objectivesByRun,
  warningCodes,
} from "../../support/checks.ts";
import { loadTable, normalRows, referenceCases } from "../../support/data.ts";

const base = { method: "nnfsg", target: "y" };
const diabetes = loadTable("diabetes.csv"),
  progression = { method: "nnfsg", target: "progression" };
const blocks = (n, seed = 1) => correlated(n, [2, 2, 2, 0, 0, 0, 1, 1, 1, 0, 0, 0], 0.5, seed).data;
const allPairs = (names) => names.flatMap((a, j) => names.slice(0, j).map((b) => [a, b]));

/** The objective as the manual states it, term by term. */
function objectiveOf({ rows }, options, beta, edges = allPairs(range(beta.length))) {
  const { sparsity, grouping, tau, ridge = 0, penalty } = options;
  const t = (x) => penalty === "lasso" ? Math.abs(x) : Math.min(Math.abs(x) / tau, 1);
  const errors = rows.map((row) => row.at(-1) - sum(beta.map((b, j) => b * row[j])));
  const mean = sum(errors) / rows.length;
  return sum(errors.map((e) => (e - mean) ** 2)) / (2 * rows.length) +
    sum(beta.map((b) => ridge * b * b + sparsity * t(b))) +
    grouping * sum(edges.map(([j, l]) => t(beta[j] - beta[l])));
}

for (const reference of referenceCases("nnfsg")) {
  Deno.test(`nnfsg holds the reference case ${reference.name}`, async () =>
    void await assertCase(reference));
}

Deno.test("no small move of a variable or a group lowers the stated objective", async () => {
  const chain = range(11).map((j) => [j, j + 1]);
  for (const n of [10, 30, 80]) {
    for (const penalty of ["truncated", "lasso"]) {
      for (const graph of [undefined, "chain"]) {
        const data = blocks(n), nonNegative = n !== 30;
        const options = {
          ...base,
          sparsity: 0.02,
          grouping: 0.01,
          tau: 0.5,
          ridge: 0.01,
          penalty,
          graph,
          nonNegative,
        };
        const { coefficients: beta, objective, converged } = await fit(data, options);
        const at = (b) => objectiveOf(data, options, b, graph && chain);
        assert(converged);
        assertClose(objective, at(beta), 1e-10);
        for (const j of range(12)) {
          for (
            const moves of [
              (l) => l === j,
              (l) => beta[l] === beta[j],
              (l) => l <= j && beta[l] === beta[j],
            ]
          ) {
            for (const step of [1e-5, -1e-5]) {
              const moved = beta.map((b, l) => moves(l) ? b + step : b);
              if (!nonNegative || moved.every((b) => b >= 0)) {
                assert(at(moved) >= objective - 1e-12);
              }
            }
          }
        }
      }
    }
  }
});

Deno.test("listing every pair as the graph gives the fit without a graph", async () => {
  for (const penalty of ["truncated", "lasso"]) {
    const data = blocks(40), signs = { x4: "negative", x5: "free" };
    const options = { ...base, sparsity: 0.02, grouping: 0.03, tau: 0.5, penalty, signs };
    const sorted = await fit(data, options);
    const edged = await fit(data, { ...options, graph: allPairs(data.columns.slice(0, -1)) });
    assertClose(edged.coefficients, sorted.coefficients, 1e-7);
    assert.deepEqual(edged.groups.map((g) => g.variables), sorted.groups.map((g) => g.variables));
    assert(sorted.groups.some(({ variables }) => variables.length > 1));
  }
});

Deno.test("free signs and no penalty give least squares, in the input's units", async () => {
  const rows = normalRows(30, 3).map((
    [a, b, c],
  ) => [1e4 * a + 7, b / 1e3, c, 5 + 2 * a - 3 * b + c]);
  const data = { columns: ["a", "b", "c", "y"], rows },
    plain = { ...base, sparsity: 0, grouping: 0 };
  for (const more of [{ nonNegative: false }, { signs: { b: -1 }, scale: true }]) {
    const { coefficients: [a, b, c], intercept, tuning, options } = await fit(data, {
      ...plain,
      ...more,
    });
    assertClose([a * 1e4, b / 1e3, c, intercept], [2, -3, 1, 5 - 14e-4], 1e-7);
    assert(tuning === undefined && !("tau" in options));
  }
  assert.equal((await fit(data, plain)).coefficients[1], 0);
  assert.equal((await fit(data, { ...plain, center: false })).intercept, 0);
});

Deno.test("more groups than one step can solve for still reach the optimum", async () => {
  const { data, truth } = correlated(400, range(300).map((j) => 1 + j / 300), 0, 2);
  const result = await fit(data, { ...base, sparsity: 0, grouping: 0 });
  assert(result.converged);
  assertClose(result.coefficients, truth, 1e-3);
});

Deno.test("tuning finds the paper's groups, and its options repeat the fit", async () => {
  const design = malaria([2, 1], 0.2, 1, 200, 400), result = await fit(design.data, base);
  const { ftp, groups } = accuracy(design, result.coefficients);
  assert.deepEqual([ftp, groups], [1, 3]);
  const again = await fit(design.data, result.options);
  assert.deepEqual(again.coefficients, result.coefficients);
  assert.equal(again.tuning, undefined);
});

Deno.test("a simpler candidate wins a near tie, but not at a clear cost in error", () => {
  const candidate = (score, trainingError, nonzeros, groups) => (
    { values: {}, score, standardError: score / 10, details: { nonzeros, groups, trainingError } }
  );
  const shape = { n: 400, p: 1000, loss: { quadratic: true, nullValue: 1 } };
  assert.equal(readable([candidate(1, 0.98, 1000, 2), candidate(1.001, 0.98, 10, 1)], shape), 1);
  assert.equal(readable([candidate(1, 0.6, 80, 80), candidate(1.008, 0.9, 10, 10)], shape), 1);
  assert.equal(readable([candidate(1, 0.97, 6, 6), candidate(1.08, 1.07, 2, 1)], shape), 0);
  assert.equal(readable([candidate(1.01, 1, 0, 0), candidate(1, 0.9, 3, 3)], shape), 1);
});

Deno.test("a default path ends once less sparsity only fits noise", async () => {
  const { data } = correlated(600, range(280).map((j) => j < 5 ? 1 : 0), 1, 1);
  const options = { ...base, penalty: "lasso", grouping: 0, nonNegative: false };
  const { candidates, choice } = (await fit(data, options)).tuning;
  assert(candidates.at(-1).details.nonzeros < 140 && candidates.at(-1).score > choice.score);
});

Deno.test("a large table, which one fit reads in place, is fitted as a tuned fit's copy is", async () => {
  const { data } = fourGroups(101, 10_001, 1);
  const options = { ...base, scale: true, grouping: 1e-6, tau: 0.3, folds: 2 };
  const tuned = await fit(data, { ...options, grid: { sparsity: [0.1] } });
  const once = await fit(data, { ...options, sparsity: 0.1 });
  assertClose(once.coefficients, tuned.coefficients, 1e-9);
  assert(once.groups.length > 0);
});

Deno.test("heavy grouping among many variables keeps the true ones", async () => {
  const design = fourGroups(100, 500, 1);
  const result = await fit(design.data, { ...base, sparsity: 0.01, grouping: 0.01, tau: 0.3 });
  assert.equal(accuracy(design, result.coefficients).ftp, 1);
});

Deno.test("a chain finds blocks with more variables than there are rows", async () => {
  const design = correlated(50, range(200).map((j) => j >= 40 && j < 110 ? 1 : 0), 1, 1);
  const { coefficients } = await fit(design.data, { ...base, graph: "chain" });
  assert(sum(coefficients.map((b, j) => (b - design.truth[j]) ** 2)) < 1);
});

Deno.test("a score is the error of fits that saw nothing of the held-out rows", async () => {
  // Tall and wide data take different routes to the same products.
  for (const data of [blocks(60), blocks(15)]) {
    const options = { ...base, penalty: "lasso", grouping: 0.01, scale: true, seed: 5 },
      n = data.rows.length;
    const { tuning } = await fit(data, { ...options, folds: 3, grid: { sparsity: [0.3, 0.05] } });
    for (const { values, score } of tuning.candidates) {
      let total = 0;
      for (const { train, test } of range(3).map((fold) => foldOf(n, 3, 5, fold))) {
        const part = await fit({ ...data, rows: [...train].map((i) => data.rows[i]) }, {
          ...options,
          ...values,
        });
        const miss = (row) =>
          row[12] - part.intercept - sum(part.coefficients.map((b, j) => b * row[j]));
        total += sum([...test].map((i) => miss(data.rows[i]) ** 2)) / test.length;
      }
      assertClose(score, total / 3, 1e-6);
    }
  }
});

Deno.test("awkward folds and tiny tables end with finite answers", async () => {
  const tables = [
    [[1, 0, 1], [2, 0, 3]],
    [[1, 0, 0], [2, 0, 0], [3, 0, 0], [4, 1, 9]],
    [[0, 0, 1], [0, 0, 2], [0, 0, 3], [1, 1, 4], [0, 0, 2]],
    range(8).map((i) => [i, i, 2 * i]),
  ];
  for (const rows of tables) {
    for (
      const more of [{}, { penalty: "lasso", scale: true }, {
        graph: "chain",
        center: false,
        tau: 1,
      }]
    ) {
      const result = await fit({ columns: ["a", "b", "y"], rows }, { ...base, ...more });
      assert(result.converged && result.tuning.candidates.every(({ score }) => score >= 0));
    }
  }
});

Deno.test("constant columns stay at zero, and an empty model says so", async () => {
  const data = blocks(30), rows = data.rows.map((row) => row.with(1, 4));
  const pulled = await fit({ ...data, rows }, {
    ...base,
    penalty: "lasso",
    sparsity: 0,
    grouping: 0.1,
    graph: "chain",
  });
  assert(pulled.coefficients[1] === 0 && warningCodes(pulled).includes("constant_columns"));
  const empty = await fit(data, { ...base, sparsity: 1e90, grouping: 1e90, tau: 1e-90 });
  assert.deepEqual(warningCodes(empty), ["empty_model"]);
});

Deno.test("the target's and the columns' units do not change the tuned fit", async () => {
  const data = blocks(50), plain = await fit(data, base);
  for (const [x, y] of [[1000, 0.001], [0.001, 1000]]) {
    const rows = data.rows.map((row) => row.map((value, j) => value * (j < 12 ? x : y)));
    const { coefficients } = await fit({ ...data, rows }, base);
    assertClose(coefficients.map((b) => b * x / y), plain.coefficients, 1e-6);
  }
});

Deno.test("a start replaces the others, and the objective never rises", async () => {
  const data = blocks(40), options = { ...base, sparsity: 1, grouping: 0, tau: 0.01 };
  const stuck = await fit(data, { ...options, start: { coefficients: range(12).map(() => 0) } });
  assert(stuck.groups.length === 0 && (await fit(data, options)).groups.length > 0);
  const runs = await objectivesByRun(data, { ...base, sparsity: 0.02, grouping: 0.01, tau: 0.5 });
  for (const values of runs.values()) {
    values.forEach((v, i) => assert(!(v > values[i - 1] + 1e-12)));
  }
});

Deno.test("every route resumes exactly", async () => {
  const wide = fourGroups(30, 60, 2).data;
  for (
    const more of [{}, { graph: "6x10", folds: 2 }, {
      penalty: "lasso",
      grouping: 0.01,
      scale: true,
    }]
  ) {
    await assertResumes(wide, { ...base, ...more }, { chunks: 8 });
  }
  await assertResumes(blocks(60), { ...base, folds: 2, tau: 0.3, nonNegative: false }, {
    chunks: 8,
  });
});

Deno.test("the summary gives the held-out error", async () => {
  assert.match(
    await summaryOf(await fit(diabetes, progression)),
    /held-out rows: R² 0\.4\d+, mean squared error 3\d{3}/,
  );
});

Deno.test("mistakes are refused with their cause", async () => {
  const refused = (more, code, pattern) =>
    assertRefused(fit(diabetes, { ...progression, ...more }), code, pattern);
  await refused({ target: undefined }, "invalid_option", /target is required/);
  await refused({ target: "progresion" }, "unknown_column", /"progression"/);
  await refused({ signs: { bmj: "negative" } }, "unknown_column", /"bmj" for signs.*"bmi"/);
  await refused({ signs: { bmi: "up" } }, "invalid_option", /signs.bmi.*positive/);
  await refused({ graph: [["s1", "s7"]] }, "unknown_column", /"s7" for graph/);
  await refused({ graph: "3x3" }, "invalid_option", /9 cells.*10 variables/);
  await refused({ graph: "ring" }, "invalid_option", /chain/);
  await refused({ folds: 443 }, "too_many_folds", /443 folds from 442 rows/);
  await refused({ tau: 1, grid: { tau: [2] } }, "invalid_option", /both a value and a grid/);
  await assertRefused(
    fit(loadTable("wine.csv"), { ...base, target: "cultivar" }),
    "text_target",
    /cultivar/,
  );
});
