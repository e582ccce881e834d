// AssemblyScript. What the dense kernels share. Matrices are column-major, and addresses, strides and
// sizes are in bytes. Only plain IEEE arithmetic is used, so x64 and ARM give the same bits.

function lanesOf(sum: v128): f64 {
  return f64x2.extract_lane(sum, 0) + f64x2.extract_lane(sum, 1);
}

export function addLanes(to: usize, sum: v128): void {
  store<f64>(to, load<f64>(to) + lanesOf(sum));
}

/** Writes x − shift to `room`, and returns that. */
export function shifted(x: usize, shift: usize, size: usize, room: usize): usize {
  const s = v128.load64_splat(shift);
  let i: usize = 0;
  for (; i + 16 <= size; i += 16) v128.store(room + i, f64x2.sub(v128.load(x + i), s));
  if (i < size) store<f64>(room + i, load<f64>(x + i) - load<f64>(shift));
  return room;
}

/** Column j of X or, if it has a shift, the column less that in `room`. */
export function columnAt(
  x: usize,
  ld: usize,
  j: usize,
  shifts: usize,
  size: usize,
  room: usize,
): usize {
  const plain = !shifts || load<f64>(shifts + 8 * j) == 0;
  return plain ? x + j * ld : shifted(x + j * ld, shifts + 8 * j, size, room);
}
