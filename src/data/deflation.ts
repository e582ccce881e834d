/** What earlier components leave of the data, as a low-rank correction, so that nothing is copied. */
import { type Matrix, mix, pickRows, sideBySide, transpose } from "../linalg/matrix.ts";
import { cross, multiply } from "../linalg/products.ts";
import { addScaled } from "../linalg/vector.ts";
import type { Covariance } from "./covariance.ts";
import type { Multiplier, Operator } from "./data_matrix.ts";

export type DeflatedCovariance = Pick<Covariance, "size" | "cost" | "times" | "diagonal" | "block">;

/** Subtracts ABᵀ·block from `out`, in place. */
function corrected(out: Matrix, a: Matrix, b: Matrix, block: Matrix): Matrix {
  if (a.cols > 0) addScaled(out.data, -1, multiply(a, cross(b, block)).data);
  return out;
}

/** X − ABᵀ. */
export function deflatedProducts(x: Multiplier, a: Matrix, b: Matrix): Multiplier {
  return {
    rows: x.rows,
    cols: x.cols,
    cost: x.cost + a.data.length + b.data.length,
    times: (block) => corrected(x.times(block), a, b, block),
    transposeTimes: (block) => corrected(x.transposeTimes(block), b, a, block),
  };
}

/**
 * factor · RᵀR for R = X − ABᵀ, from `gram`, which is factor · XᵀX, and from RᵀA. For RRᵀ, give the
 * rows' Gram matrix and RB, with A and B exchanged.
 */
export function deflatedGram(
  gram: Operator,
  factor: number,
  a: Matrix,
  b: Matrix,
  residualTimesA: Matrix,
): Operator {
  // RᵀR = XᵀX − (XᵀA)Bᵀ − B(RᵀA)ᵀ
  const wholeTimesA = mix(factor, residualTimesA, factor, multiply(b, cross(a)));
  const left = sideBySide(wholeTimesA, b);
  const right = sideBySide(b, mix(factor, residualTimesA, 0, residualTimesA));
  const { size, cost } = gram;
  return { size, cost, times: (block) => corrected(gram.times(block), left, right, block) };
}

/** S − WWᵀ. */
export function deflatedCovariance(s: DeflatedCovariance, w: Matrix): DeflatedCovariance {
  const diagonal = s.diagonal.slice();
  for (let i = 0; i < w.data.length; i++) diagonal[i % w.rows] -= w.data[i] * w.data[i];
  return {
    size: s.size,
    cost: s.cost,
    diagonal,
    times: (block) => corrected(s.times(block), w, w, block),
    block: (rows, cols) =>
      mix(1, s.block(rows, cols), -1, multiply(pickRows(w, rows), transpose(pickRows(w, cols)))),
  };
}
