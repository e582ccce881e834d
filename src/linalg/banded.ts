/** Symmetric matrices stored by their band, whose width may differ from row to row. */
import { log } from "./elementary.ts";
import type { SparseRows } from "./sparse.ts";

/** Where a band's entries are. Its LDLᵀ factor fits in the same places. */
export interface Band {
  /** Each point's row. Left out, point j has row j. */
  places?: Int32Array;
  /** Row i is stored from `starts[i]` and ends with its diagonal, just before `starts[i + 1]`. */
  starts: Int32Array;
  /** About how many multiplications a factorisation takes. */
  cost: number;
  /** Whether every row but the first two has three places. A chain's has, and gets loops of its own. */
  pentadiagonal: boolean;
}

/** The band that holds DᵀD for each D of `patterns`. */
export function bandOf(size: number, patterns: SparseRows[], places?: Int32Array): Band {
  const widths = new Int32Array(size);
  for (const { starts, columns } of patterns) {
    const rows = places ? columns.map((j) => places[j]) : columns;
    for (let r = 1; r < starts.length; r++) {
      let first = size;
      for (let at = starts[r - 1]; at < starts[r]; at++) first = Math.min(first, rows[at]);
      for (let at = starts[r - 1]; at < starts[r]; at++) {
        widths[rows[at]] = Math.max(widths[rows[at]], rows[at] - first);
      }
    }
  }
  const pentadiagonal = size > 2 && widths.every((width) => width <= 2);
  if (pentadiagonal) widths.fill(2, 2)[1] = 1;
  const starts = new Int32Array(size + 1);
  let cost = 0;
  for (let i = 0; i < size; i++) {
    starts[i + 1] = starts[i] + widths[i] + 1;
    cost += (widths[i] + 1) * (widths[i] + 6) / 2;
  }
  return { places, starts, cost, pentadiagonal };
}

/** Where the entry for points a and b is stored. */
export function slot({ places, starts }: Band, a: number, b: number): number {
  const i = places ? places[a] : a, j = places ? places[b] : b;
  return starts[Math.max(i, j) + 1] - 1 - Math.abs(i - j);
}

/** DᵀD in a band that holds it. */
export function bandedGram(band: Band, { starts, columns, values }: SparseRows): Float64Array {
  const out = new Float64Array(band.starts.at(-1)!);
  for (let r = 1; r < starts.length; r++) {
    for (let a = starts[r - 1]; a < starts[r]; a++) {
      for (let b = starts[r - 1]; b <= a; b++) {
        out[slot(band, columns[a], columns[b])] += values[a] * values[b];
      }
    }
  }
  return out;
}

/**
 * Overwrites A with L and, on the diagonal, 1/D. `least` is a known bound below A's eigenvalues, and
 * so below its pivots, which only rounding could take under it.
 */
export function factorBand({ starts, pentadiagonal }: Band, a: Float64Array, least: number): void {
  if (pentadiagonal) return factorPentadiagonal(a, least);
  for (let i = 0; i + 1 < starts.length; i++) {
    const from = starts[i], end = starts[i + 1] - 1, first = i - (end - from);
    for (let at = from + 1; at < end; at++) {
      const j = first + at - from, other = starts[j + 1] - 1;
      let s = a[at], t = 0, l = Math.min(at - from, other - starts[j]);
      for (; l > 1; l -= 2) {
        s -= a[at - l] * a[other - l];
        t -= a[at - l + 1] * a[other - l + 1];
      }
      a[at] = l > 0 ? s + t - a[at - 1] * a[other - 1] : s + t;
    }
    let pivot = a[end];
    for (let at = from, j = first; at < end; at++, j++) {
      const entry = a[at] * a[starts[j + 1] - 1];
      pivot -= entry * a[at];
      // Beside a huge diagonal, entries shrink row by row into subnormals, which are very slow.
      a[at] = Math.abs(entry) < 1e-100 ? 0 : entry;
    }
    a[end] = 1 / (pivot > least ? pivot : least);
  }
}

function factorPentadiagonal(a: Float64Array, least: number): void {
  // Rows of L and reciprocal pivots are carried in variables: each row waits on the one before.
  let older = a[0] = 1 / Math.max(least, a[0]), link = a[1] * older;
  let old = a[2] = 1 / Math.max(least, a[2] - link * a[1]);
  a[1] = link;
  for (let at = 3; at < a.length; at += 3) {
    const far = a[at], near = a[at + 1] - far * link;
    link = a[at + 1] = near * old;
    const pivot = a[at + 2] - far * (a[at] = far * older) - near * link;
    older = old;
    old = a[at + 2] = 1 / (pivot > least ? pivot : least);
  }
}

/** Unknowns fade along held stretches. Below this they are zero, as subnormals are very slow. */
const NEGLIGIBLE = 1e-200;

function substitute({ starts }: Band, factor: Float64Array, y: Float64Array): void {
  const size = y.length;
  for (let i = 0; i < size; i++) {
    const end = starts[i + 1] - 1, shift = i - end;
    let s = y[i];
    for (let at = starts[i]; at < end; at++) s -= factor[at] * y[at + shift];
    y[i] = Math.abs(s) < NEGLIGIBLE ? 0 : s;
  }
  for (let i = 0; i < size; i++) y[i] *= factor[starts[i + 1] - 1];
  for (let i = size - 1; i > 0; i--) {
    const end = starts[i + 1] - 1, shift = i - end, s = y[i];
    if (Math.abs(s) < NEGLIGIBLE) y[i] = 0;
    else for (let at = starts[i]; at < end; at++) y[at + shift] -= factor[at] * s;
  }
}

function substitutePentadiagonal(factor: Float64Array, y: Float64Array): void {
  const size = y.length;
  let older = y[0], old = y[1] - factor[1] * older;
  y[0] = older * factor[0];
  y[1] = old * factor[2];
  for (let i = 2, at = 3; i < size; i++, at += 3) {
    const s = y[i] - factor[at] * older - factor[at + 1] * old;
    older = old;
    old = Math.abs(s) < NEGLIGIBLE ? 0 : s;
    y[i] = old * factor[at + 2];
  }
  // What the rows below have yet to take from the next two unknowns.
  let next = 0, after = 0;
  for (let i = size - 1, at = 3 * i - 3; i > 1; i--, at -= 3) {
    const s = y[i] - next, solved = y[i] = Math.abs(s) < NEGLIGIBLE ? 0 : s;
    next = after + factor[at + 1] * solved;
    after = factor[at] * solved;
  }
  y[0] -= after + factor[1] * (y[1] -= next);
}

/** Sets x to A⁻¹b, given A's factor. */
export function solveBand(
  band: Band,
  factor: Float64Array,
  b: Float64Array,
  x: Float64Array,
): void {
  const { places } = band, size = b.length, y = places ? new Float64Array(size) : x;
  if (places) { for (let j = 0; j < size; j++) y[places[j]] = b[j]; }
  else y.set(b);
  if (band.pentadiagonal) substitutePentadiagonal(factor, y);
  else substitute(band, factor, y);
  if (places) { for (let j = 0; j < size; j++) x[j] = y[places[j]]; }
}

/** log det A, given A's factor. */
export function bandLogDeterminant({ starts }: Band, factor: Float64Array): number {
  let total = 0, product = 1;
  for (let i = 1; i < starts.length; i++) {
    product *= factor[starts[i] - 1];
    if (product < 1e-200 || product > 1e200) [total, product] = [total + log(product), 1];
  }
  return -(total + log(product));
}
