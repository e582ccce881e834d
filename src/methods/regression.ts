/** The fields of a result that every regression has. */
import { hasRows } from "../data/data_matrix.ts";
import { inputUnits, type Regression } from "../data/regression.ts";
import { asColumn } from "../linalg/matrix.ts";
import { dot, toList } from "../linalg/vector.ts";
import type { FitResult } from "../model/result.ts";
import type { Dataset } from "../table/dataset.ts";
import type { Work } from "../work.ts";

type RegressionFields =
  & Required<Pick<FitResult, "observations" | "means" | "scales" | "coefficients" | "intercept">>
  & Pick<FitResult, "deviations" | "fitted" | "observed">;

/** The fields for coefficients on the fitted scale. Moments alone have no `fitted` or `observed`. */
export function* regressionFields(
  data: Dataset,
  regression: Regression,
  beta: Float64Array,
): Work<RegressionFields> {
  const { x, n, offset } = regression, coefficients = inputUnits(regression, beta);
  const explained = hasRows(x) ? (yield* x.scores(asColumn(beta))).data : undefined;
  return {
    observations: hasRows(x) ? x.rows : n,
    means: toList(x.means),
    scales: toList(x.scales),
    deviations: toList(x.variances.map((variance, j) => Math.sqrt(variance) * x.scales[j])),
    coefficients: toList(coefficients),
    intercept: offset - dot(x.means, coefficients),
    fitted: explained && toList(explained.map((value) => offset + value)),
    observed: data.target && toList(data.target.values),
  };
}
