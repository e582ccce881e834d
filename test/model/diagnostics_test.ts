import assert from "node:assert/strict";
import { inverse, Matrix } from "ml-matrix";
import { fit, predict, reconstruct } from "../../src/mod.ts";
import { assertClose } from "../support/checks.ts";
import { normalRows } from "../support/data.ts";

/** Normal rows with two strong factors. */
const planted = (n, p) =>
  normalRows(n, p + 2).map(([u, v, ...noise]) => noise.map((e, j) => 5 + e + 3 * (j % 3 ? u : v)));
const measure = async (model, data) =>
  (await predict(model, data, { diagnostics: true })).diagnostics;

Deno.test("T² is Mahalanobis' distance, and the residual what reconstruction leaves", async () => {
  const rows = planted(40, 6),
    options = { method: "spca", components: 2, nonzeros: 4, scale: true };
  const model = await fit(rows, options), scores = new Matrix(model.scores);
  const form = scores.mmul(inverse(scores.transpose().mmul(scores).div(39))).mmul(
    scores.transpose(),
  );
  assertClose(model.diagnostics.hotelling, form.diag());
  const residuals = (await reconstruct(model, model.scores))
    .map((row, i) => Math.hypot(...row.map((x, j) => (rows[i][j] - x) / model.scales[j])));
  assertClose(model.diagnostics.residual, residuals);
  // R: 39^2/40 * qbeta(0.99, 1, 18.5), and 2 * 41 * 39/(40 * 38) * qf(0.99, 2, 38).
  const limits = [model.diagnostics.limits.hotelling, model.diagnostics.newLimits.hotelling];
  limits.forEach((limit, i) => assert(Math.abs(limit / [8.3793, 10.964][i] - 1) < 0.01));
});

Deno.test("predict measures the fitted rows as the fit did, dense or sparse", async () => {
  const rows = planted(30, 8).map((row) => row.map((x) => x > 5 ? x : 0));
  const cells = rows.flatMap((row, i) => row.flatMap((x, j) => x ? [[i, j, x]] : []));
  const [row, col, data] = [0, 1, 2].map((part) => cells.map((cell) => cell[part]));
  const requests = [
    { method: "pca", center: false },
    { method: "pca", scale: true },
    { method: "sfpca", sparsity: 0.1, smoothness: 1, rowSparsity: 0.1 },
  ];
  for (const options of requests) {
    const model = await fit(rows, { ...options, components: 2 });
    for (const input of [rows, { sparse: { shape: [30, 8], row, col, data } }]) {
      const { hotelling, residual } = await measure(model, input);
      assertClose([hotelling, residual], [model.diagnostics.hotelling, model.diagnostics.residual]);
    }
    assert.deepEqual(Object.keys(await predict(model, rows)), ["scores"]);
  }
});

Deno.test("few ordinary new rows pass a limit, tall or wide, and each kind of outlier passes its own", async () => {
  for (const [n, p] of [[400, 9], [40, 150]]) {
    const all = planted(n + 1000, p),
      model = await fit(all.slice(0, n), { method: "pca", components: 2 });
    const { outlying } = await measure(model, all.slice(n));
    const alarms = outlying.filter(Boolean).length / 1000;
    assert(alarms > 0.003 && alarms < 0.06, `${alarms} for ${n} × ${p}`);
    const along = model.means.map((_, j) => 5 + (j % 3 ? 18 : 0));
    const off = model.means.map((_, j) => 5 + [0, 4, -4][j % 3]);
    const { hotelling, residual, limits } = await measure(model, [along, off]);
    assert.deepEqual(hotelling.map((x) => x > limits.hotelling), [true, false]);
    assert.deepEqual(residual.map((x) => x > limits.residual), [false, true]);
  }
});

Deno.test("with every component no row has a residual, and damaged diagnostics are refused", async () => {
  const rows = planted(30, 3), model = await fit(rows, { method: "pca", components: 3 });
  assert.deepEqual([new Set(model.diagnostics.residual), model.diagnostics.limits.residual], [
    new Set([0]),
    undefined,
  ]);
  const damaged = { ...model, diagnostics: { ...model.diagnostics, scoreCovariance: [[1]] } };
  await assert.rejects(measure(damaged, rows), { code: "invalid_model" });
  assert.equal((await predict(damaged, rows)).scores.length, 30);
});
