/** The table in kernel memory, and the likelihood's derivatives for a few of its rows or columns. */
import { type Arena, arenasOf } from "../../linalg/arena.ts";
import { wasm } from "../../linalg/kernels/likelihood.generated.ts";
import type { Matrix } from "../../linalg/matrix.ts";
import { isPositive, type Law } from "./families.ts";

/** The exports of `kernels/likelihood.as.ts`, which documents their arguments. */
type Kernels = Record<
  | "working"
  | "gaussian"
  | "binomial"
  | "poisson"
  | "gamma"
  | "softmax"
  | "pairs"
  | "multiply"
  | "fillTables",
  (...args: number[]) => number
>;

const likelihoodArena = arenasOf<Kernels>(wasm);

/** The doubles at the start of the memory, which hold the kernels' constants and tables. */
const RESERVED = 1024;

/** A narrow column's missing cell. All its other cells are whole numbers below this. */
export const MISSING_BYTE = 255;

/** The most rows and columns in a tile. Θ exists only one tile at a time. */
export const TILE_ROWS = 128;
export const TILE_COLUMNS = 64;

/** How many derivatives are wanted. */
export type Order = 0 | 1 | 2;

/**
 * For each row or column in turn: its loss, its gradient, and its Hessian as a packed lower
 * triangle. The loss of a categorical variable stands at its first column.
 */
export interface Terms {
  loss: Float64Array;
  gradient: Float64Array;
  hessian: Float64Array;
}

/** Some columns of the working table, each with a centre and a weight. */
export interface WorkingColumns {
  columns: Int32Array;
  centres: Float64Array;
  weights: Float64Array;
}

const NOTHING = new Float64Array(0);
const padded = (count: number): number => (count + 3) & ~3;
export const triangle = (size: number): number => size * (size + 1) / 2;

type Region =
  | "index"
  | "rowLoss"
  | "theta"
  | "weight"
  | "left"
  | "right"
  | "basis"
  | "pairs"
  | "g"
  | "h";

/**
 * For the likelihood, columns are given as a list that holds whole variables, with k + 1
 * coefficients for each: its row of S, then its intercept.
 *
 * The working table, from which fits start, has log(1 + x) for counts, log x for positive numbers
 * and x itself otherwise, less a centre for each column. Its missing cells are 0.
 */
export class Cells {
  readonly rows: number;
  readonly laws: readonly Law[];
  readonly #arena: Arena<Kernels>;
  readonly #narrow: Uint8Array;
  /** Where each column starts, in doubles, and where the last one ends. */
  readonly #starts: Float64Array;
  /** The rows of the tile. */
  readonly #index: Uint32Array;
  /** Where each buffer starts, in doubles. */
  readonly #at = {} as Record<Region, number>;

  /**
   * Room for factors of up to `rank` components. Columns flagged in `narrow` take one byte to a
   * cell; a variable's levels must be flagged alike.
   */
  constructor(
    rows: number,
    laws: readonly Law[],
    rank: number,
    narrow: Uint8Array = new Uint8Array(laws.length),
  ) {
    this.rows = rows;
    this.laws = laws;
    this.#narrow = narrow;
    this.#starts = new Float64Array(laws.length + 1);
    let end = this.#starts[0] = RESERVED;
    narrow.forEach((flag, j) => this.#starts[j + 1] = end += flag ? (rows >> 3) + 1 : rows + 1);
    const width = TILE_COLUMNS + laws.reduce((most, law) => Math.max(most, law.levels), 0);
    const side = Math.max(width, TILE_ROWS), d = padded(rank + 1), m = padded(triangle(rank + 1));
    const sizes: Record<Region, number> = {
      index: TILE_ROWS,
      rowLoss: TILE_ROWS,
      theta: TILE_ROWS * width,
      weight: TILE_ROWS * width,
      left: TILE_ROWS * d,
      right: width * d,
      basis: TILE_ROWS * d,
      pairs: side * m,
      g: side * d,
      h: side * m,
    };
    for (const [name, size] of Object.entries(sizes)) {
      end = (this.#at[name as Region] = Math.ceil(end / 8) * 8 + 8) + size;
    }
    const { kernels, f64 } = this.#arena = likelihoodArena(end + 8);
    kernels.fillTables();
    this.#index = new Uint32Array(f64.buffer, 8 * this.#at.index, TILE_ROWS);
  }

  /** Writes column j. A missing cell follows it, with which tiles are padded. */
  setColumn(j: number, values: Float64Array): void {
    const { f64 } = this.#arena, from = this.#starts[j], n = this.rows;
    if (this.#narrow[j]) {
      const bytes = new Uint8Array(f64.buffer, 8 * from, n + 1);
      for (let i = 0; i < n; i++) bytes[i] = values[i] === values[i] ? values[i] : MISSING_BYTE;
      bytes[n] = MISSING_BYTE;
    } else {
      f64.set(values, from);
      f64[from + n] = NaN;
    }
  }

  /** The terms of one tile's width of columns in their k + 1 coefficients, over all rows. */
  byColumns(columns: Int32Array, coefficients: Float64Array, v: Matrix, order: Order): Terms {
    const { kernels, f64 } = this.#arena, { theta, weight, right, basis, pairs, g, h } = this.#at;
    const n = this.rows, d = v.cols + 1, m = triangle(d), count = columns.length;
    const ldg = padded(d), ldh = padded(m), loss = new Float64Array(count);
    f64.set(coefficients, right);
    if (order > 0) f64.fill(0, g, g + ldg * count).fill(0, basis, basis + ldg * TILE_ROWS);
    if (order > 1) f64.fill(0, h, h + ldh * count).fill(0, pairs, pairs + ldh * TILE_ROWS);
    for (let from = 0; from < n; from += TILE_ROWS) {
      const height = Math.min(TILE_ROWS, n - from), ld = padded(height);
      this.#loadRange(v, from, height, order > 0);
      this.#tile(columns, 0, count, ld, d, loss);
      if (order === 0) continue;
      kernels.multiply(8 * g, 8 * basis, 8 * ldg, 8 * theta, 8, 8 * ld, height, count);
      if (order === 1) continue;
      kernels.pairs(8 * basis, 8 * ldg, 8 * d, height, 8 * pairs, 8 * ldh);
      kernels.multiply(8 * h, 8 * pairs, 8 * ldh, 8 * weight, 8, 8 * ld, height, count);
    }
    const gradient = this.#unpack(g, order > 0 ? count : 0, ldg, d, 1);
    return { loss, gradient, hessian: this.#unpack(h, order > 1 ? count : 0, ldh, m, 1) };
  }

  /** The terms of one tile's height of rows in their k scores, over the columns given. */
  byRows(
    rows: Int32Array,
    scores: Float64Array,
    columns: Int32Array,
    coefficients: Float64Array,
    order: Order,
  ): Terms {
    const { kernels, f64 } = this.#arena, { theta, weight, right, rowLoss, pairs, g, h } = this.#at;
    const count = rows.length, k = scores.length / count, d = k + 1, m = triangle(k);
    const ld = padded(count);
    this.#loadList(rows, scores, k);
    f64.fill(0, rowLoss, rowLoss + ld);
    if (order > 0) f64.fill(0, g, g + ld * k).fill(0, h, h + ld * m);
    for (let from = 0, to = 0; from < columns.length; from = to) {
      while (to < columns.length && to - from < TILE_COLUMNS) to += this.laws[columns[to]].levels;
      f64.set(coefficients.subarray(from * d, to * d), right);
      this.#tile(columns, from, to, ld, d);
      if (order === 0) continue;
      kernels.multiply(8 * g, 8 * theta, 8 * ld, 8 * right, 8 * d, 8, to - from, k);
      if (order === 1) continue;
      kernels.pairs(8 * right, 8 * d, 8 * k, to - from, 8 * pairs, 8 * m);
      kernels.multiply(8 * h, 8 * weight, 8 * ld, 8 * pairs, 8 * m, 8, to - from, m);
    }
    return {
      loss: f64.slice(rowLoss, rowLoss + count),
      gradient: this.#unpack(g, order > 0 ? count : 0, 1, k, ld),
      hessian: this.#unpack(h, order > 1 ? count : 0, 1, m, ld),
    };
  }

  /** For one tile's width of working columns: each one's sum of squares, and k products with V. */
  workingColumns(
    columns: Int32Array,
    centres: Float64Array,
    v: Matrix,
  ): Record<"squares" | "products", Float64Array> {
    const { kernels, f64 } = this.#arena, { theta, basis, g } = this.#at;
    const count = columns.length, ldg = padded(v.cols + 1), squares = new Float64Array(count);
    f64.fill(0, g, g + ldg * count).fill(0, basis, basis + ldg * TILE_ROWS);
    for (let from = 0; from < this.rows; from += TILE_ROWS) {
      const height = Math.min(TILE_ROWS, this.rows - from), ld = padded(height);
      this.#loadRange(v, from, height, true);
      for (let l = 0; l < count; l++) squares[l] += this.#working(columns[l], centres[l], l, ld);
      kernels.multiply(8 * g, 8 * basis, 8 * ldg, 8 * theta, 8, 8 * ld, height, count);
    }
    return { squares, products: this.#unpack(g, count, ldg, v.cols, 1) };
  }

  /** For one tile's height of working rows: each one's k products with B, whose rows have weights. */
  workingRows(
    first: number,
    count: number,
    { columns, centres, weights }: WorkingColumns,
    b: Matrix,
  ): Float64Array {
    const { kernels, f64 } = this.#arena, { theta, right, g } = this.#at;
    const ld = padded(count), k = b.cols;
    this.#selectRange(first, count);
    f64.fill(0, g, g + ld * k);
    for (let from = 0; from < columns.length; from += TILE_COLUMNS) {
      const to = Math.min(columns.length, from + TILE_COLUMNS);
      for (let l = from, at = right; l < to; l++) {
        this.#working(columns[l], centres[l], l - from, ld);
        for (let c = 0; c < k; c++) f64[at++] = weights[l] * b.data[l + c * b.rows];
      }
      kernels.multiply(8 * g, 8 * theta, 8 * ld, 8 * right, 8 * k, 8, to - from, k);
    }
    return this.#unpack(g, count, 1, k, ld);
  }

  /** Writes working column j to a place in the tile, and returns its sum of squares. */
  #working(j: number, centre: number, place: number, ld: number): number {
    const { family } = this.laws[j], shift = family === "poisson" ? 1 : isPositive(family) ? 0 : -1;
    const x = 8 * this.#starts[j], index = 8 * this.#at.index;
    const out = 8 * (this.#at.theta + place * ld);
    return this.#arena.kernels.working(x, this.#narrow[j], index, 8 * ld, out, shift, centre);
  }

  #selectRange(from: number, count: number): void {
    for (let i = 0; i < padded(count); i++) this.#index[i] = i < count ? from + i : this.rows;
  }

  /** Makes consecutive rows of [V 1] the tile's left factor and, transposed, its basis. */
  #loadRange({ rows: n, cols: k, data }: Matrix, from: number, count: number, both: boolean): void {
    const { f64 } = this.#arena, { left, basis } = this.#at;
    const ld = padded(count), ldb = padded(k + 1);
    this.#selectRange(from, count);
    for (let c = 0; c < k; c++) {
      f64.set(data.subarray(from + c * n, from + c * n + count), left + c * ld);
    }
    f64.fill(1, left + k * ld, left + (k + 1) * ld);
    for (let c = 0; both && c <= k; c++) {
      for (let i = 0; i < count; i++) f64[basis + c + i * ldb] = f64[left + i + c * ld];
    }
  }

  #loadList(rows: Int32Array, scores: Float64Array, k: number): void {
    const { f64 } = this.#arena, { left } = this.#at, count = rows.length, ld = padded(count);
    for (let i = 0; i < ld; i++) this.#index[i] = i < count ? rows[i] : this.rows;
    for (let i = 0; i < count; i++) {
      for (let c = 0; c < k; c++) f64[left + i + c * ld] = scores[c + i * k];
    }
    f64.fill(1, left + k * ld, left + (k + 1) * ld);
  }

  /** Forms a tile of Θ from the loaded factors, and turns it into residuals and weights. */
  #tile(
    columns: Int32Array,
    from: number,
    to: number,
    ld: number,
    d: number,
    losses?: Float64Array,
  ): void {
    const { kernels, f64 } = this.#arena, { theta, weight, left, right } = this.#at;
    const size = 8 * ld, index = 8 * this.#at.index, sums = 8 * this.#at.rowLoss;
    f64.fill(0, theta, theta + ld * (to - from));
    kernels.multiply(8 * theta, 8 * left, size, 8 * right, 8, 8 * d, d, to - from);
    for (let l = from; l < to;) {
      const j = columns[l], { family, trials, levels } = this.laws[j];
      const x = 8 * this.#starts[j], narrow = this.#narrow[j];
      const t = 8 * theta + (l - from) * size, w = 8 * weight + (l - from) * size;
      let loss: number;
      if (family === "poisson") loss = kernels.poisson(x, narrow, index, size, t, w, sums);
      else if (family === "gaussian") loss = kernels.gaussian(x, narrow, index, size, t, w, sums);
      else if (isPositive(family)) loss = kernels.gamma(x, narrow, index, size, t, w, sums);
      else if (family === "multinomial") {
        const apart = 8 * this.#starts[j + 1] - x;
        loss = kernels.softmax(x, narrow, index, size, t, w, sums, levels, apart);
      } else loss = kernels.binomial(x, narrow, index, size, t, w, sums, trials);
      if (losses) losses[l] += loss;
      l += levels;
    }
  }

  /** Copies out `count` vectors that are `apart` from each other, with entries `stride` apart. */
  #unpack(from: number, count: number, apart: number, size: number, stride: number): Float64Array {
    if (count === 0) return NOTHING;
    const { f64 } = this.#arena, out = new Float64Array(count * size);
    for (let u = 0; u < count; u++) {
      for (let c = 0; c < size; c++) out[c + u * size] = f64[from + u * apart + c * stride];
    }
    return out;
  }
}
