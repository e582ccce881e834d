/**
 * The problem of `fgspca`, `spca` and `fused-pca`: over A (AᵀA = I) and B, minimise
 *
 *   tr S − 2 tr(AᵀSB) + tr(BᵀSB) + ridge·‖B‖² + Σ_c P_c(β_c).
 *
 * For a given B the best A is the polar factor of SB.
 */
import type { Covariance } from "../../linalg/covariance.ts";
import { column, type Matrix } from "../../linalg/matrix.ts";
import { dot, rescale } from "../../linalg/vector.ts";
import { graphValue, type Neighbours } from "../../penalties/graph_grouping.ts";
import { type Grouping, groupingProx, groupingValue, PINNED } from "../../penalties/grouping.ts";
import type { Images } from "./images.ts";

export interface Problem {
  s: Covariance;
  images: Images;
  trace: number;
  /** The largest eigenvalue of S. */
  top: number;
  ridge: number;
  /** One for each component. */
  penalties: Grouping[];
  nonNegative: boolean;
  /** Each variable's sign constraint, where any has one. */
  signs?: Int8Array;
  /** The pairs that `grouping` acts on, where that is not all of them alike. */
  graph?: Neighbours;
}

/** The graph, if the penalty makes any use of it. */
export function graphFor({ graph }: Problem, { grouping }: Grouping): Neighbours | undefined {
  return grouping > 0 ? graph : undefined;
}

/** The penalty of one component's weights. */
export function penaltyValue(problem: Problem, penalty: Grouping, beta: Float64Array): number {
  const graph = graphFor(problem, penalty);
  return graph ? graphValue(graph.edges, penalty, beta) : groupingValue(penalty, beta);
}

/** A proximal step for component c, from y, which it may overwrite, into the zeros of `out`. */
export function penaltyProx(
  problem: Problem,
  c: number,
  y: Float64Array,
  step: number,
  anchor: Float64Array,
  out: Float64Array,
): void {
  const { signs, penalties: { [c]: penalty } } = problem, graph = graphFor(problem, penalty);
  if (graph) out.set(graph.prox(penalty, y, step, anchor, signs));
  else groupingProx(penalty, y, step, anchor, signs, out);
}

/** A constant variable is held at zero, since it would otherwise join any group for free. */
export function signsOf(variances: Float64Array, nonNegative: boolean): Int8Array | undefined {
  if (!nonNegative && !variances.includes(0)) return undefined;
  return Int8Array.from(variances, (variance) => variance === 0 ? PINNED : Number(nonNegative));
}

/** Columns of weights, with zeros in place of what the constraints forbid. */
export function feasible({ signs }: Problem, weights: Float64Array): Float64Array {
  const out = weights.slice();
  for (let i = 0; signs && i < out.length; i++) {
    const sign = signs[i % signs.length];
    if (sign === PINNED || sign * out[i] < 0) out[i] = 0;
  }
  return out;
}

/** The objective at A and B, from the images of both. */
export function objectiveAt(problem: Problem, ofA: Matrix, b: Matrix, image: Matrix): number {
  const dual = problem.images.dual(b, image).data;
  let total = problem.trace - 2 * dot(dual, ofA.data) + dot(dual, image.data) +
    problem.ridge * dot(b.data, b.data);
  problem.penalties.forEach((penalty, c) => total += penaltyValue(problem, penalty, column(b, c)));
  return total;
}

/** The image of the best A for the B that has this image. */
export function rotationImage({ images }: Problem, image: Matrix): Matrix {
  return images.ofRotation(images.svd(image));
}

/** The objective at B and the best A for it. */
export function objectiveOf(
  problem: Problem,
  b: Matrix,
  image: Matrix = problem.images.of(b),
): number {
  return objectiveAt(problem, rotationImage(problem, image), b, image);
}

/** The multiplications in one proximal step. */
export function stepCost({ s, penalties, graph }: Problem): number {
  return penalties.length * (s.cost + 200 * (s.size + (graph?.edges.from.length ?? 0)));
}

/** Weights along the given directions, each at the length that suits it best without penalties. */
export function weightsAlong(problem: Problem, directions: Matrix): Matrix {
  const { images, ridge } = problem,
    b = { ...directions, data: feasible(problem, directions.data) };
  const image = images.of(b), ofA = rotationImage(problem, image), dual = images.dual(b, image);
  for (let c = 0; c < b.cols; c++) {
    const beta = column(b, c), own = column(dual, c);
    const curvature = dot(own, column(image, c)) + ridge * dot(beta, beta);
    rescale(beta, curvature > 0 ? dot(own, column(ofA, c)) / curvature : 0);
  }
  return b;
}
