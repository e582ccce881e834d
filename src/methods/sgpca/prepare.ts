/** Checks a table, and settles its families and which of its rows are fitted. */
import { InputError, quote, type Warning } from "../../errors.ts";
import { type Cells, isSparse, rowAt, storedValues } from "../../linalg/cells.ts";
import { type Family, isCount, isPositive, rangeOf } from "../../losses/families.ts";
import { type Dataset, rowNumbers, withRows } from "../../table/dataset.ts";
import { type Profile, profileOf } from "../../table/kinds.ts";
import { forEach, type Work } from "../../work.ts";
import { checkRange, detected, familiesOf, type Named } from "./families.ts";
import { checkSizes } from "../../losses/offsets.ts";
import type { Options } from "./options.ts";
import { tableWarnings } from "./warnings.ts";

export interface Prepared {
  /** Only the rows that are fitted, and where each of them stood among all. */
  data: Dataset;
  places: Int32Array;
  families: Named[];
  options: Options;
  warnings: Warning[];
}

function checkFamilies({ names }: Dataset, families: Family[], options: Options): void {
  const has = (name: string): boolean => families.some((family) => family.name === name);
  function refuse(option: string, family: string): never {
    const fact = `${option} is for ${family} columns, and there are none`;
    throw new InputError("invalid_option", `${fact}: set family to ${family}, or leave it out`);
  }
  if (options.trials !== undefined && !has("binomial")) refuse("trials", "binomial");
  if (options.dispersion !== undefined && !has("negative-binomial")) {
    refuse("dispersion", "negative-binomial");
  }
  if ((options.offset ?? "none") !== "none" && !families.some(isCount)) {
    refuse("offset", "poisson or negative-binomial");
  }
  const j = families.findIndex(isPositive);
  if (options.center || j < 0) return;
  const fact = `Column ${quote(names[j])} is ${families[j].name}`;
  throw new InputError(
    "invalid_option",
    `${fact}, which needs an intercept to keep its mean positive: leave center on`,
  );
}

function checkContent(
  rows: number,
  families: Family[],
  profiles: Profile[],
  options: Options,
): void {
  if (rows < 2) {
    throw new InputError(
      "too_few_rows",
      `A fit needs at least 2 rows with values, and the table has ${rows}`,
    );
  }
  const tiny = ({ least, most }: Profile, j: number): boolean =>
    families[j].name === "gaussian" && !(Math.max(most, -least) > 1e-50);
  const flat = ({ least, most }: Profile, j: number): boolean =>
    !(least < most) &&
    (options.center || (families[j].name === "gaussian" && !(least > 0 || most < 0)));
  if (profiles.every(flat)) {
    throw new InputError("no_variance", "Every column is constant, so there is nothing to explain");
  }
  if (profiles.every(tiny) && !(options.scale && profiles.some(({ variance }) => variance > 0))) {
    throw new InputError(
      "out_of_range",
      "The values are too small to compute with: change the units, or set scale",
    );
  }
}

/** Counts each row's gaps, and flags it if it has a value other than 0. */
function markRows(cells: Cells, gaps: Int32Array, nonzero: Uint8Array): void {
  const x = storedValues(cells), at = isSparse(cells) ? cells.at : undefined;
  for (let l = 0; l < x.length; l++) {
    if (x[l] !== x[l]) gaps[rowAt(cells, l)]++;
    else nonzero[at ? at[l] : l] |= Number(x[l] !== 0);
  }
}

export function* prepare(all: Dataset, options: Options): Work<Prepared> {
  const { names, columns, fill } = all, p = names.length, profiles: Profile[] = [];
  const cost = 3 * storedValues(columns[0]).length + 200;
  yield* forEach(p, cost, (j) => profiles.push(profileOf(columns[j], fill?.[j])));
  const families = familiesOf(
    names,
    options,
    (unnamed) => detected(unnamed.map((j) => profiles[j]), options),
  );
  checkFamilies(all, families, options);
  yield;
  const numbers = rowNumbers(all.rows, all.droppedRows);
  const gaps = new Int32Array(all.rows), nonzero = new Uint8Array(all.rows);
  let variables = 0;
  yield* forEach(p, cost, (j) => {
    const { first, levels } = families[j];
    const [takes] = rangeOf(families[j]), { least, most, whole } = profiles[j];
    if (!(takes(least) && takes(most) && (whole || takes(0.5)))) {
      checkRange(names[j], families[j], columns[j], fill?.[j], (i) => numbers[i]);
    }
    if (j === first) variables++, markRows(columns[j], gaps, nonzero);
    // Every level but the first is silent about the gaps.
    if (levels > 1) profiles[j].count = profiles[first].count;
  });
  if (all.sizes) checkSizes(options.offset!, all.sizes, (i) => numbers[i]);
  const counts = families.every(isCount), every = gaps.map((_, i) => i);
  const zero = every.filter((i) => counts && !nonzero[i] && gaps[i] < variables);
  // Given its total, a row of zeros has nothing more to say.
  const fitted = (i: number): boolean =>
    counts && options.offset === "total" ? nonzero[i] === 1 : gaps[i] < variables;
  const places = every.filter(fitted), empty = every.filter((i) => gaps[i] === variables);
  checkContent(places.length, families, profiles, options);
  yield;
  const [emptyRows, zeroRows] = [empty, zero].map((rows) => rows.map((i) => numbers[i]));
  const warnings = tableWarnings(names, families, profiles, { ...options, emptyRows, zeroRows });
  const data = places.length < all.rows ? yield* withRows(all, places) : all;
  return { data, places, families, options, warnings };
}
