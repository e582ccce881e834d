import assert from "node:assert/strict";
import { Matrix, solve } from "ml-matrix";
import { regressionOf } from "../../../src/data/regression.ts";
import { prepare } from "../../../src/methods/spcrsvd/prepare.ts";
import { evaluate, restrict } from "../../../src/methods/spcrsvd/objective.ts";
import { admm, ladmm, splitAt } from "../../../src/methods/spcrsvd/splitting.ts";
import { fit, fitEvents } from "../../../src/mod.ts";
import { Meter } from "../../../src/solver/rounds.ts";
import { complete } from "../../../src/work.ts";
import { assertCase, assertClose, objectivesByRun, warningCodes } from "../../support/checks.ts";
import { loadTable, referenceCases } from "../../support/data.ts";
import {
  centred,
  factorTable,
  largestViolation,
  nonzeros,
  objectiveAt,
  parameters,
  rescaled,
  steepestFall,
  table,
} from "./support.ts";

const KINDS = [
  { method: "spcrsvd", solver: "admm" },
  { method: "spcrsvd", solver: "ladmm" },
  { method: "spcr" },
];
const FIXED = { target: "y", pcaWeight: 0.2, sparsity: 0.1, coefficientSparsity: 0.05 };

Deno.test("the reference cases hold, spcrsvd's for both solvers", async () => {
  const cases = referenceCases("spcrsvd", "spcr", "pcr");
  assert.equal(cases.length, 4);
  for (const reference of cases) {
    await assertCase(reference);
    if (reference.options.method === "spcrsvd") await assertCase(reference, { solver: "ladmm" });
  }
});

Deno.test("each sweep reaches the solution by itself, without Newton steps", async () => {
  const data = table(60, 6), p = 6, k = 2, sparsity = 0.03;
  const result = await fit(data, { ...FIXED, method: "spcrsvd", components: k, sparsity });
  const columns = data.columns.map((_, j) => Float64Array.from(data.rows, (row) => row[j]));
  const dataset = { columns: columns.slice(0, p), rows: 60, target: { values: columns[p] } };
  const regression = complete(regressionOf(dataset, { center: true }));
  const { gram, leading } = complete(prepare(regression, { solver: "admm" }, 100));
  const limits = new Float64Array(p * k).fill(sparsity);
  const on = restrict({ gram, k, pcaWeight: 0.2, limits, shrink: 0.05, ridge: 0 }, gram.whole.rows);
  const answer = new Matrix(result.loadings).transpose().to1DArray();
  for (const splitting of [admm, ladmm(complete(leading(1)).values[0])]) {
    const near = Float64Array.from(answer, (x, i) => x + 0.05 * Math.sin(i + 1));
    const from = evaluate(on, near, new Float64Array(k));
    const split = splitAt(splitting, on, {
      ...from,
      multiplier: new Float64Array(3),
      rho: Float64Array.of(8, 8),
    });
    for (let i = 0; i < 5000; i++) {
      splitting.shrink(on, split);
      complete(splitting.refit(on, split, new Meter()));
    }
    assertClose(split.sparse, answer, 1e-5, splitting.name);
    assertClose(split.orthonormal, split.sparse, 1e-8);
  }
});

for (const kind of KINDS) {
  const name = kind.solver ?? kind.method;

  Deno.test(`${name}: the result is a local minimum of the stated objective`, async () => {
    for (
      const [data, more] of [
        [table(40, 7), { components: 1 }],
        [table(40, 7, { seed: 2 }), { components: 3, scale: true }],
        [table(30, 6, { seed: 3 }), { sparsity: [0.02, 0.2], center: false, pcaWeight: 0.01 }],
        [table(12, 30, { seed: 4 }), { components: 2, sparsity: 0.3 }],
      ]
    ) {
      const result = await fit(data, { ...kind, ...FIXED, ...more }),
        [b, a, gamma] = parameters(result);
      assert(result.converged);
      const prepared = centred(data, result.options);
      assertClose(result.objective, objectiveAt(prepared, result.options, b, a, gamma), 1e-9);
      assert(steepestFall(data, result) < 1e-5);
      assertClose(a.transpose().mmul(a).to2DArray(), Matrix.eye(a.columns).to2DArray(), 1e-12);
      assertClose(result.scores, prepared.x.mmul(new Matrix(result.loadings)).to2DArray());
      const predicted = data.rows.map((row) =>
        result.coefficients.reduce((total, x, j) => total + x * row[j], result.intercept)
      );
      assertClose(result.fitted, predicted);
      const mean = result.options.center ? Matrix.columnVector(result.observed).mean() : 0;
      assertClose(prepared.x.mmul(b).mmul(gamma).add(mean).to1DArray(), predicted);
      if (!result.options.center) assert.equal(result.intercept, 0);
    }
  });

  Deno.test(`${name}: without penalties it spans least squares to PCA`, async () => {
    const data = table(50, 5), { x, y } = centred(data);
    const free = { ...kind, target: "y", sparsity: 0, coefficientSparsity: 0 };
    const regression = await fit(data, { ...free, pcaWeight: 1e-9 });
    assertClose(regression.coefficients, solve(x, y).to1DArray(), 1e-5);
    const pca = await fit(data, { method: "pca", ignore: ["y"], components: 1 });
    assertClose((await fit(data, { ...free, pcaWeight: 1e7 })).loadings, pca.loadings, 1e-5);
  });

  Deno.test(`${name}: collinear columns in wildly different units converge`, async () => {
    for (let seed = 1; seed <= 10; seed++) {
      const data = table(seed % 2 ? 15 : 80, 20, { seed, correlation: 0.98, spread: 2 });
      const options = { ...kind, target: "y", components: 1 + seed % 4, maxSteps: 3000 };
      const result = await fit(data, { ...options, sparsity: 0.02, coefficientSparsity: 0.01 });
      assert(result.converged, `seed ${seed}`);
    }
  });

  Deno.test(`${name}: units change neither the tuned fit nor its length`, async () => {
    const data = table(40, 6), options = { ...kind, target: "y", components: 2, folds: 3 };
    const usual = await fit(data, options);
    for (const [x, y] of [[1, 1000], [1000, 0.001]]) {
      const result = await fit(rescaled(data, x, y), options);
      assert(result.converged);
      assertClose(result.coefficients.map((b) => b * x / y), usual.coefficients, 1e-4);
      assertClose(result.steps / usual.steps, 1, 0.1);
    }
  });

  Deno.test(`${name}: the objective never rises, and a cut-short run says so`, async () => {
    const data = table(30, 40, { correlation: 0.9 }),
      options = { ...kind, ...FIXED, components: 3 };
    for (const values of (await objectivesByRun(data, options)).values()) {
      values.forEach((value, i) => assert(i === 0 || value <= values[i - 1] * (1 + 1e-11)));
    }
    const short = await fit(data, { ...options, maxSteps: 2 }), [b, a, gamma] = parameters(short);
    assert(!short.converged);
    assert.deepEqual(warningCodes(short), ["not_converged"]);
    assertClose(short.objective, objectiveAt(centred(data), short.options, b, a, gamma));
    assertClose(a.transpose().mmul(a).to2DArray(), Matrix.eye(3).to2DArray(), 1e-12);
    assert(short.objective > (await fit(data, options)).objective);
  });

  Deno.test(`${name}: a response along a minor component is not lost`, async () => {
    const rows = table(60, 4, { correlation: 0, spread: 0 }).rows.map((
      [a, b, c, d],
    ) => [5 * a, b, c, 2 * b + d / 10]);
    const options = { ...kind, ...FIXED, pcaWeight: 0.01, coefficientSparsity: 0.5 };
    const result = await fit({ rows, columns: ["loud", "quiet", "idle", "y"] }, options);
    assert(result.coefficients[1] > 1.5);
  });
}

Deno.test("one component nearly fits the response while the others stay dense", async () => {
  const n = 40, input = factorTable(n, 1500);
  const options = {
    ...FIXED,
    components: 3,
    pcaWeight: 0.003,
    sparsity: 0.007,
    coefficientSparsity: 0.01,
  };
  for (const solver of ["admm", "ladmm"]) {
    const result = await fit(input, { ...options, method: "spcrsvd", solver, maxSteps: 150 });
    assert(result.converged);
    const counts = [0, 1, 2].map((c) => nonzeros(result.loadings.map((row) => row[c])));
    assert(Math.min(...counts) <= n && Math.max(...counts) > 5 * n, `${counts}`);
    assert(largestViolation(input, result) < 1e-5);
  }
});

Deno.test("collinear components that share their variables converge", async () => {
  const data = table(40, 60, { correlation: 0.98, spread: 1.5 });
  const options = {
    target: "y",
    components: 3,
    sparsity: 0.015559533661229983,
    coefficientSparsity: 0.0027892233382457903,
  };
  for (const kind of KINDS) {
    assert((await fit(data, { ...kind, ...options, maxSteps: 300 })).converged);
  }
});

Deno.test("two variables: no angle gives a lower objective", async () => {
  for (let seed = 1; seed <= 5; seed++) {
    const data = table(20, 2, { seed }), prepared = centred(data);
    const result = await fit(data, { ...FIXED, method: "spcrsvd", sparsity: 0.3 * seed });
    for (let angle = 0; angle < 360; angle++) {
      const v = Matrix.columnVector([
        Math.cos(angle * Math.PI / 360),
        Math.sin(angle * Math.PI / 360),
      ]);
      const z = prepared.x.mmul(v), slope = z.dot(prepared.y) / 20;
      const beta = Math.sign(slope) * Math.max(0, Math.abs(slope) - 0.025) / (z.dot(z) / 20);
      const value = objectiveAt(prepared, result.options, v, v, Matrix.columnVector([beta]));
      assert(result.objective <= value + 1e-9);
    }
  }
});

Deno.test("components that share no variable are recognised as optimal", async () => {
  const data = loadTable("diabetes.csv"), options = { method: "spcrsvd", target: "progression" };
  for (const [sparsity, coefficientSparsity] of [[64.2, 86.3], [35.4, 18.2], [19.5, 0.169]]) {
    const result = await fit(data, {
      ...options,
      components: 5,
      sparsity,
      coefficientSparsity,
      maxSteps: 60,
    });
    assert(result.converged);
    assert(result.loadings.flat().every((x) => x === 0 || Math.abs(x) > 1e-12));
    assert(nonzeros(result.loadings) < 35);
  }
});

Deno.test("progress reports both residuals, which end within the tolerance", async () => {
  for (const solver of ["admm", "ladmm"]) {
    const seen = [], start = { coefficients: [1, 1, 1, 1, 1, 1] };
    for await (
      const event of fitEvents(table(40, 6), { ...FIXED, method: "spcrsvd", solver, start })
    ) {
      if (event.type === "progress" && event.phase === "fitting") seen.push(event.residuals);
    }
    assert(seen[0].primal > 1e-3 && seen[0].dual > 1e-3);
    assert(seen.at(-1).primal <= 1e-7 && seen.at(-1).dual <= 1e-7);
  }
});

Deno.test("a target without noise converges, where conjugate gradients alone would stall", async () => {
  for (const [n, p] of [[51, 3], [101, 3], [101, 4], [75, 6]]) {
    for (const seed of [1, 2, 3]) {
      const { columns, rows } = table(n, p, { seed });
      for (const row of rows) row[p] = 2 * row[0] + 2 * row[1] - 1.5 * row[2];
      const model = await fit({ columns, rows }, { method: "spcrsvd", target: "y", components: 3 });
      assert(model.converged, `${n} × ${p}, seed ${seed}`);
      assertClose(model.coefficients.slice(0, 3), [2, 2, -1.5], 1e-4);
    }
  }
});
