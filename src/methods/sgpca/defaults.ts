/** The options whose defaults follow the data. Only the columns that vary have a say. */
import { tidy } from "../../linalg/elementary.ts";
import { nthSmallest, sum } from "../../linalg/vector.ts";
import { type Family, isBounded, isCount, isPositive } from "../../losses/families.ts";
import type { Sample } from "../../losses/low_rank.ts";
import type { Spectrum } from "./spectrum.ts";

/** Keeps a row with few Gaussian cells from getting wild scores. */
const GAP_RIDGE = 1e-3;

/** A number for each varying column that has one. */
function each(
  { cells, varying }: Sample,
  of: (family: Family, j: number) => number | false,
): Float64Array {
  const out = new Float64Array(varying.length);
  let count = 0;
  for (const j of varying) {
    const value = of(cells.families[j], j);
    if (value !== false) out[count++] = value;
  }
  return out.subarray(0, count);
}

function median(values: Float64Array): number {
  return nthSmallest(values, (values.length - 1) >> 1);
}

export function observedCells(sample: Sample): number {
  return sample.varying.reduce((total, j) => total + sample.counts[j], 0);
}

/** The share of the cells' degrees of freedom that k dense components leave. */
export function residualFreedom(sample: Sample, k: number): number {
  const p = sample.varying.length;
  return 1 - (k * (sample.cells.rows + p - k) + p) / observedCells(sample);
}

function allGaussian({ cells, varying }: Sample): boolean {
  return varying.every((j) => cells.families[j].name === "gaussian");
}

/** Whether the fit is least squares on a complete table, which is ordinary PCA. */
function isOrdinary(sample: Sample): boolean {
  return allGaussian(sample) && observedCells(sample) === sample.cells.rows * sample.varying.length;
}

/**
 * The median of what the columns call for to keep a fit finite. Yes and no need about 1/p as well,
 * or a component gains more from predicting one column perfectly than from what several share.
 */
export function defaultRidge(sample: Sample): number {
  if (allGaussian(sample)) return isOrdinary(sample) ? 0 : GAP_RIDGE;
  const { means, baseline, varying: { length: p } } = sample;
  const rates = each(sample, (family, j) => isCount(family) && means[j]),
    rate = sum(rates) / rates.length;
  const finite = median(each(sample, (family, j) => {
    if (isPositive(family)) return 1e-3 * means[j] * means[j];
    return isBounded(family) ? 0.005 : isCount(family) && Math.min(0.005, 1e-3 * rate);
  }));
  if (!sum(each(sample, (family) => Number(isBounded(family))))) return tidy(finite);
  const weights = each(
    sample,
    (family, j) =>
      !isPositive(family) &&
      Math.min(1, baseline.weights[j] * sample.cells.rows / sample.counts[j]),
  );
  return tidy(Math.max(finite, Math.min(0.05, sum(weights) / p / p)));
}

/**
 * Where tuning begins: the ridge that would best shrink k components of a weighted least-squares
 * fit, if they hold the same share of the variance as in the starting table.
 */
export function priorRidge(sample: Sample, { values, total }: Spectrum): (k: number) => number {
  const weight = median(each(sample, (_, j) => sample.baseline.weights[j])),
    least = defaultRidge(sample);
  return (k) => {
    const held = sum(values.subarray(0, k)) / total;
    const noise = Math.min(1, 1 - residualFreedom(sample, k)) * Math.max(1 - held, GAP_RIDGE);
    const ridge = Number((weight * noise / Math.max(held, noise)).toPrecision(1)) || GAP_RIDGE;
    return Math.max(ridge, least);
  };
}

/**
 * Squared error converges fast. Other likelihoods creep on for thousands of sweeps as fitted means
 * sink towards 0, which is worth waiting for only where a sweep is cheap: on a small table, or
 * with a small `share` of its variables in use.
 */
export function defaultTolerance(sample: Sample, share: number): number {
  if (isOrdinary(sample)) return 1e-12;
  const millions = observedCells(sample) / 1e6, most = allGaussian(sample) ? 1e-6 : 2e-3;
  return tidy(Math.max(1e-10, share * Math.min(most, 2e-3 * millions * millions)));
}

/** Random starts seldom win on a large table or with many components, where each is also dear. */
export function defaultStarts(sample: Sample, k: number): number {
  return Math.min(
    10,
    Math.max(2, Math.floor(2.5e6 / observedCells(sample) / Math.max(1, k * k / 36))),
  );
}
