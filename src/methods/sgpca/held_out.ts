/** The deviance of a fit on the cells that its fold holds out. */
import { cellAt, type Cells } from "../../linalg/cells.ts";
import { EDGE, isBounded, lossAt, toMeans } from "../../losses/families.ts";
import { forEach, type Work } from "../../work.ts";
import { activeColumns, flagsOf, type Point, type Sample, thetaAt } from "../../losses/low_rank.ts";

/** The mean deviance of some cells, its standard error, and how many there are. */
export type Score = Record<"score" | "standardError" | "cells", number>;

/** Scores any fit to a sample on the cells that it lacks, by the means that `reconstruct` gives. */
export function heldOutDeviance(
  columns: readonly Cells[],
  sample: Sample,
): (point: Point) => Work<Score> {
  const { cells: { families, rows: n }, varying, shifts, scales, baseline } = sample;
  const { members, held } = sample.mask!, p = families.length;

  /** One variable's cells, their deviance, and its sum of squares about the mean. */
  function deviance(point: Point, j: number): number[] {
    const family = families[j], { levels } = family, theta = new Float64Array(levels);
    const [floor, ceiling] = isBounded(family)
      ? [EDGE, (1 - EDGE) * family.trials]
      : [-Infinity, Infinity];
    let count = 0, total = 0, squares = 0;
    for (const i of members[held[j]]) {
      if (Number.isNaN(cellAt(columns[j], i))) continue;
      for (let l = 0; l < levels; l++) theta[l] = thetaAt(sample, point, i, j + l);
      toMeans(family, theta, baseline.intercepts[j]);
      let own = 0;
      for (let l = 0; l < levels; l++) {
        const x = (cellAt(columns[j + l], i) - shifts[j]) / scales[j];
        const mean = Math.min(ceiling, Math.max(floor, theta[l]));
        own += 2 * (lossAt(family, x, mean) - lossAt(family, x, x));
      }
      count++, total += own, squares += own * own;
    }
    return [count, total, squares - total * total / (count || 1)];
  }

  // Every fit treats an unused column alike, so its deviance is worked out once.
  const unused: number[][] = new Array(p);
  return function* (point: Point): Work<Score> {
    const active = flagsOf(activeColumns(sample, point), p), sums = [0, 0, 0];
    yield* forEach(varying.length, 6 * n, (l) => {
      const j = varying[l];
      if (families[j].first < j || held[j] < 0) return;
      const own = active[j] ? deviance(point, j) : unused[j] ??= deviance(point, j);
      own.forEach((value, at) => sums[at] += value);
    });
    const [cells, total, squares] = sums;
    return { score: total / cells, standardError: Math.sqrt(Math.max(0, squares)) / cells, cells };
  };
}
