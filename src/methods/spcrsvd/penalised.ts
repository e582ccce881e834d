/** `spcrsvd` and `spcr`: their options, and the way from a table to a result. */
import * as z from "zod";
import { varianceWarnings } from "../../data/data_matrix.ts";
import {
  checkTarget,
  fittedUnits,
  type Regression,
  regressionOf,
  withoutConstants,
} from "../../data/regression.ts";
import { scatter } from "../../data/submatrix.ts";
import { InputError } from "../../errors.ts";
import { asColumn, type Matrix, pickRows } from "../../linalg/matrix.ts";
import { range } from "../../linalg/vector.ts";
import { mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Dataset } from "../../table/dataset.ts";
import type { Work } from "../../work.ts";
import { type Bounds, defineMethod, type Demands, type Fitted, type Method } from "../method.ts";
import {
  amount,
  askedComponents,
  axis,
  commonOptions,
  count,
  grid,
  isFixed,
  perComponent,
  positive,
  regressionOptions,
  type Start,
  startCoefficients,
  startMatrix,
  tunable,
} from "../options.ts";
import { principal } from "../principal.ts";
import { validationOf } from "../../tuning/validation.ts";
import { descend, reweighted, type Solution } from "./descend.ts";
import { prepare, PRODUCTS, type SolverName } from "./prepare.ts";
import { cappedWarning, demandsOf, describe, solutionFields } from "./result.ts";
import { select, type Selected } from "./select.ts";
import { along, bestFit, givenStart, type Route, ROUTES } from "./starts.ts";
import { MOST_CARRIED, type Point, type Search, settingsAt } from "./tuning.ts";

/** The constraint has k(k + 1)/2 multipliers, whose system outgrows a step beyond this. */
const MOST_COMPONENTS = 20;
/** How many components "auto" tries at first. */
const FIRST_TRIED = 3;

const shared = {
  ...regressionOptions,
  components: tunable(count)
    .describe('How many components. Left out, one; "auto" tunes their number'),
  sparsity: tunable(perComponent(amount))
    .describe("The lasso penalty on the loadings; a list gives one for each component"),
  coefficientSparsity: tunable(amount)
    .describe("The lasso penalty on the components' coefficients"),
  pcaWeight: positive.optional().describe(
    "How much explaining the variables counts beside predicting the target. The default is a tenth of the target's variance over their total variance",
  ),
  adaptive: z.boolean().default(false)
    .describe("Refit with heavier penalties on the small loadings, which keeps fewer variables"),
  route: z.enum(ROUTES).optional().describe(
    "Start from a ridge fit, the best single variable or PCA alone. Left out, the lowest minimum wins",
  ),
  grid: grid({ sparsity: amount, coefficientSparsity: amount, components: count }),
};

const spcrsvdOptions = z.strictObject({
  ...shared,
  solver: z.enum(["admm", "ladmm"]).default("admm").describe("ADMM, or its linearised form"),
  ...commonOptions,
});

const spcrOptions = z.strictObject({
  ...shared,
  ridge: amount.optional().describe(
    "The ridge penalty on the weights. The default is a hundredth of pcaWeight times the mean variance",
  ),
  ...commonOptions,
});

type Options = z.output<typeof spcrOptions>;

/** The components that `start` gives, on the fitted scale. */
function givenComponents(start: Start, names: string[], regression: Regression): Matrix {
  if (start.loadings) return startMatrix(start, names, start.weights ? "weights" : "loadings");
  return asColumn(fittedUnits(regression, startCoefficients(start, names)));
}

/** The numbers of components to try. */
function componentCounts(options: Options): number[] {
  const asked = askedComponents(options, { sparsity: options.sparsity });
  const usual = (): number[] =>
    range(options.components === "auto" ? FIRST_TRIED : 1).map((c) => c + 1);
  const counts = axis("components", asked, options.grid?.components, usual);
  if (counts.every((k) => k <= MOST_COMPONENTS)) return counts;
  throw new InputError(
    "invalid_option",
    `components can be at most ${MOST_COMPONENTS} for this method: ask for fewer, or use the method "pcr"`,
  );
}

/** A penalty's fixed value or its grid, from the heaviest down. */
function listed<Name extends "sparsity" | "coefficientSparsity">(
  name: Name,
  options: Options,
): Search[Name] {
  const value: Options["sparsity"] = options[name], given = options.grid?.[name];
  // This refuses a value beside a grid.
  const values = axis(name, isFixed(value) ? 0 : undefined, given, () => []).sort((a, b) => b - a);
  return (isFixed(value) ? [value] : given && values) as Search[Name];
}

function demands(table: Dataset, options: Options): Demands {
  const { sparsity, coefficientSparsity, components, grid, folds = 5 } = options;
  const tuned = !isFixed(sparsity) || !isFixed(coefficientSparsity);
  // Each path keeps its last fit in each fold, from one batch and from the next.
  const paths = (grid?.sparsity ?? grid?.coefficientSparsity)?.length ?? 3;
  const own = demandsOf(table, options, { components: components === "auto" ? 0 : 1, arrays: 14 });
  const kept = (k: number): number =>
    3 * folds * paths * Math.min(MOST_CARRIED, table.names.length * k) *
    (isFixed(components) ? 1 : k);
  return { ...own, state: (k) => own.state(k) + (tuned ? kept(k) : 0) };
}

function* plan(
  table: Dataset,
  options: Options,
  bounds: Bounds,
  solver: SolverName,
): Work<Solver<Fitted>> {
  checkTarget(table);
  const whole = yield* regressionOf(table, options), warnings = varianceWarnings(table, whole.x);
  // Constant columns would steer the solver's choices by their number.
  const { varying, columns } = withoutConstants(table, whole), counts = componentCounts(options);
  const regression = varying === table ? whole : yield* regressionOf(varying, options);
  const { grid, center, start } = options,
    grows = options.components === "auto" && !grid?.components;
  const sparsity = listed("sparsity", options),
    coefficientSparsity = listed("coefficientSparsity", options);
  const tuned = (["components", "sparsity", "coefficientSparsity"] as const).filter((name) =>
    name === "components" ? counts.length > 1 : !isFixed(options[name])
  );
  const validation = tuned.length > 0 ? validationOf(varying, regression, options) : undefined;
  const given = start && pickRows(givenComponents(start, table.names, whole), columns);
  const most = grows && counts.length > 1
    ? Math.min(MOST_COMPONENTS, bounds.components)
    : Math.max(...counts);

  return sequence(function* (): Script<Fitted> {
    const wanted = { center, tolerance: 1e-4, laterProducts: PRODUCTS.fit / most };
    const pca = yield* run(principal(regression.x, { ...wanted, components: most })),
      rank = pca.values.length;
    const spread = (part: Float64Array): Float64Array => scatter(part, whole.x.p, columns);
    const data = yield* prepare(regression, { solver, spread }, PRODUCTS.fit, pca);
    const search: Search = {
      ...options,
      solver,
      components: [...new Set(counts.map((k) => Math.min(k, rank)))],
      mostComponents: rank,
      sparsity,
      coefficientSparsity,
      spread,
    };
    function fitAt(point: Point, route?: Route): Solver<Solution> {
      const settings = settingsAt(search, regression, point);
      return sequence(function* (): Script<Solution> {
        const first = yield* run(
          given
            ? descend(data, settings, () => givenStart(data, given, point.components))
            : route
            ? along(data, settings, route)
            : bestFit(data, settings),
        );
        if (!options.adaptive) return first;
        const fit = yield* run(reweighted(data, settings, first));
        return first.ending === "converged" ? fit : { ...fit, ending: first.ending };
      });
    }
    const only = { components: search.components[0], sparsity: 0, coefficientSparsity: 0 };
    const { point, route, fit, tuning, heldOut }: Selected = yield* run(
      validation
        ? select(search, regression, validation, tuned, fitAt)
        : mapped(fitAt(only, options.route), (fit) => ({ point: only, route: options.route, fit })),
    );
    const chosen = settingsAt(search, regression, point), k = point.components;
    // Only a count that was asked for can fall short.
    const shown = {
      ...pca,
      values: pca.values.slice(0, k),
      ...counts.length > 1 && { warnings: [] },
    };
    if (grows && k === bounds.components) warnings.push(cappedWarning(k));
    const context = { table, regression: whole, warnings, pca: shown };
    const eachOwn = Array.isArray(options.sparsity);
    return {
      ...yield* solutionFields(context, data, columns, fit, eachOwn),
      objective: Math.max(0, fit.objective),
      ending: fit.ending,
      trace: fit.trace,
      tuning,
      heldOut,
      options: {
        components: k,
        sparsity: eachOwn ? chosen.sparsity : chosen.sparsity[0],
        coefficientSparsity: chosen.coefficientSparsity,
        pcaWeight: chosen.pcaWeight,
        ridge: solver === "alternating" ? chosen.ridge : undefined,
        route,
        folds: validation?.folds?.count ?? options.folds,
      },
    };
  });
}

export const spcrsvd: Method = defineMethod({
  name: "spcrsvd",
  summary: "Sparse orthonormal components chosen to predict a response",
  options: spcrsvdOptions,
  acceptsCovariance: true,
  plan: (table, options, bounds) => plan(table, options, bounds, options.solver),
  demands,
  describe,
});

export const spcr: Method = defineMethod({
  name: "spcr",
  summary: "Sparse components chosen to predict a response, with the loss of spca",
  options: spcrOptions,
  acceptsCovariance: true,
  plan: (table, options, bounds) => plan(table, options, bounds, "alternating"),
  demands,
  describe,
});
