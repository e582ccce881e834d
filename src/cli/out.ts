/** `--out DIR`: the model, its tables and its report. */
import {
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmdirSync,
  statSync,
  unlinkSync,
} from "node:fs";
import { basename, join } from "node:path";
import { InputError, quote } from "../errors.ts";
import type { Origin } from "../model/command.ts";
import type { FitResult } from "../model/result.ts";
import { ignoredLabels, TABLE_NAMES, tablesOf } from "../model/tables.ts";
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

/**
 * The tables of the model that is about to be replaced which the new one has no use for. They
 * would pass for the new model's. A file of the same name that is not the old model's is the user's.
 */
function staleTables(folder: string, fresh: string[]): string[] {
  const left = TABLE_NAMES.filter((name) => !fresh.includes(name) && realPath(join(folder, name)));
  if (left.length === 0) return [];
  try {
    const earlier = JSON.parse(readFileSync(userPath(join(folder, MODEL)), "utf8"));
    return tablesOf(earlier).map(({ name }) => name).filter((name) => left.includes(name));
  } catch {
    return [];
  }
}

export async function writeFolder(
  folder: string,
  result: FitResult,
  table: Table,
  given: Origin | string,
): Promise<void> {
  const source = typeof given === "string" ? given : given.files[0];
  const labels = ignoredLabels(result, table), tables = tablesOf(result, labels);
  const stale = staleTables(folder, tables.map(({ name }) => name));
  // The model goes first: it is the one file that cannot be made again without the fit.
  writeAtomically(join(folder, MODEL), `${JSON.stringify(result)}\n`);
  for (const { name, text } of tables) writeAtomically(join(folder, name), text);
  for (const name of stale) onFile("remove", join(folder, name), unlinkSync);

  const [{ reportHtml }, { DOMParser }] = await Promise.all([
    import("../charts/mod.ts"),
    import("linkedom"),
  ]);
  const title = source === "-" ? undefined : basename(source);
  const document = new DOMParser().parseFromString("<html></html>", "text/html");
  writeAtomically(join(folder, REPORT), reportHtml(result, { document, labels, title }));
  const names = [MODEL, ...tables.map(({ name }) => name)].join(", ");
  write(stderr, `Wrote ${printable(join(folder, REPORT))}, with ${names} beside it.\n`);
}
