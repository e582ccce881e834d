/** The options of `nnfsg`, and what they mean for a given table. */
import * as z from "zod";
import { InputError } from "../../errors.ts";
import { edgesOf, graph } from "../../penalties/graph.ts";
import { type Neighbours, neighboursOf } from "../../penalties/graph_grouping.ts";
import type { Grouping } from "../../penalties/grouping.ts";
import type { Values } from "../../tuning/search.ts";
import { nameFinder } from "../../table/table.ts";
import {
  amount,
  axis,
  commonOptions,
  grid,
  isFixed,
  positive,
  regressionOptions,
  startCoefficients,
  tunable,
} from "../options.ts";

const SIGNS = { positive: 1, negative: -1, free: 0, "+": 1, "-": -1 } as const;
const sign = z.union([z.enum(["positive", "negative", "free", "+", "-"]), z.literal([1, -1, 0])], {
  error: "expected positive (+ or 1), negative (- or -1) or free (0)",
});

export const nnfsgOptions = z.strictObject({
  ...regressionOptions,
  sparsity: tunable(amount).describe("The price of a non-zero coefficient. Left out, it is tuned"),
  grouping: tunable(amount).describe(
    "The price of a pair of unequal coefficients. Left out, it is tuned",
  ),
  tau: tunable(positive)
    .describe(
      "The size from which a coefficient or a difference pays the full price. Left out, it is tuned",
    ),
  ridge: amount.default(0).describe("The weight of the sum of squared coefficients"),
  penalty: z.enum(["truncated", "lasso"]).default("truncated")
    .describe("Whether the penalties level off at tau"),
  nonNegative: z.boolean().default(true).describe("Allow no negative coefficient, except by signs"),
  signs: z.record(z.string(), sign).optional()
    .describe("Signs by column name, such as price=negative,age=free,size=positive"),
  graph,
  identity: z.boolean().default(false)
    .describe(
      "Denoise the target as a spectrum, with one coefficient to a row, and list its peaks",
    ),
  grid: grid({ sparsity: amount, grouping: amount, tau: positive }),
  ...commonOptions,
});
export type Options = z.output<typeof nnfsgOptions>;

export interface Structure {
  signs: Int8Array;
  neighbours: Neighbours | undefined;
  /** In the input's units. */
  start: Float64Array | undefined;
}

/** Resolves every option that names variables, and checks the rest against each other. */
export function structureOf(options: Options, names: readonly string[]): Structure {
  const find = nameFinder(names), p = names.length;
  const signs = new Int8Array(p).fill(Number(options.nonNegative));
  for (const [name, sign] of Object.entries(options.signs ?? {})) {
    signs[find(name, "signs")] = typeof sign === "number" ? sign : SIGNS[sign];
  }
  for (const name of ["sparsity", "grouping", "tau"] as const) {
    axis(name, options[name], options.grid?.[name], () => []);
  }
  const start = options.start && startCoefficients(options.start, names);
  if (start?.some((value) => Math.abs(value) > 1e50)) {
    throw new InputError("invalid_start", "start's coefficients must be below 1e50");
  }
  const edges = options.graph === undefined ? undefined : edgesOf(options.graph, p, find);
  return { signs, start, neighbours: edges && neighboursOf(edges, p) };
}

/** Whether `tau` has any effect. */
export function truncates({ penalty, sparsity, grouping }: Options): boolean {
  return penalty === "truncated" && !(sparsity === 0 && grouping === 0);
}

/** The penalties' values, if none is left to tune. */
export function fixedValues(options: Options): Values | undefined {
  const { sparsity, grouping, tau } = options;
  if (!isFixed(sparsity) || !isFixed(grouping)) return undefined;
  if (!truncates(options)) return { sparsity, grouping };
  return isFixed(tau) ? { sparsity, grouping, tau } : undefined;
}

export function penaltyOf({ sparsity, grouping, tau }: Values): Grouping {
  return { sparsity, grouping, tau: tau ?? null };
}

/** The values for a result's `options`, in which an "auto" that had no effect is left out. */
export function resolved({ tau }: Options, values: Values): Record<string, unknown> {
  return { tau: isFixed(tau) ? tau : undefined, ...values };
}
