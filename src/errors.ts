/**
 * A mistake in the data, the options or a checkpoint. The message names the cause and the fix;
 * `code` is stable from release to release.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { fit, InputError } from "@sparsefit/sparsefit";
 *
 * const error = await fit([[1, 2], [3, null], [4, 1]]).catch((error) => error);
 * assert(error instanceof InputError);
 * assert.equal(error.code, "missing_value");
 * ```
 */
export class InputError extends Error {
  override name = "InputError";
  /** What kind of mistake this is, in snake case. */
  readonly code: string;

  /** Makes an error of the kind `code`. */
  constructor(code: string, message: string) {
    super(message);
    this.code = code;
  }
}

/** Something the user should know about a fit that nevertheless ran. */
export interface Warning {
  /** What kind of warning this is, in snake case. Stable from release to release. */
  code: string;
  /** The warning in words. */
  message: string;
}

/** Users' text for a message: quoted, with control characters escaped and long text cut. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 57)}...` : text);
}

/** The first few of many names, quoted. */
export function quoteAll(names: readonly string[], most: number = 5): string {
  const rest = names.length > most ? ` and ${names.length - most} more` : "";
  return names.slice(0, most).map(quote).join(", ") + rest;
}

/** "1 row", "2 rows". */
export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** The fewest insertions, deletions, changes and swaps of neighbours that turn a into b. */
function editDistance(a: string, b: string): number {
  let before: number[] = [], row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const swapped = a[i] === b[j - 1] && a[i - 1] === b[j] ? before[j - 1] + 1 : Infinity;
      next.push(Math.min(row[j + 1] + 1, next[j] + 1, row[j] + (a[i] === b[j] ? 0 : 1), swapped));
    }
    [before, row] = [row, next];
  }
  return row[b.length];
}

/** The choice that is spelt most like `name`, if a third of its letters or fewer differ, or one holds the other. */
export function nearest(name: string, choices: readonly string[]): string | undefined {
  const fold = (text: string): string => text.slice(0, 40).toLowerCase(), given = fold(name);
  let best: string | undefined, least = Infinity;
  for (const choice of choices.slice(0, 5000)) {
    const known = fold(choice), distance = editDistance(given, known);
    const [short, long] = given.length < known.length ? [given, known] : [known, given];
    const close = 3 * distance <= Math.max(3, long.length) ||
      (short.length > 3 && long.includes(short));
    if (close && distance < least) [best, least] = [choice, distance];
  }
  return best;
}

/** Names the choice that is near to `name` or, if none is, the first few of them. */
export function suggestion(name: string, choices: readonly string[], most?: number): string {
  const guess = nearest(name, choices);
  return guess === undefined
    ? `choose from ${quoteAll(choices, most)}`
    : `the nearest is ${quote(guess)}`;
}
