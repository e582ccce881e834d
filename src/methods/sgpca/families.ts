/** The exponential families, one cell at a time. Whole passes over a table are in `cells.ts`. */
import { exp, log } from "../../linalg/elementary.ts";

export const FAMILIES = [
  "gaussian",
  "bernoulli",
  "binomial",
  "multinomial",
  "poisson",
  "exponential",
  "gamma",
] as const;
export type Family = typeof FAMILIES[number];

/** How one column is distributed. A categorical variable has one column for each level. */
export interface Law {
  family: Family;
  /** The largest value of a binomial column; 1 for every other family. */
  trials: number;
  /** The first column of the variable that this one belongs to, and how many that has. */
  first: number;
  levels: number;
}

/** A column that never leaves the edge of its range gets a mean this near to that edge. */
const EDGE = 1e-9;

export function isPositive(family: Family): boolean {
  return family === "gamma" || family === "exponential";
}

export function isBounded(family: Family): boolean {
  return family === "bernoulli" || family === "binomial" || family === "multinomial";
}

export function inRange({ family, trials }: Law, x: number): boolean {
  if (family === "gaussian") return Math.abs(x) < 1e50;
  if (isPositive(family)) return x > 1e-50 && x < 1e50;
  return Number.isInteger(x) && x >= 0 && x <= (family === "poisson" ? 1e15 : trials);
}

export function rangeInWords({ family, trials }: Law): string {
  if (family === "gaussian") return "numbers below 1e50 in size";
  if (isPositive(family)) return "numbers above 0 (from 1e-50 to 1e50)";
  if (family === "poisson") return "whole numbers from 0 to 1e15";
  return trials === 1 ? "0 or 1" : `whole numbers from 0 to ${trials}`;
}

/** The θ that has this mean, kept finite. */
export function link({ family, trials }: Law, mean: number): number {
  if (family === "gaussian") return mean;
  if (isPositive(family)) return -1 / mean;
  if (family === "poisson" || family === "multinomial") return log(Math.max(mean, EDGE));
  return log(Math.max(mean, EDGE) / Math.max(trials - mean, EDGE));
}

/** b″ at the θ that has this mean. */
export function varianceAt({ family, trials }: Law, mean: number): number {
  if (family === "gaussian") return 1;
  if (isPositive(family)) return mean * mean;
  return family === "poisson" ? mean : mean * (1 - mean / trials);
}

/** The most that b″ can be, or undefined where it has no bound. */
export function curvatureBound({ family, trials }: Law): number | undefined {
  if (family === "gaussian") return 1;
  return family === "multinomial" ? 0.5 : isBounded(family) ? trials / 4 : undefined;
}

/**
 * Turns the θ of one variable's columns into means, in place. Nothing holds θ in range at a cell
 * that was not fitted, so a positive column's mean stops at `ceiling`.
 */
export function toMeans({ family, trials }: Law, theta: Float64Array, ceiling: number): void {
  const t = theta[0];
  if (isPositive(family)) theta[0] = t < -1 / ceiling ? -1 / t : ceiling;
  else if (family === "poisson") theta[0] = exp(Math.min(t, 700));
  else if (family === "multinomial") {
    const top = Math.max(...theta);
    let mass = 0;
    for (let l = 0; l < theta.length; l++) mass += theta[l] = exp(theta[l] - top);
    for (let l = 0; l < theta.length; l++) theta[l] /= mass;
  } else if (family !== "gaussian") theta[0] = trials / (1 + exp(-t));
}

/** x·log y, which is 0 where x is. */
function timesLog(x: number, y: number): number {
  return x === 0 || y === 1 ? 0 : x * log(y);
}

/** A cell's loss at a mean: b(θ) − xθ, except that the Gaussian loss has x²/2 added. */
export function lossAt({ family, trials }: Law, x: number, mean: number): number {
  if (family === "gaussian") return (x - mean) * (x - mean) / 2;
  if (isPositive(family)) return log(mean) + x / mean;
  if (family === "poisson") return mean - timesLog(x, mean);
  if (family === "multinomial") return -timesLog(x, mean);
  return -timesLog(x, mean / trials) - timesLog(trials - x, 1 - mean / trials);
}
