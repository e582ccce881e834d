/**
 * A dense matrix rounded to single precision, in kernel memory. Products with a large matrix wait
 * for memory, so these take about half as long. They are right to about seven digits.
 */
import { countWork, forEach, type Work } from "../work.ts";
import type { Arena, Kernels } from "./arena.ts";
import { type Cells, denseOf } from "./cells.ts";
import { column, copy, type Matrix, matrix, scaleRows } from "./matrix.ts";
import { denseArena } from "./products.ts";
import { runKernel } from "./threads.ts";
import { maxAbs } from "./vector.ts";

/** The relative spacing of singles, at its finest. */
export const SINGLE_ROUNDING = 1 / (1 << 24);

const inFours = (count: number): number => 4 * Math.ceil(count / 4);

/** `kernels/singles.as.ts` documents the kernels and their layout. */
export class SingleResident {
  readonly #arena: Arena<Kernels>;
  readonly #f32: Float32Array;
  readonly #height: number;
  readonly #width: number;
  /** Byte addresses, after the matrix: of the operand, of sums as singles, and of the product. */
  readonly #at: Record<"operand" | "sums" | "out", number>;

  /** Each column is stored over its `size`, and each operand over its largest entry, so nothing overflows. */
  private constructor(readonly rows: number, readonly sizes: Float64Array) {
    const height = this.#height = inFours(rows), width = this.#width = inFours(sizes.length);
    const pair = 8 * Math.max(height, width), operand = 4 * height * width;
    this.#at = { operand, sums: operand + pair, out: operand + 2 * pair };
    this.#arena = denseArena((operand + 4 * pair) / 8, true);
    this.#f32 = new Float32Array(this.#arena.f64.buffer);
  }

  /** The columns, each less its shift, after which its length is about its `size`. */
  static *of(
    columns: readonly Cells[],
    shifts: Float64Array,
    sizes: Float64Array,
  ): Work<SingleResident> {
    const out = new SingleResident(columns[0].length, sizes), { kernels, f64 } = out.#arena;
    const at = out.#at.out, height = out.#height, room = f64.subarray(at / 8, at / 8 + out.rows);
    yield* forEach(columns.length, height, (j) => {
      if (!(sizes[j] > 0)) return;
      room.set(denseOf(columns[j], room));
      f64.fill(shifts[j], at / 8 + out.rows, at / 8 + height);
      kernels.narrow(at, 8 * height, shifts[j], 1 / sizes[j], 4 * height * j);
    });
    return out;
  }

  /** XW. */
  times(given: Matrix): Matrix {
    const { operand, sums, out } = this.#at, { f64 } = this.#arena;
    const w = scaleRows(copy(given), this.sizes);
    const height = this.#height, width = this.#width, product = matrix(this.rows, w.cols);
    for (let c = 0; c < w.cols; c += 2) {
      const scales = this.#load(w, c, 1);
      runKernel(this.#arena, "combineSingles", this.#batch(height, 64), (from, to) => {
        const y = [sums + 8 * from, out + 8 * from, 8 * height];
        return [4 * from, 4 * height, width, operand, 4 * (to - from), ...y];
      });
      scales.forEach((scale, lane) => {
        unload(column(product, c + lane), f64, out / 8 + lane * height, 1, scale);
      });
    }
    return product;
  }

  /** XᵀY. */
  transposeTimes(y: Matrix): Matrix {
    const { operand, out } = this.#at, { sizes } = this, { f64 } = this.#arena;
    const ld = 4 * this.#height, product = matrix(sizes.length, y.cols);
    for (let c = 0; c < y.cols; c += 2) {
      const scales = this.#load(y, c, 4);
      runKernel(this.#arena, "crossSingles", this.#batch(this.#width, 4), (from, to) => {
        return [from * ld, ld, to - from, operand, out + 16 * from];
      });
      scales.forEach((scale, lane) => {
        unload(column(product, c + lane), f64, out / 8 + lane, 2, scale);
      });
    }
    return scaleRows(product, sizes);
  }

  #batch(length: number, grain: number): Parameters<typeof runKernel>[2] {
    return { length, grain, work: this.#height * this.#width };
  }

  /**
   * Clears the room, and makes two columns from c on the operand, `run` entries of each in turn. It
   * returns what each was divided by.
   */
  #load(a: Matrix, c: number, run: 1 | 4): number[] {
    const f32 = this.#f32.fill(0, this.#at.operand / 4);
    countWork(this.#height * this.#width / 5);
    return (c + 1 < a.cols ? [0, 1] : [0]).map((lane) => {
      const x = column(a, c + lane), most = maxAbs(x);
      if (most > 0) interleave(f32, this.#at.operand / 4 + run * lane, run, x, 1 / most);
      return most;
    });
  }
}

function interleave(
  to: Float32Array,
  at: number,
  run: number,
  x: Float64Array,
  unit: number,
): void {
  for (let i = 0; i < x.length; i++) to[at + i + (i & -run)] = x[i] * unit;
}

/** Fills `out` with every `step`th entry of x from `at` on, times `scale`. */
function unload(out: Float64Array, x: Float64Array, at: number, step: number, scale: number): void {
  for (let i = 0; i < out.length; i++) out[i] = scale * x[at + step * i];
}
