/**
 * The paper's majorise-minimise step. Θ moves against the gradient by 1/ρ, and the model follows it
 * in least squares: S by a quantile threshold, V by a Procrustes rotation.
 */
import { mix } from "../../linalg/matrix.ts";
import { cross, multiply } from "../../linalg/products.ts";
import { dot, largest, maxAbs } from "../../linalg/vector.ts";
import { curvatureBound } from "../../losses/families.ts";
import {
  activeColumns,
  flagsOf,
  loadingPart,
  type Model,
  type Point,
  variablesWhere,
} from "../../losses/low_rank.ts";
import { evaluated, nearestScores, termsAt } from "../../optim/alternating_newton.ts";
import { gather } from "../../optim/batched_newton.ts";
import { overRows, stacked } from "../../optim/factor_passes.ts";
import type { Round } from "../../solver/rounds.ts";
import { kept, protect, type Quota, switched } from "./limits.ts";

const MOST_DOUBLINGS = 60;

/** Keeps the largest rows or entries of S that the quota allows, in place, and returns the mask. */
function threshold(point: Point, { grain, count, pool }: Quota): Uint8Array {
  const { coefficients: x, v: { cols: k } } = point, d = k + 1, whole = grain === "variables";
  const sizes = new Float64Array(whole ? x.length / d : x.length);
  for (const j of pool) {
    for (let at = j * d; at < j * d + k; at++) sizes[whole ? j : at] += x[at] * x[at];
  }
  const best = largest(whole ? sizes : protect(sizes, k), count).filter((at) => sizes[at] > 0);
  const free = switched(point, grain, best, kept(point, grain));
  for (let at = 0; at < x.length; at++) if (!free[at]) x[at] = 0;
  return free;
}

/** Doubles ρ until the surrogate lies above the loss at the surrogate's own minimum. */
function* lineSearch(
  model: Model,
  from: Point,
  curvature: number,
  minimum: (rho: number) => { point: Point; predicted: number },
): Round<{ point: Point; curvature: number }> {
  for (let rho = curvature, tries = 0; tries < MOST_DOUBLINGS; rho *= 2, tries++) {
    const { point, predicted } = minimum(rho), next = yield* evaluated(model, point);
    if (next.loss <= from.loss + predicted + 1e-13 * Math.abs(from.loss)) {
      return { point: next, curvature: rho };
    }
  }
  return { point: from, curvature };
}

/**
 * One step in α and S, then one in V, each from a fresh surrogate. Where no ρ always serves, the
 * search begins below the `last` step's, or at first below the largest b″ of the baseline.
 */
export function* majorisedStep(
  model: Model,
  from: Point,
  quota: Quota,
  last: number | undefined,
): Round<{ point: Point; before: number; curvature: number }> {
  const { v } = from, { rows: n, cols: k } = v, d = k + 1;
  const p = model.cells.families.length, pooled = flagsOf(quota.pool, p);
  const bound = model.varying.reduce(
    (most, j) => Math.max(most, curvatureBound(model.cells.families[j])),
    0,
  );
  const least = bound < Infinity ? bound : (last ?? maxAbs(model.baseline.weights)) / 2;
  const columns = variablesWhere(model, (j) => pooled[j] === 1);
  const { loss: before, gradient } = yield* termsAt(model, from, 1, columns);
  if (!(before < Infinity)) return { point: { ...from, loss: before }, before, curvature: least };

  const first = yield* lineSearch(model, { ...from, loss: before }, least, (rho) => {
    const coefficients = from.coefficients.slice();
    const curvature = (c: number): number => c < k ? rho + 2 * model.ridge : n * rho;
    columns.forEach((j, l) => {
      for (let c = 0; c < d; c++) coefficients[c + j * d] -= gradient[c + l * d] / curvature(c);
    });
    const point = { ...from, coefficients };
    point.free = threshold(point, quota);
    const active = flagsOf(activeColumns(model, point), p);
    let predicted = 0;
    columns.forEach((j, l) => {
      for (let c = 0; c < d; c++) {
        const move = coefficients[c + j * d] - from.coefficients[c + j * d];
        predicted += (gradient[c + l * d] + curvature(c) * move / 2) * move;
      }
      // The best intercept of an unused variable is known, and can only do better.
      if (!active[j]) coefficients[k + j * d] = model.baseline.intercepts[j];
    });
    return { point, predicted };
  });

  const { point } = first, active = activeColumns(model, point);
  const blocks = yield* overRows(model, point, active, 1, ({ ids, x, terms }) => {
    return terms(ids, x, 1).gradient;
  });
  const slope = stacked(blocks, k);
  const gram = cross(loadingPart(gather(point.coefficients, d, active), k));
  const pull = multiply(v, gram);
  const second = yield* lineSearch(model, point, first.curvature, (rho) => {
    const moved = nearestScores(model, mix(rho, pull, -1, slope)), move = mix(1, moved, -1, v);
    const predicted = dot(slope.data, move.data) + rho * dot(cross(move).data, gram.data) / 2;
    return { point: { ...point, v: moved }, predicted };
  });
  return { ...second, before };
}
