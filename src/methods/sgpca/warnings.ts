/** Names the rows and columns that have nothing to give, and columns that drown the others. */
import { quoteAll, type Warning } from "../../errors.ts";
import { nthSmallest, range } from "../../linalg/vector.ts";
import type { Dataset } from "../../table/dataset.ts";
import type { Law } from "./families.ts";
import { rowNumbers } from "../../table/dataset.ts";
import type { Summary } from "./summary.ts";

/** A row's mark: it has no values, only zeros, or some other value. Or-ing two gives the fuller. */
export const EMPTY_ROW = 0, ZERO_ROW = 1, FILLED_ROW = 3;

function listed(numbers: number[]): string {
  return numbers.slice(0, 5).join(", ") +
    (numbers.length > 5 ? ` and ${numbers.length - 5} more` : "");
}

/** About the mean deviance of a column's cells, which is near 1 where they have no unit. */
function spreadOf({ family }: Law, { count, mean, squares }: Summary): number {
  if (squares === 0) return 0;
  if (family === "gaussian") return squares / count;
  return family === "poisson" ? squares / count / mean : 1;
}

export function warningsOf(
  data: Dataset,
  { laws, summaries }: { laws: Law[]; summaries: Summary[] },
  marks: Uint8Array,
  center: boolean,
): Warning[] {
  const warnings: Warning[] = [], numbers = rowNumbers(data.rows, data.droppedRows);
  function warn<T>(code: string, which: T[], message: (which: T[]) => string): void {
    if (which.length > 0) warnings.push({ code, message: message(which) });
  }
  const rowsMarked = (mark: number): number[] => [...numbers.filter((_, i) => marks[i] === mark)];
  const columnsWhere = (test: (summary: Summary, law: Law) => boolean): string[] =>
    data.names.filter((_, j) => test(summaries[j], laws[j]));
  warn(
    "empty_columns",
    columnsWhere(({ count }) => count === 0),
    (names) => `Columns with no values get loadings of 0: ${quoteAll(names)}`,
  );
  warn(
    "constant_columns",
    columnsWhere(({ least, most }, { levels }) => least === most && levels === 1),
    (names) =>
      `Constant columns ${center ? "get loadings of 0" : "tell no rows apart"}: ${quoteAll(names)}`,
  );
  warn(
    "empty_rows",
    rowsMarked(EMPTY_ROW),
    (rows) => `Rows with no values get scores of 0: row ${listed(rows)}`,
  );
  warn(
    "zero_rows",
    laws.every(({ family }) => family === "poisson") ? rowsMarked(ZERO_ROW) : [],
    (rows) => `Rows with no count above 0 get scores that say only that: row ${listed(rows)}`,
  );
  const spreads = Float64Array.from(summaries, (summary, j) => spreadOf(laws[j], summary));
  const some = spreads.filter((spread) => spread > 0);
  const mixed = laws.some(({ family }) => family !== laws[0].family);
  const bound = mixed ? 30 : 1000 * nthSmallest(some, (some.length - 1) >> 1);
  const loud = range(laws.length).filter((j) => spreads[j] > bound);
  const cure = loud.every((j) => laws[j].family === "gaussian")
    ? "If the columns are in different units, set scale"
    : "If they are not counts, ignore them, or make their family gaussian and set scale";
  warn(
    "uneven_variances",
    loud.map((j) => data.names[j]),
    (names) =>
      `These columns vary so much that they outweigh the others: ${quoteAll(names)}. ${cure}`,
  );
  return warnings;
}
