/**
 * How many components to keep, from the leading eigenvalues of S.
 *
 * A component must stand above the noise that the earlier ones leave. That alone finds the true
 * count of a factor model, but with many rows it also keeps the minor factors that every real table
 * has. So a component must also be major, or be followed by a wider gap than the last major one is.
 */
import type { DataMatrix } from "../data/data_matrix.ts";
import { plural } from "../errors.ts";
import { exp, log } from "../linalg/elementary.ts";
import { column, type Matrix } from "../linalg/matrix.ts";
import { maxAbs, range, sum } from "../linalg/vector.ts";
import type { Work } from "../work.ts";

/** Why a fit has the number of components that it has. */
export interface Rank {
  /** The rule's name. */
  rule: string;
  /** The reason, as a sentence. */
  reason: string;
  /** The other counts that came close, the closest first. */
  close: number[];
  /** The leading ordinary components' shares of the total variance, past those that were kept. */
  spectrum: number[];
  /** For each of those, the share that the rule asks of it, where the rule has such a line. */
  line?: number[];
}

/** The table behind a spectrum. `p` counts the variables that vary. */
export type Shape = Pick<DataMatrix, "n" | "p" | "trace">;

/** Below the mean eigenvalue a component needs a clear gap, and below this share of it (Jolliffe, 1972) nothing helps. */
const LEAST = 0.7;
/** An eigenvalue this many times the next marks a gap that no wider one outranks. */
const CLEAR_GAP = 1.5;
/** The upper 2.5% point of the Tracy–Widom law. */
const TRACY_WIDOM = 1.45;
/** A count comes close if the eigenvalue that decides it is within this factor of its line. */
const NEAR = 1.15;

/**
 * What the largest eigenvalue of independent noise with these variances, each `repeats` times over,
 * exceeds once in forty times (El Karoui, 2007). It is the edge of the Marchenko–Pastur law, which
 * is the least of b + Σ d·b/(b − d)/rows over b > max d, plus its chance excess.
 */
export function noiseEdge(variances: Float64Array, rows: number, repeats: number = 1): number {
  rows = Math.max(1, rows);
  const top = maxAbs(variances), weight = repeats / rows;
  if (top === 0 || weight === 0) return top;
  const moments = (b: number): number[] => {
    let first = 0, second = 0, third = 0;
    for (let j = 0; j < variances.length; j++) {
      const ratio = variances[j] / (b - variances[j]), square = ratio * ratio;
      first += ratio;
      second += square;
      third += square * ratio;
    }
    return [weight * first, weight * second, weight * third];
  };
  // The least is where the second moment is 1. Its inverse root is concave, so Newton's steps rise to it.
  for (let b = top * (1 + Math.sqrt(weight));;) {
    const [first, second, third] = moments(b);
    if (!(second > 1.01)) {
      return b * (1 + first + TRACY_WIDOM * exp(log((1 + third) / (rows * rows)) / 3));
    }
    b += b * second * (Math.sqrt(second) - 1) / (second + third);
  }
}

/**
 * For each eigenvalue, the edge of noise with the variances that the earlier components leave to each
 * variable: deflated deterministic parallel analysis (Dobriban and Owen, 2019).
 */
export function* noiseEdges(
  values: Float64Array,
  vectors: Matrix,
  { n = Infinity, variances }: DataMatrix,
): Work<number[]> {
  const left = variances.slice(), free = variances.map(() => 1), own = variances.slice();
  const edges: number[] = [];
  for (let c = 0; c < values.length; c++) {
    edges.push(noiseEdge(own, n - 1 - c));
    deflate(left, free, own, values[c], column(vectors, c));
    yield;
  }
  return edges;
}

/** Takes a component from the variances `left`. `own` is what is left for each `free` dimension. */
function deflate(
  left: Float64Array,
  free: Float64Array,
  own: Float64Array,
  value: number,
  vector: Float64Array,
): void {
  for (let j = 0; j < left.length; j++) {
    left[j] -= value * vector[j] * vector[j];
    free[j] -= vector[j] * vector[j];
    // A variable that the components all but contain has no noise left to measure.
    own[j] = free[j] > 0.01 ? Math.max(0, left[j]) / free[j] : 0;
  }
}

/**
 * Parallel analysis (Horn, 1965) without simulation: where eigenvalue c of unit noise is expected.
 * The largest ones lie below the edge as the zeros of the Airy function do.
 */
function noiseEigenvalue(c: number, rows: number, p: number): number {
  if (rows === Infinity) return 1;
  const edge = 1 + Math.sqrt(p / rows), depth = 1.5 * Math.PI * (c + 0.75) / rows;
  const drop = edge * exp(log((1 + Math.sqrt(rows / p)) * depth * depth) / 3);
  return Math.max(1, p / rows, edge * edge - drop);
}

/** Σλ²/Σλ of the eigenvalues after `known[0 … from)`. The unknown ones are taken as evenly spread. */
function weightedMeanAfter(known: Float64Array, from: number, trace: number, size: number): number {
  const later = known.subarray(from), count = Math.max(0, size - known.length);
  const mean = count > 0 ? Math.max(0, trace - sum(known)) / count : 0;
  const reach = Math.min(mean, known[known.length - 1] - mean);
  const squares = sum(later.map((x) => x * x)) + count * (mean * mean + reach * reach / 3);
  return squares > 0 ? squares / (sum(later) + count * mean) : 0;
}

export interface Count {
  count: number;
  /** How many components stand above noise. If the last few eigenvalues do, more are needed. */
  reach: number;
  rank: Rank;
}

/** The count, and why. Without `noise`, the variables' noise is taken to be alike. */
export function rankOf(
  values: Float64Array,
  { n = Infinity, p, trace }: Shape,
  noise?: readonly number[],
): Count {
  const size = Math.max(1, Math.min(p, n - 1)), mean = trace / size, all = range(values.length);
  const even = (variance: number, c: number): number =>
    noiseEdge(Float64Array.of(variance), n - 1 - c, p - c);
  const floor = all.map((c) =>
    Math.max(LEAST * mean, noise?.[c] ?? even((trace - sum(values.subarray(0, c))) / (p - c), c))
  );
  // Major is above parallel analysis, or above the mean and twice the weighted mean of
  // what follows, which is where removing it lowers the correlations left (Velicer, 1976).
  const parallel = all.map((c) => trace / p * noiseEigenvalue(c, Math.max(1, n - 1), p));
  const line = all.map((c) => {
    const partial = Math.max(mean, 2 * weightedMeanAfter(values, c + 1, trace, size));
    return Math.max(floor[c], Math.min(parallel[c], partial));
  });
  const gap = (k: number): number => Math.min(CLEAR_GAP, values[k - 1] / Math.abs(values[k]) || 1);
  const above = (c: number, level: number): boolean => values[c] > (1 + 1e-9) * level;
  // One variable of large variance is noise to `floor`, but a component to anyone who plots it.
  const alone = (c: number): boolean => above(c, even(trace / p, c)) && gap(c + 1) === CLEAR_GAP;
  const major = all.findLastIndex((c) => above(c, line[c]) || alone(c)) + 1;
  const reach = Math.max(major, all.findLastIndex((c) => above(c, floor[c])) + 1);
  // The gap after the first component is wide wherever the others are correlated, so it says nothing.
  const first = Math.max(major, Math.min(2, reach));
  const rivals = range(reach + 1).slice(first)
    .filter((k) => k === major || above(k - 1, mean) || gap(k) === CLEAR_GAP)
    .sort((a, b) => gap(b) - gap(a) || b - a);
  const count = Math.max(1, rivals[0] ?? major);
  const neighbours = [
    ...values[count] * NEAR > line[count] ? [count + 1] : [],
    ...count > 1 && values[count - 1] < NEAR * line[count - 1] ? [count - 1] : [],
  ];
  const shown = Math.min(values.length, count + Math.max(3, count >> 2));
  const shares = (x: ArrayLike<number>): number[] =>
    range(shown).map((c) => Math.min(1, Math.max(0, x[c]) / trace));
  return {
    count,
    reach,
    rank: {
      rule: "parallel-analysis",
      reason: reasonFor(count, major, reach),
      close: [...new Set([...neighbours, ...rivals.slice(1, 3)])],
      spectrum: shares(values),
      line: shares(line),
    },
  };
}

function reasonFor(count: number, major: number, reach: number): string {
  if (reach === 0) return "No component stands above noise, so only the first is kept.";
  const stand = `${plural(count, "component")} ${count > 1 ? "stand" : "stands"}`;
  if (count > major) return `${stand} above noise, and the variance drops most after the last.`;
  return `${stand} well above noise, and the next ${
    reach > count ? "is minor" : "is noise or smaller than average"
  }.`;
}

export function selectRank(values: Float64Array, shape: Shape): number {
  return rankOf(values, shape).count;
}
