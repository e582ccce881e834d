/**
 * Blocks of XᵀX, made on demand from the cells. An entry has the same bits whichever other entries
 * are made with it, so keeping entries for later cannot change a result.
 */
import { type Cells, isSparse, storedValues, writeStandardised } from "../linalg/cells.ts";
import { wasm } from "../linalg/kernels/gram.generated.ts";
import { type Matrix, matrix } from "../linalg/matrix.ts";
import { scratchOf } from "../linalg/scratch.ts";
import { rescale, sum } from "../linalg/vector.ts";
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

/** The rows and columns that are standardised at once, which stay in the cache. */
const PANEL = { rows: 512, cols: 64 };

/** The listed columns' products with the last `count` of them, right on and above the diagonal. */
function* denseColumns(x: Standardised, list: List, count: number): Work<Matrix> {
  const { columns, means, units, roots } = x, n = columns[0].length, m = list.length;
  const out = matrix(m, count), size = m * count, first = m - count;
  const height = 2 * Math.ceil(n / Math.ceil(n / PANEL.rows) / 2), ld = 8 * height;
  // After the sums come the rows' offsets and roots, the last columns, and a panel of the others.
  const own = size + 2 * height, others = own + count * height, end = others + PANEL.cols * height;
  yield* forEach(Math.ceil(n / height), height * (m + size / 8), (band) => {
    const from = band * height, rows = Math.min(height, n - from);
    const { standardise } = scratchOf(end, wasm).kernels, { kernels, f64 } = scratchOf(end);
    const offsets = new Uint32Array(f64.buffer, 8 * size, height).fill(0);
    let kept = 0;
    // Rows of weight 0, such as those that a fold holds out, are left out.
    for (let i = 0; i < rows; i++) {
      offsets[kept] = 8 * i;
      f64[size + height + kept] = roots ? roots[from + i] : 1;
      if (f64[size + height + kept] > 0) kept++;
    }
    function write(low: number, high: number, to: number): void {
      for (let l = low; l < high; l++, to += height) {
        const j = list[l], cells = columns[j];
        if (isSparse(cells)) writeStandardised(f64.subarray(to, to + rows), cells, from, 0, 1);
        else f64.set(rows === n ? cells : cells.subarray(from, from + rows), to);
        standardise(8 * to, 8 * kept, means[j], units[j], 8 * size, 8 * (size + height));
      }
    }
    f64.set(out.data);
    write(first, m, own);
    for (let l = 0; l < first; l += PANEL.cols) {
      const width = Math.min(PANEL.cols, first - l);
      write(l, l + width, others);
      kernels.cross(8 * others, ld, width, 8 * own, ld, count, 8 * kept, 8 * l, 8 * m, 0);
    }
    for (let c = 0; c < count; c += 8) {
      const width = Math.min(8, count - c), b = 8 * own + c * ld, to = 8 * (first + c * m);
      kernels.cross(8 * own, ld, c + width, b, ld, width, 8 * kept, to, 8 * m, 0);
    }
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

/** The columns that are added at once, which keeps a turn short. */
const AT_ONCE = 128;
/** A block is made apart, and not kept, where adding its columns would cost this many times as much. */
const APART = 3;

/** Writes the listed entries of column k of a symmetric matrix, and of row k, from their places in `own`. */
function spread(
  { rows: m, data }: Matrix,
  k: number,
  own: Float64Array,
  places: Int32Array,
  listed: Int32Array,
): void {
  for (let l = 0; l < listed.length; l++) {
    const i = listed[l];
    data[i + k * m] = data[k + i * m] = own[places[i]];
  }
}

/** The upper triangle of `factor` · XᵀX for the columns met so far, each at the place where it came. */
class Triangle {
  readonly places = new Map<number, number>();
  readonly #columns: Float64Array[] = [];

  *add(x: Standardised, factor: number, fresh: List): Work<void> {
    for (let from = 0; from < fresh.length; from += AT_ONCE) {
      const some = fresh.slice(from, from + AT_ONCE), list = [...this.places.keys(), ...some];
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
      const k = order[c];
      spread(out, k, this.#columns[places[k]], places, order.subarray(0, c + 1));
    }
    return out;
  }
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
    const fresh = used.filter((j) => !kept.places.has(j)), size = kept.places.size + fresh.length;
    const apart = fresh.length * size > APART * used.length * used.length / 2;
    if (!apart && size > most) kept = new Triangle();
    const held = apart ? new Triangle() : kept;
    yield* held.add(x, factor, held.places.size > 0 ? fresh : used);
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
