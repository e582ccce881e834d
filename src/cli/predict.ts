/** `sparsefit predict`. */
import { statSync } from "node:fs";
import * as z from "zod";
import { InputError, plural, quote } from "../errors.ts";
import { tidy } from "../linalg/elementary.ts";
import { inputNames, underNumericHeader } from "../model/new_rows.ts";
import type { FitResult } from "../model/result.ts";
import { invalidModel } from "../model/saved.ts";
import {
  byName,
  columnsCsv,
  componentNames,
  distanceColumns,
  type Label,
  labelled,
  labelOf,
} from "../model/tables.ts";
import {
  loadModel,
  type Prediction,
  predictOptions,
  predictTable,
  reconstructTable,
} from "../predict.ts";
import { stderr, stdout } from "../system.ts";
import { rowNumbers, warningsOf } from "../table/dataset.ts";
import { pickedObservations, type Picking } from "../table/selection.ts";
import { nameFinder } from "../table/table.ts";
import { complete } from "../work.ts";
import { onFile, openInput } from "./files.ts";
import { checkFlags, flagHelp, flagValues, rowFlags, splitFlags } from "./flags.ts";
import { readTable } from "./table.ts";
import { figure, printable, write } from "./terminal.ts";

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

const HELP = [
  "Usage: sparsefit predict MODEL FILE [flags]      (in the project's folder: deno task predict …)",
  "",
  "Prints the scores or predictions of the rows in FILE. MODEL is a saved result: the output of",
  "fit --json, or the folder of fit --out or its model.json. Either may be - for standard input.",
  "",
  ...flagHelp(commandFlags),
  "",
  "Reading the file",
  ...flagHelp(rowFlags),
  "",
].join("\n");

async function readModel(path: string): Promise<FitResult> {
  const folder = path !== "-" &&
    onFile("read", path, (resolved) => statSync(resolved)).isDirectory();
  const bytes = new Uint8Array(
    await new Response(openInput(folder ? `${path}/model.json` : path)).arrayBuffer(),
  );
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
  const { scores, predictions, diagnostics, droppedRows } = prediction;
  // With rows left out, a line's place no longer says which row it is for.
  const numbers = droppedRows && rowNumbers((scores ?? predictions)!.length, droppedRows);
  return columnsCsv(labelled([...numbers ? [{ name: "row", values: numbers }] : [], ...kept], [
    ...scores ? byName(componentNames(model.loadings![0].length), scores) : [],
    ["prediction", predictions],
    ...diagnostics ? distanceColumns(diagnostics) : [],
  ]));
}

function outlierNote({ outlying, limits }: NonNullable<Prediction["diagnostics"]>): string {
  const stated = [["T²", limits.hotelling], ["residual distance", limits.residual]] as const;
  const known = stated.flatMap(([name, limit]) => limit ? `${name} ${figure(limit)}` : []);
  if (known.length === 0) return "The fit had too few rows to say which rows are outlying";
  return `Outlying: ${outlying.filter(Boolean).length} of ${
    plural(outlying.length, "row")
  }, by the 99% limits (${known.join(", ")})`;
}

function notes(model: FitResult, prediction: Prediction): string[] {
  const { droppedRows, error, explained, diagnostics } = prediction;
  const unknownMeans = model.options.center !== false && model.totalVariance !== undefined &&
    !model.scores && !model.means?.some((mean) => mean !== 0);
  const measure = model.options.family === "bernoulli" ? "log loss" : "mean squared error";
  const share = explained === undefined ? "" : `, which explains ${(100 * explained).toFixed(1)}%`;
  return [
    ...error === undefined ? [] : [`These rows have a ${measure} of ${tidy(error)}${share}`],
    ...diagnostics ? [outlierNote(diagnostics)] : [],
    ...droppedRows ? [`Left out ${plural(droppedRows.length, "row")} for missing cells`] : [],
    ...unknownMeans
      ? ["A model of a covariance matrix holds no means, so the rows were taken as already centred"]
      : [],
  ];
}

function tell(notes: string[]): void {
  for (const note of notes) write(stderr, `Note: ${printable(note)}.\n`);
}

export async function main(args: string[]): Promise<number> {
  const { paths, fields } = splitFlags(args, [commandFlags, rowFlags]);
  checkFlags("predict", fields, [commandFlags, rowFlags]);
  const flags = flagValues(commandFlags, fields);
  if (flags.help) {
    write(stdout, HELP);
    return 0;
  }
  if (paths.length !== 2 || paths.every((path) => path === "-")) {
    throw new InputError("invalid_option", "Give a saved model, then one file of rows: see --help");
  }
  if (flags.json && flags.keep.length > 0) {
    throw new InputError("invalid_option", "--keep adds columns to the CSV: leave out --json");
  }
  if (flags.diagnostics && flags.reconstruct) {
    throw new InputError(
      "invalid_option",
      "--diagnostics needs rows, and --reconstruct takes scores",
    );
  }
  const model = await readModel(paths[0]);
  const coding = flags.reconstruct ? undefined : model.coding, inputs = inputNames(model);
  const read = await readTable(paths[1], flagValues(rowFlags, fields), coding);
  const table = underNumericHeader(pickedObservations(read, model.options as Picking), inputs);
  const find = nameFinder(table.columns.map(({ name }) => name));
  const kept = flags.keep.map((name) => table.columns[find(name, "keep")]);

  tell(warningsOf(table, inputs.map((name) => ({ name }))).map(({ message }) => message));
  if (flags.reconstruct) {
    const rows = complete(reconstructTable(model, table)), columns = model.variables;
    write(
      stdout,
      flags.json
        ? `${JSON.stringify({ columns, rows })}\n`
        : columnsCsv(labelled(kept.map((column) => labelOf(column)), byName(columns, rows))),
    );
    return 0;
  }
  const prediction = complete(predictTable(model, table, flags));
  const labels = kept.map((column) => labelOf(column, prediction.droppedRows));
  tell(notes(model, prediction));
  write(
    stdout,
    flags.json ? `${JSON.stringify(prediction)}\n` : predictionCsv(model, prediction, labels),
  );
  return 0;
}
