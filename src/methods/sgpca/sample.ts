/**
 * The cells that are fitted, whole or with a fold held out, and their fit by intercepts alone.
 * Units, offsets and intercepts are learnt from those cells and no others.
 */
import { meanAndSquares } from "../../data/statistics.ts";
import { type Cells, isSparse, storedValues } from "../../linalg/cells.ts";
import { exp, log } from "../../linalg/elementary.ts";
import { matrix } from "../../linalg/matrix.ts";
import { range, sum, zeros } from "../../linalg/vector.ts";
import {
  type Family,
  isBounded,
  isCount,
  isPositive,
  link,
  lossAt,
  weightAt,
} from "../../losses/families.ts";
import { gapRows, type Mask, observationsOf } from "../../losses/observations.ts";
import { byColumns, type Observations } from "../../losses/tiles.ts";
import { minimised, type Units } from "../../optim/batched_newton.ts";
import { complete, forEach, type Work } from "../../work.ts";
import type { Sample } from "../../losses/low_rank.ts";
import { offsetOf, totalOffset } from "../../losses/offsets.ts";
import type { Prepared } from "./prepare.ts";

/** The stored values of a column that count, with their rows, and how many cells count in all. */
type Kept = { values: Float64Array; at: Int32Array; length: number };

/** A function that gives what is kept of a column. Each call spoils the last one's answer. */
function keeper(
  columns: readonly Cells[],
  gaps: readonly Int32Array[],
  mask?: Mask,
): (j: number) => Kept {
  const n = columns[0].length, values = new Float64Array(n), rows = new Int32Array(n);
  const groups = mask?.groups ?? new Uint8Array(n);
  return (j) => {
    const cells = columns[j], x = storedValues(cells), at = isSparse(cells) ? cells.at : undefined;
    const held = mask?.held[j] ?? -1;
    let count = 0, length = n - (held < 0 ? 0 : mask!.members[held].length);
    for (const i of gaps[j]) length -= Number(groups[i] !== held);
    for (let l = 0; l < x.length; l++) {
      const i = rows[count] = at ? at[l] : l, value = values[count] = x[l];
      count += Number(value === value) & Number(value !== 0) & Number(groups[i] !== held);
    }
    return { values: values.subarray(0, count), at: rows.subarray(0, count), length };
  };
}

const tallies = new Int32Array(256);

/** The loss of a perfect fit, which is 0 at a cell of 0. Small counts are tallied, to spare logarithms. */
function saturatedLoss(family: Family, x: Float64Array, scale: number): number {
  let total = 0, top = 0;
  for (let i = 0; family.name !== "gaussian" && i < x.length; i++) {
    const value = x[i] / scale, whole = value | 0;
    if (whole !== value || whole >= tallies.length) total += lossAt(family, value, value);
    else if (tallies[whole]++ === 0 && whole > top) top = whole;
  }
  for (let value = 1; value <= top; value++) {
    if (tallies[value] > 0) total += tallies[value] * lossAt(family, value, value);
  }
  tallies.fill(0, 0, top + 1);
  return total;
}

/** A column's mean at θ = 0. */
export function meanAtZero(family: Family): number {
  if (isBounded(family)) return family.trials / (family.name === "multinomial" ? family.levels : 2);
  return Number(family.name !== "gaussian");
}

/** The means of the count columns, and 0 for the others. */
function* countMeans({ data, families }: Prepared, keep: (j: number) => Kept): Work<Float64Array> {
  const means = new Float64Array(families.length);
  yield* forEach(means.length, 3 * storedValues(data.columns[0]).length, (j) => {
    const kept = isCount(families[j]) && keep(j);
    if (kept) means[j] = sum(kept.values) / (kept.length || 1);
  });
  return means;
}

/** Under an offset, a negative binomial's intercept has no closed form. This gives its loss too. */
function refined(cells: Observations, j: number, intercept: number, center: boolean): number[] {
  const none = matrix(cells.rows, 0), ids = Int32Array.of(j), x = Float64Array.of(intercept);
  const terms: Units["terms"] = (ids, x, order) => byColumns(cells, ids, x, none, order);
  if (!center) return [intercept, terms(ids, x, 0).loss[0]];
  const best = complete(minimised({ ids, x, size: 1, ridge: zeros(1), terms }, 1e-8));
  return [best.x[0], best.after[0]];
}

/** `dispersion` is that of every negative binomial column, where the options give none. */
export function* sampleOf(table: Prepared, mask?: Mask, dispersion?: number): Work<Sample> {
  const { data: { columns, rows: n, sizes }, options: { center, scale, offset: sized } } = table;
  const families = table.families.map((family) =>
    dispersion && family.name === "negative-binomial" ? { ...family, dispersion } : family
  );
  const p = families.length,
    gaps = yield* gapRows(columns, families),
    keep = keeper(columns, gaps, mask);
  const offset = sized === "total"
    ? yield* totalOffset(columns, yield* countMeans(table, keep), mask)
    : sizes && offsetOf(sizes);
  const exposures = offset?.values.map(exp) ?? new Float64Array(0), exposed = sum(exposures);
  const withheld = mask?.members.map((rows) => rows.reduce((total, i) => total + exposures[i], 0));
  const [counts, means, shifts, scales, intercepts, losses, weights, excess] = range(8)
    .map(() => new Float64Array(p));
  const cells = observationsOf(columns, families, gaps, {
    offsets: offset?.values,
    mask,
    shifts,
    scales,
  });
  const used: number[] = [];
  let saturated = 0, constant = 0, nonzeros = 0;
  const cost = (offset && dispersion ? 100 * n : 10 * storedValues(columns[0]).length) + 200;
  yield* forEach(p, cost, (j) => {
    const family = families[j], gaussian = family.name === "gaussian", kept = keep(j);
    const count = counts[j] = kept.length, sized = offset && isCount(family);
    const [mean, squares] = count > 0 ? meanAndSquares(kept) : [0, 0];
    const unit = gaussian ? Math.sqrt(squares / (count - 1)) : isPositive(family) ? mean : 1;
    scales[j] = scale && squares > 0 ? unit : 1;
    // The shift spares Gaussian columns from cancellation.
    shifts[j] = center && gaussian ? mean : 0;
    const x = means[j] = (mean - shifts[j]) / scales[j],
      least = saturatedLoss(family, kept.values, scales[j]);
    let exposure = count, lift = 0;
    if (sized) {
      const held = mask?.held[j] ?? -1;
      exposure = exposed - (held < 0 ? 0 : withheld![held]);
      for (const i of gaps[j]) if (mask?.groups[i] !== held) exposure -= exposures[i];
      for (let l = 0; l < kept.at.length; l++) lift += kept.values[l] * offset.values[kept.at[l]];
    }
    const size = count > 0 ? exposure / count : 1;
    const expected = center && count > 0 ? x / size : meanAtZero(family);
    intercepts[j] = center || isPositive(family) ? link(family, expected) : 0;
    // But for the Gaussian's x²/2, a loss is linear in x.
    let loss = count * (lossAt(family, x, expected * size) + x * log(size)) - lift;
    if (sized && family.dispersion > 0 && x + Number(!center) > 0) {
      [intercepts[j], loss] = refined(cells, j, intercepts[j], center);
    } else if (gaussian) {
      loss += squares / scales[j] / scales[j] / 2;
      constant -= (squares + count * mean * mean) / scales[j] / scales[j] / 2;
    }
    const flat = squares === 0 && (center ? !sized || x === 0 : gaussian && x === 0);
    if (count > 0 && (family.name === "multinomial" ? family.levels > 1 : !flat)) {
      used.push(j), nonzeros += kept.at.length;
    }
    weights[j] = weightAt(family, expected * size) * count / n;
    losses[family.first] += loss;
    excess[j] = loss - least;
    saturated += least;
  });
  const baseline = { intercepts, losses, weights, excess }, varying = Int32Array.from(used);
  const totals = { saturated, constant, nonzeros };
  return {
    cells,
    mask,
    offset,
    center,
    varying,
    counts,
    means,
    shifts,
    scales,
    baseline,
    ...totals,
  };
}
