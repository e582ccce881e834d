/** How many components to keep. */
import type { DataMatrix } from "../data/data_matrix.ts";
import { exp, log } from "../linalg/elementary.ts";

/**
 * What the largest eigenvalue of pure noise in a table of this shape exceeds once in twenty times,
 * as a share of their total (Johnstone, 2001).
 */
function noiseShare(rows: number, p: number): number {
  if (rows === Infinity) return 1 / p;
  const edge = Math.sqrt(rows) + Math.sqrt(p);
  return edge * (edge + exp(log(1 / Math.sqrt(rows) + 1 / Math.sqrt(p)) / 3)) / (rows * p);
}

/** How many leading eigenvalues are above both the mean variance and noise of the variance left. */
export function selectRank(
  values: Float64Array,
  { n = Infinity, p, trace }: Pick<DataMatrix, "n" | "p" | "trace">,
): number {
  let k = 0;
  for (let left = trace; k < values.length; left -= values[k++]) {
    const noise = left * noiseShare(n - 1 - k, p - k);
    if (!(values[k] > (1 + 1e-9) * Math.max(trace / p, noise))) break;
  }
  return Math.max(1, k);
}
