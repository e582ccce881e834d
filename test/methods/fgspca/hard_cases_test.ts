import assert from "node:assert/strict";
import { Matrix } from "ml-matrix";
import { fit } from "../../../src/mod.ts";
import { assertClose, assertRefused, assertResumes, warningCodes } from "../../support/checks.ts";
import { loadTable, normalRows } from "../../support/data.ts";
import { blockRows } from "../../support/mixed_fits.ts";

const A = [[2, 2, 0], [-2, -2, 0], [0, 0, 1], [0, 0, -1]];
const A_LOADINGS = [[Math.SQRT1_2, 0], [Math.SQRT1_2, 0], [0, 1]];
const FAMILY = [
  { method: "pca" },
  { method: "threshold-pca", nonzeros: 2 },
  { method: "spca" },
  { method: "spca", nonzeros: 2 },
  { method: "fgspca" },
  { method: "fgspca", nonNegative: true },
];

const variances = (result) => result.adjustedVariance.map((share) => share * result.totalVariance);
const messages = (result) => result.warnings.map(({ message }) => message).join("\n");

Deno.test("a rank too low gives fewer components, and says so", async () => {
  const rows = [[9, 1, 0, 1, 0], [9, 1, 0, 0, 1], [9, 0, 1, 1, 0], [9, 0, 1, 0, 1]];
  assertClose(variances(await fit(rows, { method: "pca", components: 3 })), [2 / 3, 2 / 3]);
  for (const options of FAMILY) {
    const result = await fit(rows, { ...options, components: 3 });
    assert.equal(result.loadings[0].length, 2);
    assert.match(messages(result), /rank of the data is 2/);
  }
});

Deno.test("two centred rows allow one component", async () => {
  const rows = [[1, 2, 3, 4, 5], [2, 0, 1, 7, 3]];
  assertClose(variances(await fit(rows, { method: "pca", components: 3 })), [11]);
  for (const options of FAMILY) {
    assert.match(
      messages(await fit(rows, { ...options, components: 3 })),
      /2 centred rows allow 1 component/,
    );
  }
});

Deno.test("a constant column is named, and its loading is 0", async () => {
  const rows = [[1, 5, 2], [2, 5, 1], [4, 5, 7]], common = { components: 2, scale: true };
  assertClose(variances(await fit(rows, { method: "pca", ...common })), [1.882498, 0.117502], 1e-6);
  const fused = { sparsity: 0, grouping: 5, tau: 10 };
  for (const options of [...FAMILY, fused]) {
    const result = await fit(rows, { ...options, ...common });
    assert.match(messages(result), /Constant.*"V2"/);
    assert.deepEqual(result.loadings[1], [0, 0]);
  }
  await assertRefused(fit([[1, 2], [1, 2]]), "no_variance", /constant/);
});

Deno.test("what is not a covariance matrix is refused, and printed rounding is not", async () => {
  const pca = (covariance) => fit({ covariance }, { method: "pca" });
  await assertRefused(pca([[1, NaN], [0.5, 1]]), "not_covariance", /row 1 of column "V2"/);
  await assertRefused(pca([[1, 0.9], [0.1, 1]]), "not_covariance", /not symmetric/);
  await assertRefused(pca([[1, 2], [2, 1]]), "not_covariance", /negative eigenvalue/);
  await assertRefused(
    pca([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]),
    "not_covariance",
    /negative eigenvalue/,
  );
  await assertRefused(pca([[1, 0, 0], [0, 1, 0]]), "not_covariance", /square/);
  const rounded = [[1, 0, 0.71], [0, 1, 0.71], [0.71, 0.71, 1]];
  for (const options of FAMILY) {
    assert(
      (await fit({ covariance: rounded, observations: 50 }, { ...options, components: 3 }))
        .converged,
    );
  }
});

Deno.test("tied eigenvalues get orthonormal vectors", async () => {
  const covariance = [[2, 1, 1], [1.0000000000000002, 2, 1], [1, 1, 2]];
  const result = await fit({ covariance }, { method: "pca", components: 3 }),
    l = new Matrix(result.loadings);
  assertClose(variances(result), [4, 1, 1]);
  assertClose(l.transpose().mmul(l).to2DArray(), Matrix.eye(3).to2DArray());
  assert.equal(result.scores, undefined);
});

Deno.test("signs depend on neither the data's sign nor its row order", async () => {
  for (const rows of [A, A.map((row) => row.map((x) => -x)), A.toReversed(), new Matrix(A)]) {
    for (const options of FAMILY) {
      assertClose((await fit(rows, { ...options, components: 2 })).loadings, A_LOADINGS, 1e-7);
    }
  }
});

Deno.test("no penalty is ordinary PCA, signs included", async () => {
  for (const [data, components] of [[A, 2], [loadTable("wine.csv"), 4], [normalRows(12, 40), 3]]) {
    const common = { components, scale: data !== A },
      { loadings } = await fit(data, { method: "pca", ...common });
    for (const options of [{ method: "spca" }, { grouping: 0 }, { grouping: 0, ridge: 0 }]) {
      const result = await fit(data, { ...options, sparsity: 0, ...common });
      assertClose(result.loadings, loadings, 1e-6);
      assert.equal(result.tuning, undefined);
    }
  }
});

Deno.test("correlated components are not credited twice", async () => {
  const covariance = [[1, 0.9], [0.9, 1]];
  const result = await fit({ covariance }, { method: "spca", components: 2, nonzeros: 1 });
  assertClose(result.adjustedVariance, [0.5, 0.095]);
});

Deno.test("tuning treats missing cells as fitting does", async () => {
  const rows = [[1, 2], [2, null], [3, 5], [4, 9], [5, null], [6, 11]];
  await assertRefused(fit(rows), "missing_value", /Row 2 of column "V2"/);
  assert.equal((await fit(rows, { missing: "drop" })).scores.length, 4);
  assert.equal((await fit(rows, { missing: "mean" })).scores.length, 6);
});

Deno.test("a large square table, which skips the Gram matrix, gives that matrix's components", async () => {
  for (const rows of [blockRows(1210, 1200), blockRows(1200, 1210)]) {
    const direct = await fit(rows, { method: "pca", components: 1 });
    const byGram = await fit(rows, { method: "spca", components: 1, sparsity: 0 });
    assertClose(direct.loadings, byGram.loadings, 1e-6);
    assertClose(direct.pcaVariance, byGram.pcaVariance);
  }
});

Deno.test("a very wide table fits, with a token that grows like p", async () => {
  const p = 50_000,
    rows = normalRows(20, p).map((row) => row.map((x, j) => x + (j < 500 ? 3 * row[0] : 0)));
  const options = { components: 1, sparsity: 0.5, grouping: 1e-5, tau: 0.01, maxSteps: 5 };
  const { result, longest } = await assertResumes(rows, options, { chunks: 2 });
  assert(result.loadings.slice(0, 500).every(([x]) => x > 0));
  assert(longest < 120 * p);
});

Deno.test("heavy penalties give an empty component with a warning, which tuning avoids", async () => {
  const wine = loadTable("wine.csv"), options = { method: "spca", scale: true, components: 2 };
  const empty = await fit(wine, { ...options, sparsity: 100 });
  assert(warningCodes(empty).includes("empty_component"));
  assert.deepEqual(empty.adjustedVariance, [0, 0]);
  const tuned = await fit(wine, { ...options, grid: { sparsity: [100, 1e-6] } });
  assert.equal(tuned.options.sparsity, 1e-6);
});

Deno.test("mismatched units, extreme values and bad options are named", async () => {
  const wine = loadTable("wine.csv");
  assert.match(messages(await fit(wine)), /"proline" has .* times the variance/);
  assert(!warningCodes(await fit(wine, { scale: true })).includes("uneven_variances"));
  await assertRefused(fit([[1e200, 1], [-1e200, 2], [0, 4]]), "out_of_range", /"V1"/);
  await assertRefused(fit(A, { sparsty: 1 }), "unknown_option", /"sparsity"/);
  await assertRefused(fit(A, { method: "pca", tau: 1 }), "unknown_option", /pca does not take/);
  await assertRefused(fit(A, { method: "spac" }), "unknown_method", /"spca"/);
  await assertRefused(fit(A, { sparsity: -1 }), "invalid_option", /sparsity cannot be -1/);
  await assertRefused(
    fit(A, { components: 1, sparsity: [1, 2] }),
    "invalid_option",
    /2 components/,
  );
  await assertRefused(fit(A, { method: "spca", nonzeros: 4 }), "invalid_option", /3 variables/);
  await assertRefused(fit(A, { start: { loadings: [[1], [1]] } }), "invalid_start", /2 variables/);
  await assertRefused(fit({ covariance: [[1, 0], [0, 2]] }), "needs_observations", /observations/);
});
