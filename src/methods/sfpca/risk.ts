/**
 * How a side's candidates are judged: by their squared error and their size, as in Mallows' Cp. While
 * the other side stays put, z is this side's vector plus noise. Scores are in units of its variance.
 */
import { log } from "../../linalg/elementary.ts";
import { normalTail } from "../../linalg/normal.ts";
import { dot, maxAbs } from "../../linalg/vector.ts";
import { ROWS, type Side } from "./side.ts";

export interface Evidence {
  z: Float64Array;
  /** The standard deviation of the noise in each entry of z. */
  noise: number;
  /** What a score gains for each degree of freedom, and for each entry too many to read. */
  price: number;
  clutter: number;
  /** About how many entries should be zero. */
  nulls: number;
}

export interface Judged {
  /** Infinite where nothing is left of the vector. */
  score: number;
  /** The part of the score that is the distance from z. */
  misfit: number;
  nonzeros: number;
}

/**
 * Smoothing leaves an entry that noise alone takes past the lasso as a speck, far below this share of
 * the largest entry. Such entries are too small to see or to matter, so a tuned fit drops them.
 */
export const SPECK = 0.01;
/**
 * A component is easy to read with the first share of the variables, and one with more than the second
 * is no easier to read than a dense one.
 */
const READABLE = 1 / 3, DENSE = 2 / 3;
/** What a score gains for each entry that should be zero and is not: AIC's price. */
const FALSE_ENTRY = 2;
/** A candidate is only compared, so it needs few digits. It starts about this far from its answer. */
export const TRIAL = { tolerance: 0.003, moved: 0.05 };

function countAbove(x: Float64Array, limit: number): number {
  let count = 0;
  for (let j = 0; j < x.length; j++) if (Math.abs(x[j]) > limit) count++;
  return count;
}

/** BIC's price for a degree of freedom. It would flatten scores, which are often weak, so they pay AIC's. */
export function priceOf({ index, varying }: Side): number {
  return index === ROWS ? 2 : Math.max(2, log(varying));
}

/** About where a search ends: it stops four fifths of pure noise. Ties gather more evidence. */
export function usualSparsity({ newton: { threshold } }: Side, noise: number): number {
  return (threshold.links ? 1 : 1.25) * noise;
}

/**
 * How many entries of a dense fit x should be zero (Storey, 2002): 68% of those are within one standard
 * deviation of it. Few other loadings are, but scores are often normal, and then many are by chance.
 */
export function nullsIn(side: Side, x: Float64Array, noise: number, freedom: number): number {
  // A smoother keeps from ¾ to all of `freedom` of the noise's variance.
  const { varying } = side, deviation = noise * Math.sqrt(freedom * (3 + freedom) / 4);
  const quiet = 1 - countAbove(x, deviation) / varying, spread = Math.sqrt(dot(x, x) / varying);
  const usual = side.index === ROWS ? 1 - 2 * normalTail(Math.min(0.9, deviation / spread)) : 0;
  return varying * Math.max(0, Math.min(1, (quiet - usual) / (0.68 - usual)));
}

/**
 * The score of x, the solve at this sparsity. Its best multiple is judged, since the fit is rescaled
 * anyway. `freedom` is the degrees of freedom that smoothing leaves to each entry.
 */
export function judge(
  { newton: { threshold }, varying, cutoff }: Side,
  { z, noise, price, clutter, nulls }: Evidence,
  x: Float64Array,
  sparsity: number,
  freedom: number,
): Judged {
  const least = sparsity === 0 ? 0 : cutoff ?? (freedom < 1 ? SPECK : 0);
  const nonzeros = countAbove(x, least * maxAbs(x) * (1 - Number.EPSILON));
  if (nonzeros === 0) return { score: Infinity, misfit: Infinity, nonzeros };
  const multiple = dot(z, x) / dot(x, x);
  let misfit = 0;
  for (let j = 0; j < z.length; j++) misfit += (z[j] - multiple * x[j]) * (z[j] - multiple * x[j]);
  misfit /= noise * noise;
  const values = threshold.links && sparsity > 0 ? new Set(x).size : Infinity;
  const toRead = nonzeros > DENSE * varying ? varying : nonzeros;
  const charges = price * multiple * Math.min(freedom * nonzeros, values) +
    FALSE_ENTRY * Math.max(0, nonzeros + nulls - varying) +
    clutter * Math.max(0, toRead - READABLE * varying);
  return { score: misfit + charges, misfit, nonzeros };
}
