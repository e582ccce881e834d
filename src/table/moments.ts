/** The moments of a table that comes in parts: batches of rows, or the moments of such batches. */
import { InputError, plural, quote, quoteAll, type Warning } from "../errors.ts";
import { type Cells, isSparse, rowPicker, writeStandardised } from "../linalg/cells.ts";
import { sum } from "../linalg/vector.ts";
import { forEach, type Work } from "../work.ts";
import { Accumulator } from "./accumulator.ts";
import { datasetOf, namesIn, warningsOf } from "./dataset.ts";
import { filledIn, gapsIn, meanBesides, rowsBesides } from "./gaps.ts";
import { batchRows } from "./read/cells/batches.ts";
import { matcherOf, pickedObservations, type Picking } from "./selection.ts";
import {
  cellsIn,
  checkCellsOf,
  type Coding,
  type Column,
  nameFinder,
  type Table,
} from "./table.ts";
import { type Transform, transformed } from "./transform.ts";

/** What `sparsefit moments` prints, and what `data` takes. */
export interface Moments {
  /** With n − 1 in the denominator. */
  covariance: Float64Array[];
  observations: number;
  means: number[];
  columns: string[];
  transform?: Transform;
  /** The column that the transform spared. */
  target?: string;
  coding?: Coding;
}

export interface MomentOptions extends Picking {
  transform?: Transform;
  /** The column that a regression will predict: it is not transformed, and its gaps not filled. */
  target?: string;
  missing?: "refuse" | "drop" | "mean";
}

/** The covariances of more columns take gigabytes, as text too. */
const MOST_COLUMNS = 5000;

function rowsIn(cells: Cells, from: number, count: number): Float64Array {
  if (!isSparse(cells)) return cells.subarray(from, from + count);
  const out = new Float64Array(count);
  writeStandardised(out, cells, from, 0, 1);
  return out;
}

const hasNumbers = (column: Column): boolean =>
  column.kind === "number" && !column.values.every(Number.isNaN);

/**
 * The first part settles the variables, and later parts are matched to them by name.
 *
 * A column's mean is not known until the end, so under `missing: "mean"` a gap takes a stand-in,
 * and a 0/1 column marks it. The filled column is a linear function of those two, and so its
 * moments follow exactly from theirs.
 */
export class MomentsOfParts {
  readonly warnings: Warning[] = [];
  /** The rows of the current file that have been taken, for messages. */
  rowsBefore = 0;

  #options: MomentOptions;
  #names: string[] = [];
  #sums = new Accumulator(0);
  #standIns: number[] = [];
  #coding: Coding | undefined;
  /** The columns that the first part had and were not empty. */
  #known = new Set<string>();
  #dropped = 0;

  constructor(options: MomentOptions) {
    this.#options = { ...options };
  }

  #warn(warnings: readonly Warning[]): void {
    for (const warning of warnings) {
      const same = this.warnings.filter(({ code }) => code === warning.code);
      if (same.length < 10 && same.every(({ message }) => message !== warning.message)) {
        this.warnings.push(warning);
      }
    }
  }

  *#begin(table: Table): Work<void> {
    const { select, ignore, target, missing } = this.#options, { covariance } = table;
    const all = table.columns.map(({ name }) => name);
    const named = target === undefined ? undefined : all[nameFinder(all)(target, "target")];
    const picking = { ignore, select: select && named ? [...select, named] : select };
    const { names, warnings } = yield* covariance
      ? datasetOf({ ...table, covariance: {} }, picking)
      : namesIn(table, picking);
    if (named !== undefined && !names.includes(named)) {
      const cause = `The target ${quote(named)} is ignored, or holds no numbers`;
      throw new InputError("invalid_option", `${cause}: name another`);
    }
    if (names.length > MOST_COLUMNS) {
      const cause = `Moments take at most ${MOST_COLUMNS} columns, and there are ${names.length}`;
      throw new InputError("too_large", `${cause}: use --select, or fit the rows themselves`);
    }
    this.#warn(warnings);
    this.#names = names;
    this.#sums = new Accumulator((missing === "mean" ? 2 : 1) * names.length);
    this.#known = new Set(
      all.filter((_, j) => table.columns[j].kind !== "number" || hasNumbers(table.columns[j])),
    );
    this.#options.target = named ?? covariance?.target;
    this.#options.transform ??= covariance?.transform;
  }

  #columnsOf({ columns, covariance }: Table): Column[] {
    const byName = new Map(columns.map((column) => [column.name, column]));
    const lacking = this.#names.filter((name) => !byName.has(name));
    if (lacking.length > 0) {
      const cause = `The first table has ${quoteAll(lacking)}, but this one does not`;
      throw new InputError(
        "missing_column",
        `${cause}: give them the same columns, or use --ignore`,
      );
    }
    const late = columns.filter((column) => !this.#known.has(column.name) && hasNumbers(column));
    const wanted = this.#wanted(late.map(({ name }) => name));
    for (const { name } of late) this.#known.add(name);
    if (wanted.length > 0 && covariance) {
      const cause = `These moments have ${quoteAll(wanted)}, but the first do not`;
      throw new InputError("missing_column", `${cause}: take them all of the same columns`);
    } else if (wanted.length > 0) {
      const message = `Columns with no values in the first rows are left out: ${quoteAll(wanted)}`;
      this.#warn([{ code: "late_columns", message }]);
    }
    return this.#names.map((name) => byName.get(name)!);
  }

  #wanted(names: string[]): string[] {
    const { select, ignore = [] } = this.#options, ignored = matcherOf(ignore);
    return names.filter(select ? matcherOf(select) : () => true).filter((name) => !ignored(name));
  }

  /** Takes a part: rows, or their moments. */
  *take(table: Table): Work<void> {
    if (this.#names.length === 0) yield* this.#begin(table);
    table = pickedObservations(table, this.#options);
    const columns = this.#columnsOf(table), p = columns.length;
    this.#warn(warningsOf(table, columns));
    if (table.coding) this.#coding = { ...table.coding, ...this.#coding };
    if (table.covariance) return yield* this.#takeMoments(table);
    const cells = columns.map((column) => {
      checkCellsOf(column);
      if (column.kind !== "text") return cellsIn(column);
      const cause = `Column ${quote(column.name)} holds text here, and numbers in the first table`;
      throw new InputError("bad_cell", `${cause}: correct it, or ignore the column`);
    });
    for (let from = 0, height = 2 * batchRows(p); from < table.rows; from += height) {
      const count = Math.min(height, table.rows - from);
      yield* this.#takeRows(cells.map((x) => rowsIn(x, from, count)));
      this.rowsBefore += count;
    }
  }

  *#takeMoments(table: Table): Work<void> {
    const { observations: n, means, transform, target } = table.covariance!, names = this.#names;
    if (n === undefined || !means) {
      const cause = "Covariance matrices can be merged only with their means and observations";
      throw new InputError("needs_observations", `${cause}: make them with sparsefit moments`);
    }
    if (transform !== this.#options.transform || (transform && target !== this.#options.target)) {
      const cause = "These moments were taken under another transform or target than the rest";
      throw new InputError("invalid_option", `${cause}: take them all with the same flags`);
    }
    const data = yield* datasetOf({ ...table, covariance: { means } }, { select: names });
    const find = nameFinder(data.names), order = names.map((name) => find(name, "moments"));
    const spread = (x: ArrayLike<number> | undefined, factor: number): Float64Array =>
      this.#sums.means.map((_, j) => x && j < names.length ? factor * x[order[j]] : 0);
    if (this.#standIns.length === 0) this.#standIns = order.map((j) => data.covariance!.means![j]);
    const scatter = (j: number): Float64Array =>
      spread(data.columns[order[j]] as Float64Array, n - 1);
    yield* this.#sums.merge(n, spread(data.covariance!.means, 1), scatter);
  }

  *#takeRows(columns: Float64Array[]): Work<void> {
    const { transform, target, missing = "refuse" } = this.#options, names = this.#names;
    const n = columns[0].length, lacking = new Uint8Array(n);
    const rowNumber = (row: number): number => this.rowsBefore + row + 1;
    yield* forEach(names.length, transform ? 20 * n : n, (j) => {
      if (transform && names[j] !== target) {
        columns[j] = transformed(transform, names[j], columns[j], rowNumber) as Float64Array;
      }
      const gaps = missing === "mean" && names[j] !== target ? [] : gapsIn(columns[j]);
      if (gaps.length > 0 && missing === "refuse") {
        const cause = `Row ${rowNumber(gaps[0])} of column ${quote(names[j])} is missing`;
        const advice = 'set missing to "drop" (leave such rows out) or "mean" (fill them in)';
        throw new InputError("missing_value", `${cause}: ${advice}, or ignore the column`);
      }
      for (const row of gaps) lacking[row] = 1;
    });
    if (lacking.includes(1)) {
      const { kept } = rowsBesides(lacking);
      this.#dropped += n - kept.length;
      columns = columns.map(rowPicker(kept, n)) as Float64Array[];
    }
    yield* this.#sums.add(missing === "mean" ? this.#marked(columns) : columns);
  }

  /** The columns with stand-ins in their gaps, and then the 0/1 columns that mark those. */
  #marked(columns: Float64Array[]): Float64Array[] {
    const none = new Float64Array(columns[0].length), marks = columns.map(() => none);
    const filled = columns.map((x, j) => {
      const gaps = gapsIn(x), standIn = this.#standIns[j] ??= meanBesides(x, gaps, undefined, 0);
      if (gaps.length === 0) return x;
      marks[j] = none.slice();
      for (const row of gaps) marks[j][row] = 1;
      return filledIn(x, gaps, standIn) as Float64Array;
    });
    return [...filled, ...marks];
  }

  finish(): Moments {
    const { count: n, means, scatter } = this.#sums, columns = this.#names, p = columns.length;
    const { transform, target } = this.#options, size = means.length, marked = size > p;
    if (n < 2) {
      throw new InputError(
        "too_few_rows",
        `Moments need at least 2 rows with no gap, and there are ${n}`,
      );
    }
    // What each gap lacks of its column's mean.
    const lacks = columns.map((_, j) =>
      marked && means[p + j] < 1 ? (means[j] - this.#standIns[j]) / (1 - means[p + j]) : 0
    );
    const withMark = (i: number, j: number): number =>
      scatter[i + j * size] + (marked ? lacks[i] * scatter[p + i + j * size] : 0);
    const entry = (i: number, j: number): number =>
      (withMark(i, j) + (marked ? lacks[j] * withMark(i, p + j) : 0)) / (n - 1);
    const covariance = columns.map((_, j) =>
      Float64Array.from(columns, (_, i) => i < j ? entry(i, j) : entry(j, i))
    );
    const wild = columns.find((_, j) => !Number.isFinite(covariance[j][j]));
    if (wild !== undefined) {
      throw new InputError(
        "out_of_range",
        `The variance of ${quote(wild)} is too large to hold: rescale it`,
      );
    }
    const filled = Math.round(n * sum(means.subarray(p))), dropped = this.#dropped;
    if (dropped > 0) {
      const message = `Left out ${plural(dropped, "row")} of ${n + dropped} for missing cells`;
      this.#warn([{ code: "rows_dropped", message }]);
    }
    if (filled > 0) {
      const message = `Filled ${plural(filled, "missing cell")} with the column's mean`;
      this.#warn([{ code: "cells_filled", message }]);
    }
    return {
      covariance,
      observations: n,
      means: columns.map((_, j) => means[j] + (marked ? lacks[j] * means[p + j] : 0)),
      columns,
      ...transform && { transform, target },
      coding: this.#coding,
    };
  }
}
