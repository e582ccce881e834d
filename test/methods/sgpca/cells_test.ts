import { matrix } from "../../../src/linalg/matrix.ts";
import { Random } from "../../../src/linalg/random.ts";
import { range } from "../../../src/linalg/vector.ts";
import { byColumns, byRows } from "../../../src/losses/tiles.ts";
import { assertClose } from "../../support/checks.ts";

function cellsOf(rows, names, cell, more) {
  const families = names.map((name, first) => {
    const dispersion = name === "negative-binomial" ? 0.7 : 0;
    return { name, trials: 1, dispersion, first, levels: 1 };
  });
  const read = (j, from, out) => out.forEach((_, i) => out[i] = cell(from + i, j));
  return { rows, families, read, ...more };
}

Deno.test("the kernels' exp and log agree with the runtime's over their whole range", () => {
  const cells = cellsOf(1, ["poisson", "gamma", "bernoulli"], () => 0), none = matrix(1, 0);
  const loss = (j, theta) =>
    byColumns(cells, Int32Array.of(j), Float64Array.of(theta), none, 0).loss[0];
  for (let theta = -199; theta < 700; theta += 0.137) {
    assertClose(loss(0, theta) / Math.exp(theta), 1, 1e-15);
    assertClose(loss(1, -Math.exp(theta)), -theta, 1e-15 * (1 + Math.abs(theta)));
    assertClose(loss(2, theta), Math.log1p(Math.exp(theta)), 1e-15 * (1 + Math.abs(theta)));
  }
});

Deno.test("tiles of any shape give the derivatives of the loss", () => {
  const random = new Random(5);
  const kinds = ["gaussian", "negative-binomial", "bernoulli", "poisson", "gamma"];
  const draw = (count) => new Float64Array(count).map(() => random.uniform() - 0.5);
  for (const [n, p, k] of [[1, 1, 1], [259, 7, 2], [5, 70, 5], [9, 4, 12]]) {
    const names = range(p).map((j) => kinds[j % 5]);
    const cells = cellsOf(n, names, (i, j) => (i + j) % 7 === 3 ? NaN : 1, { offsets: draw(n) });
    const v = matrix(n, k, draw(n * k)), all = Int32Array.from(range(p)), last = all.slice(-1);
    const coefficients = draw(p * (k + 1)).map((x, at) => at % (k + 1) === k ? x - 2 : x);
    const sides = [
      [coefficients.slice(-k - 1), (x, order) => byColumns(cells, last, x, v, order)],
      [draw(k), (x, order) => byRows(cells, Int32Array.of(n - 1), x, all, coefficients, order)],
    ];
    for (const [x, terms] of sides) {
      const { gradient, hessian } = terms(x, 2);
      x.forEach((_, a) => {
        const [up, down] = [1e-5, -1e-5].map((h) => terms(x.map((y, b) => a === b ? y + h : y), 1));
        assertClose(gradient[a], (up.loss[0] - down.loss[0]) / 2e-5, 1e-6);
        for (const b of range(a + 1)) {
          const curvature = (up.gradient[b] - down.gradient[b]) / 2e-5;
          assertClose(hessian[a * (a + 1) / 2 + b], curvature, 1e-6);
        }
      });
    }
  }
});

Deno.test("rows picked from a tile have their own cells and offsets", () => {
  const cell = (i, j) => i === 105 && j === 0 ? NaN : 1 + (i * 7 + j) % 5;
  const offsets = Float64Array.from(range(200), (i) => i / 100), picks = [101, 105, 190];
  const cells = cellsOf(200, ["gaussian", "poisson"], cell, { offsets });
  const { loss } = byRows(
    cells,
    Int32Array.from(picks),
    new Float64Array(3),
    Int32Array.of(0, 1),
    new Float64Array(4),
    0,
  );
  const own = (i) => (cell(i, 0) ** 2 / 2 || 0) + Math.exp(i / 100) - cell(i, 1) * i / 100;
  assertClose(loss, picks.map(own));
});
