/** Rounds a vector to a few shared values and zeros, by dynamic programming over its histogram. */
import { maxAbs } from "../../linalg/vector.ts";

/** Bins on each side of zero. */
const BINS = 40;

/** What structure costs: each non-zero, each pair that differs, and each group. */
export interface Prices {
  sparsity: number;
  grouping: number;
  perGroup?: number;
}

/**
 * For each stiffness κ, the x that nearly minimises
 *
 *   κ·‖x − target‖² + sparsity·(non-zeros) + grouping·(pairs that differ) + perGroup·(groups).
 *
 * The middle terms are the truncated penalty as τ → 0. Groups are runs of the sorted target.
 */
export function quantise(
  target: Float64Array,
  { sparsity, grouping, perGroup = 0 }: Prices,
  stiffnesses: readonly number[],
): Float64Array[] {
  const unit = BINS / (maxAbs(target) || 1), binOf = new Uint8Array(target.length);
  const inBin = new Float64Array(2 * BINS + 1), sumInBin = new Float64Array(2 * BINS + 1);
  for (let j = 0; j < target.length; j++) {
    const bin = binOf[j] = Math.round(target[j] * unit) + BINS;
    inBin[bin]++;
    sumInBin[bin] += target[j];
  }
  // Running totals over the bins that are in use, and the bin of zero.
  const bins: number[] = [], counts = [0], sums = [0];
  inBin.forEach((count, bin) => {
    if (count === 0 && bin !== BINS) return;
    counts.push(counts[bins.length] + count);
    sums.push(sums[bins.length] + sumInBin[bin]);
    bins.push(bin);
  });
  const middle = bins.indexOf(BINS), m = bins.length;

  return stiffnesses.map((stiffness) => {
    const best = [0], cut = [0], level = [0];
    for (let to = 1; to <= m; to++) {
      best.push(Infinity);
      for (let from = 0; from < to; from++) {
        const count = counts[to] - counts[from], total = sums[to] - sums[from];
        const kept = count > 0
          ? perGroup + sparsity * count - stiffness * total * total / count
          : Infinity;
        const zero = from <= middle && middle < to && kept >= 0;
        const cost = best[from] - grouping * count * count / 2 + (zero ? 0 : kept);
        if (!(cost < best[to])) continue;
        best[to] = cost;
        cut[to] = from;
        level[to] = zero ? 0 : total / count;
      }
    }
    const values = new Float64Array(2 * BINS + 1), out = new Float64Array(target.length);
    for (let to = m; to > 0; to = cut[to]) values.fill(level[to], bins[cut[to]], bins[to - 1] + 1);
    for (let j = 0; j < out.length; j++) out[j] = values[binOf[j]];
    return out;
  });
}
