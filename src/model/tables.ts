/** A result as CSV files. */
import { range, sum } from "../linalg/vector.ts";
import { rowNumbers } from "../table/dataset.ts";
import { picked, type Picking } from "../table/selection.ts";
import { type Column, numbersIn, type Table } from "../table/table.ts";
import { type CsvCell, csvOf } from "./csv.ts";
import { type Distances, excesses } from "./diagnostics.ts";
import { groupLists, heldLists } from "./groups.ts";
import type { FitResult } from "./result.ts";

/** A column that describes the fitted rows without being fitted. A missing number is NaN. */
export interface Label {
  name: string;
  values: readonly (string | number)[];
}

export interface TextFile {
  name: string;
  text: string;
}

/** Named columns. Those that the result lacks are undefined, and left out. */
export type Columns = [name: string, values: readonly CsvCell[] | undefined][];

export const componentNames = (k: number): string[] => range(k).map((c) => `PC${c + 1}`);

/** A column of the input as a label of the rows that were kept. */
export function labelOf(column: Column, droppedRows: readonly number[] = []): Label {
  const { name } = column, values = column.kind === "text" ? column.values : numbersIn(column);
  const dropped = new Set(droppedRows);
  return {
    name,
    values: Array.from<string | number>(values).filter((_, i) => !dropped.has(i + 1)),
  };
}

/** A pattern can leave out thousands of columns, which are then no description of the rows. */
const MOST_LABELS = 100;

/**
 * The ignored columns, and the text that was not selected, which often say what each row is. The
 * result does not carry them.
 */
export function ignoredLabels({ options, droppedRows }: FitResult, table: Table): Label[] {
  if (table.covariance) return [];
  const { ignore, select } = options as Picking;
  const { table: { columns }, ignored, unselected } = picked(table, { ignore, select });
  const others = [...unselected].filter((j) =>
    !ignored.has(j) && columns[j].kind === "text" && columns[j].name !== options.target
  );
  const places = [...ignored, ...others].slice(0, MOST_LABELS);
  return places.map((j) => labelOf(columns[j], droppedRows));
}

/** The labels under names that the table's own columns do not have, as in "row (2)". */
function namedApart(labels: readonly Label[], own: readonly string[]): Label[] {
  const taken = new Set(own);
  return labels.map(({ name: given, values }) => {
    let name = given;
    for (let copy = 2; taken.has(name); copy++) name = `${given} (${copy})`;
    taken.add(name);
    return { name, values };
  });
}

const labelCells = ({ values }: Label): CsvCell[] =>
  values.map((value) => Number.isNaN(value) ? null : value);

/** What each component adds to those before it, and what that is a share of. */
export function sharesOf(
  { adjustedVariance, devianceExplained }: FitResult,
): { shares: number[]; of: "variance" | "deviance" } | undefined {
  if (devianceExplained) return { shares: devianceExplained, of: "deviance" };
  return adjustedVariance && { shares: adjustedVariance, of: "variance" };
}

/** The running totals of some shares. */
export function cumulative(shares: readonly number[]): number[] {
  return shares.map((_, c) => sum(shares.slice(0, c + 1)));
}

export function byName(names: readonly string[], rows: number[][]): Columns {
  return names.map((name, c) => [name, rows.map((row) => row[c])]);
}

const byComponent = (rows: number[][]): Columns => byName(componentNames(rows[0].length), rows);

/** The labels, under names that `columns` do not have, and then `columns`. */
export function labelled(labels: readonly Label[], columns: Columns): Columns {
  const own = columns.flatMap(([name, values]) => values ? name : []);
  return [
    ...namedApart(labels, own).map((label): Columns[0] => [label.name, labelCells(label)]),
    ...columns,
  ];
}

/** Each row's number and labels, and then `columns`. */
function byRow(result: FitResult, n: number, labels: readonly Label[], columns: Columns): Columns {
  const row = { name: "row", values: rowNumbers(n, result.droppedRows) };
  return labelled([row, ...result.labels ?? [], ...labels], columns);
}

function groupColumns(result: FitResult): Columns | undefined {
  const members = groupLists(result).flatMap((groups, c) =>
    groups.flatMap(({ value, variables }, g) => variables.map((name) => ({ c, g, value, name })))
  );
  if (members.length === 0) return undefined;
  const perComponent = Array.isArray(result.groups![0]), held = heldLists(result);
  return [
    ["component", perComponent ? members.map(({ c }) => `PC${c + 1}`) : undefined],
    ["group", members.map(({ g }) => g + 1)],
    ["value", members.map(({ value }) => value)],
    ["variable", members.map(({ name }) => name)],
    ["holdsTogether", held && members.map(({ c, g }) => held[c]?.[g])],
  ];
}

/** A line for each coefficient, or for each loading, component after component. */
function stabilityColumns(result: FitResult): Columns | undefined {
  const { stability, variables, loadings, coefficients } = result;
  if (!stability) return undefined;
  const names = Array.isArray(stability.selected[0]) && componentNames(loadings![0].length);
  const listed = (values: number[] | number[][]): number[] =>
    names
      ? byComponent(values as number[][]).flatMap(([, own]) => own as number[])
      : values as number[];
  return [
    ["component", names ? names.flatMap((name) => variables.map(() => name)) : undefined],
    ["variable", names ? names.flatMap(() => variables) : variables],
    [names ? "loading" : "coefficient", listed(names ? loadings! : coefficients!)],
    ["selected", listed(stability.selected)],
    ["lower", listed(stability.lower)],
    ["upper", listed(stability.upper)],
  ];
}

/** The columns that say how far rows are from a model. */
export function distanceColumns(distances: Distances): Columns {
  return [
    ["hotelling", distances.hotelling],
    ["residualDistance", distances.residual],
    ["outlying", excesses(distances).map((excess) => Number(excess > 1))],
  ];
}

function varianceColumns(result: FitResult): Columns | undefined {
  const { shares, of } = sharesOf(result) ?? {};
  return shares && [
    ["component", componentNames(shares.length)],
    ["variance", result.variance],
    [of === "variance" ? "adjustedVariance" : "devianceExplained", shares],
    ["cumulative", cumulative(shares)],
    ["pcaVariance", result.pcaVariance],
    ["coefficient", result.componentCoefficients],
  ];
}

function tuningColumns({ tuning }: FitResult): Columns | undefined {
  if (!tuning) return undefined;
  const { candidates, choice } = tuning;
  const spread = (part: "values" | "details", taken: string[] = []): Columns =>
    [...new Set(candidates.flatMap((candidate) => Object.keys(candidate[part] ?? {})))]
      .filter((name) => !taken.includes(name))
      .map((name) => [name, candidates.map((candidate) => candidate[part]?.[name])]);
  const values = spread("values"), errors = candidates.map(({ standardError }) => standardError);
  return [
    ...values,
    ["score", candidates.map(({ score }) => score)],
    ["standardError", errors.some((error) => error !== undefined) ? errors : undefined],
    ...spread("details", values.map(([name]) => name)),
    ["chosen", candidates.map((_, i) => Number(i === choice.index))],
  ];
}

type Maker = (result: FitResult, labels: readonly Label[]) => Columns | undefined;

const TABLES: Record<string, Maker> = {
  "loadings.csv": ({ variables, loadings, intercepts }) =>
    loadings && [["variable", variables], ...byComponent(loadings), ["intercept", intercepts]],
  "scores.csv": (result, labels) =>
    result.scores &&
    byRow(result, result.scores.length, labels, byComponent(result.scores)),
  "variance.csv": varianceColumns,
  "coefficients.csv": ({ variables, coefficients, intercept = 0 }) =>
    coefficients && [
      ["variable", ["(intercept)", ...variables]],
      ["coefficient", [intercept, ...coefficients]],
    ],
  "fitted.csv": (result, labels) => {
    const { fitted, observed } = result;
    return fitted && byRow(result, fitted.length, labels, [
      ["position", result.options.identity ? result.variables.map(Number) : undefined],
      ["observed", observed],
      ["fitted", fitted],
      ["residual", observed?.map((y, i) => y - fitted[i])],
      ["heldOut", result.heldOut?.predictions],
    ]);
  },
  "peaks.csv": ({ peaks }) =>
    peaks && (["position", "from", "to", "height"] as const)
      .map((name) => [name, peaks.map((peak) => peak[name])]),
  "groups.csv": groupColumns,
  "stability.csv": stabilityColumns,
  "outliers.csv": (result, labels) => {
    const { diagnostics } = result;
    return diagnostics?.hotelling &&
      byRow(result, diagnostics.hotelling.length, labels, distanceColumns(diagnostics));
  },
  "tuning.csv": tuningColumns,
};

/** Every file that `tablesOf` can give. */
export const TABLE_NAMES: readonly string[] = Object.keys(TABLES);

function* linesOf(columns: Columns): Generator<CsvCell[]> {
  for (let i = 0; i < columns[0][1]!.length; i++) yield columns.map(([, values]) => values![i]);
}

export function columnsCsv(given: Columns): string {
  const columns = given.filter(([, values]) => values);
  return csvOf(columns.map(([name]) => name), linesOf(columns));
}

/** The names of the tables that apply to a result. */
export function tableNames(result: FitResult): string[] {
  return TABLE_NAMES.filter((name) => TABLES[name](result, []));
}

/** The tables that apply to a result. `labels` join the result's own beside each row. */
export function tablesOf(result: FitResult, labels: readonly Label[] = []): TextFile[] {
  return Object.entries(TABLES).flatMap(([name, make]) => {
    const columns = make(result, labels);
    if (!columns) return [];
    const text = columnsCsv(columns);
    // Excel reads UTF-8 only after a byte-order mark, which other tools would rather not see.
    return [{ name, text: /\P{ASCII}/u.test(text) ? `\ufeff${text}` : text }];
  });
}
