/** Schemas of what a table holds besides its cells, for tables and models that come from outside. */
import * as z from "zod";

/** A list that may be as long as a table, which a schema for each item would be slow to check. */
const names = z.custom<string[]>(
  (list) => Array.isArray(list) && list.every((name) => typeof name === "string"),
  "expected a list of names",
);

const words = z.array(z.string()).max(1000);

export const codingSchema = z.object({
  na: words.optional(),
  levels: words.optional(),
  ordered: z.array(z.string()).optional(),
});

export const momentsSchema = z.strictObject({
  observations: z.int().min(2).optional(),
  means: z.array(z.number()).optional(),
  transform: z.enum(["log", "log1p", "sqrt"]).optional(),
  target: z.string().optional(),
});

/** Every field of a `Table` but `rows` and `columns`. */
export const tableFacts = z.strictObject({
  covariance: momentsSchema.optional(),
  coding: codingSchema.optional(),
  transposed: z.strictObject({ observations: names, annotations: names }).optional(),
  headless: z.literal(true).optional(),
  notes: z.array(
    z.strictObject({ code: z.string(), message: z.string(), column: z.string().optional() }),
  ).max(1000).optional(),
});
