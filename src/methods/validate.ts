/** A schema's refusal as an error that names the field and what it takes. */
import type * as z from "zod";
import { InputError, quote } from "../errors.ts";

/** What a schema wanted, in words. */
function wanted(issue: z.core.$ZodIssue): string {
  if (issue.code !== "invalid_union" || issue.errors.length === 0) {
    return issue.message.replace(/^(Invalid input|Invalid option|Too small|Too big): /, "");
  }
  const branches = issue.errors.map(([first]) => wanted(first).replace(/, received .*/, ""));
  return `expected ${
    [...new Set(branches.map((text) => text.replace(/^expected /, "")))].join(", or ")
  }`;
}

/** Parses `value`, or throws an error that names the first bad field. */
export function validate<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  code: string,
  subject: string,
): z.output<Schema> {
  // Compiling a schema costs more than the few uses that it gets.
  const { data, error } = schema.safeParse(value, { reportInput: true, jitless: true });
  if (!error) return data as z.output<Schema>;
  const [issue] = error.issues, { input } = issue;
  const path = issue.path.map((part) => String(part).slice(0, 60)).join(".") || subject;
  if (input === undefined) throw new InputError(code, `${path} is required`);
  const shown = typeof input === "string"
    ? quote(input)
    : typeof input === "object"
    ? "as given"
    : String(input);
  throw new InputError(code, `${path} cannot be ${shown}: ${wanted(issue)}`);
}
