/** From a table to the cells that are fitted, whole or with some held out. */
import { InputError, quote, type Warning } from "../../errors.ts";
import { Random } from "../../linalg/random.ts";
import { range, sum } from "../../linalg/vector.ts";
import type { Dataset } from "../../table/dataset.ts";
import { forEach, type Work } from "../../work.ts";
import { Cells } from "./cells.ts";
import { isBounded, isPositive, type Law, link, lossAt, varianceAt } from "./families.ts";
import { detectLaws } from "./laws.ts";
import type { Sample } from "./model.ts";
import type { Options } from "./options.ts";
import { warningsOf } from "./warnings.ts";

/** What is known of one column's observed cells. */
export interface Summary {
  count: number;
  mean: number;
  /** The sum of squares about the mean. */
  squares: number;
  least: number;
  most: number;
}

/** The cells are dealt into this many folds, and a trial holds one out. */
export const FOLDS = 10;
/** Up to here, 32-bit floats hold every whole number. */
const LARGEST_NARROW = 1 << 24;

export interface Prepared {
  names: string[];
  laws: Law[];
  /** The rows that have a value, which alone are fitted. */
  rows: Int32Array;
  /** A column is fitted as x/scale − shift. The shift spares Gaussian columns from cancellation. */
  scales: Float64Array;
  shifts: Float64Array;
  /** Of the columns as they are fitted. */
  summaries: Summary[];
  /** How many columns can have loadings. */
  varying: number;
  warnings: Warning[];
  /** Calls `visit` on each observed cell of column j that a fold holds out. */
  heldOut(j: number, fold: number, visit: (i: number, x: number) => void): void;
  /** There is room for one sample, so asking for another spoils the one before. */
  sample(fold?: number): Work<Sample>;
}

function summaryOf(x: Float64Array): Summary {
  let count = 0, total = 0, squares = 0, least = Infinity, most = -Infinity;
  for (let i = 0; i < x.length; i++) {
    const value = x[i];
    if (value !== value) continue;
    count++;
    total += value;
    if (value < least) least = value;
    if (value > most) most = value;
  }
  const mean = count === 0 ? 0 : least === most ? least : total / count;
  for (let i = 0; i < x.length; i++) if (x[i] === x[i]) squares += (x[i] - mean) * (x[i] - mean);
  return { count, mean, squares, least, most };
}

/** The loss of a perfect fit. */
function saturatedLoss(law: Law, x: Float64Array): number {
  if (law.family === "gaussian") return 0;
  let total = 0;
  // Counts repeat, and a logarithm is dear.
  const small = new Float64Array(Math.min(32, x.length >> 2)).fill(NaN);
  for (let i = 0; i < x.length; i++) {
    const value = x[i], whole = value | 0;
    if (value === 0 || value !== value) continue;
    if (whole !== value || whole >= small.length) total += lossAt(law, value, value);
    else {total += small[whole] === small[whole]
        ? small[whole]
        : small[whole] = lossAt(law, value, value);}
  }
  return total;
}

/** Whether loadings could improve on a column's intercept. */
function varies(law: Law, { count, least, most }: Summary, center: boolean): boolean {
  if (center || law.levels > 1) return law.levels > 1 ? count > 0 : least < most;
  return count > 0 && law.family !== "multinomial" &&
    (law.family !== "gaussian" || least < 0 || most > 0);
}

/** A column's intercept, and its mean at that intercept. */
function baselineOf(law: Law, { count, mean }: Summary, center: boolean): [number, number] {
  if (center && count > 0) return [link(law, mean), mean];
  if (isPositive(law.family)) return [-1, 1];
  if (law.family === "multinomial") return [0, 1 / law.levels];
  return [0, isBounded(law.family) ? law.trials / 2 : Number(law.family === "poisson")];
}

/** `rank` is the most components that a pass will carry. */
export function* prepare(data: Dataset, options: Options, rank: number): Work<Prepared> {
  const { names, columns } = data, { center, seed } = options, p = names.length;
  const laws = yield* detectLaws(data, options), summaries: Summary[] = [];
  const scales = new Float64Array(p).fill(1), shifts = new Float64Array(p);
  const positive = laws.findIndex(({ family }) => isPositive(family));
  if (!center && positive >= 0) {
    throw new InputError(
      "invalid_option",
      `Column ${quote(names[positive])} is ${
        laws[positive].family
      }, which needs an intercept to keep its mean positive: leave center on`,
    );
  }
  // 0 for a row with no values, 1 for one with only zeros, and 3 for any other.
  const marks = new Uint8Array(data.rows);
  yield* forEach(p, 5 * data.rows, (j) => {
    const x = columns[j],
      { count, mean, squares, least, most } = summaryOf(x),
      { family } = laws[j];
    for (let i = 0; i < x.length; i++) if (x[i] === x[i]) marks[i] |= x[i] === 0 ? 1 : 3;
    if (options.scale && squares > 0) {
      if (family === "gaussian") scales[j] = Math.sqrt(squares / (count - 1));
      else if (isPositive(family)) scales[j] = mean;
    }
    if (center && family === "gaussian") shifts[j] = mean / scales[j];
    const fitted = (value: number): number => value / scales[j] - shifts[j];
    const spread = squares / scales[j] / scales[j];
    summaries.push({
      count,
      mean: fitted(mean),
      squares: spread,
      least: fitted(least),
      most: fitted(most),
    });
  });
  yield;
  const rows = new Int32Array(data.rows).map((_, i) => i).filter((i) => marks[i] > 0),
    n = rows.length;
  if (n < 2) {
    throw new InputError(
      "too_few_rows",
      `A fit needs at least 2 rows with values, and the table has ${n}`,
    );
  }
  const varying = laws.filter((law, j) => varies(law, summaries[j], center)).length;
  if (varying === 0) {
    throw new InputError("no_variance", "Every column is constant, so there is nothing to explain");
  }
  if (
    summaries.every(({ least, most }, j) =>
      laws[j].family === "gaussian" && !(Math.max(most, -least) > 1e-50)
    )
  ) {
    throw new InputError(
      "out_of_range",
      "The values are too small to compute with: change the units, or set scale",
    );
  }

  // The levels of a variable share a stream, so that a cell is held out whole.
  function heldOut(j: number, fold: number, visit: (i: number, x: number) => void): void {
    const random = Random.stream(seed, 2000 + laws[j].first), x = columns[j];
    for (let from = 0; from < n; from += FOLDS) {
      // Each run of rows gives one cell to every fold, so no fold takes much of a column.
      const i = from + (Math.floor(FOLDS * random.uniform()) + fold) % FOLDS;
      if (i < n && !Number.isNaN(x[rows[i]])) visit(i, x[rows[i]] / scales[j] - shifts[j]);
    }
  }

  let cells: Cells | undefined, held: { fold?: number; sample: Sample } | undefined;
  function* sample(fold?: number): Work<Sample> {
    if (held && held.fold === fold) return held.sample;
    held = undefined;
    const narrow = !data.fill &&
      laws.every(({ family }, j) =>
        (isBounded(family) || family === "poisson") && summaries[j].most <= LARGEST_NARROW
      );
    const store = cells ??= new Cells(n, laws, Math.min(rank, n, p), narrow);
    const used: number[] = [], x = new Float64Array(n);
    const [intercepts, losses, weights, excess] = range(4).map(() => new Float64Array(p));
    let saturated = 0, offset = 0;
    yield* forEach(p, 10 * n + 200, (j) => {
      const law = laws[j],
        from = columns[j],
        scale = scales[j],
        shift = shifts[j];
      if (n === from.length && scale === 1 && shift === 0) x.set(from);
      else for (let i = 0; i < n; i++) x[i] = from[rows[i]] / scale - shift;
      if (fold !== undefined) heldOut(j, fold, (i) => x[i] = NaN);
      store.setColumn(j, x);
      const summary = fold === undefined ? summaries[j] : summaryOf(x),
        { count, mean, squares } = summary;
      const [intercept, expected] = baselineOf(law, summary, center),
        gaussian = law.family === "gaussian";
      if (varies(law, summary, center)) used.push(j);
      intercepts[j] = intercept;
      weights[j] = varianceAt(law, expected) * count / n;
      // But for the Gaussian's x²/2, a loss is linear in x.
      const loss = count > 0
        ? count * lossAt(law, mean, expected) + (gaussian ? squares / 2 : 0)
        : 0;
      const least = saturatedLoss(law, x);
      losses[law.first] += loss;
      excess[j] = loss - least;
      if (gaussian) offset -= (squares + count * (mean + shift) * (mean + shift)) / 2;
      saturated += least;
    });
    const baseline = { intercepts, losses, weights, excess };
    held = {
      fold,
      sample: { cells: store, center, varying: Int32Array.from(used), baseline, saturated, offset },
    };
    return held.sample;
  }

  yield;
  const warnings = warningsOf(data, { laws, summaries }, marks, center);
  return { names, laws, rows, scales, shifts, summaries, varying, warnings, heldOut, sample };
}

/** How many cells have a value. */
export function observedCells({ summaries }: Prepared): number {
  return sum(summaries.map(({ count }) => count));
}
