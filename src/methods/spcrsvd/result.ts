/** From components and their coefficients to a result. */
import type { Regression } from "../../data/regression.ts";
import { scatter } from "../../data/submatrix.ts";
import { plural, type Warning } from "../../errors.ts";
import { asColumn, column, type Matrix, matrix, pickColumns, rowsOf } from "../../linalg/matrix.ts";
import { polar } from "../../linalg/orthogonal.ts";
import { multiply } from "../../linalg/products.ts";
import { dot, norm, range, rescale } from "../../linalg/vector.ts";
import { orientation, unitLoadings } from "../../model/loadings.ts";
import type { FitResult } from "../../model/result.ts";
import type { Dataset } from "../../table/dataset.ts";
import type { Work } from "../../work.ts";
import { componentFields } from "../components.ts";
import type { Demands, Fitted } from "../method.ts";
import { impliedComponents } from "../options.ts";
import type { Principal } from "../principal.ts";
import { regressionFields } from "../regression.ts";
import type { Solution } from "./descend.ts";
import type { Prepared } from "./prepare.ts";

type Fields = Omit<Fitted, "objective" | "ending" | "options">;

/** What a result is made from, besides the fit. */
export interface Context {
  table: Dataset;
  regression: Regression;
  warnings: Warning[];
  /** As many ordinary components, to compare with, where the fit has them. */
  pca?: Principal;
}

const NO_PCA: Principal = { values: [], vectors: matrix(0, 0), ending: "converged", warnings: [] };

const NO_PREDICTION: Warning = {
  code: "empty_model",
  message: "No component predicts the target, so every coefficient is 0: lower the penalties",
};

export function cappedWarning(most: number): Warning {
  const cause = `The error was still falling at ${plural(most, "component")}`;
  return {
    code: "components_capped",
    message: `${cause}, the most that the service's limits allow`,
  };
}

/** The fields for unit-length, oriented loadings and their coefficients. */
export function* fieldsOf(
  { table, regression, warnings, pca }: Context,
  loadings: Matrix,
  beta: Float64Array,
): Work<Fields> {
  const frame = { names: table.names, moments: regression.x, warnings };
  const components = yield* componentFields(frame, pca ?? NO_PCA, loadings);
  if (beta.every((b) => b === 0)) components.warnings.push(NO_PREDICTION);
  return {
    ...components,
    pcaVariance: pca && components.pcaVariance,
    ...yield* regressionFields(table, regression, multiply(loadings, asColumn(beta)).data),
    componentCoefficients: [...beta],
  };
}

/** The fields of a penalised fit. Unless `keepOrder`, the component that predicts most is first. */
export function* solutionFields(
  context: Context,
  { gram, solver }: Prepared,
  /** The table's column for each of the variables that were fitted. */
  columns: Int32Array,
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
  const all = context.table.names.length;
  const spread = (part: Float64Array): Matrix => matrix(all, k, scatter(part, all, columns));
  const fields = yield* fieldsOf(context, unitLoadings(spread(weights.data)), coefficients);
  if (solver !== "alternating") return fields;
  const rotation = yield* rowsOf(spread(polar(images).data));
  return { ...fields, weights: yield* rowsOf(spread(weights.data)), rotation };
}

/**
 * What a fit grows into. It holds some `arrays` of p·k numbers, and the held-out
 * predictions. `components` is the least that options which leave them out ask for.
 */
export function demandsOf(
  { rows, names }: Dataset,
  options: Parameters<typeof impliedComponents>[0] & {
    sparsity?: unknown;
    resamples?: number;
    grid?: { components?: number[] };
  },
  { components, arrays }: { components: number; arrays: number },
): Demands {
  const asked = Math.max(
    impliedComponents(options, options.sparsity),
    ...options.grid?.components ?? [],
  );
  const state = (k: number): number =>
    arrays * names.length * (k + 1) + (options.resamples ? 8 : 4) * rows;
  return { components: asked || components, edges: 0, state };
}

/** The most components whose coefficients the summary lists. */
const MOST_LISTED = 8;

/** The lines that the printed summary adds. */
export function describe({ componentCoefficients = [] }: FitResult): string[] {
  const listed = componentCoefficients.map((b, c) => `PC${c + 1} ${Number(b.toPrecision(4))}`);
  if (listed.length > MOST_LISTED) listed.splice(MOST_LISTED, Infinity, "…");
  return [`Coefficients of the components: ${listed.join(", ")}.`];
}
