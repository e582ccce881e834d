// AssemblyScript. Products of a matrix of singles with two vectors. Its rows and columns come in fours.
// Sums move to doubles after every 16 additions, so their rounding does not grow with the matrix.
//
// A vector of singles with an entry for each row is interleaved with its partner four entries at a
// time, and all other pairs of vectors are interleaved entry by entry.

/** The bytes of a column, and the columns, whose products are summed as singles. */
const RUN: usize = 256, WIDTH: usize = 64;

function narrowed(low: v128, high: v128): v128 {
  return v128.shuffle<f64>(f32x4.demote_f64x2_zero(low), f32x4.demote_f64x2_zero(high), 0, 2);
}

/** Writes (x − mean) · unit as singles. `size` is a multiple of 32. */
export function narrow(x: usize, size: usize, mean: f64, unit: f64, to: usize): void {
  const means = f64x2.splat(mean), units = f64x2.splat(unit);
  for (const end = x + size; x < end; x += 32, to += 16) {
    const low = f64x2.sub(v128.load(x), means), high = f64x2.sub(v128.load(x, 16), means);
    v128.store(to, narrowed(f64x2.mul(low, units), f64x2.mul(high, units)));
  }
}

/** Adds the two low lanes to two doubles. */
function addLow(to: usize, sums: v128): void {
  v128.store(to, f64x2.add(v128.load(to), f64x2.promote_low_f32x4(sums)));
}

function upper(x: v128): v128 {
  return v128.shuffle<f64>(x, x, 1, 1);
}

/** Adds all the lanes of s to one double, and those of t to the next. */
function addTotals(to: usize, s: v128, t: v128): void {
  const halves = f32x4.add(
    v128.shuffle<f32>(s, t, 0, 4, 1, 5),
    v128.shuffle<f32>(s, t, 2, 6, 3, 7),
  );
  addLow(to, f32x4.add(halves, upper(halves)));
}

/** C += XᵀY, for `cols` columns of X that are `ld` bytes long. */
export function crossSingles(x: usize, ld: usize, cols: usize, y: usize, c: usize): void {
  const end = y + 2 * ld;
  for (const last = c + 16 * cols; c < last; c += 64, x += 3 * ld) {
    for (let at = y; at < end;) {
      let s0 = f32x4.splat(0), s1 = s0, s2 = s0, s3 = s0, t0 = s0, t1 = s0, t2 = s0, t3 = s0;
      for (const stop = min(end, at + 2 * RUN); at < stop; at += 32, x += 16) {
        const u = v128.load(at), v = v128.load(at, 16);
        let a = v128.load(x);
        s0 = f32x4.add(s0, f32x4.mul(a, u));
        t0 = f32x4.add(t0, f32x4.mul(a, v));
        a = v128.load(x + ld);
        s1 = f32x4.add(s1, f32x4.mul(a, u));
        t1 = f32x4.add(t1, f32x4.mul(a, v));
        a = v128.load(x + 2 * ld);
        s2 = f32x4.add(s2, f32x4.mul(a, u));
        t2 = f32x4.add(t2, f32x4.mul(a, v));
        a = v128.load(x + 3 * ld);
        s3 = f32x4.add(s3, f32x4.mul(a, u));
        t3 = f32x4.add(t3, f32x4.mul(a, v));
      }
      addTotals(c, s0, t0);
      addTotals(c + 16, s1, t1);
      addTotals(c + 32, s2, t2);
      addTotals(c + 48, s3, t3);
    }
  }
}

/** s·a + t·b. */
function mixed(s: v128, a: v128, t: v128, b: v128): v128 {
  return f32x4.add(f32x4.mul(s, a), f32x4.mul(t, b));
}

/** Y += XW in singles, for four columns of X. */
function combine4(x: usize, ld: usize, w: usize, size: usize, y: usize): void {
  const s0 = v128.load32_splat(w), s1 = v128.load32_splat(w, 8);
  const s2 = v128.load32_splat(w, 16), s3 = v128.load32_splat(w, 24);
  const t0 = v128.load32_splat(w, 4), t1 = v128.load32_splat(w, 12);
  const t2 = v128.load32_splat(w, 20), t3 = v128.load32_splat(w, 28);
  for (const end = x + size; x < end; x += 16, y += 32) {
    let a = v128.load(x), b = v128.load(x + ld);
    const u = mixed(s0, a, s1, b), v = mixed(t0, a, t1, b);
    a = v128.load(x + 2 * ld);
    b = v128.load(x + 3 * ld);
    v128.store(y, f32x4.add(v128.load(y), f32x4.add(u, mixed(s2, a, s3, b))));
    v128.store(y, f32x4.add(v128.load(y, 16), f32x4.add(v, mixed(t2, a, t3, b))), 16);
  }
}

/**
 * Y += XW, for `size` bytes of each of X's columns. Y's two columns of doubles are `ldy` apart.
 * `sums` is room for the same in singles, which is all zero before and after.
 */
export function combineSingles(
  x: usize,
  ld: usize,
  cols: usize,
  w: usize,
  size: usize,
  sums: usize,
  y: usize,
  ldy: usize,
): void {
  for (let j: usize = 0; j < cols;) {
    for (const stop = min(cols, j + WIDTH); j < stop; j += 4) {
      combine4(x + j * ld, ld, w + 8 * j, size, sums);
    }
    for (let i: usize = 0; i < 2 * size; i += 32) {
      const u = v128.load(sums + i), v = v128.load(sums + i, 16);
      addLow(y + i, u);
      addLow(y + i + 16, upper(u));
      addLow(y + ldy + i, v);
      addLow(y + ldy + i + 16, upper(v));
    }
    memory.fill(sums, 0, 2 * size);
  }
}
