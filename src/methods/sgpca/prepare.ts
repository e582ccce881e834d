/** Checks a table, and settles its families, its units and which of its rows are fitted. */
import { InputError, quote, type Warning } from "../../errors.ts";
import { denseOf } from "../../linalg/cells.ts";
import { sum } from "../../linalg/vector.ts";
import type { Dataset } from "../../table/dataset.ts";
import { forEach, type Work } from "../../work.ts";
import { isPositive, type Law } from "./families.ts";
import { detectLaws } from "./laws.ts";
import type { Options } from "./options.ts";
import { type Summary, summaryOf, varies } from "./summary.ts";
import { EMPTY_ROW, FILLED_ROW, warningsOf, ZERO_ROW } from "./warnings.ts";

export interface Prepared {
  names: string[];
  columns: Float64Array[];
  laws: Law[];
  /** The rows that have a value, which alone are fitted. */
  rows: Int32Array;
  /** A column is fitted as x/scale − shift. The shift spares Gaussian columns from cancellation. */
  scales: Float64Array;
  shifts: Float64Array;
  /** Of the columns as they are fitted. */
  summaries: Summary[];
  /** Whether means stand in for missing cells, so that counts need not be whole. */
  filled: boolean;
  /** How many columns can have loadings. */
  varying: number;
  warnings: Warning[];
}

function checkIntercepts(names: string[], laws: Law[], center: boolean): void {
  const j = laws.findIndex(({ family }) => isPositive(family));
  if (center || j < 0) return;
  const fact = `Column ${quote(names[j])} is ${laws[j].family}`;
  throw new InputError(
    "invalid_option",
    `${fact}, which needs an intercept to keep its mean positive: leave center on`,
  );
}

function checkContent({ rows, varying, laws, summaries }: Prepared): void {
  if (rows.length < 2) {
    throw new InputError(
      "too_few_rows",
      `A fit needs at least 2 rows with values, and the table has ${rows.length}`,
    );
  }
  if (varying === 0) {
    throw new InputError("no_variance", "Every column is constant, so there is nothing to explain");
  }
  const tiny = ({ least, most }: Summary, j: number): boolean =>
    laws[j].family === "gaussian" && !(Math.max(most, -least) > 1e-50);
  if (summaries.every(tiny)) {
    throw new InputError(
      "out_of_range",
      "The values are too small to compute with: change the units, or set scale",
    );
  }
}

/** What `scale` divides a column by. Counts and proportions have no unit to remove. */
function unitOf({ family }: Law, { count, mean, squares }: Summary): number {
  if (squares === 0) return 1;
  if (family === "gaussian") return Math.sqrt(squares / (count - 1));
  return isPositive(family) ? mean : 1;
}

/** Turns a summary of x into one of x/scale − shift, in place. */
function convert(summary: Summary, scale: number, shift: number): void {
  summary.mean = summary.mean / scale - shift;
  summary.least = summary.least / scale - shift;
  summary.most = summary.most / scale - shift;
  summary.squares = summary.squares / scale / scale;
}

function markRows(marks: Uint8Array, x: Float64Array): void {
  for (let i = 0; i < x.length; i++) {
    marks[i] |= Number(x[i] === x[i]) * (x[i] === 0 ? ZERO_ROW : FILLED_ROW);
  }
}

export function* prepare(data: Dataset, options: Options): Work<Prepared> {
  const { names } = data,
    columns = data.columns.map((cells) => denseOf(cells)),
    { center } = options,
    p = names.length;
  const summaries: Summary[] = [], marks = new Uint8Array(data.rows);
  yield* forEach(p, 5 * data.rows, (j) => {
    summaries.push(summaryOf(columns[j]));
    markRows(marks, columns[j]);
  });
  const laws = yield* detectLaws(data, summaries, options);
  checkIntercepts(names, laws, center);
  const scales = new Float64Array(p).fill(1), shifts = new Float64Array(p);
  summaries.forEach((summary, j) => {
    if (options.scale) scales[j] = unitOf(laws[j], summary);
    if (center && laws[j].family === "gaussian") shifts[j] = summary.mean / scales[j];
    convert(summary, scales[j], shifts[j]);
  });
  yield;
  const rows = new Int32Array(data.rows).map((_, i) => i).filter((i) => marks[i] !== EMPTY_ROW);
  const varying = laws.filter((law, j) => varies(law, summaries[j], center)).length;
  yield;
  const warnings = warningsOf(data, { laws, summaries }, marks, center), filled = !!data.fill;
  const prepared = {
    names,
    columns,
    laws,
    rows,
    scales,
    shifts,
    summaries,
    filled,
    varying,
    warnings,
  };
  checkContent(prepared);
  return prepared;
}

/** How many cells have a value. */
export function observedCells({ summaries }: Prepared): number {
  return sum(summaries.map(({ count }) => count));
}
