/** From a table to the variables that a method fits: `ignore`, `target`, labels, missing cells. */
import { InputError, plural, quote, quoteAll, type Warning } from "../errors.ts";
import { forEach, type Work } from "../work.ts";
import { covarianceDataset } from "./covariance_input.ts";
import { DIALECT } from "./read/file_options.ts";
import { suspicionsOf } from "./suspicions.ts";
import {
  checkCellsOf,
  type Column,
  nameFinder,
  type NumberColumn,
  type Table,
  type TextColumn,
} from "./table.ts";

export interface Dataset {
  names: string[];
  /** One array to a variable. NaN remains only for a method that masks missing cells. */
  columns: Float64Array[];
  /** The length of each column. */
  rows: number;
  /** Present where `columns` is a covariance matrix, already checked and symmetric. */
  covariance?: { observations?: number };
  target?: NumberColumn;
  labels: TextColumn[];
  /** The input rows, counted from 1, that were left out for their missing cells. */
  droppedRows: number[];
  /** What stood in for each variable's missing cells, where `missing` is "mean". */
  fill?: number[];
  warnings: Warning[];
}

export interface Selection {
  ignore?: readonly string[];
  target?: string;
  missing?: "refuse" | "drop" | "mean" | "mask";
}

/** Where each of n kept rows stood in the input, counted from 1. */
export function rowNumbers(n: number, droppedRows: readonly number[] = []): number[] {
  const out: number[] = [];
  for (let row = 1, skipped = 0; out.length < n; row++) {
    if (droppedRows[skipped] === row) skipped++;
    else out.push(row);
  }
  return out;
}

function noteOn(columns: readonly Column[], code: string, what: string): Warning[] {
  if (columns.length === 0) return [];
  return [{ code, message: `${what}: ${quoteAll(columns.map(({ name }) => name))}` }];
}

export function* datasetOf(table: Table, selection: Selection): Work<Dataset> {
  const find = nameFinder(table.columns.map(({ name }) => name));
  const ignored = new Set(selection.ignore?.map((name) => find(name, "ignore")));
  table.columns.forEach((column, j) => ignored.has(j) || checkCellsOf(column));
  const notes = table.notes?.filter(({ code }) => code !== DIALECT) ?? [];
  if (table.covariance) return { ...yield* covarianceDataset(table, ignored), warnings: notes };

  const at = selection.target === undefined ? -1 : find(selection.target, "target");
  const target = table.columns[at];
  if (ignored.has(at)) {
    throw new InputError("invalid_option", `${quote(target.name)} is both the target and ignored`);
  }
  if (target?.kind === "text") {
    throw new InputError(
      "text_target",
      `The target ${quote(target.name)} holds text, such as ${
        quote(target.values.find(Boolean) ?? "")
      }: name a numeric column`,
    );
  }
  if (target?.values.every(Number.isNaN)) {
    throw new InputError("missing_value", `The target ${quote(target.name)} has no values at all`);
  }
  const kept = table.columns.filter((_, j) => j !== at && !ignored.has(j));
  const labels = kept.filter((column) => column.kind === "text");
  const numbers: NumberColumn[] = [], empty: NumberColumn[] = [];
  yield* forEach(kept.length, 10, (j) => {
    const column = kept[j];
    if (column.kind === "text") return;
    const unused = selection.missing !== "mask" && column.values.every(Number.isNaN);
    (unused ? empty : numbers).push(column);
  });
  const asides = [
    ...noteOn(labels, "text_columns", "Text is set aside as row labels"),
    ...noteOn(empty, "empty_columns", "Columns with no values are left out"),
  ];
  if (numbers.length === 0) {
    const advice = table.columns.length === 1 && labels.length === 1
      ? ["If that is many columns in one, set --separator"]
      : [];
    const besides = [...target ? ["the target"] : [], ...ignored.size > 0 ? ["those ignored"] : []];
    const lack = ["There is no numeric column to fit", besides.join(" and ")].filter(Boolean);
    const said = [lack.join(" besides "), ...asides.map(({ message }) => message), ...advice];
    throw new InputError("no_variables", said.join(". "));
  }
  const dataset = yield* withoutGaps({
    names: numbers.map(({ name }) => name),
    columns: numbers.map(({ values }) => values),
    rows: table.rows,
    target,
    labels,
    droppedRows: [],
    warnings: [...notes, ...asides, ...suspicionsOf(numbers)],
  }, selection.missing ?? "refuse");
  if (dataset.rows >= 2) return dataset;
  const dropped = dataset.droppedRows.length > 0
    ? " once those with missing cells are dropped"
    : "";
  throw new InputError(
    "too_few_rows",
    `A fit needs at least 2 rows, and the table has ${dataset.rows}${dropped}`,
  );
}

function firstGap(values: Float64Array): number {
  for (let i = 0; i < values.length; i++) if (values[i] !== values[i]) return i;
  return -1;
}

function* withoutGaps(data: Dataset, policy: Required<Selection>["missing"]): Work<Dataset> {
  if (policy === "mask") return data;
  const { target, rows } = data, lacking = new Uint8Array(rows);
  function inspect(name: string, values: Float64Array, drop: boolean): void {
    const gap = firstGap(values);
    if (gap < 0) return;
    if (policy === "refuse") {
      throw new InputError(
        "missing_value",
        `Row ${gap + 1} of column ${
          quote(name)
        } is missing: set missing to "drop" (leave such rows out) or "mean" (fill them in), ignore the column, or use the method "sgpca", which fits around gaps`,
      );
    }
    if (drop) { for (let i = gap; i < rows; i++) if (Number.isNaN(values[i])) lacking[i] = 1; }
  }
  // A made-up response would teach the model nothing true, so its rows go under either policy.
  if (target) inspect(target.name, target.values, true);
  yield* forEach(data.names.length, rows, (j) => {
    inspect(data.names[j], data.columns[j], policy === "drop");
  });
  if (lacking.includes(1)) data = yield* withoutRows(data, lacking);
  return policy === "mean" ? yield* filled(data) : data;
}

function* withoutRows(data: Dataset, lacking: Uint8Array): Work<Dataset> {
  const keep = (_: unknown, i: number): boolean => lacking[i] === 0;
  const columns: Float64Array[] = [], droppedRows: number[] = [];
  yield* forEach(
    data.names.length,
    10 * data.rows,
    (j) => columns.push(data.columns[j].filter(keep)),
  );
  lacking.forEach((flag, i) => flag && droppedRows.push(i + 1));
  const message = `Left out ${plural(droppedRows.length, "row")} of ${data.rows} for missing cells`;
  return {
    ...data,
    columns,
    rows: data.rows - droppedRows.length,
    target: data.target && { ...data.target, values: data.target.values.filter(keep) },
    labels: data.labels.map((label) => ({ ...label, values: label.values.filter(keep) })),
    droppedRows,
    warnings: [...data.warnings, { code: "rows_dropped", message }],
  };
}

function* filled(data: Dataset): Work<Dataset> {
  const columns = [...data.columns], fill: number[] = [];
  let cells = 0;
  yield* forEach(columns.length, 10 * data.rows, (j) => {
    let total = 0, count = 0;
    for (const value of columns[j]) {
      if (!Number.isNaN(value)) [total, count] = [total + value, count + 1];
    }
    fill.push(count > 0 ? total / count : 0);
    cells += data.rows - count;
    if (count < data.rows) columns[j] = columns[j].map((x) => Number.isNaN(x) ? fill[j] : x);
  });
  const message = `Filled ${plural(cells, "missing cell")} with the column's mean`;
  const warnings = cells > 0
    ? [...data.warnings, { code: "cells_filled", message }]
    : data.warnings;
  return { ...data, columns, fill, warnings };
}
