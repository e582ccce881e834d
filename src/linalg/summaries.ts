/** Passes over a long column at the speed of memory: its extremes, its mean and its spread. */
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

/** The least and the most of x's numbers, NaN aside, and whether there is a NaN. */
export function extremesOf(x: Float64Array): { least: number; most: number; gaps: boolean } {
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

/**
 * The weighted mean of x and its sum of squares about that, where the weights add up to `total`. The
 * sum is taken about `first`, one of its values, so that it stays small and a constant's mean is exact.
 */
export function spreadOf(
  x: Float64Array,
  first: number = x[0],
  weights?: Float64Array,
  total: number = x.length,
): [mean: number, squares: number] {
  const scratch = scratchOf(2 * WEIGHTS), w = weights ? 8 * WEIGHTS : 0;
  let mean = first, sum = 0;
  for (let squared = 0; squared < 2; squared++) {
    sum = 0;
    for (let from = 0; from < x.length; from += RUN) {
      if (!squared || x.length > RUN) {
        load(scratch, 0, x, from);
        if (weights) padded(scratch, load(scratch, WEIGHTS, weights, from), 0);
      }
      const size = padded(scratch, Math.min(RUN, x.length - from), mean);
      sum += scratch.kernels.sumAbout(0, w, size, mean, squared);
    }
    if (!squared) mean += sum / total;
  }
  return [mean, sum];
}
