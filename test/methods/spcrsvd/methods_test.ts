import assert from "node:assert/strict";
import { Matrix, solve } from "ml-matrix";
import { fit } from "../../../src/mod.ts";
import { foldOf } from "../../support/data.ts";
import { assertClose, assertRefused, assertResumes, warningCodes } from "../../support/checks.ts";
import { loadTable } from "../../support/data.ts";
import { centred, nonzeros, table } from "./support.ts";

const METHODS = ["spcrsvd", "spcr", "pcr"];
const FIXED = { target: "y", sparsity: 0.1, coefficientSparsity: 0.05 };
const GRID = { sparsity: [0.01, 0.1, 0.5], coefficientSparsity: [0.01, 0.3] };

/** The cross-validated error of some options, from separate fits to each fold's rows. */
async function foldByFold({ columns, rows }, options, folds) {
  let total = 0;
  for (let index = 0; index < folds; index++) {
    const { train, test } = foldOf(rows.length, folds, 1, index);
    const model = await fit({ columns, rows: Array.from(train, (i) => rows[i]) }, options);
    for (const i of test) {
      const miss = model.coefficients.reduce((left, b, j) => left - b * rows[i][j], rows[i].at(-1));
      total += (miss - model.intercept) ** 2 / test.length / folds;
    }
  }
  return total;
}

Deno.test("the surface holds each candidate's error on rows that it never saw", async () => {
  const data = table(60, 5);
  for (
    const more of [
      { method: "spcrsvd" },
      { method: "spcrsvd", adaptive: true },
      { method: "spcr" },
      { method: "pcr" },
    ]
  ) {
    const grid = more.method === "pcr" ? undefined : GRID;
    const result = await fit(data, { ...more, target: "y", scale: true, folds: 3, grid });
    const { rule, candidates, choice } = result.tuning;
    assert.equal(rule, "cross-validation");
    assert.equal(candidates.length, grid ? 6 : 5);
    assert.equal(choice.score, Math.min(...candidates.map(({ score }) => score)));
    for (const { values, score } of candidates) {
      assertClose(score / await foldByFold(data, { ...result.options, ...values }, 3), 1, 5e-3);
    }
    const again = await fit(data, result.options);
    assert.equal(again.tuning, undefined);
    assertClose(again.coefficients, result.coefficients, 1e-6);
  }
});

Deno.test("only what is left open is tuned", async () => {
  const data = table(40, 5), options = { method: "spcrsvd", target: "y" };
  const tuned = async (more) =>
    Object.keys((await fit(data, { ...options, ...more })).tuning.choice.values);
  assert.deepEqual(await tuned({}), ["sparsity", "coefficientSparsity"]);
  assert.deepEqual(await tuned({ sparsity: [0.1, 0.2] }), ["coefficientSparsity"]);
  assert.deepEqual(await tuned({ coefficientSparsity: 0 }), ["sparsity"]);
  assert.deepEqual(await tuned({ ...FIXED, components: "auto" }), ["components"]);
});

Deno.test("auto takes more components only where they predict better", async () => {
  const data = table(80, 5, { spread: 0 }),
    options = { ...FIXED, method: "spcrsvd", components: "auto" };
  assert.equal((await fit(data, options)).options.components, 1);
  assert((await fit(data, { ...options, pcaWeight: 100 })).options.components > 1);
});

Deno.test("reweighting drops noise variables, and is the weighted lasso that it claims", async () => {
  const data = table(60, 12, { correlation: 0, spread: 0 });
  const options = { ...FIXED, method: "spcrsvd", pcaWeight: 0.01 };
  const first = await fit(data, options), second = await fit(data, { ...options, adaptive: true });
  assert(nonzeros(first.coefficients) > 6);
  assert.deepEqual(second.coefficients.flatMap((b, j) => b ? [j] : []), [0, 4, 8]);
  const { x, y } = centred(data),
    v = new Matrix(second.loadings),
    [beta] = second.componentCoefficients;
  const sizes = first.loadings.map(([value]) => Math.abs(value)), z = x.mmul(v);
  const lasso = [0, 4, 8].reduce(
    (total, j) => total + Math.abs(v.get(j, 0)) * Math.max(...sizes) / sizes[j],
    0,
  );
  const losses = Matrix.mul(z, beta).sub(y).norm() ** 2 + 0.01 * (x.norm() ** 2 - z.norm() ** 2);
  assertClose(second.objective, losses / 60 + 0.1 * lasso + 0.05 * Math.abs(beta));
});

Deno.test("pcr with every component is least squares", async () => {
  const data = table(30, 4), { x, y } = centred(data), expected = solve(x, y);
  const result = await fit(data, { method: "pcr", target: "y", components: 4, scale: true });
  assertClose(result.coefficients, expected.to1DArray());
  assertClose(result.objective, x.mmul(expected).sub(y).norm() ** 2 / 30);
});

Deno.test("pcr tries more components while the error falls, and says where it had to stop", async () => {
  const options = { method: "pcr", target: "y" }, noise = { correlation: 0, spread: 0 };
  const few = await fit(table(200, 30, noise), options);
  assert.equal(few.tuning.candidates.length, 30);
  assert.deepEqual(warningCodes(few), []);
  // Each column is narrower than the one before, and the first 40 all count.
  const { columns, rows } = table(600, 110, noise);
  const graded = rows.map((row) => {
    const x = row.slice(0, -1).map((value, j) => value * 0.9 ** j);
    return [...x, row.slice(0, 40).reduce((a, b) => a + b)];
  });
  const many = await fit({ columns, rows: graded }, options);
  assert(many.options.components >= 40 && many.heldOut.explained > 0.999);
  assert(!warningCodes(many).includes("grid_edge"));
  const all = table(400, 135, noise);
  const summed = all.rows.map((row) => row.with(-1, row.slice(0, -1).reduce((a, b) => a + b)));
  const cut = await fit({ ...all, rows: summed }, { ...options, folds: 2 });
  assert.equal(cut.tuning.candidates.length, 128);
  assert(warningCodes(cut).includes("grid_edge"));
});

Deno.test("a fit resumes exactly, whatever it is doing", async () => {
  const tall = table(30, 6), wide = table(14, 60), tuned = { target: "y", folds: 2, grid: GRID };
  await assertResumes(tall, { ...tuned, method: "spcrsvd", components: "auto" });
  await assertResumes(wide, { ...tuned, method: "spcrsvd", solver: "ladmm", adaptive: true });
  await assertResumes(wide, { ...tuned, method: "spcr", components: 2 });
  await assertResumes(tall, { ...FIXED, method: "spcrsvd", components: 2 }, { chunks: 100 });
  for (const data of [tall, wide]) await assertResumes(data, { method: "pcr", target: "y" });
});

Deno.test("a wide, dense fit resumes in mid-round from a token that grows like p", async () => {
  const p = 6000,
    options = { ...FIXED, method: "spcrsvd", sparsity: 0, components: 2, maxSteps: 25 };
  const start = { loadings: Array.from({ length: p }, (_, j) => [1, j % 3]) };
  const { longest } = await assertResumes(table(40, p), { ...options, start }, { chunks: 8 });
  assert(longest < 200 * 2 * p, `${longest}`);
});

Deno.test("a fit that nearly interpolates resumes in the middle of a refit", async () => {
  const data = table(100, 1200, { correlation: 0, spread: 0 });
  const start = { coefficients: Array.from({ length: 1200 }, (_, j) => j % 7 ? 0 : 1) };
  for (const method of ["spcrsvd", "spcr"]) {
    const options = { target: "y", method, sparsity: 0.01, coefficientSparsity: 0.01, start };
    await assertResumes(data, { ...options, maxSteps: 12 }, { chunks: 12 });
  }
});

Deno.test("spectra, and a table of 20 rows and 50,000 columns, converge", async () => {
  const spectra = await fit(loadTable("gasoline.csv"), { method: "spcrsvd", target: "octane" });
  assert(spectra.converged);
  assert(spectra.tuning.choice.score < 0.07);
  assert((await fit(table(20, 50_000), { ...FIXED, method: "spcrsvd", sparsity: 1 })).converged);
});

Deno.test("a start replaces the others", async () => {
  const data = table(40, 6);
  for (const method of ["spcrsvd", "spcr"]) {
    const options = { ...FIXED, method, scale: true, components: 2 },
      first = await fit(data, options);
    const again = await fit(data, { ...options, components: undefined, start: first });
    assertClose(again.loadings, first.loadings, 1e-6);
    assert(again.steps <= 4, `${again.steps}`);
    for (const coefficients of [first.coefficients, new Array(6).fill(0)]) {
      assert((await fit(data, { ...options, start: { coefficients } })).converged);
    }
  }
});

Deno.test("constant and repeated columns, and too many components", async () => {
  const rows = table(20, 2).rows.map(([a, b, y]) => [a, 7, b, a, y]);
  const data = { rows, columns: ["a", "flat", "b", "twin", "y"] };
  for (const method of METHODS) {
    const result = await fit(data, { method, target: "y", components: 4, scale: true });
    assert(result.converged);
    assert.deepEqual(warningCodes(result).slice(0, 2), ["constant_columns", "fewer_components"]);
    assert.deepEqual(result.loadings[1], [0, 0]);
    assert.equal(result.options.components, 2);
  }
});

Deno.test("tiny tables, and a target that nothing predicts, still give a model", async () => {
  const tables = [
    [[1, 2], [2, 5]],
    [[1, 0, 2], [2, 1, 5], [4, 1, 4]],
    [[1, 1], [1, -1], [-1, 1], [-1, -1]],
    [[0, 0, 0], [0, 0, 0], [0, 0, 0], [0, 0, 0], [1, 2, 3]],
  ];
  for (const rows of tables) {
    const columns = rows[0].map((_, j) => j ? `x${j}` : "y");
    for (const method of METHODS) {
      assert(
        (await fit({ rows, columns }, { method, target: "y" })).converged,
        `${method} ${rows}`,
      );
    }
  }
});

Deno.test("penalties that leave nothing are reported", async () => {
  for (const method of ["spcrsvd", "spcr"]) {
    const result = await fit(table(20, 4), {
      method,
      target: "y",
      sparsity: 1e4,
      coefficientSparsity: 1e4,
    });
    assert(result.converged);
    assert.equal(nonzeros(result.coefficients), 0);
    assert(warningCodes(result).includes("empty_model"));
  }
});

Deno.test("mistakes are refused with their cause", async () => {
  const data = table(10, 3), flat = { ...data, rows: data.rows.map((row) => row.with(-1, 2)) };
  const huge = { ...data, rows: data.rows.map((row) => row.with(-1, 1e80 * row.at(-1))) };
  for (const method of METHODS) {
    const options = { method, target: "y" };
    await assertRefused(fit(flat, options), "constant_target", /"y" is 2 in every row/);
    await assertRefused(fit(huge, options), "out_of_range", /"y" is too large/);
    await assertRefused(fit(data, { ...options, folds: 11 }), "too_many_folds", /10 or fewer/);
    await assertRefused(
      fit(data, { ...options, start: { coefficients: [1] } }),
      "invalid_start",
      /1 variable/,
    );
  }
  const options = { ...FIXED, method: "spcrsvd" };
  await assertRefused(
    fit(data, { ...options, grid: GRID }),
    "invalid_option",
    /both a value and a grid/,
  );
  await assertRefused(
    fit(table(30, 25), { ...options, components: 21 }),
    "invalid_option",
    /at most 20/,
  );
});

Deno.test("a sparser model wins a near tie under a strong signal, and gives up little for it", async () => {
  let conceded = 0;
  for (let seed = 1; seed <= 20; seed++) {
    // Odd seeds get a strong signal.
    const { columns, rows } = table(40, 20, { seed }), more = seed % 2 ? 10 : 0;
    const data = { columns, rows: rows.map((row) => row.with(-1, row.at(-1) + more * row[0])) };
    const { tuning, heldOut } = await fit(data, { method: "spcrsvd", target: "y" });
    const best = tuning.candidates.reduce((a, b) => b.score < a.score ? b : a);
    const excess = tuning.choice.score - best.score;
    assert(excess <= Math.min(0.1 * best.score, best.standardError / 2), `seed ${seed}`);
    assert(excess === 0 || heldOut.explained > 0.8, `seed ${seed}`);
    if (excess > 0 && tuning.choice.values.sparsity > best.values.sparsity) conceded++;
  }
  assert(conceded >= 3, `${conceded}`);
});
