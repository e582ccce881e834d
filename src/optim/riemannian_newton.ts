/**
 * Newton moves for f(V) + Σ limits·|V| over an m × k matrix whose columns may have to be orthonormal
 * (Absil, Mahony and Sepulchre, 2008, chapter 6). With its zeros and signs held the problem is smooth.
 * Its system is solved by truncated conjugate gradients (Steihaug, 1983) or, where those make no
 * headway, by a Cholesky factor.
 */
import { definiteCholesky, solveCholesky } from "../linalg/cholesky.ts";
import { ConjugateGradients, type LinearMap } from "../linalg/conjugate_gradients.ts";
import type { Matrix } from "../linalg/matrix.ts";
import { addScaled, copyOf, dot, norm, zeros } from "../linalg/vector.ts";
import type { Barrier } from "../penalties/faces.ts";
import type { Meter } from "../solver/rounds.ts";
import type { Work } from "../work.ts";
import { follow } from "./active_set.ts";
import { Normals, pair, subtractProduct } from "./stiefel.ts";

/** A point, and what is known of f there. Matrices are bare column-major arrays. */
export interface Expansion {
  v: Float64Array;
  limits: Float64Array;
  orthonormal: boolean;
  /** The gradient of f, which is overwritten, and the natural size of each of its columns. */
  gradient: Float64Array;
  sizes: Float64Array;
  /** The inverse of a rough diagonal of the Hessian, and 0 where V is. */
  inverse: Float64Array;
}

/** The smooth problem around a point, while its zeros and signs are held. */
export interface Face extends Pick<Expansion, "v" | "limits" | "inverse"> {
  k: number;
  /** Minus the gradient of the Lagrangian, and its relative size. */
  downhill: Float64Array;
  error: number;
  /** Absent without the constraint. */
  normals?: Normals;
  multiplier?: Float64Array;
}

export function faceAt({ v, limits, orthonormal, gradient: g, sizes, inverse }: Expansion): Face {
  const k = sizes.length, m = v.length / k;
  for (let at = 0; at < v.length; at++) g[at] += limits[at] * Math.sign(v[at]);
  const normals = orthonormal ? new Normals(v, k, inverse) : undefined;
  const multiplier = normals && copyOf(normals.nearest(g));
  if (multiplier) subtractProduct(g, v, k, multiplier);
  let error = 0;
  for (let c = 0; c < k; c++) {
    let total = 0;
    for (let at = c * m; at < (c + 1) * m; at++) {
      g[at] = v[at] === 0 ? 0 : -g[at];
      total += g[at] * g[at];
    }
    error = Math.max(error, Math.sqrt(total) / sizes[c]);
  }
  return { v, limits, inverse, k, downhill: g, error, normals, multiplier };
}

/** A Newton move, and if it takes an entry through zero, the way to where that first happens. */
export interface Move {
  full: Float64Array;
  short?: Float64Array;
}

/** The way to the first zero that x + length·direction, added to V, passes. */
function firstZero(
  { v, limits }: Face,
  { x, direction }: ConjugateGradients,
  length: number,
): Float64Array | undefined {
  let blocked = -1;
  for (let at = 0; at < v.length; at++) {
    const from = v[at] + x[at];
    if (limits[at] > 0 && from * (from + length * direction[at]) < 0) {
      length = -from / direction[blocked = at];
    }
  }
  if (blocked < 0) return undefined;
  const short = copyOf(x);
  addScaled(short, length, direction);
  short[blocked] = -v[blocked];
  return short;
}

/** The most operations that conjugate gradients take for one move, unless that is under `products`. */
const MOVE = { work: 1e8, products: 25 };

/** The move by conjugate gradients within the tangent space. A product with f's `hessian` has this `cost`. */
export function* truncatedMove(
  face: Face,
  hessian: LinearMap,
  cost: number,
  accuracy: number,
  meter: Meter,
): Work<Move> {
  const { v, k, inverse, normals, multiplier } = face, radius = Math.sqrt(dot(v, v) / k / 2);
  const times: LinearMap = (d, out) => {
    hessian(d, out);
    if (multiplier) subtractProduct(out, d, k, multiplier);
  };
  const solve = new ConjugateGradients(times, (residual, out) => {
    if (normals) subtractProduct(residual, v, k, normals.nearest(residual));
    for (let at = 0; at < v.length; at++) out[at] = inverse[at] * residual[at];
  }, face.downhill);
  let most = Math.min(3 * v.length + 5, Math.max(MOVE.products, MOVE.work / cost)), short;
  for (let i = 0; i < most && !solve.reached(accuracy) && (i < 4 || !meter.exhausted); i++) {
    const best = solve.aim(), length = Math.min(best, radius / norm(solve.direction));
    // Once the signs are wrong, more than a rough solve would be wasted.
    if (!short && (short = firstZero(face, solve, length))) most = Math.min(most, i + 3);
    solve.move(length);
    if (meter.charge(cost)) yield;
    if (length < best) break;
  }
  return { full: solve.x, short };
}

/**
 * The Hessian of f in some entries of V, and then in any scale factors that f was minimised over.
 * Those are 1, and cannot fall below 0.
 */
export interface System {
  /** Where those entries are in V. */
  places: number[];
  h: Matrix;
  /** The operations in a factorisation. */
  cost: number;
  /** What leaving the constraint costs, and for each unknown, the unit of its damping. */
  weight: number;
  units: number[];
}

/** Turns the Hessian of f into that of the augmented Lagrangian. */
function constrain({ v, k, multiplier }: Face, { places, h, weight }: System): void {
  const m = v.length / k, size = h.rows;
  for (let l = 0; l < places.length; l++) {
    const b = places[l] / m | 0, j = places[l] - b * m;
    for (let r = 0; r <= l; r++) {
      const a = places[r] / m | 0, i = places[r] - a * m;
      let entry = h.data[r + l * size] - (i === j ? multiplier![pair(a, b)] : 0);
      if (a !== b) entry += weight * v[i + b * m] * v[j + a * m];
      else for (let c = 0; c < k * m; c += m) entry += weight * v[i + c] * v[j + c];
      h.data[r + l * size] = h.data[l + r * size] = entry;
    }
  }
}

/** The multiples of an unknown's unit that are added to the diagonal, until it has a factor. */
const DAMPINGS = [1e-9, 0.3, 1.01, 4, 30, 1e3];

/** The move by a factor. Entries that reach zero on the way stay there, and the rest go on. */
export function* factoredMove(face: Face, system: System, meter: Meter): Work<Move> {
  const { v, limits } = face, { places, h, units } = system, size = h.rows;
  const values = zeros(size).fill(1), downhill = zeros(size), barriers: Barrier[] = [];
  const full = zeros(v.length);
  if (face.multiplier) constrain(face, system);
  places.forEach((at, l) => {
    values[l] = v[at];
    downhill[l] = face.downhill[at];
    if (limits[at] > 0) barriers.push(v[at] > 0 ? [-1, l] : [l, -1]);
  });
  for (let l = places.length; l < size; l++) barriers.push([-1, l]);
  for (let i = 0; i < DAMPINGS.length; i++) {
    if (meter.charge(system.cost)) yield;
    const more = DAMPINGS[i] - (DAMPINGS[i - 1] ?? 0);
    units.forEach((unit, l) => h.data[l + l * size] += more * unit);
    const factor = definiteCholesky(h);
    if (!factor) continue;
    follow(factor, values, solveCholesky(factor, downhill), barriers);
    places.forEach((at, l) => full[at] = values[l] - v[at]);
    break;
  }
  return { full };
}

/** V after part of a move. A penalised entry stops at zero. */
function moved({ v, limits }: Face, move: Float64Array, length: number): Float64Array {
  const next = zeros(v.length);
  for (let at = 0; at < v.length; at++) {
    const x = v[at] + length * move[at];
    next[at] = x * v[at] > 0 || limits[at] === 0 ? x : 0;
  }
  return next;
}

/** Each trial of a line search goes this share as far as the one before. */
const BACKTRACKING = 0.3;

/** The points to try along a move, the furthest first. They have yet to meet the constraint. */
export function* trials(face: Face, { full, short }: Move): Generator<Float64Array> {
  // Among thousands of entries one reaches zero at once, so longer moves get their chance first.
  const least = short ? Math.max(0.005, Math.min(0.2, norm(short) / norm(full))) : 1;
  for (let length = 1; length > least; length *= BACKTRACKING) yield moved(face, full, length);
  for (let length = 1; length > 1e-4; length *= BACKTRACKING) {
    yield moved(face, short ?? full, length);
  }
}
