/** Which rows and entries of S to keep, judged by what each is worth to the likelihood. */
import { largest, sum } from "../../linalg/vector.ts";
import {
  activeColumns,
  flagsOf,
  isUsed,
  type Model,
  type Point,
  variablesWhere,
} from "../../losses/low_rank.ts";
import { triangle } from "../../losses/tiles.ts";
import { columnStep, type Known } from "../../optim/alternating_newton.ts";
import { gather, penalisedTerms, scatter, type Units } from "../../optim/batched_newton.ts";
import { joined, overColumns } from "../../optim/factor_passes.ts";
import { handling, type Round } from "../../solver/rounds.ts";
import { type Grain, kept, protect, switched } from "./limits.ts";

/** What each column's loadings gain over its baseline. Levels share their variable's gain. */
function rowWorths({ cells, baseline, varying }: Model, { point, losses }: Known): Float64Array {
  const k = point.v.cols, worths = new Float64Array(losses.length);
  for (const j of varying) {
    const { first, levels } = cells.families[j];
    if (j !== first) continue;
    let gain = 0, size = 0;
    for (let l = j; l < j + levels; l++) {
      gain += baseline.losses[l] - losses[l];
      for (let at = l * (k + 1), c = 0; c < k; c++, at++) {
        worths[l] += baseline.weights[l] * point.coefficients[at] * point.coefficients[at];
      }
      size += worths[l];
    }
    for (let l = j; l < j + levels; l++) worths[l] *= size > 0 ? Math.max(0, gain) / size : 0;
  }
  return worths;
}

/**
 * For each loading, the loss without it less the loss with it, on its column's quadratic model and
 * with that column's other free coefficients refitted. Sweeping those out of [H g] shows both.
 */
function entryWorths(units: Units): Float64Array {
  const { size: d, x, ids } = units, free = units.free!, ld = d + 1;
  const { gradient, hessian } = penalisedTerms(units, 2);
  const worths = new Float64Array(x.length), a = new Float64Array(d * ld);
  for (let u = 0, from = 0; u < ids.length; u++, from += d) {
    for (let i = 0, at = u * triangle(d); i < d; i++) {
      for (let j = 0; j <= i; j++) a[i * ld + j] = a[j * ld + i] = hessian[at++];
      a[i * ld + d] = gradient[from + i];
    }
    for (let i = 0; i < d; i++) a[i * ld + i] *= 1 + 1e-10;
    for (let c = 0; c < d; c++) {
      const pivot = a[c * ld + c];
      if (!free[from + c] || !(pivot > 0)) continue;
      a[c * ld + c] = 1;
      for (let j = 0; j < ld; j++) a[c * ld + j] /= pivot;
      for (let i = 0; i < d; i++) {
        const factor = a[i * ld + c];
        if (i === c) continue;
        a[i * ld + c] = 0;
        for (let j = 0; j < ld; j++) a[i * ld + j] -= factor * a[c * ld + j];
      }
    }
    for (let c = 0; c < d - 1; c++) {
      const effect = free[from + c] ? x[from + c] - a[c * ld + d] : a[c * ld + d];
      const worth = effect * effect / a[c * ld + c] / 2;
      worths[from + c] = worth > 0 && worth < Infinity ? worth : 0;
    }
  }
  return worths;
}

/** The worth of each row or entry among the columns of `pool`; 0 for the others. */
function* worthsOf(
  model: Model,
  known: Known,
  pool: Int32Array,
  grain: Grain,
): Round<Float64Array> {
  const { point } = known, k = point.v.cols, pooled = flagsOf(pool, known.losses.length);
  if (grain === "entries") {
    const columns = variablesWhere(model, (j) => pooled[j] === 1);
    const worths = new Float64Array(point.free.length);
    scatter(worths, columns, joined(yield* overColumns(model, point, columns, 2, entryWorths)));
    for (const j of columns) if (!pooled[j]) worths.fill(0, j * (k + 1), (j + 1) * (k + 1));
    return protect(worths, k);
  }
  const idle = pool.filter((j) => !isUsed(point, j));
  if (idle.length === 0) return rowWorths(model, known);
  const tried = yield* refitted(model, known, switched(point, grain, idle, []), 1);
  return rowWorths(model, tried);
}

/** Moves to another mask, with a few Newton steps on the columns that this changes. */
function* refitted(model: Model, known: Known, free: Uint8Array, steps: number): Round<Known> {
  const { baseline, cells } = model, old = known.point, d = old.v.cols + 1;
  const coefficients = old.coefficients.slice(), losses = known.losses.slice();
  const point = { ...old, coefficients, free };
  const changed = variablesWhere(model, (j) => {
    for (let at = j * d; at < j * d + d; at++) if (free[at] !== old.free[at]) return true;
    return false;
  });
  function reset(x: Float64Array, at: number, j: number): void {
    for (let c = 0; c < d; c++) x[at * d + c] = c < d - 1 ? 0 : baseline.intercepts[j];
  }
  const active = flagsOf(activeColumns(model, point), losses.length);
  for (const j of changed) {
    for (let at = j * d; at < j * d + d; at++) if (!free[at]) coefficients[at] = 0;
    if (active[j]) continue;
    reset(coefficients, j, j);
    losses[j] = baseline.losses[j];
  }
  const columns = changed.filter((j) => active[j] === 1);
  // Losing a loading can leave a column worse off than its baseline, or outside its range.
  const wasActive = flagsOf(activeColumns(model, old), losses.length);
  const moved = columns.filter((j) => wasActive[j] === 1);
  const safe = yield* overColumns(model, point, moved, 0, (units) => {
    const { loss } = penalisedTerms(units, 0), { ids, x } = units;
    ids.forEach((j, u) => {
      const { first, levels } = cells.families[j], from = u - (j - first);
      if (!(sum(loss.subarray(from, from + levels)) <= baseline.losses[first])) reset(x, u, j);
    });
    return x;
  });
  scatter(coefficients, moved, joined(safe));
  let next: Known = { point, losses };
  while (steps-- > 0) next = yield* columnStep(model, next.point, columns, next.losses);
  return next;
}

/** A Newton step on the columns, after which only the best `count` rows or entries stay. */
export function* cut(model: Model, from: Point, grain: Grain, count: number): Round<Point> {
  const known = yield* columnStep(model, from), { point } = known, now = kept(point, grain);
  if (now.length <= count) return point;
  const pool = kept(point, "variables");
  const worths = gather(yield* worthsOf(model, known, pool, grain), 1, now);
  const best = flagsOf(largest(worths, count), now.length);
  yield* handling(point.free.length);
  const free = switched(point, grain, [], now.filter((_, l) => !best[l]));
  return (yield* refitted(model, known, free, 2)).point;
}

/**
 * Trades the least useful rows or entries for better ones from `pool`. Worths are estimates, so a
 * trade stands only if the loss falls; failing that, its most promising part is tried. Returns the
 * point it was given where nothing helps.
 */
export function* exchanged(
  model: Model,
  known: Known,
  pool: Int32Array,
  grain: Grain,
  count: number,
): Round<Point> {
  const { point } = known, now = kept(point, grain), inside = flagsOf(now, point.free.length);
  const worths = yield* worthsOf(model, known, pool, grain);
  const best = largest(worths, count), staying = flagsOf(best, worths.length);
  const entering = best.filter((at) => !inside[at] && worths[at] > 0)
    .sort((a, b) => worths[b] - worths[a]);
  const leaving = now.filter((at) => !staying[at]).sort((a, b) => worths[a] - worths[b]);
  const spare = count - now.length;
  const fewer = (trades: number): number => trades > 1 ? Math.max(1, trades >> 2) : 0;
  for (let trades = entering.length; trades > 0; trades = fewer(trades)) {
    const off = leaving.subarray(0, Math.max(0, trades - spare));
    const free = switched(point, grain, entering.slice(0, trades), off);
    const next = (yield* refitted(model, known, free, 2)).point;
    if (next.loss < point.loss - 1e-13 * Math.abs(point.loss)) return next;
  }
  return point;
}
