import assert from "node:assert/strict";
import { Matrix, SingularValueDecomposition } from "ml-matrix";
import { spiked } from "../../../bench/designs/sgpca.ts";
import { column } from "../../../src/linalg/matrix.ts";
import { dot, range, sum } from "../../../src/linalg/vector.ts";
import { options as schema } from "../../../src/methods/sgpca/options.ts";
import { prepare } from "../../../src/methods/sgpca/prepare.ts";
import { sampleOf } from "../../../src/methods/sgpca/sample.ts";
import { spectrum } from "../../../src/methods/sgpca/spectrum.ts";
import { outputOf } from "../../../src/solver/compose.ts";
import { complete } from "../../../src/work.ts";
import { assertClose, assertResumes } from "../../support/checks.ts";

const design = { family: "poisson", strengths: [5, 3], active: 30, shared: true, missing: 0.1 };

// Each shape has several slabs. The first two are decomposed whole, and the others by Lanczos.
for (const [n, p] of [[1500, 30], [30, 1500], [700, 60], [60, 700]]) {
  Deno.test(`sgpca: a ${n} × ${p} table starts from the SVD of its centred logarithms`, () => {
    const { rows } = spiked({ ...design, n, p, active: Math.max(30, p >> 2) }, 1);
    const columns = range(p).map((j) => Float64Array.from(rows, (row) => row[j] ?? NaN));
    const data = { names: range(p).map(String), columns, rows: n, droppedRows: [] };
    const table = complete(prepare(data, schema.parse({ family: "poisson" })));
    const found = complete(outputOf(spectrum(complete(sampleOf(table)), 2)));
    const logs = new Matrix(columns.map((x) => {
      const y = [...x].map(Math.log1p), seen = y.filter(Number.isFinite);
      return y.map((value) => value - sum(seen) / seen.length || 0);
    })).transpose();
    const svd = new SingularValueDecomposition(logs, { autoTranspose: true });
    assertClose(found.total / logs.norm() ** 2, 1, 1e-10);
    for (const c of range(2)) {
      assertClose(found.values[c] / svd.diagonal[c] ** 2, 1, 0.02);
      const cosine = dot(column(found.vectors, c), svd.leftSingularVectors.getColumn(c));
      assert(Math.abs(cosine) > (c === 0 ? 0.99 : 0.9), `${cosine}`);
    }
  });
}

Deno.test("sgpca: resumes in the middle of a product with the starting table", async () => {
  const { rows } = spiked({ ...design, n: 1400, p: 1100 }, 1);
  await assertResumes(rows, { method: "sgpca", components: 1, loadingShare: 1, maxSteps: 2 }, {
    chunks: 12,
  });
});
