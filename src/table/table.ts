import { InputError, nearest, quote, type Warning } from "../errors.ts";

/** A column of numbers. NaN marks a missing cell; nothing is infinite. */
export interface NumberColumn {
  name: string;
  kind: "number";
  values: Float64Array;
}

/** A column of words. The empty string marks a missing cell. */
export interface TextColumn {
  name: string;
  kind: "text";
  values: string[];
}

export type Column = NumberColumn | TextColumn;

/** Columns of equal length with distinct names. Never altered once it is built. */
export interface Table {
  rows: number;
  columns: Column[];
  /** Present where the numbers are a covariance or correlation matrix rather than observations. */
  covariance?: { observations?: number };
  /** What the reader assumed or left out, for the result's warnings. */
  notes?: Warning[];
}

/** The name of column j in a table that gives none. */
export function defaultName(j: number): string {
  return `V${j + 1}`;
}

/**
 * A finder of names' places. Case and stray spaces are forgiven where that leaves one match.
 * `role` says what the name was given for, such as "ignore".
 */
export function nameFinder(names: readonly string[]): (name: string, role: string) => number {
  const fold = (name: string): string => name.trim().replace(/\s+/g, " ").toLowerCase();
  let exact: Map<string, number> | undefined, folded: Map<string, number> | undefined;
  return (name: string, role: string): number => {
    exact ??= new Map(names.map((known, j) => [known, j]));
    if (exact.has(name)) return exact.get(name)!;
    if (!folded) {
      folded = new Map();
      for (const [known, j] of exact) folded.set(fold(known), folded.has(fold(known)) ? -1 : j);
    }
    const found = folded.get(fold(name));
    if (found !== undefined && found >= 0) return found;
    const advice = found === undefined
      ? `the nearest is ${quote(nearest(name, names) ?? "")}`
      : "several columns differ from it only in case or spaces, so spell it exactly";
    throw new InputError("unknown_column", `No column ${quote(name)} for ${role}: ${advice}`);
  };
}
