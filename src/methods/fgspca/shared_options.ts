/** The options that this family's penalised methods have in common. */
import * as z from "zod";
import { amount, axis, perComponent, tunable } from "../options.ts";

export const sparsity = tunable(perComponent(amount))
  .describe(
    "The price of non-zero weights; a list gives one for each component. Left out, it is tuned",
  );

export const ridge = amount.optional()
  .describe("Spreads weight over correlated variables. The default follows the data");

export const nonNegative = z.boolean().default(false).describe("Allow no negative loading");

/** The sparsities to try. A list is fixed, and stands in the grid as its first value. */
export function sparsityAxis(
  options: { sparsity?: number | number[] | "auto"; grid?: { sparsity?: number[] } },
  fallback: () => number[],
): number[] {
  const value = Array.isArray(options.sparsity) ? options.sparsity[0] : options.sparsity;
  return axis("sparsity", value, options.grid?.sparsity, fallback);
}
