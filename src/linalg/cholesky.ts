/** Cholesky factors of positive semidefinite matrices, and solves with them. */
import { type Arena, arenasOf } from "./arena.ts";
import { wasm } from "./kernels/dense.generated.ts";
import { copy, type Matrix } from "./matrix.ts";
import { copyOf, dotAt } from "./vector.ts";

/** A pivot below this share of its diagonal entry marks a column that the earlier ones span. */
const DEPENDENT = 1e-12;

/** Rows `from` up to `to` of the factor's column j, given what the rows above them have taken away. */
function eliminate(r: Float64Array, n: number, j: number, from: number, to: number): void {
  const at = j * n;
  for (let i = from; i < to; i++) {
    const left = r[at + i] - dotAt(r, i * n + from, r, at + from, i - from), own = r[i + i * n];
    r[at + i] = own > 0 ? left / own : 0;
  }
}

/** Finishes column j from row `from` on, and returns its pivot. `diagonal` is the matrix's own entry. */
function finishColumn(
  r: Float64Array,
  n: number,
  j: number,
  from: number,
  diagonal: number,
): number {
  const at = j * n;
  eliminate(r, n, j, from, j);
  const pivot = r[at + j] - dotAt(r, at + from, r, at + from, j - from);
  r[at + j] = pivot > DEPENDENT * diagonal && pivot > 0 ? Math.sqrt(pivot) : 0;
  for (let i = at + j + 1; i < at + n; i++) r[i] = 0;
  return pivot;
}

/**
 * Turns column j of a symmetric matrix into column j of its upper Cholesky factor, given the
 * columns before it, and returns the pivot. A dependent column gets a zero on the diagonal.
 */
export function factorColumn({ rows: n, data: r }: Matrix, j: number): number {
  return finishColumn(r, n, j, 0, r[j + j * n]);
}

/** From this size on, a factor is made a band of rows at a time, on the SIMD kernel. */
const BANDED_FROM = 48;
const BAND = 8;

type Kernels = Record<"cross", (...args: number[]) => void>;
const newArena = arenasOf<Kernels>(wasm);
let shared: Arena<Kernels> | undefined;

/** Factors in place, and says whether every pivot was positive. If `strict`, it gives up at one that is not. */
function factor(a: Float64Array, n: number, strict: boolean): boolean {
  const size = n * n, band = n < BANDED_FROM ? n : BAND, room = size + BAND * n;
  if (band < n && !(shared && shared.f64.length >= room)) shared = newArena(2 * room);
  const r = band < n ? shared!.f64 : a;
  if (r !== a) r.set(a.subarray(0, size));
  let definite = true;
  for (let from = 0; from < n; from += band) {
    const to = Math.min(n, from + band), ld = 8 * n;
    if (from > 0) {
      // The kernel adds a product, so the band's own columns go in negated.
      for (let j = from; j < to; j++) {
        for (let i = 0; i < from; i++) r[size + i + (j - from) * n] = -r[i + j * n];
      }
      const first = 8 * from * n;
      shared!.kernels.cross(
        8 * size,
        ld,
        to - from,
        first,
        ld,
        n - from,
        8 * from,
        first + 8 * from,
        ld,
      );
    }
    for (let j = from; j < to; j++) {
      finishColumn(r, n, j, from, a[j + j * n]);
      definite &&= r[j + j * n] > 0;
      if (strict && !definite) return false;
    }
    for (let j = to; j < n; j++) eliminate(r, n, j, from, to);
  }
  if (r !== a) a.set(r.subarray(0, size));
  return definite;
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
