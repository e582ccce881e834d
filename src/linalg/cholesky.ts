import { copy, type Matrix, matrix } from "./matrix.ts";
import { copyOf, dotAt } from "./vector.ts";

/** A pivot below this share of its diagonal entry marks a column that the earlier ones span. */
const DEPENDENT = 1e-12;

/**
 * Turns column j of a symmetric matrix into column j of its upper Cholesky factor, given the
 * columns before it, and returns the pivot. A dependent column gets a zero on the diagonal.
 */
export function factorColumn({ rows: n, data: r }: Matrix, j: number): number {
  const at = j * n, diagonal = r[at + j];
  let pivot = diagonal;
  for (let i = 0; i < j; i++) {
    const from = i * n;
    const left = r[at + i] - dotAt(r, from, r, at, i);
    const entry = r[at + i] = r[from + i] > 0 ? left / r[from + i] : 0;
    pivot -= entry * entry;
  }
  r[at + j] = pivot > DEPENDENT * diagonal && pivot > 0 ? Math.sqrt(pivot) : 0;
  r.fill(0, at + j + 1, at + n);
  return pivot;
}

/** Upper-triangular R with RᵀR = A, for semidefinite A. Dependent columns have R[j, j] = 0. */
export function cholesky(a: Matrix): Matrix {
  const r = copy(a);
  factorInPlace(r.data, r.rows);
  return r;
}

/** The Cholesky factor of A, if A is positive definite. */
export function definiteCholesky(a: Matrix): Matrix | undefined {
  const r = copy(a);
  for (let j = 0; j < a.rows; j++) {
    factorColumn(r, j);
    if (!(r.data[j + j * a.rows] > 0)) return undefined;
  }
  return r;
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

/** Solves RᵀRx = b. The unknowns of dependent columns are 0. */
export function solveCholesky({ rows, data }: Matrix, b: Float64Array): Float64Array {
  return solveInPlace(data, copyOf(b), rows);
}
