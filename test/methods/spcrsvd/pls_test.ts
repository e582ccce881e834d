import assert from "node:assert/strict";
import { Matrix, solve } from "ml-matrix";
import { fit } from "../../../src/mod.ts";
import { assertClose, assertRefused, assertResumes, warningCodes } from "../../support/checks.ts";
import { loadTable } from "../../support/data.ts";
import { centred, nonzeros, table } from "./support.ts";

const PLS = { method: "pls", target: "y" };

/** PLS's coefficients by NIPALS, which deflates X. */
function nipals(x, y, k) {
  const left = x.clone(), weights = new Matrix(x.columns, k);
  for (let c = 0; c < k; c++) {
    const w = left.transpose().mmul(y), t = left.mmul(w.div(w.norm()));
    left.sub(t.mmul(t.transpose().mmul(left)).div(t.dot(t)));
    weights.setColumn(c, w);
  }
  return weights.mmul(solve(x.mmul(weights), y)).to1DArray();
}

/** Chun and Keleş's algorithm for one response. */
function sparseNipals(x, y, k, threshold) {
  let b = new Array(x.columns).fill(0);
  for (let c = 1; c <= k; c++) {
    const pull = x.transpose().mmul(Matrix.sub(y, x.mmul(Matrix.columnVector(b)))).abs();
    const used = b.flatMap((value, j) =>
      value || pull.get(j, 0) >= threshold * pull.max() ? [j] : []
    );
    const part = nipals(x.subMatrixColumn(used), y, Math.min(c, used.length));
    b = b.map((_, j) => part[used.indexOf(j)] ?? 0);
  }
  return b;
}

Deno.test("pls is NIPALS, and with a threshold it is Chun and Keleş's sparse form", async () => {
  for (const data of [table(50, 12), table(20, 200)]) {
    const { x, y } = centred(data);
    for (const [components, threshold] of [[1, 0], [6, 0], [1, 0.5], [5, 0.1], [4, 0.7], [3, 1]]) {
      const result = await fit(data, { ...PLS, components, threshold });
      assertClose(result.coefficients, sparseNipals(x, y, components, threshold), 1e-8);
      const scores = x.mmul(new Matrix(result.loadings)),
        products = scores.transpose().mmul(scores);
      assertClose(result.scores, scores.to2DArray());
      assertClose(products.to2DArray(), Matrix.diag(products.diag()).to2DArray(), 1e-8);
    }
  }
});

Deno.test("pls keeps its accuracy over 40 components of spectra", async () => {
  const spectra = loadTable("gasoline.csv");
  // The mean squared residuals and explvar of R's pls, with method "oscorespls".
  for (
    const [components, error] of [[1, 1.567652415], [5, 0.03038654033], [20, 0.003180696757], [
      40,
      1.427857979e-07,
    ]]
  ) {
    const result = await fit(spectra, { method: "pls", target: "octane", components });
    assertClose(result.objective / error, 1, 1e-5);
    assertClose(
      result.variance.slice(0, 3),
      [0.70965643801, 0.07594395561, 0.07587184315].slice(0, components),
    );
  }
});

Deno.test("pls with every component is least squares, and says that there are no more", async () => {
  const data = table(30, 4), { x, y } = centred(data);
  const result = await fit(data, { ...PLS, components: 9 });
  assertClose(result.coefficients, solve(x, y).to1DArray());
  assertClose(result.adjustedVariance.reduce((a, b) => a + b), 1);
  assert.deepEqual([result.options.components, ...warningCodes(result)], [4, "fewer_components"]);
});

Deno.test("pls tries more components only while the error falls", async () => {
  const plain = table(200, 60, { correlation: 0, spread: 0 });
  assert.equal((await fit(plain, PLS)).tuning.candidates.length, 16);
  // Every column counts alike, but each is narrower than the one before.
  const rows = plain.rows.map((row) => {
    const x = row.slice(0, -1);
    return [...x.map((value, j) => value * 0.9 ** j), x.reduce((a, b) => a + b)];
  });
  const { options, heldOut } = await fit({ ...plain, rows }, PLS);
  assert(options.components > 50 && heldOut.explained > 0.999);
});

Deno.test("a tuned threshold drops noise, and the fit resumes exactly", async () => {
  const data = table(60, 100, { correlation: 0, spread: 0 });
  const { result } = await assertResumes(data, { ...PLS, threshold: "auto" });
  assert(nonzeros(result.coefficients) < 10 && [0, 4, 8].every((j) => result.coefficients[j]));
  assert(result.heldOut.error < (await fit(data, PLS)).heldOut.error / 2);
  const both = { ...PLS, threshold: 0.5, grid: { threshold: [0.2] } };
  await assertRefused(fit(data, both), "invalid_option", /both a value and a grid/);
});
