/** The base level of a denoised spectrum, and the peaks above it. */
import type { Peak } from "./result.ts";
import { levelsOf } from "../penalties/grouping.ts";

/** The commonest value, the lowest among equals, and how many points have it. */
export function baseOf(beta: Float64Array): { value: number; count: number } {
  const { values, counts } = levelsOf(beta);
  const at = counts.reduce((best, count, i) => count > counts[best] ? i : best, 0);
  return { value: values[at], count: counts[at] };
}

/**
 * The runs of points above `base` that rise by `least`. A run is two peaks where it falls to half
 * its height, and by `least`, and then rises as much again.
 */
export function peaksOf(
  beta: Float64Array,
  positions: Float64Array,
  base: number,
  least: number,
): Peak[] {
  const peaks: Peak[] = [], height = (i: number): number => beta[i] - base;
  const towers = (top: number, low: number): boolean =>
    height(top) - height(low) >= Math.max(least, height(low));
  for (let from = 0; from < beta.length; from++) {
    if (!(height(from) > 0)) continue;
    let top = from, low = from, to = from;
    for (; height(to + 1) > 0; to++) {
      if (towers(top, low) && towers(to + 1, low)) {
        to = low;
        break;
      }
      if (beta[to + 1] > beta[top]) top = low = to + 1;
      else if (beta[to + 1] < beta[low]) low = to + 1;
    }
    if (height(top) >= least) {
      peaks.push({
        position: positions[top],
        from: positions[from],
        to: positions[to],
        height: height(top),
      });
    }
    from = to;
  }
  return peaks;
}
