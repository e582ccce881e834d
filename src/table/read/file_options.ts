/** What a user can say about a file, where its contents leave doubt. */
import * as z from "zod";
import type { Work } from "../../work.ts";
import type { Note, Table } from "../table.ts";
import { foldedLevel } from "./cells/levels.ts";
import type { Limits } from "./limits.ts";

/** How to read a file. What is left out is found from the file's contents. */
export interface FileOptions {
  /** What parts the cells: one character, "tab", or "space" for any run of blanks. */
  separator?: string;
  /** The decimal mark. The other of the two may then mark thousands. */
  decimal?: "point" | "comma";
  /** The text encoding, such as "windows-1251" or "shift_jis". */
  encoding?: string;
  /** Whether the first row holds the columns' names. */
  header?: boolean;
  /** How many lines to leave out at the top. */
  skip?: number;
  /** Other lines to leave out, counted from 1: numbers, or ranges such as "3-7" and "12-". */
  skipLines?: (number | string)[];
  /** More spellings of a missing value, such as -999 or "n.d.". */
  na?: (string | number)[];
  /** Words in rising order, read as 1, 2, 3 and so on in every column that is made of them. */
  levels?: string[];
  /** The sheet of a workbook, or the file of a zip archive: its name, or its number from 1. */
  sheet?: string | number;
  /** Each row is a variable, and each column an observation. */
  transpose?: boolean;
  /** The file is a covariance or correlation matrix. */
  covariance?: boolean;
  /** How many rows the covariance matrix came from. */
  observations?: number;
}

const about = (title: string, description: string): z.GlobalMeta => ({ title, description });

const RANGE = "expected a line's number, or a range such as 3-7";
const lines = z.union([
  z.int().min(1),
  z.string().regex(/^[1-9]\d*(-\d*)?$/, RANGE).refine((range) => {
    const [from, to] = range.split("-");
    return !to || Number(to) >= Number(from);
  }, RANGE),
], RANGE);

export const fileOptions = z.strictObject({
  separator: z.string().regex(
    /^([^"\r\n\d]|\\t|tab|space|comma|semicolon)$/,
    'expected one character, "tab" or "space"',
  ).optional().meta(about("CHAR", 'What parts the cells: one character, "tab" or "space"')),
  decimal: z.preprocess(
    (mark) => mark === "." ? "point" : mark === "," ? "comma" : mark,
    z.enum(["point", "comma"]),
  ).optional().meta(about("MARK", "The decimal mark")),
  encoding: z.string().optional().meta(
    about("NAME", "The text encoding, such as windows-1251 or shift_jis"),
  ),
  header: z.boolean().optional().describe(
    "The first row holds the columns' names (--no-header: it holds data)",
  ),
  skip: z.int().min(0).optional().meta(about("N", "Leave out the first N lines")),
  skipLines: z.array(lines).optional().meta(
    about("LIST", "Leave out these lines, such as 3-7,10, or 12- for all from line 12 on"),
  ),
  na: z.array(z.union([z.string(), z.number()])).max(1000).optional().meta(
    about("LIST", "More spellings of a missing value, such as -999"),
  ),
  levels: z.array(z.string().regex(/\S/, "expected a word")).min(2).max(1000).refine(
    (words) => new Set(words.map(foldedLevel)).size === words.length,
    "expected each word once",
  ).optional().meta(
    about("LIST", "Words in rising order, read as 1, 2, 3 in every column that is made of them"),
  ),
  sheet: z.union([z.string(), z.int().min(1)]).optional().meta(
    about("NAME", "The sheet of a workbook, or the file of a zip archive, by name or number"),
  ),
  transpose: z.boolean().optional().describe("Each row of the file is a variable"),
  covariance: z.boolean().optional().describe("The file is a covariance or correlation matrix"),
  observations: z.int().min(2).optional().describe("How many rows the covariance matrix came from"),
});

/** What the stages of one reading share. */
export interface Reading {
  options: FileOptions;
  limits: Limits;
  notes: Note[];
  /** About how many characters the text has, where that is known beforehand. */
  size?: number;
  /** The separator in use, once it is known that the file has one. */
  separator?: string;
  /** The memory that the words so far take. */
  textBytes?: number;
  /** The only columns to read by `levels`, by folded name, where a model has settled them. */
  ordered?: ReadonlySet<string>;
  /** Takes the rows in batches, which last only for the call. The table that is read holds the rest. */
  take?(batch: Table): Work<void>;
}

/** The code of a note on how the file is written, which is no part of a result. */
export const DIALECT = "dialect";

export function note(
  { notes }: Reading,
  message: string,
  code: string = DIALECT,
  column?: string,
): void {
  // A file can give cause for a note on every line.
  if (notes.filter((known) => known.code === code).length >= 10) return;
  notes.push({ code, message, ...column !== undefined && { column } });
}
