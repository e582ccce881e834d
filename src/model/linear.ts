/** Scores, predictions and reconstruction, for models whose scores are X·loadings. */
import { addCells } from "../data/storage.ts";
import { type Cells, isSparse, storedValues, writeStandardised } from "../linalg/cells.ts";
import { factorColumn, solveCholesky } from "../linalg/cholesky.ts";
import { logistic } from "../linalg/elementary.ts";
import { column, fromRows, type Matrix, matrix } from "../linalg/matrix.ts";
import { addScaled, dot } from "../linalg/vector.ts";
import { variablesOf } from "../table/categories.ts";
import { type Transform, undoTransform } from "../table/transform.ts";
import { forEach, type Work } from "../work.ts";
import type { FitResult } from "./result.ts";

/** Some rows of X, with the training data's centring and scaling, for a method that scores in its own way. */
export function* standardised(
  model: FitResult,
  columns: readonly Cells[],
  from: number,
  count: number,
): Work<Matrix> {
  const x = matrix(count, columns.length);
  yield* forEach(x.cols, 2 * count, (j) => {
    const mean = model.means?.[j] ?? 0, unit = 1 / (model.scales?.[j] ?? 1);
    writeStandardised(column(x, j), columns[j], from, mean, unit);
  });
  return x;
}

/** start + Σⱼ weight(j) · (column j − mean j). Unused variables cost nothing, and sparse ones little. */
function* combination(
  columns: readonly Cells[],
  start: number,
  weight: (j: number) => number,
  means?: readonly number[],
): Work<Float64Array> {
  const out = new Float64Array(columns[0].length).fill(start);
  let level = 0;
  yield* forEach(columns.length, storedValues(columns[0]).length, (j) => {
    const factor = weight(j), mean = means?.[j] ?? 0;
    if (factor === 0) return;
    addCells(out, factor, columns[j], mean);
    if (isSparse(columns[j])) level += factor * mean;
  });
  return level === 0 ? out : out.map((value) => value - level);
}

/** X·loadings, without building X. */
export function* linearScores(model: FitResult, columns: readonly Cells[]): Work<Matrix> {
  const { loadings, means, scales } = model,
    scores = matrix(columns[0].length, loadings![0].length);
  for (let c = 0; c < scores.cols; c++) {
    const weight = (j: number): number => loadings![j][c] / (scales?.[j] ?? 1);
    column(scores, c).set(yield* combination(columns, 0, weight, means));
  }
  return scores;
}

/** intercept + x·coefficients or, for the family "bernoulli", the probability with those log odds. */
export function* linearPredictions(
  model: FitResult,
  columns: readonly Cells[],
): Work<Float64Array> {
  const y = yield* combination(columns, model.intercept ?? 0, (j) => model.coefficients![j]);
  return model.options.family === "bernoulli" ? y.map(logistic) : y;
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

/** Undoes the training data's scaling, centring and transform, in place. */
export function* restoreUnits(model: FitResult, x: Matrix): Work<void> {
  const { means, scales, options, variables } = model;
  const levels = new Set(model.categories?.flatMap(variablesOf));
  yield* forEach(x.cols, 2 * x.rows, (j) => {
    const values = column(x, j), mean = means?.[j] ?? 0, scale = scales?.[j] ?? 1;
    for (let i = 0; i < values.length; i++) values[i] = mean + scale * values[i];
    if (options.transform && !levels.has(variables[j])) {
      undoTransform(options.transform as Transform, values);
    }
  });
}
