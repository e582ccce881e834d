import assert from "node:assert/strict";
import * as fc from "fast-check";
import { EigenvalueDecomposition, Matrix, SingularValueDecomposition } from "ml-matrix";
import { cholesky, definiteCholesky, solveCholesky } from "../../src/linalg/cholesky.ts";
import { symmetricEigen } from "../../src/linalg/eigen.ts";
import { exp, log } from "../../src/linalg/elementary.ts";
import { column, fromRows, identity, sideBySide, toRows } from "../../src/linalg/matrix.ts";
import { orthonormalise, polar } from "../../src/linalg/orthogonal.ts";
import { cross, multiply, Resident } from "../../src/linalg/products.ts";
import { streamedCross, streamedTimes } from "../../src/linalg/streamed.ts";
import { extremesOf, spreadOf } from "../../src/linalg/summaries.ts";
import { largest } from "../../src/linalg/vector.ts";
import { complete } from "../../src/work.ts";
import { assertClose } from "../support/checks.ts";
import { normalRows } from "../support/data.ts";

const size = (max) => fc.integer({ min: 1, max });
const seeded = { seed: 1, numRuns: 40 };
const theirs = (a) => new Matrix(toRows(a));

Deno.test("the product kernels agree with ml-matrix at every shape, sparse or dense", () => {
  const rows = fc.oneof(size(20), fc.constantFrom(513, 2051));
  fc.assert(
    fc.property(rows, size(23), size(19), fc.boolean(), (n, p, k, sparse) => {
      const x = fromRows(normalRows(n, p, 1)), y = fromRows(normalRows(n, k, 2));
      const w = fromRows(normalRows(p, k, 3).map((row) => row.map((v) => sparse && v < 1 ? 0 : v)));
      const forward = theirs(x).mmul(theirs(w)).to2DArray();
      const back = theirs(x).transpose().mmul(theirs(y)).to2DArray();
      assertClose(toRows(multiply(x, w)), forward);
      assertClose(toRows(Resident.of(x).times(w)), forward);
      assertClose(toRows(cross(x, y)), back);
      assertClose(toRows(Resident.of(x).transposeTimes(y)), back);
    }),
    seeded,
  );
});

Deno.test("the Gram kernel agrees with ml-matrix across its block edges, and is symmetric", () => {
  for (const [n, p] of [[1, 1], [3, 7], [513, 5], [1027, 99], [40, 203]]) {
    const x = fromRows(normalRows(n, p));
    const fill = (block, j, from) => block.set(column(x, j).subarray(from, from + block.length));
    const gram = theirs(complete(Resident.gram(n, p, 0.5, fill)));
    assertClose(gram.to2DArray(), theirs(x).transpose().mmul(theirs(x)).mul(0.5).to2DArray());
    assert(gram.isSymmetric());
  }
});

Deno.test("streamed products agree with ml-matrix across their tiles' edges", () => {
  for (const [n, p, k] of [[1, 1, 1], [7, 65, 3], [513, 5, 2], [1025, 131, 5]]) {
    const x = fromRows(normalRows(n, p)), y = fromRows(normalRows(n, k, 2));
    const w = fromRows(normalRows(p, k, 3).map((row, j) => row.map((v) => j % 5 === 1 ? 0 : v)));
    const fill = (block, j, from) => block.set(column(x, j).subarray(from, from + block.length));
    assertClose(toRows(complete(streamedTimes(n, fill, w))), theirs(x).mmul(theirs(w)).to2DArray());
    assertClose(
      toRows(complete(streamedCross(p, fill, y))),
      theirs(x).transpose().mmul(theirs(y)).to2DArray(),
    );
  }
});

Deno.test("a column's summaries are those of plain loops, at every length", () => {
  for (const n of [1, 2, 3, 4, 5, 8191, 8192, 8193, 16_387]) {
    const { data: x } = fromRows(normalRows(n, 1)), weights = x.map((_, i) => (i + 1) % 3);
    const total = weights.reduce((a, b) => a + b);
    const mean = x.reduce((sum, v, i) => sum + weights[i] * v, 0) / total;
    const squares = x.reduce((sum, v, i) => sum + weights[i] * (v - mean) ** 2, 0);
    assertClose(spreadOf(x, x[0], weights, total), [mean, squares]);
    assert.deepEqual(spreadOf(x.map(() => 0.1)), [0.1, 0]);
    // One pass about so far a value would leave no digit of the squares.
    assertClose(spreadOf(x, 1e9, weights, total), [mean, squares]);
    const extremes = { least: Math.min(...x), most: Math.max(...x) };
    assert.deepEqual(extremesOf(x), { ...extremes, gaps: false });
    for (const gapped of [[NaN, ...x], [...x, NaN]]) {
      assert.deepEqual(extremesOf(Float64Array.from(gapped)), { ...extremes, gaps: true });
    }
  }
});

Deno.test("a spread that can be held does not overflow, wherever its wild value stands", () => {
  for (const place of [0, 1]) {
    const [mean, squares] = spreadOf(new Float64Array(1000).fill(1e153, place, place + 1));
    assertClose([mean / 1e150, squares / 1e306], [1, 0.999]);
  }
});

Deno.test("eigenpairs agree with ml-matrix, at any rank and scale", () => {
  fc.assert(
    fc.property(size(25), size(25), fc.constantFrom(1e-80, 1, 1e80), (n, p, unit) => {
      const a = cross(fromRows(normalRows(n, p)));
      const { values, vectors } = symmetricEigen({ ...a, data: a.data.map((v) => v * unit) });
      const expected = new EigenvalueDecomposition(theirs(a), { assumeSymmetric: true });
      const unscaled = [...values].map((v) => v / unit), v = theirs(vectors);
      assertClose(unscaled, expected.realEigenvalues.reverse());
      assertClose(v.mmul(Matrix.diag(unscaled)).mmul(v.transpose()).to2DArray(), toRows(a));
      assertClose(toRows(cross(vectors)), toRows(identity(p)));
      const last = symmetricEigen({ ...a, data: a.data.map((v) => v * unit) }, 1);
      assert.deepEqual(toRows(last.vectors), toRows(vectors).slice(-1));
    }),
    seeded,
  );
});

Deno.test("the eigen-solver ends on NaN, and takes a zero matrix", () => {
  assert(symmetricEigen(fromRows([[1, NaN], [NaN, 1]])).values.every(Number.isNaN));
  assertClose(symmetricEigen(fromRows([[0, 0], [0, 0]])).values, [0, 0], 0);
});

Deno.test("the polar factor is UVᵀ, and stays orthonormal where the rank falls short", () => {
  const y = fromRows(normalRows(9, 4)), svd = new SingularValueDecomposition(theirs(y));
  const expected = svd.leftSingularVectors.mmul(svd.rightSingularVectors.transpose());
  assertClose(toRows(polar(y)), expected.to2DArray());
  for (const tiny of [0, 1e-15, 1e-9]) {
    const thin = fromRows(normalRows(9, 4).map(([a, b, c]) => [a, a + tiny * c, b, 0]));
    assertClose(toRows(cross(polar(thin))), toRows(identity(4)), 1e-10);
  }
});

Deno.test("orthonormalise drops what is already spanned", () => {
  const x = fromRows(normalRows(10, 3)), q = orthonormalise(x);
  const more = orthonormalise(sideBySide(x, fromRows(normalRows(10, 2, 2))), q);
  assertClose(toRows(cross(sideBySide(q, more))), toRows(identity(5)), 1e-14);
});

Deno.test("Cholesky solves, and marks dependent columns", () => {
  const a = cross(fromRows(normalRows(12, 7))), x = fromRows(normalRows(7, 1, 2));
  assertClose(solveCholesky(definiteCholesky(a), multiply(a, x).data), x.data);
  const singular = fromRows([[4, 2, 0], [2, 1, 0], [0, 0, 9]]);
  assert.equal(definiteCholesky(singular), undefined);
  assertClose(toRows(cholesky(singular)), [[2, 1, 0], [0, 0, 0], [0, 0, 3]]);
});

Deno.test("exp and log are within a few units in the last place", () => {
  for (const [x] of normalRows(2000, 1)) {
    for (const v of [x / 1000, x, 150 * x]) {
      assertClose(exp(v) / Math.exp(v), 1, 1e-15);
      assertClose(log(Math.exp(v)) / Math.log(Math.exp(v)), 1, 1e-15);
    }
  }
  assert.deepEqual([exp(0), exp(-800), exp(800), exp(NaN)], [1, 0, Infinity, NaN]);
  assert.deepEqual([log(1), log(0), log(-1), log(Infinity)], [0, -Infinity, NaN, Infinity]);
});

Deno.test("largest picks what a stable sort would", () => {
  fc.assert(
    fc.property(fc.array(fc.integer({ min: -5, max: 5 }), { maxLength: 30 }), size(12), (x, m) => {
      const order = [...x.keys()].sort((a, b) => Math.abs(x[b]) - Math.abs(x[a]));
      assert.deepEqual(largest(Float64Array.from(x), m), order.slice(0, m).sort((a, b) => a - b));
    }),
    { seed: 1 },
  );
});
