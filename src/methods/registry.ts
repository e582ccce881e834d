/** Every method, all loaded at once. A fit needs only its own, which load.ts finds. */
import { InputError, nearest, quote } from "../errors.ts";
import { autoAmong } from "./auto/mod.ts";
import { methods as fgspca } from "./fgspca/mod.ts";
import type { Method } from "./method.ts";
import { methods as nnfsg } from "./nnfsg/mod.ts";
import { type Asked, DEFAULT_METHOD, ownOptions, splitOptions, strayOption } from "./request.ts";
import { methods as sfpca } from "./sfpca/mod.ts";
import { methods as sgpca } from "./sgpca/mod.ts";
import { methods as spcrsvd } from "./spcrsvd/mod.ts";

export { DEFAULT_METHOD, defaultMethod } from "./request.ts";
export { validate } from "./validate.ts";

const fitters = [...fgspca, ...nnfsg, ...spcrsvd, ...sgpca, ...sfpca], auto = autoAmong(fitters);

export const methods: readonly Method[] = [...fitters, auto];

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

/** The method that the options name, and the rest of them with their defaults filled in. */
export function parseOptions(given?: unknown): Asked {
  const { name, named, rest } = splitOptions(given), method = methodNamed(name);
  const stray = strayOption(method, rest);
  if (stray !== undefined) throw unknownOption(stray, method);
  return { method, options: ownOptions(method, rest), named };
}
