/** New rows go through the same deflations as the fitted ones, without the row penalties. */
import { column, fromRows, type Matrix, transpose } from "../../linalg/matrix.ts";
import { multiply } from "../../linalg/products.ts";
import { addScaled } from "../../linalg/vector.ts";
import type { FitResult } from "../../model/result.ts";
import { forEach, type Work } from "../../work.ts";
import type { Scoring } from "../method.ts";

export const scoring: Scoring = {
  fault({ overlaps, loadings }: FitResult): string | undefined {
    const k = loadings?.[0]?.length;
    const fits = (row: unknown): boolean =>
      Array.isArray(row) && row.length === k && row.every(Number.isFinite);
    if (Array.isArray(overlaps) && overlaps.length === k && overlaps.every(fits)) return undefined;
    return "overlaps must have a row and a column of numbers for each component";
  },
  *score({ overlaps, loadings }: FitResult, x: Matrix): Work<Matrix> {
    const k = overlaps!.length, scores = multiply(x, fromRows(loadings!));
    yield* forEach(k, x.rows * k, (c) => {
      for (let b = 0; b < c; b++) addScaled(column(scores, c), -overlaps![b][c], column(scores, b));
    });
    return scores;
  },
  reconstruct: ({ loadings }, scores) => multiply(scores, transpose(fromRows(loadings!))),
};
