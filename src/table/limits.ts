/** How much input the reader takes. */
import { InputError } from "../errors.ts";

/** Bounds on input. Past one, reading stops with the code `too_large`. */
export interface Limits {
  /** Bytes of a file, and of what it unpacks to. */
  bytes: number;
  /** Rows times columns. */
  cells: number;
  /** Levels of nesting in JSON. */
  depth: number;
}

export const DEFAULT_LIMITS: Limits = { bytes: 16_000_000_000, cells: 500_000_000, depth: 256 };

export function checkBytes(count: number, { bytes }: Limits): void {
  if (count <= bytes) return;
  throw new InputError(
    "too_large",
    `The file holds more than the limit of ${bytes} bytes, once unpacked: use fewer rows or columns`,
  );
}

export function checkCells(count: number, { cells }: Limits): void {
  if (count <= cells) return;
  throw new InputError(
    "too_large",
    `The table has more than the limit of ${cells} cells: use fewer rows or columns`,
  );
}

/** A column costs far more memory than a cell, so a table of very few rows is bounded by width. */
export function mostColumns({ cells }: Limits): number {
  return Math.min(cells, Math.max(100_000, Math.floor(cells / 16)), 10_000_000);
}

export function checkColumns(count: number, limits: Limits): void {
  checkCells(count, limits);
  if (count <= mostColumns(limits)) return;
  throw new InputError(
    "too_large",
    `The table has more than the limit of ${mostColumns(limits)} columns: use fewer`,
  );
}
