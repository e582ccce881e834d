import assert from "node:assert/strict";
import { Matrix } from "ml-matrix";
import { cholesky, definiteCholesky, solveCholesky } from "../../src/linalg/cholesky.ts";
import { fromRows, toRows } from "../../src/linalg/matrix.ts";
import { assertClose } from "../support/checks.ts";
import { normalRows } from "../support/data.ts";

Deno.test("a Cholesky factor gives its matrix back, at any size and rank", () => {
  for (const [n, p] of [[9, 5], [60, 47], [60, 48], [90, 77], [30, 61]]) {
    const x = new Matrix(normalRows(n, p)),
      a = x.transpose().mmul(x),
      given = fromRows(a.to2DArray());
    const factor = cholesky(given), r = new Matrix(toRows(factor));
    assertClose(r.transpose().mmul(r).to2DArray(), a.to2DArray(), 1e-6);
    assert(r.to2DArray().every((row, i) => row.slice(0, i).every((entry) => entry === 0)));
    assert.equal(definiteCholesky(given) !== undefined, n > p);
    if (n < p) continue;
    const b = new Float64Array(p).fill(1, p - 2);
    assertClose(a.mmul(Matrix.columnVector([...solveCholesky(factor, b)])).to1DArray(), [...b]);
  }
});
