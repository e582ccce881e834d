/** Principal component regression: least squares on the leading ordinary components. */
import * as z from "zod";
import type { Regression } from "../../data/regression.ts";
import { column, matrix } from "../../linalg/matrix.ts";
import { addScaled, dot } from "../../linalg/vector.ts";
import { mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { defineMethod, type Method } from "../method.ts";
import { commonOptions, count, grid, regressionOptions, tunable } from "../options.ts";
import { principal } from "../principal.ts";
import { demandsOf, describe } from "./result.ts";
import { type Components, planTwoStage, type TwoStage } from "./two_stage.ts";

/** Every number of components is tried for this many variables, and otherwise a few at first. */
const FEW_VARIABLES = 100;
const FIRST_TRIED = 20;
/** Held-out errors are far noisier than this, so a fold's components stop here. */
const FOLD_TOLERANCE = 1e-3;

const pcrOptions = z.strictObject({
  ...regressionOptions,
  components: tunable(count)
    .describe("How many components. Left out, they are chosen by cross-validation"),
  grid: grid({ components: count }),
  ...commonOptions,
});
type Options = z.output<typeof pcrOptions>;

function regressOnLeading(
  { x, n, xy }: Regression,
  options: Options,
  components: number,
  inFold: boolean,
): Solver<Components> {
  const tolerance = inFold ? Math.max(options.tolerance, FOLD_TOLERANCE) : options.tolerance / 100;
  return mapped(principal(x, { ...options, components, tolerance, alone: true }), (pca) => {
    const { vectors: loadings, values, ending } = pca;
    const beta = Float64Array.from(
      values,
      (value, c) => value > 0 ? dot(column(loadings, c), xy) * n / Math.max(1, n - 1) / value : 0,
    );
    return { loadings, beta, ending, pca };
  });
}

function stages(options: Options): TwoStage {
  return {
    variants: [{}],
    first: (varying) => varying > FEW_VARIABLES ? FIRST_TRIED : varying,
    fit: (regression, { components }, inFold) =>
      regressOnLeading(regression, options, components, inFold),
    errors: ({ regression, errors }, _, counts) =>
      sequence(function* (): Script<number[]> {
        const fit = yield* run(regressOnLeading(regression, options, counts.at(-1)!, true));
        const used = counts.map((k) => Math.min(k, fit.beta.length));
        const b = matrix(regression.x.p, counts.length);
        used.forEach((k, i) => {
          if (i > 0) column(b, i).set(column(b, i - 1));
          for (let c = used[i - 1] ?? 0; c < k; c++) {
            addScaled(column(b, i), fit.beta[c], column(fit.loadings, c));
          }
        });
        return yield* errors(b, used);
      }),
  };
}

export const pcr: Method = defineMethod({
  name: "pcr",
  summary: "Least squares on the leading ordinary principal components",
  options: pcrOptions,
  acceptsCovariance: true,
  traits: { ordinary: true },
  plan: (table, options, bounds) => planTwoStage(table, options, bounds, stages(options)),
  demands: (table, options) => demandsOf(table, options, { components: 0, arrays: 6 }),
  describe,
});
