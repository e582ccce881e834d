/** The conventions that every method's loadings follow. */
import { cholesky } from "../linalg/cholesky.ts";
import { column, copy, type Matrix } from "../linalg/matrix.ts";
import { maxAbs, normalise, range, rescale } from "../linalg/vector.ts";
import type { Group } from "./result.ts";

/** +1 or −1: what makes x's largest magnitude positive (the first, among near-equals). */
export function orientation(x: Float64Array): number {
  const cut = maxAbs(x) * (1 - 1e-6);
  return x.find((value) => Math.abs(value) >= cut)! < 0 ? -1 : 1;
}

/** The columns scaled to unit length and oriented. Zeros and ties stay exact. */
export function unitLoadings(weights: Matrix): Matrix {
  const out = copy(weights);
  for (let c = 0; c < out.cols; c++) {
    const x = column(out, c);
    normalise(x);
    rescale(x, orientation(x));
  }
  return out;
}

/** Each score's variance less what the earlier scores explain of it, from their covariance LᵀSL. */
export function adjustedVariances(scoreCovariance: Matrix): number[] {
  const { rows: k, data } = cholesky(scoreCovariance);
  return range(k).map((c) => data[c + c * k] * data[c + c * k]);
}

/** The variables that share each non-zero value, the largest magnitude first. */
export function groupsOf(values: Float64Array, names: readonly string[]): Group[] {
  const groups = new Map<number, Group>();
  values.forEach((value, j) => {
    if (value === 0) return;
    if (!groups.has(value)) groups.set(value, { value, variables: [] });
    groups.get(value)!.variables.push(names[j]);
  });
  return [...groups.values()].sort((a, b) => Math.abs(b.value) - Math.abs(a.value));
}
