/** The pieces that methods' option schemas are made of, and what reads them. */
import * as z from "zod";
import { InputError, plural, quoteAll } from "../errors.ts";
import { fromRows, type Matrix } from "../linalg/matrix.ts";

const auto = z.literal("auto");
export const amount = z.number().min(0).max(1e100);
export const positive = z.number().min(1e-100).max(1e100);
export const count = z.int().min(1);

/** A value, or "auto". Left out, it is tuned too. */
export function tunable<T extends z.ZodType>(
  value: T,
): z.ZodOptional<z.ZodUnion<readonly [T, typeof auto]>> {
  return z.union([value, auto]).optional();
}

/** One value for all components, or one for each. */
export function perComponent<T extends z.ZodType>(
  value: T,
): z.ZodUnion<readonly [T, z.ZodArray<T>]> {
  return z.union([value, z.array(value).min(1)]);
}

/** The `grid` option of a method that tunes the named options. */
export function grid<Name extends string>(
  axes: Record<Name, z.ZodNumber>,
): z.ZodOptional<z.ZodType<Partial<Record<Name, number[]>>>> {
  const shape = Object.entries<z.ZodNumber>(axes).map((
    [name, value],
  ) => [name, z.array(value).min(1).optional()]);
  const schema: z.ZodType = z.strictObject(Object.fromEntries(shape));
  return (schema as z.ZodType<Partial<Record<Name, number[]>>>).optional()
    .describe(`The values to try when tuning ${Object.keys(axes).join(", ")}`);
}

const rows = z.array(z.array(z.number()));

/** An earlier result, or part of one. Its other fields are dropped. */
const start = z.object({
  variables: z.array(z.string()).optional(),
  loadings: rows.optional(),
  weights: rows.optional(),
  coefficients: z.array(z.number()).optional(),
});
export type Start = z.output<typeof start>;

/** The options of every method. */
export const commonOptions = {
  center: z.boolean().default(true).describe("Subtract each column's mean"),
  scale: z.boolean().default(false).describe("Divide each column by its standard deviation"),
  ignore: z.array(z.string()).default([]).describe("Columns to leave out; * stands for any text"),
  select: z.array(z.string()).min(1).optional()
    .describe("The columns to fit, if not all; * stands for any text"),
  transform: z.enum(["log", "log1p", "sqrt"]).optional()
    .describe("A function to take of every variable, but not of the target"),
  categories: z.enum(["label", "encode"]).optional()
    .describe("Set text aside as row labels (the default), or fit a 0/1 variable for each level"),
  missing: z.enum(["refuse", "drop", "mean"]).default("refuse")
    .describe("What to do about missing cells"),
  seed: z.int().min(0).max(0xffffffff).default(1).describe("Seeds folds and random starts"),
  tolerance: z.number().gt(0).lt(1).default(1e-7)
    .describe("The relative distance from optimality at which to stop"),
  maxSteps: count.default(20_000).describe("The most steps for each candidate or start"),
  start: start.optional()
    .describe("An earlier result, or {loadings} or {coefficients}, to start from"),
  resamples: count.max(10_000).optional()
    .describe("Refit this many random halves of the rows, to see how stable the model is"),
};

export const components = tunable(count)
  .describe("How many components. Left out, they are chosen from the data");

export const regressionOptions = {
  target: z.string().describe("The column to predict"),
  folds: z.int().min(2).optional().describe("Folds for cross-validation (default 5)"),
  rowWeights: z.string().optional().describe("A column of weights; whole ones count repeated rows"),
  foldBy: z.string().optional().describe("A column whose equal values share a fold"),
  foldOrder: z.enum(["random", "time"]).optional()
    .describe(
      "Deal rows into folds at random (the default), or predict each from earlier rows alone",
    ),
};

/** Whether an option was given a value, rather than left out or "auto". */
export function isFixed<T>(value: T | "auto" | undefined): value is T {
  return value !== undefined && value !== "auto";
}

/** The values to try for an option: its fixed value, the user's grid, or those of `fallback`. */
export function axis(
  name: string,
  value: number | "auto" | undefined,
  given: readonly number[] | undefined,
  fallback: () => number[],
): number[] {
  if (!isFixed(value)) return [...new Set(given ?? fallback())];
  if (!given) return [value];
  throw new InputError("invalid_option", `${name} has both a value and a grid: give only one`);
}

/** One value for each of k components. */
export function eachComponent(value: number | readonly number[], k: number): number[] {
  return typeof value === "number" ? new Array(k).fill(value) : value.slice(0, k);
}

/** For `demands`: the most components that `components`, `start` or any list implies, or else 0. */
export function impliedComponents(
  { components, start }: { components?: number | "auto"; start?: Start },
  ...lists: unknown[]
): number {
  const lengths = [start?.loadings?.[0], ...lists].map((x) => Array.isArray(x) ? x.length : 0);
  return Math.max(isFixed(components) ? components : 0, ...lengths);
}

/** The number of components that the options ask for, outright or by the length of a list. */
export function askedComponents(
  options: { components?: number | "auto"; start?: Start },
  lists: Record<string, unknown> = {},
): number | undefined {
  let asked = isFixed(options.components) ? options.components : undefined;
  for (const [name, list] of Object.entries({ ...lists, start: options.start?.loadings?.[0] })) {
    if (!Array.isArray(list)) continue;
    if ((asked ??= list.length) === list.length) continue;
    throw new InputError(
      "invalid_option",
      `${name} covers ${
        plural(list.length, "component")
      }, but the fit has ${asked}: make them agree`,
    );
  }
  return asked;
}

/** A start's rows in the order of the data's variables, matched by name where it has names. */
function aligned<Row>(
  rows: Row[] | undefined,
  field: string,
  { variables }: Start,
  names: readonly string[],
): Row[] {
  if (!rows) throw new InputError("invalid_start", `start needs ${field} for this method`);
  if (rows.length !== names.length || (variables && variables.length !== names.length)) {
    throw new InputError(
      "invalid_start",
      `start has ${field} for ${plural(rows.length, "variable")}, but the data has ${names.length}`,
    );
  }
  if (!variables) return rows;
  const place = new Map(variables.map((name, j) => [name, j]));
  const absent = names.filter((name) => !place.has(name));
  if (absent.length === 0) return names.map((name) => rows[place.get(name)!]);
  throw new InputError("invalid_start", `start lacks the variables ${quoteAll(absent)}`);
}

/** The p × k loadings, or weights, of `start`. */
export function startMatrix(
  start: Start,
  names: readonly string[],
  field: "loadings" | "weights" = "loadings",
): Matrix {
  const rows = aligned(start[field], field, start, names), k = start.loadings?.[0]?.length;
  const fits = (row: number[]): boolean => row.length === k && row.every((x) => Math.abs(x) < 1e50);
  if (k && rows.every(fits)) return fromRows(rows);
  throw new InputError(
    "invalid_start",
    `Each row of start's ${field} must have one number below 1e50 for each component`,
  );
}

/** The coefficients of `start`, in the input's own units. */
export function startCoefficients(start: Start, names: readonly string[]): Float64Array {
  return Float64Array.from(aligned(start.coefficients, "coefficients", start, names));
}
