/** Keeping the scores V orthonormal, and centred where there are intercepts. */
import { symmetricEigen } from "../../linalg/eigen.ts";
import { column, copy, type Matrix, transpose } from "../../linalg/matrix.ts";
import { polar } from "../../linalg/orthogonal.ts";
import { cross, multiply } from "../../linalg/products.ts";
import { range, rescale, sum } from "../../linalg/vector.ts";
import type { Model, Point } from "./model.ts";

/** Subtracts each column's mean in place, and returns the means. */
function centre(a: Matrix): number[] {
  return range(a.cols).map((c) => {
    const x = column(a, c), mean = sum(x) / a.rows;
    for (let i = 0; i < x.length; i++) x[i] -= mean;
    return mean;
  });
}

/** Y = VR, with V orthonormal and R symmetric. A well-conditioned Y needs only two products. */
function factorised(y: Matrix): { v: Matrix; r: Matrix } {
  const gram = cross(y), { values, vectors } = symmetricEigen(gram);
  if (!(values[y.cols - 1] > 1e-3 * values[0])) {
    const v = polar(y);
    return { v, r: cross(y, v) };
  }
  const scaled = copy(vectors);
  values.forEach((value, c) => rescale(column(scaled, c), 1 / Math.sqrt(value)));
  const inverse = multiply(scaled, transpose(vectors));
  return { v: multiply(y, inverse), r: multiply(gram, inverse) };
}

/** The nearest matrix that V may be. It alters Y. */
export function nearestScores({ center }: Pick<Model, "center">, y: Matrix): Matrix {
  if (center) centre(y);
  return factorised(y).v;
}

/** The same Θ with scores that V may be. It alters the point's V, and mixes the columns of S. */
export function normalised(model: Model, point: Point): Point {
  const k = point.v.cols, means = model.center ? centre(point.v) : new Float64Array(k);
  const { v, r } = factorised(point.v);
  const old = point.coefficients, coefficients = new Float64Array(old.length);
  let { loss } = point;
  for (let at = 0; at < old.length; at += k + 1) {
    let shift = 0;
    for (let a = 0; a < k; a++) {
      if (old[at + a] === 0) continue;
      shift += means[a] * old[at + a];
      for (let c = 0; c < k; c++) coefficients[at + c] += old[at + a] * r.data[a + c * k];
    }
    coefficients[at + k] = old[at + k] + shift;
    loss -= model.ridge * v.rows * shift * shift;
  }
  return { v, coefficients, free: point.free, loss };
}
