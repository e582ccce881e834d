/** A pass over the candidates on all rows, which describes each and cuts hopeless paths short. */
import { dot, support } from "../../linalg/vector.ts";
import { levelsOf } from "../../penalties/grouping.ts";
import { chain, mapped } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Values } from "../../solver/search.ts";
import { lossAt } from "./loss.ts";
import { penaltyOf } from "./options.ts";
import type { Pilot } from "./pilot.ts";
import { fitAt, type Model, type Warm } from "./starts.ts";

/** What a candidate's fit to all rows is like. */
export type Details = { nonzeros: number; groups: number; trainingError: number };

export interface Survey {
  paths: Values[][];
  /** For each candidate, path after path. */
  details: Details[];
  pilot?: Pilot;
}

export function groupCount(beta: Float64Array): number {
  return levelsOf(beta).values.filter((value) => value !== 0).length;
}

/** A solver that has nothing to do. */
function given<T>(initial: T): Solver<T> {
  return chain({ label: "", count: 0, initial, link: () => undefined });
}

/**
 * With `prune`, on data with about as many variables as rows or more, sparsity falls no further
 * once a fit has a group for every few rows: beyond that, fits are slow and only follow the noise.
 */
export function survey(
  model: Model,
  paths: Values[][],
  warm: Warm,
  prune: boolean,
): Solver<Survey> {
  const { loss } = model,
    points = paths.flatMap((path, at) => path.map((values) => ({ values, at })));
  const most = prune && 2 * model.signs.length > loss.n ? Math.max(20, 0.4 * loss.n) : Infinity;
  type Walk = { kept: { index: number; details: Details }[]; warm: Warm };
  const walk = chain<Walk>({
    label: "candidate",
    count: points.length,
    initial: { kept: [], warm },
    link(carry: Walk, index: number): Solver<Walk> {
      const { values } = points[index];
      const hopeless = carry.kept.some(({ index, details }) => {
        const { sparsity, grouping, tau } = points[index].values;
        return details.groups > most && sparsity > values.sparsity &&
          grouping === values.grouping && tau === values.tau;
      });
      if (hopeless) return given(carry);
      return mapped(fitAt(model, penaltyOf(values), carry.warm), ({ fit: { beta }, warm }) => {
        const trainingError = 2 * Math.max(0, lossAt(loss, beta) - loss.ridge * dot(beta, beta));
        const details = { nonzeros: support(beta).length, groups: groupCount(beta), trainingError };
        return { kept: [...carry.kept, { index, details }], warm };
      });
    },
  });
  return mapped(walk, ({ kept }) => ({
    paths: paths.map((_, at) =>
      kept.filter(({ index }) => points[index].at === at).map(({ index }) => points[index].values)
    ),
    details: kept.map(({ details }) => details),
    pilot: warm.pilot,
  }));
}
