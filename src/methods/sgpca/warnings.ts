/** Names the rows and columns that have nothing to give, and columns that drown the others. */
import { quoteAll, type Warning } from "../../errors.ts";
import { nthSmallest } from "../../linalg/vector.ts";
import type { Dataset } from "../../table/dataset.ts";
import type { Law } from "./families.ts";
import { rowNumbers } from "./laws.ts";
import type { Prepared, Summary } from "./prepare.ts";

function listed(numbers: number[]): string {
  return numbers.slice(0, 5).join(", ") +
    (numbers.length > 5 ? ` and ${numbers.length - 5} more` : "");
}

/** `marks` is 0 for a row with no values, and 1 for a row with only zeros. */
export function warningsOf(
  data: Dataset,
  { laws, summaries }: Pick<Prepared, "laws" | "summaries">,
  marks: Uint8Array,
  center: boolean,
): Warning[] {
  const warnings: Warning[] = [], numbers = rowNumbers(data);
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
    rowsMarked(0),
    (rows) => `Rows with no values get scores of 0: row ${listed(rows)}`,
  );
  warn(
    "zero_rows",
    laws.every(({ family }) => family === "poisson") ? rowsMarked(1) : [],
    (rows) => `Rows with no count above 0 get scores that say only that: row ${listed(rows)}`,
  );
  // A Gaussian cell's deviance has the column's units, where any other's is about 1.
  const spreads = summaries.map(({ count, squares }, j) =>
    squares === 0 ? 0 : laws[j].family === "gaussian" ? squares / count : 1
  );
  const some = Float64Array.from(spreads.filter((spread) => spread > 0));
  const mixed = laws.some(({ family }) => family !== "gaussian");
  const bound = mixed ? 100 : 1000 * nthSmallest(some, (some.length - 1) >> 1);
  warn(
    "uneven_variances",
    data.names.filter((_, j) => spreads[j] > bound),
    (names) =>
      `These columns vary so much that they outweigh the others: ${
        quoteAll(names)
      }. If the columns are in different units, set scale`,
  );
  return warnings;
}
