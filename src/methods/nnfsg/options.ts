/** The options of `nnfsg`, and what they mean for a given table. */
import * as z from "zod";
import { InputError } from "../../errors.ts";
import { graph, graphOf } from "../../penalties/graph.ts";
import type { Structure } from "../../penalties/penalty.ts";
import type { Values } from "../../tuning/search.ts";
import { nameFinder } from "../../table/table.ts";
import type { Work } from "../../work.ts";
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
import type { Trial } from "./grids.ts";
import type { Setting } from "./starts.ts";

/** The ways to a local minimum, which `starts.ts` defines. */
export const ROUTES = ["stepwise", "lasso", "pilot", "narrowing", "pilot-narrowing"] as const;
export type Route = typeof ROUTES[number];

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
  ridge: tunable(amount).describe(
    "The weight of the sum of squared coefficients. Left out, it is tuned with a truncated sparsity, and otherwise 0",
  ),
  family: z.enum(["gaussian", "bernoulli"]).default("gaussian")
    .describe("Least squares, or logistic regression of a target that is 0/1 or two words"),
  penalty: z.enum(["truncated", "lasso"]).default("truncated")
    .describe("Whether the penalties level off at tau"),
  nonNegative: z.boolean().default(true).describe("Allow no negative coefficient, except by signs"),
  signs: z.record(z.string(), sign).optional()
    .describe("Signs by column name, such as price=negative,age=free,size=positive"),
  sumToOne: z.boolean().optional().describe("Make the coefficients add up to 1"),
  ties: z.enum(["value", "magnitude"]).optional().describe(
    "Tie equal values, or equal magnitudes. Left out, magnitudes where grouping is tuned without a graph",
  ),
  route: z.enum(ROUTES).optional()
    .describe("The one start to take under the truncated penalty. A tuned result names its own"),
  graph,
  identity: z.boolean().default(false)
    .describe(
      "Denoise the target as a spectrum, with one coefficient to a row, and list its peaks",
    ),
  grid: grid({ sparsity: amount, grouping: amount, tau: positive, ridge: amount }),
  ...commonOptions,
});
export type Options = z.output<typeof nnfsgOptions>;

export type Tuned = "sparsity" | "grouping" | "tau" | "ridge";

/** +1 or −1 for each variable that may only have that sign, and otherwise 0. */
export function signsOf(options: Options, names: readonly string[]): Int8Array {
  const signs = new Int8Array(names.length).fill(Number(options.nonNegative));
  const find = options.signs && nameFinder(names);
  for (const [name, sign] of Object.entries(options.signs ?? {})) {
    signs[find!(name, "signs")] = typeof sign === "number" ? sign : SIGNS[sign];
  }
  return signs;
}

function tiesOf({ ties, grouping, graph }: Options): NonNullable<Options["ties"]> {
  return ties ?? (isFixed(grouping) || graph !== undefined ? "value" : "magnitude");
}

/** Checks every option that names variables. The graph is built when `structure` is first asked for. */
export function* structureOf(options: Options, names: readonly string[]): Work<{
  structure(): Work<Structure & { signs: Int8Array }>;
  /** In the input's units. */
  start?: Float64Array;
}> {
  const signs = signsOf(options, names);
  for (const name of ["sparsity", "grouping", "tau", "ridge"] as const) {
    axis(name, options[name], options.grid?.[name], () => []);
  }
  const start = options.start && startCoefficients(options.start, names);
  if (start?.some((value) => Math.abs(value) > 1e50)) {
    throw new InputError("invalid_start", "start's coefficients must be below 1e50");
  }
  const build = options.graph === undefined ? undefined : yield* graphOf(options.graph, names);
  // Among coefficients of one sign, the two kinds of ties are the same.
  const ties = signs.every((sign) => sign === 1) ? "value" : tiesOf(options);
  function* structure(): Work<Structure & { signs: Int8Array }> {
    return { signs, ties, graph: build && (yield* build()) };
  }
  return { start, structure };
}

/** Whether `tau` has any effect. */
export function truncates({ penalty, sparsity, grouping }: Options): boolean {
  return penalty === "truncated" && !(sparsity === 0 && grouping === 0);
}

/** Whether the user fixed an option or listed its values. */
export function isGiven(options: Options, name: Tuned): boolean {
  return isFixed(options[name]) || options.grid?.[name] !== undefined;
}

/** The penalties' values, if none is left to tune. */
export function fixedValues(options: Options): Values | undefined {
  const { sparsity, grouping, tau, ridge = 0 } = options;
  if (!isFixed(sparsity) || !isFixed(grouping) || !isFixed(ridge) || options.grid?.ridge) return;
  if (!truncates(options)) return { sparsity, grouping, ridge };
  return isFixed(tau) ? { sparsity, grouping, tau, ridge } : undefined;
}

export function settingOf({ values: { sparsity, grouping, tau, ridge }, route }: Trial): Setting {
  return { sparsity, grouping, tau: tau ?? null, ridge, route };
}

/** The values for a result's `options`, in which an "auto" that had no effect is left out. */
export function resolved(options: Options, { values, route }: Trial): Record<string, unknown> {
  const tau = isFixed(options.tau) ? options.tau : undefined;
  return { tau, ...values, ties: tiesOf(options), route: route ?? options.route };
}
