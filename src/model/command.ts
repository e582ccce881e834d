/** The command line that asks for a fit, as text that a POSIX shell reads back unchanged. */
import type * as z from "zod";

/** Where a fit's table came from. */
export interface Origin {
  /** The files' names. */
  files: readonly string[];
  /** The file options that they were read by. */
  reading?: object;
}

export interface Command {
  /** The command's words, quoted, with each flag beside its value. */
  parts: string[];
  /** The options that are too long to write out, which the command reads from NAME.json. */
  inFiles: string[];
}

/** A longer value, such as a graph's edges, would bury the rest. */
const LONGEST_VALUE = 600;

export function kebabCase(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

export function shellWord(text: string): string {
  return /^[\w@%+:,./-][\w@%+=:,./-]*$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}

/** Whether an item of a list reads back the same when it stands between commas. */
function isPlain(item: unknown): boolean {
  return typeof item === "number" ||
    (typeof item === "string" && item === item.trim() && /^[^,=@[{\p{C}][^,=\p{C}]*$/u.test(item));
}

function valueText(value: unknown): string {
  // A value that begins with @ names a file, and stray spaces around a name are forgiven.
  if (typeof value !== "object") return String(value).replace(/^@/, " @");
  if (Array.isArray(value) && value.every(isPlain)) return value.join(",");
  // Escaped, since neither a terminal nor a page would show these as they are.
  return JSON.stringify(value).replace(
    /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu,
    (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** `shape` holds the schemas of the method's options. Those at their defaults are left out. */
export function commandOf(
  { method, ...options }: Record<string, unknown>,
  shape: Record<string, z.ZodType>,
  { files, reading = {} }: Origin = { files: ["FILE"] },
): Command {
  const isUsual = (name: string, value: unknown): boolean =>
    value === undefined || (Array.isArray(value) && value.length === 0) ||
    (Object.hasOwn(shape, name) && value === shape[name].safeParse(undefined).data);
  const given = [
    ...Object.entries(reading).sort(([a], [b]) => a < b ? -1 : 1),
    ...Object.entries({ method, ...options }),
  ].filter(([name, value]) => !isUsual(name, value));
  const inFiles: string[] = [];
  const flags = given.map(([name, value]) => {
    const flag = kebabCase(name);
    if (typeof value === "boolean") return shellWord(`--${value ? "" : "no-"}${flag}`);
    let text = valueText(value);
    if (text.length > LONGEST_VALUE) {
      inFiles.push(name);
      text = `@${name}.json`;
    }
    return `${shellWord(`--${flag}`)}${text.startsWith("-") ? "=" : " "}${shellWord(text)}`;
  });
  const paths = files.map((file) => shellWord(/^-./.test(file) ? `./${file}` : file));
  return { parts: ["sparsefit fit", ...paths, ...flags], inFiles };
}
