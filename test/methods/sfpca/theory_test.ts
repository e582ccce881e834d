import assert from "node:assert/strict";
import { EigenvalueDecomposition, Matrix, SingularValueDecomposition } from "ml-matrix";
import { fit } from "../../../src/mod.ts";
import { assertCase, assertClose, objectivesByRun } from "../../support/checks.ts";
import { normalRows, referenceCases } from "../../support/data.ts";
import {
  alignedTo,
  bumps,
  centred,
  chainOmega,
  col,
  gridOmega,
  inner,
  onConstraint,
  rayStationarity,
  sfpca,
  smoothing,
  soft,
  times,
  unit,
} from "./support.ts";

const rows = bumps(16, 24), x = centred(rows);
const svd = (a) => new SingularValueDecomposition(a, { autoTranspose: true });
const plain = { components: 1, sparsity: 0, smoothness: 0, tolerance: 1e-10 };

function assertComponent({ scores, loadings }, u, v) {
  assertClose(col(loadings), alignedTo(unit(v), col(loadings)), 1e-7, "v");
  assertClose(unit(col(scores)), alignedTo(unit(u), col(scores)), 1e-7, "u");
}

Deno.test("Theorem 1 (i): without penalties it is the SVD, under every deflation", async () => {
  const pca = await fit(rows, { method: "pca", components: 4 }), values = svd(x).diagonal;
  for (const deflation of ["hotelling", "projection", "schur"]) {
    const result = await sfpca(rows, { ...plain, components: 4, deflation });
    assertComponent(result, svd(x).U.getColumn(0), svd(x).V.getColumn(0));
    assertClose(result.loadings, pca.loadings, 1e-7);
    assertClose(result.scores, pca.scores, 1e-6);
    assertClose(result.objective, values[0] + values[1] + values[2] + values[3], 1e-8);
  }
});

Deno.test("Theorem 1 (ii, iii): without smoothing it is the thresholded power method", async () => {
  for (const rowSparsity of [0, 2]) {
    let u, v = svd(x).V.getColumn(0);
    for (let round = 0; round < 300; round++) {
      u = unit(times(x, v).map((t) => soft(t, rowSparsity)));
      v = unit(times(x.transpose(), u).map((t) => soft(t, 2.5)));
    }
    const result = await sfpca(rows, { ...plain, sparsity: 2.5, rowSparsity });
    assertComponent(result, u, v);
    assert.deepEqual(col(result.loadings).map(Boolean), v.map(Boolean));
    assert.deepEqual(col(result.scores).map(Boolean), u.map(Boolean));
  }
});

Deno.test("Theorem 1 (iv, v): without sparsity it is the SVD of the half-smoothed table", async () => {
  const half = (size, alpha, order) => {
    const s = smoothing(chainOmega(size, order), alpha);
    const { eigenvectorMatrix: q, realEigenvalues } = new EigenvalueDecomposition(s);
    return q.mmul(Matrix.diag(realEigenvalues.map((value) => value ** -0.5))).mmul(q.transpose());
  };
  for (
    const [rowSmoothness, smoothness, order] of [[0, 5, 2], [3, 40, 2], [1, 1e5, 2], [0, 7, 4]]
  ) {
    const left = half(16, rowSmoothness, 2), right = half(24, smoothness, order);
    const { U, V, diagonal } = svd(left.mmul(x).mmul(right));
    const result = await sfpca(rows, { ...plain, rowSmoothness, smoothness, structure: { order } });
    assertComponent(result, times(left, U.getColumn(0)), times(right, V.getColumn(0)));
    assertClose(result.objective, diagonal[0], 1e-7);
  }
});

for (const penalty of ["lasso", "scad", "group", "fused"]) {
  Deno.test(`both sides are stationary on random problems: ${penalty}`, async () => {
    const groups = penalty === "group" ? 4 : undefined;
    for (const [seed, smoothness] of [0, 0.5, 30, 2000].entries()) {
      const table = bumps(14, 22, seed + 5), a = centred(table), nonNegative = seed % 2 === 1;
      const [sparsity, rowSparsity, rowSmoothness] = [
        [0.8, 1, 1.3, 0.2][seed],
        0.5 / (1 + seed),
        seed,
      ];
      const result = await sfpca(table, {
        ...{ components: 1, penalty, groups, sparsity, smoothness, nonNegative, tolerance: 1e-10 },
        ...{ rowPenalty: penalty, rowGroups: groups, rowSparsity, rowSmoothness },
        rowNonNegative: seed > 1,
      });
      assert(result.converged && result.objective > 0);
      const su = smoothing(chainOmega(14), rowSmoothness),
        sv = smoothing(chainOmega(22), smoothness);
      const u = onConstraint(col(result.scores), su), v = onConstraint(col(result.loadings), sv);
      const gaps = [
        rayStationarity(u, times(a, v), su, rowSparsity, penalty, seed > 1),
        rayStationarity(v, times(a.transpose(), u), sv, sparsity, penalty, nonNegative),
      ];
      assertClose(gaps, [0, 0], 1e-6, `seed ${seed}`);
    }
  });
}

Deno.test("a grid's fit is stationary, and its objective is the stated one", async () => {
  const table = bumps(20, 35), a = centred(table), s = smoothing(gridOmega(5, 7), 2);
  const result = await sfpca(table, {
    components: 1,
    structure: "5x7",
    sparsity: 2,
    smoothness: 2,
  });
  const v = onConstraint(col(result.loadings), s),
    z = times(a.transpose(), unit(col(result.scores)));
  assertClose(rayStationarity(v, z, s, 2), 0, 1e-6);
  assertClose(result.objective, inner(z, v) - 2 * inner(v, v.map(Math.sign)), 1e-9);
});

Deno.test("each deflation gives the next component of the matrix that it defines", async () => {
  const options = { center: false, sparsity: 1.5, smoothness: 2, rowSparsity: 1, tolerance: 1e-10 };
  for (const deflation of ["hotelling", "projection", "schur"]) {
    for (const table of [rows, bumps(30, 12)]) {
      const { scores, loadings } = await sfpca(table, { ...options, components: 3, deflation });
      let a = new Matrix(table);
      for (let c = 0; c < 3; c++) {
        const alone = await sfpca(a.to2DArray(), { ...options, components: 1 });
        assertClose(col(loadings, c), col(alone.loadings), 1e-7, `${deflation} ${c}`);
        assertClose(col(scores, c), col(alone.scores), 1e-6);
        const [u, v] = [unit(col(scores, c)), col(loadings, c)].map((y) => Matrix.columnVector(y));
        const d = u.transpose().mmul(a).mmul(v).get(0, 0);
        const off = (y) => Matrix.eye(y.rows).sub(y.mmul(y.transpose()));
        a = deflation === "projection" ? off(u).mmul(a).mmul(off(v)) : Matrix.sub(
          a,
          deflation === "schur"
            ? a.mmul(v).mmul(u.transpose()).mmul(a).div(d)
            : u.mmul(v.transpose()).mul(d),
        );
      }
    }
  }
});

Deno.test("the objective never falls, even among near-equal singular values", async () => {
  const options = {
    components: 2,
    sparsity: 0.3,
    smoothness: 1,
    rowSparsity: 0.2,
    rowSmoothness: 1,
  };
  const runs = await objectivesByRun(normalRows(40, 50), { method: "sfpca", ...options });
  assert(runs.size >= 2);
  for (const values of runs.values()) {
    values.slice(1).forEach((value, i) => assert(value >= values[i] * (1 - 1e-9), `step ${i}`));
  }
});

for (const reference of referenceCases("sfpca")) {
  Deno.test(`reference: ${reference.name}`, async () => void await assertCase(reference));
}
