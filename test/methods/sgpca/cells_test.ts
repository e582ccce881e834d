import { matrix } from "../../../src/linalg/matrix.ts";
import { Random } from "../../../src/linalg/random.ts";
import { range } from "../../../src/linalg/vector.ts";
import { Cells } from "../../../src/methods/sgpca/cells.ts";
import { assertClose } from "../../support/checks.ts";
import { columnOf, dot } from "./support.ts";

const lawsOf = (families) =>
  families.map((family, first) => ({ family, trials: 1, first, levels: 1 }));

Deno.test("the kernels' exp and log agree with the runtime's over their whole range", () => {
  const cells = new Cells(1, lawsOf(["poisson", "gamma", "bernoulli"]), 0), none = matrix(1, 0);
  for (const j of range(3)) cells.setColumn(j, new Float64Array(1));
  const loss = (j, theta) =>
    cells.byColumns(Int32Array.of(j), Float64Array.of(theta), none, 0).loss[0];
  for (let theta = -199; theta < 700; theta += 0.137) {
    assertClose(loss(0, theta) / Math.exp(theta), 1, 1e-15);
    assertClose(loss(1, -Math.exp(theta)), -theta, 1e-15 * (1 + Math.abs(theta)));
    assertClose(loss(2, theta), Math.log1p(Math.exp(theta)), 1e-15 * (1 + Math.abs(theta)));
  }
});

Deno.test("tiles of any shape give the derivatives of the loss", () => {
  const random = new Random(5), kinds = ["gaussian", "bernoulli", "poisson", "gamma"];
  for (const [n, p, k] of [[1, 1, 1], [131, 7, 2], [5, 70, 5]]) {
    const narrow = new Uint8Array(p).map((_, j) => j % 8 === 1 || j % 8 === 2);
    const cells = new Cells(n, lawsOf(range(p).map((j) => kinds[j % 4])), k, narrow);
    for (const j of range(p)) cells.setColumn(j, range(n).map((i) => (i + j) % 7 === 3 ? NaN : 1));
    const draw = (count) => new Float64Array(count).map(() => random.uniform() - 0.5);
    const v = matrix(n, k, draw(n * k)), all = Int32Array.from(range(p)), last = all.slice(-1);
    const coefficients = draw(p * (k + 1)).map((x, at) => at % (k + 1) === k ? x - 2 : x);
    const sides = [
      [coefficients.slice(-k - 1), (x, order) => cells.byColumns(last, x, v, order)],
      [draw(k), (x, order) => cells.byRows(Int32Array.of(n - 1), x, all, coefficients, order)],
    ];
    for (const [x, terms] of sides) {
      const { gradient, hessian } = terms(x, 2);
      x.forEach((_, a) => {
        const [up, down] = [1e-5, -1e-5].map((h) => terms(x.map((y, b) => a === b ? y + h : y), 1));
        assertClose(gradient[a], (up.loss[0] - down.loss[0]) / 2e-5, 1e-6);
        for (const b of range(a + 1)) {
          assertClose(
            hessian[a * (a + 1) / 2 + b],
            (up.gradient[b] - down.gradient[b]) / 2e-5,
            1e-6,
          );
        }
      });
    }
  }
});

Deno.test("the working table's products are those of its cells, stored as bytes or as doubles", () => {
  const n = 131, p = 70, random = new Random(2), kinds = ["poisson", "bernoulli", "gamma"];
  const laws = lawsOf(range(p).map((j) => kinds[j % 3])), all = Int32Array.from(range(p));
  const draw = (count) => new Float64Array(count).map(() => random.uniform());
  const cell = [(u) => Math.floor(255 * u), Math.round, (u) => u];
  const x = range(p).map((j) => draw(n).map((u, i) => (i + j) % 9 ? cell[j % 3](u) : NaN));
  const centres = draw(p),
    weights = draw(p),
    v = draw(n),
    b = draw(p),
    scale = [Math.log1p, (y) => y, Math.log];
  const w = x.map((column, j) => column.map((y) => scale[j % 3](y) - centres[j] || 0));
  for (const narrow of [undefined, new Uint8Array(p).map((_, j) => j % 3 < 2)]) {
    const cells = new Cells(n, laws, 1, narrow);
    x.forEach((column, j) => cells.setColumn(j, column));
    const { squares, products } = cells.workingColumns(all.slice(0, 64), centres, matrix(n, 1, v));
    assertClose(squares, w.slice(0, 64).map((column) => dot(column, column)));
    assertClose(products, w.slice(0, 64).map((column) => dot(column, v)));
    assertClose(
      cells.workingRows(120, 11, { columns: all, centres, weights }, matrix(p, 1, b)),
      range(11).map((i) => dot(columnOf(w, 120 + i), b.map((y, j) => y * weights[j]))),
    );
  }
});
