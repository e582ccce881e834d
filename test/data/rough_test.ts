/** Products in single precision, and the principal components that are found with them. */
import assert from "node:assert/strict";
import { rowMatrixOf } from "../../src/data/data_matrix.ts";
import { roughOperator } from "../../src/data/rough.ts";
import { column, matrix } from "../../src/linalg/matrix.ts";
import { cross, multiply } from "../../src/linalg/products.ts";
import { Random } from "../../src/linalg/random.ts";
import { SingleResident } from "../../src/linalg/single_resident.ts";
import { distance, norm, range } from "../../src/linalg/vector.ts";
import { principal } from "../../src/methods/principal.ts";
import { outputOf } from "../../src/solver/compose.ts";
import { complete } from "../../src/work.ts";

function normal(rows, cols, random) {
  return matrix(rows, cols, new Float64Array(rows * cols).map(() => random.normal()));
}

Deno.test("products in singles have seven digits, in any shape and any units", () => {
  const random = new Random(1);
  for (const [n, p, k] of [[1, 1, 1], [7, 3, 2], [130, 67, 3], [64, 128, 1], [1001, 258, 2]]) {
    // Singles themselves overflow at 1e38.
    const sizes = Float64Array.from(range(p), (j) => j === 1 ? 0 : [1e-60, 1, 1e60][j % 3]);
    const x = normal(n, p, random), shifts = sizes.map((size) => 5 * size);
    const columns = range(p).map((j) => column(x, j).map((cell) => (cell + 5) * sizes[j]));
    column(x, 1).fill(0);
    const singles = complete(SingleResident.of(columns, shifts, sizes));
    const over = (a) => ({ ...a, data: a.data.map((cell, i) => cell / (sizes[i % p] || 1)) });
    const w = normal(p, k, random), y = normal(n, k, random);
    const pairs = [
      [singles.times(over(w)), multiply(x, w)],
      [over(singles.transposeTimes(y)), cross(x, y)],
    ];
    for (const [found, wanted] of pairs) {
      assert(distance(found.data, wanted.data) < 3e-7 * norm(wanted.data), `${n} × ${p}`);
    }
  }
});

/** X for twenty factors of falling strength and some noise, with each cell then changed. */
function planted(n, p, noise, change = (cell) => cell) {
  const random = new Random(n), scores = normal(n, 20, random);
  scores.data.forEach((score, i) => scores.data[i] = score / (1 + Math.floor(i / n)));
  const signal = multiply(scores, normal(20, p, random));
  const columns = range(p).map((j) =>
    column(signal, j).map((cell) => change(cell + noise * random.normal(), j))
  );
  return complete(rowMatrixOf({ names: [], columns, rows: n }, { center: true, scale: false }));
}

const TABLES = {
  tall: () => planted(1101, 1002, 2),
  wide: () => planted(1002, 1101, 2),
  uneven: () => planted(1101, 1002, 2, (cell, j) => 1e6 + cell * (j < 3 ? 40 : 1)),
};

for (const [name, make] of Object.entries(TABLES)) {
  Deno.test(`components that are found in singles meet the tolerance: ${name}`, () => {
    const x = make(), [k, tolerance] = [9, 1e-7], exact = complete(x.covariance(0));
    assert(complete(roughOperator(x, exact, k, tolerance)));
    const options = { components: k, center: true, tolerance, alone: true };
    const { values, vectors } = complete(outputOf(principal(x, options)));
    const { values: fine } = complete(outputOf(principal(x, { ...options, tolerance: 1e-10 })));
    const images = exact.times(vectors);
    values.forEach((value, c) => {
      assert(Math.abs(value / fine[c] - 1) < 1e-7);
      const residual = distance(column(images, c), column(vectors, c).map((v) => value * v));
      // Xᵀ may stretch a residual on the rows' side by the ratio of the singular values.
      const stretch = x.wide ? Math.sqrt(values[0] / value) : 1;
      assert(residual <= stretch * tolerance * value, `${c}: ${residual / value}`);
    });
  });
}

Deno.test("singles are left alone where the components leave next to nothing", () => {
  const smooth = planted(1101, 1002, 1e-3);
  const dominated = planted(1101, 1002, 2, (cell, j) => cell * (j === 3 ? 1e4 : 1));
  for (const x of [smooth, dominated]) {
    assert.equal(complete(roughOperator(x, complete(x.covariance(0)), 20, 1e-7)), undefined);
  }
});
