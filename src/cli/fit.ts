/** `sparsefit fit`. */
import { readFileSync } from "node:fs";
import * as z from "zod";
import { InputError } from "../errors.ts";
import { loadRegistry, loadRequest } from "../methods/load.ts";
import { methodFromText, optionsFromText } from "../methods/option_text.ts";
import { DEFAULT_METHOD, takes } from "../methods/request.ts";
import { stderr, stdout } from "../system.ts";
import { fileOptions } from "../table/read/mod.ts";
import { onFile } from "./files.ts";
import { type Field, flagHelp, flagValues, splitFlags } from "./flags.ts";
import { sweepAfterStage } from "./garbage.ts";
import { Pool } from "./pool.ts";
import { discardCheckpoint, runFit } from "./run.ts";
import { summaryOf } from "./summary.ts";
import { readTables } from "./table.ts";
import { printable, write } from "./terminal.ts";

const commandFlags = z.strictObject({
  method: z.string().optional().meta({
    title: "NAME",
    description: `The method (default ${DEFAULT_METHOD}, or auto with --target)`,
  }),
  json: z.boolean().optional().describe("Print the result as JSON, and nothing else"),
  out: z.string().optional().meta({
    title: "DIR",
    description: "Write model.json, the tables as CSV and report.html to this folder",
  }),
  checkpoint: z.string().optional().meta({
    title: "FILE",
    description: "Save progress there as it goes and on Ctrl-C; the same command resumes from it",
  }),
  server: z.string().optional().meta({
    title: "URL[,URL]",
    description:
      "Run on the service, chunk by chunk. SPARSEFIT_API_KEY holds the key, if it needs one",
  }),
  jobs: z.int().min(1).max(64).optional().meta({
    title: "N",
    description:
      "How many threads to use (default: one to a core, up to 8), or parts to run at once on servers. The result is the same",
  }),
  help: z.boolean().optional().describe("Show this help, for the method that --method names"),
});

const OWN_NAMES = Object.keys({ ...commandFlags.shape, ...fileOptions.shape });

async function help(name: string | undefined): Promise<string> {
  const { methodNamed, methods } = await loadRegistry(), method = methodNamed(name);
  return [
    "Usage: sparsefit fit FILE [flags]      (in the project's folder: deno task fit FILE [flags])",
    "",
    "Fits the table in FILE, or in standard input if FILE is -, and prints a summary.",
    "Several files from sparsefit moments are fitted as one table.",
    "",
    "Methods",
    ...methods.map(({ name, summary }) => `  ${name.padEnd(15)}${summary}`),
    "",
    `Options of ${method.name} (for another method's: --method NAME --help)`,
    ...flagHelp(method.options),
    "",
    "Reading the file",
    ...flagHelp(fileOptions),
    "",
    "Running",
    ...flagHelp(commandFlags),
    "",
    "Write a list as a,b and a map as name=1,2 (--grid sparsity=0.1,0.2), or either as JSON.",
    "@FILE reads a value from a file. --start takes the path of a saved result.",
    "Exit status: 0 fitted, 2 bad input or options, 130 interrupted, 1 anything else.",
    "",
  ].join("\n");
}

/** The field's text, or that of the file it points to. */
function inlined([name, text]: Field): Field {
  const path = text.startsWith("@") ? text.slice(1) : name === "start" && text[0] !== "{" && text;
  return path
    ? [name, onFile("read", path, (file) => readFileSync(file, "utf8")).trim()]
    : [name, text];
}

/** Products are bound by memory, so threads beyond this many add little but their own memory. */
const MOST_USUAL_THREADS = 8;

async function usualThreads(): Promise<number> {
  const cores = globalThis.navigator?.hardwareConcurrency ??
    (await import("node:os")).availableParallelism();
  return Math.min(cores, MOST_USUAL_THREADS);
}

/**
 * Splits the arguments by the flags of the method that they ask for. After a mistake it uses every
 * method's, since only those tell another method's switch from a flag with a value.
 */
async function split(args: string[]): Promise<ReturnType<typeof splitFlags>> {
  const own = [commandFlags, fileOptions];
  try {
    const method = await methodFromText(splitFlags(args, own).fields);
    const found = splitFlags(args, [...own, method.options]);
    if (found.fields.every(([name]) => OWN_NAMES.includes(name) || takes(method, name))) {
      return found;
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
  const { methods } = await loadRegistry();
  return splitFlags(args, [...own, ...methods.map(({ options }) => options)]);
}

export async function main(args: string[]): Promise<number> {
  const { paths, fields } = await split(args), flags = flagValues(commandFlags, fields);
  if (flags.help) {
    write(stdout, await help(flags.method));
    return 0;
  }
  const optionFields = fields.filter(([name]) => name === "method" || !OWN_NAMES.includes(name));
  const options = await optionsFromText(optionFields.map(inlined), OWN_NAMES);
  // Before the file is read, which may take long.
  await loadRequest(options);
  const threads = flags.server === undefined ? flags.jobs ?? await usualThreads() : 1;
  const pool = threads > 1 ? new Pool(threads) : undefined;
  const origin = { files: paths, reading: flagValues(fileOptions, fields) };
  const reading = readTables(paths, origin.reading),
    folded = "target" in options || "resamples" in options;
  const table = await (pool && folded ? pool.loadDuring(reading, options) : reading);
  sweepAfterStage(table);
  const out = flags.out === undefined ? undefined : await import("./out.ts");
  out?.prepareFolder(flags.out!, paths[0]);

  const file = flags.checkpoint, result = await runFit(table, options, { ...flags, pool });
  if (!result) {
    const advice = file
      ? `Progress is saved in ${printable(file)}: run the same command to resume`
      : "With --checkpoint FILE, an interrupted fit can be resumed";
    write(stderr, `Interrupted. ${advice}.\n`);
    return 130;
  }
  sweepAfterStage(table);
  // Before the summary, whose reader may close the pipe.
  await out?.writeFolder(flags.out!, result, table, origin);
  write(stdout, flags.json ? `${JSON.stringify(result)}\n` : await summaryOf(result, origin));
  if (file) discardCheckpoint(file);
  return 0;
}
