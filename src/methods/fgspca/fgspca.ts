/** Feature grouping and sparse PCA (Jiang, Qin and Madrid Padilla). */
import * as z from "zod";
import { log } from "../../linalg/elementary.ts";
import { edgeCount, graph, graphOf } from "../../penalties/graph.ts";
import type { Neighbours } from "../../penalties/graph_grouping.ts";
import type { Solver } from "../../solver/contract.ts";
import { gridOf, type Values } from "../../tuning/search.ts";
import type { Work } from "../../work.ts";
import { defineMethod, type Fitted, type Method } from "../method.ts";
import { amount, commonOptions, components, grid, isFixed, positive, tunable } from "../options.ts";
import { componentDataOf } from "../components.ts";
import { demandsOf, penalisedSolver, type Variant } from "./penalised.ts";
import { nonNegative, ridge, route, sparsity, valuesOf } from "./options.ts";
import { holdingTau, stiffnessOf } from "./problem.ts";
import type { RouteName } from "./routes.ts";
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
  const reach = (graph ? 0.5 : Math.min(0.1, m / p)) / Math.sqrt(m);
  return groupings.flatMap((grouping) => {
    // Where grouping is tuned too, τ follows it, and the groups are those that rounding finds.
    const tau = few && grouping > 0
      ? valuesOf(options, "tau", Math.min(reach, holdingTau({ ridge, subspace }, grouping)), [0.9])
      : valuesOf(options, "tau", reach, unpenalised(options) ? [1] : [0.1, 1]);
    return gridOf({ sparsity, grouping: [grouping], tau });
  });
}

function unpenalised({ sparsity, grouping }: Options): boolean {
  return grouping === 0 && [sparsity].flat().every((value) => value === 0);
}

function* variantOf(options: Options, names: readonly string[]): Work<Variant> {
  const { grouping, graph, grid } = options, p = names.length;
  const build = graph === undefined ? graph : yield* graphOf(graph, names);
  const penalties = unpenalised(options) ? [] : ["sparsity", "grouping", "tau"] as const;
  const routes: RouteName[] = ["disjoint", "overlapping", "ordered", "exchanged"];
  // Rounding's prices suit the default groupings. The user's own get a search of the objective too.
  if ((isFixed(grouping) && grouping > 0) || grid?.grouping) routes.push("regrouped");
  return {
    tuned: penalties.filter((name) => !isFixed(options[name])),
    grid: (subspace, ridge, graph) => gridFor(options, subspace, ridge, graph),
    routes: (graph) => graph && grouping !== 0 ? ["fused"] : routes,
    products: 12,
    *graph(): Work<Neighbours | undefined> {
      // All the pairs are no graph, which the sorted map does faster.
      const built = build && (yield* build());
      return built?.edges.from.length === p * (p - 1) / 2 ? undefined : built;
    },
    ties: options.ties ?? (isFixed(grouping) || build ? "value" : "magnitude"),
  };
}

export const fgspca: Method = defineMethod({
  name: "fgspca",
  summary: "Sparse components whose variables share weights in groups",
  options: schema,
  acceptsCovariance: true,
  demands: (data, options) =>
    demandsOf(data, options, options.graph ? edgeCount(options.graph, data.names.length) : 0),
  *plan(data, options, bounds): Work<Solver<Fitted>> {
    const variant = yield* variantOf(options, data.names);
    return penalisedSolver(yield* componentDataOf(data, options), options, bounds, variant);
  },
});
