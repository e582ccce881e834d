/** A sparse matrix in kernel memory, by columns within bands of rows. */
import { countWork, forEach, type Work } from "../work.ts";
import type { Arena, Kernels } from "./arena.ts";
import { type Cells, isSparse, storedValues } from "./cells.ts";
import { type Matrix, matrix } from "./matrix.ts";
import { denseArena } from "./products.ts";
import { runKernel } from "./threads.ts";

/** A pair of vectors over this many rows stays in the second-level cache. */
const BAND = 8192;
/** Bands are made taller where a column would otherwise have fewer numbers than this in each. */
const LEAST_RUN = 64;

export class SparseResident {
  readonly #arena: Arena<Kernels>;
  readonly #bands: number;
  /** Whether every number fits in single precision, as counts do, and is stored so. */
  readonly #narrow: boolean;
  /** Byte addresses: of where each band's columns start, of their rows, of their numbers, and of two pairs of vectors. */
  readonly #at: Record<"starts" | "rows" | "values" | "long" | "short", number>;

  private constructor(
    readonly rows: number,
    readonly cols: number,
    readonly count: number,
    narrow: boolean,
  ) {
    this.#narrow = narrow;
    this.#bands = Math.max(
      1,
      Math.min(Math.ceil(rows / BAND), Math.floor(count / cols / LEAST_RUN)),
    );
    const long = 0, short = 16 * rows, values = short + 16 * cols;
    const indices = values + (narrow ? 4 : 8) * count, starts = indices + 4 * count;
    this.#at = { long, short, values, rows: indices, starts };
    this.#arena = denseArena(starts / 8 + this.#bands * cols / 2 + 1, true);
  }

  /** The columns, each less its shift. Only a dense column may have one. */
  static *of(columns: readonly Cells[], shifts: Float64Array): Work<SparseResident> {
    const p = columns.length, count = columns.reduce((sum, x) => sum + storedValues(x).length, 0);
    let narrow = shifts.every((shift) => shift === 0);
    yield* forEach(p, count / p, (j) => narrow &&= isNarrow(storedValues(columns[j])));
    const out = new SparseResident(columns[0].length, p, count, narrow);
    yield* out.#load(columns, shifts);
    return out;
  }

  *#load(columns: readonly Cells[], shifts: Float64Array): Work<void> {
    const { buffer } = this.#arena.f64, { cols, count } = this, at = this.#at;
    const starts = new Uint32Array(buffer, at.starts),
      rows = new Uint32Array(buffer, at.rows, count);
    const values = new (this.#narrow ? Float32Array : Float64Array)(
      buffer as ArrayBuffer,
      at.values,
      count,
    );
    const height = Math.ceil(this.rows / this.#bands), taken = new Int32Array(cols);
    let end = 0;
    yield* forEach(this.#bands * cols, 2 * count / cols / this.#bands, (run) => {
      const j = run % cols, limit = height * (1 + (run - j) / cols), x = columns[j];
      const own = storedValues(x), places = isSparse(x) ? x.at : undefined, shift = shifts[j];
      let l = taken[j], to = end;
      for (let row; l < own.length && (row = places ? places[l] : l) < limit; l++, to++) {
        // A row is stored as its byte offset in a pair of vectors.
        rows[to] = 16 * row;
        values[to] = own[l] - shift;
      }
      taken[j] = l;
      starts[run + 1] = end = to;
    });
  }

  /** XW. Zero rows of W cost nothing. */
  times(w: Matrix): Matrix {
    const { short, long } = this.#at;
    return this.#inPairs(w, short, this.rows, long, () => {
      const size = { length: this.#bands, grain: 1, work: this.count };
      runKernel(this.#arena, "scatter", size, (from, to) => this.#call(from, to, 0, this.cols));
    });
  }

  /** XᵀY. */
  transposeTimes(y: Matrix): Matrix {
    const { short, long } = this.#at;
    return this.#inPairs(y, long, this.cols, short, () => {
      const size = { length: this.cols, grain: 1, work: this.count };
      runKernel(this.#arena, "gather", size, (from, to) => this.#call(0, this.#bands, from, to));
    });
  }

  #call(firstBand: number, endBand: number, from: number, to: number): number[] {
    const { starts, rows, values, long, short } = this.#at;
    return [
      starts,
      rows,
      values,
      Number(this.#narrow),
      long,
      short,
      this.cols,
      firstBand,
      endBand,
      from,
      to,
    ];
  }

  /** The kernels take two vectors at once, interleaved, from the address `from` to the address `to`. */
  #inPairs(operand: Matrix, from: number, length: number, to: number, kernel: () => void): Matrix {
    const { f64 } = this.#arena, { rows, cols, data } = operand, out = matrix(length, cols);
    const given = f64.subarray(from / 8, from / 8 + 2 * rows),
      made = f64.subarray(to / 8, to / 8 + 2 * length);
    for (let c = 0; c < cols; c += 2) {
      const lanes = Math.min(2, cols - c);
      if (lanes === 1) given.fill(0);
      for (let lane = 0; lane < lanes; lane++) {
        for (let i = 0, at = (c + lane) * rows; i < rows; i++) given[2 * i + lane] = data[at + i];
      }
      made.fill(0);
      countWork(this.count);
      kernel();
      for (let lane = 0; lane < lanes; lane++) {
        for (let i = 0, at = (c + lane) * length; i < length; i++) {
          out.data[at + i] = made[2 * i + lane];
        }
      }
    }
    return out;
  }
}

function isNarrow(values: Float64Array): boolean {
  for (let l = 0; l < values.length; l++) if (Math.fround(values[l]) !== values[l]) return false;
  return true;
}
