// AssemblyScript. Products with a sparse matrix.
//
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
