import * as z from "zod";
import { amount, commonOptions, components, count, grid, tunable } from "../options.ts";
import { FAMILIES } from "../../losses/families.ts";

const share = z.number().gt(0).max(1);
const family = z.enum(FAMILIES);
const dispersion = z.number().min(0).max(1e15);
const trials = count.max(1e15);

// Here a text column is fitted by naming its family.
const { categories: _, ...allButCategories } = commonOptions;

export const options = z.strictObject({
  components,
  family: z.union([family, z.record(z.string(), family)]).optional()
    .describe("The distribution of every column, or of named ones. Left out, it is detected"),
  trials: z.union([trials, z.record(z.string(), trials)]).optional()
    .describe("The number of trials in every binomial column, or in named ones"),
  dispersion: z.union([dispersion, z.literal("auto"), z.record(z.string(), dispersion)]).optional()
    .describe("A negative binomial's variance is μ + dispersion·μ². Left out, it is estimated"),
  offset: z.string().optional()
    .describe("Each row's size, for counts: none (the default), total, or a column's name"),
  loadingShare: tunable(share).describe("The most loadings that are not zero, as a share of all"),
  variableShare: tunable(share).describe("The most variables in use, as a share of all"),
  screening: z.boolean().default(true)
    .describe("Reach variableShare by dropping variables a few at a time"),
  starts: count.max(1000).optional()
    .describe(
      "How many starts to try (default 10, fewer on large tables, 1 where both shares are 1)",
    ),
  ridge: tunable(amount)
    .describe(
      "The penalty on squared loadings that keeps a fit finite. It is tuned if a share is",
    ),
  solver: z.enum(["newton", "mm", "accelerated"]).default("newton")
    .describe("Newton steps, or the paper's majorise-minimise step without or with acceleration"),
  route: z.enum(["intercepts"]).optional()
    .describe("Fit the intercepts alone, as tuning does where no component helps"),
  grid: grid({ loadingShare: share, variableShare: share, ridge: amount }),
  ...allButCategories,
  center: z.boolean().default(true).describe("Fit an intercept for each column"),
  scale: z.boolean().default(false)
    .describe(
      "Divide Gaussian columns by their standard deviation, and positive ones by their mean",
    ),
  missing: z.enum(["mask", "refuse", "drop", "mean"]).default("mask")
    .describe("What to do about missing cells"),
  tolerance: z.number().gt(0).lt(1).optional()
    .describe("Stop when a sweep gains at most this share of the deviance"),
});

export type Options = z.output<typeof options>;
