/** The options whose defaults follow the data. */
import { plural, type Warning } from "../../errors.ts";
import { tidy } from "../../linalg/elementary.ts";
import { nthSmallest, sum } from "../../linalg/vector.ts";
import { isBounded, isPositive } from "./families.ts";
import { observedCells, type Prepared } from "./prepare.ts";
import type { Spectrum } from "./starts.ts";

/** The most components that are chosen unasked: more are no longer read at a glance. */
export const MOST_CHOSEN = 6;

/** Keeps a row with few Gaussian cells from getting wild scores. */
export const GAP_RIDGE = 1e-3;

function isComplete({ summaries, rows }: Prepared): boolean {
  return summaries.every(({ count }) => count === 0 || count === rows.length);
}

function allGaussian({ laws }: Prepared): boolean {
  return laws.every(({ family }) => family === "gaussian");
}

/**
 * The middle one of what the columns call for. Yes and no need the most, or a component gains more
 * from predicting one column perfectly than from what several share.
 */
export function defaultRidge(data: Prepared): number {
  const { laws, summaries } = data;
  if (allGaussian(data)) return isComplete(data) ? 0 : GAP_RIDGE;
  const counts = summaries.filter((_, j) => laws[j].family === "poisson");
  const rate = sum(counts.map(({ mean }) => mean)) / counts.length;
  const wanted = Float64Array.from(laws.flatMap(({ family }, j) => {
    const { mean, count } = summaries[j];
    if (family === "gaussian" || count === 0) return [];
    if (isPositive(family)) return [1e-3 * mean * mean];
    return [isBounded(family) ? 0.005 : Math.min(0.005, 1e-3 * rate)];
  }));
  return wanted.length > 0 ? tidy(nthSmallest(wanted, (wanted.length - 1) >> 1)) : GAP_RIDGE;
}

/**
 * Squared error converges fast. Other likelihoods creep on for thousands of sweeps as fitted means
 * sink towards 0, which is worth waiting for only where a sweep is cheap.
 */
export function defaultTolerance(data: Prepared): number {
  if (allGaussian(data) && isComplete(data)) return 1e-12;
  const millions = observedCells(data) / 1e6;
  return tidy(
    Math.min(allGaussian(data) ? 1e-6 : 1e-3, Math.max(1e-10, 2e-3 * millions * millions)),
  );
}

/**
 * How many directions of the working table stand above both its mean variance and the largest that
 * noise of the remaining variance would give (Marchenko and Pastur).
 */
export function standingOut({ values, total }: Spectrum, n: number, p: number): number {
  const spread = 1 + Math.sqrt(p / n);
  let k = 0;
  for (
    let left = total;
    k < Math.min(MOST_CHOSEN, values.length);
    left -= values[k] * values[k++]
  ) {
    const noise = spread * spread * left / (p - k);
    if (!(values[k] * values[k] > (1 + 1e-9) * Math.max(total / p, noise))) break;
  }
  return Math.max(1, k);
}

/** The number of components, lowered to the tightest of some bounds, each given with its cause. */
export function bounded(
  asked: number,
  bounds: [number, string][],
): { k: number; warnings: Warning[] } {
  const [k, cause] = bounds.reduce((a, b) => b[0] < a[0] ? b : a, [asked, ""]);
  const message = `Fitted ${k} of the ${plural(asked, "component")}: ${cause}`;
  return { k, warnings: k < asked ? [{ code: "fewer_components", message }] : [] };
}
