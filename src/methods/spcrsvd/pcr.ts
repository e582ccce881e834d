/** Principal component regression: least squares on the leading ordinary components. */
import * as z from "zod";
import { type RowMatrix, varianceWarnings } from "../../data/data_matrix.ts";
import { checkTarget, inputUnits, type Regression, regressionOf } from "../../data/regression.ts";
import type { Warning } from "../../errors.ts";
import { asColumn, column, columnRange, type Matrix } from "../../linalg/matrix.ts";
import { multiply } from "../../linalg/products.ts";
import { addScaled, dot, range } from "../../linalg/vector.ts";
import { mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { iterate } from "../../solver/iterate.ts";
import type { Dataset } from "../../table/dataset.ts";
import { overFolds } from "../../tuning/cross_validate.ts";
import { type Folds, foldsOf } from "../../tuning/folds.ts";
import { heldOutError } from "../../tuning/held_out.ts";
import { lowest, type Tuning, tuningOf } from "../../tuning/search.ts";
import { forEach, type Work } from "../../work.ts";
import { defineMethod, type Fitted, type Method } from "../method.ts";
import {
  askedComponents,
  axis,
  commonOptions,
  count,
  grid,
  regressionOptions,
  startCoefficients,
  startMatrix,
  tunable,
} from "../options.ts";
import { principal } from "../principal.ts";
import { describe, fieldsOf } from "./result.ts";

/** Unasked, every number of components is tried for this many variables, and otherwise the first few. */
const FEW_VARIABLES = 100;
const MOST_TRIED = 20;
/** Held-out errors are far noisier than this, so a fold's components stop here. */
const FOLD_TOLERANCE = 1e-3;

const MORE_MAY_HELP: Warning = {
  code: "grid_edge",
  message:
    `The most components tried, ${MOST_TRIED}, predicted best: set a grid of components to try more, or use "spcrsvd"`,
};

const pcrOptions = z.strictObject({
  ...regressionOptions,
  components: tunable(count)
    .describe("How many components. Left out, they are chosen by cross-validation"),
  grid: grid({ components: count }),
  ...commonOptions,
});
type Options = z.output<typeof pcrOptions>;

/** The response's coefficient on each component, and the mean squared error that they leave. */
function* regress(
  { x, y }: Regression,
  loadings: Matrix,
): Work<{ beta: Float64Array; error: number }> {
  const design = x as RowMatrix, scores = yield* design.times(loadings), residuals = y!.slice();
  const beta = new Float64Array(loadings.cols);
  yield* forEach(beta.length, 3 * design.n, (c) => {
    const z = column(scores, c), squares = dot(z, z);
    beta[c] = squares > 0 ? dot(z, residuals) / squares : 0;
    addScaled(residuals, -beta[c], z);
  });
  return { beta, error: dot(residuals, residuals) / design.n };
}

/** The scores are uncorrelated, so one decomposition in each fold serves every candidate. */
function tune(table: Dataset, options: Options, counts: number[], folds: Folds): Solver<Tuning> {
  const wanted = {
    ...options,
    components: counts.at(-1),
    tolerance: Math.max(options.tolerance, FOLD_TOLERANCE),
  };
  function* errorsIn(index: number): Script<number[]> {
    const split = { data: table, train: yield* folds.train(index), test: folds.test(index) };
    const fold = yield* regressionOf(split.train, options);
    const { vectors } = yield* run(principal(fold.x, wanted));
    const { beta } = yield* regress(fold, vectors), errors: number[] = [];
    for (const k of counts) {
      const b = multiply(
        columnRange(vectors, 0, Math.min(k, beta.length)),
        asColumn(beta.slice(0, k)),
      );
      errors.push(heldOutError(split, fold, b.data));
      yield;
    }
    return errors;
  }
  const path = counts.map((components) => ({ components }));
  const all = overFolds(folds, [path], (index) => sequence(() => errorsIn(index)));
  return mapped(all, (candidates) => tuningOf("cross-validation", candidates, lowest(candidates)));
}

function* plan(table: Dataset, options: Options): Work<Solver<Fitted>> {
  checkTarget(table);
  const regression = yield* regressionOf(table, options), design = regression.x;
  const warnings = varianceWarnings(table, design), { start } = options;
  // The answer is unique, so a start can only say how many components there are.
  if (start) (start.loadings ? startMatrix : startCoefficients)(start, table.names);
  const asked = askedComponents(options);
  const folds = asked === undefined ? foldsOf(table, options) : undefined;
  const trained = table.rows - Math.ceil(table.rows / (folds?.count ?? 1)) - Number(options.center);
  const rank = Math.max(1, Math.min(design.p, trained));
  const most = design.p > FEW_VARIABLES ? Math.min(MOST_TRIED, rank) : rank;
  const counts = axis(
    "components",
    asked,
    options.grid?.components,
    () => range(most).map((c) => c + 1),
  )
    .sort((a, b) => a - b);

  return sequence(function* (): Script<Fitted> {
    const tuning = asked === undefined
      ? yield* run(tune(table, options, counts, folds!))
      : undefined;
    const components = asked ?? tuning!.choice.values.components,
      tolerance = options.tolerance / 100;
    const pca = yield* run(principal(design, { ...options, components, tolerance, alone: true }));
    const { beta, error: objective } = yield* regress(regression, pca.vectors);
    // One step, so that those who watch see the objective that the result has.
    const settled = { objective, change: 0 };
    const { trace } = yield* run(iterate({
      phase: "fitting",
      tolerance: 0,
      maxSteps: 1,
      start: () => settled,
      step: () => settled,
      snapshot: () => ({
        coefficients: inputUnits(regression, multiply(pca.vectors, asColumn(beta)).data),
      }),
    }));
    const fields = yield* fieldsOf({ table, regression, warnings, pca }, pca.vectors, beta);
    if (tuning && !options.grid?.components && components === most && most < rank) {
      fields.warnings.push(MORE_MAY_HELP);
    }
    const resolved = { components: beta.length, folds: folds?.count ?? options.folds };
    return { ...fields, objective, ending: pca.ending, trace, tuning, options: resolved };
  });
}

export const pcr: Method = defineMethod({
  name: "pcr",
  summary: "Least squares on the leading ordinary principal components",
  options: pcrOptions,
  traits: { ordinary: true },
  plan,
  describe,
});
