/** Dense, slow and plain versions of what `sfpca` computes. */
import { Matrix } from "ml-matrix";
import { fit } from "../../../src/mod.ts";
import { normalRows } from "../../support/data.ts";

export const sfpca = (data, options) => fit(data, { method: "sfpca", ...options });
export const col = (rows, c = 0) => rows.map((row) => row[c]);
export const inner = (x, y) => x.reduce((sum, a, j) => sum + a * y[j], 0);
export const unit = (x) => x.map((a) => a / Math.hypot(...x));
export const times = (a, x) => a.mmul(Matrix.columnVector(x)).to1DArray();
export const soft = (t, by) => Math.sign(t) * Math.max(0, Math.abs(t) - by);
export const alignedTo = (x, y) => inner(x, y) < 0 ? x.map((a) => -a) : x;

/** Two smooth, local components in unit noise. */
export function bumps(n, p, seed = 1, size = 4) {
  const bump = (t) => Math.max(0, 1 - 20 * t * t);
  return normalRows(n, p, seed).map((row, i) =>
    row.map((x, j) =>
      x + size * Math.sin(7 * i / n) * bump(j / p - 0.3) -
      0.6 * size * Math.cos(11 * i / n) * bump(j / p - 0.75)
    )
  );
}

export const centred = (rows) => new Matrix(rows).center("column");

/** DᵀD for differences of the given order along a chain. */
export function chainOmega(size, order = 2) {
  let d = Matrix.eye(size).to2DArray();
  for (let k = 0; k < order; k++) d = d.slice(1).map((row, i) => row.map((x, j) => x - d[i][j]));
  return new Matrix(d).transpose().mmul(new Matrix(d));
}

export function gridOmega(rows, columns) {
  return chainOmega(rows).kroneckerProduct(Matrix.eye(columns))
    .add(Matrix.eye(rows).kroneckerProduct(chainOmega(columns)));
}

export const smoothing = (omega, alpha) => Matrix.eye(omega.rows).add(Matrix.mul(omega, alpha));
export const onConstraint = (x, s) => x.map((a) => a / Math.sqrt(inner(x, times(s, x))));

/** The fused lasso's proximal map on a chain, by coordinate ascent on its dual. */
function fusedProx(y, by) {
  const x = [...y], flows = y.map(() => 0);
  for (let sweep = 0, moved = 1; sweep < 1e5 && moved > 1e-14; sweep++) {
    moved = 0;
    for (let j = 1; j < x.length; j++) {
      const change = Math.max(-by, Math.min(by, flows[j] + (x[j] - x[j - 1]) / 2)) - flows[j];
      flows[j] += change;
      x[j] -= change;
      x[j - 1] += change;
      moved = Math.max(moved, Math.abs(change));
    }
  }
  return x.map((t) => soft(t, by));
}

/** The proximal maps of λ·P, for a step of 1. Groups are runs of four. */
export const PROXES = {
  lasso: (y, lambda) => y.map((t) => soft(t, lambda)),
  scad: (y, lambda) =>
    y.map((t) =>
      Math.abs(t) <= 2 * lambda
        ? soft(t, lambda)
        : Math.abs(t) <= 3.7 * lambda
        ? soft(t, 3.7 * lambda / 2.7) * 2.7 / 1.7
        : t
    ),
  group: (y, lambda) =>
    y.map((t, j) => {
      const group = y.slice(j - j % 4, j - j % 4 + 4);
      return t && t * Math.max(0, 1 - lambda * Math.sqrt(group.length) / Math.hypot(...group));
    }),
  fused: fusedProx,
};

/** How far x is from solving equation 6 for z: the move of a proximal gradient step, relative to z. */
export function stationarity(x, z, s, lambda, penalty = "lasso", nonNegative = false) {
  const sx = times(s, x), y = x.map((a, j) => a + z[j] - sx[j]);
  const clip = (values) => nonNegative ? values.map((t) => Math.max(0, t)) : values;
  const moved = penalty === "fused" ? clip(fusedProx(y, lambda)) : PROXES[penalty](clip(y), lambda);
  return Math.hypot(...moved.map((a, j) => a - x[j])) / Math.hypot(...z);
}

/** The least `stationarity` of any positive multiple of x, whose own scale the result does not keep. */
export function rayStationarity(x, z, s, ...penalty) {
  const at = (t) => stationarity(x.map((a) => t * a), z, s, ...penalty);
  let [low, high] = [0, 1.01 * inner(x, z) / inner(x, times(s, x))];
  for (let i = 0; i < 70; i++) {
    const third = (high - low) / 3;
    if (at(low + third) < at(high - third)) high -= third;
    else low += third;
  }
  return at(low);
}
