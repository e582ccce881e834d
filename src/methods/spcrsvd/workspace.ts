/** Products with the block that was used last. The inner loops cannot afford a copy for each call. */
import { type Arena, arenasOf } from "../../linalg/arena.ts";
import { wasm } from "../../linalg/kernels/dense.generated.ts";

/** A matrix A that is written to kernel memory when it is needed there. */
export interface Copy {
  /** A small object that belongs to this matrix alone. */
  key: object;
  rows: number;
  cols: number;
  write(to: Float64Array): void;
}

type Kernels = Record<"cross" | "combine", (...args: number[]) => void>;
const newArena = arenasOf<Kernels>(wasm);

export class Workspace {
  #arena?: Arena<Kernels>;
  /** What stands for the matrix that is there. To keep the `Copy` would keep its table alive. */
  #held?: object;

  /** out = Aᵀx, for a square A. */
  transposeTimes(a: Copy, x: Float64Array, out: Float64Array): void {
    const { cols: m } = a, count = x.length, from = m * m, to = from + count;
    const { f64, kernels } = this.#load(a, x, to + count);
    kernels.cross(0, 8 * m, m, 8 * from, 8 * m, count / m, 8 * m, 8 * to, 8 * m, 0);
    for (let i = 0; i < count; i++) out[i] = f64[to + i];
  }

  /** out = factor · AᵀAx. */
  gramTimes(a: Copy, factor: number, x: Float64Array, out: Float64Array): void {
    const { rows: n, cols: m } = a, count = x.length, k = count / m, ld = 8 * n;
    const from = n * m, middle = from + count, to = middle + n * k, end = to + count;
    const { f64, kernels } = this.#load(a, x, end);
    kernels.combine(0, ld, m, 8 * from, 8 * m, k, ld, 8 * middle, ld, 8 * end);
    kernels.cross(0, ld, m, 8 * middle, ld, k, ld, 8 * to, 8 * m, 0);
    for (let i = 0; i < count; i++) out[i] = factor * f64[to + i];
  }

  /** Lays out A, then x, then zeros up to `end`, with room after that for a list of A's columns. */
  #load(a: Copy, x: Float64Array, end: number): Arena<Kernels> {
    const tooSmall = !this.#arena || this.#arena.f64.length < end + a.cols;
    if (tooSmall) this.#arena = newArena(4 * (end + a.cols));
    const arena = this.#arena!, { f64 } = arena, from = a.rows * a.cols;
    if (tooSmall || this.#held !== a.key) {
      a.write(f64);
      this.#held = a.key;
    }
    for (let i = 0; i < x.length; i++) f64[from + i] = x[i];
    for (let i = from + x.length; i < end; i++) f64[i] = 0;
    return arena;
  }
}
