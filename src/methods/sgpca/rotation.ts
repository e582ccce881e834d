/** Turning V and S together, which changes neither Θ nor the ridge term. */
import { symmetricEigen } from "../../linalg/eigen.ts";
import { column, type Matrix, pickColumns } from "../../linalg/matrix.ts";
import { polar } from "../../linalg/orthogonal.ts";
import { cross, multiply } from "../../linalg/products.ts";
import { norm, range } from "../../linalg/vector.ts";
import {
  loadingPart,
  type Model,
  type Point,
  withComponents,
  withLoadings,
} from "../../losses/low_rank.ts";
import { quartimax } from "../../optim/rotation.ts";
import { mapped } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";

function turned(point: Point, rotation: Matrix): Point {
  const s = multiply(loadingPart(point.coefficients, point.v.cols), rotation);
  const coefficients = withLoadings(point.coefficients, s);
  return { ...point, v: multiply(point.v, rotation), coefficients };
}

/** S on a scale where an entry's square is about what it is worth to the likelihood. */
function weightedLoadings({ weights }: Model["baseline"], { v, coefficients }: Point): Matrix {
  const s = loadingPart(coefficients, v.cols), { rows: p, data } = s;
  for (let at = 0; at < data.length; at++) data[at] *= Math.sqrt(weights[at % p]);
  return s;
}

/** The rotation to simple structure, from which a limit on entries has the least to cut. */
export function simplest({ baseline }: Model, point: Point): Solver<Point> {
  const basis = polar(weightedLoadings(baseline, point));
  return mapped(quartimax(basis), (simple) => turned(point, polar(cross(basis, simple))));
}

/**
 * The components, turned to their principal axes if `mixing` is allowed, and then ordered by about
 * how much deviance each explains.
 */
export function ordered({ baseline }: Model, from: Point, mixing: boolean): Point {
  const k = from.v.cols;
  const axes = (): Matrix => symmetricEigen(cross(loadingPart(from.coefficients, k))).vectors;
  const point = mixing ? turned(from, axes()) : from, s = weightedLoadings(baseline, point);
  const sizes = range(k).map((c) => norm(column(s, c)));
  const order = range(k).sort((a, b) => sizes[b] - sizes[a]);
  return withComponents(point, order, pickColumns(point.v, order));
}
