/** What methods with components share: the way in from the data, and the way out to a result. */
import {
  type DataMatrix,
  dataMatrixOf,
  hasRows,
  type Standardisation,
  varianceWarnings,
} from "../data/data_matrix.ts";
import type { Warning } from "../errors.ts";
import { column, copy, type Matrix, rowsOf, scaleRows } from "../linalg/matrix.ts";
import { cross } from "../linalg/products.ts";
import { nonzeroCount, range, rescale, toList } from "../linalg/vector.ts";
import { adjustedVariances, groupsOf } from "../model/loadings.ts";
import type { Dataset } from "../table/dataset.ts";
import type { Work } from "../work.ts";
import type { Fitted } from "./method.ts";
import type { Principal } from "./principal.ts";

export interface ComponentData {
  names: string[];
  moments: DataMatrix;
  warnings: Warning[];
}

export function* componentDataOf(data: Dataset, options: Standardisation): Work<ComponentData> {
  const moments = yield* dataMatrixOf(data, options);
  return { names: data.names, moments, warnings: varianceWarnings(data, moments) };
}

/** The fields of a result that follow from its unit-length loadings. `advice` is for an empty one. */
export function* componentFields(
  { moments, warnings }: ComponentData,
  pca: Principal,
  loadings: Matrix,
  advice: string = "lower them",
): Work<Omit<Fitted, "objective" | "ending" | "options">> {
  const k = loadings.cols,
    share = (variance: number): number => Math.min(1, variance / moments.trace);
  let scores: Matrix | undefined, scoreCovariance: Matrix;
  if (hasRows(moments)) {
    scores = yield* moments.scores(loadings);
    scoreCovariance = cross(moments.roots ? scaleRows(copy(scores), moments.roots) : scores);
    rescale(scoreCovariance.data, 1 / (moments.n - 1));
  } else scoreCovariance = cross(loadings, (yield* moments.covariance()).times(loadings));
  const empty = range(k).filter((c) => nonzeroCount(column(loadings, c)) === 0).map((c) => c + 1);
  const message = `The penalties leave no variable in component ${
    empty.join(", ")
  }: ${advice}, or ask for fewer components`;
  return {
    warnings: [
      ...warnings,
      ...pca.warnings,
      ...empty.length ? [{ code: "empty_component", message }] : [],
    ],
    observations: scores?.rows ?? moments.n,
    means: toList(moments.means),
    scales: toList(moments.scales),
    loadings: yield* rowsOf(loadings),
    scores: scores && (yield* rowsOf(scores)),
    adjustedVariance: adjustedVariances(scoreCovariance).map(share),
    variance: range(k).map((c) => share(Math.max(0, scoreCovariance.data[c + c * k]))),
    pcaVariance: pca.values.map(share),
    totalVariance: moments.trace,
    rank: pca.rank,
  };
}

export function componentGroups(loadings: Matrix, names: readonly string[]): Fitted["groups"] {
  return range(loadings.cols).map((c) => groupsOf(column(loadings, c), names));
}
