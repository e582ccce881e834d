/** Feature grouping and sparse PCA (Jiang, Qin and Madrid Padilla). */
import * as z from "zod";
import { tidy } from "../../linalg/elementary.ts";
import { type Edges, edgesOf, graph } from "../../penalties/graph.ts";
import { type Neighbours, neighboursOf } from "../../penalties/graph_grouping.ts";
import type { Solver } from "../../solver/contract.ts";
import { nameFinder } from "../../table/table.ts";
import type { Work } from "../../work.ts";
import { defineMethod, type Fitted, type Method } from "../method.ts";
import {
  amount,
  axis,
  commonOptions,
  components,
  grid,
  isFixed,
  positive,
  tunable,
} from "../options.ts";
import { frameOf } from "../components.ts";
import { penalisedSolver, type Variant } from "./penalised.ts";
import { nonNegative, ridge, sparsity, sparsityAxis } from "./shared_options.ts";
import { type Footing, groupedContenders, lowestGrouped } from "./starts.ts";

const schema = z.strictObject({
  components,
  sparsity,
  grouping: tunable(amount).describe(
    "The price of each pair of unequal weights. Left out, it is tuned",
  ),
  tau: tunable(positive).describe(
    "Weights and differences above this pay the full price. Left out, it is tuned",
  ),
  ridge,
  nonNegative,
  graph,
  grid: grid({ sparsity: amount, grouping: amount, tau: positive }),
  ...commonOptions,
});
type Options = z.output<typeof schema>;

/**
 * A component spread over m variables has weights near 1/√m, and each is worth about stiffness/m.
 * A variable in use pays `sparsity`, and `grouping` for nearly all p pairs that it is in.
 * On a graph only the borders of a group pay, so `grouping` and τ are larger.
 */
function axes(
  options: Options,
  { simplest, spread, stiffness }: Footing,
  graph: Neighbours | undefined,
): Record<string, number[]> {
  const p = simplest.rows, worth = stiffness / spread, given = options.grid;
  const multiples = (unit: number, factors: number[]) => (): number[] =>
    factors.map((x) => tidy(x * unit));
  const reach = (graph ? 0.5 : Math.min(0.1, spread / p)) / Math.sqrt(spread);
  return {
    sparsity: sparsityAxis(options, multiples(worth, [0.01, 0.06, 0.2])),
    grouping: axis(
      "grouping",
      options.grouping,
      given?.grouping,
      graph
        ? multiples(worth / Math.max(1, graph.degree), [0.1, 0.3, 0.8, 2])
        : multiples(worth / p, [0.02, 0.06, 0.15, 0.4]),
    ),
    tau: axis(
      "tau",
      options.tau,
      given?.tau,
      multiples(reach, unpenalised(options) ? [1] : [0.1, 1]),
    ),
  };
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
  const edges = edgesIn(options, names);
  const penalties = unpenalised(options) ? [] : ["sparsity", "grouping", "tau"] as const;
  return {
    tuned: penalties.filter((name) => !isFixed(options[name])),
    grouped: true,
    axes: (footing, graph) => axes(options, footing, graph),
    graph: edges && function* (): Work<Neighbours> {
      yield;
      return neighboursOf(edges, names.length);
    },
    penalty: ({ sparsity, grouping, tau }) => ({ sparsity, grouping, tau }),
    lowest: lowestGrouped,
    contenders: groupedContenders,
  };
}

export const fgspca: Method = defineMethod({
  name: "fgspca",
  summary: "Sparse components whose variables share weights in groups",
  options: schema,
  acceptsCovariance: true,
  *plan(data, options): Work<Solver<Fitted>> {
    return penalisedSolver(yield* frameOf(data, options), options, variantOf(options, data.names));
  },
});
