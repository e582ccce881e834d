/** Matrix products on the SIMD kernels. */
import type { Work } from "../work.ts";
import { type Arena, arenasOf } from "./arena.ts";
import { wasm } from "./kernels/dense.generated.ts";
import { type Matrix, matrix } from "./matrix.ts";
import { addScaled, copyOf } from "./vector.ts";

/** The exports of `kernels/dense.as.ts`, which documents their arguments. */
type DenseKernels = Record<"cross" | "combine" | "gram", (...args: number[]) => void>;
type DenseArena = Arena<DenseKernels>;

const denseArena = arenasOf<DenseKernels>(wasm);

/** Rows per pass: four columns of this length stay in the first-level cache. */
const ROWS = 512;
/** The stride of the panel that a Gram matrix is built from, as in the kernel. */
const PANEL = 520;
/** Columns per pass: this many columns of `ROWS` stay in the second-level cache. */
const COLUMNS = 96;
/** Columns of the other operand that a resident matrix has room for at once. */
const WIDTH = 16;

/** C = AᵀB for operands at the given offsets, in doubles. */
function crossAt(
  { kernels, f64 }: DenseArena,
  rows: number,
  a: number,
  na: number,
  b: number,
  nb: number,
  c: number,
): void {
  f64.fill(0, c, c + na * nb);
  const ld = 8 * rows, pass = nb > 2 ? 4 * ROWS : rows;
  for (let i = 0; i < rows; i += pass) {
    const size = 8 * Math.min(pass, rows - i);
    kernels.cross(8 * (a + i), ld, na, 8 * (b + i), ld, nb, size, 8 * c, 8 * na);
  }
}

/** Y = XW for operands at the given offsets. The `cols` doubles after Y are overwritten. */
function combineAt(
  { kernels, f64 }: DenseArena,
  rows: number,
  x: number,
  cols: number,
  w: number,
  k: number,
  y: number,
): void {
  const list = y + rows * k, ld = 8 * rows;
  f64.fill(0, y, list);
  for (let i = 0; i < rows; i += 4 * ROWS) {
    const size = 8 * Math.min(4 * ROWS, rows - i);
    kernels.combine(8 * (x + i), ld, cols, 8 * w, 8 * cols, k, size, 8 * (y + i), ld, 8 * list);
  }
}

let shared: DenseArena | undefined;

/** Room for products of plain matrices. Nothing lives there between calls. */
function scratch(doubles: number): DenseArena {
  if (shared && shared.f64.length >= doubles) return shared;
  return shared = denseArena(Math.max(1 << 17, Math.ceil(1.5 * doubles)));
}

/** AB, as a view that the next product overwrites. */
function product(a: Matrix, b: Matrix): Float64Array {
  const w = a.data.length, y = w + b.data.length, end = y + a.rows * b.cols;
  const arena = scratch(end + a.cols);
  arena.f64.set(a.data);
  arena.f64.set(b.data, w);
  combineAt(arena, a.rows, 0, a.cols, w, b.cols, y);
  return arena.f64.subarray(y, end);
}

/** AB. Both are copied to the kernels, so a large A that is used often should be `Resident`. */
export function multiply(a: Matrix, b: Matrix): Matrix {
  return matrix(a.rows, b.cols, copyOf(product(a, b)));
}

/** Y += AB, in place. */
export function addProduct(y: Matrix, a: Matrix, b: Matrix): void {
  addScaled(y.data, 1, product(a, b));
}

/** AᵀB, or AᵀA. */
export function cross(a: Matrix, b: Matrix = a): Matrix {
  const at = b === a ? 0 : a.data.length, c = at + b.data.length, end = c + a.cols * b.cols;
  const arena = scratch(end);
  arena.f64.set(a.data);
  if (b !== a) arena.f64.set(b.data, at);
  crossAt(arena, a.rows, 0, a.cols, at, b.cols, c);
  return matrix(a.cols, b.cols, copyOf(arena.f64.subarray(c, end)));
}

/** Writes the entries of column j from row `from` on, as many as `block` holds. */
type Filler = (block: Float64Array, j: number, from: number) => void;

/**
 * A large matrix X that lives in kernel memory, so that products copy only their thin operand.
 * It starts as zeros: write to `data` to fill it. It cannot be part of a state.
 */
export class Resident implements Matrix {
  readonly rows: number;
  readonly cols: number;
  readonly data: Float64Array;
  readonly #arena: DenseArena;

  constructor(rows: number, cols: number, spare: number = 0) {
    this.rows = rows;
    this.cols = cols;
    this.#arena = denseArena(rows * cols + Math.max(spare, WIDTH * (rows + cols) + cols));
    this.data = this.#arena.f64.subarray(0, rows * cols);
  }

  /** A resident copy of a plain matrix. */
  static of(a: Matrix): Resident {
    const out = new Resident(a.rows, a.cols);
    out.data.set(a.data);
    return out;
  }

  /** XW. Only the columns of X that W uses are read. */
  times(w: Matrix): Matrix {
    return this.#product(w, this.rows, combineAt);
  }

  /** XᵀY. */
  transposeTimes(y: Matrix): Matrix {
    return this.#product(y, this.cols, crossAt);
  }

  #product(operand: Matrix, outRows: number, kernel: typeof crossAt): Matrix {
    const { f64 } = this.#arena, from = this.data.length, { rows, cols, data } = operand;
    const out = matrix(outRows, cols);
    for (let j = 0; j < cols; j += WIDTH) {
      const k = Math.min(WIDTH, cols - j), to = from + rows * k;
      f64.set(k === cols ? data : data.subarray(j * rows, (j + k) * rows), from);
      kernel(this.#arena, this.rows, 0, this.cols, from, k, to);
      out.data.set(f64.subarray(to, to + outRows * k), j * outRows);
    }
    return out;
  }

  /** `factor` · MᵀM for a `length` × `cols` matrix M that need never exist whole. */
  static *gram(length: number, cols: number, factor: number, fill: Filler): Work<Resident> {
    const out = new Resident(cols, cols, PANEL * cols + 8);
    yield* out.addGram(length, factor, fill);
    return out;
  }

  /** Does the work of `gram` in a matrix that it made, which must be all zero. */
  *addGram(length: number, factor: number, fill: Filler): Work<void> {
    const { cols } = this, { kernels, f64 } = this.#arena, base = Math.ceil(cols * cols / 8) * 8;
    const height = Math.ceil(length / Math.ceil(length / ROWS) / 2) * 2;
    for (let from = 0; from < length; from += height) {
      const count = Math.min(height, length - from);
      for (let j = 0; j < cols; j += COLUMNS) {
        const to = Math.min(cols, j + COLUMNS);
        for (let l = j, at = base + j * PANEL; l < to; l++, at += PANEL) {
          fill(f64.subarray(at, at + count), l, from);
          f64[at + count] = 0;
        }
        kernels.gram(8 * base, j, to, 16 * Math.ceil(count / 2), 0, 8 * cols);
        yield;
      }
    }
    for (let j = 0; j < cols; j += 8) {
      mirror(this, j, Math.min(cols, j + 8), factor);
      if (j % 256 === 248) yield;
    }
  }
}

/** Scales some columns of the upper triangle and copies them to the lower. */
function mirror({ rows, data }: Matrix, from: number, to: number, factor: number): void {
  for (let i = 0; i < to; i++) {
    for (let j = Math.max(i, from); j < to; j++) data[j + i * rows] = data[i + j * rows] *= factor;
  }
}
