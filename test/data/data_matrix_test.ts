/** X, whose centring, scaling and weights are applied on the fly, against the matrix written out. */
import assert from "node:assert/strict";
import { dataMatrixOf, rowMatrixOf, spreadWarnings } from "../../src/data/data_matrix.ts";
import { column, matrix } from "../../src/linalg/matrix.ts";
import { Resident } from "../../src/linalg/products.ts";
import { Random } from "../../src/linalg/random.ts";
import { datasetOf, reweighted } from "../../src/table/dataset.ts";
import { complete } from "../../src/work.ts";
import { assertClose } from "../support/checks.ts";

const sum = (values) => values.reduce((a, b) => a + b, 0);
const dot = (x, y) => sum(x.map((value, i) => value * y[i]));

function sparse(x) {
  const at = Int32Array.from(x.keys()).filter((i) => x[i] !== 0);
  return { length: x.length, at, values: Float64Array.from(at, (i) => x[i]) };
}

/** Mostly zeros, with a constant column, an empty one and, if asked, one far from the origin. */
function cells(n, p, far) {
  const random = new Random(n), all = Resident.cells(n + 3, p + 1);
  return Array.from({ length: p }, (_, j) => {
    const x = all.subarray((j + 1) * (n + 3)).subarray(0, n);
    x.forEach((_, i) => x[i] = random.uniform() < 0.1 ? 2 + random.normal() : 0);
    if (j < 2) x.fill(7 * j);
    if (j === 2 && far) x.forEach((_, i) => x[i] = 1e7 + random.normal());
    return x;
  });
}

/** The columns of X and their number of observations, from the definitions. */
function writtenOut(columns, { center, scale }, weights) {
  const w = weights ?? columns[0].map(() => 1), n = sum(w);
  return {
    n,
    x: columns.map((x) => {
      const shifted = x.map((value) => value - x[0]), mean = dot(w, shifted) / n;
      const spread = Math.sqrt(dot(w, shifted.map((value) => (value - mean) ** 2)) / (n - 1));
      const unit = scale && spread > 0 ? spread : 1;
      return x.map((value, i) => Math.sqrt(w[i]) * (center ? shifted[i] - mean : value) / unit);
    }),
  };
}

for (const [n, p] of [[9, 5], [6, 11], [1401, 199], [151, 1801]]) {
  Deno.test(`products with ${n} × ${p} agree, dense or sparse, whatever the weights`, () => {
    const random = new Random(5),
      normal = (rows) => matrix(rows, 3, new Float64Array(3 * rows).map(() => random.normal()));
    const b = normal(p), y = normal(n), counts = new Float64Array(n).map((_, i) => (i + 1) % 3);
    const fold = counts.map((_, i) => Number(i % 5 !== 1));
    const cases = [
      [true, true, true, counts],
      [true, false, false, undefined],
      [
        false,
        true,
        false,
        counts,
      ],
      [true, true, true, fold],
      [false, false, false, fold],
      [true, false, true, counts],
    ];
    for (const [center, scale, far, weights] of cases) {
      const dense = cells(n, p, far),
        how = { center, scale },
        full = writtenOut(dense, how, weights);
      const times = (v) => dense[0].map((_, i) => sum(full.x.map((x, j) => x[i] * v[j])));
      const cross = (u) => full.x.map((x) => dot(x, u)),
        over = (v) => v.map((value) => value / (full.n - 1));
      const xb = times(column(b, 2)),
        xy = cross(column(y, 2)),
        close = (found, wanted) =>
          assertClose(found, wanted, 1e-7 * Math.max(...wanted.map(Math.abs)));
      for (const columns of [dense, dense.map(sparse)]) {
        const x = complete(rowMatrixOf({ names: [], columns, rows: n, weights }, how)),
          products = complete(x.products());
        close(x.variances, over(full.x.map((own) => dot(own, own))));
        for (const product of [products.times(b), complete(x.times(b))]) {
          close(column(product, 2), xb);
        }
        for (const product of [products.transposeTimes(y), complete(x.transposeTimes(y))]) {
          close(column(product, 2), xy);
        }
        close([2, 3].map((j) => products.dotColumn(column(y, 2), j)), xy.slice(2, 4));
        for (const vectors of [0, Infinity]) {
          const s = complete(x.covariance(vectors));
          close(column(s.times(b), 2), over(cross(xb)));
          close(s.block([2, 3], [4]).data, over([2, 3].map((j) => dot(full.x[j], full.x[4]))));
          close(column(complete(x.rowCovariance(vectors)).times(y), 2), over(times(xy)));
        }
      }
    }
  });
}

Deno.test("products have the same bits whether the table lies in kernel memory or is copied there", () => {
  for (const [rows, p, k] of [[1401, 199, 2], [2501, 102, 3]]) {
    const inPlace = cells(rows, p, true);
    // Another far column, among those that the kernels take one at a time.
    inPlace[p - 1].forEach((value, i, x) => x[i] = value - 1e5);
    const b = matrix(p, k, new Float64Array(p * k).map((_, i) => Math.sin(i)));
    assert(Resident.over(inPlace, new Float64Array(p)));
    const [one, other] = [inPlace, inPlace.map((x) => x.slice())].map((columns) =>
      complete(
        complete(dataMatrixOf({ names: [], columns, rows }, { center: true })).covariance(0),
      ).times(b)
    );
    assert.deepEqual(one, other);
    const sparser = matrix(
      p,
      19,
      new Float64Array(19 * p).map((_, i) => i % 3 && i % 7 ? 0 : Math.sin(i)),
    );
    const [here, there] = [inPlace, inPlace.map((x) => x.slice())].map((columns) =>
      complete(
        complete(rowMatrixOf({ names: [], columns, rows }, { center: true })).scores(sparser),
      )
    );
    assert.deepEqual(here, there);
  }
});

Deno.test("a fold's covariances keep their digits beside a wild row or a far column", () => {
  const random = new Random(1), n = 50, weights = new Float64Array(n).fill(1).fill(0, 0, 10);
  const how = { center: true, scale: true };
  for (
    const [wild, far, beside] of [[0, 0, 0], [100, 1e3, 5], [1e9, 0, 0], [0, 1e9, 0], [0, 0, 1e160]]
  ) {
    const columns = [0, 1, 2].map(() => new Float64Array(n).map(() => random.normal()));
    columns[0][4] += wild;
    columns[1].forEach((cell, i) => columns[1][i] = cell + far);
    // This one is constant in the fold alone.
    columns[2].fill(3, 10)[0] += beside;
    const { x } = writtenOut(columns.map((cells) => cells.slice(10)), how);
    const fold = complete(rowMatrixOf({ names: [], columns, rows: n, weights }, how));
    const wanted = x.flatMap((a) => x.map((b) => dot(a, b) / 39)), all = [0, 1, 2];
    assertClose(complete(fold.covariance()).block(all, all).data, wanted, 1e-12);
  }
});

Deno.test("a huge constant, or a far column with a gap of no weight, spoils no product", () => {
  const random = new Random(1),
    n = 60,
    weights = new Float64Array(n).fill(1, 1),
    how = { center: true };
  const y = matrix(n, 1, weights.map(() => 1 + random.normal()));
  const columns = [y.data.map(() => 1.7e308), weights.map((w) => w * (1e9 + random.normal()))];
  const x = complete(rowMatrixOf({ names: [], columns, rows: n, weights }, how));
  const centred = columns[1].map((cell, i) => weights[i] * (cell - x.means[1]));
  assertClose(complete(x.transposeTimes(y)).data, [0, dot(centred, y.data)], 1e-12);
  assert.equal(complete(x.products()).transposeTimes(y).data[0], 0);
});

Deno.test("a fold fills its gaps from its own rows alone", () => {
  const table = {
    rows: 4,
    columns: [{ name: "a", kind: "number", values: Float64Array.of(1, NaN, 3, 1001) }],
  };
  const data = complete(datasetOf(table, { missing: "mean" }));
  assert.equal(data.columns[0][1], 335);
  assert.deepEqual([...complete(reweighted(data, Float64Array.of(1, 1, 1, 0))).columns[0]], [
    1,
    2,
    3,
    1001,
  ]);
});

Deno.test("one column that outweighs the rest is named, but not the peak of a spectrum", () => {
  const named = (variances) =>
    spreadWarnings(variances.map((_, j) => `c${j}`), Float64Array.from(variances)).map((
      { message },
    ) => message);
  // The variances of R's USArrests, and of its iris.
  assert.match(named([19, 6945, 210, 88])[0], /"c1" has 79 times .* set scale/);
  assert.deepEqual(named([0.69, 0.19, 3.1, 0.58]), []);
  assert.deepEqual(
    named(Array.from({ length: 200 }, (_, j) => 1 + 300 * Math.exp(-((j - 100) ** 2) / 50))),
    [],
  );
});
