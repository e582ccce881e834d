/** Ordinary PCA, whole or cut down to its largest loadings. */
import * as z from "zod";
import { InputError } from "../../errors.ts";
import { column, type Matrix, matrix } from "../../linalg/matrix.ts";
import { largest, sum } from "../../linalg/vector.ts";
import { unitLoadings } from "../../model/loadings.ts";
import { run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { iterate } from "../../solver/iterate.ts";
import type { Work } from "../../work.ts";
import { defineMethod, type Fitted, type Method } from "../method.ts";
import {
  askedComponents,
  commonOptions,
  components,
  count,
  eachComponent,
  perComponent,
  startMatrix,
} from "../options.ts";
import { type Principal, principal } from "../principal.ts";
import { componentFields, componentGroups, type Frame, frameOf } from "../components.ts";

export const nonzeros = perComponent(count)
  .describe("How many variables each component uses; a list gives one number for each");

export function checkNonzeros(nonzeros: number | number[], p: number): void {
  const most = [nonzeros].flat().reduce((a, b) => Math.max(a, b));
  if (most <= p) return;
  throw new InputError("invalid_option", `nonzeros cannot be ${most}: there are ${p} variables`);
}

/** A copy of x with all but its `count` largest magnitudes set to zero. */
export function truncated(x: Float64Array, count: number): Float64Array {
  const out = new Float64Array(x.length);
  for (const j of largest(x, count)) out[j] = x[j];
  return out;
}

/** The result for loadings whose objective is the variance that they leave unexplained. */
export function* varianceResult(
  frame: Frame,
  pca: Principal,
  loadings: Matrix,
): Script<Omit<Fitted, "ending">> {
  const fields = yield* componentFields(frame, pca, loadings);
  const objective = frame.moments.trace * Math.max(0, 1 - sum(fields.adjustedVariance!));
  // One step, so that those who watch see the objective that the result has.
  const settled = { objective, change: 0 };
  const { trace } = yield* run(iterate({
    phase: "fitting",
    tolerance: 0,
    maxSteps: 1,
    start: () => settled,
    step: () => settled,
    snapshot: () => ({ loadings }),
  }));
  return { ...fields, objective, trace, options: { components: loadings.cols } };
}

const pcaOptions = z.strictObject({ components, ...commonOptions });

function pcaSolver(
  frame: Frame,
  options: z.output<typeof pcaOptions>,
  nonzeros?: number | number[],
): Solver<Fitted> {
  // The answer is unique, so a start can only say how many components there are.
  if (options.start) startMatrix(options.start, frame.names);
  const components = askedComponents(options, { nonzeros });
  return sequence(function* (): Script<Fitted> {
    const tolerance = options.tolerance / 100;
    const pca = yield* run(
      principal(frame.moments, { ...options, components, tolerance, alone: true }),
    );
    const { vectors, ending } = pca;
    if (nonzeros === undefined) return { ...yield* varianceResult(frame, pca, vectors), ending };
    const kept = matrix(vectors.rows, vectors.cols), counts = eachComponent(nonzeros, kept.cols);
    counts.forEach((count, c) => column(kept, c).set(truncated(column(vectors, c), count)));
    const loadings = unitLoadings(kept), result = yield* varianceResult(frame, pca, loadings);
    if (Array.isArray(nonzeros)) result.options.nonzeros = counts;
    return { ...result, groups: componentGroups(loadings, frame.names), ending };
  });
}

export const pca: Method = defineMethod({
  name: "pca",
  summary: "Ordinary principal components",
  options: pcaOptions,
  traits: { ordinary: true },
  acceptsCovariance: true,
  *plan(data, options): Work<Solver<Fitted>> {
    return pcaSolver(yield* frameOf(data, options), options);
  },
});

export const thresholdPca: Method = defineMethod({
  name: "threshold-pca",
  summary: "Ordinary principal components with all but the largest loadings set to zero",
  options: z.strictObject({ components, nonzeros, ...commonOptions }),
  acceptsCovariance: true,
  *plan(data, options): Work<Solver<Fitted>> {
    checkNonzeros(options.nonzeros, data.names.length);
    return pcaSolver(yield* frameOf(data, options), options, options.nonzeros);
  },
});
