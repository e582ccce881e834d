/** Checks that a table is a covariance matrix, allowing for the rounding of a printed one. */
import { InputError, quote } from "../errors.ts";
import { factorColumn } from "../linalg/cholesky.ts";
import { matrix } from "../linalg/matrix.ts";
import { forEach, type Work } from "../work.ts";
import type { Dataset } from "./dataset.ts";
import { defaultName, type NumberColumn, type Table } from "./table.ts";

/** How far, as correlations, two mirrored entries may differ: a unit in the second decimal. */
const ASYMMETRY = 0.011;

function refuse(cause: string): never {
  throw new InputError("not_covariance", `This is not a covariance matrix: ${cause}`);
}

/** The row of each column's variable: by name where the rows have the same names, else in order. */
function rowsOf(columns: readonly NumberColumn[], rowNames: readonly string[] = []): number[] {
  const places = new Map(rowNames.map((name, i) => [name, i]));
  const named = columns.every(({ name }) => places.has(name));
  return columns.map(({ name }, j) => named ? places.get(name)! : j);
}

type Cells = (i: number, j: number) => number;

/** The whole matrix, where one triangle is left empty as in print. One empty cell is no triangle. */
function* mirrored(cell: Cells, p: number): Work<Cells> {
  let noUpper = p > 2, noLower = p > 2;
  yield* forEach(p, p, (j) => {
    for (let i = 0; i < j && (noUpper || noLower); i++) {
      noUpper &&= Number.isNaN(cell(i, j));
      noLower &&= Number.isNaN(cell(j, i));
    }
  });
  if (!noUpper && !noLower) return cell;
  return (i, j) => i < j === noUpper ? cell(j, i) : cell(i, j);
}

export function* covarianceDataset(table: Table, ignored: ReadonlySet<number>): Work<Dataset> {
  const numbers = table.columns.flatMap((column, j) =>
    column.kind === "number" ? [{ ...column, ignored: ignored.has(j) }] : []
  );
  // An ignored column is a variable to leave out if the matrix is square with it, or else an extra.
  const square = numbers.length === table.rows
    ? numbers
    : numbers.filter(({ ignored, values }) => !ignored && !values.every(Number.isNaN));
  if (square.length !== table.rows) {
    refuse(`it has ${table.rows} rows and ${square.length} numeric columns, and must be square`);
  }
  const rowNames = table.columns.find((column) => column.kind === "text")?.values;
  const unnamed = table.columns.every(({ name }, j) => name === defaultName(j));
  const kept = square.flatMap((column, i) => column.ignored ? [] : [i]);
  if (kept.length === 0) throw new InputError("no_variables", "Every variable is ignored");
  const names = kept.map((i) => unnamed && rowNames ? rowNames[i] : square[i].name);
  const p = kept.length, rows = rowsOf(square, rowNames);
  const cell = yield* mirrored((i, j) => square[kept[j]].values[rows[kept[i]]], p);
  const where = (i: number, j: number): string =>
    `row ${rows[kept[i]] + 1} of column ${quote(names[j])}`;

  yield* forEach(p, p, (j) => {
    for (let i = 0; i < p; i++) if (Number.isNaN(cell(i, j))) refuse(`${where(i, j)} is missing`);
    if (cell(j, j) < 0) refuse(`the variance of ${quote(names[j])} is negative`);
  });
  const spread = names.map((_, j) => Math.sqrt(cell(j, j)));
  const columns = names.map(() => new Float64Array(p)), correlation = matrix(p, p);
  yield* forEach(p, 10 * p, (j) => {
    for (let i = 0; i <= j; i++) {
      const unit = spread[i] * spread[j], mean = (cell(i, j) + cell(j, i)) / 2;
      if (Math.abs(cell(i, j) - cell(j, i)) > ASYMMETRY * unit) {
        refuse(
          `it is not symmetric: ${where(i, j)} is ${cell(i, j)}, but ${where(j, i)} is ${
            cell(j, i)
          }`,
        );
      }
      if (Math.abs(mean) > (1 + ASYMMETRY) * unit) {
        refuse(`${where(i, j)} means a correlation beyond ±1, which gives a negative eigenvalue`);
      }
      columns[j][i] = columns[i][j] = mean;
      correlation.data[i + j * p] = unit > 0 ? mean / unit : 0;
    }
  });
  // Rounding each correlation to two decimals moves an eigenvalue by up to about 0.006·√p.
  const allowance = 0.007 * Math.sqrt(p);
  yield* forEach(p, p * p / 2, (j) => {
    correlation.data[j + j * p] = 1 + allowance;
    if (factorColumn(correlation, j) > 0) return;
    refuse(`the variables up to ${quote(names[j])} give it a clearly negative eigenvalue`);
  });
  const { covariance } = table;
  return { names, columns, rows: p, covariance, labels: [], droppedRows: [], warnings: [] };
}
