/** From components and their coefficients to a result. */
import type { Regression } from "../../data/regression.ts";
import { meanAndSquares } from "../../data/statistics.ts";
import type { Warning } from "../../errors.ts";
import { asColumn, column, type Matrix, matrix, pickColumns, rowsOf } from "../../linalg/matrix.ts";
import { multiply } from "../../linalg/products.ts";
import { dot, norm, range, rescale } from "../../linalg/vector.ts";
import { orientation, unitLoadings } from "../../model/loadings.ts";
import type { FitResult } from "../../model/result.ts";
import type { Dataset } from "../../table/dataset.ts";
import type { Work } from "../../work.ts";
import { componentFields } from "../components.ts";
import type { Fitted } from "../method.ts";
import type { Principal } from "../principal.ts";
import { regressionFields } from "../regression.ts";
import { rotationFor } from "./alternating.ts";
import type { Prepared, Solution } from "./descend.ts";
import { scatter } from "./rows.ts";

type Fields = Omit<Fitted, "objective" | "ending" | "options">;

/** What a result is made from, besides the fit. */
export interface Context {
  table: Dataset;
  regression: Regression;
  warnings: Warning[];
  pca: Principal;
}

const NO_PREDICTION: Warning = {
  code: "empty_model",
  message: "No component predicts the target, so every coefficient is 0: lower the penalties",
};

/** The fields for unit-length, oriented loadings and their coefficients. */
export function* fieldsOf(
  { table, regression, warnings, pca }: Context,
  loadings: Matrix,
  beta: Float64Array,
): Work<Fields> {
  const frame = { names: table.names, moments: regression.x, warnings };
  const components = yield* componentFields(frame, pca, loadings);
  return {
    ...components,
    ...yield* regressionFields(table, regression, multiply(loadings, asColumn(beta)).data),
    componentCoefficients: [...beta],
  };
}

/** The fields of a penalised fit. Unless `keepOrder`, the component that predicts most is first. */
export function* solutionFields(
  context: Context,
  { gram, splitting }: Prepared,
  { rows, v, beta }: Solution,
  keepOrder: boolean,
): Work<Fields> {
  const { p } = gram, k = beta.length, order = range(k);
  const found = matrix(p, k, scatter(v, p, rows)), image = matrix(p, k);
  gram.whole.times(found.data, image.data);
  const variance = order.map((c) => dot(column(found, c), column(image, c)));
  const part = order.map((c) => beta[c] * beta[c] * variance[c]);
  if (!keepOrder) order.sort((a, b) => part[b] - part[a] || variance[b] - variance[a]);
  const weights = pickColumns(found, order), images = pickColumns(image, order);
  const coefficients = Float64Array.from(order, (from, c) => {
    const sign = orientation(column(weights, c));
    rescale(column(weights, c), sign);
    rescale(column(images, c), sign);
    return sign * beta[from] * norm(column(weights, c));
  });
  const fields = yield* fieldsOf(context, unitLoadings(weights), coefficients);
  if (beta.every((b) => b === 0)) fields.warnings.push(NO_PREDICTION);
  if (splitting) return fields;
  const rotation = yield* rowsOf(matrix(p, k, rotationFor(images.data, k)));
  return { ...fields, weights: yield* rowsOf(weights), rotation };
}

/** The most components whose coefficients the summary lists. */
const MOST_LISTED = 8;

/** The lines that the printed summary adds. */
export function describe(result: FitResult): string[] {
  const { componentCoefficients = [], fitted = [], observed = [], tuning } = result;
  const short = (x: number): string => String(Number(x.toPrecision(4)));
  const listed = componentCoefficients.map((b, c) => `PC${c + 1} ${short(b)}`);
  if (listed.length > MOST_LISTED) listed.splice(MOST_LISTED, Infinity, "…");
  const y = Float64Array.from(observed), residuals = y.map((value, i) => value - fitted[i]);
  const heldOut = tuning?.choice.score;
  const errors = [
    `${short(norm(residuals) / Math.sqrt(y.length))} on the fitted rows`,
    ...typeof heldOut === "number" ? [`${short(Math.sqrt(heldOut))} on held-out rows`] : [],
    `${short(Math.sqrt(meanAndSquares(y)[1] / y.length))} for the mean alone`,
  ];
  return [
    `Coefficients of the components: ${listed.join(", ")}.`,
    `Root mean squared error: ${errors.join(", ")}.`,
  ];
}
