import { symmetricEigen } from "./eigen.ts";
import {
  column,
  columnRange,
  copy,
  identity,
  type Matrix,
  matrix,
  mix,
  transpose,
} from "./matrix.ts";
import { cross, multiply } from "./products.ts";
import { addScaled, dot, norm, normalise, rescale, zeros } from "./vector.ts";

/** A thin singular value decomposition Y = U·diag(values)·Wᵀ, values from the largest down. */
export interface ThinSvd {
  u: Matrix;
  values: Float64Array;
  w: Matrix;
}

/** Removes from x, twice over for accuracy, its part along the first `count` columns of Q. */
function project(x: Float64Array, q: Matrix, count: number): void {
  for (let pass = 0; pass < 2; pass++) {
    for (let l = 0; l < count; l++) {
      const basis = column(q, l);
      addScaled(x, -dot(basis, x), basis);
    }
  }
}

/** Overwrites column j with a unit vector orthogonal to the columns before it. */
function completeColumn(q: Matrix, j: number): void {
  const used = new Float64Array(q.rows), x = column(q, j);
  for (let i = 0; i < q.rows * j; i++) used[i % q.rows] += q.data[i] * q.data[i];
  x.fill(0)[used.reduce((least, share, i) => share < used[least] ? i : least, 0)] = 1;
  project(x, q, j);
  normalise(x);
}

/** The SVD of a matrix with few columns. U is orthonormal even where Y lacks full rank. */
export function thinSvd(y: Matrix): ThinSvd {
  const { values, vectors: w } = y.cols === 1
    ? { values: zeros(1).fill(dot(y.data, y.data)), vectors: identity(1) }
    : symmetricEigen(cross(y));
  const u = y.cols === 1 ? copy(y) : multiply(y, w), first = values[0];
  for (let j = 0; j < y.cols; j++) {
    const x = column(u, j);
    // Squaring Y loses the small directions' orthogonality, so those are repaired.
    if (!(values[j] > 1e-5 * first)) project(x, u, j);
    values[j] = normalise(x);
    if (!(values[j] * values[j] > 1e-28 * first)) completeColumn(u, j);
  }
  return { u, values, w };
}

/** The matrix with orthonormal columns nearest to Y: it maximises tr(AᵀY). */
export function polar(y: Matrix): Matrix {
  const { u, w } = thinSvd(y);
  return multiply(u, transpose(w));
}

/**
 * An orthonormal basis for the span of Y's columns, less that of the orthonormal `against`.
 * Directions that are lost in rounding are left out, so there may be fewer columns.
 */
export function orthonormalise(y: Matrix, against: Matrix = matrix(y.rows, 0)): Matrix {
  let q = copy(y);
  for (let pass = 0; pass < 2; pass++) {
    for (let j = 0; j < q.cols; j++) normalise(column(q, j));
    if (against.cols > 0) q = mix(1, q, -1, multiply(against, cross(against, q)));
    let kept = 0;
    for (let j = 0; j < q.cols; j++) {
      const x = column(q, j);
      for (let l = 0; l < kept; l++) {
        const basis = column(q, l);
        addScaled(x, -dot(basis, x), basis);
      }
      const length = norm(x);
      if (!(length > (pass === 0 ? 1e-9 : 0.1))) continue;
      rescale(x, 1 / length);
      q.data.set(x, q.rows * kept++);
    }
    q = columnRange(q, 0, kept);
  }
  return q;
}
