/**
 * Random halves of a table, in complementary pairs (Shah and Samworth, 2013).
 *
 * An estimate from half of the rows varies about the whole table's as that varies about the truth
 * (Wu, 1990), so the halves need no rescaling. Unlike a bootstrap sample, a half repeats no row, so
 * it holds no agreement that the table lacks, and it costs half as much to fit.
 */
import { InputError, quote } from "../../errors.ts";
import { Random } from "../../linalg/random.ts";
import { type Dataset, reweighted, withRows } from "../../table/dataset.ts";
import { unitsOf } from "../../tuning/folds.ts";
import type { Work } from "../../work.ts";

export interface HalfOptions {
  seed: number;
  foldBy?: string;
  foldOrder?: "random" | "time";
}

/** Each half needs two rows, or two groups, to vary at all. */
const FEWEST_UNITS = 4;
/** Folds and starts take a seed's first streams, and halves must not follow them. */
const FIRST_STREAM = 1 << 24;

/** The half with each index. Halves 2i and 2i + 1 share no row. */
export function halvesOf(data: Dataset, options: HalfOptions): (index: number) => Work<Dataset> {
  const { of, count } = unitsOf(data), { seed, foldBy, foldOrder } = options;
  if (count < FEWEST_UNITS) {
    const what = foldBy === undefined ? "rows" : `values of ${quote(foldBy)}`;
    throw new InputError(
      "too_few_rows",
      `resamples needs at least ${FEWEST_UNITS} ${what}, and there ${
        count === 1 ? "is" : "are"
      } ${count}: leave resamples out`,
    );
  }
  // Neighbours in time are alike, so they are drawn in runs, whose length and number both grow.
  const runs = foldOrder === "time" ? Math.max(FEWEST_UNITS, Math.round(Math.sqrt(count))) : count;
  return function* (index: number): Work<Dataset> {
    const place = Random.stream(seed, FIRST_STREAM + (index >> 1)).permutation(runs);
    const drawn = (unit: number): boolean =>
      unit >= 0 && place[Math.floor(unit * runs / count)] % 2 === index % 2;
    const rows = of.map((_, i) => i).filter((i) => drawn(of[i]));
    const weights = new Float64Array(data.rows);
    for (const i of rows) weights[i] = data.weights?.[i] ?? 1;
    // This fills the gaps from the half's own rows.
    const { columns, fill } = yield* reweighted(data, weights);
    return yield* withRows({ ...data, columns, fill, labels: [], droppedRows: [] }, rows);
  };
}
