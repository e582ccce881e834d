/** What a user should know about the table, and about the fit. */
import { spreadWarnings } from "../../data/data_matrix.ts";
import { meanAndSquares } from "../../data/statistics.ts";
import { quoteAll, type Warning } from "../../errors.ts";
import { column } from "../../linalg/matrix.ts";
import { dot, nthSmallest, range } from "../../linalg/vector.ts";
import { type Family, isBounded, isCount } from "../../losses/families.ts";
import type { Profile } from "../../table/kinds.ts";
import { forEach, type Work } from "../../work.ts";
import { observedCells, residualFreedom } from "./defaults.ts";
import { activeColumns, type Model, type Point, thetaAt } from "../../losses/low_rank.ts";
import { totalOffset } from "../../losses/offsets.ts";
import type { Options } from "./options.ts";
import type { Prepared } from "./prepare.ts";

/** A component follows the rows' totals if they account for this share of its variance. */
const FOLLOWING = 0.75;
/** Counts are overdispersed if they leave this many times the deviance that Poisson noise would. */
const OVERDISPERSED = 3;

/** The warning, if there is anything for it to name. Its message has them in place of %. */
function about(code: string, which: readonly string[] | Int32Array, message: string): Warning[] {
  if (which.length === 0) return [];
  const more = which.length > 5 ? ` and ${which.length - 5} more` : "";
  const named = which instanceof Int32Array ? which.slice(0, 5).join(", ") + more : quoteAll(which);
  return [{ code, message: message.replace("%", () => named) }];
}

/** Names the rows and columns that have nothing to give, and columns that drown the others. */
export function tableWarnings(
  names: string[],
  families: Family[],
  profiles: Profile[],
  { center, scale, offset, emptyRows, zeroRows }:
    & Options
    & Record<"emptyRows" | "zeroRows", Int32Array>,
): Warning[] {
  // About the mean deviance of a column's cells, which is near 1 where they have no unit.
  const spreads = Float64Array.from(profiles, ({ least, most, mean, variance }, j) => {
    if (!(least < most)) return 0;
    if (families[j].name === "gaussian" && !scale) return variance;
    return families[j].name === "poisson" ? variance / mean : 1;
  });
  const some = spreads.filter((spread) => spread > 0);
  const mixed = new Set(families.flatMap(({ name }, j) => spreads[j] > 0 ? name : [])).size > 1;
  const bound = mixed ? 30 : 1000 * nthSmallest(some, (some.length - 1) >> 1);
  const measured = spreads.every((spread, j) => spread === 0 || families[j].name === "gaussian");
  const loud = range(names.length).filter((j) => !measured && spreads[j] > bound);
  const cure = loud.every((j) => families[j].name === "gaussian")
    ? "If the columns are in different units, set scale"
    : "If they are not counts, ignore them, or make their family gaussian and set scale";
  const empty = names.filter((_, j) => profiles[j].count === 0);
  const constant = names.filter((_, j) =>
    profiles[j].least === profiles[j].most && families[j].levels === 1
  );
  const theirs = offset === "total" ? "of 0" : "that say only that";
  const outweigh = `These columns vary so much that they outweigh the others: %. ${cure}`;
  const constants = center ? "get loadings of 0" : "tell no rows apart";
  return [
    ...about("empty_columns", empty, "Columns with no values get loadings of 0: %"),
    ...about("constant_columns", constant, `Constant columns ${constants}: %`),
    ...about("empty_rows", emptyRows, "Rows with no values get scores of 0: row %"),
    ...about("zero_rows", zeroRows, `Rows with no count above 0 get scores ${theirs}: row %`),
    ...measured ? spreadWarnings(names, spreads) : [],
    ...about("uneven_variances", loud.map((j) => names[j]), outweigh),
  ];
}

/** Whether a column has only its two extreme values, and its θ is higher at every upper one. */
function isSeparated(model: Model, point: Point, j: number, x: Float64Array): boolean {
  const { trials } = model.cells.families[j];
  model.cells.read(j, 0, x);
  let low = -Infinity, high = Infinity;
  for (let i = 0; i < x.length && low < high; i++) {
    if (x[i] === 0) low = Math.max(low, thetaAt(model, point, i, j));
    else if (x[i] === trials) high = Math.min(high, thetaAt(model, point, i, j));
    else if (x[i] === x[i]) return false;
  }
  return low < high && high - low < Infinity;
}

/** The first component that follows the logarithm of the rows' totals, or −1. */
function* following({ data, families }: Prepared, { means }: Model, { v }: Point): Work<number> {
  const counted = means.map((mean, j) => isCount(families[j]) ? mean : 0);
  const { values } = yield* totalOffset(data.columns, counted), squares = dot(values, values);
  return range(v.cols).findIndex((c) => {
    const x = column(v, c), product = dot(x, values);
    return squares > 1e-12 && product * product > FOLLOWING * squares * meanAndSquares(x)[1];
  });
}

/** Says where the fit calls for another model, or owes its size to the ridge. */
export function* fitWarnings(
  table: Prepared,
  model: Model,
  point: Point,
  deviance: number,
): Work<Warning[]> {
  const { families, data: { names, rows } } = table, active = activeColumns(model, point);
  const separated: string[] = [], x = new Float64Array(rows);
  yield* forEach(active.length, 5 * rows, (l) => {
    const j = active[l];
    if (isBounded(families[j]) && isSeparated(model, point, j, x)) separated.push(names[j]);
  });
  const warnings = about(
    "separation",
    separated,
    "The scores separate these columns' values perfectly, so the size of their loadings comes from ridge and not from the data: %. Raise ridge, or fit fewer components",
  );
  const counted = model.varying.every((j) => isCount(families[j])) && active.length > 0;
  const c = counted && !model.offset ? yield* following(table, model, point) : -1;
  if (c >= 0) {
    const cure = 'If those only reflect how much was counted, set offset to "total"';
    const message = `Component ${c + 1} follows the rows' totals. ${cure}`;
    warnings.push({ code: "follows_totals", message });
  }
  const poisson = model.varying.every((j) => families[j].name === "poisson");
  const ratio = deviance / observedCells(model) / residualFreedom(model, point.v.cols);
  if (poisson && ratio > OVERDISPERSED && ratio < Infinity) {
    const times = Number(ratio.toPrecision(2));
    const message =
      `The counts vary ${times} times as much about the fit as Poisson counts would, so the largest weigh too much: set family to "negative-binomial"`;
    warnings.push({ code: "overdispersed", message });
  }
  return warnings;
}
