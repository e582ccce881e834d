/** The proximal map of the grouping penalty as τ → 0: a vector rounded to zeros and a few shared values. */
import { maxAbs, range } from "../linalg/vector.ts";
import type { Structure } from "./penalty.ts";

/** Bins on each side of zero. */
const BINS = 40;

/** What structure costs: each non-zero, each pair that differs, and each group. */
interface Prices {
  sparsity: number;
  grouping: number;
  perGroup?: number;
}

/**
 * For each stiffness κ, the x that nearly minimises
 *
 *   κ·‖x − target‖² + sparsity·(non-zeros) + grouping·(pairs that differ) + perGroup·(groups),
 *
 * by dynamic programming over the target's histogram. Groups are runs of the sorted target, or of its
 * magnitudes.
 */
export function quantise(
  target: Float64Array,
  ties: Structure["ties"],
  { sparsity, grouping, perGroup = 0 }: Prices,
  stiffnesses: readonly number[],
): Float64Array[] {
  const unit = BINS / (maxAbs(target) || 1), binOf = new Uint8Array(target.length);
  const inBin = new Float64Array(2 * BINS + 1), sumInBin = new Float64Array(2 * BINS + 1);
  const folded = ties === "magnitude";
  for (let j = 0; j < target.length; j++) {
    const value = folded ? Math.abs(target[j]) : target[j];
    const bin = binOf[j] = value * unit + (BINS + 0.5) | 0;
    inBin[bin]++;
    sumInBin[bin] += value;
  }
  // Running totals over the bins that are in use, and the bin of zero.
  const bins = range(inBin.length).filter((bin) => inBin[bin] > 0 || bin === BINS);
  const middle = bins.indexOf(BINS), m = bins.length, counts = [0], sums = [0];
  bins.forEach((bin, i) => {
    counts.push(counts[i] + inBin[bin]);
    sums.push(sums[i] + sumInBin[bin]);
  });

  return stiffnesses.map((stiffness) => {
    const best = [0], cut = [0], level = [0];
    for (let to = 1; to <= m; to++) {
      best.push(Infinity);
      for (let from = 0; from < to; from++) {
        const count = counts[to] - counts[from], total = sums[to] - sums[from];
        const kept = count > 0
          ? perGroup + sparsity * count - stiffness * total * total / count
          : Infinity;
        // Magnitudes that share a run with zeros are zero: a variable at 0 has no sign to take.
        const zero = from <= middle && middle < to && (kept >= 0 || folded);
        const cost = best[from] - grouping * count * count / 2 + (zero ? 0 : kept);
        if (!(cost < best[to])) continue;
        best[to] = cost;
        cut[to] = from;
        level[to] = zero ? 0 : total / count;
      }
    }
    const values = inBin.fill(0), out = new Float64Array(target.length);
    for (let to = m; to > 0; to = cut[to]) values.fill(level[to], bins[cut[to]], bins[to - 1] + 1);
    for (let j = 0; j < out.length; j++) {
      out[j] = folded && target[j] < 0 ? 0 - values[binOf[j]] : values[binOf[j]];
    }
    return out;
  });
}
