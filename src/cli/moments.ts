/** `sparsefit moments`. */
import * as z from "zod";
import { InputError } from "../errors.ts";
import { localHost, perform } from "../host.ts";
import { stderr, stdout } from "../system.ts";
import { type Moments, MomentsOfParts } from "../table/moments.ts";
import { DEFAULT_LIMITS } from "../table/read/limits.ts";
import { type FileOptions, readingOf } from "../table/read/mod.ts";
import { checkFlags, flagHelp, flagValues, rowFlags, splitFlags } from "./flags.ts";
import { amongFiles, readPath } from "./table.ts";
import { printable, write } from "./terminal.ts";

const columns = (description: string): z.ZodOptional<z.ZodArray<z.ZodString>> =>
  z.array(z.string()).optional().meta({ title: "COLUMNS", description });

const commandFlags = z.strictObject({
  select: columns("The columns to take, by name or by a pattern in which * is any text"),
  ignore: columns("Columns to leave out, by name or by pattern"),
  transform: z.enum(["log", "log1p", "sqrt"]).optional()
    .describe("A function of every column but the target, which a model of these moments keeps"),
  target: z.string().optional().meta({
    title: "COLUMN",
    description:
      "What a regression will predict. It is not transformed, and its gaps are not filled",
  }),
  missing: z.enum(["refuse", "drop", "mean"]).default("refuse")
    .describe("What to do about missing cells"),
  json: z.boolean().optional().describe("Changes nothing, since the output is always JSON"),
  help: z.boolean().optional().describe("Show this help"),
});

const help = (): string =>
  [
    "Usage: sparsefit moments FILE… [flags]      (in the project's folder: deno task moments …)",
    "",
    "Prints the covariances, the count and the means of the rows in all the files, as JSON that",
    "sparsefit fit reads. It takes one pass and constant memory. FILE is - for standard input.",
    "",
    ...flagHelp(commandFlags),
    "",
    "Reading the files",
    ...flagHelp(rowFlags),
    "",
  ].join("\n");

/** Reads the files, a batch of rows at a time. */
export async function takeFiles(
  parts: MomentsOfParts,
  paths: readonly string[],
  options: FileOptions,
): Promise<void> {
  // A file that is read in batches may be of any length.
  const limits = { ...DEFAULT_LIMITS, bytes: Infinity };
  for (const path of paths) {
    parts.rowsBefore = 0;
    await amongFiles(paths, path, async () => {
      const reading = { ...readingOf(options, limits), take: parts.take.bind(parts) };
      // A cluster writes a file for every partition, even for an empty one.
      const rest = await readPath(path, reading).catch((error) => {
        if (error.code !== "empty_table" || paths.length === 1) throw error;
      });
      if (rest) await perform(parts.take(rest), localHost);
    });
  }
}

/** A row to a line, since the whole may be longer than a string can be. */
function print({ covariance, ...rest }: Moments): void {
  covariance.forEach((row, i) => {
    write(stdout, `${i === 0 ? '{"covariance":[' : ","}\n${JSON.stringify([...row])}`);
  });
  write(stdout, `\n],${JSON.stringify(rest).slice(1)}\n`);
}

export async function main(args: string[]): Promise<number> {
  const { paths, fields } = splitFlags(args, [commandFlags, rowFlags]);
  checkFlags("moments", fields, [commandFlags, rowFlags]);
  const flags = flagValues(commandFlags, fields);
  if (flags.help) {
    write(stdout, help());
    return 0;
  }
  if (paths.length === 0 || paths.indexOf("-") !== paths.lastIndexOf("-")) {
    throw new InputError(
      "invalid_option",
      "Give one or more files, and - at most once: see --help",
    );
  }
  const parts = new MomentsOfParts(flags);
  await takeFiles(parts, paths, flagValues(rowFlags, fields));
  const moments = parts.finish();
  for (const { message } of parts.warnings) write(stderr, `Warning: ${printable(message)}.\n`);
  print(moments);
  return 0;
}
