/** A result as CSV files. */
import { range, sum } from "../linalg/vector.ts";
import { rowNumbers } from "../table/dataset.ts";
import { type Column, nameFinder, numbersIn, type Table } from "../table/table.ts";
import { type CsvCell, csvOf } from "./csv.ts";
import type { FitResult, Group } from "./result.ts";

/** A column that describes the fitted rows without being fitted. A missing number is NaN. */
export interface Label {
  name: string;
  values: readonly (string | number)[];
}

export interface CsvFile {
  name: string;
  text: string;
}

/** Named columns. Those that the result lacks are undefined, and left out. */
type Columns = [name: string, values: readonly CsvCell[] | undefined][];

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

/** The ignored columns, which often say what each row is. The result does not carry them. */
export function ignoredLabels({ options, droppedRows }: FitResult, table: Table): Label[] {
  if (table.covariance) return [];
  const find = nameFinder(table.columns.map(({ name }) => name));
  const places = new Set((options.ignore as string[] ?? []).map((name) => find(name, "ignore")));
  return [...places].map((j) => labelOf(table.columns[j], droppedRows));
}

/** The labels under names that the table's own columns do not have, as in "row (2)". */
export function namedApart(labels: readonly Label[], own: readonly string[]): Label[] {
  const taken = new Set(own);
  return labels.map(({ name: given, values }) => {
    let name = given;
    for (let copy = 2; taken.has(name); copy++) name = `${given} (${copy})`;
    taken.add(name);
    return { name, values };
  });
}

export const labelCells = ({ values }: Label): CsvCell[] =>
  values.map((value) => Number.isNaN(value) ? null : value);

/** The groups of each component, or a regression's as the only list. */
export function groupLists({ groups = [] }: FitResult): Group[][] {
  return (groups.some(Array.isArray) ? groups : [groups]) as Group[][];
}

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

function byComponent(rows: number[][]): Columns {
  return componentNames(rows[0].length).map((name, c) => [name, rows.map((row) => row[c])]);
}

/** Each row's number and labels, and then `columns`. */
function byRow(result: FitResult, n: number, labels: readonly Label[], columns: Columns): Columns {
  const own = ["row", ...columns.flatMap(([name, values]) => values ? name : [])];
  return [
    ["row", rowNumbers(n, result.droppedRows)],
    ...namedApart([...result.labels ?? [], ...labels], own)
      .map((label): Columns[0] => [label.name, labelCells(label)]),
    ...columns,
  ];
}

function groupColumns(result: FitResult): Columns | undefined {
  const members = groupLists(result).flatMap((groups, c) =>
    groups.flatMap(({ value, variables }, g) => variables.map((name) => ({ c, g, value, name })))
  );
  if (members.length === 0) return undefined;
  const perComponent = Array.isArray(result.groups![0]);
  return [
    ["component", perComponent ? members.map(({ c }) => `PC${c + 1}`) : undefined],
    ["group", members.map(({ g }) => g + 1)],
    ["value", members.map(({ value }) => value)],
    ["variable", members.map(({ name }) => name)],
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
    ]);
  },
  "peaks.csv": ({ peaks }) =>
    peaks && (["position", "from", "to", "height"] as const)
      .map((name) => [name, peaks.map((peak) => peak[name])]),
  "groups.csv": groupColumns,
  "tuning.csv": tuningColumns,
};

/** Every file that `tablesOf` can give. */
export const TABLE_NAMES: readonly string[] = Object.keys(TABLES);

/** The tables that apply to a result. `labels` join the result's own beside each row. */
export function tablesOf(result: FitResult, labels: readonly Label[] = []): CsvFile[] {
  return Object.entries(TABLES).flatMap(([name, make]) => {
    const columns = make(result, labels)?.filter(([, values]) => values);
    if (!columns) return [];
    const rows = columns[0][1]!.keys().map((i) => columns.map(([, values]) => values![i]));
    const text = csvOf(columns.map(([title]) => title), rows);
    // Excel reads UTF-8 only after a byte-order mark, which other tools would rather not see.
    return [{ name, text: /\P{ASCII}/u.test(text) ? `\ufeff${text}` : text }];
  });
}
