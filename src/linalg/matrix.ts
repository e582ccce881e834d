import { complete, countWork, forEach, type Work } from "../work.ts";
import { copyOf, zeros } from "./vector.ts";

/** A dense column-major matrix: entry (i, j) is `data[i + j·rows]`. Plain data, fit for a state. */
export interface Matrix {
  readonly rows: number;
  readonly cols: number;
  readonly data: Float64Array;
}

/** A matrix over `data`, or of zeros. */
export function matrix(
  rows: number,
  cols: number,
  data: Float64Array = zeros(rows * cols),
): Matrix {
  countWork(rows * cols);
  return { rows, cols, data };
}

/** A vector seen as a matrix of one column. */
export function asColumn(vector: Float64Array): Matrix {
  return matrix(vector.length, 1, vector);
}

/** The first `cols` columns of the identity. */
export function identity(rows: number, cols: number = rows): Matrix {
  const out = matrix(rows, cols);
  for (let j = 0; j < cols; j++) out.data[j + j * rows] = 1;
  return out;
}

export function copy(a: Matrix): Matrix {
  return matrix(a.rows, a.cols, copyOf(a.data));
}

/** A view of column j. */
export function column(a: Matrix, j: number): Float64Array {
  return a.data.subarray(j * a.rows, (j + 1) * a.rows);
}

/** A view of the columns from `from` up to `to`. */
export function columnRange(a: Matrix, from: number, to: number): Matrix {
  return matrix(a.rows, to - from, a.data.subarray(from * a.rows, to * a.rows));
}

/** A copy of the columns listed, in that order. */
export function pickColumns(a: Matrix, which: ArrayLike<number>): Matrix {
  const out = matrix(a.rows, which.length);
  for (let j = 0; j < which.length; j++) out.data.set(column(a, which[j]), j * a.rows);
  return out;
}

/** A copy of the rows listed, in that order. */
export function pickRows(a: Matrix, which: ArrayLike<number>): Matrix {
  const m = which.length, out = matrix(m, a.cols);
  for (let j = 0; j < a.cols; j++) {
    for (let i = 0; i < m; i++) out.data[i + j * m] = a.data[which[i] + j * a.rows];
  }
  return out;
}

export function sideBySide(...blocks: Matrix[]): Matrix {
  const out = matrix(blocks[0].rows, blocks.reduce((sum, block) => sum + block.cols, 0));
  let at = 0;
  for (const { data } of blocks) {
    out.data.set(data, at);
    at += data.length;
  }
  return out;
}

export function transpose({ rows, cols, data }: Matrix): Matrix {
  const out = matrix(cols, rows);
  for (let j = 0; j < cols; j++) {
    for (let i = 0; i < rows; i++) out.data[j + i * cols] = data[i + j * rows];
  }
  return out;
}

/** s·A + t·B. */
export function mix(s: number, a: Matrix, t: number, b: Matrix): Matrix {
  const x = a.data, y = b.data, out = zeros(x.length);
  for (let i = 0; i < out.length; i++) out[i] = s * x[i] + t * y[i];
  return matrix(a.rows, a.cols, out);
}

export function fromRows(rows: readonly (readonly number[])[]): Matrix {
  const out = matrix(rows.length, rows[0]?.length ?? 0);
  const { rows: n, cols, data } = out;
  for (let i = 0; i < n; i++) {
    for (let j = 0, row = rows[i]; j < cols; j++) data[i + j * n] = row[j];
  }
  return out;
}

/** A matrix as an array of rows, with no −0. For a long one it is too much work for one go. */
export function* rowsOf({ rows, cols, data }: Matrix): Work<number[][]> {
  const out = new Array<number[]>(rows);
  yield* forEach(rows, 10 * cols, (i) => {
    const row = new Array<number>(cols);
    for (let j = 0; j < cols; j++) row[j] = data[i + j * rows] + 0;
    out[i] = row;
  });
  return out;
}

export function toRows(a: Matrix): number[][] {
  return complete(rowsOf(a));
}

/** Multiplies each row of a matrix by its factor, in place. */
export function scaleRows(a: Matrix, factors: Float64Array | undefined): Matrix {
  const { rows, cols, data } = a;
  for (let c = 0; factors && c < cols; c++) {
    for (let i = 0, at = c * rows; i < rows; i++, at++) data[at] *= factors[i];
  }
  return a;
}
