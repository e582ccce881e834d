/** Columns of numbers that name their rows, and measure nothing. */
import type { NumberColumn } from "../../table.ts";
import { dateWriter } from "./dates.ts";

/** What a rule sees of the table around a column. */
export interface Setting {
  /** The column is a file's first of several, and its header left it blank. */
  unnamed: boolean;
  /** The table has PLINK's column `IID`. */
  pedigree: boolean;
}

type Writer = (x: number) => string;

export const isIndividualId = (name: string): boolean => /^#?IID$/i.test(name);

/** Each gives the way to write a column's numbers as labels, if it knows the column for one. */
const RULES: ((column: NumberColumn, setting: Setting) => Writer | false | undefined)[] = [
  // With a word in them, row numbers stay labels wherever the table is sent or saved.
  ({ values }, { unnamed }) => unnamed && values.every(Number.isInteger) && ((x) => `row ${x}`),
  ({ name }, { pedigree }) => pedigree && /^#?([FIS]ID|[PM]AT)$/i.test(name) && String,
  ({ name, values }) => dateWriter(name, values),
];

export function labelWriter(column: NumberColumn, setting: Setting): Writer | undefined {
  for (const rule of RULES) {
    const writer = rule(column, setting);
    if (writer) return writer;
  }
}
