/**
 * How a side's candidates are judged. While the other side stays put, z is this side's vector plus
 * noise, whose variance the rest of the table reveals. Scores are in units of that variance.
 */
import { exp, log } from "../../linalg/elementary.ts";
import { dot, sum } from "../../linalg/vector.ts";
import type { Threshold } from "../../penalties/thresholds.ts";
import type { Residual } from "./residual.ts";
import { ROWS, type SideIndex } from "./side.ts";

export interface Evidence {
  z: Float64Array;
  /** The standard deviation of the noise in each entry of z. */
  noise: number;
  /** What a score gains for each degree of freedom, false entry, and entry too many to read. */
  prices: { freedom: number; falseEntry: number; clutter: number };
}

/** The share of the variables that a component may use without paying for clutter. */
const READABLE = 1 / 3;

function countAbove(z: Float64Array, limit: number): number {
  let count = 0;
  for (let j = 0; j < z.length; j++) if (Math.abs(z[j]) > limit) count++;
  return count;
}

/** The evidence about one side, given the other side's vector. */
export function evidenceFor(residual: Residual, side: SideIndex, other: Float64Array): Evidence {
  const z = residual.project(side, other), size = z.length, explained = dot(z, z);
  const total = sum(residual.deflation.squares) * dot(other, other);
  const left = Math.max(total - explained, 1e-12 * explained);
  const variance = left / (size * Math.max(1, other.length - 1)), noise = Math.sqrt(variance);
  if (side === ROWS) {
    // Scores are often dense, rough and weak, and BIC would flatten them. So they pay AIC's price,
    // and for false entries only as far as z looks like noise, 68% of which is within one deviation.
    const quiet = 1 - countAbove(z, noise) / size;
    const falseEntry = 2 * Math.max(0, Math.min(1, (quiet - 0.4) / 0.28));
    return { z, noise, prices: { freedom: 2, falseEntry, clutter: 0 } };
  }
  // In most real tables every variable is significant, and noise alone would keep them all. So an
  // entry must also earn half of the average entry's part, unless the component leaves even less.
  const clutter = Math.max(0, Math.min(explained, left) / (2 * size * variance) - 2);
  return { z, noise, prices: { freedom: Math.max(2, log(size)), falseEntry: 1.5, clutter } };
}

/** P(|N| > t) for a standard normal N, within 3e-5 (Abramowitz and Stegun, 26.2.16). */
function normalTails(t: number): number {
  const s = 1 / (1 + 0.33267 * t), density = exp(-t * t / 2) / Math.sqrt(2 * Math.PI);
  return 2 * density * s * (0.4361836 + s * (-0.1201676 + s * 0.937298));
}

/**
 * The squared error of the best multiple of x, since the fit is rescaled anyway, plus the charges.
 * `share` is the degrees of freedom that smoothing leaves to each entry.
 */
export function judge(
  { z, noise, prices }: Evidence,
  x: Float64Array,
  share: number,
  lambda: number,
  { links, groups, nonNegative }: Threshold,
): { score: number; nonzeros: number } {
  const size = x.length, multiple = dot(z, x) / dot(x, x), nonzeros = countAbove(x, 0);
  if (nonzeros === 0) return { score: Infinity, nonzeros };
  let squares = 0, passed = 0;
  for (let j = 0; j < size; j++) {
    squares += (z[j] - multiple * x[j]) * (z[j] - multiple * x[j]);
    if ((nonNegative ? z[j] : Math.abs(z[j])) > lambda) passed++;
  }
  const freedom = multiple * Math.min(share * nonzeros, links ? new Set(x).size : Infinity);
  // Charging for every non-zero would count against smoothing, which fills in true ones. So where
  // the threshold acts entry by entry, it is what passes the threshold that counts.
  const [suspect, kept] = links || groups
    ? [nonzeros, nonzeros]
    : [size * normalTails(lambda / noise) / (nonNegative ? 2 : 1), passed];
  const charges = prices.freedom * freedom + prices.falseEntry * suspect +
    prices.clutter * Math.max(0, kept - READABLE * size);
  return { score: squares / (noise * noise) + charges, nonzeros };
}
