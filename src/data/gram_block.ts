/**
 * Blocks of XᵀX, made on demand from the cells. An entry has the same bits whichever other entries
 * are made with it, so keeping entries for later cannot change a result.
 */
import { type Cells, isSparse, storedValues, writeStandardised } from "../linalg/cells.ts";
import { wasm } from "../linalg/kernels/gram.generated.ts";
import { column, type Matrix, matrix } from "../linalg/matrix.ts";
import { COLUMNS, PANEL, panelHeight } from "../linalg/products.ts";
import { scratchOf } from "../linalg/scratch.ts";
import { rescale, sum } from "../linalg/vector.ts";
import { forEach, type Work } from "../work.ts";
import { dotCells } from "./storage.ts";
import type { View } from "./whole_gram.ts";

/** X, whose means are 0, or those under the weights roots². */
export interface Standardised extends View {
  /** Whether so few cells are stored that products should pass over those alone. */
  sparse: boolean;
}

type List = readonly number[];

/** The listed columns' products with the last `count` of them, right on and above the diagonal. */
function* denseColumns(x: Standardised, list: List, count: number): Work<Matrix> {
  const { columns, means, units, roots } = x, n = columns[0].length, m = list.length;
  const out = matrix(m, count), size = m * count;
  const height = panelHeight(n);
  // After the sums come the rows' offsets and roots, and then the panel.
  const panel = 8 * Math.ceil(size / 8) + 2 * PANEL, end = panel + m * PANEL;
  yield* forEach(Math.ceil(n / height), height * (m + size / 8), (band) => {
    const from = band * height, rows = Math.min(height, n - from);
    const { standardise } = scratchOf(end, wasm).kernels, { kernels, f64 } = scratchOf(end);
    const offsets = new Uint32Array(f64.fill(0, size, panel).buffer, 8 * size, PANEL);
    let kept = 0;
    // Rows of weight 0, such as those that a fold holds out, are left out.
    for (let i = 0; i < rows; i++) {
      const root = roots ? roots[from + i] : 1;
      if (root > 0) [offsets[kept], f64[size + PANEL + kept++]] = [8 * i, root];
    }
    for (let l = 0, to = panel; l < m; l++, to += PANEL) {
      const j = list[l], cells = columns[j];
      if (isSparse(cells)) writeStandardised(f64.subarray(to, to + rows), cells, from, 0, 1);
      else f64.set(rows === n ? cells : cells.subarray(from, from + rows), to);
      standardise(8 * to, 8 * kept, means[j], units[j], 8 * size, 8 * (size + PANEL));
      f64[to + kept] = 0;
    }
    f64.set(out.data);
    kernels.gram(8 * panel, m - count, m, 16 * Math.ceil(kept / 2), -8 * m * (m - count), 8 * m);
    out.data.set(f64.subarray(0, size));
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

/** The entries of XᵀX in the given rows and columns, from the stored cells alone. */
export function* sparseBlock(x: Standardised, rows: List, cols: List): Work<Matrix> {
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

/** The last `count` columns of XᵀX for the listed columns of X, right on and above the diagonal. */
function lastColumns(x: Standardised, list: List, count: number): Work<Matrix> {
  return x.sparse ? sparseBlock(x, list, list.slice(-count)) : denseColumns(x, list, count);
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

/** A block is made apart, and not kept, where adding its columns would cost this many times as much. */
const APART = 3;

/** Writes the first `count` of the listed entries of `to` from their places in `own`. */
function pick(
  to: Float64Array,
  own: Float64Array,
  places: Int32Array,
  listed: Int32Array,
  count: number,
): void {
  for (let l = 0; l < count; l++) to[listed[l]] = own[places[listed[l]]];
}

/** Adds to each entry off the diagonal its mirror image, for eight columns from `from` on. */
function addMirrored({ rows: m, data }: Matrix, from: number): void {
  for (let i = 0, to = Math.min(m, from + 8); i < to; i++) {
    for (let j = Math.max(i + 1, from); j < to; j++) {
      data[i + j * m] = data[j + i * m] += data[i + j * m];
    }
  }
}

/** The upper triangle of `factor` · XᵀX for the columns met so far, each at the place where it came. */
class Triangle {
  readonly places = new Map<number, number>();
  readonly #columns: Float64Array[] = [];

  *add(x: Standardised, factor: number, fresh: List): Work<void> {
    for (let from = 0; from < fresh.length; from += COLUMNS) {
      const some = fresh.slice(from, from + COLUMNS), list = [...this.places.keys(), ...some];
      const { rows, data } = yield* lastColumns(x, list, some.length);
      rescale(data, factor);
      some.forEach((j, c) => {
        this.places.set(j, this.places.size);
        this.#columns.push(data.subarray(c * rows, (c + 1) * rows));
      });
    }
  }

  block(used: List): Matrix {
    const m = used.length, out = matrix(m, m);
    const places = new Int32Array(used.map((j) => this.places.get(j)!));
    // In the order of their places, each column holds its entries for those before it.
    const order = places.map((place, k) => place * m + k).sort().map((key) => key % m);
    for (let c = 0; c < m; c++) {
      pick(column(out, order[c]), this.#columns[places[order[c]]], places, order, c + 1);
    }
    for (let from = 0; from < m; from += 8) addMirrored(out, from);
    return out;
  }
}

/** A block of this side is small beside any process. */
export const SMALL_BLOCK = 512;

/** The side of the largest block to hold for a table of this cost: a quarter of the table. */
export function mostOnDemand(cost: number): number {
  return Math.max(SMALL_BLOCK, Math.floor(Math.sqrt(cost) / 2));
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
  let kept = new Triangle();
  return function* (used): Work<Matrix> {
    const distinct = [...new Set(used)], m = distinct.length;
    const fresh = distinct.filter((j) => !kept.places.has(j)),
      size = kept.places.size + fresh.length;
    const apart = fresh.length * size > APART * m * m / 2;
    if (!apart && size > most) kept = new Triangle();
    const held = apart ? new Triangle() : kept;
    yield* held.add(x, factor, held.places.size > 0 ? fresh : distinct);
    return held.block(used);
  };
}

/** The entries of a matrix in the given rows and columns. */
export function submatrix({ rows: p, data }: Matrix, rows: List, cols: List = rows): Matrix {
  const m = rows.length, out = matrix(m, cols.length), to = out.data;
  for (let c = 0; c < cols.length; c++) {
    for (let i = 0, at = c * m, from = cols[c] * p; i < m; i++) to[at + i] = data[from + rows[i]];
  }
  return out;
}
