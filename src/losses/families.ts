/**
 * The exponential families (McCullagh and Nelder, 1989), one cell at a time. A cell's loss is
 * b(θ) − xθ. Whole passes over a table are in `tiles.ts`.
 */
import { exp, log } from "../linalg/elementary.ts";

export const FAMILIES = [
  "gaussian",
  "bernoulli",
  "binomial",
  "multinomial",
  "poisson",
  "negative-binomial",
  "exponential",
  "gamma",
] as const;
export type FamilyName = typeof FAMILIES[number];

/** How one column is distributed. A categorical variable has one column for each level. */
export interface Family {
  name: FamilyName;
  /** The largest value of a binomial column; 1 for every other family. */
  trials: number;
  /** A count's variance is μ + dispersion·μ². */
  dispersion: number;
  /** The first column of the variable that this one belongs to, and how many that has. */
  first: number;
  levels: number;
}

/** Each level takes a column, so more than this would let a column of names fill the memory. */
export const MOST_LEVELS = 100;
/** Below this, rounding would swamp a negative binomial's difference from the Poisson. */
export const LEAST_DISPERSION = 1e-7;
/** A column that never leaves the edge of its range gets a mean this near to that edge. */
export const EDGE = 1e-9;
/** A positive column's fitted mean stops at this many times that of its intercept. */
const CEILING = 1000;

export function isPositive({ name }: Family): boolean {
  return name === "gamma" || name === "exponential";
}

export function isBounded({ name }: Family): boolean {
  return name === "bernoulli" || name === "binomial" || name === "multinomial";
}

export function isCount({ name }: Family): boolean {
  return name === "poisson" || name === "negative-binomial";
}

/** Whether |b‴| ≤ b″, and the tiles give b″ itself. */
export function isSelfConcordant(family: Family): boolean {
  return !isPositive(family) && family.name !== "multinomial";
}

/** The values that a family can give, as a test and in words. */
export function rangeOf(family: Family): [(x: number) => boolean, string] {
  if (family.name === "gaussian") return [(x) => Math.abs(x) < 1e50, "numbers below 1e50 in size"];
  if (isPositive(family)) {
    return [(x) => x > 1e-50 && x < 1e50, "numbers above 0 (from 1e-50 to 1e50)"];
  }
  const most = isCount(family) ? 1e15 : family.trials;
  const words = most === 1 ? "0 or 1" : `whole numbers from 0 to ${most < 1e15 ? most : "1e15"}`;
  return [(x) => Number.isInteger(x) && x >= 0 && x <= most, words];
}

/** The θ that has this mean, kept finite. */
export function link(family: Family, mean: number): number {
  if (family.name === "gaussian") return mean;
  if (isPositive(family)) return -1 / mean;
  if (isCount(family) || family.name === "multinomial") return log(Math.max(mean, EDGE));
  return log(Math.max(mean, EDGE) / Math.max(family.trials - mean, EDGE));
}

/** The loss's expected curvature at the θ that has this mean. */
export function weightAt(family: Family, mean: number): number {
  if (family.name === "gaussian") return 1;
  if (isPositive(family)) return mean * mean;
  return isCount(family)
    ? mean / (1 + family.dispersion * mean)
    : mean * (1 - mean / family.trials);
}

/** The most that the curvature can be. */
export function curvatureBound(family: Family): number {
  if (family.name === "gaussian") return 1;
  return family.name === "multinomial" ? 0.5 : isBounded(family) ? family.trials / 4 : Infinity;
}

/** Turns the θ of one variable's columns into means, in place. It may be out of range. */
export function toMeans(family: Family, theta: Float64Array, intercept: number): void {
  const t = theta[0];
  if (isPositive(family)) theta[0] = 1 / Math.max(-t, Math.abs(intercept) / CEILING);
  else if (isCount(family)) theta[0] = exp(Math.min(t, 300));
  else if (family.name === "multinomial") {
    const top = Math.max(...theta);
    let mass = 0;
    for (let l = 0; l < theta.length; l++) mass += theta[l] = exp(theta[l] - top);
    for (let l = 0; l < theta.length; l++) theta[l] /= mass;
  } else if (family.name !== "gaussian") theta[0] = family.trials / (1 + exp(-t));
}

/** x·log y, which is 0 where x is. */
function timesLog(x: number, y: number): number {
  return x === 0 || y === 1 ? 0 : x * log(y);
}

/** A cell's loss at a mean, except that the Gaussian loss has x²/2 added. */
export function lossAt(family: Family, x: number, mean: number): number {
  const { name, trials, dispersion } = family;
  if (name === "gaussian") return (x - mean) * (x - mean) / 2;
  if (isPositive(family)) return log(mean) + x / mean;
  if (isCount(family)) {
    const poisson = dispersion < LEAST_DISPERSION;
    return (poisson ? mean : timesLog(x + 1 / dispersion, 1 + dispersion * mean)) -
      timesLog(x, mean);
  }
  if (name === "multinomial") return -timesLog(x, mean);
  return -timesLog(x, mean / trials) - timesLog(trials - x, 1 - mean / trials);
}
