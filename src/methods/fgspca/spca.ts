/** Sparse PCA, by the elastic net (Zou, Hastie and Tibshirani) or by a count of variables. */
import * as z from "zod";
import { InputError } from "../../errors.ts";
import { geometric } from "../../linalg/elementary.ts";
import { sideBySide } from "../../linalg/matrix.ts";
import { unitLoadings } from "../../model/loadings.ts";
import { truncatedPower } from "../../optim/truncated_power.ts";
import type { Solver } from "../../solver/contract.ts";
import { gridOf } from "../../tuning/search.ts";
import type { Work } from "../../work.ts";
import { type ComponentData, componentDataOf } from "../components.ts";
import { type Bounds, defineMethod, type Fitted, type Method } from "../method.ts";
import { amount, commonOptions, components, grid, isFixed, startMatrix } from "../options.ts";
import { nonNegative, nonzeros, ridge, route, sparsity, valuesOf } from "./options.ts";
import { countedSolver } from "./pca.ts";
import { demandsOf, penalisedSolver } from "./penalised.ts";

/** With `nonzeros` the principal components are only starts, and their variances have twice the digits. */
const START_TOLERANCE = 1e-4;

const schema = z.strictObject({
  components,
  sparsity,
  nonzeros: nonzeros.optional().describe(`${nonzeros.description}. It takes the place of sparsity`),
  ridge,
  nonNegative,
  route: route("rotated", "principal"),
  grid: grid({ sparsity: amount, ridge: amount }),
  ...commonOptions,
});
type Options = z.output<typeof schema>;

function byPenalty(frame: ComponentData, options: Options, bounds: Bounds): Solver<Fitted> {
  return penalisedSolver(frame, options, bounds, {
    tuned: isFixed(options.sparsity) ? [] : ["sparsity"],
    // The weakest component, with weights near 1/√spread, vanishes at about twice this unit.
    grid: ({ weakest, spread }) =>
      gridOf({
        sparsity: valuesOf(
          options,
          "sparsity",
          weakest / Math.sqrt(spread),
          geometric(2.2, 0.03, 10),
        ),
      }),
    routes: () => ["rotated"],
    products: 50,
  });
}

export const spca: Method = defineMethod({
  name: "spca",
  summary: "Sparse components, by a lasso penalty or by a number of variables",
  options: schema,
  acceptsCovariance: true,
  demands: (data, options) => demandsOf(data, options),
  *plan(data, options, bounds): Work<Solver<Fitted>> {
    const frame = yield* componentDataOf(data, options),
      { nonzeros, tolerance, maxSteps, nonNegative } = options;
    if (nonzeros === undefined) return byPenalty(frame, options, bounds);
    const rival = (["sparsity", "ridge", "route", "grid"] as const).find((name) =>
      options[name] !== undefined
    );
    if (rival) {
      throw new InputError("invalid_option", `nonzeros takes the place of ${rival}: give only one`);
    }
    const given = options.start && startMatrix(options.start, data.names),
      { trace } = frame.moments;
    return countedSolver(frame, { ...options, nonzeros }, bounds, {
      basis: "rotated",
      tolerance: START_TOLERANCE,
      products: 8,
      fit({ principal, eigenvalues, rotated, variances: others, size }, s, nonzeros) {
        const directions = rotated.cols > 1 ? sideBySide(principal, rotated) : principal;
        const variances = [...eigenvalues, ...others].slice(0, directions.cols);
        return truncatedPower({
          snapshot: (b) => ({ loadings: unitLoadings(b) }),
          variances,
          s,
          trace,
          size,
          nonzeros,
          nonNegative,
          directions,
          given,
          tolerance,
          maxSteps,
        });
      },
    });
  },
});
