/**
 * The Stiefel manifold VᵀV = I (Absil, Mahony and Sepulchre, 2008), for an m × k matrix whose zeros
 * must stay zero: the directions normal to it, and a retraction onto it.
 */
import { factorInPlace, solveInPlace } from "../linalg/cholesky.ts";
import { dotAt, zeros } from "../linalg/vector.ts";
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
