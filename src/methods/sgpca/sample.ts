/** The cells that are fitted, whole or with some held out, and their fit by intercepts alone. */
import { Random } from "../../linalg/random.ts";
import { range } from "../../linalg/vector.ts";
import { forEach, type Work } from "../../work.ts";
import { Cells, MISSING_BYTE } from "./cells.ts";
import { isBounded, isPositive, type Law, link, lossAt, varianceAt } from "./families.ts";
import type { Sample } from "./model.ts";
import type { Options } from "./options.ts";
import type { Prepared } from "./prepare.ts";
import { type Summary, summaryOf, varies } from "./summary.ts";

/** The cells are dealt into this many folds, and a trial holds one out. */
export const FOLDS = 10;

const tallies = new Int32Array(MISSING_BYTE);

/** The loss of a perfect fit. Small counts repeat, so they are tallied to spare logarithms. */
function saturatedLoss(law: Law, x: Float64Array): number {
  if (law.family === "gaussian") return 0;
  let total = 0, top = 0;
  for (let i = 0; i < x.length; i++) {
    const value = x[i], whole = value | 0;
    if (whole === value && whole < tallies.length) {
      tallies[whole]++;
      if (whole > top) top = whole;
    } else if (value === value) total += lossAt(law, value, value);
  }
  for (let value = 1; value <= top; value++) {
    if (tallies[value] > 0) total += tallies[value] * lossAt(law, value, value);
  }
  tallies.fill(0, 0, top + 1);
  return total;
}

/** A column's intercept, and its mean at that intercept. */
function baselineOf(law: Law, { count, mean }: Summary, center: boolean): [number, number] {
  if (center && count > 0) return [link(law, mean), mean];
  if (isPositive(law.family)) return [-1, 1];
  if (law.family === "multinomial") return [0, 1 / law.levels];
  return [0, isBounded(law.family) ? law.trials / 2 : Number(law.family === "poisson")];
}

/** The columns whose cells each fit in a byte. */
function narrowColumns({ laws, summaries, filled }: Prepared): Uint8Array {
  return new Uint8Array(laws.length).map((_, j) => {
    const { family } = laws[j], whole = !filled && (isBounded(family) || family === "poisson");
    return Number(whole && summaries[j].most < MISSING_BYTE);
  });
}

/** Gives one sample at a time: they share their memory, so asking for another spoils the last. */
export class Sampler {
  #cells?: Cells;
  #held?: { fold?: number; sample: Sample };

  /** `rank` is the most components that a pass will carry. */
  constructor(
    readonly data: Prepared,
    readonly options: Pick<Options, "center" | "seed">,
    readonly rank: number,
  ) {}

  /** Calls `visit` on each observed cell of column j that a fold holds out. */
  heldOut(j: number, fold: number, visit: (i: number, x: number) => void): void {
    const { columns, laws, rows, scales, shifts } = this.data, x = columns[j], n = rows.length;
    // The levels of a variable share a stream, so that a cell is held out whole.
    const random = Random.stream(this.options.seed, 2000 + laws[j].first);
    for (let from = 0; from < n; from += FOLDS) {
      // Each run of rows gives one cell to every fold, so no fold takes much of a column.
      const i = from + (Math.floor(FOLDS * random.uniform()) + fold) % FOLDS;
      if (i < n && !Number.isNaN(x[rows[i]])) visit(i, x[rows[i]] / scales[j] - shifts[j]);
    }
  }

  /** All cells, or all but a fold's. */
  *sample(fold?: number): Work<Sample> {
    if (!this.#held || this.#held.fold !== fold) {
      this.#held = undefined;
      this.#held = { fold, sample: yield* this.#load(fold) };
    }
    return this.#held.sample;
  }

  /** Writes column j to x as it is fitted. */
  #read(j: number, fold: number | undefined, x: Float64Array): void {
    const { columns, rows, scales, shifts } = this.data;
    const from = columns[j], scale = scales[j], shift = shifts[j];
    if (x.length === from.length && scale === 1 && shift === 0) x.set(from);
    else for (let i = 0; i < x.length; i++) x[i] = from[rows[i]] / scale - shift;
    if (fold !== undefined) this.heldOut(j, fold, (i) => x[i] = NaN);
  }

  *#load(fold: number | undefined): Work<Sample> {
    const { data, options: { center } } = this, { laws, summaries, shifts } = data;
    const n = data.rows.length, p = laws.length, rank = Math.min(this.rank, n, p);
    const cells = this.#cells ??= new Cells(n, laws, rank, narrowColumns(data));
    const [counts, intercepts, losses, weights, excess] = range(5).map(() => new Float64Array(p));
    const used: number[] = [], x = new Float64Array(n);
    let saturated = 0, offset = 0;
    yield* forEach(p, 10 * n + 200, (j) => {
      this.#read(j, fold, x);
      cells.setColumn(j, x);
      const law = laws[j], summary = fold === undefined ? summaries[j] : summaryOf(x);
      const { count, mean, squares } = summary, least = saturatedLoss(law, x);
      const [intercept, expected] = baselineOf(law, summary, center);
      // But for the Gaussian's x²/2, a loss is linear in x.
      let loss = count > 0 ? count * lossAt(law, mean, expected) : 0;
      if (law.family === "gaussian") {
        loss += squares / 2;
        offset -= (squares + count * (mean + shifts[j]) * (mean + shifts[j])) / 2;
      }
      if (varies(law, summary, center)) used.push(j);
      counts[j] = count;
      intercepts[j] = intercept;
      weights[j] = varianceAt(law, expected) * count / n;
      losses[law.first] += loss;
      excess[j] = loss - least;
      saturated += least;
    });
    const baseline = { intercepts, losses, weights, excess };
    return { cells, center, varying: Int32Array.from(used), counts, baseline, saturated, offset };
  }
}
