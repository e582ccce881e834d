/** Products with the rows and columns of S that belong to a working set of variables. */
import { type Arena, arenasOf } from "../linalg/arena.ts";
import { wasm } from "../linalg/kernels/dense.generated.ts";
import { type Matrix, matrix } from "../linalg/matrix.ts";
import { copyOf, range, rescale, support, zeros } from "../linalg/vector.ts";
import type { Covariance } from "./covariance.ts";
import type { Regression } from "./regression.ts";

export interface Submatrix {
  /** About how many multiplications a product with one column takes. */
  cost: number;
  /** Writes the submatrix times the columns of x to `out`. */
  times(x: Float64Array, out: Float64Array): void;
}

/** The given rows of a column-major matrix of p rows. Where that is all of them, it is not copied. */
export function gather(full: Float64Array, p: number, rows: Int32Array): Float64Array {
  if (rows.length === p) return full;
  const m = rows.length, k = full.length / p, out = zeros(m * k);
  for (let c = 0; c < k; c++) for (let i = 0; i < m; i++) out[i + c * m] = full[rows[i] + c * p];
  return out;
}

/** A matrix of p rows that is `part` in the given rows and zero elsewhere. */
export function scatter(
  part: Float64Array,
  p: number,
  rows: Int32Array,
  out: Float64Array = zeros(p * part.length / rows.length),
): Float64Array {
  const m = rows.length, k = out.length / p;
  for (let c = 0; c < k; c++) for (let i = 0; i < m; i++) out[rows[i] + c * p] = part[i + c * m];
  return out;
}

type Kernels = Record<"cross" | "combine", (...args: number[]) => void>;
const newArena = arenasOf<Kernels>(wasm);

/**
 * Kernel memory that keeps the matrix that was used last, so that a product copies only its vectors.
 * The scratch memory would not do, since other kernels run between the products.
 */
class Workspace {
  #arena?: Arena<Kernels>;
  /** What stands for that matrix. To keep its writer would keep its table alive. */
  #held?: object;

  /** Lays out the matrix's `size` numbers, then x, then zeros up to `end`. */
  load(
    key: object,
    size: number,
    write: (to: Float64Array) => void,
    x: Float64Array,
    end: number,
  ): Arena<Kernels> {
    const tooSmall = !this.#arena || this.#arena.f64.length < end + x.length;
    if (tooSmall) this.#arena = newArena(4 * (end + x.length));
    const { f64 } = this.#arena!;
    if (tooSmall || this.#held !== key) write(f64);
    this.#held = key;
    f64.set(x, size);
    f64.fill(0, size + x.length, end);
    return this.#arena!;
  }
}

/** Up to this many numbers are copied, or this share of the table; a larger set works through S. */
const ALWAYS_COPIED = 1 << 19;
const COPIED_SHARE = 0.125;
/** Most of S is not worth a copy, unless it is so small that a product's overhead counts. */
const TINY = 1 << 15;
/** The most columns of X whose products with each other are worth forming. */
const MOST_FORMED = 96;
/** What a product costs for each variable, besides its multiplications. */
const OVERHEAD = 30;

/** Shared by all fits, since making one takes as long as a small fit does. */
const small = new Workspace();

/** A maker of submatrices of `factor` · S, for variables listed in ascending order. */
function submatricesOf(s: Covariance, factor: number): (rows: Int32Array) => Submatrix {
  const { size: p, through } = s, large = new Workspace(), height = through?.x.rows ?? p;
  const mostCopied = Math.max(ALWAYS_COPIED, COPIED_SHARE * (through?.x.cost ?? s.cost));
  let padded = matrix(p, 0);

  function throughWhole(rows: Int32Array, x: Float64Array, out: Float64Array): void {
    const m = rows.length, k = x.length / m;
    if (m < p) {
      if (padded.cols !== k) padded = matrix(p, k);
      scatter(x, p, rows, padded.data.fill(0));
    }
    const image = s.times(m < p ? padded : matrix(p, k, x)).data;
    for (let c = 0; c < k; c++) {
      for (let i = 0; i < m; i++) out[i + c * m] = factor * image[rows[i] + c * p];
    }
  }

  return (rows) => {
    const m = rows.length, formed = !through || m <= Math.min(height, MOST_FORMED), key = {};
    const size = m * (formed ? m : height), space = size > ALWAYS_COPIED ? large : small;
    if (size > mostCopied || (2 * m > p && size > TINY)) {
      const cost = through ? through.x.cost * (1 + m / p) : m * p;
      return { cost: cost + OVERHEAD * m, times: (x, out) => throughWhole(rows, x, out) };
    }
    let entries: Matrix | undefined;
    function write(to: Float64Array): void {
      const list = Array.from(rows);
      if (formed) return to.set((entries ??= s.block(list, list)).data);
      to.fill(0, 0, size);
      list.forEach((j, i) => through!.x.addColumn(to.subarray(i * height, (i + 1) * height), 1, j));
    }
    function times(x: Float64Array, out: Float64Array): void {
      const k = x.length / m, middle = size + x.length, to = middle + (formed ? 0 : height * k);
      const end = to + x.length, { f64, kernels } = space.load(key, size, write, x, end);
      const ld = 8 * (formed ? m : height), scale = formed ? factor : factor * through!.factor;
      if (!formed) kernels.combine(0, ld, m, 8 * size, 8 * m, k, ld, 8 * middle, 8 * end);
      kernels.cross(0, ld, m, 8 * (formed ? size : middle), ld, k, ld, 8 * to, 8 * m, 0);
      for (let i = 0; i < x.length; i++) out[i] = scale * f64[to + i];
    }
    return { cost: (formed ? 1 : 2) * size + OVERHEAD * m, times };
  };
}

/** The part of C = XᵀX/n and of Xᵀy/n that belongs to some of the variables. */
export interface Block extends Submatrix {
  /** The variables, in ascending order. */
  rows: Int32Array;
  diagonal: Float64Array;
  xy: Float64Array;
}

/** All that a squared error needs of the data. */
export interface Gram extends Pick<Regression, "yy"> {
  p: number;
  trace: number;
  /** The variables that are not constant. */
  varying: Int32Array;
  whole: Block;
  block(rows: Int32Array): Block;
  /** C is `factor` · S. */
  s: Covariance;
  factor: number;
}

export function gramOf({ x: { p, variances, trace }, n, xy, yy }: Regression, s: Covariance): Gram {
  const factor = Math.max(1, n - 1) / n, diagonal = copyOf(variances);
  rescale(diagonal, factor);
  const submatrix = submatricesOf(s, factor), all = new Int32Array(range(p));
  const whole: Block = { rows: all, diagonal, xy, ...submatrix(all) };
  let last = whole;
  function block(rows: Int32Array): Block {
    if (rows.length === p) return whole;
    if (rows === last.rows) return last;
    const part = { diagonal: gather(diagonal, p, rows), xy: gather(xy, p, rows) };
    return last = { rows, ...part, ...submatrix(rows) };
  }
  const varying = new Int32Array(support(diagonal));
  return { p, yy, trace: factor * trace, varying, whole, block, s, factor };
}
