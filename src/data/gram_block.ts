/**
 * Blocks of XᵀX, made on demand from the cells. An entry has the same bits whichever other entries
 * are made with it, so keeping entries for later cannot change a result.
 */
import { type Cells, isSparse, storedValues, writeStandardised } from "../linalg/cells.ts";
import { column, type Matrix, matrix } from "../linalg/matrix.ts";
import { cross } from "../linalg/products.ts";
import { addScaled, sum } from "../linalg/vector.ts";
import { forEach, type Work } from "../work.ts";
import { dotCells } from "./storage.ts";

/** X is roots · (columns − means) · units. The means are 0, or those under the weights roots². */
export interface Standardised {
  columns: readonly Cells[];
  means: Float64Array;
  units: Float64Array;
  roots?: Float64Array;
  /** Whether so few cells are stored that products should pass over those alone. */
  sparse: boolean;
}

type List = readonly number[];

/** The rows that are standardised at once, and the columns that one product adds. */
const PANEL = { rows: 256, cols: 128 };

let room = new Float64Array(0);

/** Rows of the listed columns of X, from `from` on, written to `room` at `at`. */
function panelOf(x: Standardised, list: List, from: number, height: number, at: number): Matrix {
  const out = matrix(height, list.length, room.subarray(at, at + height * list.length));
  const { columns, means, units, roots } = x, { data } = out;
  for (let l = 0; l < list.length; l++) {
    const j = list[l], cells = columns[j], mean = means[j], unit = units[j], to = l * height;
    if (isSparse(cells) || !roots) {
      writeStandardised(column(out, l), cells, from, mean, unit);
      if (roots) { for (let i = 0; i < height; i++) data[to + i] *= roots[from + i]; }
    } else {
      for (let i = 0; i < height; i++) {
        data[to + i] = (cells[from + i] - mean) * unit * roots[from + i];
      }
    }
  }
  return out;
}

function* denseBlock(x: Standardised, rows: List, cols: List): Work<Matrix> {
  const n = x.columns[0].length, out = matrix(rows.length, cols.length);
  const size = PANEL.rows * (rows.length + cols.length);
  if (room.length < size) room = new Float64Array(2 * size);
  yield* forEach(Math.ceil(n / PANEL.rows), size + PANEL.rows * out.data.length / 8, (i) => {
    const from = i * PANEL.rows, height = Math.min(PANEL.rows, n - from);
    const left = panelOf(x, rows, from, height, 0);
    const right = rows === cols ? left : panelOf(x, cols, from, height, left.data.length);
    addScaled(out.data, 1, cross(left, right).data);
  });
  return out;
}

/** A column that is mostly stored is centred before its products, which would else lose digits. */
function isMostlyStored(cells: Cells): boolean {
  return 2 * storedValues(cells).length > cells.length;
}

/** Σ weight · a · b over the stored cells of b, in the order of the rows. */
function storedProduct(a: Float64Array, b: Cells, weights: Float64Array): number {
  let total = 0;
  if (isSparse(b)) {
    const { at, values } = b;
    for (let l = 0; l < at.length; l++) total += weights[at[l]] * (a[at[l]] * values[l]);
  } else for (let i = 0; i < b.length; i++) total += weights[i] * (a[i] * b[i]);
  return total;
}

function* sparseBlock(x: Standardised, rows: List, cols: List): Work<Matrix> {
  const { columns, means, units, roots } = x, n = columns[0].length;
  const weights = roots?.map((root) => root * root) ?? new Float64Array(n).fill(1);
  const total = sum(weights), whole = new Float64Array(n), out = matrix(rows.length, cols.length);
  const shift = (j: number): number => isMostlyStored(columns[j]) ? means[j] : 0;
  const written = (to: Float64Array, j: number): Float64Array => (
    writeStandardised(to, columns[j], 0, shift(j), 1), to
  );
  const others = rows.map((j) => shift(j) === 0 ? columns[j] : written(new Float64Array(n), j));
  const cost = others.reduce((cells, other) => cells + storedValues(other).length, n);
  yield* forEach(cols.length, cost, (c) => {
    const j = cols[c], rest = means[j] - shift(j);
    written(whole, j);
    rows.forEach((l, r) => {
      const level = total * (rest * (means[l] - shift(l)));
      const product = storedProduct(whole, others[r], weights) - level;
      out.data[r + c * rows.length] = product * (units[j] * units[l]);
    });
  });
  return out;
}

/** The entries of XᵀX in the given rows and columns. */
export function gramBlock(x: Standardised, rows: List, cols: List): Work<Matrix> {
  return (x.sparse ? sparseBlock : denseBlock)(x, rows, cols);
}

/** The same columns under other row weights, centred afresh if `center`. Only `used` are valid. */
export function underWeights(
  x: Standardised,
  weights: Float64Array,
  used: List,
  center: boolean,
): Standardised {
  const means = x.means.slice(), total = sum(weights);
  for (const j of center && total > 0 ? used : []) {
    const cells = x.columns[j], shift = isSparse(cells) ? 0 : means[j];
    means[j] = shift + dotCells(weights, cells, shift) / total;
  }
  return { ...x, means, roots: weights.map(Math.sqrt) };
}

/**
 * A source of `factor` · XᵀX for a list of columns, which makes only the entries that it has not
 * made before. It starts afresh where it would otherwise hold more than `most` columns.
 */
export function gramOnDemand(
  x: Standardised,
  factor: number,
  most: number,
): (used: List) => Work<Matrix> {
  // Each held column has its products with itself and with those that came before it.
  const places = new Map<number, number>(), products: Float64Array[] = [];
  return function* (used): Work<Matrix> {
    let fresh = used.filter((j) => !places.has(j));
    if (places.size + fresh.length > most) {
      places.clear();
      products.length = 0;
      fresh = [...used];
    }
    for (let from = 0; from < fresh.length; from += PANEL.cols) {
      const some = fresh.slice(from, from + PANEL.cols);
      const block = yield* gramBlock(x, places.size > 0 ? [...places.keys(), ...some] : some, some);
      some.forEach((j, c) => (places.set(j, products.length), products.push(column(block, c))));
    }
    return gathered(products, Int32Array.from(used, (j) => places.get(j)!), factor);
  };
}

function gathered(products: Float64Array[], places: Int32Array, factor: number): Matrix {
  const m = places.length, out = matrix(m, m), { data } = out;
  for (let c = 0; c < m; c++) {
    const own = products[places[c]];
    for (let r = 0; r < m; r++) {
      if (places[r] <= places[c]) data[r + c * m] = data[c + r * m] = factor * own[places[r]];
    }
  }
  return out;
}
