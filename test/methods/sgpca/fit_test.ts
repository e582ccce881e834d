import assert from "node:assert/strict";
import { spiked } from "../../../bench/designs/sgpca.ts";
import { FAMILIES } from "../../../src/losses/families.ts";
import { fit, predict, reconstruct } from "../../../src/mod.ts";
import { assertClose, assertResumes, objectivesByRun } from "../../support/checks.ts";
import { loadTable, normalRows } from "../../support/data.ts";
import {
  assertStationary,
  audit,
  columnOf,
  dot,
  planted,
  sgpca,
  usedEntries,
  usedRows,
} from "./support.ts";

const TABLES = [...FAMILIES.map((family) => [family, Array(10).fill(family)]), ["mixed", [
  ...FAMILIES,
  ...FAMILIES,
]]];
const LIMITS = [{ loadingShare: 1 }, { variableShare: 0.7 }, { loadingShare: 0.5 }, {
  variableShare: 0.8,
  loadingShare: 0.45,
}];

for (const [name, families] of TABLES) {
  Deno.test(`sgpca: a ${name} table with gaps reaches a stationary point within its limits`, async () => {
    const { data, options } = planted(families, { missing: 0.1 });
    for (const limits of LIMITS) {
      const result = await sgpca(data, {
        ...options,
        ...limits,
        components: 2,
        starts: 1,
        tolerance: 1e-12,
      });
      const p = result.variables.length;
      assert(result.converged);
      assert(usedRows(result) <= (limits.variableShare ?? 1) * p);
      assert(usedEntries(result) <= (limits.loadingShare ?? 1) * p * 2);
      assertClose(result.objective, audit(data, result).objective, 1e-7);
      assertStationary(data, result, 3e-3);
      const [first, second] = result.devianceExplained;
      assert(first > 0 && second > 0);
      assertClose(first + second, 1 - result.deviance / result.nullDeviance);
    }
  });

  Deno.test(`sgpca: ${name} rows score by their own likelihood, and map back to their means`, async () => {
    const { data, options } = planted(families, { missing: 0.1 });
    const model = JSON.parse(
      JSON.stringify(
        await sgpca(data, { ...options, components: 2, loadingShare: 1, scale: true }),
      ),
    );
    assertClose((await predict(model, data)).scores, model.scores, 0.02);
    const fresh = planted(families, { n: 9, missing: 0.2, seed: 2 }).data;
    const { scores } = await predict(model, fresh), { slopes, means } = audit(fresh, model, scores);
    for (const row of slopes) {
      assertClose([0, 1].map((c) => dot(row, columnOf(model.loadings, c))), [0, 0], 1e-5);
    }
    (await reconstruct(model, scores)).forEach((row, i) =>
      row.forEach((mean, j) =>
        means[i][j] > 0 && means[i][j] < 100
          ? assertClose(mean, means[i][j])
          : assert(Number.isFinite(mean))
      )
    );
  });
}

Deno.test("sgpca: a dense Gaussian fit is ordinary PCA, centred or not", async () => {
  for (const more of [{ scale: true }, {}, { center: false }]) {
    const wine = loadTable("wine.csv"), options = { components: 3, ...more };
    const pca = await fit(wine, { method: "pca", ...options });
    const result = await sgpca(wine, { loadingShare: 1, ...options });
    assert.equal(result.options.family, "gaussian");
    assertClose(result.loadings, pca.loadings, 1e-4);
    assertClose(result.devianceExplained, pca.adjustedVariance, 1e-6);
  }
});

Deno.test("sgpca: the row limit finds the best subset of a small Gaussian table", async () => {
  const rows = normalRows(30, 8, 4).map((row) => row.map((x, j) => x + 0.5 * row[(j * 3 + 1) % 8]));
  const explained = async (subset) => {
    const pca = await fit(rows.map((row) => subset.map((j) => row[j])), {
      method: "pca",
      components: 1,
    });
    return 29 * pca.adjustedVariance[0] * pca.totalVariance;
  };
  let best = 0;
  for (let a = 0; a < 8; a++) {
    for (let b = 0; b < a; b++) {
      for (let c = 0; c < b; c++) best = Math.max(best, await explained([a, b, c]));
    }
  }
  const result = await sgpca(rows, { components: 1, variableShare: 3 / 8 });
  assertClose(result.nullDeviance - result.deviance, best, 1e-6);
});

Deno.test("sgpca: the paper's iteration reaches Newton's answer, and sooner when accelerated", async () => {
  let saved = 0;
  for (const family of ["gaussian", "bernoulli", "binomial", "multinomial", "poisson", "gamma"]) {
    const { data, options } = planted(Array(12).fill(family), { missing: 0.05 });
    const common = { ...options, components: 1, loadingShare: 1, ridge: 0.02, tolerance: 1e-9 };
    const [newton, mm, accelerated] = await Promise.all(
      ["newton", "mm", "accelerated"].map((solver) => sgpca(data, { ...common, solver })),
    );
    assertClose(
      [mm.objective, accelerated.objective],
      [newton.objective, newton.objective],
      1e-3,
      family,
    );
    saved += mm.steps - accelerated.steps;
  }
  assert(saved > 300, `${saved}`);
});

Deno.test("sgpca: no solver's objective rises once screening is over", async () => {
  const { data, options } = planted([...FAMILIES, ...FAMILIES], { missing: 0.1 });
  for (const solver of ["newton", "mm", "accelerated"]) {
    for (const limits of LIMITS) {
      const given = {
        method: "sgpca",
        ...options,
        ...limits,
        solver,
        components: 2,
        starts: 1,
        maxSteps: 60,
      };
      const fitting = (await objectivesByRun(data, given)).get(": fitting");
      assert(fitting.length > 5 && fitting.every((x, i) => i === 0 || x <= fitting[i - 1]));
      const result = await fit(data, given), p = result.variables.length;
      assertClose(result.objective, audit(data, result).objective, 1e-7);
      assert(usedRows(result) <= (limits.variableShare ?? 1) * p);
      assert(usedEntries(result) <= (limits.loadingShare ?? 1) * p * 2);
    }
  }
});

Deno.test("sgpca: the units of measurements do not change the loadings", async () => {
  for (const family of ["gaussian", "gamma"]) {
    const { data } = planted(Array(10).fill(family), { missing: 0.1 });
    const [large, small] = await Promise.all(
      [1000, 0.001].map((unit) =>
        sgpca(data.rows.map((row) => row.map((x) => x && x * unit)), {
          family,
          components: 2,
          loadingShare: 0.6,
        })
      ),
    );
    assertClose(large.loadings, small.loadings, 1e-3);
  }
});

Deno.test("sgpca: a result's options repeat it, and a result is a start", async () => {
  const { data, options } = planted([...FAMILIES, ...FAMILIES]);
  const first = await sgpca(data, { ...options, components: 2 });
  assert.deepEqual((await fit(data, first.options)).loadings, first.loadings);
  for (const limits of LIMITS) {
    const cold = await sgpca(data, { ...options, ...limits, components: 2, starts: 1 });
    const warm = await fit(data, { ...cold.options, start: cold });
    assert(warm.objective <= cold.objective + 1e-3, `${warm.objective} > ${cold.objective}`);
    const tighter = await sgpca(data, {
      ...options,
      variableShare: 0.5,
      loadingShare: 0.3,
      start: cold,
    });
    const p = tighter.variables.length;
    assert(usedRows(tighter) <= 0.5 * p && usedEntries(tighter) <= 0.3 * 2 * p);
  }
});

Deno.test("sgpca: resumes exactly through tuning, screening and starts", async () => {
  const { data, options } = planted([...FAMILIES, ...FAMILIES], { n: 40, missing: 0.1 });
  const common = { method: "sgpca", ...options, tolerance: 1e-5 };
  await assertResumes(data, { ...common, starts: 3, components: 2 });
  await assertResumes(data, {
    ...common,
    ...LIMITS[3],
    components: 2,
    starts: 2,
    solver: "accelerated",
  });
  await assertResumes(data, {
    ...common,
    ...LIMITS[1],
    start: await sgpca(data, { ...common, ...LIMITS[2] }),
  });
});

Deno.test("sgpca: resumes in the middle of a pass, from a token that holds only factors", async () => {
  const n = 700, p = 500, { rows } = planted(Array(p).fill("poisson"), { n }).data;
  const options = { method: "sgpca", components: 2, variableShare: 0.9, starts: 1, maxSteps: 7 };
  const { result, longest } = await assertResumes(rows, options, { chunks: 6 });
  assert(
    result.trace.objectives.some((x, i, all) => x === all[i - 1]),
    "a sweep took several steps",
  );
  assert(longest < 200 * (n + p) * 2, `${longest}`);
});

Deno.test("sgpca: counts on either side of the largest byte are fitted as they are", async () => {
  const { data, options } = planted(Array(6).fill("poisson"), { missing: 0.1 });
  [254, 255, 256].forEach((count, j) => data.rows[j][j] = count);
  const result = await sgpca(data, { ...options, components: 2, loadingShare: 1 });
  assertClose(result.objective, audit(data, result).objective, 1e-7);
});

Deno.test("sgpca: a large table's tuning leaves a path that is past its best, and resumes", async () => {
  const design = {
    family: "poisson",
    n: 1300,
    p: 80,
    strengths: [4, 3, 3],
    active: 80,
    shared: true,
  };
  const options = { method: "sgpca", components: 3 };
  const { result } = await assertResumes(spiked(design, 1).rows, options, { chunks: 6 });
  const entries = result.tuning.candidates.filter(({ values }) => values.loadingShare < 1);
  assert(entries.length >= 2 && entries.length < 4, `${entries.length}`);
});
