/**
 * The paper's two iterations. Each keeps copies of the loadings, one orthonormal and one sparse,
 * and ADMM a third that fits the response; scaled multipliers pull the copies together. Every
 * component has its own ρ. β and its sparse copy are one, since their lasso is solved exactly.
 */
import type { Block } from "../../data/submatrix.ts";
import { conjugateGradients, type LinearMap } from "../../linalg/conjugate_gradients.ts";
import { asColumn, matrix, mix } from "../../linalg/matrix.ts";
import { polar } from "../../linalg/orthogonal.ts";
import { addScaled, copyOf, dot, rescale, sum, zeros } from "../../linalg/vector.ts";
import { softThreshold } from "../../penalties/grouping.ts";
import type { Work } from "../../work.ts";
import {
  errorSlope,
  fitCoefficients,
  productCost,
  type Restricted,
  type Scheme,
  type Seed,
} from "./objective.ts";
import type { Meter } from "../../solver/rounds.ts";
import { subtractProduct } from "../../optim/stiefel.ts";

export interface Split {
  rho: Float64Array;
  beta: Float64Array;
  /** The paper's V, and CV. */
  orthonormal: Float64Array;
  orthonormalImage: Float64Array;
  /** V₀. */
  sparse: Float64Array;
  /** The copy that predicts, V₁ for ADMM and V₀ itself for LADMM, and C times it. */
  fitting: Float64Array;
  fittingImage: Float64Array;
  /** Λ₁, for V = V₀. */
  orthonormalDual: Float64Array;
  /** Λ₂, for V₁ = V₀. Empty for LADMM. */
  fittingDual: Float64Array;
}

export interface Splitting extends Pick<Scheme, "stiffness"> {
  name: "admm" | "ladmm";
  /** The two halves of a sweep, in place: V₀ with the multipliers, and then the other copies and β. */
  shrink(on: Restricted, split: Split): void;
  refit(on: Restricted, split: Split, meter: Meter): Work<void>;
}

/** The split at a point, with the multipliers that would hold it there if it were stationary. */
export function splitAt(
  { name }: Splitting,
  { m, k, block, pcaWeight }: Restricted,
  { v, cv, beta, multiplier, rho: usual }: Seed,
  boost: number = 1,
): Split {
  const orthonormalDual = zeros(m * k), rho = copyOf(usual);
  rescale(rho, boost);
  const fittingDual = zeros(name === "admm" ? m * k : 0);
  subtractProduct(orthonormalDual, v, k, multiplier);
  for (let i = 0; i < m; i++) {
    const slope = errorSlope(block.xy, cv, beta, i);
    for (let c = 0, at = i; c < k; c++, at += m) {
      orthonormalDual[at] = (2 * pcaWeight * cv[at] - orthonormalDual[at]) / rho[c];
      if (name === "admm") fittingDual[at] = -slope * beta[c] / rho[c];
    }
  }
  return {
    rho,
    beta: copyOf(beta),
    orthonormal: copyOf(v),
    orthonormalImage: copyOf(cv),
    sparse: copyOf(v),
    fitting: copyOf(v),
    fittingImage: copyOf(cv),
    orthonormalDual,
    fittingDual,
  };
}

/** V from the Procrustes problem, with Z = XV. */
function updateOrthonormal({ m, k, block, pcaWeight }: Restricted, split: Split): void {
  const { rho, orthonormal, orthonormalImage: image, sparse, orthonormalDual: dual } = split;
  for (let c = 0; c < k; c++) {
    for (let at = c * m; at < (c + 1) * m; at++) {
      image[at] = pcaWeight * image[at] + rho[c] / 2 * (sparse[at] - dual[at]);
    }
  }
  orthonormal.set(polar(matrix(m, k, image)).data);
  block.times(orthonormal, image);
}

/** Conjugate-gradient steps in each shifted solve. It starts from the last, so few are needed. */
const SOLVE_STEPS = 3;

/**
 * V₁. With T = V₀ − Λ₂ and γ = Σ β²/ρ, the coefficients b = V₁β solve (I + 2γC)b = Tβ + 2γXᵀy/n,
 * and V₁ differs from T by a matrix of rank one. So no pk × pk system arises.
 */
function updateFitting({ m, k, block }: Restricted, split: Split): void {
  const { rho, beta, sparse, fitting, fittingImage, fittingDual } = split;
  let gamma = 0;
  for (let c = 0; c < k; c++) gamma += beta[c] * beta[c] / rho[c];
  // `offset` is b − Tβ.
  const offset = zeros(m), residual = zeros(m);
  for (let i = 0; i < m; i++) {
    for (let c = 0, at = i; c < k; c++, at += m) {
      const target = sparse[at] - fittingDual[at];
      offset[i] += (fitting[at] - target) * beta[c];
      fitting[at] = target;
    }
    residual[i] = -offset[i] - gamma * errorSlope(block.xy, fittingImage, beta, i);
  }
  const shifted: LinearMap = (x, out) => {
    block.times(x, out);
    for (let i = 0; i < m; i++) out[i] = x[i] + 2 * gamma * out[i];
  };
  const change = zeros(m);
  conjugateGradients(shifted, (x, out) => out.set(x), residual, change, 0.03, SOLVE_STEPS);
  addScaled(offset, 1, change);
  for (let c = 0; c < k; c++) {
    const share = beta[c] === 0 ? 0 : beta[c] / rho[c] / gamma;
    for (let i = 0; i < m; i++) fitting[i + c * m] += share * offset[i];
  }
  block.times(fitting, fittingImage);
}

/** V₀ and the multipliers, for ADMM. */
function updateSparse({ m, k, limits }: Restricted, split: Split): void {
  const { rho, orthonormal, sparse, fitting, orthonormalDual, fittingDual } = split;
  for (let c = 0; c < k; c++) {
    const unit = 1 / (2 * rho[c]);
    for (let at = c * m; at < (c + 1) * m; at++) {
      const first = orthonormal[at] + orthonormalDual[at], second = fitting[at] + fittingDual[at];
      const x = sparse[at] = softThreshold((first + second) / 2, limits[at] * unit);
      orthonormalDual[at] = first - x;
      fittingDual[at] = second - x;
    }
  }
}

export const admm: Splitting = {
  name: "admm",
  stiffness: (rho) => 2 * rho,
  shrink: updateSparse,
  *refit(on, split, meter): Work<void> {
    updateFitting(on, split);
    if (meter.charge(SOLVE_STEPS * on.block.cost + productCost(on))) yield;
    updateOrthonormal(on, split);
    fitCoefficients(on, split.fitting, split.fittingImage, split.beta);
    if (meter.charge(productCost(on))) yield;
  },
};

/** LADMM, given the largest eigenvalue of C. */
export function ladmm(largest: number): Splitting {
  function stiffness(rho: number, beta: Float64Array, c: number, block: Block): number {
    // The squared error does not depend on a component whose coefficient is 0.
    return rho + (beta[c] === 0 ? 0 : 2 * dot(beta, beta) * Math.min(largest, sum(block.diagonal)));
  }

  /** V₀ from the linearised squared error, and the multiplier. */
  function updateLinearised(on: Restricted, split: Split): void {
    const { m, k, limits, block } = on, { rho, beta, orthonormal, sparse, fittingImage } = split;
    const dual = split.orthonormalDual, slope = zeros(m);
    for (let i = 0; i < m; i++) slope[i] = errorSlope(block.xy, fittingImage, beta, i);
    for (let c = 0; c < k; c++) {
      const unit = 1 / stiffness(rho[c], beta, c, block);
      for (let i = 0, at = c * m; i < m; i++, at++) {
        const target = orthonormal[at] + dual[at];
        const force = slope[i] * beta[c] + rho[c] * (sparse[at] - target);
        sparse[at] = softThreshold(sparse[at] - unit * force, limits[at] * unit);
        dual[at] = target - sparse[at];
      }
    }
  }

  return {
    name: "ladmm",
    stiffness,
    shrink: updateLinearised,
    *refit(on, split, meter): Work<void> {
      on.block.times(split.sparse, split.fittingImage);
      if (meter.charge(productCost(on))) yield;
      updateOrthonormal(on, split);
      fitCoefficients(on, split.sparse, split.fittingImage, split.beta);
      if (meter.charge(productCost(on))) yield;
    },
  };
}

/** On collinear data sweeps can go far uphill. A small share of their move still lets variables in. */
const SHARES = [0.1, 1e-4];

function* partWay(from: Float64Array, to: Float64Array): Generator<Float64Array> {
  yield copyOf(to);
  for (const share of SHARES) yield mix(share, asColumn(to), 1 - share, asColumn(from)).data;
}

/** A solver that takes one and a half sweeps of a splitting, so that it ends on the sparse copy. */
export function bySplitting(splitting: Splitting): Scheme {
  return {
    stiffness: splitting.stiffness,
    *products({ gram: { p, whole }, k }, v, meter) {
      const cv = zeros(p * k);
      whole.times(v, cv);
      if (meter.charge(productCost({ block: whole, m: p, k }))) yield;
      return { cv };
    },
    *sweep(on, seed, boost, meter) {
      const split = splitAt(splitting, on, seed, boost);
      splitting.shrink(on, split);
      yield* splitting.refit(on, split, meter);
      splitting.shrink(on, split);
      return partWay(seed.v, split.sparse);
    },
  };
}
