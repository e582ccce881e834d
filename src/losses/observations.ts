/** A table's columns as a likelihood reads them, with gaps and with some cells held out. */
import { type Cells, firstFrom, rowAt, storedValues, writeStandardised } from "../linalg/cells.ts";
import { gapsIn } from "../table/gaps.ts";
import { forEach, type Work } from "../work.ts";
import type { Family } from "./families.ts";
import type { Observations } from "./tiles.ts";

/** Which cells are held out: for each column, one group of rows. */
export interface Mask {
  /** Each row's group. */
  groups: Uint8Array;
  /** Each group's rows. A run of as many rows as there are groups has one of each. */
  members: Int32Array[];
  /** The group of rows that each column lacks, or −1. */
  held: Int8Array;
}

const NONE = new Int32Array(0);

/** The rows in which each column is missing. A variable's levels share those of its first. */
export function* gapRows(
  columns: readonly Cells[],
  families: readonly Family[],
): Work<Int32Array[]> {
  const gaps: Int32Array[] = [];
  yield* forEach(columns.length, storedValues(columns[0]).length, (j) => {
    if (families[j].first < j) return gaps.push(gaps[j - 1]);
    const places = gapsIn(columns[j]);
    gaps.push(places.length > 0 ? new Int32Array(places.map((l) => rowAt(columns[j], l))) : NONE);
  });
  return gaps;
}

/** Puts NaN in the listed rows, from place l on, of a run that begins at row `from`. */
function blank(out: Float64Array, from: number, rows: Int32Array, l: number): void {
  for (const end = from + out.length; l < rows.length && rows[l] < end; l++) {
    if (rows[l] >= from) out[rows[l] - from] = NaN;
  }
}

type Reading = Partial<Record<"offsets" | "shifts" | "scales", Float64Array> & { mask: Mask }>;

/** The columns as (x − shift)/scale, and NaN where there is no cell. */
export function observationsOf(
  columns: readonly Cells[],
  families: readonly Family[],
  gaps: readonly Int32Array[],
  { offsets, mask, shifts, scales }: Reading,
): Observations {
  function read(j: number, from: number, out: Float64Array): void {
    const at = gaps[j];
    writeStandardised(out, columns[j], from, shifts ? shifts[j] : 0, scales ? 1 / scales[j] : 1);
    if (at !== NONE && families[j].first < j) {
      blank(out, from, at, firstFrom({ at, values: out, length: 0 }, from));
    }
    if (mask && mask.held[j] >= 0) {
      blank(out, from, mask.members[mask.held[j]], Math.floor(from / mask.members.length));
    }
  }
  return { rows: columns[0].length, families, offsets, read };
}
