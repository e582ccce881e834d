/** Partial least squares, dense or sparse: its options, and its stages for the tuner. */
import * as z from "zod";
import type { Regression } from "../../data/regression.ts";
import { type Gram, gramOf, scatter } from "../../data/submatrix.ts";
import { asColumn, column, matrix } from "../../linalg/matrix.ts";
import { dot, rescale } from "../../linalg/vector.ts";
import { orientation } from "../../model/loadings.ts";
import { degreesOfFreedom, plsPath } from "../../optim/partial_least_squares.ts";
import { run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { type Meter, single } from "../../solver/rounds.ts";
import type { Work } from "../../work.ts";
import { defineMethod, type Method } from "../method.ts";
import { axis, commonOptions, count, grid, regressionOptions, tunable } from "../options.ts";
import { demandsOf, describe } from "./result.ts";
import { type Components, planTwoStage, type TwoStage } from "./two_stage.ts";

/** Most tables need fewer components than this; spectra go on from here. */
const FIRST_TRIED = 16;
/** The thresholds that "auto" tries, the sparsest first. */
const THRESHOLDS = [0.9, 0.75, 0.6, 0.45, 0.3, 0.15, 0];

const share = z.number().min(0).max(1);
const plsOptions = z.strictObject({
  ...regressionOptions,
  components: tunable(count)
    .describe("How many components. Left out, they are chosen by cross-validation"),
  threshold: tunable(share).describe(
    'Sparse PLS: a variable enters once its weight is this share of the largest. The default, 0, keeps all; "auto" tunes it',
  ),
  grid: grid({ components: count, threshold: share }),
  ...commonOptions,
});
type Options = z.output<typeof plsOptions>;

/** Runs `round` on C, which is about to be multiplied by so many vectors. */
function onGram<T>(
  regression: Regression,
  vectors: number,
  round: (gram: Gram, meter: Meter) => Work<T>,
): Solver<T> {
  return sequence(function* (): Script<T> {
    const gram = gramOf(regression, yield* regression.x.covariance(vectors));
    return yield* run(single("components", (meter) => round(gram, meter)));
  });
}

function stages({ threshold: given, grid }: Options): TwoStage {
  const tuned = given === "auto" || grid?.threshold !== undefined;
  const thresholds = axis("threshold", given, grid?.threshold, () => tuned ? THRESHOLDS : [0]);
  const products = (threshold: number, k: number): number => threshold > 0 ? k * k / 2 : k;
  return {
    variants: tuned
      ? thresholds.toSorted((a, b) => b - a).map((threshold) => ({ threshold }))
      : [{}],
    first: () => FIRST_TRIED,
    errors: ({ regression, errors }, { threshold = thresholds[0] }, counts) =>
      onGram(regression, products(threshold, counts.at(-1)!), function* (gram, meter) {
        const refit = (xy: Float64Array) => plsPath(gram, xy, threshold, counts, meter);
        const { coefficients: b } = yield* refit(regression.xy);
        return yield* errors(b, () => degreesOfFreedom(gram, counts, b, refit));
      }),
    fit: (regression, { threshold = thresholds[0], components: k }, inFold) =>
      onGram(regression, products(threshold, k), function* (gram, meter): Work<Components> {
        const { p, s } = gram,
          { last } = yield* plsPath(gram, regression.xy, threshold, [k], meter);
        const loadings = matrix(p, Math.max(1, last.beta.length)),
          beta = new Float64Array(loadings.cols);
        last.loadings.forEach((x, c) => {
          const sign = orientation(x);
          rescale(x, sign);
          scatter(x, p, last.block.rows, column(loadings, c));
          beta[c] = sign * last.beta[c];
        });
        const shares: number[] = [];
        for (let c = 0; c < beta.length && !inFold; c++) {
          const x = column(loadings, c), image = s.times(asColumn(x)).data;
          shares.push(Math.min(1, dot(image, image) / dot(x, image) / regression.x.trace) || 0);
          if (meter.charge(s.cost / 4)) yield;
        }
        return { loadings, beta, shares, ending: "converged" };
      }),
  };
}

export const pls: Method = defineMethod({
  name: "pls",
  summary: "Partial least squares, dense or sparse",
  options: plsOptions,
  acceptsCovariance: true,
  plan: (table, options, bounds) => planTwoStage(table, options, bounds, stages(options)),
  demands: (table, options) => demandsOf(table, options, { components: 0, arrays: 2 }),
  describe,
});
