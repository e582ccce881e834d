/**
 * A penalised regression under the constraint aᵀβ = 1, by the method of multipliers (Hestenes, 1969;
 * Powell, 1969): minimise the objective + ½·weight·(aᵀβ − level)², and move the level until the
 * constraint holds.
 */
import { dot } from "../linalg/vector.ts";
import { valueAt, withPull } from "../losses/regression_loss.ts";
import { groupingPenalty } from "../penalties/penalty.ts";
import { chain, mapped, run, type Script, sequence } from "../solver/compose.ts";
import type { Solver } from "../solver/contract.ts";
import { minimise, type Penalised, type Solution } from "./working_set.ts";

/** The pull begins at this multiple of the loss's curvature, and grows so much when it is too weak. */
const FIRMNESS = 10;
/** It is too weak if a round leaves more than this share of the gap. */
const SLOW = 0.1;
const MOST_ROUNDS = 60;

export function minimiseOnPlane(
  problem: Penalised,
  a: Float64Array,
  start: Float64Array,
): Solver<Solution> {
  const { loss, ridge, tolerance } = problem, varying = loss.diagonal.filter(Boolean).length;
  const curvature = loss.diagonal.reduce((sum, own, j) => sum + own / (a[j] * a[j]), 0) / varying;
  type Round = { beta: Float64Array; multiplier: number; weight: number; gap: number };
  function descent({ beta, multiplier, weight }: Round, preparing?: boolean): Solver<Solution> {
    const pulled = withPull(loss, a, 1 - multiplier / weight, weight);
    return minimise({ ...problem, loss: pulled, preparing }, { beta });
  }
  const rounds = chain<Round>({
    label: "multiplier",
    capped: true,
    count: MOST_ROUNDS,
    initial: { beta: start, multiplier: 0, weight: FIRMNESS * curvature || 1, gap: Infinity },
    link: (last) =>
      Math.abs(last.gap) <= tolerance ? undefined : mapped(descent(last, true), ({ beta }) => {
        const gap = dot(a, beta) - 1, slow = Math.abs(gap) > SLOW * Math.abs(last.gap);
        const multiplier = last.multiplier + last.weight * gap;
        return { beta, multiplier, weight: last.weight * (slow ? FIRMNESS : 1), gap };
      }),
  });
  return sequence(function* (): Script<Solution> {
    const last = yield* run(rounds);
    const { beta: near, ending, trace } = yield* run(descent(last, problem.preparing));
    // Dividing by the sum closes the last of the gap, and keeps every zero and tie.
    const total = dot(a, near), beta = total > 0 ? near.map((value) => value / total) : near;
    const objective = valueAt(loss, beta) + ridge * dot(beta, beta) +
      groupingPenalty(problem, problem).value(beta);
    return {
      beta,
      objective,
      trace,
      ending: Math.abs(last.gap) <= tolerance ? ending : "step_limit",
    };
  });
}
