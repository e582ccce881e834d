/** The principal subspace, whose rotations all fit equally well until penalties enter. */
import type { DataMatrix } from "../../data/data_matrix.ts";
import { column, type Matrix, pickColumns } from "../../linalg/matrix.ts";
import { cross } from "../../linalg/products.ts";
import { dot, nonzeroCount, range, sum } from "../../linalg/vector.ts";
import { concentration, quartimax } from "../../optim/rotation.ts";
import { run, type Script } from "../../solver/compose.ts";
import type { Principal } from "../principal.ts";

/** What starts, grids and the criterion are built from. Constant columns count for nothing in it. */
export interface Subspace {
  principal: Matrix;
  eigenvalues: number[];
  /** Their quartimax rotation, and its columns' variances from the largest down. */
  rotated: Matrix;
  variances: number[];
  /** The smallest eigenvalue among the components. */
  weakest: number;
  /** How many variables vary, and how many a rotated component typically spreads over. */
  varying: number;
  spread: number;
  /** The number of observations, or Infinity. */
  rows: number;
  /** The variance that the components leave in each other direction. */
  noise: number;
  /** The multiplications in a product with S, as the table's shape sets them and not its storage. */
  size: number;
}

/**
 * Rotates the eigenvectors by quartimax. As they have unit length, the rotated scores are free to
 * correlate: this is the independent-cluster rotation of Harris and Kaiser (1964).
 */
export function* subspaceOf(data: DataMatrix, { vectors, values }: Principal): Script<Subspace> {
  const k = vectors.cols, varying = nonzeroCount(data.variances), { n = Infinity, trace } = data;
  const basis = yield* run(quartimax(vectors));
  const mixing = cross(vectors, basis), eigenvalues = Float64Array.from(values);
  const variances = range(k).map((c) => dot(column(mixing, c).map((x) => x * x), eigenvalues));
  // In order of variance, since a list of penalties is meant for the components in that order.
  const order = range(k).sort((a, b) => variances[b] - variances[a]);
  return {
    principal: vectors,
    eigenvalues: values,
    rotated: pickColumns(basis, order),
    variances: order.map((c) => variances[c]),
    weakest: values[k - 1],
    varying,
    rows: n,
    spread: sum(order.map((c) => 1 / concentration(column(basis, c)))) / k,
    noise: Math.max(trace - sum(values), 1e-3 * trace) / Math.max(1, varying - k),
    size: varying * Math.min(varying, 2 * n),
  };
}
