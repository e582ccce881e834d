/** The `DataMatrix` of a covariance matrix, with or without the means and the number of rows. */
import { Resident } from "../linalg/products.ts";
import { sum } from "../linalg/vector.ts";
import type { Dataset } from "../table/dataset.ts";
import { forEach, once, type Work } from "../work.ts";
import { type Covariance, storedCovariance } from "./covariance.ts";
import type { DataMatrix, Standardisation } from "./data_matrix.ts";

/** What the product of two means adds to a covariance where the variables are not centred. */
export function uncentredShare({ covariance }: Dataset, center: boolean): number {
  const { means, observations: n } = covariance!;
  return center || !means ? 0 : n === undefined ? 1 : n / (n - 1);
}

/** `scale` turns the covariances into correlations. */
export function momentMatrix(data: Dataset, { center, scale }: Standardisation): DataMatrix {
  const columns = data.columns as Float64Array[], p = columns.length;
  const { observations: n, means: given = new Float64Array(p) } = data.covariance!;
  const scales = Float64Array.from(columns, (x, j) => scale && x[j] > 0 ? Math.sqrt(x[j]) : 1);
  const share = uncentredShare(data, center);
  const entry = (i: number, j: number): number =>
    (columns[j][i] + share * (given[i] * given[j])) / (scales[i] * scales[j]);
  const variances = scales.map((_, j) => entry(j, j));
  const covariance = once(function* (): Work<Covariance> {
    const s = new Resident(p, p);
    yield* forEach(p, 4 * p, (j) => {
      for (let i = 0; i < p; i++) s.data[i + j * p] = entry(i, j);
    });
    return storedCovariance(s);
  });
  const means = center ? given : new Float64Array(p);
  return { n, p, means, scales, variances, trace: sum(variances), mostRank: p, covariance };
}
