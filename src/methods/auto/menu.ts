/** The fits that "auto" may choose: its own suggestions, under the options that the user gave. */
import { InputError } from "../../errors.ts";
import type { Method, Request } from "../method.ts";

export type Options = Record<string, unknown>;

/** A method's name, with the options that "auto" would set. */
export type Suggestion = Options & { method: string };

/** A request, with the options that ask for it outright. */
export interface Offer extends Request {
  explicit: Suggestion;
}

/** The suggestion with the given options in place of its own, if its method takes them all. */
export function offerOf(
  { method: name, ...suggested }: Suggestion,
  given: Options,
  methods: readonly Method[],
): Offer | undefined {
  const method = methods.find((method) => method.name === name)!;
  const explicit = Object.entries({ ...suggested, ...given }).filter(([, value]) =>
    value !== undefined
  );
  const { data: options } = method.options.safeParse(Object.fromEntries(explicit));
  return options &&
    { method, options, explicit: { method: name, ...Object.fromEntries(explicit) } };
}

export function noMethodTakes(given: Options, methods: readonly Method[]): InputError {
  const names = Object.keys(given).filter((name) =>
    name !== "target" && !methods.every(({ options }) => name in options.shape)
  );
  return new InputError(
    "invalid_option",
    `No one method takes ${
      names.join(" and ")
    } as given: leave one out, or name the method to see what it takes`,
  );
}

/** Items as a sentence lists them. */
export function listed(items: readonly string[]): string {
  return items.length > 1 ? `${items.slice(0, -1).join(", ")} and ${items.at(-1)}` : items[0];
}
