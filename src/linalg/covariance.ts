import { column, type Matrix, matrix, pickColumns } from "./matrix.ts";
import { cross, type Resident } from "./products.ts";
import { addScaled, dot, rescale } from "./vector.ts";

/** Follows Sβ while single entries of β change, at the cost of one column per call. */
export interface Tracker {
  /** (Sβ)ⱼ */
  at(j: number): number;
  /** βⱼ += change */
  add(j: number, change: number): void;
}

/** A p × p covariance matrix S, which wide data never forms. */
export interface Covariance {
  readonly size: number;
  readonly diagonal: Float64Array;
  /** The multiplications in one product with a dense vector. */
  readonly cost: number;
  /** SB. Zero rows of B cost nothing. */
  times(b: Matrix): Matrix;
  /** The entries of S in the given rows and columns. */
  block(rows: readonly number[], cols: readonly number[]): Matrix;
  track(beta: Matrix): Tracker;
}

/** S, held whole. */
export function storedCovariance(s: Resident): Covariance {
  const p = s.rows;
  return {
    size: p,
    diagonal: Float64Array.from({ length: p }, (_, j) => s.data[j + j * p]),
    cost: p * p,
    times: (b: Matrix): Matrix => s.times(b),
    block(rows: readonly number[], cols: readonly number[]): Matrix {
      const m = rows.length, out = matrix(m, cols.length);
      for (let j = 0; j < cols.length; j++) {
        for (let i = 0; i < m; i++) out.data[i + j * m] = s.data[rows[i] + cols[j] * p];
      }
      return out;
    },
    track(beta: Matrix): Tracker {
      const product = s.times(beta).data;
      return {
        at: (j: number): number => product[j],
        add: (j: number, change: number): void => addScaled(product, change, column(s, j)),
      };
    },
  };
}

/** S = factor · XᵀX, applied through X. */
export function factoredCovariance(
  x: Resident,
  factor: number,
  diagonal: Float64Array,
): Covariance {
  const scaled = (a: Matrix): Matrix => (rescale(a.data, factor), a);
  return {
    size: x.cols,
    diagonal,
    cost: 2 * x.rows * x.cols,
    times: (b: Matrix): Matrix => x.transposeTimes(scaled(x.times(b))),
    block: (rows: readonly number[], cols: readonly number[]): Matrix =>
      scaled(cross(pickColumns(x, rows), pickColumns(x, cols))),
    track(beta: Matrix): Tracker {
      const scores = x.times(beta).data;
      return {
        at: (j: number): number => factor * dot(column(x, j), scores),
        add: (j: number, change: number): void => addScaled(scores, change, column(x, j)),
      };
    },
  };
}
