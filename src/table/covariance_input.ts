/** Checks that a table is a covariance matrix, allowing for the rounding of a printed one. */
import { InputError, quote, type Warning } from "../errors.ts";
import { factorColumn } from "../linalg/cholesky.ts";
import { matrix } from "../linalg/matrix.ts";
import { forEach, type Work } from "../work.ts";
import type { Dataset, Selection } from "./dataset.ts";
import { type Column, defaultName, type NumberColumn, type Table } from "./table.ts";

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

/** Refuses the options that only rows can serve, and a regression that lacks what it needs. */
function checkOptions({ covariance }: Table, selection: Selection): void {
  const { target, family } = selection;
  const needy = family === "bernoulli"
    ? "family"
    : (["transform", "rowWeights", "foldBy"] as const).find((name) =>
      selection[name] !== undefined &&
      !(name === "transform" && selection[name] === covariance!.transform)
    );
  if (needy) {
    const cause = `${needy} needs the rows, not their covariance`;
    throw new InputError("needs_table", `${cause}: fit the table itself, or leave it out`);
  }
  if (target === undefined || covariance!.observations !== undefined) return;
  throw new InputError(
    "needs_observations",
    "A regression on a covariance matrix needs the number of rows behind it: give observations",
  );
}

/** A model transforms all its variables and never its target, so the moments must have too. */
function checkUntransformed(table: Table, variables: ReadonlySet<Column>, target?: Column): void {
  const { transform, target: spared } = table.covariance!;
  if (target && target.name !== spared) {
    const cause = `These are moments of the ${transform} of ${
      quote(target.name)
    }, which is the target`;
    throw new InputError("invalid_option", `${cause}: take them again, with --target`);
  }
  if (![...variables].some(({ name }) => name === spared)) return;
  const cause = `These are moments of the ${transform} of every column but ${quote(spared!)}`;
  throw new InputError("invalid_option", `${cause}: make it the target, or ignore it`);
}

/** An intercept, and a fit that is not centred, need the means. */
export function unknownMeans({ covariance }: Table, { target, center }: Selection): Warning[] {
  if (covariance!.means || (target === undefined && center !== false)) return [];
  const message =
    "The covariance matrix comes without means, so they are taken as 0: give means, or apply the model to centred rows";
  return [{ code: "means_unknown", message }];
}

/** The moments of the `variables`, and of the target if there is one. */
export function* covarianceDataset(
  table: Table,
  variables: ReadonlySet<Column>,
  selection: Selection,
  target?: Column,
): Work<Dataset> {
  checkOptions(table, selection);
  const { observations, means: given, transform } = table.covariance!;
  if (transform) checkUntransformed(table, variables, target);
  const { names, columns, places } = yield* checkedMatrix(
    table,
    (column) => variables.has(column) || column === target,
  );
  const at = places.findIndex((j) => table.columns[j] === target);
  const others = (_: unknown, j: number): boolean => j !== at;
  const means = given && Float64Array.from(places, (j) => given[j]);
  const response = at < 0 ? undefined : {
    name: names[at],
    mean: means?.[at] ?? 0,
    variance: columns[at][at] * (1 - 1 / observations!),
    covariances: columns[at].filter(others),
  };
  const rows = names.length - Number(at >= 0);
  if (rows === 0) throw new InputError("no_variables", "Every variable is ignored");
  return {
    names: names.filter(others),
    columns: at < 0 ? columns : columns.filter(others).map((column) => column.filter(others)),
    rows,
    covariance: { observations, means: means?.filter(others), target: response, transform },
    labels: [],
    droppedRows: [],
    warnings: [],
  };
}

/** The symmetric matrix of the columns that are wanted, and their places in the table. */
function* checkedMatrix(
  table: Table,
  wanted: (column: Column) => boolean,
): Work<{ names: string[]; columns: Float64Array[]; places: number[] }> {
  const numbers = table.columns.flatMap((column, j) =>
    column.kind === "number" ? [{ ...column, place: j, ignored: !wanted(column) }] : []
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
  return { names, columns, places: kept.map((i) => square[i].place) };
}
