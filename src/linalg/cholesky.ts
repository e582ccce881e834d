/** Cholesky factors of positive semidefinite matrices, and solves with them. */
import { wasm } from "./kernels/gram.generated.ts";
import { copy, type Matrix } from "./matrix.ts";
import { scratchOf } from "./scratch.ts";
import { copyOf, dotAt } from "./vector.ts";

/** A pivot below this share of its diagonal entry marks a column that the earlier ones span. */
const DEPENDENT = 1e-12;

/**
 * Turns column j of a symmetric matrix into column j of its upper Cholesky factor, given the
 * columns before it, and returns the pivot. A dependent column gets a zero on the diagonal.
 */
export function factorColumn({ rows: n, data: r }: Matrix, j: number): number {
  const at = j * n, diagonal = r[at + j];
  for (let i = 0; i < j; i++) {
    const left = r[at + i] - dotAt(r, i * n, r, at, i), own = r[i + i * n];
    r[at + i] = own > 0 ? left / own : 0;
  }
  const pivot = diagonal - dotAt(r, at, r, at, j);
  r[at + j] = pivot > DEPENDENT * diagonal && pivot > 0 ? Math.sqrt(pivot) : 0;
  for (let i = at + j + 1; i < at + n; i++) r[i] = 0;
  return pivot;
}

/** A smaller matrix is factored sooner than it is copied to the kernel and back. */
const KERNEL_FROM = 12;

/** Factors in place, and says whether every pivot was positive. If `strict`, it may give up at one that is not. */
function factor(a: Float64Array, n: number, strict: boolean): boolean {
  if (n < KERNEL_FROM) {
    let definite = true;
    for (let j = 0, r = { rows: n, cols: n, data: a }; j < n; j++) {
      factorColumn(r, j);
      definite &&= a[j + j * n] > 0;
    }
    return definite;
  }
  const { kernels, f64 } = scratchOf(n * (n + 3), wasm);
  f64.set(a.subarray(0, n * n));
  const definite = kernels.factor(n, DEPENDENT, Number(strict));
  a.set(f64.subarray(0, n * n));
  return definite === 1;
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
  return factor(r.data, r.rows, true) ? r : undefined;
}

/** Overwrites a symmetric matrix with its Cholesky factor, for `solveInPlace`. */
export function factorInPlace(a: Float64Array, size: number): void {
  factor(a, size, false);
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
  let first = 0;
  while (x[first] === 0 && first < x.length - 1) first++;
  for (let j = first, at = j * stride; j < x.length; j++, at += stride) {
    x[j] = r[at + j] > 0 ? (x[j] - dotAt(r, at + first, x, first, j - first)) / r[at + j] : 0;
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
