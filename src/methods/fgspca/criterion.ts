/**
 * The criterion that tuning minimises: the variance outside the span of the loadings, plus a price
 * for each thing that a reader must take in.
 *
 * The span ignores B's shrinkage and, unlike the adjusted variance, lets components correlate. The prices
 * are those of the extended BIC (Chen and Chen, 2008), which keep noise out, plus the shares below.
 * Without those, a table of many rows would keep every real but negligible weight.
 */
import type { Covariance } from "../../data/covariance.ts";
import { InputError } from "../../errors.ts";
import { cholesky, solveCholesky } from "../../linalg/cholesky.ts";
import { log } from "../../linalg/elementary.ts";
import { column, type Matrix } from "../../linalg/matrix.ts";
import { cross } from "../../linalg/products.ts";
import { range, support } from "../../linalg/vector.ts";
import { unitLoadings } from "../../model/loadings.ts";
import { concentration } from "../../optim/rotation.ts";
import type { Scored } from "../../tuning/search.ts";
import type { Subspace } from "./subspace.ts";

/** Each doubling of a component's groups must add this share to its variance. */
const GROUP_SHARE = 0.03;
/** A loading that is free of any group must be a fifth of its component's typical one, squared. */
const LOADING_SHARE = 0.04;
/** Variance that an earlier score also carries counts for this much less. */
const REPEATED_SHARE = 0.25;
/** A variable's second loading must be half of a typical one, squared. Its two components share that price. */
export const OVERLAP_SHARE = 0.25;

export interface Criterion extends Pick<Subspace, "varying" | "noise"> {
  s: Covariance;
  n: number;
  trace: number;
  /** How many groups a component has, where equal weights count as one parameter. */
  groupsIn?(beta: Float64Array): number;
}

/** Refuses to tune without the number of rows. */
export function checkTunable(tuned: readonly string[], n: number | undefined): void {
  if (tuned.length === 0 || n !== undefined) return;
  const what = `Tuning ${tuned.join(", ")} on a covariance matrix`;
  throw new InputError(
    "needs_observations",
    `${what} needs the number of rows behind it: give observations, or fix the penalties`,
  );
}

/** LᵀSL, by way of the scores where that spares a pass over X. */
export function scoreCovariance({ through, times }: Covariance, loadings: Matrix): Matrix {
  if (!through) return cross(loadings, times(loadings));
  const inner = cross(through.x.times(loadings));
  return { ...inner, data: inner.data.map((x) => through.factor * x) };
}

/** The order in which each score adds the most variance to those before it, and the total. */
export function ranking({ cols: k, data }: Matrix): { order: number[]; adjusted: number } {
  const order: number[] = [], open = range(k), left = data.slice();
  let adjusted = 0;
  while (open.length > 0) {
    const best = open.reduce((a, c) => left[c + c * k] > left[a + a * k] * (1 + 1e-9) ? c : a);
    order.push(...open.splice(open.indexOf(best), 1));
    const pivot = left[best + best * k];
    if (!(pivot > 0)) continue;
    adjusted += pivot;
    for (const i of open) {
      for (const j of open) left[i + j * k] -= left[i + best * k] * left[best + j * k] / pivot;
    }
  }
  return { order, adjusted };
}

export function scored<Fit>(criterion: Criterion, b: Matrix, fit: Fit): Scored<Fit> {
  const { s, n, trace, varying, noise, groupsIn } = criterion, k = b.cols;
  const loadings = unitLoadings(b), inner = scoreCovariance(s, loadings);
  const factor = cholesky(cross(loadings)), uses = new Uint16Array(b.rows);
  for (let i = 0; i < b.data.length; i++) if (b.data[i] !== 0) uses[i % b.rows]++;
  let span = 0, price = 0, nonzeros = 0, groups = 0, empty = 0;
  for (let c = 0; c < k; c++) {
    const x = column(loadings, c), used = support(x), m = used.length;
    const free = groupsIn?.(column(b, c)) ?? m,
      signal = Math.max(0, inner.data[c + c * k] - noise);
    nonzeros += m;
    groups += free;
    if (m === 0) empty++;
    if (m === 0) continue;
    span += solveCholesky(factor, column(inner, c))[c];
    // Noise gains about the logarithm of the number of ways to pick the variables and their groups.
    const choices = 2 * m * (1 + log(varying / m)) + (groupsIn ? m * log(free) : 0);
    price += noise / n * (choices + log(n) * free) +
      signal *
        (groupsIn ? GROUP_SHARE * log(free) / Math.LN2 : LOADING_SHARE * m * concentration(x));
    price += OVERLAP_SHARE / 2 * signal * used.filter((j) => uses[j] > 1).length / m;
  }
  const { adjusted } = ranking(inner), explained = span - REPEATED_SHARE * (span - adjusted);
  const details = { nonzeros, groups, adjustedVariance: adjusted / trace };
  return { fit, score: n * (trace - explained + price) / noise, tier: empty, details };
}

/** Lower is better, and a fit with an empty component never beats one without. */
export function merit({ score, tier }: Scored<unknown>): number {
  return score * (tier ? 1e6 * tier : 1);
}
