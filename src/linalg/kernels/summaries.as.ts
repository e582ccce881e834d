// AssemblyScript. Passes over one column.
import { addLanes } from "./columns.as";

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

/**
 * Adds Σ w·(x − centre) and Σ w·(x − centre)² to the two numbers at `out`. Without `w` it is 1.
 * `size` is a multiple of 32.
 */
export function sumsAbout(x: usize, w: usize, size: usize, centre: f64, out: usize): void {
  const c = f64x2.splat(centre);
  let s = f64x2.splat(0), t = s, ss = s, tt = s;
  for (let i: usize = 0; i < size; i += 32) {
    const a = f64x2.sub(v128.load(x + i), c), b = f64x2.sub(v128.load(x + i, 16), c);
    let u = a, v = b;
    if (w) {
      u = f64x2.mul(v128.load(w + i), a);
      v = f64x2.mul(v128.load(w + i, 16), b);
    }
    s = f64x2.add(s, u);
    t = f64x2.add(t, v);
    ss = f64x2.add(ss, f64x2.mul(u, a));
    tt = f64x2.add(tt, f64x2.mul(v, b));
  }
  addLanes(out, f64x2.add(s, t));
  addLanes(out + 8, f64x2.add(ss, tt));
}

/** out += (unit · (x − mean))². An odd number of entries takes the next along. */
export function addSquares(x: usize, size: usize, mean: f64, unit: f64, out: usize): void {
  const means = f64x2.splat(mean), units = f64x2.splat(unit);
  for (let i: usize = 0; i < size; i += 16) {
    const cell = f64x2.mul(f64x2.sub(v128.load(x + i), means), units);
    v128.store(out + i, f64x2.add(v128.load(out + i), f64x2.mul(cell, cell)));
  }
}
