/**
 * The cells that are fitted, whole or with a fold held out, and their fit by intercepts alone.
 * Units, offsets and intercepts are learnt from those cells and no others.
 */
import { meanAndSquares } from "../../data/statistics.ts";
import {
  type Cells,
  firstFrom,
  isSparse,
  storedValues,
  writeStandardised,
} from "../../linalg/cells.ts";
import { exp, log } from "../../linalg/elementary.ts";
import { matrix } from "../../linalg/matrix.ts";
import { range, sum } from "../../linalg/vector.ts";
import {
  type Family,
  isBounded,
  isCount,
  isPositive,
  link,
  lossAt,
  weightAt,
} from "../../losses/families.ts";
import { byColumns, type Observations } from "../../losses/tiles.ts";
import { forEach, type Work } from "../../work.ts";
import { FOLDS, type Mask } from "./folds.ts";
import type { Sample } from "./model.ts";
import { newtonStep } from "./newton.ts";
import { type Offset, offsetOf, totalsOf } from "./offsets.ts";
import type { Prepared } from "./prepare.ts";

/** The rows in which each column is missing. A variable's levels share those of its first. */
export function* gapRows(
  columns: readonly Cells[],
  families: readonly Family[],
): Work<Int32Array[]> {
  const gaps: Int32Array[] = [], rows = new Int32Array(columns[0].length), none = new Int32Array(0);
  yield* forEach(columns.length, storedValues(columns[0]).length, (j) => {
    if (families[j].first < j) return gaps.push(gaps[j - 1]);
    const cells = columns[j], x = storedValues(cells);
    let count = 0;
    for (let l = 0; l < x.length; l++) {
      if (x[l] !== x[l]) {
        rows[count++] = isSparse(cells) ? cells.at[l] : l;
      }
    }
    gaps.push(count > 0 ? rows.slice(0, count) : none);
  });
  return gaps;
}

/** The columns as the likelihood reads them: (x − shift)/scale, and NaN where there is no cell. */
export function observationsOf(
  columns: readonly Cells[],
  families: readonly Family[],
  gaps: readonly Int32Array[],
  { offset, mask, shifts, scales }: Partial<Sample>,
): Observations {
  function blank(out: Float64Array, from: number, rows: Int32Array, l: number): void {
    for (; l < rows.length && rows[l] < from + out.length; l++) {
      if (rows[l] >= from) out[rows[l] - from] = NaN;
    }
  }
  function read(j: number, from: number, out: Float64Array): void {
    const x = columns[j], shift = shifts?.[j] ?? 0, scale = scales?.[j] ?? 1, at = gaps[j];
    if (isSparse(x) || shift !== 0 || scale !== 1) {
      writeStandardised(out, x, from, shift, 1 / scale);
    } else out.set(x.subarray(from, from + out.length));
    if (families[j].first < j) {
      blank(out, from, at, firstFrom({ at, values: out, length: 0 }, from));
    }
    if (mask && mask.held[j] >= 0) {
      blank(out, from, mask.members[mask.held[j]], Math.floor(from / FOLDS));
    }
  }
  return { rows: columns[0].length, families, offsets: offset?.values, read };
}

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

/** The offset from the totals of the count columns. */
export function* totalOffset(
  { data, families }: Prepared,
  gaps: Int32Array[],
  mask?: Mask,
): Work<Offset> {
  const keep = keeper(data.columns, gaps, mask), means = new Float64Array(families.length);
  yield* forEach(means.length, 3 * storedValues(data.columns[0]).length, (j) => {
    const kept = isCount(families[j]) && keep(j);
    if (kept) means[j] = sum(kept.values) / (kept.length || 1);
  });
  const total = sum(means) || 1, shares = means.map((mean) => mean / total);
  return { ...offsetOf(yield* totalsOf(data.columns, shares, mask)), shares };
}

/** Under an offset, a negative binomial's intercept has no closed form. This gives its loss too. */
function refined(cells: Observations, j: number, intercept: number, center: boolean): number[] {
  const terms = (
    ids: Int32Array,
    x: Float64Array,
    order: 0 | 1 | 2,
  ): ReturnType<typeof byColumns> => byColumns(cells, ids, x, matrix(cells.rows, 0), order);
  const units = {
    ids: Int32Array.of(j),
    size: 1,
    ridge: new Float64Array(1),
    free: Uint8Array.of(+center),
    terms,
  };
  for (let x: Float64Array = Float64Array.of(intercept);;) {
    const { x: next, before, after } = newtonStep({ ...units, x });
    if (!(before[0] - after[0] > 1e-8 * Math.abs(after[0]))) return [next[0], after[0]];
    x = next;
  }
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
    ? yield* totalOffset(table, gaps, mask)
    : sizes && offsetOf(sizes);
  const exposures = offset?.values.map(exp) ?? new Float64Array(0), exposed = sum(exposures);
  const withheld = mask?.members.map((rows) => rows.reduce((total, i) => total + exposures[i], 0));
  const [counts, means, shifts, scales, intercepts, losses, weights, excess] = range(8)
    .map(() => new Float64Array(p));
  const cells = observationsOf(columns, families, gaps, { offset, mask, shifts, scales });
  const used: number[] = [];
  let saturated = 0, constant = 0, nonzeros = 0;
  yield* forEach(
    p,
    (offset && dispersion ? 100 * n : 10 * storedValues(columns[0]).length) + 200,
    (j) => {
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
    },
  );
  const baseline = { intercepts, losses, weights, excess }, varying = Int32Array.from(used);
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
    saturated,
    constant,
    nonzeros,
  };
}
