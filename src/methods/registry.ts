/** Every method, and the validation of options against them. */
import type * as z from "zod";
import { InputError, nearest, quote } from "../errors.ts";
import { autoAmong } from "./auto/mod.ts";
import { methods as fgspca } from "./fgspca/mod.ts";
import type { Method } from "./method.ts";
import { methods as nnfsg } from "./nnfsg/mod.ts";
import { methods as sfpca } from "./sfpca/mod.ts";
import { methods as sgpca } from "./sgpca/mod.ts";
import { methods as spcrsvd } from "./spcrsvd/mod.ts";

const fitters = [...fgspca, ...nnfsg, ...spcrsvd, ...sgpca, ...sfpca], auto = autoAmong(fitters);

export const methods: readonly Method[] = [...fitters, auto];

export const DEFAULT_METHOD = "fgspca";

/** The method that is meant where none is named. */
export function defaultMethod(hasTarget: boolean): string {
  return hasTarget ? auto.name : DEFAULT_METHOD;
}

export function methodNamed(name: unknown = DEFAULT_METHOD): Method {
  const method = methods.find((method) => method.name === name);
  if (method) return method;
  const names = methods.map(({ name }) => name), given = typeof name === "string" ? name : "";
  const guess = nearest(given, names), hint = guess ? `: did you mean "${guess}"?` : ".";
  throw new InputError(
    "unknown_method",
    `There is no method ${quote(given)}${hint} The methods are ${names.join(", ")}`,
  );
}

export function unknownOption(name: string, method: Method, others: string[] = []): InputError {
  const takers = fitters.filter(({ options }) => Object.hasOwn(options.shape, name));
  const cause = takers.length > 0
    ? `${method.name} does not take the option ${quote(name)} (${
      takers.map((m) => m.name).join(", ")
    } ${takers.length > 1 ? "do" : "does"})`
    : `There is no option ${quote(name)}`;
  const own = Object.keys(method.options.shape),
    guess = nearest(name, ["method", ...own, ...others]);
  const advice = guess ? `the nearest is "${guess}"` : `${method.name} takes ${own.join(", ")}`;
  return new InputError("unknown_option", `${cause}: ${advice}`);
}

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
  const { data, error } = schema.safeParse(value, { reportInput: true });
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

/** The method that the options name, and the rest of them with their defaults filled in. */
export function parseOptions(given: unknown = {}): {
  method: Method;
  options: Record<string, unknown>;
  /** Whether the method was named. */
  named: boolean;
} {
  if (typeof given !== "object" || given === null || Array.isArray(given)) {
    throw new InputError("invalid_option", "options must be an object");
  }
  const { method: name, ...rest } = given as Record<string, unknown>;
  const method = methodNamed(name === undefined ? defaultMethod(rest.target !== undefined) : name);
  for (const key of Object.keys(rest)) {
    if (Object.hasOwn(method.options.shape, key)) continue;
    if (rest[key] !== undefined) throw unknownOption(key, method);
    delete rest[key];
  }
  return {
    method,
    options: validate(method.options, rest, "invalid_option", "options"),
    named: name !== undefined,
  };
}
