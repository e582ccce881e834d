/** From options as they are given to a request, in steps that need no method but its own. */
import { InputError } from "../errors.ts";
import type { Method, Request } from "./method.ts";
import { validate } from "./validate.ts";

type Options = Record<string, unknown>;

/** A request, with its options' defaults filled in. */
export interface Asked extends Request {
  /** Whether the method was named. */
  named: boolean;
}

export const DEFAULT_METHOD = "fgspca";

/** The method that is meant where none is named. */
export function defaultMethod(hasTarget: boolean): string {
  return hasTarget ? "auto" : DEFAULT_METHOD;
}

/** The name of the method that options ask for, and the rest of them. */
export function splitOptions(
  given: unknown = {},
): { name: unknown; named: boolean; rest: Options } {
  if (typeof given !== "object" || given === null || Array.isArray(given)) {
    throw new InputError("invalid_option", "options must be an object");
  }
  const { method, ...rest } = given as Options, named = method !== undefined;
  return { name: named ? method : defaultMethod(rest.target !== undefined), named, rest };
}

export function takes(method: Method, option: string): boolean {
  return Object.hasOwn(method.options.shape, option);
}

/** The first option that has a value and that the method does not take. */
export function strayOption(method: Method, options: Options): string | undefined {
  return Object.keys(options).find((name) => options[name] !== undefined && !takes(method, name));
}

/** The options that the method takes, checked and with their defaults. */
export function ownOptions(method: Method, options: Options): Options {
  const own = Object.entries(options).filter(([name]) => takes(method, name));
  return validate(method.options, Object.fromEntries(own), "invalid_option", "options");
}
