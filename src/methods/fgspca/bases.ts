/** Rotations of the principal components, which are all equally good until penalties enter. */
import { column, copy, type Matrix, matrix, pickColumns } from "../../linalg/matrix.ts";
import { polar } from "../../linalg/orthogonal.ts";
import { cross, multiply } from "../../linalg/products.ts";
import type { Random } from "../../linalg/random.ts";
import { dot, range, rescale } from "../../linalg/vector.ts";
import { mapped } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { type Iterate, iterate } from "../../solver/iterate.ts";
import type { Principal } from "../principal.ts";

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

/** The rotation of the components whose entries are nearest to either large or zero (quartimax). */
export function simplestBasis({ vectors, values }: Principal): Solver<Matrix> {
  const solver = iterate<Iterate & { basis: Matrix }>({
    phase: "rotating",
    tolerance: 1e-3,
    maxSteps: 30,
    start: () => ({ objective: null, change: Infinity, basis: vectors }),
    step(last) {
      const basis = copy(last.basis);
      let change = 0;
      for (let c = 1; c < basis.cols; c++) {
        for (let l = 0; l < c; l++) {
          change = Math.max(change, turn(column(basis, l), column(basis, c)));
        }
      }
      return { objective: null, change, basis };
    },
  });
  // In order of variance, since a list of penalties is meant for the components in that order.
  return mapped(solver, ({ state: { basis } }) => {
    const weights = cross(vectors, basis), squares = Float64Array.from(values);
    const variance = range(basis.cols).map((c) =>
      dot(column(weights, c).map((x) => x * x), squares)
    );
    return pickColumns(basis, range(basis.cols).sort((a, b) => variance[b] - variance[a]));
  });
}

/** A seeded rotation of a basis, by angles of about `spread` radians. */
export function shaken(basis: Matrix, spread: number, random: Random): Matrix {
  const k = basis.cols, mixing = matrix(k, k);
  mixing.data.forEach((_, i) =>
    mixing.data[i] = Number(i % (k + 1) === 0) + spread * random.normal()
  );
  return multiply(basis, polar(mixing));
}

/** The basis with each column's sign set so that most of its weight is positive. */
export function mostlyPositive(basis: Matrix): Matrix {
  const out = copy(basis);
  for (let c = 0; c < out.cols; c++) {
    const x = column(out, c);
    if (dot(x, x.map(Math.abs)) < 0) rescale(x, -1);
  }
  return out;
}
