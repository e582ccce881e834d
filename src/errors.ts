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

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      next.push(Math.min(row[j + 1] + 1, next[j] + 1, row[j] + (a[i] === b[j] ? 0 : 1)));
    }
    row = next;
  }
  return row[b.length];
}

/** The choice that is spelt most like `name`. */
export function nearest(name: string, choices: readonly string[]): string | undefined {
  const fold = (text: string): string => text.slice(0, 40).toLowerCase();
  let best: string | undefined, least = Infinity;
  for (const choice of choices.slice(0, 5000)) {
    const distance = editDistance(fold(name), fold(choice));
    if (distance < least) [best, least] = [choice, distance];
  }
  return best;
}
