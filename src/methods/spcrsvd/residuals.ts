/** How far a point of `spcrsvd` is from stationary, over all p variables. */
import { addScaled, rescale, zeros } from "../../linalg/vector.ts";
import { softThreshold } from "../../penalties/grouping.ts";
import type { Work } from "../../work.ts";
import { gather, scatter } from "../../data/submatrix.ts";
import {
  columnSizes,
  evaluate,
  gradient,
  leastSubgradient,
  type Point,
  productCost,
  restrict,
  type Restricted,
} from "./objective.ts";
import type { Meter } from "../../solver/rounds.ts";
import type { Splitting } from "./splitting.ts";
import { Normals, normalsCost, subtractProduct } from "../../optim/stiefel.ts";

export interface Examination {
  /** V and CV, on all p rows. */
  v: Float64Array;
  cv: Float64Array;
  /** The multiplier of VᵀV = I. */
  multiplier: Float64Array;
  rho: Float64Array;
  /** How much each variable's loadings want to move. */
  gain: Float64Array;
  residuals: { primal: number; dual: number };
}

/**
 * Takes from the gradient g the normal part VS that leaves the least subgradient, and returns S.
 * The zeros take part once they pass their limit: for two components with no variable in common,
 * nothing else decides S. That makes the problem piecewise quadratic, so it takes Newton steps.
 */
function* removeNormal(
  { m, k, limits }: Restricted,
  v: Float64Array,
  g: Float64Array,
  sizes: Float64Array,
  meter: Meter,
): Work<Float64Array> {
  const weights = zeros(m * k), excess = zeros(m * k);
  const total = zeros(k * (k + 1) / 2);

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

/**
 * The residuals of a sweep that starts at the point. The primal one is how far the sparse copy
 * leaves the others, and the dual one is the force behind that move, against its natural size.
 */
export function* examine(
  all: Restricted,
  splitting: Splitting,
  point: Point,
  meter: Meter,
): Work<Examination> {
  const { m: p, k } = all, { rows } = point;
  const whole = rows.length === p ? point : evaluate(all, scatter(point.v, p, rows), point.beta);
  if (meter.charge(productCost(all))) yield;
  // Rows of zeros have no normal part.
  const on = restrict(all, rows), g = gradient(all, whole), sizes = columnSizes(on, point);
  const multiplier = yield* removeNormal(on, point.v, gather(g, p, rows), sizes, meter);
  if (rows.length < p) subtractProduct(g, whole.v, k, multiplier);
  return measure(all, splitting, whole, g, sizes, multiplier);
}

/** The residuals, given the gradient g less its normal part. */
function measure(
  all: Restricted,
  splitting: Splitting,
  whole: Point,
  g: Float64Array,
  sizes: Float64Array,
  multiplier: Float64Array,
): Examination {
  const { m: p, k, limits } = all, { v, cv, beta } = whole;
  const rho = zeros(k), gain = zeros(p);
  let primal = 0, dual = 0;
  for (let c = 0; c < k; c++) {
    // Below about twice the multiplier, the orthonormal copy flips over and the iteration cycles.
    rho[c] = Math.max(2 * sizes[c], 3 * multiplier[c * (c + 3) / 2]);
    const stiffness = splitting.stiffness(rho[c], beta, c, all);
    let squares = 0;
    for (let j = 0, at = c * p; j < p; j++, at++) {
      const held = stiffness * v[at], side = Math.sign(softThreshold(held - g[at], limits[at]));
      const force = (side === 0 ? held : g[at] + side * limits[at]) / sizes[c];
      squares += force * force;
      gain[j] += force * force;
    }
    dual = Math.max(dual, Math.sqrt(squares));
    primal = Math.max(primal, Math.sqrt(squares) * sizes[c] / stiffness);
  }
  return { v, cv, multiplier, rho, gain, residuals: { primal, dual } };
}
