/**
 * The form that both objectives take in the loadings V and the component coefficients β:
 *
 *     ‖y − XVβ‖²/n + curvature·tr(VᵀCV) − 2·tr(pullᵀV) + ridge·‖V‖² + Σ limits·|V| + shrink·‖β‖₁
 *
 * plus a constant. β is always the best for its V. Matrices are bare column-major arrays, since
 * cross-validating a small table takes many thousands of tiny products.
 */
import { type Block, gather, type Gram } from "../../data/submatrix.ts";
import { dotAt, zeros } from "../../linalg/vector.ts";
import { smallLasso } from "../../optim/small_lasso.ts";
import type { Meter } from "../../solver/rounds.ts";
import type { Work } from "../../work.ts";

export interface Problem {
  gram: Gram;
  k: number;
  pcaWeight: number;
  /** The lasso penalty on each of the p × k loadings. */
  limits: Float64Array;
  /** The lasso penalty on β. */
  shrink: number;
  ridge: number;
  /** pcaWeight·CA for `spcr`. Without it the objective is `spcrsvd`'s, and VᵀV = I. */
  pull: Float64Array | undefined;
}

/** A problem in which only the m variables of a block may have loadings. */
export interface Restricted extends Problem {
  block: Block;
  m: number;
  curvature: number;
}

/** Loadings on the rows of a block, and what follows from them. */
export interface Point {
  rows: Int32Array;
  v: Float64Array;
  /** CV, on the same rows. */
  cv: Float64Array;
  /** VᵀCV. */
  scores: Float64Array;
  beta: Float64Array;
  objective: number;
  /** How far rounding may have moved the objective. */
  noise: number;
}

export function restrict(problem: Problem, rows: Int32Array): Restricted {
  const { gram, k, pcaWeight, shrink, ridge } = problem, block = gram.block(rows), m = rows.length;
  const limits = gather(problem.limits, gram.p, rows);
  const pull = problem.pull && gather(problem.pull, gram.p, rows);
  const curvature = pull ? pcaWeight : -pcaWeight;
  return { gram, k, pcaWeight, limits, shrink, ridge, pull, block, m, curvature };
}

/** The operations in one product with k columns, and the small algebra around it. */
export function productCost({ block, m, k }: Pick<Restricted, "block" | "m" | "k">): number {
  return block.cost * (1 + k) / 2 + 12 * k * k * (m + k * k / 4);
}

/** Whether a point is as low as another, but for rounding. */
export function isLower(point: Point, other: Point): boolean {
  return point.objective <= other.objective + other.noise;
}

/** Makes `beta` the best coefficients for V, given CV, and returns VᵀCV. */
export function fitCoefficients(
  { m, k, block, shrink }: Restricted,
  v: Float64Array,
  cv: Float64Array,
  beta: Float64Array,
): Float64Array {
  const scores = zeros(k * k), h = zeros(k);
  for (let c = 0; c < k; c++) {
    h[c] = dotAt(v, c * m, block.xy, 0, m);
    for (let a = 0; a <= c; a++) {
      scores[a + c * k] = scores[c + a * k] = dotAt(v, a * m, cv, c * m, m);
    }
  }
  smallLasso(scores, h, shrink, beta);
  return scores;
}

/** The point with loadings V. `guess` is where the search for β begins. */
export function evaluate(
  on: Restricted,
  v: Float64Array,
  guess: Float64Array,
  known?: Float64Array,
): Point {
  const { m, k, block, gram, limits, ridge, pull } = on, { xy, diagonal } = block;
  const cv = known ?? zeros(m * k), beta = zeros(k);
  if (!known) block.times(v, cv);
  for (let c = 0; c < k; c++) beta[c] = guess[c];
  const scores = fitCoefficients(on, v, cv, beta), constant = gram.yy + on.pcaWeight * gram.trace;
  let objective = 0, size = constant;
  for (let c = 0; c < k; c++) {
    const b = beta[c];
    objective += b * dotAt(scores, c * k, beta, 0, k) + on.shrink * Math.abs(b) +
      on.curvature * scores[c + c * k];
    for (let i = 0, at = c * m; i < m; i++, at++) {
      const x = v[at];
      objective += limits[at] * Math.abs(x) + x * (ridge * x - 2 * b * xy[i]);
      size += b * b * x * x * diagonal[i];
    }
  }
  if (pull) objective -= 2 * dotAt(pull, 0, v, 0, m * k);
  objective += constant;
  return { rows: block.rows, v, cv, scores, beta, objective, noise: 2e-14 * (size + objective) };
}

/** The gradient of the squared error in the coefficients Vβ, at variable i. */
export function errorSlope(
  xy: Float64Array,
  cv: Float64Array,
  beta: Float64Array,
  i: number,
): number {
  let total = -xy[i];
  for (let c = 0; c < beta.length; c++) total += cv[i + c * xy.length] * beta[c];
  return 2 * total;
}

/** The gradient in V of everything but the lasso penalty. */
export function gradient(on: Restricted, { v, cv, beta }: Point | Seed): Float64Array {
  const { m, k, block: { xy }, curvature, ridge, pull } = on, g = zeros(m * k);
  for (let i = 0; i < m; i++) {
    const slope = errorSlope(xy, cv, beta, i);
    for (let c = 0, at = i; c < k; c++, at += m) {
      g[at] = slope * beta[c] + 2 * (curvature * cv[at] + ridge * v[at] - (pull ? pull[at] : 0));
    }
  }
  return g;
}

/**
 * The natural size of each column of the gradient, which residuals are measured against. Each
 * component has its own, as one that does not predict feels only the far weaker PCA term.
 */
export function columnSizes(on: Restricted, { v, scores, beta }: Point): Float64Array {
  const { m, k, gram, limits, pcaWeight, ridge } = on, sizes = zeros(k);
  for (let c = 0; c < k; c++) {
    const variance = Math.max(0, scores[c + c * k]);
    let size = Math.abs(beta[c]) * Math.sqrt(variance * gram.yy) + pcaWeight * variance, length = 0;
    for (let at = c * m; at < (c + 1) * m; at++) {
      size += limits[at] * Math.abs(v[at]) + ridge * v[at] * v[at];
      length += v[at] * v[at];
    }
    sizes[c] = size / (Math.sqrt(length) || 1) + 1e-7 * gram.yy;
  }
  return sizes;
}

/** Below this many variables, leaving some out costs more than it saves. */
export const FEW = 24;

/** The same point on fewer rows, where many of its rows are all zero. */
export function narrowed(point: Point): Point {
  const { rows, v, cv, beta: { length: k } } = point, m = rows.length, used: number[] = [];
  if (m <= FEW) return point;
  for (let i = 0; i < m; i++) {
    let c = 0;
    while (c < k && v[i + c * m] === 0) c++;
    if (c < k) used.push(i);
  }
  if (used.length === 0 || used.length > 0.7 * m) return point;
  const kept = Int32Array.from(used);
  return {
    ...point,
    rows: kept.map((i) => rows[i]),
    v: gather(v, m, kept),
    cv: gather(cv, m, kept),
  };
}

/** The coefficients Vβ of all p variables. */
export function combined(p: number, { rows, v, beta }: Loadings): Float64Array {
  const out = zeros(p), m = rows.length;
  for (let c = 0; c < beta.length; c++) {
    for (let i = 0; i < m; i++) out[rows[i]] += v[i + c * m] * beta[c];
  }
  return out;
}

/** What a fit starts from. */
export type Loadings = Pick<Point, "rows" | "v" | "beta">;

/** Where a sweep begins: a point, the multiplier of VᵀV = I there, and each component's ρ. */
export interface Seed extends Pick<Point, "rows" | "v" | "cv" | "beta"> {
  multiplier: Float64Array;
  rho: Float64Array;
}

/** What is a solver's own in a round of descent. */
export interface Scheme {
  /** Sparse loadings from a first-order sweep, the boldest first. `boost` multiplies ρ. */
  sweep(on: Restricted, seed: Seed, boost: number, meter: Meter): Work<Iterable<Float64Array>>;
  /** What a sweep divides a component's gradient by. */
  stiffness(rho: number, beta: Float64Array, c: number, block: Block): number;
  /** CV for p × k loadings and, for `spcr`, the pull of their best rotation. */
  products(
    problem: Problem,
    v: Float64Array,
    meter: Meter,
  ): Work<{ cv: Float64Array; pull?: Float64Array }>;
}
