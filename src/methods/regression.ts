/** What all regressions share: the response, the way back to the input's units, held-out error. */
import type { FitResult } from "../model/result.ts";
import { InputError, quote } from "../errors.ts";
import { dot, support, toList } from "../linalg/vector.ts";
import type { Dataset } from "../table/dataset.ts";
import { type Design, designOf, meanAndSquares, type Standardisation } from "../table/design.ts";
import { forEach, type Work } from "../work.ts";

/** A regression's data on the fitted scale. */
export interface Regression {
  design: Design;
  /** The response less `offset`. It is never scaled. */
  y: Float64Array;
  /** The response's mean, or 0 without `center`. */
  offset: number;
}

/** The fields of a result that every regression has. */
type RegressionFields = Required<
  Pick<
    FitResult,
    "observations" | "means" | "scales" | "coefficients" | "intercept" | "fitted" | "observed"
  >
>;

/** Refuses a target that leaves nothing to predict, or whose squares would overflow or vanish. */
export function checkTarget({ target, rows }: Dataset): void {
  const { name, values } = target!;
  if (values.every((value) => value === values[0])) {
    throw new InputError(
      "constant_target",
      `The target ${quote(name)} is ${
        values[0]
      } in every row, so there is nothing to predict: name a column that varies`,
    );
  }
  const [mean, squares] = meanAndSquares(values), variance = squares / rows;
  if (variance > 1e-100 && variance + mean * mean < 1e100) return;
  throw new InputError(
    "out_of_range",
    `The target ${quote(name)} is too ${
      variance <= 1e-100 ? "small" : "large"
    } to compute with: change its units`,
  );
}

/** Standardises a table with a target, from the rows in `subset` alone if that is given. */
export function* regressionOf(
  data: Dataset,
  options: Standardisation,
  subset?: Int32Array,
): Work<Regression> {
  const design = yield* designOf(data, options, subset), { values } = data.target!;
  const raw = subset ? new Float64Array(subset.length).map((_, i) => values[subset[i]]) : values;
  const offset = options.center ? meanAndSquares(raw)[0] : 0;
  return { design, y: raw.map((value) => value - offset), offset };
}

/** Coefficients on the fitted scale, restated in the input's own units. */
export function inputUnits({ design }: Regression, beta: Float64Array): Float64Array {
  return beta.map((value, j) => value / design.scales[j]);
}

/** Coefficients in the input's own units, restated on the fitted scale. */
export function fittedUnits({ design }: Regression, coefficients: Float64Array): Float64Array {
  return coefficients.map((value, j) => value * design.scales[j]);
}

/** The mean squared error on some rows of the table, for coefficients on the fitted scale. */
export function heldOutError(
  { columns, target }: Dataset,
  { design: { means, scales }, offset }: Regression,
  beta: Float64Array,
  rows: Int32Array,
): number {
  const count = rows.length, residuals = new Float64Array(count), y = target!.values;
  for (let i = 0; i < count; i++) residuals[i] = y[rows[i]] - offset;
  for (const j of support(beta)) {
    const x = columns[j], mean = means[j], weight = beta[j] / scales[j];
    for (let i = 0; i < count; i++) residuals[i] -= weight * (x[rows[i]] - mean);
  }
  return dot(residuals, residuals) / count;
}

/** The result's fields for coefficients on the fitted scale, fitted to the whole table. */
export function* regressionFields(
  data: Dataset,
  regression: Regression,
  beta: Float64Array,
): Work<RegressionFields> {
  const { design, offset } = regression, coefficients = inputUnits(regression, beta);
  const used = support(beta), explained = new Float64Array(design.n).fill(offset);
  yield* forEach(used.length, design.n, (l) => {
    const j = used[l], x = data.columns[j], mean = design.means[j], weight = coefficients[j];
    for (let i = 0; i < explained.length; i++) explained[i] += weight * (x[i] - mean);
  });
  return {
    observations: design.n,
    means: [...design.means],
    scales: [...design.scales],
    coefficients: [...coefficients],
    intercept: offset - dot(design.means, coefficients),
    fitted: toList(explained),
    observed: toList(data.target!.values),
  };
}
