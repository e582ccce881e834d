// AssemblyScript. Least squares on a small Gram matrix of column-major doubles: its factor, and the
// inner loops of coordinate descent and of stepwise selection. Addresses and sizes are in bytes.

/** y += weight · x. */
function axpy(weight: f64, x: usize, y: usize, size: usize): void {
  const w = f64x2.splat(weight), end = y + size;
  for (; y + 32 <= end; x += 32, y += 32) {
    v128.store(y, f64x2.add(v128.load(y), f64x2.mul(w, v128.load(x))));
    v128.store(y, f64x2.add(v128.load(y, 16), f64x2.mul(w, v128.load(x, 16))), 16);
  }
  for (; y < end; x += 8, y += 8) store<f64>(y, load<f64>(y) + weight * load<f64>(x));
}

/**
 * Overwrites x with (x − mean) · unit · root of some of its rows, a pair at a time. `rows` has their
 * offsets in ascending order, as 32-bit integers, and `roots` their roots.
 */
export function standardise(
  x: usize,
  size: usize,
  mean: f64,
  unit: f64,
  rows: usize,
  roots: usize,
): void {
  const means = f64x2.splat(mean), units = f64x2.splat(unit);
  for (let i: usize = 0; i < size; i += 16) {
    const first = v128.load64_zero(x + load<u32>(rows + i / 2));
    const pair = v128.load64_lane(x + load<u32>(rows + i / 2, 4), first, 1);
    v128.store(x + i, f64x2.mul(f64x2.mul(f64x2.sub(pair, means), units), v128.load(roots + i)));
  }
}

/** Finishes the factor's entry in column y, below `size` bytes whose products with x's are `sums`. */
function finish(y: usize, size: usize, sums: v128, x: usize, root: f64): void {
  let left = load<f64>(y + size) - (f64x2.extract_lane(sums, 0) + f64x2.extract_lane(sums, 1));
  if (size & 8) left -= load<f64>(x + size - 8) * load<f64>(y + size - 8);
  store<f64>(y + size, root > 0 ? left / root : 0);
}

/**
 * Overwrites the m × m matrix at 0 with its upper Cholesky factor, a row at a time. A pivot of at most
 * `dependent` times its diagonal entry gives a row of zeros or, if `strict`, ends the work. Returns
 * whether there was none. Three columns after the matrix are overwritten.
 */
export function factor(m: usize, dependent: f64, strict: bool): bool {
  const ld: usize = 8 * m;
  let definite = true;
  for (let size: usize = 0, x: usize = 0; size < ld; size += 8, x += ld) {
    const own = load<f64>(x + size);
    let pivot = own;
    for (let i: usize = 0; i < size; i += 8) pivot -= load<f64>(x + i) * load<f64>(x + i);
    const root = pivot > dependent * own && pivot > 0 ? sqrt(pivot) : 0;
    if (root == 0) definite = false;
    if (strict && !definite) break;
    store<f64>(x + size, root);
    for (let i = size + 8; i < ld; i += 8) store<f64>(x + i, 0);
    for (let y0 = x + ld; y0 < ld * m; y0 += 4 * ld) {
      const y1 = y0 + ld, y2 = y1 + ld, y3 = y2 + ld;
      let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0;
      for (let i: usize = 0; i + 16 <= size; i += 16) {
        const above = v128.load(x + i);
        s0 = f64x2.add(s0, f64x2.mul(v128.load(y0 + i), above));
        s1 = f64x2.add(s1, f64x2.mul(v128.load(y1 + i), above));
        s2 = f64x2.add(s2, f64x2.mul(v128.load(y2 + i), above));
        s3 = f64x2.add(s3, f64x2.mul(v128.load(y3 + i), above));
      }
      finish(y0, size, s0, x, root);
      finish(y1, size, s1, x, root);
      finish(y2, size, s2, x, root);
      finish(y3, size, s3, x, root);
    }
  }
  return definite;
}

/**
 * Moves each of m coordinates to its best, and returns the most that the objective fell by in one
 * move. H is at 0, and after it come the gradient, β, the levels and the signs.
 */
export function cycle(m: usize, ridge: f64, tau: f64): f64 {
  const ld: usize = 8 * m, gradient = ld * m, beta = gradient + ld, levels = beta + ld;
  let most: f64 = 0;
  for (let j: usize = 0, h: usize = 0; j < ld; j += 8, h += ld) {
    const own = load<f64>(h + j), curvature = own + 2 * ridge, was = load<f64>(beta + j);
    const pull = own * was - load<f64>(gradient + j), sign = load<f64>(levels + ld + j);
    // From τ on the penalty is flat, and that constant bounds it everywhere.
    const excess = abs(pull) - (abs(was) < tau ? load<f64>(levels + j) : 0);
    const open = excess > 0 && curvature > 0 && (sign == 0 || sign == copysign(1.0, pull));
    const now = open ? copysign(excess, pull) / curvature : 0, move = now - was;
    if (move == 0) continue;
    store<f64>(beta + j, now);
    axpy(move, h, gradient, ld);
    most = max(most, curvature * move * move);
  }
  return most / 2;
}

/**
 * Goodnight's sweep operator on variable k, in the upper triangle of the m × m matrix at 0. One
 * column after the matrix is overwritten.
 */
export function sweep(m: usize, k: usize): void {
  const ld: usize = 8 * m, row = ld * m;
  for (let j: usize = 0; j < m; j++) {
    store<f64>(row + 8 * j, load<f64>(8 * min(j, k) + ld * max(j, k)));
  }
  const pivot = load<f64>(row + 8 * k);
  for (let j: usize = 0; j < m; j++) axpy(-load<f64>(row + 8 * j) / pivot, row, ld * j, 8 * j + 8);
  for (let j: usize = 0; j < m; j++) {
    store<f64>(8 * min(j, k) + ld * max(j, k), load<f64>(row + 8 * j) / abs(pivot));
  }
  store<f64>(8 * k + ld * k, -1 / pivot);
}
