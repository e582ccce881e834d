/** The options whose defaults follow the data. */
import { plural, type Warning } from "../../errors.ts";
import { tidy } from "../../linalg/elementary.ts";
import { nthSmallest, sum } from "../../linalg/vector.ts";
import { selectRank } from "../../tuning/rank.ts";
import { MOST_CHOSEN } from "../principal.ts";
import { isBounded, isPositive, varianceAt } from "./families.ts";
import { observedCells, type Prepared } from "./prepare.ts";
import type { Spectrum } from "./spectrum.ts";

/** Keeps a row with few Gaussian cells from getting wild scores. */
const GAP_RIDGE = 1e-3;

function isComplete({ summaries, rows }: Prepared): boolean {
  return summaries.every(({ count }) => count === 0 || count === rows.length);
}

function allGaussian({ laws }: Prepared): boolean {
  return laws.every(({ family }) => family === "gaussian");
}

/** The middle one of what the columns call for, to keep a fit finite. */
function finiteRidge({ laws, summaries }: Prepared): number {
  const counts = summaries.filter((_, j) => laws[j].family === "poisson");
  const rate = sum(counts.map(({ mean }) => mean)) / counts.length, wanted: number[] = [];
  laws.forEach(({ family }, j) => {
    const { mean, count } = summaries[j];
    if (family === "gaussian" || count === 0) return;
    if (isPositive(family)) wanted.push(1e-3 * mean * mean);
    else wanted.push(isBounded(family) ? 0.005 : Math.min(0.005, 1e-3 * rate));
  });
  if (wanted.length === 0) return GAP_RIDGE;
  return nthSmallest(Float64Array.from(wanted), (wanted.length - 1) >> 1);
}

/** With few cells to a row, its scores fit their noise unless they are shrunk by about 1/p. */
function shortRowRidge({ laws, summaries, varying }: Prepared): number {
  const weights = laws.map((law, j) => {
    const { least, most, mean } = summaries[j];
    return least < most && !isPositive(law.family) ? Math.min(1, varianceAt(law, mean)) : 0;
  });
  return Math.min(0.05, sum(weights) / varying / varying);
}

/**
 * Yes and no need the most, or a component gains more from predicting one column perfectly than
 * from what several share.
 */
export function defaultRidge(data: Prepared): number {
  if (allGaussian(data)) return isComplete(data) ? 0 : GAP_RIDGE;
  const bounded = data.laws.some(({ family }) => isBounded(family));
  return tidy(Math.max(finiteRidge(data), bounded ? shortRowRidge(data) : 0));
}

/** The ridge of fits that predict held-out cells, where wild scores would favour empty models. */
export function trialRidge(data: Prepared): number {
  return tidy(Math.max(finiteRidge(data), shortRowRidge(data)));
}

/**
 * Squared error converges fast. Other likelihoods creep on for thousands of sweeps as fitted means
 * sink towards 0, which is worth waiting for only where a sweep is cheap: on a small table, or
 * with a small `share` of its variables in use.
 */
export function defaultTolerance(data: Prepared, share: number): number {
  if (allGaussian(data) && isComplete(data)) return 1e-12;
  const millions = observedCells(data) / 1e6, most = allGaussian(data) ? 1e-6 : 2e-3;
  return tidy(Math.max(1e-10, share * Math.min(most, 2e-3 * millions * millions)));
}

/** Random starts seldom win on a large table, where each is also dear. */
export function defaultStarts(data: Prepared): number {
  return Math.min(10, Math.max(2, Math.floor(2.5e6 / observedCells(data))));
}

/** How many directions of the working table stand out, by the rule of ordinary components. */
export function defaultComponents(
  { rows, varying }: Prepared,
  { values, total }: Spectrum,
): number {
  const variances = values.slice(0, MOST_CHOSEN).map((value) => value * value);
  return selectRank(variances, { n: rows.length, p: varying, trace: total });
}

/** The number of components, lowered to the tightest of some bounds, each given with its cause. */
export function capped(
  asked: number,
  bounds: [number, string][],
): { k: number; warnings: Warning[] } {
  const [k, cause] = bounds.reduce((a, b) => b[0] < a[0] ? b : a, [asked, ""]);
  const message = `Fitted ${k} of the ${plural(asked, "component")}: ${cause}`;
  return { k, warnings: k < asked ? [{ code: "fewer_components", message }] : [] };
}
