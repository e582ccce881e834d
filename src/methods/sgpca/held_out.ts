/** How well a fit predicts the cells that it did not see. */
import { forEach, type Work } from "../../work.ts";
import { isBounded, type Law, lossAt, toMeans } from "./families.ts";
import { activeColumns, flagsOf, type Point, type Sample } from "./model.ts";
import type { Sampler } from "./sample.ts";
import type { Summary } from "./summary.ts";

/**
 * A predicted mean is held near its column's range, and half an observation from what the family
 * cannot give, or one wild guess would decide everything.
 */
function meanRange({ family, trials }: Law, { least, most, count }: Summary): [number, number] {
  if (family === "gaussian") return [least, most];
  const edge = 0.5 / count;
  return [least > 0 ? least / 2 : edge, isBounded(family) ? trials - edge : 2 * most];
}

/** Gives the mean deviance of a fold's cells, under any fit to the sample that lacks them. */
export function heldOutDeviance(
  sampler: Sampler,
  sample: Sample,
  fold: number,
): (point: Point) => Work<number> {
  const { laws, summaries, rows: { length: n } } = sampler.data, p = laws.length;
  // Every fit treats an unused column alike, so its deviance is worked out once.
  const unused = new Float64Array(p).fill(NaN), counts = new Float64Array(p);

  function deviance(j: number, thetaAt: (i: number, column: number) => number): number {
    const law = laws[j], { family, first, levels } = law, theta = new Float64Array(levels);
    const [floor, ceiling] = meanRange(law, summaries[j]);
    let total = counts[j] = 0;
    sampler.heldOut(j, fold, (i, x) => {
      counts[j] += 1 / levels;
      if (family === "multinomial" && x === 0) return;
      for (let l = 0; l < levels; l++) theta[l] = thetaAt(i, first + l);
      toMeans(law, theta, ceiling);
      const mean = Math.min(ceiling, Math.max(floor, theta[j - first]));
      total += 2 * (lossAt(law, x, mean) - lossAt(law, x, x));
    });
    return total;
  }

  return function* (point: Point): Work<number> {
    const { v: { cols: k, data: v }, coefficients } = point;
    const active = flagsOf(activeColumns(sample, point), p);
    const intercept = (_: number, j: number): number => sample.baseline.intercepts[j];
    function fitted(i: number, j: number): number {
      let theta = coefficients[k + j * (k + 1)];
      for (let c = 0; c < k; c++) theta += coefficients[c + j * (k + 1)] * v[i + c * n];
      return theta;
    }
    let total = 0, count = 0;
    yield* forEach(p, 3 * n, (j) => {
      if (!(summaries[j].least < summaries[j].most)) return;
      if (!active[j] && Number.isNaN(unused[j])) unused[j] = deviance(j, intercept);
      total += active[j] ? deviance(j, fitted) : unused[j];
      count += counts[j];
    });
    return total / count;
  };
}
