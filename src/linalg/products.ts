/** Matrix products on the SIMD kernels. */
import { countWork, type Work } from "../work.ts";
import { type Arena, arenaOn, arenasOf, type Kernels } from "./arena.ts";
import { type Cells, isSparse, storedValues } from "./cells.ts";
import { wasm } from "./kernels/dense.generated.ts";
import { asColumn, columnRange, type Matrix, matrix, pickRows } from "./matrix.ts";
import { scratchOf } from "./scratch.ts";
import type { Filler } from "./streamed.ts";
import { mostCalls, runKernel } from "./threads.ts";

/** The sources in `kernels` document the kernels and their arguments. */
type DenseArena = Arena<Kernels>;

export const denseArena = arenasOf<Kernels>(wasm);

/** Rows per pass: four columns of this length stay in the first-level cache. */
const ROWS = 512;
/** The stride of the panel that a Gram matrix is built from, as in the kernel. */
export const PANEL = 520;
/** Columns per pass: this many columns of `ROWS` stay in the second-level cache. */
export const COLUMNS = 96;
/** Rows of a plain matrix that go to the kernels at once, so that their room stays small. */
const BAND = 4 * ROWS;
/** Columns of the other operand that a resident matrix has room for at once. */
const WIDTH = 16;
/** A kernel multiplies this many times in the time of one operation of a plain loop. */
const KERNEL_SPEED = 5;

/** The rows of each panel: an even number, which divides `length` about equally among the fewest. */
export function panelHeight(length: number): number {
  return 2 * Math.ceil(length / Math.ceil(length / ROWS) / 2);
}

/** Where the operands of a product with X lie, in doubles. X starts at 0, and its columns are `stride` apart. */
interface Operands {
  rows: number;
  stride: number;
  cols: number;
  /** The other operand, which has k columns, and the product. */
  operand: number;
  k: number;
  out: number;
  /** What is subtracted from each of X's columns, if anything. Each call's room for that follows it. */
  shifts?: number;
}

/** The rows of a column that a kernel takes at once. With two vectors or fewer, X is read only once. */
const bandFor = (rows: number, k: number): number => Math.min(rows, k > 2 ? BAND : 8 * BAND);

/** A kernel's last arguments, for a call whose columns begin at `first`. */
function bandAndShifts({ rows, cols, k, shifts }: Operands, first: number, call: number): number[] {
  const band = 8 * bandFor(rows, k);
  return shifts
    ? [band, 8 * (shifts + first), 8 * (shifts + cols) + 4 * band * call]
    : [band, 0, 0];
}

/** XᵀY. */
function crossAt(arena: DenseArena, at: Operands): void {
  const { rows, stride, cols, operand, k, out } = at, work = rows * cols * k, ld = 8 * rows;
  countWork(work / KERNEL_SPEED);
  arena.f64.fill(0, out, out + cols * k);
  runKernel(arena, "cross", { length: cols, grain: 4, work }, (from, to, call) => {
    const x = 8 * from * stride, c = 8 * (out + from), last = bandAndShifts(at, from, call);
    return [x, 8 * stride, to - from, 8 * operand, ld, k, ld, c, 8 * cols, ...last];
  });
}

/** XW, whose columns are `stride` apart as X's are. The `cols` doubles after it are overwritten. */
function combineAt(arena: DenseArena, at: Operands): void {
  const { rows, stride, cols, operand, k, out } = at;
  const list = out + stride * k, used = arena.kernels.usedRows(8 * operand, cols, k, 8 * list);
  const work = rows * used * k, w = 8 * operand;
  countWork(work / KERNEL_SPEED);
  arena.f64.fill(0, out, list);
  runKernel(arena, "addProduct", { length: rows, grain: 64, work }, (from, to, call) => {
    const size = 8 * (to - from), y = 8 * (out + from), last = bandAndShifts(at, 0, call);
    return [8 * from, 8 * stride, 8 * list, used, w, 8 * cols, k, size, y, ...last];
  });
}

/** Copies `count` rows of A, from row `from` on, to the kernels' memory at `to`. */
function load({ f64 }: DenseArena, to: number, a: Matrix, from: number, count: number): void {
  if (count === a.rows) return f64.set(a.data, to);
  for (let j = 0, at = from; j < a.cols; j++, at += a.rows) {
    f64.set(a.data.subarray(at, at + count), to + j * count);
  }
}

/** AB. Both are copied to the kernels, so a large A that is used often should be `Resident`. */
export function multiply(a: Matrix, b: Matrix): Matrix {
  const { rows } = a, out = matrix(rows, b.cols), height = Math.min(rows, BAND);
  const w = height * a.cols, y = w + b.data.length;
  const arena = scratchOf(y + height * b.cols + a.cols), { f64 } = arena;
  f64.set(b.data, w);
  for (let from = 0; from < rows; from += height) {
    const count = Math.min(height, rows - from);
    load(arena, 0, a, from, count);
    combineAt(arena, { rows: count, stride: count, cols: a.cols, operand: w, k: b.cols, out: y });
    for (let c = 0, at = y; c < b.cols; c++) {
      for (let i = from + c * rows, end = i + count; i < end; i++) out.data[i] = f64[at++];
    }
  }
  return out;
}

/** AᵀB, or AᵀA. */
export function cross(a: Matrix, b: Matrix = a): Matrix {
  const height = Math.min(a.rows, BAND), out = matrix(a.cols, b.cols), size = out.data.length;
  const other = b === a ? size : size + height * a.cols, arena = scratchOf(other + height * b.cols);
  countWork(a.rows * size / KERNEL_SPEED);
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

/** A smaller table is quicker to copy than to give a memory of its own; a larger one outgrows that. */
const LEAST_RESIDENT = 1 << 17;
const MOST_RESIDENT = 5e8;
const tables = new WeakMap<ArrayBufferLike, Resident>();

/** A table or a Gram matrix, as another thread needs it to take products with the same numbers. */
export interface SharedMatrix {
  memory: WebAssembly.Memory;
  rows: number;
  cols: number;
  threads: number;
}

/** The doubles that products with a matrix of this shape work in. */
const workroom = (rows: number, cols: number): number => WIDTH * (rows + cols) + cols;
/** The same for a table, whose columns may be shifted on the way. */
const tableRoom = (rows: number, cols: number): number =>
  workroom(rows, cols) + cols + 4 * bandFor(rows, 1) * mostCalls(Resident.threads);

/**
 * A large matrix X that lives in kernel memory, so that products copy only their thin operand.
 * It starts as zeros: write to `data` to fill it. It cannot be part of a state.
 */
export class Resident implements Matrix {
  /** How many threads will take products with a table. Each needs room of its own beside it. */
  static threads = 1;

  readonly data: Float64Array;
  readonly #arena: DenseArena;
  /** Where this thread's room begins. */
  readonly #room: number;

  constructor(
    readonly rows: number,
    readonly cols: number,
    arena: DenseArena = denseArena(rows * cols + workroom(rows, cols)),
    thread: number = 0,
  ) {
    this.#arena = arena;
    this.#room = rows * cols + thread * tableRoom(rows, cols);
    this.data = arena.f64.subarray(0, rows * cols);
  }

  /** A matrix that will take so many products that other threads should join in. */
  static shared(rows: number, cols: number, spare: number = workroom(rows, cols)): Resident {
    return new Resident(rows, cols, denseArena(rows * cols + spare, true));
  }

  /** Room for a table's cells, column after column. A large table gets it in kernel memory. */
  static cells(rows: number, cols: number): Float64Array {
    const size = rows * cols, spare = Resident.threads * tableRoom(rows, cols);
    if (size < LEAST_RESIDENT || size + spare > MOST_RESIDENT) return new Float64Array(size);
    const table = Resident.shared(rows, cols, spare);
    tables.set(table.data.buffer, table);
    return table.data;
  }

  /** Nothing, unless other threads can reach it. */
  get sharing(): SharedMatrix | undefined {
    const { rows, cols } = this, { memory } = this.#arena, { threads } = Resident;
    return memory.buffer instanceof ArrayBuffer ? undefined : { memory, rows, cols, threads };
  }

  /** The table that holds these cells. */
  static holding({ buffer }: Float64Array): Resident | undefined {
    return tables.get(buffer);
  }

  /** Another thread's matrix, for this one's products. Of a table, give some of its `cells`. */
  static adopt(
    { memory, rows, cols, threads }: SharedMatrix,
    thread: number,
    cells?: Float64Array,
  ): Resident {
    Resident.threads = threads;
    const own = new Resident(rows, cols, arenaOn(wasm, memory), thread);
    if (cells) tables.set(cells.buffer, own);
    return own;
  }

  /** Products with these columns, each less its shift, where they lie: if they are most of one table's, in its order. */
  static over(
    columns: readonly Cells[],
    shifts: Float64Array,
  ): Pick<Resident, "times" | "transposeTimes"> | undefined {
    const { buffer } = storedValues(columns[0]), table = tables.get(buffer), places: number[] = [];
    if (!table || 2 * columns.length < table.cols) return undefined;
    for (const x of columns) {
      if (isSparse(x) || x.buffer !== buffer) return undefined;
      const place = x.byteOffset / (8 * table.rows);
      if (!Number.isInteger(place) || place <= places.at(-1)!) return undefined;
      places.push(place);
    }
    const p = places.length, used = places[p - 1] + 1, rows = columns[0].length;
    function spread(w: Matrix): Matrix {
      const out = matrix(used, w.cols);
      for (let c = 0; c < w.cols; c++) {
        for (let j = 0; j < p; j++) out.data[places[j] + c * used] = w.data[j + c * p];
      }
      return out;
    }
    const less = shifts.some(Boolean) ? spread(asColumn(shifts)).data : undefined;
    return {
      times: (w) => table.times(used === p ? w : spread(w), rows, less),
      transposeTimes(y: Matrix): Matrix {
        const all = table.transposeTimes(y, used, less);
        return used === p ? all : pickRows(all, places);
      },
    };
  }

  /** A resident copy of a plain matrix. */
  static of(a: Matrix): Resident {
    const out = new Resident(a.rows, a.cols);
    out.data.set(a.data);
    return out;
  }

  /** XW, for X's first `rows` rows and as many columns as W has rows. Only those that W uses are read. */
  times(w: Matrix, rows: number = this.rows, less?: Float64Array): Matrix {
    return this.#product(
      w,
      { rows, cols: w.rows, less },
      matrix(rows, w.cols),
      this.rows,
      combineAt,
    );
  }

  /** XᵀY, for X's first `cols` columns and as many rows as Y has. */
  transposeTimes(y: Matrix, cols: number = this.cols, less?: Float64Array): Matrix {
    return this.#product(y, { rows: y.rows, cols, less }, matrix(cols, y.cols), cols, crossAt);
  }

  /** `apart` is how far apart the kernel leaves the columns of the product. Only a table takes `less`. */
  #product(
    other: Matrix,
    { rows, cols, less }: { rows: number; cols: number; less?: Float64Array },
    product: Matrix,
    apart: number,
    kernel: typeof crossAt,
  ): Matrix {
    const { f64 } = this.#arena, operand = this.#room, length = product.rows;
    const shifts = less && operand + workroom(this.rows, this.cols);
    if (less) f64.set(less, shifts);
    for (let j = 0; j < other.cols; j += WIDTH) {
      const k = Math.min(WIDTH, other.cols - j), out = operand + other.rows * k;
      f64.set(k === other.cols ? other.data : columnRange(other, j, j + k).data, operand);
      kernel(this.#arena, { rows, stride: this.rows, cols, operand, k, out, shifts });
      for (let c = 0, at = out; c < k; c++, at += apart) {
        product.data.set(f64.subarray(at, at + length), (j + c) * length);
      }
    }
    return product;
  }

  /** Room for a Gram matrix, which every thread may multiply by. */
  static square(side: number): Resident {
    const spare = Math.max(PANEL * side + 8, Resident.threads * tableRoom(side, side));
    return Resident.shared(side, side, spare);
  }

  /** `factor` · MᵀM for a `length` × `cols` matrix M that need never exist whole. */
  static *gram(length: number, cols: number, factor: number, fill: Filler): Work<Resident> {
    const out = Resident.square(cols);
    yield* out.addGram(length, factor, fill);
    return out;
  }

  /** Does the work of `gram` in a matrix that it made, which must be all zero. */
  *addGram(length: number, factor: number, fill: Filler): Work<void> {
    const { cols } = this, { f64 } = this.#arena, base = Math.ceil(cols * cols / 8) * 8;
    const height = panelHeight(length);
    for (let from = 0; from < length; from += height) {
      const count = Math.min(height, length - from), size = 16 * Math.ceil(count / 2);
      for (let j = 0; j < cols; j += COLUMNS) {
        const to = Math.min(cols, j + COLUMNS), work = count * (to - j) * (to + j) / 2;
        for (let l = j, at = base + j * PANEL; l < to; l++, at += PANEL) {
          fill(f64.subarray(at, at + count), l, from);
          f64[at + count] = 0;
        }
        countWork(work / KERNEL_SPEED + 3 * count * (to - j));
        runKernel(this.#arena, "gram", { length: to - j, grain: 4, work }, (first, end) => {
          return [8 * base, j + first, j + end, size, 0, 8 * cols];
        });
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
