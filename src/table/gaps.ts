/** Missing cells: finding them, and filling them in. */
import { type Cells, isSparse, rowAt, storedValues, withValues } from "../linalg/cells.ts";
import { extremesOf } from "../linalg/summaries.ts";

export type MissingPolicy = "refuse" | "drop" | "mean" | "mask";

/** The places, among a column's stored numbers, of those that are missing. */
export function gapsIn(cells: Cells): number[] {
  const values = storedValues(cells), out: number[] = [];
  if (!extremesOf(values).gaps) return out;
  for (let i = 0; i < values.length; i++) if (values[i] !== values[i]) out.push(i);
  return out;
}

/** The weighted mean of a column's cells but for its gaps, or 0 if there are no others. */
export function meanBesides(
  cells: Cells,
  gaps: readonly number[],
  weights: Float64Array | undefined,
  weightOfAll: number,
): number {
  const values = storedValues(cells);
  let total = 0, lacking = 0, known = 0;
  for (let l = 0, next = 0; l < values.length; l++) {
    const weight = weights ? weights[rowAt(cells, l)] : 1;
    if (l === gaps[next]) [next, lacking] = [next + 1, lacking + weight];
    else [total, known] = [total + weight * values[l], known + weight];
  }
  const size = isSparse(cells) ? weightOfAll - lacking : known;
  return size > 0 ? total / size : 0;
}

/** The column with `fill` in its gaps. */
export function filledIn(cells: Cells, gaps: readonly number[], fill: number): Cells {
  if (gaps.length === 0) return cells;
  const values = storedValues(cells).slice();
  for (const place of gaps) values[place] = fill;
  return withValues(cells, values);
}

/** The rows that are not flagged, and the numbers of those that are, counted from 1. */
export function rowsBesides(lacking: Uint8Array): { kept: Int32Array; droppedRows: number[] } {
  const droppedRows: number[] = [], kept = new Int32Array(lacking.length);
  let count = 0;
  lacking.forEach((flag, i) => flag ? droppedRows.push(i + 1) : kept[count++] = i);
  return { kept: kept.subarray(0, count), droppedRows };
}
