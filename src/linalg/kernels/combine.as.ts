// AssemblyScript. XW, as sums of the columns of X that W uses.
import { addLanes, columnAt } from "./columns.as";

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
