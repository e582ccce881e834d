/** How much input the reader takes. */
import { InputError } from "../../errors.ts";

/** Bounds on input. Past one, reading stops with the code `too_large`. */
export interface Limits {
  /** Bytes of a file, and of what it unpacks to. */
  bytes: number;
  /** Rows times columns. */
  cells: number;
  /** Levels of nesting in JSON. */
  depth: number;
  rows?: number;
  /** Bytes of memory for words, each counted once where a column repeats it. */
  text?: number;
  /** Left out, it follows from `cells`, since a column costs far more memory than a cell. */
  columns?: number;
}

export const DEFAULT_LIMITS: Limits = { bytes: 16_000_000_000, cells: 500_000_000, depth: 256 };

function check(
  count: number,
  most: number,
  what: string,
  advice: string = "use fewer rows or columns",
): void {
  if (count <= most) return;
  throw new InputError(
    "too_large",
    `The data have more than the limit of ${most} ${what}: ${advice}`,
  );
}

export function checkBytes(count: number, { bytes }: Limits): void {
  check(count, bytes, "bytes, once unpacked");
}

export function checkCells(count: number, { cells }: Limits): void {
  check(count, cells, "cells");
}

export function checkText(bytes: number, { text = Infinity }: Limits): void {
  check(bytes, text, "bytes of text", "drop the columns of free text");
}

function mostColumns({ cells, columns }: Limits): number {
  return columns ?? Math.min(Math.max(100_000, Math.floor(cells / 16)), 5_000_000);
}

function checkColumns(count: number, limits: Limits): void {
  check(count, mostColumns(limits), "columns");
}

/** The most cells in a row of a file, which is a column if the file is transposed. */
export function mostInRow(limits: Limits, transpose: boolean | undefined): number {
  return transpose ? Math.min(limits.rows ?? Infinity, limits.cells) + 1 : mostColumns(limits);
}

export function checkRowLength(count: number, limits: Limits, transpose?: boolean): void {
  if (transpose) checkShape(count - 1, 1, limits);
  else checkColumns(count, limits);
}

export function checkShape(rows: number, columns: number, limits: Limits): void {
  checkColumns(columns, limits);
  checkCells(rows * columns, limits);
  check(rows, limits.rows ?? Infinity, "rows");
}
