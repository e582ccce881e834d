// AssemblyScript. AᵀB. Every entry is summed in the same order, so it does not depend on which columns
// stand beside its own.
import { addLanes, columnAt, shifted } from "./columns.as";

/** Adds each sum's two lanes to one of two neighbouring entries. */
function addPair(to: usize, s: v128, t: v128): void {
  const sums = f64x2.add(v128.shuffle<f64>(s, t, 0, 2), v128.shuffle<f64>(s, t, 1, 3));
  v128.store(to, f64x2.add(v128.load(to), sums));
}

/** c += aᵀb for one column of each, `size` bytes long. */
function cross1x1(a: usize, b: usize, size: usize, c: usize): void {
  let s = f64x2.splat(0);
  let i: usize = 0;
  for (; i + 16 <= size; i += 16) s = f64x2.add(s, f64x2.mul(v128.load(a + i), v128.load(b + i)));
  if (i < size) s = f64x2.add(s, f64x2.mul(v128.load64_zero(a + i), v128.load64_zero(b + i)));
  addLanes(c, s);
}

/** c += Aᵀb for four columns of A. */
function cross4x1(a0: usize, lda: usize, b: usize, size: usize, c: usize): void {
  const a1 = a0 + lda, a2 = a1 + lda, a3 = a2 + lda;
  let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0;
  let i: usize = 0;
  for (; i + 16 <= size; i += 16) {
    const y = v128.load(b + i);
    s0 = f64x2.add(s0, f64x2.mul(v128.load(a0 + i), y));
    s1 = f64x2.add(s1, f64x2.mul(v128.load(a1 + i), y));
    s2 = f64x2.add(s2, f64x2.mul(v128.load(a2 + i), y));
    s3 = f64x2.add(s3, f64x2.mul(v128.load(a3 + i), y));
  }
  if (i < size) {
    const y = v128.load64_zero(b + i);
    s0 = f64x2.add(s0, f64x2.mul(v128.load64_zero(a0 + i), y));
    s1 = f64x2.add(s1, f64x2.mul(v128.load64_zero(a1 + i), y));
    s2 = f64x2.add(s2, f64x2.mul(v128.load64_zero(a2 + i), y));
    s3 = f64x2.add(s3, f64x2.mul(v128.load64_zero(a3 + i), y));
  }
  addPair(c, s0, s1);
  addPair(c + 16, s2, s3);
}

/** C += AᵀB for four columns of A and two of B: eight sums, which fill half of x64's registers. */
function cross4x2(
  a0: usize,
  lda: usize,
  b0: usize,
  b1: usize,
  size: usize,
  c0: usize,
  c1: usize,
): void {
  const a1 = a0 + lda, a2 = a1 + lda, a3 = a2 + lda;
  let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0, t0 = s0, t1 = s0, t2 = s0, t3 = s0;
  const even = size & ~15;
  for (let i: usize = 0; i < even; i += 16) {
    const y = v128.load(b0 + i), z = v128.load(b1 + i);
    let x = v128.load(a0 + i);
    s0 = f64x2.add(s0, f64x2.mul(x, y));
    t0 = f64x2.add(t0, f64x2.mul(x, z));
    x = v128.load(a1 + i);
    s1 = f64x2.add(s1, f64x2.mul(x, y));
    t1 = f64x2.add(t1, f64x2.mul(x, z));
    x = v128.load(a2 + i);
    s2 = f64x2.add(s2, f64x2.mul(x, y));
    t2 = f64x2.add(t2, f64x2.mul(x, z));
    x = v128.load(a3 + i);
    s3 = f64x2.add(s3, f64x2.mul(x, y));
    t3 = f64x2.add(t3, f64x2.mul(x, z));
  }
  if (even < size) {
    const y = v128.load64_zero(b0 + even), z = v128.load64_zero(b1 + even);
    const x0 = v128.load64_zero(a0 + even), x1 = v128.load64_zero(a1 + even);
    const x2 = v128.load64_zero(a2 + even), x3 = v128.load64_zero(a3 + even);
    s0 = f64x2.add(s0, f64x2.mul(x0, y));
    t0 = f64x2.add(t0, f64x2.mul(x0, z));
    s1 = f64x2.add(s1, f64x2.mul(x1, y));
    t1 = f64x2.add(t1, f64x2.mul(x1, z));
    s2 = f64x2.add(s2, f64x2.mul(x2, y));
    t2 = f64x2.add(t2, f64x2.mul(x2, z));
    s3 = f64x2.add(s3, f64x2.mul(x3, y));
    t3 = f64x2.add(t3, f64x2.mul(x3, z));
  }
  addPair(c0, s0, s1);
  addPair(c0 + 16, s2, s3);
  addPair(c1, t0, t1);
  addPair(c1 + 16, t2, t3);
}

/** From one column of a panel to the next. An odd number of cache lines keeps them in different sets. */
const PANEL: usize = 520 * 8;

/**
 * `cross4x2` within a panel, for whole pairs of rows. With the stride a constant, two pointers serve
 * all six loads, and the arithmetic units are no longer kept waiting for addresses.
 */
function panel4x2(a: usize, b: usize, size: usize, c0: usize, c1: usize): void {
  let s0 = f64x2.splat(0), s1 = s0, s2 = s0, s3 = s0, t0 = s0, t1 = s0, t2 = s0, t3 = s0;
  let x: v128, y: v128, z: v128;
  // Written out twice, which halves the runtime's checks at the head of the loop.
  for (const end = a + size; a < end; a += 32, b += 32) {
    y = v128.load(b);
    z = v128.load(b, PANEL);
    x = v128.load(a);
    s0 = f64x2.add(s0, f64x2.mul(x, y));
    t0 = f64x2.add(t0, f64x2.mul(x, z));
    x = v128.load(a, PANEL);
    s1 = f64x2.add(s1, f64x2.mul(x, y));
    t1 = f64x2.add(t1, f64x2.mul(x, z));
    x = v128.load(a, 2 * PANEL);
    s2 = f64x2.add(s2, f64x2.mul(x, y));
    t2 = f64x2.add(t2, f64x2.mul(x, z));
    x = v128.load(a, 3 * PANEL);
    s3 = f64x2.add(s3, f64x2.mul(x, y));
    t3 = f64x2.add(t3, f64x2.mul(x, z));
    if (a + 16 >= end) break;
    y = v128.load(b, 16);
    z = v128.load(b, PANEL + 16);
    x = v128.load(a, 16);
    s0 = f64x2.add(s0, f64x2.mul(x, y));
    t0 = f64x2.add(t0, f64x2.mul(x, z));
    x = v128.load(a, PANEL + 16);
    s1 = f64x2.add(s1, f64x2.mul(x, y));
    t1 = f64x2.add(t1, f64x2.mul(x, z));
    x = v128.load(a, 2 * PANEL + 16);
    s2 = f64x2.add(s2, f64x2.mul(x, y));
    t2 = f64x2.add(t2, f64x2.mul(x, z));
    x = v128.load(a, 3 * PANEL + 16);
    s3 = f64x2.add(s3, f64x2.mul(x, y));
    t3 = f64x2.add(t3, f64x2.mul(x, z));
  }
  addPair(c0, s0, s1);
  addPair(c0 + 16, s2, s3);
  addPair(c1, t0, t1);
  addPair(c1 + 16, t2, t3);
}

/**
 * Adds to the upper triangle of C = MᵀM its columns from `from` up to `to`, where M is a panel. Some
 * entries just below the diagonal are changed too. `size` is a multiple of 16.
 */
export function gram(m: usize, from: usize, to: usize, size: usize, c: usize, ldc: usize): void {
  let i: usize = 0;
  for (; i + 4 <= to; i += 4) {
    let j = max(i, from);
    for (; j + 2 <= to; j += 2) {
      const tile = c + j * ldc + 8 * i;
      panel4x2(m + i * PANEL, m + j * PANEL, size, tile, tile + ldc);
    }
    if (j < to) cross4x1(m + i * PANEL, PANEL, m + j * PANEL, size, c + j * ldc + 8 * i);
  }
  for (; i < to; i++) {
    for (let j = max(i, from); j < to; j++) {
      cross1x1(m + i * PANEL, m + j * PANEL, size, c + j * ldc + 8 * i);
    }
  }
}

/**
 * C += AᵀB, for `na` columns of A and `nb` of B, in bands of rows that are `band` bytes long. Given
 * `shifts`, each column of A is taken less its own, and `room` holds a band of four columns.
 */
export function cross(
  a: usize,
  lda: usize,
  na: usize,
  b: usize,
  ldb: usize,
  nb: usize,
  size: usize,
  c: usize,
  ldc: usize,
  band: usize,
  shifts: usize,
  room: usize,
): void {
  if (band == 0) band = size;
  for (const end = a + size; a < end; a += band, b += band) {
    const height = min(band, end - a);
    let i: usize = 0;
    for (; i + 4 <= na; i += 4) {
      const own = shifts + 8 * i, to = c + 8 * i;
      if (shifts && v128.any_true(v128.or(v128.load(own), v128.load(own, 16)))) {
        for (let l: usize = 0; l < 4; l++) {
          shifted(a + (i + l) * lda, own + 8 * l, height, room + l * height);
        }
        cross4(room, height, b, ldb, nb, height, to, ldc);
      } else cross4(a + i * lda, lda, b, ldb, nb, height, to, ldc);
    }
    for (; i < na; i++) {
      const x = columnAt(a, lda, i, shifts, height, room);
      for (let j: usize = 0; j < nb; j++) cross1x1(x, b + j * ldb, height, c + j * ldc + 8 * i);
    }
  }
}

/** C += AᵀB for four columns of A. */
function cross4(
  a: usize,
  lda: usize,
  b: usize,
  ldb: usize,
  nb: usize,
  size: usize,
  c: usize,
  ldc: usize,
): void {
  for (; nb >= 2; nb -= 2, b += 2 * ldb, c += 2 * ldc) {
    cross4x2(a, lda, b, b + ldb, size, c, c + ldc);
  }
  if (nb) cross4x1(a, lda, b, size, c);
}
