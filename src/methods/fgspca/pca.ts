/** Ordinary PCA, and components with so many variables each. Their objective is the variance left. */
import * as z from "zod";
import type { Covariance } from "../../data/covariance.ts";
import { InputError } from "../../errors.ts";
import { column, type Matrix } from "../../linalg/matrix.ts";
import { range, sum } from "../../linalg/vector.ts";
import { unitLoadings } from "../../model/loadings.ts";
import { concentration } from "../../optim/rotation.ts";
import { truncatedColumns } from "../../optim/truncated_power.ts";
import { mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { type Ending, iterate, type Trace } from "../../solver/iterate.ts";
import type { Dataset } from "../../table/dataset.ts";
import { search, type Tuning } from "../../tuning/search.ts";
import type { Work } from "../../work.ts";
import {
  type ComponentData,
  componentDataOf,
  componentFields,
  componentGroups,
} from "../components.ts";
import { type Bounds, defineMethod, type Demands, type Fitted, type Method } from "../method.ts";
import {
  askedComponents,
  commonOptions,
  components,
  eachComponent,
  impliedComponents,
  startMatrix,
} from "../options.ts";
import { type Principal, principal, productsFor } from "../principal.ts";
import { checkTunable, scored } from "./criterion.ts";
import { nonzeros } from "./options.ts";
import { type Subspace, subspaceOf } from "./subspace.ts";

const pcaOptions = z.strictObject({ components, ...commonOptions });
const thresholdOptions = z.strictObject({ components, nonzeros, ...commonOptions });

interface Components {
  loadings: Matrix;
  ending?: Ending;
  trace?: Trace;
}

function* varianceResult(frame: ComponentData, pca: Principal, found: Components): Script<Fitted> {
  const { loadings, ending = pca.ending } = found,
    fields = yield* componentFields(frame, pca, loadings);
  const objective = frame.moments.trace * Math.max(0, 1 - sum(fields.adjustedVariance!));
  // One step, so that those who watch see the objective that the result has.
  const last = () => ({ objective, change: 0 }), snapshot = () => ({ loadings });
  const { trace } = yield* run(
    iterate({ phase: "finishing", tolerance: 0, maxSteps: 1, start: last, step: last, snapshot }),
  );
  return {
    ...fields,
    objective,
    ending,
    trace: found.trace ?? trace,
    options: { components: loadings.cols },
  };
}

/** A way to give each component so many variables. */
export interface Counted {
  /** The components whose large loadings `nonzeros: "auto"` counts. */
  basis: "principal" | "rotated";
  /** How exact the principal components must be, and the products with S for each component after. */
  tolerance: number;
  products: number;
  fit(subspace: Subspace, s: Covariance, counts: number[]): Solver<Components>;
}

/** "auto" tries counting the loadings whose squares are above these shares of their typical one. */
const CUTS = [0.9, 0.5, 0.25, 0.12, 0.05, 0.02];

function countsAbove(basis: Matrix, cut: number): number[] {
  return range(basis.cols).map((c) => {
    const x = column(basis, c), least = cut * concentration(x);
    return x.filter((value) => value * value >= least).length;
  });
}

export function countedSolver(
  frame: ComponentData,
  options: z.output<typeof thresholdOptions>,
  bounds: Bounds,
  { basis, tolerance, products, fit }: Counted,
): Solver<Fitted> {
  const { moments, names } = frame, { n, p, trace } = moments, { nonzeros, center } = options;
  const components = askedComponents(options, { nonzeros }), auto = nonzeros === "auto";
  const longest = auto ? 0 : [nonzeros].flat().reduce((a, b) => Math.max(a, b));
  if (longest > p) {
    throw new InputError(
      "invalid_option",
      `nonzeros cannot be ${longest}: there are ${p} variables`,
    );
  }
  checkTunable(auto ? ["nonzeros"] : [], n);
  const settings = {
    components,
    most: bounds.components,
    center,
    tolerance,
    laterProducts: products,
  };
  return sequence(function* (): Script<Fitted> {
    const pca = yield* run(principal(moments, settings)), k = pca.values.length;
    const subspace = yield* subspaceOf(moments, pca);
    const s = yield* moments.covariance(productsFor(k, settings));
    let counts: number[], found: Components, tuning: Tuning | undefined;
    if (auto) {
      const lists = new Map(
        CUTS.map((cut) => countsAbove(subspace[basis], cut)).map((x) => [sum(x), x]),
      );
      const grid = [...lists.keys()].map((nonzeros) => ({ nonzeros }));
      const criterion = { ...subspace, s, n: n!, trace };
      ({ fit: found, tuning } = yield* run(
        search(
          "bic",
          grid,
          ({ nonzeros }) =>
            mapped(
              fit(subspace, s, lists.get(nonzeros)!),
              ({ loadings, ending, trace }) =>
                scored(criterion, loadings, { loadings, ending, trace }),
            ),
        ),
      ));
      counts = lists.get(tuning.choice.values.nonzeros)!;
    } else found = yield* run(fit(subspace, s, counts = eachComponent(nonzeros, k)));
    const loadings = unitLoadings(found.loadings);
    const result = yield* varianceResult(frame, pca, { ...found, loadings });
    if (typeof nonzeros !== "number") result.options.nonzeros = counts;
    return { ...result, groups: componentGroups(loadings, names), tuning };
  });
}

/** A checkpoint holds the Lanczos vectors, on the table's smaller side, and a few copies of the loadings. */
function demands(
  { names: { length: p }, rows }: Dataset,
  options: Parameters<typeof impliedComponents>[0] & { nonzeros?: unknown },
): Demands {
  const state = (k: number): number =>
    (3 * k + 40) * Math.min(rows, p) + (options.nonzeros ? 3 : 1) * k * p;
  return { components: impliedComponents(options, options.nonzeros), edges: 0, state };
}

export const pca: Method = defineMethod({
  name: "pca",
  summary: "Ordinary principal components",
  options: pcaOptions,
  traits: { ordinary: true },
  acceptsCovariance: true,
  demands,
  *plan(data, options, { components: most }): Work<Solver<Fitted>> {
    // The answer is unique, so a start can only say how many components there are.
    if (options.start) startMatrix(options.start, data.names);
    const frame = yield* componentDataOf(data, options), components = askedComponents(options);
    const settings = { ...options, components, most, alone: true };
    return sequence(function* (): Script<Fitted> {
      const found = yield* run(principal(frame.moments, settings));
      return yield* varianceResult(frame, found, { loadings: found.vectors });
    });
  },
});

export const thresholdPca: Method = defineMethod({
  name: "threshold-pca",
  summary: "Ordinary principal components with all but the largest loadings set to zero",
  options: thresholdOptions,
  acceptsCovariance: true,
  demands,
  *plan(data, options, bounds): Work<Solver<Fitted>> {
    if (options.start) startMatrix(options.start, data.names);
    return countedSolver(yield* componentDataOf(data, options), options, bounds, {
      basis: "principal",
      tolerance: options.tolerance,
      products: 0,
      fit: ({ principal }, _, counts) =>
        sequence(function* (): Script<Components> {
          yield;
          return { loadings: truncatedColumns(principal, counts) };
        }),
    });
  },
});
