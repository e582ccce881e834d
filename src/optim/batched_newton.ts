/**
 * Newton's method with backtracking (Boyd and Vandenberghe, 2004, §9.5), for many small convex
 * problems at once, whose losses and derivatives are worked out together.
 */
import { range, zeros } from "../linalg/vector.ts";
import { type Order, type Terms, triangle } from "../losses/tiles.ts";
import type { Work } from "../work.ts";

/** Problems in `size` unknowns each: a loss, plus ½xᵀQx + tiltᵀx. */
export interface Units {
  ids: Int32Array;
  size: number;
  x: Float64Array;
  terms(ids: Int32Array, x: Float64Array, order: Order): Terms;
  /** Q, as a packed lower triangle. */
  ridge: Float64Array;
  tilt?: Float64Array;
  /** Which unknowns may move. Left out, all may. */
  free?: Uint8Array;
  /** How many units, from this one on, share a loss and so move together. Left out, one. */
  span?(id: number): number;
  /**
   * For a loss of terms with |ℓ‴| ≤ ℓ″: the most that any term's argument moves with each unknown.
   * A step that moves none by more than 1 is sure to gain (Bach, 2010), so its loss is not worked
   * out but taken from the quadratic model.
   */
  reach?: Float64Array;
}

/** The new unknowns, and each unit's penalised loss before and after. */
export interface Stepped {
  x: Float64Array;
  before: Float64Array;
  after: Float64Array;
}

/** A step must gain this share of what the slope promises. */
const SUFFICIENT = 0.05;
/** After so many halvings of a step, or so many steps, what is left to gain is rounding. */
const MOST_TRIES = 24, MOST_STEPS = 200;

/** The vectors of `size` entries at the places listed. */
export function gather<T extends Float64Array | Uint8Array | Int32Array>(
  x: T,
  size: number,
  places: ArrayLike<number>,
): T {
  const length = places.length * size, Type = x.constructor as new (length: number) => T;
  const out = x instanceof Float64Array ? zeros(length) as T : new Type(length);
  for (let u = 0; u < places.length; u++) {
    for (let c = 0, from = places[u] * size; c < size; c++) out[c + u * size] = x[from + c];
  }
  return out;
}

/** Writes vectors back to the places that they were gathered from. */
export function scatter(x: Float64Array, places: ArrayLike<number>, part: Float64Array): void {
  const size = part.length / places.length;
  for (let u = 0; u < places.length; u++) {
    for (let c = 0, to = places[u] * size; c < size; c++) x[to + c] = part[c + u * size];
  }
}

function penalty({ size, ridge, tilt }: Units, x: Float64Array, u: number): number {
  let total = 0;
  for (let a = 0, at = 0, from = u * size; a < size; a++) {
    let row = tilt ? tilt[from + a] : 0;
    for (let b = 0; b < a; b++) row += ridge[at++] * x[from + b];
    total += (row + ridge[at++] * x[from + a] / 2) * x[from + a];
  }
  return total;
}

/** The terms at `units.x`, with the penalty's added. */
export function penalisedTerms(units: Units, order: Order): Terms {
  const { ids, size, x, ridge, tilt } = units, terms = units.terms(ids, x, order);
  const { loss, gradient, hessian } = terms, m = triangle(size);
  for (let u = 0; u < ids.length; u++) {
    loss[u] += penalty(units, x, u);
    for (let a = 0, at = 0, from = u * size; order > 0 && a < size; a++) {
      for (let b = 0; b < a; b++, at++) {
        gradient[from + a] += ridge[at] * x[from + b];
        gradient[from + b] += ridge[at] * x[from + a];
      }
      gradient[from + a] += ridge[at++] * x[from + a] + (tilt ? tilt[from + a] : 0);
    }
    for (let at = 0; order > 1 && at < m; at++) hessian[at + u * m] += ridge[at];
  }
  return terms;
}

/**
 * Overwrites unit u's Hessian with its Cholesky factor and its gradient with H⁻¹g, and returns
 * gᵀH⁻¹g. Unknowns that are not free, or that the earlier ones span, get 0.
 */
function solve({ gradient: g, hessian: h }: Terms, { size, free }: Units, u: number): number {
  const from = u * size, base = u * triangle(size);
  let decrement = 0;
  for (let a = 0, row = base; a < size; row += ++a) {
    let pivot = h[row + a], rest = g[from + a];
    for (let b = 0, above = base; b < a; above += ++b) {
      let s = h[row + b];
      for (let l = 0; l < b; l++) s -= h[row + l] * h[above + l];
      // The diagonal holds reciprocals.
      s = h[row + b] = s * h[above + b];
      pivot -= s * s;
      rest -= s * g[from + b];
    }
    const usable = (!free || free[from + a] === 1) && pivot > 1e-13 * h[row + a] && pivot > 0;
    h[row + a] = usable ? 1 / Math.sqrt(pivot) : 0;
    g[from + a] = rest * h[row + a];
    decrement += g[from + a] * g[from + a];
  }
  for (let a = size - 1; a >= 0; a--) {
    const row = base + triangle(a), value = g[from + a] *= h[row + a];
    for (let b = 0; b < a; b++) g[from + b] -= h[row + b] * value;
  }
  return decrement;
}

/** No unit's penalised loss rises. Only those whose step was too long are evaluated again. */
export function newtonStep(units: Units): Stepped {
  const { ids, size, span, reach } = units,
    terms = penalisedTerms(units, 2),
    direction = terms.gradient;
  const x = units.x.slice(), before = terms.loss, after = before.slice();
  const slope = zeros(ids.length), length = zeros(ids.length).fill(1);
  let open: number[] = [];
  for (let u = 0; u < ids.length;) {
    const first = u, end = u + (span?.(ids[u]) ?? 1);
    for (; u < end; u++) slope[first] += solve(terms, units, u);
    // A gain that rounding would hide cannot be checked.
    if (!(slope[first] > 1e-15 * Math.abs(before[first]) && before[first] < Infinity)) continue;
    let move = reach ? 0 : Infinity;
    for (let c = 0; reach && c < size; c++) {
      move += reach[c] * Math.abs(direction[c + first * size]);
    }
    if (move <= 1) {
      for (let at = first * size; at < end * size; at++) x[at] -= direction[at];
      after[first] -= slope[first] / 2;
    } else for (let l = first; l < end; l++) open.push(l);
  }
  for (let tries = 0; open.length > 0 && tries < MOST_TRIES; tries++) {
    const trial = gather(x, size, open), failed: number[] = [];
    open.forEach((u, l) => {
      for (let c = 0; c < size; c++) trial[c + l * size] -= length[u] * direction[c + u * size];
    });
    const tilt = units.tilt && gather(units.tilt, size, open);
    const { loss } = penalisedTerms({ ...units, ids: gather(ids, 1, open), x: trial, tilt }, 0);
    for (let l = 0; l < open.length;) {
      const first = open[l], count = span?.(ids[first]) ?? 1;
      const promised = length[first] * slope[first];
      let gain = 0;
      for (let i = 0; i < count; i++) gain += before[first + i] - loss[l + i];
      const hopeless = promised < 1e-13 * Math.abs(before[first]);
      for (let u = first; u < first + count; u++, l++) {
        if (gain >= SUFFICIENT * promised) {
          for (let c = 0; c < size; c++) x[c + u * size] = trial[c + l * size];
          after[u] = loss[l];
        } else if (!hopeless) {
          length[u] *= gain > -10 * promised ? 0.5 : 0.25;
          failed.push(u);
        }
      }
    }
    open = failed;
  }
  return { x, before, after };
}

/**
 * Steps each unit until it gains at most this share of its loss, so that its answer does not depend
 * on the others. Every unknown is free, and there is no tilt.
 */
export function* minimised(units: Units, tolerance: number): Work<Omit<Stepped, "before">> {
  const { ids, size } = units, x = units.x.slice(), after = new Float64Array(ids.length);
  for (let step = 0, open = range(ids.length); step < MOST_STEPS && open.length > 0; step++) {
    const next = newtonStep({ ...units, ids: gather(ids, 1, open), x: gather(x, size, open) });
    scatter(x, open, next.x);
    scatter(after, open, next.after);
    open = open.filter((_, l) =>
      next.before[l] - next.after[l] > tolerance * Math.abs(next.after[l])
    );
    yield;
  }
  return { x, after };
}
