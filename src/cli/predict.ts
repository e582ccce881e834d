/** `sparsefit predict`. */
import * as z from "zod";
import { InputError, nearest, plural, quote } from "../errors.ts";
import { tidy } from "../linalg/elementary.ts";
import { kebabCase } from "../methods/option_text.ts";
import { type CsvCell, csvOf } from "../model/csv.ts";
import { inputNames, underNumericHeader } from "../model/new_rows.ts";
import type { FitResult } from "../model/result.ts";
import { invalidModel } from "../model/saved.ts";
import { componentNames, type Label, labelCells, labelOf, namedApart } from "../model/tables.ts";
import {
  loadModel,
  type Prediction,
  predictOptions,
  predictTable,
  reconstructTable,
} from "../predict.ts";
import { rowNumbers } from "../table/dataset.ts";
import { fileOptions } from "../table/read/mod.ts";
import { nameFinder } from "../table/table.ts";
import { complete } from "../work.ts";
import { onFile, openInput } from "./files.ts";
import { flagHelp, flagValues, splitFlags } from "./flags.ts";
import { readTable } from "./table.ts";
import { printable, write } from "./terminal.ts";

const commandFlags = z.strictObject({
  json: z.boolean().optional().describe("Print JSON rather than CSV"),
  keep: z.array(z.string()).default([]).meta({
    title: "COLUMNS",
    description: "Columns of FILE to copy into the CSV, such as an identifier",
  }),
  ...predictOptions.shape,
  reconstruct: z.boolean().optional()
    .describe("FILE holds scores: print the rows that they stand for"),
  help: z.boolean().optional().describe("Show this help"),
});

const { covariance: _covariance, observations: _observations, ...readingShape } = fileOptions.shape;
const readingFlags = z.strictObject(readingShape);

const HELP = [
  "Usage: sparsefit predict MODEL FILE [flags]      (in the project's folder: deno task predict …)",
  "",
  "Prints the scores or predictions of the rows in FILE. MODEL is a saved result: the output of",
  "fit --json, or the folder of fit --out or its model.json. Either may be - for standard input.",
  "",
  ...flagHelp(commandFlags),
  "",
  "Reading the file",
  ...flagHelp(readingFlags),
  "",
].join("\n");

async function readModel(path: string): Promise<FitResult> {
  const folder = path !== "-" && onFile("read", path, Deno.statSync).isDirectory;
  const bytes = await new Response(openInput(folder ? `${path}/model.json` : path)).bytes();
  // Windows PowerShell saves redirected output as UTF-16.
  const text = new TextDecoder(bytes[0] === 0xff ? "utf-16le" : "utf-8").decode(bytes);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    const hint = /^\s*\{/.test(text)
      ? "is cut short or damaged"
      : "is not JSON (MODEL comes first)";
    throw invalidModel(`${quote(path)} ${hint}`);
  }
  return loadModel(value);
}

function predictionCsv(model: FitResult, prediction: Prediction, kept: Label[]): string {
  const { scores, predictions, droppedRows } = prediction, n = (scores ?? predictions)!.length;
  // With rows left out, a line's place no longer says which row it is for.
  const leading = [
    ...droppedRows ? [{ name: "row", values: rowNumbers(n, droppedRows) }] : [],
    ...kept,
  ];
  const names = [
    ...scores ? componentNames(model.loadings![0].length) : [],
    ...predictions ? ["prediction"] : [],
  ];
  const rows = (scores ?? predictions)!.keys().map((i) => [
    ...scores?.[i] ?? [],
    ...predictions ? [predictions[i]] : [],
  ]);
  return labelledCsv(leading, names, rows);
}

function labelledCsv(labels: Label[], names: string[], rows: IteratorObject<CsvCell[]>): string {
  const cells = labels.map(labelCells);
  return csvOf(
    [...namedApart(labels, names).map(({ name }) => name), ...names],
    rows.map((row, i) => [...cells.map((values) => values[i]), ...row]),
  );
}

function notes(model: FitResult, { droppedRows, error, explained }: Prediction): string[] {
  const unknownMeans = model.options.center !== false && model.totalVariance !== undefined &&
    !model.scores && !model.means?.some((mean) => mean !== 0);
  const measure = model.options.family === "bernoulli" ? "log loss" : "mean squared error";
  const share = explained === undefined ? "" : `, which explains ${(100 * explained).toFixed(1)}%`;
  return [
    ...error === undefined ? [] : [`These rows have a ${measure} of ${tidy(error)}${share}`],
    ...droppedRows ? [`Left out ${plural(droppedRows.length, "row")} for missing cells`] : [],
    ...unknownMeans
      ? ["A model of a covariance matrix holds no means, so the rows were taken as already centred"]
      : [],
  ];
}

function tell(notes: string[]): void {
  for (const note of notes) write(Deno.stderr, `Note: ${printable(note)}.\n`);
}

export async function main(args: string[]): Promise<number> {
  const { paths, fields } = splitFlags(args, [commandFlags, readingFlags]);
  const known = Object.keys({ ...commandFlags.shape, ...readingFlags.shape });
  const [unknown] = fields.find(([name]) => !known.includes(name)) ?? [];
  if (unknown !== undefined) {
    const guess = nearest(unknown, known);
    throw new InputError(
      "unknown_option",
      `predict has no flag ${quote(`--${kebabCase(unknown)}`)}: ${
        guess ? `the nearest is --${kebabCase(guess)}` : "see --help"
      }`,
    );
  }
  const flags = flagValues(commandFlags, fields);
  if (flags.help) {
    write(Deno.stdout, HELP);
    return 0;
  }
  if (paths.length !== 2 || paths.every((path) => path === "-")) {
    throw new InputError("invalid_option", "Give a saved model, then one file of rows: see --help");
  }
  if (flags.json && flags.keep.length > 0) {
    throw new InputError("invalid_option", "--keep adds columns to the CSV: leave out --json");
  }
  const model = await readModel(paths[0]);
  const read = await readTable(paths[1], flagValues(readingFlags, fields));
  const table = underNumericHeader(read, inputNames(model));
  const find = nameFinder(table.columns.map(({ name }) => name));
  const kept = flags.keep.map((name) => table.columns[find(name, "keep")]);

  tell(table.notes?.flatMap(({ code, message }) => code === "dialect" ? [] : message) ?? []);
  if (flags.reconstruct) {
    const rows = complete(reconstructTable(model, table)), columns = model.variables;
    write(
      Deno.stdout,
      flags.json
        ? `${JSON.stringify({ columns, rows })}\n`
        : labelledCsv(kept.map((column) => labelOf(column)), columns, rows.values()),
    );
    return 0;
  }
  const prediction = complete(predictTable(model, table, flags));
  const labels = kept.map((column) => labelOf(column, prediction.droppedRows));
  tell(notes(model, prediction));
  write(
    Deno.stdout,
    flags.json ? `${JSON.stringify(prediction)}\n` : predictionCsv(model, prediction, labels),
  );
  return 0;
}
