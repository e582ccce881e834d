/** A pass over the candidates on all rows, which describes each and cuts hopeless paths short. */
import { dot, nonzeroCount } from "../../linalg/vector.ts";
import { groupCount } from "../../penalties/penalty.ts";
import { chain, mapped } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Values } from "../../tuning/search.ts";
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

/** A solver that has nothing to do. */
function given<T>(initial: T): Solver<T> {
  return chain({ label: "", count: 0, initial, link: () => undefined });
}

/** Fits with more groups than this are slow enough to be worth avoiding. */
const MANY = 64;

/**
 * Whether less sparsity would only follow the noise, given the fits so far with the same other
 * penalties. On data with about as many variables as rows or more, it would once a fit has a group
 * for every few rows; and on any, once generalised cross-validation has turned upwards.
 */
function isSpent(fits: Details[], n: number, p: number): boolean {
  if (2 * p > n && fits.some(({ groups }) => groups > Math.max(20, 0.4 * n))) return true;
  const risks = fits.map(({ trainingError, groups }) =>
    trainingError / ((1 - groups / n) * (1 - groups / n))
  );
  return fits.some(({ groups }, i) =>
    groups > MANY && risks[i] > 1.01 * Math.min(...risks.slice(0, i))
  );
}

/** With `prune`, sparsity falls no further along a path that is spent. */
export function survey(
  model: Model,
  paths: Values[][],
  warm: Warm,
  prune: boolean,
): Solver<Survey> {
  const { loss } = model,
    points = paths.flatMap((path, at) => path.map((values) => ({ values, at })));
  type Walk = { kept: { index: number; details: Details }[]; warm: Warm };
  const walk = chain<Walk>({
    label: "candidate",
    count: points.length,
    initial: { kept: [], warm },
    link(carry: Walk, index: number): Solver<Walk> {
      const { values } = points[index];
      const sparser = carry.kept.filter(({ index }) => {
        const { sparsity, grouping, tau } = points[index].values;
        return sparsity > values.sparsity && grouping === values.grouping && tau === values.tau;
      }).map(({ details }) => details);
      if (prune && isSpent(sparser, loss.n, model.signs.length)) return given(carry);
      return mapped(fitAt(model, penaltyOf(values), carry.warm), ({ fit: { beta }, warm }) => {
        const trainingError = 2 * Math.max(0, loss.valueAt(beta) - loss.ridge * dot(beta, beta));
        const details = { nonzeros: nonzeroCount(beta), groups: groupCount(beta), trainingError };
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
