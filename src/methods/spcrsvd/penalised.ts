/** `spcrsvd` and `spcr`: their options, and the way from a table to a result. */
import * as z from "zod";
import { varianceWarnings } from "../../data/data_matrix.ts";
import { checkTarget, fittedUnits, type Regression, regressionOf } from "../../data/regression.ts";
import { InputError } from "../../errors.ts";
import { tidy } from "../../linalg/elementary.ts";
import { asColumn, columnRange, type Matrix } from "../../linalg/matrix.ts";
import { range } from "../../linalg/vector.ts";
import { run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Dataset } from "../../table/dataset.ts";
import { foldsOf } from "../../tuning/folds.ts";
import type { Values } from "../../tuning/search.ts";
import { validationOf } from "../../tuning/validation.ts";
import type { Work } from "../../work.ts";
import { defineMethod, type Fitted, type Method } from "../method.ts";
import {
  amount,
  askedComponents,
  axis,
  commonOptions,
  count,
  eachComponent,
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
import {
  bestFit,
  descend,
  givenStart,
  prepare,
  reweighted,
  type Settings,
  type SolverName,
} from "./descend.ts";
import { combined } from "./objective.ts";
import { describe, solutionFields } from "./result.ts";
import { coefficientSparsityGrid, type Search, sparsityGrid, tune } from "./tuning.ts";

/** The constraint has k(k + 1)/2 multipliers, whose system outgrows a step beyond this. */
const MOST_COMPONENTS = 20;
/** The most components that "auto" tries. */
const MOST_TRIED = 3;
/** By default, all of X's variance counts for this share of the response's. */
const PCA_SHARE = 0.1;
/** The default ridge of `spcr`, as a share of pcaWeight times the mean variance. */
const RIDGE_SHARE = 0.01;

const shared = {
  ...regressionOptions,
  components: tunable(count)
    .describe('How many components. Left out, one; "auto" cross-validates up to three'),
  sparsity: tunable(perComponent(amount))
    .describe("The lasso penalty on the loadings; a list gives one for each component"),
  coefficientSparsity: tunable(amount)
    .describe("The lasso penalty on the components' coefficients"),
  pcaWeight: positive.optional().describe(
    "How much explaining the variables counts beside predicting the target. The default is a tenth of the target's variance over their total variance",
  ),
  adaptive: z.boolean().default(false)
    .describe("Refit with heavier penalties on the small loadings, which keeps fewer variables"),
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
    range(options.components === "auto" ? MOST_TRIED : 1).map((c) => c + 1);
  const counts = axis("components", asked, options.grid?.components, usual);
  if (counts.every((k) => k <= MOST_COMPONENTS)) return counts;
  throw new InputError(
    "invalid_option",
    `components can be at most ${MOST_COMPONENTS} for this method: ask for fewer, or use the method "pcr"`,
  );
}

function* plan(table: Dataset, options: Options, solver: SolverName): Work<Solver<Fitted>> {
  checkTarget(table);
  const regression = yield* regressionOf(table, options), { x: design, n, yy } = regression;
  const warnings = varianceWarnings(table, design), counts = componentCounts(options);
  const { sparsity, coefficientSparsity, grid = {}, adaptive, tolerance, maxSteps } = options;
  // These refuse a value beside a grid, which has to happen before the first step.
  axis("sparsity", isFixed(sparsity) ? 0 : undefined, grid.sparsity, () => []);
  axis("coefficientSparsity", coefficientSparsity, grid.coefficientSparsity, () => []);
  const tuned = !isFixed(sparsity) || !isFixed(coefficientSparsity) || counts.length > 1;
  const folds = tuned ? foldsOf(table, options) : undefined;
  const given = options.start && givenComponents(options.start, table.names, regression);
  const pcaWeight = options.pcaWeight ??
    tidy(PCA_SHARE * yy * n / (n - 1) / design.trace);
  const ridge = solver === "alternating"
    ? options.ridge ?? tidy(RIDGE_SHARE * pcaWeight * design.trace / design.p)
    : undefined;

  return sequence(function* (): Script<Fitted> {
    const most = Math.max(...counts), { center } = options;
    const pca = yield* run(principal(design, { components: most, center, tolerance: 1e-4 }));
    const allowed = [...new Set(counts.map((k) => Math.min(k, pca.values.length)))];
    const data = yield* prepare(regression, solver);
    const settings = (values: Values): Settings => ({
      pcaWeight,
      sparsity: eachComponent(
        isFixed(sparsity) ? sparsity : values.sparsity,
        values.components ?? allowed[0],
      ),
      coefficientSparsity: isFixed(coefficientSparsity)
        ? coefficientSparsity
        : values.coefficientSparsity,
      ridge: ridge ?? 0,
      tolerance,
      maxSteps,
    });
    const tried = (name: "sparsity" | "coefficientSparsity", usual: () => number[]) =>
      isFixed(options[name]) ? undefined : axis(name, undefined, grid[name], usual);
    const axes: Search["axes"] = {
      components: counts.length > 1 ? allowed : undefined,
      sparsity: tried("sparsity", () => sparsityGrid(data)),
      coefficientSparsity: tried("coefficientSparsity", () => coefficientSparsityGrid(data)),
    };
    const search = { ...options, solver, folds: folds!, axes, settings, principal: pca.vectors };
    const tuning = tuned ? yield* run(tune(table, search)) : undefined;

    const chosen = settings(tuning?.choice.values ?? {}), k = chosen.sparsity.length;
    const leading = columnRange(pca.vectors, 0, k);
    const check = tuned &&
      validationOf(table, regression, options).heldOut((fold) =>
        sequence(function* (): Script<Float64Array> {
          const own = yield* run(principal(fold.x, { components: k, center, tolerance: 1e-2 }));
          const prepared = yield* prepare(fold, solver),
            sparsity = chosen.sparsity.slice(0, own.values.length);
          const rough = { ...chosen, sparsity, tolerance: Math.max(tolerance, 1e-3) };
          const fit = yield* run(bestFit(prepared, rough, own.vectors));
          return combined(design.p, adaptive ? yield* run(reweighted(prepared, rough, fit)) : fit);
        })
      );
    const heldOut = check ? yield* run(check) : undefined;
    const first = yield* run(
      given
        ? descend(data, chosen, givenStart(data, given, leading))
        : bestFit(data, chosen, leading),
    );
    const fit = adaptive ? yield* run(reweighted(data, chosen, first)) : first;
    const kept = {
      ...pca,
      values: pca.values.slice(0, k),
      warnings: counts.length > 1 ? [] : pca.warnings,
    };
    const context = { table, regression, warnings, pca: kept }, listed = Array.isArray(sparsity);
    return {
      ...yield* solutionFields(context, data, fit, listed),
      objective: Math.max(0, fit.objective),
      ending: first.ending === "converged" ? fit.ending : first.ending,
      trace: fit.trace,
      tuning,
      heldOut,
      options: {
        components: k,
        sparsity: listed ? chosen.sparsity : chosen.sparsity[0],
        coefficientSparsity: chosen.coefficientSparsity,
        pcaWeight,
        ridge,
        folds: folds?.count ?? options.folds,
      },
    };
  });
}

export const spcrsvd: Method = defineMethod({
  name: "spcrsvd",
  summary: "Sparse orthonormal components chosen to predict a response",
  options: spcrsvdOptions,
  plan: (table, options) => plan(table, options, options.solver),
  describe,
});

export const spcr: Method = defineMethod({
  name: "spcr",
  summary: "Sparse components chosen to predict a response, with the loss of spca",
  options: spcrOptions,
  plan: (table, options) => plan(table, options, "alternating"),
  describe,
});
