/** `--out DIR`: the model, its tables and its report. */
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmdirSync,
  statSync,
  unlinkSync,
} from "node:fs";
import { basename, join } from "node:path";
import { InputError, plural, quote } from "../errors.ts";
import type { Origin } from "../model/command.ts";
import type { FitResult } from "../model/result.ts";
import { ignoredLabels, TABLE_NAMES, tableNames } from "../model/tables.ts";
import { stderr } from "../system.ts";
import type { Table } from "../table/table.ts";
import { onFile, userPath, writeAtomically } from "./files.ts";
import { printable, write } from "./terminal.ts";

const MODEL = "model.json", REPORT = "report.html";

/** A file's own path, through any links; undefined if it is not there. */
function realPath(path: string): string | undefined {
  try {
    return realpathSync(userPath(path));
  } catch {
    return undefined;
  }
}

/** Makes the folder, so that a path that will not do is known before a long fit, not after. */
export function prepareFolder(folder: string, source: string): void {
  if (folder === "") throw new InputError("invalid_option", "--out needs the name of a folder");
  onFile("write to", folder, (resolved) => {
    if (realPath(folder) && !statSync(resolved).isDirectory()) {
      throw new Error("it is a file, and --out takes a folder");
    }
    mkdirSync(resolved, { recursive: true });
    rmdirSync(mkdtempSync(join(resolved, ".draft")));
  });
  const input = source === "-" ? undefined : realPath(source);
  if (input && [MODEL, REPORT, ...TABLE_NAMES].some((n) => realPath(join(folder, n)) === input)) {
    throw new InputError(
      "invalid_option",
      `--out would replace ${quote(source)}, the file being fitted: choose another folder`,
    );
  }
}

/** Whether a file is a figure that an earlier `--out` wrote, which holds its own name as its id. */
function isFigure(folder: string, name: string): boolean {
  const path = userPath(join(folder, name));
  return name.endsWith(".svg") && statSync(path, { throwIfNoEntry: false })?.isFile() === true &&
    readFileSync(path, "utf8").includes(`<svg id="sparsefit-${basename(name, ".svg")}"`);
}

/**
 * The tables and figures of the model that is about to be replaced. Those that the new one has no
 * use for would pass for its own. Any other file of such a name is the user's.
 */
function earlierFiles(folder: string): string[] {
  try {
    const earlier = JSON.parse(readFileSync(userPath(join(folder, MODEL)), "utf8"));
    const tables = tableNames(earlier);
    return readdirSync(userPath(folder)).filter((name) =>
      tables.includes(name) || isFigure(folder, name)
    );
  } catch {
    return [];
  }
}

export async function writeFolder(
  folder: string,
  result: FitResult,
  table: Table,
  source: Origin,
): Promise<void> {
  const earlier = earlierFiles(folder), names: string[] = [];
  // The model goes first: it is the one file that cannot be made again without the fit.
  writeAtomically(join(folder, MODEL), `${JSON.stringify(result)}\n`);
  const { filesOf } = await import("../charts/files.ts");
  // A report is passed on, so it names the files without the folders of this machine.
  const origin = { ...source, files: source.files.map((path) => basename(path)) };
  for (const { name, text } of filesOf(result, { labels: ignoredLabels(result, table), origin })) {
    writeAtomically(join(folder, name), text);
    names.push(name);
  }
  for (const name of earlier) {
    if (!names.includes(name)) onFile("remove", join(folder, name), unlinkSync);
  }
  const tables = names.filter((name) => TABLE_NAMES.includes(name));
  const figures = plural(names.filter((name) => name.endsWith(".svg")).length, "figure");
  const report = printable(join(folder, REPORT));
  write(
    stderr,
    `Wrote ${report}, with ${[MODEL, ...tables].join(", ")} and ${figures} as SVG beside it.\n`,
  );
}
