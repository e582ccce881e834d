/** A function of every variable, taken before anything else. */
import { InputError, quote } from "../errors.ts";
import { cellAt, type Cells, denseOf, rowAt, storedValues, withValues } from "../linalg/cells.ts";
import { exp, log } from "../linalg/elementary.ts";

export type Transform = "log" | "log1p" | "sqrt";

interface Rule {
  apply(x: number): number;
  undo(y: number): number;
  takes(x: number): boolean;
  /** What it takes, in words. */
  domain: string;
}

/** log(1 + x), with the rounding of 1 + x divided out again (Goldberg, 1991). */
function log1p(x: number): number {
  const sum = 1 + x;
  return sum === 1 ? x : log(sum) * x / (sum - 1);
}

const RULES: Record<Transform, Rule> = {
  log: { apply: log, undo: exp, takes: (x) => x > 0, domain: "above 0" },
  log1p: { apply: log1p, undo: (y) => exp(y) - 1, takes: (x) => x > -1, domain: "above −1" },
  sqrt: {
    apply: Math.sqrt,
    undo: (y) => y > 0 ? y * y : 0,
    takes: (x) => x >= 0,
    domain: "of 0 or more",
  },
};

/** The transformed column. Missing cells stay missing. `rowNumber` counts rows as the input did, and `wayOut` is the advice where the transform is not the user's to change. */
export function transformed(
  transform: Transform,
  name: string,
  given: Cells,
  rowNumber: (row: number) => number = (row) => row + 1,
  wayOut?: string,
): Cells {
  const { apply, takes, domain } = RULES[transform], cells = takes(0) ? given : denseOf(given);
  const values = storedValues(cells), bad = values.findIndex((x) => x === x && !takes(x));
  if (bad < 0) return withValues(cells, values.map(apply));
  const row = rowAt(cells, bad), value = cellAt(cells, row);
  const advice = wayOut ??
    (value === 0
      ? 'use the transform "log1p", or --na 0 if a zero means a missing value'
      : "correct it, ignore the column, or leave transform out");
  throw new InputError(
    "outside_transform",
    `Row ${rowNumber(row)} of column ${
      quote(name)
    } holds ${value}, but ${transform} takes only numbers ${domain}: ${advice}`,
  );
}

/** Undoes a transform, in place. */
export function undoTransform(transform: Transform, values: Float64Array): void {
  const { undo } = RULES[transform];
  for (let i = 0; i < values.length; i++) values[i] = undo(values[i]);
}
