/** From a table to the variables that a method fits, with their target, weights and labels. */
import { InputError, plural, quote, quoteAll, type Warning } from "../errors.ts";
import { type Cells, rowAt, rowPicker, storedValues } from "../linalg/cells.ts";
import { type Extremes, extremesOf } from "../linalg/summaries.ts";
import { range, sum } from "../linalg/vector.ts";
import { forEach, type Work } from "../work.ts";
import {
  type Category,
  categoryOf,
  indicatorsOf,
  tally,
  variablesOf,
  wordsIn,
} from "./categories.ts";
import { covarianceDataset, unknownMeans } from "./covariance_input.ts";
import { filledIn, gapsIn, meanBesides, type MissingPolicy, rowsBesides } from "./gaps.ts";
import { DIALECT } from "./read/file_options.ts";
import { asRowCounts, codesIn, targetOf, weightsIn } from "./roles.ts";
import { picked, type Picking } from "./selection.ts";
import { type Numbers, suspicionsOf } from "./suspicions.ts";
import {
  cellsIn,
  checkCellsOf,
  type Coding,
  type Column,
  foldedName,
  nameFinder,
  type Note,
  type NumberColumn,
  numbersIn,
  type Table,
  type TextColumn,
} from "./table.ts";
import { type Transform, transformed } from "./transform.ts";

/** What stands in for the rows where `columns` is a covariance matrix, checked and symmetric. */
export interface GivenMoments {
  observations?: number;
  means?: Float64Array;
  /** What was applied to the variables before their moments were taken. */
  transform?: Transform;
  /** A regression's response: its variance, with n in the denominator, and its covariances. */
  target?: { name: string; mean: number; variance: number; covariances: Float64Array };
}

export interface Dataset {
  names: string[];
  /** One to a variable. NaN remains only for a method that masks missing cells. */
  columns: Cells[];
  /** The length of each column. */
  rows: number;
  covariance?: GivenMoments;
  target?: NumberColumn;
  /** The words that the target's 0 and 1 stand for, where it was text. */
  classes?: [string, string];
  /** How many observations each row counts for, unless that is 1 for all. */
  weights?: Float64Array;
  /** The cells of `foldBy`, as numbers. */
  foldGroups?: Float64Array;
  /** The cells of the column that `offset` names. */
  sizes?: Float64Array;
  /** The text columns that became variables. */
  categories?: Category[];
  coding?: Coding;
  labels: TextColumn[];
  /** The input rows, counted from 1, that were left out for their missing cells. */
  droppedRows: number[];
  /** Where `missing` is "mean": what stands in each variable's gaps, and where those are. */
  fill?: number[];
  gaps?: number[][];
  warnings: Warning[];
}

export interface Selection extends Picking {
  center?: boolean;
  target?: string;
  family?: unknown;
  rowWeights?: string;
  foldBy?: string;
  /** "none", "total" or a column's name. */
  offset?: string;
  transform?: Transform;
  categories?: "label" | "encode";
  missing?: MissingPolicy;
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

function noteOn(columns: readonly Column[], code: string, what: string, advice = ""): Warning[] {
  if (columns.length === 0) return [];
  return [{ code, message: `${what}: ${quoteAll(columns.map(({ name }) => name))}${advice}` }];
}

function sizesIn(column: Column): Float64Array {
  if (column.kind !== "text") return numbersIn(column);
  const cause = `offset ${quote(column.name)} holds text`;
  throw new InputError("invalid_option", `${cause}: name a column of sizes, or give "total"`);
}

const ROLES = ["target", "rowWeights", "foldBy", "offset"] as const;
type Roles = Partial<Record<typeof ROLES[number], Column>>;

/** The columns that options name. They need not be selected, and none of them is a variable. */
function rolesOf({ columns }: Table, selection: Selection, ignored: ReadonlySet<number>): Roles {
  const find = nameFinder(columns.map(({ name }) => name)), roles: Roles = {};
  // A pattern passes over the target.
  const isIgnoredByName = (at: number): boolean =>
    ignored.has(at) && selection.ignore!.map(foldedName).includes(foldedName(columns[at].name));
  for (const role of ROLES) {
    const given = selection[role];
    if (given === undefined || (role === "offset" && /^(none|total)$/.test(given))) continue;
    const at = find(given, role), column = columns[at];
    const other = ROLES.find((name) => roles[name] === column) ??
      (role === "target" && isIgnoredByName(at) ? "ignored" : undefined);
    if (other) {
      const both = `${quote(column.name)} is both the ${role} and ${other}`;
      throw new InputError("invalid_option", `${both}: give it one part only`);
    }
    if (role !== "foldBy") checkCellsOf(column);
    roles[role] = column;
  }
  return roles;
}

interface Variables
  extends Pick<Dataset, "names" | "columns" | "labels" | "categories" | "warnings"> {
  /** The variables that may have missing cells. */
  gapped: number[];
}

/** Numbers become variables, and text becomes labels or, if it is encoded, a variable to a level. */
function* variablesIn(
  table: Table,
  kept: readonly Column[],
  selection: Selection,
  target?: NumberColumn,
): Work<Variables> {
  const { transform, missing } = selection, encode = selection.categories === "encode";
  const names: string[] = [], columns: Cells[] = [], categories: Category[] = [];
  const labels: TextColumn[] = [], empty: Column[] = [], plain: Numbers[] = [];
  const cost = (transform || encode ? 20 : 1) * storedLength(kept[0]);
  const extremes: Extremes[] = [], whole = new Set<number>();
  let coded = 0;
  yield* forEach(kept.length, cost, (j) => {
    const column = kept[j], { name } = column;
    if (column.coded) {
      for (const level of column.coded) {
        names.push(level.name);
        columns.push(level.cells);
      }
    } else if (column.kind === "text") {
      const words = encode ? wordsIn(column) : [], category = categoryOf(name, words);
      if (!category) return labels.push(column);
      categories.push(category);
      for (const variable of variablesOf(category)) names.push(variable);
      // A missing word is a gap in every level.
      coded += words.length + words.filter((word) => word === "").length * category.shares.length;
      table.checkGrowth?.("categories", names.length, coded);
      for (const cells of indicatorsOf(category, words)) columns.push(cells);
    } else {
      const cells = cellsIn(column), values = storedValues(cells), found = extremesOf(values);
      const isEmpty = values.length === cells.length && found.least > found.most;
      if (isEmpty && missing !== "mask") return empty.push(column);
      if (!found.gaps) whole.add(names.length);
      plain.push(column);
      extremes.push(found);
      names.push(name);
      const indicator = column.kind === "sparse" && column.indicator;
      columns.push(transform && !indicator ? transformed(transform, name, cells) : cells);
    }
  });
  if (categories.length > 0) checkDistinct(names);
  const codable = target !== undefined && !encode &&
    labels.some((label) => categoryOf(label.name, wordsIn(label)));
  const advice = encode
    ? ". Each has one level, or too few rows to a level to be a category"
    : shareWords(labels)
    ? '. If their words have an order, list them with --levels; else set categories to "encode" to fit them'
    : codable
    ? '. To fit text as variables, set categories to "encode"'
    : "";
  const warnings = [
    ...noteOn(labels, "text_columns", "Text is set aside as row labels", advice),
    ...noteOn(empty, "empty_columns", "Columns with no values are left out"),
    ...yield* suspicionsOf({ variables: plain, extremes, target, table }),
  ];
  const gapped = range(names.length).filter((j) => !whole.has(j));
  return { names, columns, labels, warnings, gapped, ...categories.length > 0 && { categories } };
}

/** Whether several columns hold the same few words, as answers on one scale do. */
function shareWords(labels: readonly TextColumn[]): boolean {
  const scales = labels.slice(0, 200).map(({ values }) => [...tally(values.slice(0, 200)).keys()])
    .filter(({ length }) => length > 2 && length < 8).map((words) => words.sort().join("\n"));
  return new Set(scales).size < scales.length - 1;
}

/** A column of numbers with a word among them is a category if it has no more levels than this. */
const MOST_MIXED_LEVELS = 12;

/** Such as cylinders: 4, 6, 8 or "rotary". */
function isMixedCategory(column: Column): boolean {
  if (column.kind !== "text" || !column.fault || column.coded) return false;
  const words = wordsIn(column);
  return tally(words).size <= MOST_MIXED_LEVELS && categoryOf(column.name, words) !== undefined;
}

function storedLength(column: Column | undefined): number {
  return column?.kind === "sparse" ? column.cells.at.length : column?.values.length ?? 0;
}

function checkDistinct(names: readonly string[]): void {
  const seen = new Set<string>(), twice = names.find((name) => seen.size === seen.add(name).size);
  if (twice === undefined) return;
  const cause = `A level and a column are both named ${quote(twice)}`;
  throw new InputError("duplicate_column", `${cause}: rename or ignore the column`);
}

function noVariables(
  table: Table,
  { labels, warnings }: Pick<Variables, "labels" | "warnings">,
  besides: string[],
): InputError {
  const advice = table.columns.length === 1 && labels.length === 1
    ? ["If that is many columns in one, set --separator"]
    : labels.length > 0
    ? ['If its words have an order, list them with --levels; else set categories to "encode"']
    : [];
  const lack = ["There is no numeric column to fit", besides.join(" and ")].filter(Boolean);
  const said = [lack.join(" besides "), ...warnings.map(({ message }) => message), ...advice];
  return new InputError("no_variables", said.join(". "));
}

/** The reader's notes that bear on a fit of these columns. */
export function warningsOf({ notes = [] }: Table, used: readonly { name: string }[]): Warning[] {
  const bears = ({ code, column }: Note): boolean =>
    code !== DIALECT && (column === undefined || used.some(({ name }) => name === column));
  return notes.filter(bears).map(({ code, message }) => ({ code, message }));
}

/** The names of a table's numeric variables, which need no second row, and the warnings on them. */
export function* namesIn(
  given: Table,
  picking: Picking,
): Work<Pick<Dataset, "names" | "warnings">> {
  const { table, ignored, unselected } = picked(given, picking);
  const kept = table.columns.filter((_, j) => !ignored.has(j) && !unselected.has(j));
  kept.forEach(checkCellsOf);
  const variables = yield* variablesIn(table, kept, {});
  if (variables.names.length === 0) throw noVariables(table, variables, []);
  return variables;
}

export function* datasetOf(given: Table, selection: Selection): Work<Dataset> {
  const { table, ignored, unselected } = picked(given, selection);
  const roles = rolesOf(table, selection, ignored), serving = Object.values(roles);
  const kept = table.columns.filter((column, j) =>
    !ignored.has(j) && !unselected.has(j) && !serving.includes(column)
  );
  const mixed = selection.categories === "encode" ? kept.filter(isMixedCategory) : [];
  for (const column of kept) if (!column.coded && !mixed.includes(column)) checkCellsOf(column);
  const notes = warningsOf(table, [...kept, ...serving]);
  if (table.covariance) {
    return {
      ...yield* covarianceDataset(table, new Set(kept), selection, roles.target),
      coding: table.coding,
      warnings: [...notes, ...unknownMeans(table, selection)],
    };
  }
  const response = roles.target && targetOf(roles.target, selection.family);
  const { gapped, ...variables } = yield* variablesIn(table, kept, selection, response?.target);
  if (variables.names.length === 0) {
    const left = ignored.size + unselected.size > 0 ? ["those ignored"] : [];
    throw noVariables(table, variables, [...response ? ["the target"] : [], ...left]);
  }
  let data: Dataset = {
    ...variables,
    ...response,
    rows: table.rows,
    coding: table.coding,
    weights: roles.rowWeights && weightsIn(roles.rowWeights),
    foldGroups: roles.foldBy && codesIn(roles.foldBy),
    sizes: roles.offset && sizesIn(roles.offset),
    droppedRows: [],
    warnings: [
      ...notes,
      ...noteOn(
        mixed,
        "mixed_columns",
        "Columns of a few numbers and words are encoded as categories",
        ". If a word means a missing value, name it with --na",
      ),
      ...variables.warnings,
    ],
  };
  const policy = selection.missing ?? "refuse";
  if (policy !== "mask") data = yield* withoutGaps(data, gapped, policy, roles);
  if (data.rows < 2) {
    const dropped = data.droppedRows.length > 0 ? " once those with missing cells are dropped" : "";
    throw new InputError(
      "too_few_rows",
      `A fit needs at least 2 rows, and the table has ${data.rows}${dropped}`,
    );
  }
  if (data.weights) {
    data.weights = asRowCounts(
      weightsIn({ ...roles.rowWeights!, kind: "number", values: data.weights }),
    );
  }
  return policy === "mean" ? yield* filled(data) : data;
}

/** Refuses missing cells, or drops their rows, as the policy says. Variables' gaps may remain. */
function* withoutGaps(
  data: Dataset,
  gapped: number[],
  policy: MissingPolicy,
  roles: Roles,
): Work<Dataset> {
  const { rows } = data, lacking = new Uint8Array(rows);
  function inspect(name: string, cells: Cells, drop: boolean): void {
    const gaps = gapsIn(cells);
    if (gaps.length > 0 && policy === "refuse") {
      throw new InputError(
        "missing_value",
        `Row ${rowAt(cells, gaps[0]) + 1} of column ${
          quote(name)
        } is missing: set missing to "drop" (leave such rows out) or "mean" (fill them in), ignore the column, or use the method "sgpca", which fits around gaps`,
      );
    }
    if (drop) { for (const place of gaps) lacking[rowAt(cells, place)] = 1; }
  }
  // A made-up response or weight would teach the model nothing true, so its row goes under either policy.
  const serving = [data.target?.values, data.weights, data.foldGroups, data.sizes];
  ROLES.forEach((role, i) => serving[i] && inspect(roles[role]!.name, serving[i], true));
  if (policy !== "mean") {
    yield* forEach(gapped.length, storedValues(data.columns[0]).length, (l) => {
      inspect(data.names[gapped[l]], data.columns[gapped[l]], true);
    });
  }
  if (!lacking.includes(1)) return data;
  const { kept, droppedRows } = rowsBesides(lacking);
  const message = `Left out ${plural(droppedRows.length, "row")} of ${rows} for missing cells`;
  const warnings = [...data.warnings, { code: "rows_dropped", message }];
  return { ...yield* withRows(data, kept), droppedRows, warnings };
}

/** A copy of the listed rows, which ascend. Where weights will do, `reweighted` copies nothing. */
export function* withRows(data: Dataset, rows: Int32Array): Work<Dataset> {
  const pick = rowPicker(rows, data.rows), columns: Cells[] = [];
  const pickAll = (values: Float64Array): Float64Array => pick(values) as Float64Array;
  yield* forEach(data.columns.length, 10 * storedValues(data.columns[0]).length, (j) => {
    columns.push(pick(data.columns[j]));
  });
  return {
    ...data,
    columns,
    rows: rows.length,
    gaps: undefined,
    target: data.target && { ...data.target, values: pickAll(data.target.values) },
    weights: data.weights && pickAll(data.weights),
    foldGroups: data.foldGroups && pickAll(data.foldGroups),
    sizes: data.sizes && pickAll(data.sizes),
    labels: data.labels.map((label) => ({
      ...label,
      values: Array.from(rows, (i) => label.values[i]),
    })),
  };
}

/** The same cells under other row weights. Gaps are filled afresh, from the rows that now count. */
export function* reweighted(data: Dataset, weights: Float64Array | undefined): Work<Dataset> {
  const { gaps } = data;
  if (!gaps) return { ...data, weights };
  const columns = [...data.columns],
    fill: number[] = [],
    total = weights ? sum(weights) : data.rows;
  yield* forEach(columns.length, 10 * storedValues(columns[0]).length, (j) => {
    fill.push(meanBesides(columns[j], gaps[j], weights, total));
    columns[j] = filledIn(columns[j], gaps[j], fill[j]);
  });
  return { ...data, columns, fill, weights };
}

function* filled(data: Dataset): Work<Dataset> {
  const gaps: number[][] = [];
  yield* forEach(data.columns.length, storedValues(data.columns[0]).length, (j) => {
    gaps.push(gapsIn(data.columns[j]));
  });
  // A missing word is a gap in every level of its category, but one cell.
  const repeats = new Set(data.categories?.flatMap((category) => variablesOf(category).slice(1)));
  const cells = sum(gaps.map(({ length }, j) => repeats.has(data.names[j]) ? 0 : length));
  const whole = yield* reweighted({ ...data, gaps }, data.weights);
  if (cells === 0) return { ...data, fill: whole.fill };
  const message = `Filled ${plural(cells, "missing cell")} with the column's mean`;
  return { ...whole, warnings: [...data.warnings, { code: "cells_filled", message }] };
}
