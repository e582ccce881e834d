/** Tables whose leading components are hard to tell apart, dense and sparse. */
import { column, type Matrix, matrix } from "../../src/linalg/matrix.ts";
import { multiply, Resident } from "../../src/linalg/products.ts";
import { Random } from "../../src/linalg/random.ts";
import { rescale } from "../../src/linalg/vector.ts";
import type { Column, Table } from "../../src/table/table.ts";

/** Unit noise, plus 100 factors whose variances fall slowly into it. */
export function slowSpectrum(n: number, p: number): Matrix {
  const random = new Random(1), rank = 100;
  const normal = (rows: number, cols: number): Matrix =>
    matrix(rows, cols, new Float64Array(rows * cols).map(() => random.normal()));
  const scores = normal(n, rank), cells = matrix(n, p, Resident.cells(n, p));
  for (let c = 0; c < rank; c++) rescale(column(scores, c), 4 / Math.sqrt(p * Math.sqrt(c + 1)));
  for (let j = 0; j < p; j++) {
    const signal = multiply(scores, normal(rank, 1)).data;
    column(cells, j).set(signal.map((value) => value + random.normal()));
  }
  return cells;
}

/** Small counts in about `density` of the cells. Each of 20 kinds of row favours its own columns. */
export function sparseCounts(n: number, p: number, density: number): Table {
  const random = new Random(1), room = Math.ceil(1.02 * density * n * p) + 1000, kinds = 20;
  const at = new Int32Array(room), values = new Float64Array(room), columns: Column[] = [];
  const gap = (): number => Math.ceil(Math.log(random.uniform()) / Math.log(1 - density));
  for (let j = 0, end = 0; j < p; j++) {
    const from = end, kind = j % (5 * kinds);
    for (let i = gap() - 1; i < n; i += gap()) {
      const favoured = i % kinds === kind ? 12 / Math.sqrt(Math.sqrt(1 + kind)) : 0;
      at[end] = i;
      values[end++] = Math.ceil(random.uniform() * (3 + favoured));
    }
    const cells = { length: n, at: at.subarray(from, end), values: values.subarray(from, end) };
    columns.push({ name: `x${j}`, kind: "sparse", cells });
  }
  return { rows: n, columns };
}
