/**
 * The problem of `fgspca`, `spca` and `fused-pca`: over A (AᵀA = I) and B, minimise
 *
 *   tr S − 2 tr(AᵀSB) + tr(BᵀSB) + ridge·‖B‖² + Σ_c P_c(β_c).
 *
 * For a given B the best A is the polar factor of SB.
 */
import type { Covariance } from "../../data/covariance.ts";
import { column, columnRange, type Matrix } from "../../linalg/matrix.ts";
import { dot, maxAbs, rescale } from "../../linalg/vector.ts";
import {
  type Reconstruction,
  reconstructionLoss,
  rotationImage,
} from "../../losses/reconstruction.ts";
import { unitLoadings } from "../../model/loadings.ts";
import { descend as descendOn, type Minimum, type Stopping } from "../../optim/descent.ts";
import { penaltyTotal } from "../../optim/fista.ts";
import type { Objective } from "../../losses/loss.ts";
import { pieceCount } from "../../penalties/graph_grouping.ts";
import { type Grouping, PINNED } from "../../penalties/grouping.ts";
import { feasible, groupCount, groupingPenalty, type Structure } from "../../penalties/penalty.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Criterion } from "./criterion.ts";
import type { Subspace } from "./subspace.ts";

export interface Problem extends Reconstruction, Structure {
  s: Covariance;
  subspace: Subspace;
  criterion: Criterion;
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

export function descend(
  problem: Problem,
  from: () => Matrix,
  { tolerance, maxSteps }: Stopping,
  phase: string = "fitting",
): Solver<Minimum> {
  const snapshot = (b: Matrix): { loadings: Matrix } => ({ loadings: unitLoadings(b) });
  return descendOn(objectiveFor(problem), from, { phase, tolerance, maxSteps, snapshot });
}

/** β as the penalty compares its entries. */
export function compared({ ties }: Structure, beta: Float64Array): Float64Array {
  return ties === "magnitude" ? beta.map(Math.abs) : beta;
}

/** Counts a component's groups. On a graph, equal weights are one group only if edges join them. */
export function groupCounter(structure: Structure): (beta: Float64Array) => number {
  const { graph } = structure;
  return (beta) =>
    graph
      ? pieceCount(graph.edges, compared(structure, beta))
      : groupCount(compared(structure, beta));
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
export function stepCost({ subspace: { size, varying }, penalties, graph }: Problem): number {
  return penalties.length * (size + 200 * (varying + (graph?.edges.from.length ?? 0)));
}

/** What a unit of squared error in a component's weights typically adds to the objective. */
export function stiffnessOf({ ridge, subspace }: Pick<Problem, "ridge" | "subspace">): number {
  return ridge + subspace.noise;
}

/** Below this τ, one pair's slope is ten times the pull of a typical weight, so no descent parts a group. */
export function holdingTau(problem: Pick<Problem, "ridge" | "subspace">, grouping: number): number {
  return 0.1 * grouping * Math.sqrt(problem.subspace.spread) / stiffnessOf(problem);
}

/**
 * The price of one more non-zero above which no variable repays entering component c, with A at the
 * rotated components: `lambdaMax` for the lasso, or what the best variable gains alone.
 */
export function penaltyLimit({ s, ridge, penalties, subspace }: Problem, c: number): number {
  const pull = s.times(columnRange(subspace.rotated, c, c + 1)).data, { tau } = penalties[c];
  const gain = maxAbs(pull.map((x, j) => x === 0 ? 0 : x * x / (s.diagonal[j] + ridge)));
  return tau === null ? 2 * maxAbs(pull) : Math.max(gain, 2 * tau * maxAbs(pull));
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
