/** The method "auto", which chooses another and its options from the table. */
import * as z from "zod";
import type { Table } from "../../table/table.ts";
import type { Work } from "../../work.ts";
import { defineMethod, type Method, type Request } from "../method.ts";
import { chooseComponents } from "./components.ts";
import type { Options } from "./menu.ts";
import { chooseRegression } from "./regression.ts";

/** Every method's options, none with a default, so that it is known which were given. */
function anyOptions(methods: readonly Method[]): z.ZodObject {
  const forms = new Map<string, Set<z.ZodType>>();
  for (const { options } of methods) {
    for (const [name, schema] of Object.entries<z.ZodType>(options.shape)) {
      forms.set(name, (forms.get(name) ?? new Set<z.ZodType>()).add(schema));
    }
  }
  const bare = (schema: z.ZodType): z.ZodType =>
    schema instanceof z.ZodDefault || schema instanceof z.ZodOptional
      ? schema.unwrap() as z.ZodType
      : schema;
  return z.strictObject(Object.fromEntries(Array.from(forms, ([name, [first, ...others]]) => {
    const schema = others.length > 0 ? z.union([first, ...others].map(bare)) : bare(first);
    return [name, schema.optional().describe(first.description ?? "")];
  })));
}

export function autoAmong(methods: readonly Method[]): Method {
  let options: z.ZodObject | undefined;
  return defineMethod({
    name: "auto",
    summary: "Chooses a method and its options from the table, and says why",
    // Built on first use, since most fits never need it.
    get options(): z.ZodObject {
      return options ??= anyOptions(methods);
    },
    acceptsCovariance: true,
    *choose(table: Table, parsed: Options): Work<Request> {
      const given = Object.fromEntries(
        Object.entries(parsed).filter(([, value]) => value !== undefined),
      );
      const choose = given.target === undefined ? chooseComponents : chooseRegression;
      return { ...yield* choose(table, given, methods), among: methods };
    },
    plan(): never {
      throw new Error("auto is never planned: it hands over to the method that it chooses");
    },
  });
}
