/**
 * Penalties that make a vector sparse, in the form that an augmented Lagrangian needs. Each is a sum
 * of terms in the entries of x and, for the fused lasso, in the differences along links. A term in
 * t has a multiplier w, and is replaced by its Moreau envelope at t + w/ρ, which is smooth.
 */
import { sumAbs } from "../linalg/vector.ts";
import type { Links } from "./roughness.ts";

/** Where the envelopes are taken. Arrays have a value for each entry, then one for each link. */
export interface Envelope {
  lambda: number;
  /** At least 1. */
  rho: number;
  w: Float64Array;
  /**
   * The slopes that the last Newton step foresaw. Where a slope disagrees, the term has jumped over
   * its kink, and gets the curvature of a chord so that it does not jump back (Chan, Golub and
   * Mulet, 1999).
   */
  foreseen: Float64Array;
}

/** The envelopes' derivatives at a point. */
export interface Response {
  slopes: Float64Array;
  curvatures: Float64Array;
  /** 1 where the proximal map holds the term at zero. */
  held: Uint8Array;
  /** For groups: the Hessian also has −bbᵀ, for each group's part b of this. */
  bends: Float64Array;
}

export interface Threshold {
  nonNegative: boolean;
  /** Whether P is proportional to x, as it is for all but SCAD. */
  homogeneous: boolean;
  links?: Links;
  groups?: Groups;
  /** λ·P(x). */
  value(x: Float64Array, lambda: number): number;
  respond(x: Float64Array, at: Envelope, out: Response): void;
}

/** Each entry's group, counted from 0, and the square root of each group's size. */
export interface Groups {
  of: Int32Array;
  weights: Float64Array;
}

/** Term i, whose slope is t kept between `low` and `high`. */
function clip(t: number, low: number, high: number, at: Envelope, out: Response, i: number): void {
  const held = t > low && t < high;
  out.held[i] = held ? 1 : 0;
  if (held) {
    out.slopes[i] = t;
    out.curvatures[i] = at.rho;
    return;
  }
  const slope = out.slopes[i] = t >= high ? high : low, foreseen = at.foreseen[i];
  const surprise = slope - (foreseen < low ? low : foreseen > high ? high : foreseen);
  out.curvatures[i] = surprise === 0 ? 0 : at.rho * Math.min(1, Math.abs(surprise / t));
}

export function lasso(nonNegative: boolean): Threshold {
  return {
    nonNegative,
    homogeneous: true,
    value: (x, lambda) => lambda * sumAbs(x),
    respond(x, at, out): void {
      const { lambda, rho, w } = at, low = nonNegative ? -Infinity : -lambda;
      for (let j = 0; j < x.length; j++) clip(w[j] + rho * x[j], low, lambda, at, out, j);
    },
  };
}

/** Where SCAD levels off, as a multiple of λ (Fan and Li, 2001). */
const FLAT = 3.7;

export function scad(nonNegative: boolean): Threshold {
  return {
    nonNegative,
    homogeneous: false,
    value(x, lambda): number {
      let total = 0;
      for (let j = 0; j < x.length; j++) {
        const size = Math.min(Math.abs(x[j]), FLAT * lambda), past = Math.max(0, size - lambda);
        total += lambda * size - past * past / (2 * (FLAT - 1));
      }
      return total;
    },
    respond(x, at, out): void {
      const { lambda, rho, w } = at, fall = 1 / (rho * (FLAT - 1) - 1);
      for (let j = 0; j < x.length; j++) {
        const t = w[j] + rho * x[j], tapered = (FLAT * lambda * rho - Math.abs(t)) * fall;
        const limit = Math.max(0, Math.min(lambda, tapered));
        clip(t, nonNegative ? -Infinity : -limit, limit, at, out, j);
        if (limit > 0 && limit < lambda && !out.held[j]) out.curvatures[j] = -rho * fall;
      }
    },
  };
}

/** Σ √(size of g) · ‖x_g‖ over the groups g. */
export function groupLasso(groups: Groups, nonNegative: boolean): Threshold {
  const { of, weights } = groups, squares = weights.slice(), agreement = weights.slice();
  return {
    nonNegative,
    homogeneous: true,
    groups,
    value(x, lambda): number {
      squares.fill(0);
      for (let j = 0; j < x.length; j++) squares[of[j]] += x[j] * x[j];
      return lambda * squares.reduce((sum, square, g) => sum + weights[g] * Math.sqrt(square), 0);
    },
    respond(x, { lambda, rho, w, foreseen }, { slopes, curvatures, held, bends }): void {
      squares.fill(0);
      agreement.fill(0);
      for (let j = 0; j < x.length; j++) {
        const t = slopes[j] = w[j] + rho * x[j];
        if (nonNegative && t < 0) continue;
        squares[of[j]] += t * t;
        agreement[of[j]] += t * foreseen[j];
      }
      for (let j = 0; j < x.length; j++) {
        const t = slopes[j], g = of[j], length = Math.sqrt(squares[g]), limit = lambda * weights[g];
        held[j] = length < limit || (nonNegative && t < 0) ? 1 : 0;
        const share = held[j] ? 1 : limit > 0 ? limit / length : 0;
        slopes[j] = share * t;
        curvatures[j] = share * rho;
        bends[j] = 0;
        if (held[j] || share === 0) continue;
        const trust = Math.max(0, Math.min(1, agreement[g] / (length * limit)));
        bends[j] = Math.sqrt(trust * share * rho) * t / length;
      }
    },
  };
}

/** ‖x‖₁ + Σ weight · |xⱼ − xₗ| over the links (Tibshirani and others, 2005). */
export function fusedLasso(links: Links, nonNegative: boolean): Threshold {
  const { from, to, weights } = links, entries = lasso(nonNegative);
  return {
    nonNegative,
    homogeneous: true,
    links,
    value(x, lambda): number {
      let total = sumAbs(x);
      for (let e = 0; e < from.length; e++) total += weights[e] * Math.abs(x[from[e]] - x[to[e]]);
      return lambda * total;
    },
    respond(x, at, out): void {
      entries.respond(x, at, out);
      const { lambda, rho, w } = at;
      for (let e = 0, i = x.length; e < from.length; e++, i++) {
        const limit = lambda * weights[e];
        clip(w[i] + rho * (x[from[e]] - x[to[e]]), -limit, limit, at, out, i);
      }
    },
  };
}

/** Sets `out` to the change that a response foresees in each slope when x moves by d. */
export function slopeChanges(
  { links, groups }: Threshold,
  { curvatures, bends }: Response,
  d: Float64Array,
  out: Float64Array,
): void {
  const size = d.length;
  for (let j = 0; j < size; j++) out[j] = curvatures[j] * d[j];
  for (let e = 0; links && e < links.from.length; e++) {
    out[size + e] = curvatures[size + e] * (d[links.from[e]] - d[links.to[e]]);
  }
  if (!groups) return;
  const { of } = groups, along = new Float64Array(groups.weights.length);
  for (let j = 0; j < size; j++) along[of[j]] += bends[j] * d[j];
  for (let j = 0; j < size; j++) out[j] -= bends[j] * along[of[j]];
}

/** Adds to `gradient` what the terms' slopes contribute to it, times `sign`. */
export function addSlopes(
  gradient: Float64Array,
  sign: number,
  { links }: Threshold,
  slopes: Float64Array,
): void {
  const size = gradient.length;
  for (let j = 0; j < size; j++) gradient[j] += sign * slopes[j];
  for (let e = 0; links && e < links.from.length; e++) {
    gradient[links.from[e]] += sign * slopes[size + e];
    gradient[links.to[e]] -= sign * slopes[size + e];
  }
}

/**
 * The proximal point behind a response: x with its zeros, and its ties, made exact. A term whose
 * multiplier ends at its very limit only nears zero, so terms within `resolution` count as zero too.
 */
export function snapped(
  { links }: Threshold,
  x: Float64Array,
  { w, rho }: Envelope,
  { slopes, held }: Response,
  resolution: number,
): Float64Array {
  const size = x.length, y = new Float64Array(size);
  for (let j = 0; j < size; j++) {
    // Adding in this order gives the sign that the response saw.
    const entry = held[j] ? 0 : (w[j] + rho * x[j] - slopes[j]) / rho;
    if (Math.abs(entry) > resolution) y[j] = entry;
  }
  if (!links) return y;
  const parents = new Int32Array(size).map((_, j) => j);
  function root(j: number): number {
    while (parents[j] !== j) j = parents[j] = parents[parents[j]];
    return j;
  }
  links.from.forEach((a, e) => {
    const b = links.to[e], near = links.weights[e] > 0 && Math.abs(y[a] - y[b]) <= resolution;
    if (held[size + e] || near) parents[root(b)] = root(a);
  });
  // One member at zero holds its whole run there, which an endless count brings about.
  const totals = new Float64Array(size), counts = new Float64Array(size);
  for (let j = 0; j < size; j++) {
    totals[root(j)] += y[j];
    counts[root(j)] += y[j] === 0 ? Infinity : 1;
  }
  return y.map((_, j) => totals[root(j)] / counts[root(j)] + 0);
}
