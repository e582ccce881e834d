/** The rows' sizes, whose logarithms enter the θ of counts with a fixed coefficient of 1. */
import { InputError, quote } from "../errors.ts";
import { type Cells, isSparse, storedValues } from "../linalg/cells.ts";
import { log } from "../linalg/elementary.ts";
import { sum } from "../linalg/vector.ts";
import { forEach, type Work } from "../work.ts";
import type { Mask } from "./observations.ts";

export interface Offset {
  /** Each row's log size, less `center`. */
  values: Float64Array;
  center: number;
  /** Where the sizes are totals: each variable's part of a typical one. */
  shares?: ArrayLike<number>;
}

export function checkSizes(
  name: string,
  sizes: Float64Array,
  rowNumber: (i: number) => number,
): void {
  const i = sizes.findIndex((size) => !(size > 1e-50 && size < 1e50));
  if (i < 0) return;
  const missing = Number.isNaN(sizes[i]), what = missing ? "is missing" : `holds ${sizes[i]}`;
  throw new InputError(
    missing ? "missing_value" : "out_of_range",
    `Row ${rowNumber(i)} of column ${quote(name)} ${what}, but offset takes sizes above 0, ` +
      "not their logarithms: correct it, or leave the row out",
  );
}

/**
 * Each row's total over the columns that have `shares`. Where cells are missing or held out, the
 * others are scaled up by the share that those usually have. A total of 0 counts as half a count.
 */
export function* totalsOf(
  columns: readonly Cells[],
  shares: ArrayLike<number>,
  mask?: Mask,
): Work<Float64Array> {
  const totals = new Float64Array(columns[0].length), lacking = new Float64Array(totals.length);
  const withheld = new Float64Array(mask?.members.length ?? 0);
  yield* forEach(columns.length, 2 * storedValues(columns[0]).length, (j) => {
    const cells = columns[j], x = storedValues(cells), at = isSparse(cells) ? cells.at : undefined;
    const held = mask?.held[j] ?? -1;
    if (held >= 0) withheld[held] += shares[j];
    for (let l = 0; shares[j] > 0 && l < x.length; l++) {
      const i = at ? at[l] : l;
      if (held >= 0 && mask!.groups[i] === held) continue;
      if (x[l] === x[l]) totals[i] += x[l];
      else lacking[i] += shares[j];
    }
  });
  return totals.map((total, i) => {
    const seen = 1 - lacking[i] - (mask ? withheld[mask.groups[i]] : 0);
    return seen > 1e-9 ? (total || 0.5) / seen : NaN;
  });
}

/** A size that is unknown gives an offset of 0. */
export function offsetOf(sizes: Float64Array, given?: number): Offset {
  const logs = sizes.map(log), known = logs.filter(Number.isFinite);
  const center = given ?? sum(known) / (known.length || 1);
  return { values: logs.map((x) => x - center || 0), center };
}

/** The offset from the totals of the columns that have `means`. */
export function* totalOffset(
  columns: readonly Cells[],
  means: Float64Array,
  mask?: Mask,
): Work<Offset> {
  const total = sum(means) || 1, shares = means.map((mean) => mean / total);
  return { ...offsetOf(yield* totalsOf(columns, shares, mask)), shares };
}
