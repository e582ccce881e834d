/** Options written as text, as flags and form fields give them. */
import type * as z from "zod";
import { loadMethod, loadRegistry } from "./load.ts";
import type { Method } from "./method.ts";
import { defaultMethod, takes } from "./request.ts";

export { kebabCase } from "../model/command.ts";

export function camelCase(name: string): string {
  return name.replace(/-([a-z])/g, (_, letter: string) => letter.toUpperCase());
}

function scalar(text: string): unknown {
  const word = text.trim();
  if (word === "true" || word === "false") return word === "true";
  return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(word) ? Number(word) : word;
}

/** `a=1,2,b=3` as [["a", ["1", "2"]], ["b", ["3"]]]. */
function entriesIn(items: string[]): [string, string[]][] {
  const entries: [string, string[]][] = [];
  for (const item of items) {
    const at = item.lastIndexOf("=");
    if (at >= 0) entries.push([item.slice(0, at).trim(), []]);
    entries.at(-1)![1].push(item.slice(at + 1));
  }
  return entries;
}

/** What the text could mean, the likeliest first. */
function readings(text: string): unknown[] {
  if (/^\s*[[{]/.test(text)) {
    try {
      return [JSON.parse(text)];
    } catch { /* A column's name may begin with a bracket. */ }
  }
  const items = text.split(","), plain = [text, items.map(scalar), items.map((s) => s.trim())];
  if (!items[0].includes("=")) return [items.length > 1 ? plain[1] : scalar(text), ...plain];
  const entries = entriesIn(items);
  return [
    Object.fromEntries(
      entries.map(([key, v]) => [key, v.length > 1 ? v.map(scalar) : scalar(v[0])]),
    ),
    Object.fromEntries(entries.map(([key, values]) => [camelCase(key), values.map(scalar)])),
    ...plain,
  ];
}

/**
 * The first reading of the text that the schema takes: a number, true or false, a word, a list
 * `a,b`, a map `a=1,b=2,3`, or JSON. If it takes none, the likeliest, for validation to refuse.
 */
export function valueFromText(schema: z.ZodType, text: string): unknown {
  const candidates = readings(text);
  return candidates.find((value) => schema.safeParse(value).success) ?? candidates[0];
}

/** Whether an option given twice adds up, as `ignore` and `grid` do, rather than being replaced. */
function isCollection(value: unknown): boolean {
  return typeof value === "object" && (!Array.isArray(value) || typeof value[0] === "string");
}

type Fields = readonly (readonly [string, string])[];

const nameIn = (fields: Fields): string | undefined =>
  fields.findLast(([name]) => name === "method")?.[1];

/** The method that named texts ask for. */
export function methodFromText(fields: Fields): Promise<Method> {
  return loadMethod(nameIn(fields) ?? defaultMethod(fields.some(([name]) => name === "target")));
}

/**
 * Options from named texts. Names are in camel or kebab case. `others` are the caller's own names,
 * which an error may suggest.
 */
export async function optionsFromText(
  fields: Fields,
  others: string[] = [],
): Promise<Record<string, unknown>> {
  const named = nameIn(fields), method = await methodFromText(fields);
  const options: Record<string, unknown> = named === undefined ? {} : { method: named };
  for (const [field, text] of fields) {
    const name = camelCase(field);
    if (name === "method") continue;
    if (!takes(method, name)) throw (await loadRegistry()).unknownOption(name, method, others);
    const value = valueFromText(method.options.shape[name], text), earlier = options[name];
    if (!isCollection(value) || !isCollection(earlier)) options[name] = value;
    else if (Array.isArray(earlier)) options[name] = earlier.concat(value);
    else options[name] = { ...earlier as object, ...value as object };
  }
  return options;
}
