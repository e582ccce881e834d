/** The options that this family's methods have in common. */
import * as z from "zod";
import { tidy } from "../../linalg/elementary.ts";
import { amount, axis, count, perComponent, tunable } from "../options.ts";
import type { RouteName } from "./routes.ts";

export const sparsity = tunable(perComponent(amount))
  .describe(
    "The price of non-zero weights; a list gives one for each component. Left out, it is tuned",
  );

export const nonzeros = z.union([perComponent(count), z.literal("auto")]).describe(
  'How many variables each component uses; a list gives one number for each, and "auto" tunes them',
);

export const ridge = tunable(amount)
  .describe("Spreads weight over correlated variables. The default follows the data");

export const nonNegative = z.boolean().default(false).describe("Allow no negative loading");

export function route<const Name extends RouteName>(
  ...names: Name[]
): z.ZodOptional<z.ZodEnum<{ [Key in Name]: Key }>> {
  return z.enum(names).optional()
    .describe("The one start to take. A tuned result names the one that won");
}

/** The values to try for a penalty: as it is fixed, as `grid` lists them, or multiples of a unit. */
export function valuesOf<Name extends string>(
  options: { [Key in Name]?: number | number[] | "auto" } & { grid?: { [Key in Name]?: number[] } },
  name: Name,
  unit: number,
  factors: readonly number[],
): number[] {
  // A list is fixed, and stands in the grid as its first value.
  const value = [options[name] as number | number[] | "auto" | undefined].flat()[0];
  return axis(name, value, options.grid?.[name], () => factors.map((x) => tidy(x * unit)));
}
