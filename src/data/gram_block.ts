/**
 * Blocks of XᵀX, made on demand from the cells. An entry has the same bits whichever other entries
 * are made with it, so keeping entries for later cannot change a result.
 */
import { type Cells, isSparse, storedValues, writeStandardised } from "../linalg/cells.ts";
import { column, type Matrix, matrix } from "../linalg/matrix.ts";
import { scratchOf } from "../linalg/scratch.ts";
import { sum } from "../linalg/vector.ts";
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

/** The rows that are standardised at once, and the columns that one call of the kernel takes. */
const PANEL = { rows: 256, cols: 8 };

/** Writes rows of the listed columns of X, from `from` on, one column after another. */
function writePanel(out: Float64Array, x: Standardised, list: List, from: number): void {
  const { columns, means, units, roots } = x, height = out.length / list.length;
  for (let l = 0; l < list.length; l++) {
    const j = list[l], cells = columns[j], mean = means[j], unit = units[j], to = l * height - from;
    if (isSparse(cells) || !roots) {
      writeStandardised(out.subarray(to + from, to + from + height), cells, from, mean, unit);
      if (roots) { for (let i = from; i < from + height; i++) out[to + i] *= roots[i]; }
    } else {
      for (let i = from; i < from + height; i++) out[to + i] = (cells[i] - mean) * unit * roots[i];
    }
  }
}

function* denseColumns(x: Standardised, list: List, count: number): Work<Matrix> {
  const n = x.columns[0].length, m = list.length, out = matrix(m, count), size = m * count;
  yield* forEach(Math.ceil(n / PANEL.rows), PANEL.rows * (m + size / 8), (i) => {
    const from = i * PANEL.rows, height = Math.min(PANEL.rows, n - from), ld = 8 * height;
    const { kernels, f64 } = scratchOf(size + height * m);
    f64.set(out.data);
    writePanel(f64.subarray(size, size + height * m), x, list, from);
    for (let c = 0; c < count; c += PANEL.cols) {
      const width = Math.min(PANEL.cols, count - c), first = m - count + c, a = 8 * size;
      kernels.cross(a, ld, first + width, a + first * ld, ld, width, ld, 8 * c * m, 8 * m);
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

/**
 * A source of `factor` · XᵀX for a list of columns, which makes only the entries that it has not
 * made before. It starts afresh where it would otherwise hold more than `most` columns.
 */
export function gramOnDemand(
  x: Standardised,
  factor: number,
  most: number,
): (used: List) => Work<Matrix> {
  const places = new Map<number, number>();
  let held = matrix(0, 0);
  return function* (used): Work<Matrix> {
    if (places.size + used.filter((j) => !places.has(j)).length > most) places.clear();
    const fresh = used.filter((j) => !places.has(j)), size = places.size + fresh.length;
    if (size > held.rows) {
      const room = Math.max(size, Math.min(most, 2 * held.rows)), old = held;
      held = matrix(room, room);
      for (let c = 0; c < places.size; c++) column(held, c).set(column(old, c));
    }
    for (let from = 0; from < fresh.length; from += AT_ONCE) {
      const some = fresh.slice(from, from + AT_ONCE);
      append(held, yield* lastColumns(x, [...places.keys(), ...some], some.length), factor);
      for (const j of some) places.set(j, places.size);
    }
    return submatrix(held, used.map((j) => places.get(j)!));
  };
}

/** The columns that are added at once, which keeps a turn short. */
const AT_ONCE = 128;

/** Writes the last columns of a symmetric matrix, and their mirror image, into a larger one. */
function append({ rows: room, data }: Matrix, last: Matrix, factor: number): void {
  for (let c = 0, j = last.rows - last.cols; c < last.cols; c++, j++) {
    for (let i = 0; i <= j; i++) {
      data[i + j * room] = data[j + i * room] = factor * last.data[i + c * last.rows];
    }
  }
}

/** The entries of a matrix in the given rows and columns. */
export function submatrix({ rows: p, data }: Matrix, rows: List, cols: List = rows): Matrix {
  const m = rows.length, out = matrix(m, cols.length), to = out.data;
  for (let c = 0; c < cols.length; c++) {
    for (let i = 0, at = c * m, from = cols[c] * p; i < m; i++) to[at + i] = data[from + rows[i]];
  }
  return out;
}
