/** Matrix products on the SIMD kernels. */
import type { Work } from "../work.ts";
import { type Arena, arenasOf } from "./arena.ts";
import { type Cells, isSparse, storedValues } from "./cells.ts";
import { wasm } from "./kernels/dense.generated.ts";
import { type Matrix, matrix, pickRows } from "./matrix.ts";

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
/** Rows of a plain matrix that go to the kernels at once, so that their room stays small. */
const BAND = 4 * ROWS;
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
  const ld = 8 * rows, pass = nb > 2 ? BAND : rows;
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
  for (let i = 0; i < rows; i += BAND) {
    const size = 8 * Math.min(BAND, rows - i);
    kernels.combine(8 * (x + i), ld, cols, 8 * w, 8 * cols, k, size, 8 * (y + i), ld, 8 * list);
  }
}

let shared: DenseArena | undefined;

/** Room for products of plain matrices. Nothing lives there between calls. */
function scratch(doubles: number): DenseArena {
  if (shared && shared.f64.length >= doubles) return shared;
  return shared = denseArena(Math.max(1 << 17, Math.ceil(1.5 * doubles)));
}

/** Copies `count` rows of A, from row `from` on, to the kernels' memory at `to`. */
function load({ f64 }: DenseArena, to: number, a: Matrix, from: number, count: number): void {
  if (count === a.rows) return f64.set(a.data, to);
  for (let j = 0, at = from; j < a.cols; j++, at += a.rows) {
    f64.set(a.data.subarray(at, at + count), to + j * count);
  }
}

/** Y += AB, in place. */
export function addProduct({ rows, data }: Matrix, a: Matrix, b: Matrix): void {
  const height = Math.min(rows, BAND), x = b.data.length, y = x + height * a.cols;
  const arena = scratch(y + height * b.cols + a.cols), { f64 } = arena;
  f64.set(b.data);
  for (let from = 0; from < rows; from += height) {
    const count = Math.min(height, rows - from);
    load(arena, x, a, from, count);
    combineAt(arena, count, x, a.cols, 0, b.cols, y);
    for (let c = 0, at = y; c < b.cols; c++) {
      for (let i = from + c * rows, end = i + count; i < end; i++) data[i] += f64[at++];
    }
  }
}

/** AB. Both are copied to the kernels, so a large A that is used often should be `Resident`. */
export function multiply(a: Matrix, b: Matrix): Matrix {
  const out = matrix(a.rows, b.cols);
  addProduct(out, a, b);
  return out;
}

/** AᵀB, or AᵀA. */
export function cross(a: Matrix, b: Matrix = a): Matrix {
  const height = Math.min(a.rows, BAND), out = matrix(a.cols, b.cols), size = out.data.length;
  const other = b === a ? size : size + height * a.cols, arena = scratch(other + height * b.cols);
  arena.f64.fill(0, 0, size);
  for (let from = 0; from < a.rows; from += height) {
    const count = Math.min(height, a.rows - from), ld = 8 * count;
    load(arena, size, a, from, count);
    if (b !== a) load(arena, other, b, from, count);
    arena.kernels.cross(8 * size, ld, a.cols, 8 * other, ld, b.cols, ld, 0, 8 * a.cols);
  }
  out.data.set(arena.f64.subarray(0, size));
  return out;
}

/** Writes the entries of column j from row `from` on, as many as `block` holds. */
type Filler = (block: Float64Array, j: number, from: number) => void;

/** A smaller table is quicker to copy than to give a memory of its own; a larger one outgrows that. */
const LEAST_RESIDENT = 1 << 17;
const MOST_RESIDENT = 5e8;
const tables = new WeakMap<ArrayBufferLike, Resident>();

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

  /** Room for a table's cells, column after column. A large table gets it in kernel memory. */
  static cells(rows: number, cols: number): Float64Array {
    const size = rows * cols;
    if (size < LEAST_RESIDENT || size + WIDTH * (rows + cols) > MOST_RESIDENT) {
      return new Float64Array(size);
    }
    const table = new Resident(rows, cols);
    tables.set(table.data.buffer, table);
    return table.data;
  }

  /** Products with these columns where they lie, if they are most of one table's, in its order. */
  static over(columns: readonly Cells[]): Pick<Resident, "times" | "transposeTimes"> | undefined {
    const table = tables.get(storedValues(columns[0]).buffer), places: number[] = [];
    if (!table || 2 * columns.length < table.cols) return undefined;
    for (const x of columns) {
      if (isSparse(x) || x.buffer !== table.data.buffer || x.length !== table.rows) {
        return undefined;
      }
      const place = x.byteOffset / (8 * table.rows);
      if (!Number.isInteger(place) || place <= places.at(-1)!) return undefined;
      places.push(place);
    }
    const p = places.length, whole = p === table.cols;
    function spread(w: Matrix): Matrix {
      const out = matrix(table!.cols, w.cols);
      for (let c = 0; c < w.cols; c++) {
        for (let j = 0; j < p; j++) out.data[places[j] + c * out.rows] = w.data[j + c * p];
      }
      return out;
    }
    return {
      times: (w) => table.times(whole ? w : spread(w)),
      transposeTimes: (y) =>
        whole ? table.transposeTimes(y) : pickRows(table.transposeTimes(y), places),
    };
  }

  /** A resident copy of a plain matrix. */
  static of(a: Matrix): Resident {
    const out = new Resident(a.rows, a.cols);
    out.data.set(a.data);
    return out;
  }

  /** XW, for as many of X's first columns as W has rows. Only those that W uses are read. */
  times(w: Matrix): Matrix {
    return this.#product(w, w.rows, this.rows, combineAt);
  }

  /** XᵀY, for the first `cols` columns of X. */
  transposeTimes(y: Matrix, cols: number = this.cols): Matrix {
    return this.#product(y, cols, cols, crossAt);
  }

  #product(operand: Matrix, used: number, outRows: number, kernel: typeof crossAt): Matrix {
    const { f64 } = this.#arena, from = this.data.length, { rows, cols, data } = operand;
    const out = matrix(outRows, cols);
    for (let j = 0; j < cols; j += WIDTH) {
      const k = Math.min(WIDTH, cols - j), to = from + rows * k;
      f64.set(k === cols ? data : data.subarray(j * rows, (j + k) * rows), from);
      kernel(this.#arena, this.rows, 0, used, from, k, to);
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
