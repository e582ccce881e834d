/** Small arrays for the inner loops. A small table's cross-validation makes some 100,000 of them. */
import { factorColumn } from "../../linalg/cholesky.ts";
import { matrix } from "../../linalg/matrix.ts";

const SLAB = 4096;
let slab = new ArrayBuffer(0), used = SLAB;

/**
 * A new array of zeros. Short ones are cut from a shared buffer, since a buffer of their own costs
 * more than the arithmetic done on them. No part of it is ever handed out twice.
 */
export function zeros(length: number): Float64Array {
  if (length > SLAB / 8) return new Float64Array(length);
  if (used + length > SLAB) [slab, used] = [new ArrayBuffer(8 * SLAB), 0];
  used += length;
  return new Float64Array(slab, 8 * (used - length), length);
}

export function copyOf(x: Float64Array): Float64Array {
  const out = zeros(x.length);
  for (let i = 0; i < x.length; i++) out[i] = x[i];
  return out;
}

/** The product of `count` entries of x from `i` on and of y from `j` on. */
export function dotAt(
  x: Float64Array,
  i: number,
  y: Float64Array,
  j: number,
  count: number,
): number {
  let total = 0;
  for (let l = 0; l < count; l++) total += x[i + l] * y[j + l];
  return total;
}

/** The given rows of a column-major matrix of p rows. Where that is all of them, it is not copied. */
export function gather(full: Float64Array, p: number, rows: Int32Array): Float64Array {
  if (rows.length === p) return full;
  const m = rows.length, k = full.length / p, out = zeros(m * k);
  for (let c = 0; c < k; c++) for (let i = 0; i < m; i++) out[i + c * m] = full[rows[i] + c * p];
  return out;
}

/** A new matrix of p rows that is `part` in the given rows and zero elsewhere. */
export function scatter(part: Float64Array, p: number, rows: Int32Array): Float64Array {
  const m = rows.length, k = part.length / m, out = zeros(p * k);
  for (let c = 0; c < k; c++) for (let i = 0; i < m; i++) out[rows[i] + c * p] = part[i + c * m];
  return out;
}

/** Overwrites a symmetric matrix with its Cholesky factor, for `solveInPlace`. */
export function factorInPlace(a: Float64Array, size: number): void {
  const square = matrix(size, size, a);
  for (let j = 0; j < size; j++) factorColumn(square, j);
}

/**
 * `solveCholesky` without the copy: x holds the right-hand side, and then the solution. The factor's
 * columns begin `stride` apart.
 */
export function solveInPlace(
  r: Float64Array,
  x: Float64Array,
  stride: number = x.length,
): Float64Array {
  for (let j = 0, at = 0; j < x.length; j++, at += stride) {
    x[j] = r[at + j] > 0 ? (x[j] - dotAt(r, at, x, 0, j)) / r[at + j] : 0;
  }
  for (let j = x.length - 1, at = j * stride; j >= 0; j--, at -= stride) {
    const value = x[j] = r[at + j] > 0 ? x[j] / r[at + j] : 0;
    for (let i = 0; i < j; i++) x[i] -= r[at + i] * value;
  }
  return x;
}
