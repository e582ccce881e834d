/** Feature grouping and sparse PCA (Jiang, Qin and Madrid Padilla). */
import * as z from "zod";
import { log } from "../../linalg/elementary.ts";
import { type Edges, edgesOf, graph } from "../../penalties/graph.ts";
import { type Neighbours, neighboursOf } from "../../penalties/graph_grouping.ts";
import type { Solver } from "../../solver/contract.ts";
import { nameFinder } from "../../table/table.ts";
import { gridOf, type Values } from "../../tuning/search.ts";
import type { Work } from "../../work.ts";
import { defineMethod, type Fitted, type Method } from "../method.ts";
import { amount, commonOptions, components, grid, isFixed, positive, tunable } from "../options.ts";
import { frameOf } from "../components.ts";
import { penalisedSolver, type Variant } from "./penalised.ts";
import { nonNegative, ridge, route, sparsity, valuesOf } from "./options.ts";
import { stiffnessOf } from "./problem.ts";
import type { Subspace } from "./subspace.ts";

const schema = z.strictObject({
  components,
  sparsity,
  grouping: tunable(amount).describe(
    "The price of each pair of unequal weights. Left out, it is tuned",
  ),
  tau: tunable(positive).describe(
    "Weights and differences above this pay the full price. Left out, it is tuned",
  ),
  ties: z.enum(["value", "magnitude"]).optional().describe(
    "Whether equal values are tied, or +w and −w too. Left out, magnitude, unless grouping or graph is given",
  ),
  ridge,
  nonNegative,
  graph,
  route: route("disjoint", "overlapping", "ordered", "exchanged", "regrouped", "fused"),
  grid: grid({ sparsity: amount, grouping: amount, tau: positive, ridge: amount }),
  ...commonOptions,
});
type Options = z.output<typeof schema>;

/**
 * A component spread over m variables has weights near 1/√m, and each is worth about stiffness/m.
 * A variable in use pays `sparsity`, and `grouping` for nearly all p pairs that it is in.
 * On a graph only the borders of a group pay, so `grouping` and τ are larger.
 */
function gridFor(
  options: Options,
  subspace: Subspace,
  ridge: number,
  graph?: Neighbours,
): Values[] {
  const { varying: p, spread: m } = subspace, worth = stiffnessOf({ ridge, subspace }) / m;
  const groupings = graph
    ? valuesOf(options, "grouping", worth / Math.max(1, graph.degree), [0.1, 0.3, 0.8, 2])
    : valuesOf(options, "grouping", worth / p, [0.25, 0.08, 0.03]);
  // The highest sparsity is above what the luckiest noise variable is worth to the weakest component.
  const luck = 2 * log(p) * subspace.noise / (subspace.rows * subspace.weakest);
  const strict = Math.max(0.2, Math.min(1, luck * m));
  const few = groupings.length > 1 && !graph;
  const sparsity = valuesOf(
    options,
    "sparsity",
    worth,
    few ? [0.02, strict] : [0.01, 0.06, strict],
  );
  return groupings.flatMap((grouping) => {
    // Below this τ the penalty's slope holds a group together against its members' own pulls.
    const holding = grouping > 0 && few
      ? Math.min(0.05, 0.01 * grouping * m / worth)
      : graph
      ? 0.05
      : Math.min(0.01, 0.1 * m / p);
    const tau = valuesOf(
      options,
      "tau",
      holding / Math.sqrt(m),
      few || unpenalised(options) ? [1] : [1, 10],
    );
    return gridOf({ sparsity, grouping: [grouping], tau });
  });
}

function unpenalised({ sparsity, grouping }: Options): boolean {
  return grouping === 0 && [sparsity].flat().every((value) => value === 0);
}

/** The user's edges, unless they are all the pairs, which the sorted map does faster. */
function edgesIn({ graph }: Options, names: readonly string[]): Edges | undefined {
  const p = names.length,
    edges = graph === undefined ? graph : edgesOf(graph, p, nameFinder(names));
  return edges?.from.length === p * (p - 1) / 2 ? undefined : edges;
}

function variantOf(options: Options, names: readonly string[]): Variant {
  const edges = edgesIn(options, names), { grouping, graph, grid } = options;
  const penalties = unpenalised(options) ? [] : ["sparsity", "grouping", "tau"] as const;
  // Rounding's prices suit the default groupings. The user's own get a search of the objective too.
  const searched = (isFixed(grouping) && grouping > 0) || grid?.grouping;
  return {
    tuned: penalties.filter((name) => !isFixed(options[name])),
    grid: (subspace, ridge, graph) => gridFor(options, subspace, ridge, graph),
    routes: edges && grouping !== 0 ? ["fused"] : [
      "disjoint",
      "overlapping",
      "ordered",
      "exchanged",
      ...searched ? ["regrouped" as const] : [],
    ],
    products: 12,
    graph: edges && function* (): Work<Neighbours> {
      yield;
      return neighboursOf(edges, names.length);
    },
    ties: options.ties ?? (isFixed(grouping) || graph !== undefined ? "value" : "magnitude"),
  };
}

export const fgspca: Method = defineMethod({
  name: "fgspca",
  summary: "Sparse components whose variables share weights in groups",
  options: schema,
  acceptsCovariance: true,
  *plan(data, options, bounds): Work<Solver<Fitted>> {
    return penalisedSolver(
      yield* frameOf(data, options),
      options,
      bounds,
      variantOf(options, data.names),
    );
  },
});
