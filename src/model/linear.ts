/** Scores, predictions and reconstruction, for models whose scores are X·loadings. */
import { factorColumn, solveCholesky } from "../linalg/cholesky.ts";
import { column, fromRows, type Matrix, matrix } from "../linalg/matrix.ts";
import { addScaled, dot } from "../linalg/vector.ts";
import { forEach, type Work } from "../work.ts";
import type { FitResult } from "./result.ts";

/** Writes variable j into `out` with the training data's centring and scaling. */
function standardise(model: FitResult, j: number, x: Float64Array, out: Float64Array): void {
  const mean = model.means?.[j] ?? 0, unit = 1 / (model.scales?.[j] ?? 1);
  for (let i = 0; i < x.length; i++) out[i] = (x[i] - mean) * unit;
}

/** The whole of X, for a method that scores in its own way. */
export function* standardised(model: FitResult, columns: Float64Array[]): Work<Matrix> {
  const x = matrix(columns[0].length, columns.length);
  yield* forEach(x.cols, 2 * x.rows, (j) => standardise(model, j, columns[j], column(x, j)));
  return x;
}

/** X·loadings, a column at a time, so that X is never built and unused variables cost nothing. */
export function* linearScores(model: FitResult, columns: Float64Array[]): Work<Matrix> {
  const loadings = model.loadings!, n = columns[0].length, k = loadings[0].length;
  const scores = matrix(n, k), x = new Float64Array(n);
  yield* forEach(columns.length, n * (k + 1), (j) => {
    if (loadings[j].every((weight) => weight === 0)) return;
    standardise(model, j, columns[j], x);
    loadings[j].forEach((weight, c) => weight !== 0 && addScaled(column(scores, c), weight, x));
  });
  return scores;
}

export function* linearPredictions(model: FitResult, columns: Float64Array[]): Work<Float64Array> {
  const weights = model.coefficients!, y = new Float64Array(columns[0].length);
  y.fill(model.intercept ?? 0);
  yield* forEach(columns.length, y.length, (j) => {
    if (weights[j] !== 0) addScaled(y, weights[j], columns[j]);
  });
  return y;
}

/**
 * The rows in the span of the loadings L that have these scores: scores·(LᵀL)⁻¹Lᵀ. Sparse loadings
 * are not orthogonal, so scores·Lᵀ would count what two components share twice.
 */
export function* linearReconstruction(model: FitResult, scores: Matrix): Work<Matrix> {
  const rows = model.loadings!, loadings = fromRows(rows), { rows: p, cols: k } = loadings;
  const factor = matrix(k, k), x = matrix(scores.rows, p);
  yield* forEach(k, k * (p + k), (c) => {
    for (let d = 0; d <= c; d++) {
      factor.data[d + c * k] = dot(column(loadings, d), column(loadings, c));
    }
    factorColumn(factor, c);
  });
  yield* forEach(p, k * (k + x.rows), (j) => {
    const weights = solveCholesky(factor, Float64Array.from(rows[j]));
    weights.forEach((weight, c) => addScaled(column(x, j), weight, column(scores, c)));
  });
  return x;
}

/** Undoes the training data's scaling and centring, in place. */
export function* restoreUnits({ means, scales }: FitResult, x: Matrix): Work<void> {
  yield* forEach(x.cols, 2 * x.rows, (j) => {
    const values = column(x, j), mean = means?.[j] ?? 0, scale = scales?.[j] ?? 1;
    for (let i = 0; i < values.length; i++) values[i] = mean + scale * values[i];
  });
}
