/** The principal subspace, whose rotations all fit equally well until penalties enter. */
import type { DataMatrix } from "../../data/data_matrix.ts";
import { column, copy, type Matrix, matrix, pickColumns } from "../../linalg/matrix.ts";
import { polar } from "../../linalg/orthogonal.ts";
import { cross, multiply } from "../../linalg/products.ts";
import type { Random } from "../../linalg/random.ts";
import { dot, nonzeroCount, range, rescale, sum } from "../../linalg/vector.ts";
import { run, type Script } from "../../solver/compose.ts";
import type { Iterate } from "../../solver/iterate.ts";
import { inRounds } from "../../solver/rounds.ts";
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

/** The typical square of a unit vector's entries: 1/m if m of them are equal and the rest zero. */
export function concentration(x: Float64Array): number {
  let total = 0;
  for (let j = 0; j < x.length; j++) total += x[j] * x[j] * x[j] * x[j];
  return total;
}

/** Turns columns x and y to maximise the sum of their fourth powers; returns the angle's sine. */
function turn(x: Float64Array, y: Float64Array): number {
  let along = 0, across = 0;
  for (let j = 0; j < x.length; j++) {
    const u = x[j] * x[j] - y[j] * y[j], v = 2 * x[j] * y[j];
    along += u * u - v * v;
    across += 2 * u * v;
  }
  // (along, across) points at four times the angle, which two halvings recover.
  const length = Math.sqrt(along * along + across * across);
  if (!(length > 1e-14)) return 0;
  const cos2 = Math.sqrt(Math.max(0, 1 + along / length) / 2), cos = Math.sqrt((1 + cos2) / 2);
  const sin = (across < 0 ? -1 : 1) * Math.sqrt(Math.max(0, 1 - cos * cos));
  for (let j = 0; j < x.length; j++) {
    const held = x[j];
    x[j] = cos * held + sin * y[j];
    y[j] = cos * y[j] - sin * held;
  }
  return Math.abs(sin);
}

/**
 * Rotates the eigenvectors by quartimax. As they have unit length, the rotated scores are free to
 * correlate: this is the independent-cluster rotation of Harris and Kaiser (1964).
 */
export function* subspaceOf(data: DataMatrix, { vectors, values }: Principal): Script<Subspace> {
  const k = vectors.cols, varying = nonzeroCount(data.variances), { n = Infinity, trace } = data;
  const quartimax = inRounds<Iterate & { basis: Matrix; sweeps: number }>({
    phase: "rotating",
    tolerance: 1e-3,
    maxSteps: Infinity,
    start: { objective: null, change: Infinity, basis: vectors, sweeps: 0 },
    *round(last, meter) {
      const basis = copy(last.basis), sweeps = last.sweeps + 1;
      let change = 0;
      for (let c = 1; c < k; c++) {
        for (const l of range(c)) {
          change = Math.max(change, turn(column(basis, l), column(basis, c)));
        }
        if (meter.charge(4 * c * basis.rows)) yield;
      }
      return { objective: null, change: sweeps < 30 ? change : 0, basis, sweeps };
    },
  });
  const { state: { basis } } = yield* run(quartimax);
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

/** The basis with each column's sign set so that most of its weight agrees with `signs`, or is positive. */
export function mostlyPositive(basis: Matrix, signs?: Float64Array): Matrix {
  const out = copy(basis);
  for (let c = 0; c < out.cols; c++) {
    const x = column(out, c);
    let lean = 0;
    for (let j = 0; j < x.length; j++) lean += x[j] * Math.abs(x[j]) * (signs ? signs[j] : 1);
    if (lean < 0) rescale(x, -1);
  }
  return out;
}

/** A seeded rotation by angles of about `spread` radians, the same whichever way each variable points. */
export function shaken(basis: Matrix, spread: number, random: Random): Matrix {
  const k = basis.cols, mixing = matrix(k, k);
  mixing.data.forEach((_, i) =>
    mixing.data[i] = Number(i % (k + 1) === 0) + spread * random.normal()
  );
  return multiply(mostlyPositive(basis, column(basis, 0)), polar(mixing));
}
