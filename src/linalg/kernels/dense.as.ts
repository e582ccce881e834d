// AssemblyScript. Dense and sparse products on column-major doubles; addresses and strides are in bytes.
// Only plain f64x2 arithmetic is used, so x64 and ARM give the same bits. Every entry of AᵀB is
// summed in the same order, so it does not depend on which columns stand beside its own.

function addLanes(to: usize, sum: v128): void {
  store<f64>(to, load<f64>(to) + lanesOf(sum));
}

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
 * entries just below the diagonal are changed too. `from` is a multiple of 4, and `size` of 16.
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
    for (let j = i; j < to; j++) cross1x1(m + i * PANEL, m + j * PANEL, size, c + j * ldc + 8 * i);
  }
}

/** Writes x − shift to `room`, and returns that. */
function shifted(x: usize, shift: usize, size: usize, room: usize): usize {
  const s = v128.load64_splat(shift);
  let i: usize = 0;
  for (; i + 16 <= size; i += 16) v128.store(room + i, f64x2.sub(v128.load(x + i), s));
  if (i < size) store<f64>(room + i, load<f64>(x + i) - load<f64>(shift));
  return room;
}

/** Column j of X or, if it has a shift, the column less that in `room`. */
function columnAt(x: usize, ld: usize, j: usize, shifts: usize, size: usize, room: usize): usize {
  const plain = !shifts || load<f64>(shifts + 8 * j) == 0;
  return plain ? x + j * ld : shifted(x + j * ld, shifts + 8 * j, size, room);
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

/** y += weight · x. */
function axpy(weight: f64, x: usize, y: usize, size: usize): void {
  const w = f64x2.splat(weight);
  let i: usize = 0;
  for (; i + 16 <= size; i += 16) {
    v128.store(y + i, f64x2.add(v128.load(y + i), f64x2.mul(w, v128.load(x + i))));
  }
  if (i < size) store<f64>(y + i, load<f64>(y + i) + weight * load<f64>(x + i));
}

/** s·a + t·b. */
function mixed(s: v128, a: v128, t: v128, b: v128): v128 {
  return f64x2.add(f64x2.mul(s, a), f64x2.mul(t, b));
}

/** y += Xw for four columns of X. */
function combine4x1(
  x0: usize,
  x1: usize,
  x2: usize,
  x3: usize,
  w: usize,
  list: usize,
  size: usize,
  y: usize,
): void {
  const w0 = weightAt(w, list, 0), w1 = weightAt(w, list, 4);
  const w2 = weightAt(w, list, 8), w3 = weightAt(w, list, 12);
  if (!v128.any_true(v128.or(v128.or(w0, w1), v128.or(w2, w3)))) return;
  let i: usize = 0;
  for (; i + 16 <= size; i += 16) {
    const u = f64x2.add(f64x2.mul(w0, v128.load(x0 + i)), f64x2.mul(w1, v128.load(x1 + i)));
    const v = f64x2.add(f64x2.mul(w2, v128.load(x2 + i)), f64x2.mul(w3, v128.load(x3 + i)));
    v128.store(y + i, f64x2.add(v128.load(y + i), f64x2.add(u, v)));
  }
  if (i < size) {
    const u = f64x2.extract_lane(w0, 0) * load<f64>(x0 + i) +
      f64x2.extract_lane(w1, 0) * load<f64>(x1 + i);
    const v = f64x2.extract_lane(w2, 0) * load<f64>(x2 + i) +
      f64x2.extract_lane(w3, 0) * load<f64>(x3 + i);
    store<f64>(y + i, load<f64>(y + i) + (u + v));
  }
}

/** The same for two columns of W and Y, which share the loads of X. */
function combine4x2(
  x0: usize,
  x1: usize,
  x2: usize,
  x3: usize,
  w: usize,
  t: usize,
  list: usize,
  size: usize,
  y: usize,
  z: usize,
): void {
  const w0 = weightAt(w, list, 0), w1 = weightAt(w, list, 4);
  const w2 = weightAt(w, list, 8), w3 = weightAt(w, list, 12);
  const t0 = weightAt(t, list, 0), t1 = weightAt(t, list, 4);
  const t2 = weightAt(t, list, 8), t3 = weightAt(t, list, 12);
  const even = size & ~15;
  if (even < size) {
    const a = v128.load64_zero(x0 + even), b = v128.load64_zero(x1 + even);
    const c = v128.load64_zero(x2 + even), d = v128.load64_zero(x3 + even);
    addLanes(y + even, f64x2.add(mixed(w0, a, w1, b), mixed(w2, c, w3, d)));
    addLanes(z + even, f64x2.add(mixed(t0, a, t1, b), mixed(t2, c, t3, d)));
  }
  for (let i: usize = 0; i < even; i += 16) {
    let a = v128.load(x0 + i), b = v128.load(x1 + i);
    const u = mixed(w0, a, w1, b), s = mixed(t0, a, t1, b);
    a = v128.load(x2 + i);
    b = v128.load(x3 + i);
    const v = f64x2.add(u, mixed(w2, a, w3, b));
    v128.store(y + i, f64x2.add(v128.load(y + i), v));
    const r = f64x2.add(s, mixed(t2, a, t3, b));
    v128.store(z + i, f64x2.add(v128.load(z + i), r));
  }
}

/** The weight of the column that stands at byte `at` of the list, in both lanes. */
function weightAt(w: usize, list: usize, at: usize): v128 {
  return v128.load64_splat(w + 8 * load<u32>(list + at));
}

function anyWeight(w: usize, list: usize): bool {
  const first = v128.or(weightAt(w, list, 0), weightAt(w, list, 4));
  return v128.any_true(v128.or(first, v128.or(weightAt(w, list, 8), weightAt(w, list, 12))));
}

/** Lists, as 32-bit integers, the rows of W that are not all zero, and returns how many there are. */
export function usedRows(w: usize, rows: usize, k: usize, list: usize): usize {
  let count: usize = 0;
  for (let j: usize = 0; j < rows; j++) {
    let c: usize = 0;
    while (c < k && load<f64>(w + 8 * (j + c * rows)) == 0) c++;
    store<u32>(list + 4 * count, j);
    if (c < k) count++;
  }
  return count;
}

/** Y += X·W for the `count` listed columns of X and `k` of W and Y, in bands and with shifts as in `cross`. */
export function addProduct(
  x: usize,
  ld: usize,
  list: usize,
  count: usize,
  w: usize,
  ldw: usize,
  k: usize,
  size: usize,
  y: usize,
  band: usize,
  shifts: usize,
  room: usize,
): void {
  for (let i: usize = 0; i < size; i += band) {
    combineBand(
      x + i,
      ld,
      list,
      list + 4 * count,
      w,
      ldw,
      k,
      min(band, size - i),
      y + i,
      shifts,
      room,
    );
  }
}

/** Y += X·W for `cols` columns of X. `list` is room for as many 32-bit integers. */
export function combine(
  x: usize,
  ld: usize,
  cols: usize,
  w: usize,
  ldw: usize,
  k: usize,
  size: usize,
  y: usize,
  list: usize,
): void {
  addProduct(x, ld, list, usedRows(w, cols, k, list), w, ldw, k, size, y, size, 0, 0);
}

function combineBand(
  x: usize,
  ld: usize,
  list: usize,
  end: usize,
  w: usize,
  ldw: usize,
  k: usize,
  size: usize,
  y: usize,
  shifts: usize,
  room: usize,
): void {
  for (; list + 16 <= end; list += 16) {
    const x0 = columnAt(x, ld, load<u32>(list), shifts, size, room);
    const x1 = columnAt(x, ld, load<u32>(list, 4), shifts, size, room + size);
    const x2 = columnAt(x, ld, load<u32>(list, 8), shifts, size, room + 2 * size);
    const x3 = columnAt(x, ld, load<u32>(list, 12), shifts, size, room + 3 * size);
    for (let c: usize = 0; c < k; c++) {
      const from = w + c * ldw, to = y + c * ld;
      if (c + 1 == k || !anyWeight(from, list) || !anyWeight(from + ldw, list)) {
        combine4x1(x0, x1, x2, x3, from, list, size, to);
        continue;
      }
      combine4x2(x0, x1, x2, x3, from, from + ldw, list, size, to, to + ld);
      c++;
    }
  }
  for (; list < end; list += 4) {
    const j = load<u32>(list), cells = columnAt(x, ld, j, shifts, size, room);
    for (let c: usize = 0; c < k; c++) {
      axpy(load<f64>(w + c * ldw + 8 * j), cells, y + c * ld, size);
    }
  }
}

function lanesOf(sum: v128): f64 {
  return f64x2.extract_lane(sum, 0) + f64x2.extract_lane(sum, 1);
}

/**
 * Writes the least and the most of x's numbers to `out`, and says whether any is NaN, which those
 * two pass over. `size` is a multiple of 32.
 */
export function extremes(x: usize, size: usize, out: usize): bool {
  let least = f64x2.splat(Infinity), most = f64x2.splat(-Infinity), gaps = f64x2.splat(0);
  let low = least, high = most;
  for (const end = x + size; x < end; x += 32) {
    const a = v128.load(x), b = v128.load(x, 16);
    least = f64x2.pmin(least, a);
    most = f64x2.pmax(most, a);
    low = f64x2.pmin(low, b);
    high = f64x2.pmax(high, b);
    gaps = v128.or(gaps, v128.or(f64x2.ne(a, a), f64x2.ne(b, b)));
  }
  least = f64x2.pmin(least, low);
  most = f64x2.pmax(most, high);
  store<f64>(out, min(f64x2.extract_lane(least, 0), f64x2.extract_lane(least, 1)));
  store<f64>(out, max(f64x2.extract_lane(most, 0), f64x2.extract_lane(most, 1)), 8);
  return v128.any_true(gaps);
}

/** Σ w·(x − centre), or Σ w·(x − centre)² if `squared`. Without `w` it is 1. `size` is a multiple of 32. */
export function sumAbout(x: usize, w: usize, size: usize, centre: f64, squared: bool): f64 {
  const c = f64x2.splat(centre);
  let s = f64x2.splat(0), t = s;
  for (let i: usize = 0; i < size; i += 32) {
    const a = f64x2.sub(v128.load(x + i), c), b = f64x2.sub(v128.load(x + i, 16), c);
    const u = w ? f64x2.mul(v128.load(w + i), a) : a;
    const v = w ? f64x2.mul(v128.load(w + i, 16), b) : b;
    s = f64x2.add(s, squared ? f64x2.mul(u, a) : u);
    t = f64x2.add(t, squared ? f64x2.mul(v, b) : v);
  }
  return lanesOf(f64x2.add(s, t));
}

// A sparse matrix has a run of stored numbers for each band of rows and each of its `cols` columns.
// `starts` says where each run begins, `rows` holds each number's byte offset in `long`, and `values`
// are singles if `narrow`. `long` and `short` each hold two vectors, interleaved, with an entry for
// each row and for each column. A call covers some bands, and the columns from `from` up to `to`.

function storedAt<T>(values: usize, l: usize): v128 {
  return f64x2.splat(<f64> load<T>(values + l * sizeof<T>()));
}

function gatherRun<T>(rows: usize, values: usize, l: usize, end: usize, long: usize): v128 {
  let s = f64x2.splat(0), t = s;
  for (; l + 1 < end; l += 2) {
    const at = rows + 4 * l;
    s = f64x2.add(s, f64x2.mul(storedAt<T>(values, l), v128.load(long + load<u32>(at))));
    t = f64x2.add(t, f64x2.mul(storedAt<T>(values, l + 1), v128.load(long + load<u32>(at, 4))));
  }
  if (l < end) {
    s = f64x2.add(s, f64x2.mul(storedAt<T>(values, l), v128.load(long + load<u32>(rows + 4 * l))));
  }
  return f64x2.add(s, t);
}

function scatterRun<T>(
  rows: usize,
  values: usize,
  l: usize,
  end: usize,
  long: usize,
  w: v128,
): void {
  for (; l < end; l++) {
    const to = long + load<u32>(rows + 4 * l);
    v128.store(to, f64x2.add(v128.load(to), f64x2.mul(storedAt<T>(values, l), w)));
  }
}

/** short += Xᵀ·long. */
export function gather(
  starts: usize,
  rows: usize,
  values: usize,
  narrow: bool,
  long: usize,
  short: usize,
  cols: usize,
  band: usize,
  endBand: usize,
  from: usize,
  to: usize,
): void {
  for (; band < endBand; band++) {
    for (let j = from; j < to; j++) {
      const run = starts + 4 * (band * cols + j), l = load<u32>(run), end = load<u32>(run, 4);
      const sum = narrow
        ? gatherRun<f32>(rows, values, l, end, long)
        : gatherRun<f64>(rows, values, l, end, long);
      v128.store(short + 16 * j, f64x2.add(v128.load(short + 16 * j), sum));
    }
  }
}

/** long += X·short. */
export function scatter(
  starts: usize,
  rows: usize,
  values: usize,
  narrow: bool,
  long: usize,
  short: usize,
  cols: usize,
  band: usize,
  endBand: usize,
  from: usize,
  to: usize,
): void {
  for (; band < endBand; band++) {
    for (let j = from; j < to; j++) {
      const run = starts + 4 * (band * cols + j), l = load<u32>(run), end = load<u32>(run, 4);
      const w = v128.load(short + 16 * j);
      if (!v128.any_true(w)) continue;
      if (narrow) scatterRun<f32>(rows, values, l, end, long, w);
      else scatterRun<f64>(rows, values, l, end, long, w);
    }
  }
}
