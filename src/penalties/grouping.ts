/**
 * The grouping penalty on all pairs, in O(p log p):
 *
 *   P(β) = sparsity · Σⱼ t(βⱼ) + grouping · Σ_{j<l} t(βⱼ − βₗ),   t(x) = min(|x|/τ, 1).
 *
 * Since τ·t(d) = |d| − (|d| − τ)₊, P is a convex part less a convex remainder. Replacing the
 * remainder by its tangent gives a convex upper bound on P whose proximal map is exact.
 */
import { scratchOf } from "../linalg/scratch.ts";

export interface Grouping {
  sparsity: number;
  grouping: number;
  /** Null for the untruncated penalty, t(x) = |x|. */
  tau: number | null;
}

/** In a list of signs, a variable that may take neither. */
export const PINNED = 2;

/** The proximal map of cut·|x|. */
export function softThreshold(x: number, cut: number): number {
  return x > cut ? x - cut : x < -cut ? x + cut : 0;
}

/** The value of more than half of the entries, if there is one (Boyer and Moore's vote). */
function majority(x: Float64Array): number {
  let leader = 0;
  for (let j = 0, lead = 0; j < x.length; j++) {
    if (lead === 0) leader = x[j];
    lead += x[j] === leader ? 1 : -1;
  }
  return leader;
}

/** The entries in ascending order, with only one of those that equal `common`, in the scratch memory. */
function sortedBut(x: Float64Array, common: number): Float64Array {
  const out = scratchOf(x.length + 1).f64;
  let count = 1;
  out[0] = common;
  for (let j = 0; j < x.length; j++) if (x[j] !== common) out[count++] = x[j];
  return out.subarray(0, Math.min(count, x.length)).sort();
}

/** The distinct values of x in ascending order, and how often each occurs. */
export function levelsOf(x: Float64Array): { values: number[]; counts: number[] } {
  // Most entries are zeros, or a spectrum's base, and need no sorting.
  const common = majority(x), sorted = sortedBut(x, common);
  const values: number[] = [], counts: number[] = [];
  for (let i = 0; i < sorted.length; i++) {
    if (i > 0 && sorted[i] === sorted[i - 1]) counts[counts.length - 1]++;
    else {
      values.push(sorted[i] + 0);
      counts.push(sorted[i] === common ? x.length + 1 - sorted.length : 1);
    }
  }
  return { values, counts };
}

/** P(β). */
export function groupingValue({ sparsity, grouping, tau }: Grouping, beta: Float64Array): number {
  const reach = tau ?? Infinity, unit = tau ?? 1;
  let singles = 0, pairs = 0;
  for (let j = 0; j < beta.length; j++) singles += Math.min(Math.abs(beta[j]), reach);
  if (grouping > 0) {
    const { values, counts } = levelsOf(beta);
    // Below each level, the entries within reach count by their distance and the rest as τ.
    for (let i = 0, low = 0, far = 0, near = 0, distance = 0; i < values.length; i++) {
      if (i > 0) distance += near * (values[i] - values[i - 1]);
      for (; values[i] - values[low] >= reach; low++) {
        distance -= counts[low] * (values[i] - values[low]);
        near -= counts[low];
        far += counts[low];
      }
      if (near === 0) distance = 0;
      pairs += counts[i] * (distance + far * unit);
      near += counts[i];
    }
  }
  return (sparsity * singles + grouping * pairs) / unit;
}

/** Where `value` is among ascending distinct values that include it. */
export function levelIndex(values: readonly number[], value: number): number {
  let low = 0, high = values.length - 1;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Adds to `out` the slope at β of P's concave part, times `weight`. */
export function addConcaveSlope(
  { sparsity, grouping, tau }: Grouping,
  beta: Float64Array,
  weight: number,
  out: Float64Array,
): void {
  if (tau === null) return;
  const p = beta.length, single = weight * sparsity / tau;
  for (let j = 0; j < p; j++) if (Math.abs(beta[j]) >= tau) out[j] -= single * Math.sign(beta[j]);
  if (grouping === 0) return;
  const { values, counts } = levelsOf(beta), slopes: number[] = [];
  for (let i = 0, low = 0, high = 0, below = 0, above = p; i < values.length; i++) {
    while (values[i] - values[low] >= tau) below += counts[low++];
    while (high < values.length && values[high] - values[i] < tau) above -= counts[high++];
    slopes.push(weight * grouping / tau * (below - above));
  }
  const atZero = slopes[levelIndex(values, 0)];
  for (let j = 0; j < p; j++) {
    out[j] -= beta[j] === 0 ? atZero : slopes[levelIndex(values, beta[j])];
  }
}

/**
 * Visits x[from … to) in descending runs that are sure to end up tied: m entries within c·m of each
 * other do. Only as much is sorted as it takes to find such runs, so large groups cost little.
 */
function eachRun(
  x: Float64Array,
  from: number,
  to: number,
  c: number,
  visit: (total: number, size: number, low: number) => void,
): void {
  while (from < to) {
    let low = x[from], high = low, total = low;
    for (let i = from + 1; i < to; i++) {
      const value = x[i];
      total += value;
      if (value < low) low = value;
      if (value > high) high = value;
    }
    if (!(high - low > c * (to - from))) return visit(total, to - from, low);
    const mean = total / (to - from), pivot = mean >= low && mean < high ? mean : low;
    let upper = from;
    for (let i = from; i < to; i++) {
      const value = x[i];
      x[i] = x[upper];
      x[upper] = value;
      upper += +(value > pivot);
    }
    eachRun(x, from, upper, c, visit);
    from = upper;
  }
}

/**
 * Writes to `out` the positive entries of the proximal map at sign·y, times `sign`.
 *
 * In descending order, the entry of rank r is pulled down by a + c·(p − 1 − 2r), and adjacent
 * violators are then pooled. The lowest entry of a positive pool of rank r exceeds its own pull,
 * so only entries above the pull of the last possible rank can be positive, and only they are ordered.
 */
function positivePart(
  y: Float64Array,
  a: number,
  c: number,
  sign: number,
  signs: Int8Array | undefined,
  out: Float64Array,
): void {
  const p = y.length, top = scratchOf(p).f64;
  const allowed = (j: number): boolean => !signs || signs[j] === 0 || signs[j] === sign;
  let count = 0, rank = 0;
  for (let j = 0; j < p; j++) if (allowed(j)) top[count++] = sign * y[j];
  const sums: number[] = [], sizes: number[] = [], lows: number[] = [];
  eachRun(top, 0, candidates(top, count, a, c, p), c, (total, size, low) => {
    total -= size * (a + c * (p - size - 2 * rank));
    rank += size;
    while (sums.length > 0 && !(sums.at(-1)! * size > total * sizes.at(-1)!)) {
      total += sums.pop()!;
      size += sizes.pop()!;
      lows.pop();
    }
    sums.push(total);
    sizes.push(size);
    lows.push(low);
  });
  while (sums.length > 0 && !(sums[sums.length - 1] > 0)) {
    sums.pop();
    lows.pop();
  }
  if (lows.length === 0) return;
  const floor = lows[lows.length - 1];
  for (let j = 0; j < p; j++) {
    const value = sign * y[j];
    if (!(value >= floor) || !allowed(j)) continue;
    let low = 0, high = lows.length - 1;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (lows[middle] > value) low = middle + 1;
      else high = middle;
    }
    out[j] = sign * sums[low] / sizes[low];
  }
}

/** Moves to the front the entries that could come out positive, and returns how many there are. */
function candidates(top: Float64Array, count: number, a: number, c: number, p: number): number {
  for (;;) {
    const cut = a + c * (p + 1 - 2 * count), before = count;
    count = 0;
    for (let i = 0; i < before; i++) if (top[i] > cut) top[count++] = top[i];
    if (count === 0 || count > 0.9 * before) return count;
  }
}

/**
 * The x that minimises ½‖x − y‖² + a·‖x‖₁ + c·Σ_{j<l} |xⱼ − xₗ|, with exact zeros and ties.
 * Where `signs[j]` is +1 or −1, xⱼ may only be zero or have that sign; where it is `PINNED`, xⱼ is 0.
 * It is written to `out`, which must be all zero.
 */
export function pairwiseProx(
  y: Float64Array,
  a: number,
  c: number,
  signs?: Int8Array,
  out: Float64Array = new Float64Array(y.length),
): Float64Array {
  if (c > 0) {
    positivePart(y, a, c, 1, signs, out);
    positivePart(y, a, c, -1, signs, out);
    return out;
  }
  for (let j = 0; j < y.length; j++) {
    const x = softThreshold(y[j], a);
    if (!signs || signs[j] === 0 || signs[j] === Math.sign(x)) out[j] = x;
  }
  return out;
}

/**
 * One proximal step of length `step` on P's convex upper bound that touches it at `anchor`, from
 * y, the point after the gradient step. It overwrites y.
 */
export function groupingProx(
  penalty: Grouping,
  y: Float64Array,
  step: number,
  anchor: Float64Array,
  signs?: Int8Array,
  out?: Float64Array,
): Float64Array {
  addConcaveSlope(penalty, anchor, -step, y);
  const unit = step / (penalty.tau ?? 1);
  return pairwiseProx(y, unit * penalty.sparsity, unit * penalty.grouping, signs, out);
}
