/**
 * The Stiefel manifold VᵀV = I (Absil, Mahony and Sepulchre, 2008), for an m × k matrix whose zeros
 * must stay zero: the directions normal to it, a retraction onto it, and its multiplier.
 */
import { factorInPlace, solveInPlace } from "../linalg/cholesky.ts";
import { addScaled, dotAt, rescale, zeros } from "../linalg/vector.ts";
import { softThreshold } from "../penalties/grouping.ts";
import type { Work } from "../work.ts";
import type { Meter } from "../solver/rounds.ts";

/** Where entry (a, c) of a symmetric k × k matrix is, when each pair is stored once. */
export function pair(a: number, c: number): number {
  return a < c ? a + (c * (c + 1) >> 1) : c + (a * (a + 1) >> 1);
}

/**
 * The directions VS, for symmetric S, that are normal to the constraint, in the metric that gives
 * each entry a weight. An entry of weight 0 takes no part.
 */
export class Normals {
  readonly #v: Float64Array;
  readonly #weights: Float64Array;
  readonly #k: number;
  readonly #factor: Float64Array;
  readonly #products: Float64Array;

  constructor(v: Float64Array, k: number, weights: Float64Array) {
    const size = pair(0, k), system = zeros(size * size);
    this.#products = zeros(size);
    this.#v = v;
    this.#weights = weights;
    this.#k = k;
    for (let c = 0; c < k; c++) {
      for (let a = 0; a < k; a++) {
        for (let b = 0; b <= a; b++) {
          system[pair(b, c) + pair(a, c) * size] += this.#product(c, a, v, b);
        }
      }
    }
    factorInPlace(system, size);
    this.#factor = system;
  }

  /** Column a of V times column b of x, by the weights of component c. */
  #product(c: number, a: number, x: Float64Array, b: number): number {
    const v = this.#v, weights = this.#weights, m = v.length / this.#k;
    let total = 0;
    for (let i = 0; i < m; i++) total += weights[i + c * m] * v[i + a * m] * x[i + b * m];
    return total;
  }

  /**
   * The S that brings VS nearest to x; the next call overwrites it. It is 0 for two components that
   * share no variable.
   */
  nearest(x: Float64Array): Float64Array {
    const k = this.#k, products = this.#products;
    for (let i = 0; i < products.length; i++) products[i] = 0;
    for (let c = 0; c < k; c++) {
      for (let a = 0; a < k; a++) products[pair(a, c)] += this.#product(c, a, x, c);
    }
    return this.solve(products);
  }

  /** Overwrites the wanted changes in VᵀV with the S that makes them. */
  solve(products: Float64Array): Float64Array {
    return solveInPlace(this.#factor, products);
  }
}

/** x −= VS, for S stored by pairs. */
export function subtractProduct(x: Float64Array, v: Float64Array, k: number, s: Float64Array) {
  const m = v.length / k;
  for (let c = 0; c < k; c++) {
    for (let a = 0; a < k; a++) {
      const weight = s[pair(a, c)];
      if (weight !== 0) { for (let i = 0; i < m; i++) x[i + c * m] -= weight * v[i + a * m]; }
    }
  }
}

function normaliseColumns(v: Float64Array, k: number): boolean {
  const m = v.length / k;
  for (let at = 0; at < v.length; at += m) {
    const length = Math.sqrt(dotAt(v, at, v, at, m));
    if (!(length > 0)) return false;
    for (let i = at; i < at + m; i++) v[i] /= length;
  }
  return true;
}

/** The operations in setting up `Normals`. */
export function normalsCost(m: number, k: number): number {
  return 4 * k * k * k * (m + k * k * k / 24);
}

/** Writes VᵀV − I for unit-length columns, and returns its largest magnitude. */
function overlaps(v: Float64Array, k: number, errors: Float64Array): number {
  const m = v.length / k;
  // What rounding leaves of a zero would pass for a variable that two components share.
  for (let at = 0; at < v.length; at++) if (Math.abs(v[at]) < 1e-14) v[at] = 0;
  let worst = 0;
  for (let c = 0; c < k; c++) {
    errors[pair(c, c)] = 0;
    for (let a = 0; a < c; a++) {
      worst = Math.max(worst, Math.abs(errors[pair(a, c)] = dotAt(v, a * m, v, c * m, m)));
    }
  }
  return worst;
}

/** A Gauss–Newton step against the errors in VᵀV. It overwrites them, and `move`. */
function correct(
  v: Float64Array,
  k: number,
  weights: Float64Array,
  errors: Float64Array,
  move: Float64Array,
): void {
  for (let at = 0; at < v.length; at++) {
    if (v[at] === 0) weights[at] = 0;
    move[at] = 0;
  }
  subtractProduct(move, v, k, new Normals(v, k, weights).solve(errors));
  for (let at = 0; at < v.length; at++) {
    const next = v[at] + weights[at] * move[at];
    // Two components that share one variable are orthogonal only once one gives it up entirely.
    v[at] = next * v[at] > 1e-3 * v[at] * v[at] ? next : 0;
  }
}

/**
 * Makes V orthonormal in place without filling in any zero, by steps that move each entry in
 * proportion to its weight. Returns whether that could be done.
 */
export function* retract(
  v: Float64Array,
  k: number,
  weightsOf: () => Float64Array,
  meter: Meter,
): Work<boolean> {
  const m = v.length / k, errors = zeros(pair(0, k));
  let weights: Float64Array | undefined, move: Float64Array | undefined;
  for (let round = 0; round < 30 && normaliseColumns(v, k); round++) {
    if (k === 1 || overlaps(v, k, errors) < 2e-15 + 1e-17 * m) return true;
    correct(v, k, weights ??= weightsOf(), errors, move ??= zeros(v.length));
    if (meter.charge(normalsCost(m, k))) yield;
  }
  return false;
}

/** The subgradient nearest to 0 of a smooth function of x, with this slope, plus limit·|x|. */
function leastSubgradient(slope: number, x: number, limit: number): number {
  return x > 0 ? slope + limit : x < 0 ? slope - limit : softThreshold(slope, limit);
}

/**
 * The multiplier of the constraint under the penalty Σ limits·|V|. It takes from the gradient g the
 * normal part VS that leaves the least subgradient, each column against its size, and returns S.
 * The zeros take part once they pass their limit: for two components with no variable in common,
 * nothing else decides S. That makes the problem piecewise quadratic, so it takes Newton steps.
 */
export function* removeNormal(
  v: Float64Array,
  limits: Float64Array,
  g: Float64Array,
  sizes: Float64Array,
  meter: Meter,
): Work<Float64Array> {
  const k = sizes.length, m = v.length / k;
  const weights = zeros(m * k), excess = zeros(m * k), total = zeros(pair(0, k));

  /** The slope of the weighted squares of the subgradient, `length` of the way along a move. */
  function slope(move: Float64Array, length: number): number {
    let sum = 0;
    for (let c = 0; c < k; c++) {
      for (let at = c * m; at < (c + 1) * m; at++) {
        if (move[at] === 0) continue;
        sum += move[at] * leastSubgradient(g[at] + length * move[at], v[at], limits[at]) / sizes[c];
      }
    }
    return sum;
  }

  /** Weighs the entries that take part, and says whether they are not the same as before. */
  function reweigh(withZeros: boolean): boolean {
    let changed = false;
    for (let c = 0; c < k; c++) {
      const weight = sizes[0] / sizes[c];
      for (let at = c * m; at < (c + 1) * m; at++) {
        excess[at] = leastSubgradient(g[at], v[at], limits[at]);
        const counts = v[at] !== 0 ||
          (withZeros && Math.abs(g[at]) > limits[at] - 1e-12 * sizes[c]);
        changed ||= counts !== weights[at] > 0;
        weights[at] = counts ? weight : 0;
      }
    }
    return changed;
  }

  for (let round = 0, length = 1; round < (k > 1 ? 10 + 5 * k : 1); round++) {
    // The first round leaves the zeros out, as S is then still far off.
    if (!reweigh(round > 0) && length === 1) break;
    const s = new Normals(v, k, weights).nearest(excess);
    if (round > 0) {
      const move = excess.fill(0);
      subtractProduct(move, v, k, s);
      length = whereFlat((t) => slope(move, t));
      if (length === 0) break;
      rescale(s, length);
    }
    subtractProduct(g, v, k, s);
    addScaled(total, 1, s);
    if (meter.charge(normalsCost(m, k) + 60 * m * k)) yield;
  }
  return total;
}

/** Where in [0, 1] a rising, piecewise linear slope reaches 0, or just beyond. */
function whereFlat(slope: (t: number) => number): number {
  const first = slope(0);
  if (!(first < 0)) return 0;
  let low = 0, high = 1, below = first, above = slope(1);
  for (let i = 0; i < 30 && above > -1e-3 * first; i++) {
    // Halving now and then keeps a kink from pinning one end.
    const t = low + (high - low) * (i % 2 ? 0.5 : below / (below - above)), value = slope(t);
    if (value < 1e-9 * first) [low, below] = [t, value];
    else [high, above] = [t, value];
  }
  return high;
}
