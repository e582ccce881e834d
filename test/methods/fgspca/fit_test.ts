import assert from "node:assert/strict";
import * as fc from "fast-check";
import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { planted, recovered, simulation1, simulation2 } from "../../../bench/designs/fgspca.ts";
import { fit } from "../../../src/mod.ts";
import {
  assertCase,
  assertClose,
  assertResumes,
  objectivesByRun,
  warningCodes,
} from "../../support/checks.ts";
import { extraData, loadTable, normalRows, referenceCases } from "../../support/data.ts";
import { blockRows } from "../../support/mixed_fits.ts";

const sum = (values) => values.reduce((a, b) => a + b, 0);
const wine = loadTable("wine.csv");

/** Rows with a few factors, so that there is something to find. */
function factored(n, p, seed) {
  const signal = new Matrix(normalRows(n, 3, seed)).mmul(new Matrix(normalRows(3, p, seed + 1)));
  return signal.add(new Matrix(normalRows(n, p, seed + 2))).to2DArray();
}

function covarianceOf(rows) {
  const x = new Matrix(rows).center("column");
  return x.transpose().mmul(x).div(rows.length - 1);
}

/** The objective, straight from its definition. */
function objectiveOf(s, a, b, { ridge, sparsity, grouping = 0, tau }) {
  const t = (x) => tau ? Math.min(Math.abs(x) / tau, 1) : Math.abs(x), sb = s.mmul(b);
  let total = s.trace() - 2 * a.dot(sb) + b.dot(sb) + ridge * b.dot(b);
  for (const beta of b.transpose().to2DArray()) {
    beta.forEach((x, j) =>
      total += sparsity * t(x) + grouping * sum(beta.slice(0, j).map((y) => t(x - y)))
    );
  }
  return total;
}

for (const reference of referenceCases("spca", "fgspca")) {
  Deno.test(`reference: ${reference.name}`, async () => void await assertCase(reference));
}

Deno.test(
  "started from its loadings, the paper's Table 1 comes out",
  { ignore: !extraData },
  async () => {
    const reference = referenceCases("fgspca").find(({ observations }) => observations);
    const result = await assertCase(reference, { start: { loadings: reference.peerLoadings } });
    assertClose(result.loadings, reference.peerLoadings, 1e-12);
    const percent = result.adjustedVariance.map((share) => (100 * share).toFixed(3));
    assert.deepEqual(percent, ["28.797", "14.099", "11.617", "7.442", "6.769", "6.233"]);
  },
);

Deno.test(
  "tuned pitprops reaches the variance of Table 1 in six groups",
  { ignore: !extraData },
  async () => {
    const result = await fit(
      referenceCases("fgspca").find(({ observations }) => observations).load(),
      { components: 6 },
    );
    assert(sum(result.adjustedVariance) >= 0.7495 && result.groups.flat().length <= 6);
  },
);

Deno.test("no variable or group can move to lower the reported objective", async () => {
  const shape = fc.constantFrom([30, 8], [7, 14]), size = fc.constantFrom(0, 0.01, 0.1);
  const variant = fc.oneof(
    fc.constant({ method: "spca" }),
    fc.record({ grouping: fc.constantFrom(0, 0.002, 0.03), tau: fc.constantFrom(0.03, 0.3, 5) }),
  );
  await fc.assert(
    fc.asyncProperty(
      shape,
      fc.nat(999),
      size,
      size,
      variant,
      fc.boolean(),
      async ([n, p], seed, sparsity, ridge, more, nonNegative) => {
        const rows = factored(n, p, seed), s = covarianceOf(rows);
        const options = { components: 2, sparsity, ridge, nonNegative, ...more };
        const result = await fit(rows, options),
          a = new Matrix(result.rotation),
          b = new Matrix(result.weights);
        assert(result.converged);
        assertClose(objectiveOf(s, a, b, options), result.objective);
        assertClose(a.transpose().mmul(a).to2DArray(), [[1, 0], [0, 1]]);
        // A is optimal just where SB = A·H for a symmetric semidefinite H.
        const h = a.transpose().mmul(s).mmul(b);
        assertClose(a.mmul(h.transpose()).to2DArray(), s.mmul(b).to2DArray(), 1e-8);
        assert(!nonNegative || b.min() >= 0);
        for (let c = 0; c < 2; c++) {
          const beta = b.getColumn(c);
          for (let j = 0; j < p; j++) {
            for (
              const [move, whole] of [[1e-5, true], [-1e-5, true], [1e-5, false], [-1e-5, false]]
            ) {
              const moved = b.clone().setColumn(
                c,
                beta.map((x, l) => l === j || (whole && x === beta[j]) ? x + move : x),
              );
              if (nonNegative && moved.min() < 0) continue;
              assert(objectiveOf(s, a, moved, options) >= result.objective - 1e-9);
            }
          }
        }
      },
    ),
    { seed: 1, numRuns: 40 },
  );
});

Deno.test("nonzeros finds the best support, as brute force does", async () => {
  for (let seed = 1; seed <= 12; seed++) {
    const rows = factored(seed % 2 ? 25 : 7, 9, 10 * seed),
      s = covarianceOf(rows),
      count = 2 + seed % 4;
    let best = 0;
    for (let subset = 0; subset < 512; subset++) {
      const used = [...Array(9).keys()].filter((j) => subset >> j & 1);
      if (used.length !== count) continue;
      const { realEigenvalues } = new EigenvalueDecomposition(s.selection(used, used), {
        assumeSymmetric: true,
      });
      best = Math.max(best, ...realEigenvalues);
    }
    const result = await fit(rows, { method: "spca", nonzeros: [count, 3] });
    assertClose(result.adjustedVariance[0], best / s.trace());
    assertClose(result.objective, s.trace() * (1 - sum(result.adjustedVariance)));
    assert.deepEqual([0, 1].map((c) => result.loadings.filter((row) => row[c] !== 0).length), [
      count,
      3,
    ]);
  }
});

Deno.test("tuning recovers planted blocks, and their number", async () => {
  for (
    const { rows, blocks } of [
      simulation1(101),
      simulation2(101),
      planted(80, 300, 15, [2, 1.5, 1.2], 101),
    ]
  ) {
    const result = await fit(rows);
    assert.equal(result.loadings[0].length, blocks.length);
    assert(recovered(result.loadings, blocks));
    const { candidates, choice } = result.tuning;
    assertClose(
      choice.score,
      Math.min(...candidates.filter((c) => c.details.groups >= blocks.length).map((c) => c.score)),
      1e-6,
    );
    assert.equal(result.options.grouping, choice.values.grouping);
  }
});

Deno.test("a table and its covariance matrix give one fit, in any units", async () => {
  const rows = factored(40, 10, 5), { loadings, scores } = await fit(rows);
  assertClose(scores, new Matrix(rows).center("column").mmul(new Matrix(loadings)).to2DArray());
  assertClose(
    (await fit({ covariance: covarianceOf(rows).to2DArray(), observations: 40 })).loadings,
    loadings,
    1e-6,
  );
  for (const unit of [1e-3, 1e3]) {
    assertClose((await fit(rows.map((row) => row.map((x) => unit * x)))).loadings, loadings, 1e-6);
  }
});

Deno.test("a wide table, fitted through its scores, gives the fit of its covariance matrix", async () => {
  const rows = blockRows(12, 30), n = rows.length;
  const centred = rows.map((row) =>
    row.map((x, j) => x - rows.reduce((sum, r) => sum + r[j], 0) / n)
  );
  const covariance = rows[0].map((_, j) =>
    rows[0].map((_, l) => centred.reduce((sum, row) => sum + row[j] * row[l], 0) / (n - 1))
  );
  const start = await fit(rows, { method: "pca", components: 3 });
  for (
    const more of [{ method: "spca" }, { grouping: 0.01, tau: 0.5 }, {
      method: "spca",
      sparsity: [0.3, 0.3, 99],
    }]
  ) {
    const options = { sparsity: 0.3, ridge: 1, start, ...more };
    const wide = await fit(rows, options),
      stored = await fit({ covariance }, { ...options, start: wide });
    assertClose(wide.objective, stored.objective, 1e-8);
    assertClose(wide.weights, stored.weights, 1e-5);
  }
});

Deno.test("a result is a start that stays where it is", async () => {
  const first = await fit(wine, { scale: true }),
    again = await fit(wine, { ...first.options, start: first });
  assertClose(again.loadings, first.loadings, 1e-6);
  assert(again.steps < 20);
});

Deno.test("the objective never rises within a run", async () => {
  const options = { scale: true, components: 3, sparsity: 0.02 };
  for (const more of [{ method: "spca" }, { grouping: 0.002, tau: 0.1 }]) {
    const runs = await objectivesByRun(wine, { ...options, ...more });
    assert(runs.size > 2);
    for (const values of runs.values()) {
      values.forEach((x, i) => assert(i === 0 || x <= values[i - 1] + 1e-12));
    }
  }
});

Deno.test("the step limit is reported", async () => {
  const result = await fit(wine, { method: "spca", scale: true, sparsity: 0.05, maxSteps: 2 });
  assert(!result.converged && warningCodes(result).includes("not_converged"));
});

Deno.test("a fit cut at random steps, tuning included, gives the same bytes", async () => {
  const options = fc.constantFrom(
    {},
    { nonNegative: true, grid: { grouping: [0, 0.01], tau: [0.1] } },
    { sparsity: [0.1, 0.05], grouping: 0.01, tau: 0.1 },
    { method: "spca" },
    { method: "spca", nonzeros: 4, components: 3 },
    { method: "pca", components: 2 },
    { method: "threshold-pca", nonzeros: 3 },
  );
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom([40, 20], [18, 30]),
      options,
      fc.nat(999),
      async ([n, p], options, seed) => {
        await assertResumes(factored(n, p, seed), options, { seed, chunks: 15 });
      },
    ),
    { seed: 2, numRuns: 14 },
  );
});
