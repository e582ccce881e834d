/** How far a point of `spcrsvd` is from stationary, over all p variables. */
import { scatter } from "./gram.ts";
import { columnSizes, evaluate, gradient, type Point, type Restricted, soft } from "./objective.ts";
import type { Splitting } from "./splitting.ts";
import { Normals, subtractProduct } from "./stiefel.ts";

export interface Examination {
  /** The point on all p rows. */
  whole: Point;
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
 * nothing else decides S.
 */
function removeNormal(
  { m, k, limits }: Restricted,
  v: Float64Array,
  g: Float64Array,
  sizes: Float64Array,
): Float64Array {
  const weights = new Float64Array(m * k), excess = new Float64Array(m * k);
  const total = new Float64Array(k * (k + 1) / 2);
  for (let round = 0; round < (k > 1 ? 12 : 1); round++) {
    let changed = false;
    for (let c = 0; c < k; c++) {
      const weight = sizes[0] / sizes[c];
      for (let at = c * m; at < (c + 1) * m; at++) {
        const free = v[at] !== 0;
        excess[at] = free ? g[at] + limits[at] * Math.sign(v[at]) : soft(g[at], limits[at]);
        // The first round leaves the zeros out, as S is then still far off.
        const counts = free || (round > 0 && Math.abs(excess[at]) > 1e-13 * sizes[c]);
        changed ||= counts !== weights[at] > 0;
        weights[at] = counts ? weight : 0;
      }
    }
    if (!changed) break;
    const s = new Normals(v, k, weights).nearest(excess);
    subtractProduct(g, v, k, s);
    for (let i = 0; i < s.length; i++) total[i] += s[i];
  }
  return total;
}

/**
 * The residuals of a sweep that starts at the point. The primal one is how far the sparse copy
 * leaves the others, and the dual one is the force behind that move, against its natural size.
 */
export function examine(all: Restricted, splitting: Splitting, point: Point): Examination {
  const { m: p, k, limits } = all;
  const whole = point.rows.length === p
    ? point
    : evaluate(all, scatter(point.v, p, point.rows), point.beta);
  const { v, beta } = whole, g = gradient(all, whole), sizes = columnSizes(all, whole);
  const multiplier = removeNormal(all, v, g, sizes);
  const rho = new Float64Array(k), gain = new Float64Array(p);
  let primal = 0, dual = 0;
  for (let c = 0; c < k; c++) {
    // Below about twice the multiplier, the orthonormal copy flips over and the iteration cycles.
    rho[c] = Math.max(1 * sizes[c], 3 * multiplier[c * (c + 3) / 2]);
    const stiffness = splitting.stiffness(rho[c], beta, c, all);
    let squares = 0;
    for (let j = 0, at = c * p; j < p; j++, at++) {
      const held = stiffness * v[at], side = Math.sign(soft(held - g[at], limits[at]));
      const force = (side === 0 ? held : g[at] + side * limits[at]) / sizes[c];
      squares += force * force;
      gain[j] += force * force;
    }
    dual = Math.max(dual, Math.sqrt(squares));
    primal = Math.max(primal, Math.sqrt(squares) * sizes[c] / stiffness);
  }
  return { whole, multiplier, rho, gain, residuals: { primal, dual } };
}
