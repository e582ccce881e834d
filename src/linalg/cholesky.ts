import { copy, type Matrix } from "./matrix.ts";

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
    let s = r[at + i], t = 0, l = 0;
    for (; l + 1 < i; l += 2) {
      s -= r[from + l] * r[at + l];
      t -= r[from + l + 1] * r[at + l + 1];
    }
    if (l < i) s -= r[from + l] * r[at + l];
    const entry = r[at + i] = r[from + i] > 0 ? (s + t) / r[from + i] : 0;
    pivot -= entry * entry;
  }
  r[at + j] = pivot > DEPENDENT * diagonal && pivot > 0 ? Math.sqrt(pivot) : 0;
  r.fill(0, at + j + 1, at + n);
  return pivot;
}

/** Upper-triangular R with RᵀR = A, for semidefinite A. Dependent columns have R[j, j] = 0. */
export function cholesky(a: Matrix): Matrix {
  const r = copy(a);
  for (let j = 0; j < a.rows; j++) factorColumn(r, j);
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

/** Solves RᵀRx = b. The unknowns of dependent columns are 0. */
export function solveCholesky({ rows: n, data: r }: Matrix, b: Float64Array): Float64Array {
  const x = b.slice();
  for (let j = 0; j < n; j++) {
    let s = x[j];
    for (let i = 0; i < j; i++) s -= r[i + j * n] * x[i];
    x[j] = r[j + j * n] > 0 ? s / r[j + j * n] : 0;
  }
  for (let j = n - 1; j >= 0; j--) {
    const value = x[j] = r[j + j * n] > 0 ? x[j] / r[j + j * n] : 0;
    for (let i = 0; i < j; i++) x[i] -= r[i + j * n] * value;
  }
  return x;
}
