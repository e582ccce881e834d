/**
 * The problem of `fgspca`, `spca` and `fused-pca`: over A (AᵀA = I) and B, minimise
 *
 *   tr S − 2 tr(AᵀSB) + tr(BᵀSB) + ridge·‖B‖² + Σ_c P_c(β_c).
 *
 * For a given B the best A is the polar factor of SB.
 */
import type { Covariance } from "../../data/covariance.ts";
import { column, type Matrix } from "../../linalg/matrix.ts";
import { dot, rescale } from "../../linalg/vector.ts";
import {
  type Reconstruction,
  reconstructionLoss,
  rotationImage,
} from "../../losses/reconstruction.ts";
import { penaltyTotal } from "../../optim/fista.ts";
import type { Objective } from "../../optim/loss.ts";
import type { Neighbours } from "../../penalties/graph_grouping.ts";
import { type Grouping, PINNED } from "../../penalties/grouping.ts";
import { feasible, groupingPenalty, type Structure } from "../../penalties/penalty.ts";

export interface Problem extends Reconstruction, Structure {
  s: Covariance;
  /** One for each component. */
  penalties: Grouping[];
  nonNegative: boolean;
}

export function objectiveFor(problem: Problem): Objective {
  return {
    loss: reconstructionLoss(problem, stepCost(problem)),
    penalties: problem.penalties.map((penalty) => groupingPenalty(penalty, problem)),
  };
}

/** The graph, if the penalty makes any use of it. */
export function graphFor({ graph }: Problem, { grouping }: Grouping): Neighbours | undefined {
  return grouping > 0 ? graph : undefined;
}

/** The penalty of one component's weights. */
export function penaltyValue(problem: Problem, penalty: Grouping, beta: Float64Array): number {
  return groupingPenalty(penalty, problem).value(beta);
}

/** A constant variable is held at zero, since it would otherwise join any group for free. */
export function signsOf(variances: Float64Array, nonNegative: boolean): Int8Array | undefined {
  if (!nonNegative && !variances.includes(0)) return undefined;
  return Int8Array.from(variances, (variance) => variance === 0 ? PINNED : Number(nonNegative));
}

/** The objective at B and the best A for it. */
export function objectiveOf(
  problem: Problem,
  b: Matrix,
  image: Matrix = problem.images.of(b),
): number {
  const objective = objectiveFor(problem);
  return objective.loss.value({ b, image }) + penaltyTotal(objective, b);
}

/** The multiplications in one proximal step. */
export function stepCost({ s, penalties, graph }: Problem): number {
  return penalties.length * (s.cost + 200 * (s.size + (graph?.edges.from.length ?? 0)));
}

/** Weights along the given directions, each at the length that suits it best without penalties. */
export function weightsAlong(problem: Problem, directions: Matrix): Matrix {
  const { images, ridge } = problem,
    b = { ...directions, data: feasible(problem, directions.data) };
  const image = images.of(b), ofA = rotationImage(images, image), dual = images.dual(b, image);
  for (let c = 0; c < b.cols; c++) {
    const beta = column(b, c), own = column(dual, c);
    const curvature = dot(own, column(image, c)) + ridge * dot(beta, beta);
    rescale(beta, curvature > 0 ? dot(own, column(ofA, c)) / curvature : 0);
  }
  return b;
}
