/** Checks that a saved model is whole before anything is computed from it. */
import * as z from "zod";
import { InputError, plural, quote } from "../errors.ts";
import { variablesOf } from "../table/categories.ts";
import { hasNumeralLevels } from "../table/coding.ts";
import { codingSchema } from "../table/facts.ts";
import type { FitResult } from "./result.ts";

const FORMAT = 2;
const numbers = z.array(z.number()), rows = z.array(numbers);

/**
 * What scoring needs of a model. Other fields pass unread, so a model may be trimmed of its
 * `scores` and the like, and one from a later release of the same format still loads.
 */
export const modelSchema = z.looseObject({
  format: z.literal([1, FORMAT]),
  method: z.string(),
  variables: z.array(z.string()).min(1),
  options: z.looseObject({
    center: z.boolean().optional(),
    scale: z.boolean().optional(),
    transform: z.enum(["log", "log1p", "sqrt"]).optional(),
    missing: z.enum(["refuse", "drop", "mean", "mask"]).optional(),
  }).default({}),
  means: numbers.optional(),
  scales: z.array(z.number().positive()).optional(),
  fill: numbers.optional(),
  loadings: rows.optional(),
  coefficients: numbers.optional(),
  intercept: z.number().optional(),
  categories: z.array(z.object({
    name: z.string(),
    levels: z.array(z.string()),
    pooled: z.string().optional(),
    shares: numbers,
  })).optional(),
  coding: codingSchema.optional(),
  classes: z.tuple([z.string(), z.string()]).optional(),
});

/** Format 2 marks the models that a release of format 1 would score wrongly. */
export function formatOf({ options, categories, coding }: FitResult): FitResult["format"] {
  const { transform, offset = "none", family, target } = options;
  const families = typeof family === "object" ? Object.values(family!) : [family];
  const probabilities = target !== undefined && family === "bernoulli";
  return transform || categories || offset !== "none" || probabilities ||
      hasNumeralLevels(coding) ||
      families.includes("negative-binomial")
    ? 2
    : 1;
}

export function invalidModel(cause: string): InputError {
  return new InputError(
    "invalid_model",
    `This is not a usable model: ${cause}. Give the result of a fit, as --out or --json saves it`,
  );
}

function shapeFault(model: z.output<typeof modelSchema>): string | undefined {
  const { variables, loadings, coefficients } = model, p = variables.length;
  const seen = new Set<string>();
  for (const name of variables) {
    if (seen.has(name)) return `two variables are named ${quote(name)}`;
    seen.add(name);
  }
  for (const category of model.categories ?? []) {
    const levels = variablesOf(category);
    if (
      seen.has(category.name) || levels.length !== category.shares.length ||
      !levels.every((name) => seen.has(name))
    ) {
      return `the levels of ${quote(category.name)} do not match its variables`;
    }
  }
  if (!loadings && !coefficients) return "it has neither loadings nor coefficients";
  for (const field of ["means", "scales", "fill", "loadings", "coefficients"] as const) {
    const length = model[field]?.length ?? p;
    if (length !== p) return `it has ${plural(p, "variable")} but ${field} for ${length}`;
  }
  // Scoring without what the options say was applied would be wrong, and silently so.
  const { center, scale } = model.options;
  if (coefficients && center && model.intercept === undefined) return "intercept is missing";
  if (!loadings) return undefined;
  if (center && !model.means) return "means is missing";
  if (scale && !model.scales) return "scales is missing";
  const k = loadings[0].length, ragged = loadings.findIndex((row) => row.length !== k);
  if (k < 1 || k > p) return `it has ${plural(k, "component")} for ${plural(p, "variable")}`;
  if (ragged >= 0) return `row ${ragged + 1} of loadings does not have ${plural(k, "number")}`;
}

/** The model in `value`, if every field that all methods share is in order. */
export function checkedModel(value: unknown): FitResult {
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    throw invalidModel("it is not a JSON object");
  }
  const { format } = value as { format?: unknown };
  if (Number.isInteger(format) && format as number > FORMAT) {
    throw new InputError(
      "model_format",
      `The model has format ${format}, and this release reads formats up to ${FORMAT}: upgrade sparsefit`,
    );
  }
  const { data: model, error } = modelSchema.safeParse(value, { reportInput: true });
  if (error) {
    const [{ path, message, input }] = error.issues, field = path.join(".");
    const wanted = message.replace(/^[^:]*: /, "");
    throw invalidModel(input === undefined ? `${field} is missing` : `for ${field}, ${wanted}`);
  }
  const fault = shapeFault(model);
  if (fault) throw invalidModel(fault);
  return model as unknown as FitResult;
}
