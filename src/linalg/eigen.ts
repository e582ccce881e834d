import { type Matrix, matrix, pickColumns } from "./matrix.ts";
import { dotAt, maxAbs, range, zeros } from "./vector.ts";

/** Eigenvalues from the largest down, and their orthonormal vectors as columns. */
export interface Eigen {
  values: Float64Array;
  vectors: Matrix;
}

/**
 * All eigenpairs of a small symmetric matrix, in about 6n³ operations: Householder reflections to
 * tridiagonal form, then implicit QR with Wilkinson's shift. Non-finite input gives NaN values.
 * Asking for only the `last` few entries of each vector saves most of the work.
 */
export function symmetricEigen(a: Matrix, last: number = a.rows): Eigen {
  const n = a.rows, size = maxAbs(a.data) || Number(a.data.every((x) => x === 0));
  const vectors = matrix(last, n), values = zeros(n), off = zeros(n);
  for (let i = 0; i < last; i++) vectors.data[i + (n - last + i) * last] = 1;
  if (!(size > 0 && size < Infinity)) return { values: values.fill(NaN), vectors };
  const work = matrix(n, n);
  for (let i = 0; i < n * n; i++) work.data[i] = a.data[i] / size;
  tridiagonalise(work.data, n, values, off);
  reflect(vectors, work.data);
  diagonalise(values, off, vectors);
  const order = range(n).sort((i, j) => values[j] - values[i]);
  order.forEach((from, to) => off[to] = values[from] * size);
  return { values: off, vectors: pickColumns(vectors, order) };
}

/** A = Q T Qᵀ. Writes T's diagonal to `d`, the entries beside it to `e`, and Q's reflectors to A. */
function tridiagonalise(
  a: Float64Array,
  n: number,
  d: Float64Array,
  e: Float64Array,
): void {
  const w = d;
  for (let k = 0; k + 1 < n; k++) {
    // The reflector I − vvᵀ, with ‖v‖² = 2, is kept below the diagonal of column k.
    const v = k * n, head = a[v + k + 1];
    let tail = 0;
    for (let i = k + 2; i < n; i++) tail += a[v + i] * a[v + i];
    if (tail < 1e-200) {
      e[k] = head;
      a.fill(0, v + k + 1, v + n);
      continue;
    }
    e[k] = (head > 0 ? -1 : 1) * Math.sqrt(head * head + tail);
    a[v + k + 1] -= e[k];
    const unit = 1 / Math.sqrt(e[k] * (e[k] - head));
    for (let i = k + 1; i < n; i++) a[v + i] *= unit;
    let half = 0;
    for (let j = k + 1; j < n; j++) {
      w[j] = dotAt(a, k + 1 + j * n, a, v + k + 1, n - k - 1);
      half += w[j] * a[v + j] / 2;
    }
    for (let j = k + 1; j < n; j++) w[j] -= half * a[v + j];
    for (let j = k + 1; j < n; j++) {
      const vj = a[v + j], wj = w[j];
      for (let i = k + 1; i < n; i++) a[i + j * n] -= a[v + i] * wj + w[i] * vj;
    }
  }
  for (let k = 0; k < n; k++) d[k] = a[k + k * n];
}

/** Multiplies a matrix, in place, by each of the reflectors in turn. */
function reflect({ rows, cols: n, data: q }: Matrix, reflectors: Float64Array): void {
  const image = zeros(rows);
  for (let k = 0; k + 2 < n; k++) {
    image.fill(0);
    for (let j = k + 1; j < n; j++) {
      const v = reflectors[j + k * n];
      for (let i = 0, at = j * rows; i < rows; i++) image[i] += v * q[at + i];
    }
    for (let j = k + 1; j < n; j++) {
      const v = reflectors[j + k * n];
      for (let i = 0, at = j * rows; i < rows; i++) q[at + i] -= v * image[i];
    }
  }
}

/** Chases bulges down the tridiagonal matrix until `e` vanishes, rotating Q along with it. */
function diagonalise(d: Float64Array, e: Float64Array, { rows, cols: n, data: q }: Matrix): void {
  const negligible = (i: number): boolean =>
    Math.abs(e[i]) <= 1e-16 * (Math.abs(d[i]) + Math.abs(d[i + 1])) + 1e-40;
  for (let high = n - 1, sweeps = 0; high > 0 && sweeps < 60 * n;) {
    if (negligible(high - 1)) {
      high--;
      continue;
    }
    sweeps++;
    let low = high - 1;
    while (low > 0 && !negligible(low - 1)) low--;
    const gap = (d[high - 1] - d[high]) / 2, square = e[high - 1] * e[high - 1];
    const shift = d[high] - square / (gap + (gap < 0 ? -1 : 1) * Math.sqrt(gap * gap + square));
    let x = d[low] - shift, z = e[low];
    for (let k = low; k < high; k++) {
      const r = Math.sqrt(x * x + z * z), c = r > 0 ? x / r : 1, s = r > 0 ? z / r : 0;
      if (k > low) e[k - 1] = r;
      const t = s * (d[k + 1] - d[k]) + 2 * c * e[k];
      d[k] += s * t;
      d[k + 1] -= s * t;
      x = e[k] = c * t - e[k];
      if (k + 1 < high) {
        z = s * e[k + 1];
        e[k + 1] *= c;
      }
      for (let i = k * rows, end = i + rows; i < end; i++) {
        const left = q[i], right = q[i + rows];
        q[i] = c * left + s * right;
        q[i + rows] = c * right - s * left;
      }
    }
  }
}
