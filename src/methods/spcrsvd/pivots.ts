/**
 * A lasso on a few hundred variables, solved exactly by letting them in and out one at a time
 * (Osborne, Presnell and Turlach, 2000). Each change updates a Cholesky factor, so it costs the same
 * however collinear the variables are.
 */
import { factorColumn, solveInPlace } from "../../linalg/cholesky.ts";
import { column, type Matrix, matrix } from "../../linalg/matrix.ts";
import { addScaled, dot, dotAt, support } from "../../linalg/vector.ts";
import type { Work } from "../../work.ts";
import type { Meter } from "../../solver/rounds.ts";

/** The Cholesky factor of some rows and columns of a positive definite matrix. */
class Factor {
  /** Those rows, in the factor's order. */
  readonly members: number[] = [];
  readonly #whole: Matrix;
  readonly #r: Matrix;

  constructor(whole: Matrix) {
    this.#whole = whole;
    this.#r = matrix(whole.rows, whole.rows);
  }

  add(j: number): void {
    const { members } = this, last = members.push(j) - 1;
    const from = column(this.#whole, j), to = column(this.#r, last);
    for (let i = 0; i <= last; i++) to[i] = from[members[i]];
    factorColumn(this.#r, last);
  }

  /** Closes the gap at a place, and rotates away what that leaves below the diagonal. */
  remove(place: number): void {
    const { rows: n, data: r } = this.#r, count = this.members.length - 1;
    this.members.splice(place, 1);
    r.copyWithin(place * n, (place + 1) * n, (count + 1) * n);
    for (let j = place; j < count; j++) {
      const a = r[j + j * n], b = r[j + 1 + j * n], length = Math.sqrt(a * a + b * b);
      if (length === 0) continue;
      const cos = a / length, sin = b / length;
      for (let at = j + j * n; at < count * n; at += n) {
        const upper = r[at], lower = r[at + 1];
        r[at] = cos * upper + sin * lower;
        r[at + 1] = cos * lower - sin * upper;
      }
    }
  }

  solve(right: Float64Array): Float64Array {
    return solveInPlace(this.#r.data, right, this.#r.rows);
  }
}

/** Minimises a quadratic plus Σ limits·|x|. Its linear term and `limits` may change between solves. */
export class Lasso {
  readonly x: Float64Array;
  readonly limits: Float64Array;
  readonly #h: Matrix;
  readonly #factor: Factor;
  /** The quadratic's gradient at 0, and at x. The second is kept up only where x may move. */
  readonly #linear: Float64Array;
  readonly #slope: Float64Array;
  /** The sign that each variable in the factor has to keep. */
  readonly #signs: Float64Array;
  readonly #move: Float64Array;

  /** The quadratic has the Hessian h, and the gradient `slope` at x. */
  constructor(h: Matrix, slope: Float64Array, limits: Float64Array, x: Float64Array) {
    this.x = x.slice();
    this.limits = limits.slice();
    this.#h = h;
    this.#factor = new Factor(h);
    this.#slope = slope.slice();
    this.#linear = slope.map((g, j) => g - dot(column(h, j), x));
    this.#signs = new Float64Array(x.length);
    this.#move = new Float64Array(x.length);
  }

  /** Adds weight · direction to the gradient. */
  tilt(weight: number, direction: Float64Array): void {
    addScaled(this.#linear, weight, direction);
    addScaled(this.#slope, weight, direction);
  }

  /** Returns how many times a variable came or went. It gives up at the number of variables. */
  *solve(meter: Meter): Work<number> {
    const { x } = this, { members } = this.#factor;
    for (const j of members.length === 0 ? support(x) : []) {
      this.#admit(j, Math.sign(x[j]));
      if (meter.charge(members.length * members.length / 2)) yield;
    }
    for (let changes = 0;; changes++) {
      if (meter.charge(2 * x.length * members.length)) yield;
      if (changes === x.length || !(this.#descend() || this.#admitKeenest())) return changes;
    }
  }

  #admit(j: number, sign: number): void {
    this.#signs[j] = sign;
    this.#factor.add(j);
  }

  /** Moves towards the minimum with the signs held. True if a variable reached zero and left. */
  #descend(): boolean {
    const { x, limits } = this, { members } = this.#factor, count = members.length;
    const slope = this.#slope, signs = this.#signs, move = this.#move.subarray(0, count);
    for (let i = 0; i < count; i++) {
      const j = members[i];
      move[i] = -slope[j] - signs[j] * limits[j];
    }
    this.#factor.solve(move);
    let length = 1, stop = -1;
    for (let i = 0; i < count; i++) {
      const j = members[i];
      if (signs[j] * (x[j] + length * move[i]) < 0) length = -x[j] / move[stop = i];
    }
    for (let i = 0; i < count; i++) {
      const j = members[i];
      x[j] += length * move[i];
      slope[j] -= length * (slope[j] + signs[j] * limits[j]);
    }
    if (stop < 0) return false;
    x[members[stop]] = signs[members[stop]] = 0;
    this.#factor.remove(stop);
    return true;
  }

  /** Lets in the variable with the most to gain, and says whether there was one. */
  #admitKeenest(): boolean {
    const { x, limits } = this, { data: h } = this.#h, slope = this.#slope, m = x.length;
    let keenest = -1, most = 0;
    for (let j = 0; j < m; j++) {
      if (this.#signs[j] !== 0) continue;
      slope[j] = this.#linear[j] + dotAt(h, j * m, x, 0, m);
      const excess = Math.abs(slope[j]) - limits[j], gain = excess * excess / h[j + j * m];
      if (excess > 1e-9 * limits[j] && gain > most) [keenest, most] = [j, gain];
    }
    if (keenest >= 0) this.#admit(keenest, -Math.sign(slope[keenest]));
    return keenest >= 0;
  }
}
