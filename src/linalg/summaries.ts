/** Passes over a long column at the speed of memory: its extremes, its mean and its squares. */
import { type Scratch, scratchOf } from "./scratch.ts";

/** The numbers that go to the kernels at once. With their weights they stay in the cache. */
const RUN = 8192;
/** Where their weights go. Each run may be padded with up to three numbers. */
const WEIGHTS = RUN + 4;

/** Copies the run of x that begins at `from` to the place `to`, and returns where it ends there. */
function load({ f64 }: Scratch, to: number, x: Float64Array, from: number): number {
  f64.set(x.length <= RUN ? x : x.subarray(from, from + RUN), to);
  return to + Math.min(RUN, x.length - from);
}

/** Brings the run that ends at `end` to a multiple of four with `value`, and returns its bytes. */
function padded({ f64 }: Scratch, end: number, value: number): number {
  f64[end] = f64[end + 1] = f64[end + 2] = value;
  return 32 * Math.ceil(end / 4);
}

/** The least and the most of some numbers, NaN aside, and whether there is a NaN. */
export interface Extremes {
  least: number;
  most: number;
  gaps: boolean;
}

export function extremesOf(x: Float64Array): Extremes {
  const scratch = scratchOf(WEIGHTS + 2), { kernels, f64 } = scratch;
  let least = Infinity, most = -Infinity, gaps = false;
  for (let from = 0; from < x.length; from += RUN) {
    const size = padded(scratch, load(scratch, 0, x, from), x[from]);
    if (kernels.extremes(0, size, 8 * WEIGHTS)) gaps = true;
    least = Math.min(least, f64[WEIGHTS]);
    most = Math.max(most, f64[WEIGHTS + 1]);
  }
  return { least, most, gaps };
}

/** Squares about a value are taken again, about the mean, if they are this many times those. */
const CANCELLATION = 16;

/**
 * The weighted mean of x and its sum of squares about that, where the weights add up to `total`. One
 * pass about `first`, one of its values, is mostly enough (Chan, Golub and LeVeque, 1983), and makes
 * a constant's mean exact.
 */
export function spreadOf(
  x: Float64Array,
  first: number = x[0],
  weights?: Float64Array,
  total: number = x.length,
): [mean: number, squares: number] {
  const scratch = scratchOf(2 * WEIGHTS + 2), { kernels, f64 } = scratch, out = 2 * WEIGHTS;
  for (let centre = first, again = false;; again = true) {
    f64[out] = f64[out + 1] = 0;
    for (let from = 0; from < x.length; from += RUN) {
      const size = padded(scratch, load(scratch, 0, x, from), centre);
      if (weights) padded(scratch, load(scratch, WEIGHTS, weights, from), 0);
      kernels.sumsAbout(0, weights ? 8 * WEIGHTS : 0, size, centre, 8 * out);
    }
    const shift = f64[out] / total, about = f64[out + 1];
    const squares = about < Infinity ? Math.max(0, about - shift * f64[out]) : about;
    centre += shift;
    if (again || about / squares <= CANCELLATION || about === 0) return [centre, squares];
  }
}

/** out += (unit · (x − mean))² for some columns, in turn. */
export function addSquares(
  out: Float64Array,
  columns: { x: Float64Array; mean: number; unit: number }[],
): void {
  const scratch = scratchOf(2 * WEIGHTS), { kernels, f64 } = scratch;
  for (let from = 0; from < out.length; from += RUN) {
    const end = load(scratch, WEIGHTS, out, from);
    for (const { x, mean, unit } of columns) {
      kernels.addSquares(0, 8 * load(scratch, 0, x, from), mean, unit, 8 * WEIGHTS);
    }
    out.set(f64.subarray(WEIGHTS, end), from);
  }
}
