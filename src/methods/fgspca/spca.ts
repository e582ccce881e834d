/** Sparse PCA, by the elastic net (Zou, Hastie and Tibshirani) or by a count of variables. */
import * as z from "zod";
import { InputError } from "../../errors.ts";
import { geometric, tidy } from "../../linalg/elementary.ts";
import { sideBySide } from "../../linalg/matrix.ts";
import { unitLoadings } from "../../model/loadings.ts";
import { run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Work } from "../../work.ts";
import { defineMethod, type Fitted, type Method } from "../method.ts";
import {
  amount,
  askedComponents,
  commonOptions,
  components,
  eachComponent,
  grid,
  isFixed,
  startMatrix,
} from "../options.ts";
import { principal } from "../principal.ts";
import { simplestBasis } from "./bases.ts";
import { byCardinality } from "./cardinality.ts";
import { componentGroups, type Frame, frameOf } from "../components.ts";
import { checkNonzeros, nonzeros, varianceResult } from "./pca.ts";
import { penalisedSolver } from "./penalised.ts";
import { nonNegative, ridge, sparsity, sparsityAxis } from "./shared_options.ts";
import { lowestPlain, plainDescents } from "./starts.ts";

const schema = z.strictObject({
  components,
  sparsity,
  nonzeros: nonzeros.optional().describe(`${nonzeros.description}. It takes the place of sparsity`),
  ridge,
  nonNegative,
  grid: grid({ sparsity: amount }),
  ...commonOptions,
});
type Options = z.output<typeof schema>;

function byCount(frame: Frame, options: Options, nonzeros: number | number[]): Solver<Fitted> {
  const { moments, names } = frame, { center, tolerance, maxSteps, nonNegative, start } = options;
  const rival = (["sparsity", "ridge", "grid"] as const).find((name) =>
    options[name] !== undefined
  );
  if (rival) {
    throw new InputError("invalid_option", `nonzeros takes the place of ${rival}: give only one`);
  }
  checkNonzeros(nonzeros, moments.p);
  const components = askedComponents(options, { nonzeros }),
    given = start && startMatrix(start, names);
  return sequence(function* (): Script<Fitted> {
    const pca = yield* run(principal(moments, { components, center, tolerance: 1e-6 }));
    const k = pca.values.length, counts = eachComponent(nonzeros, k);
    const directions = given ??
      (k > 1 ? sideBySide(pca.vectors, yield* run(simplestBasis(pca))) : pca.vectors);
    const s = yield* moments.covariance(), { trace } = moments;
    const spec = {
      s,
      trace,
      nonzeros: counts,
      nonNegative,
      directions,
      given: !!given,
      tolerance,
      maxSteps,
    };
    const found = yield* run(byCardinality(spec)), loadings = unitLoadings(found.loadings);
    const result = yield* varianceResult(frame, pca, loadings);
    if (Array.isArray(nonzeros)) result.options.nonzeros = counts;
    return { ...result, groups: componentGroups(loadings, names), ending: found.ending };
  });
}

function byPenalty(frame: Frame, options: Options): Solver<Fitted> {
  return penalisedSolver(frame, options, {
    tuned: isFixed(options.sparsity) ? [] : ["sparsity"],
    grouped: false,
    // The weakest component, with weights near 1/√spread, vanishes at about twice this unit.
    axes: ({ weakest, spread }) => ({
      sparsity: sparsityAxis(
        options,
        () => geometric(1.5, 0.02, 10).map((x) => tidy(x * weakest / Math.sqrt(spread))),
      ),
    }),
    penalty: ({ sparsity }) => ({ sparsity, grouping: 0, tau: null }),
    lowest: lowestPlain,
    contenders: (problem, footing) => plainDescents(problem, footing).slice(0, 1),
  });
}

export const spca: Method = defineMethod({
  name: "spca",
  summary: "Sparse components, by a lasso penalty or by a number of variables",
  options: schema,
  acceptsCovariance: true,
  *plan(data, options): Work<Solver<Fitted>> {
    const frame = yield* frameOf(data, options);
    return options.nonzeros === undefined
      ? byPenalty(frame, options)
      : byCount(frame, options, options.nonzeros);
  },
});
