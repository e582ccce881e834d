import { InputError, quote, suggestion, type Warning } from "../errors.ts";
import { type Cells, denseOf, type SparseCells } from "../linalg/cells.ts";
import type { Transform } from "./transform.ts";

interface Named {
  name: string;
  /** The 0/1 variables that stand for this column, where a method has coded it itself. */
  coded?: SparseColumn[];
}

/** A column of numbers. NaN marks a missing cell; nothing is infinite. */
export interface NumberColumn extends Named {
  kind: "number";
  values: Float64Array;
  /**
   * The gaps that were written as words which a text column would have kept, such as "None". Row i
   * had `words[marks[i] − 1]`. A model that knows such a word as a level takes it back.
   */
  spelt?: { words: string[]; marks: Uint8Array };
}

/** A column of words. The empty string marks a missing cell. */
export interface TextColumn extends Named {
  kind: "text";
  values: string[];
  /**
   * Present where the column is mostly numbers, and is text only because of the cell that this
   * names. It is an error once the column is used, and none if the column is ignored.
   */
  fault?: { code: string; message: string };
}

/** A column of numbers that are mostly zero. */
export interface SparseColumn extends Named {
  kind: "sparse";
  cells: SparseCells;
  /** Present on a 0/1 variable that stands for a level, which `transform` leaves alone. */
  indicator?: true;
}

export type Column = NumberColumn | SparseColumn | TextColumn;

export function cellsIn(column: NumberColumn | SparseColumn): Cells {
  return column.kind === "number" ? column.values : column.cells;
}

/** A number for every row, which for a sparse column takes a copy. */
export function numbersIn(column: NumberColumn | SparseColumn): Float64Array {
  return denseOf(cellsIn(column));
}

/** What words and codes in a table's cells were read as. A model keeps it, for new rows. */
export interface Coding {
  /** Spellings of a missing value. */
  na?: string[];
  /** Words in rising order, which stand for 1, 2, 3 and so on. */
  levels?: string[];
  /** The columns that were made of those words. */
  ordered?: string[];
}

/** A remark of the reader's. One about a column matters only where that column is used. */
export interface Note extends Warning {
  column?: string;
}

/** Columns of equal length with distinct names. Never altered once it is built. */
export interface Table {
  rows: number;
  columns: Column[];
  /**
   * Present where the numbers are a covariance or correlation matrix rather than observations.
   * `means` has an entry for each column. `transform` was applied to the rows behind the matrix,
   * in every column but `target`.
   */
  covariance?: { observations?: number; means?: number[]; transform?: Transform; target?: string };
  coding?: Coding;
  /** The names in a transposed file's own header: one for each row, and those that were set aside. */
  transposed?: { observations: string[]; annotations: string[] };
  /** Present where the reader judged a file to have no header, with nobody to tell it so. */
  headless?: true;
  /** What the reader understood. All but those with the code "dialect" are a fit's warnings too. */
  notes?: Note[];
  /** Set by a host with limits. It throws if coding `option`'s categories would make too much. */
  checkGrowth?(option: string, columns: number, cells: number): void;
}

/** Refuses a column of numbers that has a bad cell. */
export function checkCellsOf(column: Column | undefined): void {
  if (column?.kind !== "text" || !column.fault) return;
  throw new InputError(column.fault.code, column.fault.message);
}

/** The name of column j in a table that gives none. */
export function defaultName(j: number): string {
  return `V${j + 1}`;
}

/** The words of a name in lower case, whether it parts them by signs or by capitals. */
export function wordsOf(name: string): string[] {
  return name.replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2").toLowerCase().match(/[\p{L}\d]+/gu) ?? [];
}

/** A name without stray spaces and in upper case, in which "ß" and "SS" agree. */
export function foldedName(name: string): string {
  return name.normalize("NFC").trim().replace(/\s+/g, " ").toUpperCase();
}

/**
 * A finder of names' places. Case and stray spaces are forgiven where that leaves one match.
 * `role` says what the name was given for, such as "ignore".
 */
export function nameFinder(names: readonly string[]): (name: string, role: string) => number {
  let exact: Map<string, number> | undefined, folded: Map<string, number> | undefined;
  let lookups = 0;
  return (name: string, role: string): number => {
    // Most fits look up a name or two, which does not repay an index of a wide table.
    const place = lookups++ < 8 ? names.lastIndexOf(name) : -1;
    if (place >= 0) return place;
    exact ??= new Map(names.map((known, j) => [known, j]));
    if (exact.has(name)) return exact.get(name)!;
    if (!folded) {
      folded = new Map();
      for (const [known, j] of exact) {
        folded.set(foldedName(known), folded.has(foldedName(known)) ? -1 : j);
      }
    }
    const found = folded.get(foldedName(name));
    if (found !== undefined && found >= 0) return found;
    const advice = found === undefined
      ? suggestion(name, names)
      : "several columns differ from it only in case or spaces, so spell it exactly";
    throw new InputError("unknown_column", `No column ${quote(name)} for ${role}: ${advice}`);
  };
}
