/**
 * The lasso βᵀGβ − 2hᵀβ + shrink·‖β‖₁ in a handful of unknowns, solved to rounding. It runs at every
 * evaluation of a larger objective, where setting up `coordinateDescent` would cost more than the solve.
 */
import { factorInPlace, solveInPlace } from "../linalg/cholesky.ts";
import { dotAt, zeros } from "../linalg/vector.ts";
import { softThreshold } from "../penalties/grouping.ts";

/** The Cholesky factor of G over the coefficients that are not zero. */
export function activeFactor(whole: Float64Array, beta: Float64Array): Float64Array {
  const k = beta.length, g = zeros(k * k);
  for (let a = 0; a < k; a++) {
    for (let c = 0; c < k; c++) {
      if (beta[a] !== 0 && beta[c] !== 0) g[a + c * k] = whole[a + c * k];
    }
  }
  factorInPlace(g, k);
  return g;
}

/** Minimises in place: coordinate sweeps, with exact solves between. */
export function smallLasso(
  g: Float64Array,
  h: Float64Array,
  shrink: number,
  beta: Float64Array,
): void {
  const k = beta.length;
  for (let round = 0; round < 10 + 2 * k; round++) {
    let moved = 0, size = 0, active = 0;
    for (let c = 0; c < k; c++) {
      const own = g[c + c * k], old = beta[c];
      beta[c] = 0;
      if (own > 0) beta[c] = softThreshold(h[c] - dotAt(g, c * k, beta, 0, k), shrink / 2) / own;
      moved += own * (beta[c] - old) * (beta[c] - old);
      size += own * beta[c] * beta[c];
      if (beta[c] !== 0) active++;
    }
    if (k === 1 || moved <= 1e-26 * size) return;
    if (active < 2) continue;
    const slope = zeros(k);
    for (let c = 0; c < k; c++) {
      slope[c] = h[c] - dotAt(g, c * k, beta, 0, k) - Math.sign(beta[c]) * shrink / 2;
    }
    const move = solveInPlace(activeFactor(g, beta), slope);
    let length = 1, blocked = -1;
    for (let c = 0; c < k; c++) {
      if (beta[c] * (beta[c] + length * move[c]) < 0) length = -beta[c] / move[blocked = c];
    }
    for (let c = 0; c < k; c++) beta[c] = c === blocked ? 0 : beta[c] + length * move[c];
  }
}
