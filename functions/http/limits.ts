/** What one instance accepts. Each limit is a setting. */
import { InputError } from "../../src/errors.ts";
import type { Limits as ReadingLimits } from "../../src/table/read/mod.ts";
import type { Table } from "../../src/table/table.ts";

const MIB = 1 << 20;

/** The limits by their environment variables. docs/deploying.md says what each one bounds. */
export const DEFAULT_LIMITS = {
  MAX_BODY_BYTES: 96 * MIB,
  MAX_JSON_DEPTH: 32,
  MAX_CELLS: 4_500_000,
  MAX_ROWS: 250_000,
  MAX_COLUMNS: 60_000,
  MAX_TEXT_BYTES: 48 * MIB,
  MAX_COMPONENTS: 50,
  MAX_GRID: 1000,
  MAX_EDGES: 100_000,
  MAX_OPTION_VALUES: 500_000,
  MAX_TOKEN_BYTES: 32 * MIB,
  MAX_CHUNK_MS: 30_000,
  MAX_STALL_MS: 10_000,
  MAX_FITS: 64,
  MAX_FITS_PER_KEY: 16,
  MAX_WORK_BYTES: 200 * MIB,
  MAX_CACHE_BYTES: 80 * MIB,
};
export type Limits = typeof DEFAULT_LIMITS;

/** `option` names what makes the request so large, where that is not its data. */
export function check(
  count: number,
  limits: Limits,
  name: keyof Limits,
  what: string,
  option?: string,
): void {
  if (count <= limits[name]) return;
  const cause = option
    ? `, and ${option} would take this request past that: ask for less`
    : ": send less";
  const ways = `fit on the command line, or raise ${name} on the service`;
  throw new InputError(
    "too_large",
    `This service takes at most ${limits[name]} ${what}${cause}, ${ways}`,
  );
}

export function readingLimits(limits: Limits): ReadingLimits {
  return {
    bytes: limits.MAX_BODY_BYTES,
    cells: limits.MAX_CELLS,
    rows: limits.MAX_ROWS,
    columns: limits.MAX_COLUMNS,
    depth: limits.MAX_JSON_DEPTH,
    text: limits.MAX_TEXT_BYTES,
  };
}

/** Of a sparse table, only the `cells` that are stored count. */
export function checkShape(
  rows: number,
  columns: number,
  limits: Limits,
  cells: number = rows * columns,
): void {
  check(cells, limits, "MAX_CELLS", "cells");
  check(rows, limits, "MAX_ROWS", "rows");
  check(columns, limits, "MAX_COLUMNS", "columns");
}

function valuesIn(value: unknown, most: number): number {
  if (typeof value !== "object" || value === null) return 1;
  let count = 0;
  for (const item of Array.isArray(value) ? value : Object.values(value)) {
    if ((count += valuesIn(item, most)) > most) break;
  }
  return Math.max(1, count);
}

export const GRAPH_OPTIONS = ["graph", "structure", "rowStructure"];

const lengthOf = (list: unknown): number => Array.isArray(list) ? list.length : 0;
const sizeOf = (value: unknown): number => typeof value === "number" ? value : lengthOf(value);

/** The points of a `grid`. */
export function candidatesIn(grid: unknown): number {
  const axes = Object.values(Object(grid));
  return axes.reduce<number>((product, axis) => product * Math.max(1, lengthOf(axis)), 1);
}

/** Bounds the sizes of options before they are validated, since validation costs by their size. */
export function checkOptions(options: Record<string, unknown>, limits: Limits): void {
  check(candidatesIn(options.grid), limits, "MAX_GRID", "candidates", "grid");
  for (const name of ["folds", "starts", "resamples"]) {
    check(sizeOf(options[name]), limits, "MAX_GRID", name, name);
  }
  for (const name of GRAPH_OPTIONS) {
    const { edges = options[name], coordinates, neighbors } = Object(options[name]);
    const count = Math.max(lengthOf(edges), lengthOf(coordinates) * sizeOf(neighbors));
    check(count, limits, "MAX_EDGES", "edges in a graph", name);
  }
  // A whole result may be given as `start`, and its fields with a value for each row are not read.
  const { start, ...rest } = options,
    { variables, loadings, weights, coefficients } = Object(start);
  const read = [rest, variables, loadings, weights, coefficients].filter((part) => part);
  const values = valuesIn(read, limits.MAX_OPTION_VALUES);
  check(values, limits, "MAX_OPTION_VALUES", "values in the options");
}

/** Bounds a saved model as the fit that made it would have been. */
export function checkModel(model: unknown, limits: Limits): void {
  const { variables, loadings, coefficients, means, scales, fill } = Object(model);
  for (const list of [variables, loadings, coefficients, means, scales, fill]) {
    check(lengthOf(list), limits, "MAX_COLUMNS", "variables in a model");
  }
  check(lengthOf(loadings?.[0]), limits, "MAX_COMPONENTS", "components");
  const values = valuesIn(loadings, limits.MAX_OPTION_VALUES);
  check(values, limits, "MAX_OPTION_VALUES", "loadings in a model");
}

const sizes = new WeakMap<Table, number>();

/** About how much memory a table holds. */
export function tableBytes(table: Table): number {
  if (sizes.has(table)) return sizes.get(table)!;
  let bytes = 200 * table.columns.length;
  for (const column of table.columns) {
    if (column.kind === "text") {
      for (const word of column.values) bytes += 32 + 2 * word.length;
    } else bytes += column.kind === "number" ? 8 * table.rows : 12 * column.cells.at.length;
  }
  sizes.set(table, bytes);
  return bytes;
}
