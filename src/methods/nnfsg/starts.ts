/** One fit at given penalties. The objective is not convex, so where it starts decides the answer. */
import type { Neighbours } from "../../penalties/graph_grouping.ts";
import type { Grouping } from "../../penalties/grouping.ts";
import { groupingPenalty } from "../../penalties/penalty.ts";
import { bestOf, mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { descend, type Fit, type Problem } from "./descent.ts";
import { noisePrice, type Pilot, pilotOf, selection } from "./pilot.ts";

export interface Model extends Problem {
  graph: Neighbours | undefined;
  /** The user's start, which replaces all others. */
  start: Float64Array | undefined;
}

/** What one fit leaves for the next on the same data. */
export interface Warm {
  /** The last fit, from which a convex problem may start. */
  beta?: Float64Array;
  pilot?: Pilot;
  selected?: { price: number; beta: Float64Array };
}

/** Up to this many neighbours, a variable's pairs with zeros do not swamp the objective. */
export const FEW = 32;

/** How many neighbours a variable has on average. */
export function degreeOf({ graph, signs }: Model): number {
  return graph?.degree ?? signs.length - 1;
}

function isConvex({ sparsity, grouping, tau }: Grouping): boolean {
  return tau === null || sparsity + grouping === 0;
}

/** Descends on each penalty in turn, from where the one before ended. */
function through(model: Model, start: Float64Array, stages: Grouping[]): Solver<Fit> {
  const [stage, ...rest] = stages, penalty = groupingPenalty(stage, model);
  if (rest.length === 0) return descend(model, penalty, start);
  const rough = { ...model, tolerance: Math.max(model.tolerance, 1e-4) };
  return sequence(function* (): Script<Fit> {
    const near = mapped(descend(rough, penalty, start, "starting"), ({ beta }) => beta);
    return yield* run(through(model, yield* run(near), rest));
  });
}

/** The starts to compare, each with the penalties that lead from it to the one asked for. */
function routes(
  model: Model,
  penalty: Grouping,
  sparse: Float64Array,
): [Float64Array, Grouping[]][] {
  const { sparsity, grouping } = penalty, tau = penalty.tau!, p = sparse.length;
  const all: [Float64Array, Grouping[]][] = [[sparse, [penalty]]], zero = new Float64Array(p);
  // With many neighbours the lowest objective belongs to a fit that drops true variables, or all.
  if (p > FEW && (grouping === 0 || degreeOf(model) > FEW)) return all;
  const convex = (share: number): Grouping => ({
    sparsity: share * sparsity / tau,
    grouping: share * grouping / tau,
    tau: null,
  });
  all.push([zero, [convex(1), penalty]]);
  if (p > FEW) return all;
  const widened = [4, 2, 1].map((times) => ({ ...penalty, tau: times * tau }));
  return [...all, [zero, [convex(0), penalty]], [sparse, widened], [zero, [
    convex(1 / 8),
    ...widened,
  ]]];
}

export function fitAt(
  model: Model,
  penalty: Grouping,
  warm: Warm = {},
): Solver<{ fit: Fit; warm: Warm }> {
  const { loss, start, signs } = model;
  return sequence(function* (): Script<{ fit: Fit; warm: Warm }> {
    if (isConvex(penalty) || start) {
      const from = isConvex(penalty) && warm.beta || start || new Float64Array(signs.length);
      const fit = yield* run(through(model, from, [penalty]));
      return { fit, warm: { ...warm, beta: fit.beta } };
    }
    const pilot = warm.pilot ?? (yield* run(pilotOf(model)));
    // A variable also pays for its pairs with zeros, but here only as much as keeps noise out.
    const { sparsity, grouping } = penalty, full = sparsity + grouping * degreeOf(model);
    const price = Math.max(sparsity, Math.min(full, noisePrice(loss, pilot, penalty.tau!)));
    const selected = warm.selected?.price === price
      ? warm.selected
      : { price, beta: yield* run(selection(model, pilot, price)) };
    const all = routes(model, penalty, selected.beta);
    const best = bestOf(all.length, (i) => through(model, ...all[i]), (fit) => fit.objective);
    return { fit: yield* run(best), warm: { pilot, selected } };
  });
}
