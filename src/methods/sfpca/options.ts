import * as z from "zod";
import { InputError } from "../../errors.ts";
import {
  amount,
  commonOptions,
  components,
  count,
  grid,
  perComponent,
  tunable,
} from "../options.ts";
import { structure } from "../../penalties/structure.ts";

const strength = tunable(perComponent(amount));
const penalty = z.enum(["lasso", "scad", "group", "fused"]).default("lasso");
const groups = z.union([count, z.array(z.union([z.string(), z.number()])).min(2)]).optional();

export const sfpcaOptions = z.strictObject({
  components,
  sparsity: strength.describe("How hard loadings are pushed to zero. Left out, it is tuned"),
  smoothness: strength.describe("How smooth loadings are along structure. Left out, it is tuned"),
  structure: structure.default("chain").describe(
    "How the variables lie: chain, a grid such as 8x8, period=256 for trials, or JSON with positions, edges or coordinates",
  ),
  penalty: penalty.describe(
    "The sparsity penalty: group drops whole groups, fused ties neighbours",
  ),
  groups: groups.describe(
    "For the group penalty: a label for each variable, or the length of a run",
  ),
  nonNegative: z.boolean().default(false).describe("Allow no negative loadings"),
  threshold: z.number().min(0).max(1).optional().describe(
    "Drop the entries of a sparse component that are below this share of its largest. The default is 0, or 0.01 where the sparsity of smooth components is tuned",
  ),
  rowSparsity: strength.describe("How hard scores are pushed to zero (default 0); auto tunes it"),
  rowSmoothness: strength
    .describe("How smooth scores are along rowStructure (default 0); auto tunes it"),
  rowStructure: structure.default("chain").describe("How the rows lie, written like structure"),
  rowPenalty: penalty.describe("The sparsity penalty on scores"),
  rowGroups: groups.describe("For the group penalty: a label for each row, or the length of a run"),
  rowNonNegative: z.boolean().default(false).describe("Allow no negative scores"),
  deflation: z.enum(["hotelling", "projection", "schur"]).default("hotelling")
    .describe("How a component is taken out before the next is fitted"),
  grid: grid({ sparsity: amount, smoothness: amount, rowSparsity: amount, rowSmoothness: amount }),
  ...commonOptions,
});

export type Options = z.output<typeof sfpcaOptions>;

/** The options for a random half of the rows. Xᵀu grows like √n, and `sparsity` is in its units. */
export function halved(options: Options): Options {
  const { sparsity, rowPenalty, grid } = options;
  const acts = (name: "rowSparsity" | "rowSmoothness"): boolean =>
    [options[name] ?? grid?.[name] ?? 0].flat().some((value) => value !== 0);
  const ties = (rowPenalty === "group" || rowPenalty === "fused") && acts("rowSparsity");
  if (ties || acts("rowSmoothness")) {
    throw new InputError(
      "invalid_option",
      `resamples draws rows apart, but ${
        ties ? `the ${rowPenalty} rowPenalty` : "rowSmoothness"
      } ties them to each other: leave one of the two out`,
    );
  }
  const less = (lambda: number): number => lambda * Math.SQRT1_2;
  return {
    ...options,
    sparsity: typeof sparsity === "number"
      ? less(sparsity)
      : Array.isArray(sparsity)
      ? sparsity.map(less)
      : sparsity,
    rowStructure: "chain",
    rowPenalty: rowPenalty === "scad" ? "scad" : "lasso",
    rowGroups: undefined,
  };
}
