/** Flags, read by the schemas that define them. */
import { parseArgs } from "node:util";
import * as z from "zod";
import { InputError, nearest, quote } from "../errors.ts";
import { camelCase, kebabCase, valueFromText } from "../methods/option_text.ts";
import { validate } from "../methods/validate.ts";
import { fileOptions } from "../table/read/file_options.ts";

export type Field = [name: string, text: string];

/** How to read a file that must hold rows. */
export const rowFlags = fileOptions.omit({ covariance: true, observations: true });

function isSwitch(schema: z.ZodType): boolean {
  return schema.safeParse(true).success;
}

/** Splits arguments into paths and named texts. A switch's text is "true" or "false". */
export function splitFlags(
  args: string[],
  schemas: readonly z.ZodObject[],
): { paths: string[]; fields: Field[] } {
  const known: Record<string, { type: "boolean" | "string"; short?: string }> = Object.create(null);
  for (const [name, schema] of schemas.flatMap(({ shape }) => Object.entries<z.ZodType>(shape))) {
    known[kebabCase(name)] = known[name] = { type: isSwitch(schema) ? "boolean" : "string" };
  }
  const options = { ...known, help: { type: "boolean", short: "h" } as const };
  const { tokens, positionals } = parseArgs({ args, options, strict: false, tokens: true });
  const fields = tokens.filter((token) => token.kind === "option").map((token): Field => {
    const { name, value, inlineValue } = token, negated = name.replace(/^no-/, "");
    if (negated !== name && known[negated]?.type === "boolean") {
      return [camelCase(negated), "false"];
    }
    if (
      known[name]?.type === "string" && (value === undefined || (!inlineValue && /^--/.test(value)))
    ) {
      throw new InputError("invalid_option", `--${name} needs a value`);
    }
    return [camelCase(name), value ?? "true"];
  });
  return { paths: positionals, fields };
}

/** Refuses a flag that none of a command's schemas has. */
export function checkFlags(
  command: string,
  fields: readonly Field[],
  schemas: readonly z.ZodObject[],
): void {
  const known = schemas.flatMap(({ shape }) => Object.keys(shape));
  const [unknown] = fields.find(([name]) => !known.includes(name)) ?? [];
  if (unknown === undefined) return;
  const guess = nearest(unknown, known);
  const advice = guess ? `the nearest is --${kebabCase(guess)}` : "see --help";
  const flag = quote(`--${kebabCase(unknown)}`);
  throw new InputError("unknown_option", `${command} has no flag ${flag}: ${advice}`);
}

/** The values of the fields that belong to a schema. A list that is given twice adds up. */
export function flagValues<Schema extends z.ZodObject>(
  schema: Schema,
  fields: readonly Field[],
): z.output<Schema> {
  const own = fields.filter(([name]) => Object.hasOwn(schema.shape, name));
  const values: Record<string, unknown> = {};
  for (const [name, text] of own) {
    const value = valueFromText(schema.shape[name], text), earlier = values[name];
    values[name] = Array.isArray(earlier) ? earlier.concat(value) : value;
  }
  return validate(schema, values, "invalid_option", "flags");
}

function wrapped(text: string, indent: number): string {
  const lines = text.match(new RegExp(`\\S.{0,${97 - indent}}(?=\\s|$)|\\S+`, "g")) ?? [];
  return lines.join(`\n${" ".repeat(indent)}`);
}

/** A line of help for each flag of a schema. */
export function flagHelp({ shape }: z.ZodObject): string[] {
  return Object.entries<z.ZodType>(shape).map(([name, schema]) => {
    const usual = schema.safeParse(undefined).data, flag = kebabCase(name);
    const json = z.toJSONSchema(schema, { io: "input", unrepresentable: "any" });
    const usage = isSwitch(schema)
      ? `--${usual ? "[no-]" : ""}${flag}`
      : `--${flag} ${json.title ?? "VALUE"}`;
    const choices = json.enum ? `: ${json.enum.join(", ")}` : "";
    const fallback = String(usual ?? "") && usual !== false ? ` (default ${usual})` : "";
    return `  ${usage.padEnd(28)} ${wrapped(`${schema.description}${choices}${fallback}`, 31)}`;
  });
}
