/** The table in a user's file, folder or files. */
import { closeSync, openSync, readdirSync, readSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { InputError, quote, quoteAll } from "../errors.ts";
import { localHost, perform } from "../host.ts";
import type { Pieces, RandomAccess } from "../table/read/bytes.ts";
import { isParquet, readParquet } from "../table/read/file.ts";
import { note, type Reading } from "../table/read/file_options.ts";
import { checkBytes, DEFAULT_LIMITS } from "../table/read/limits.ts";
import {
  asDeclared,
  type FileOptions,
  readData,
  readingOf,
  readSource,
} from "../table/read/mod.ts";
import { listsBeside, matricesIn, readTenX } from "../table/read/tenx.ts";
import type { Coding, Table } from "../table/table.ts";
import { onFile, piecesAt } from "./files.ts";
import { sweeping } from "./garbage.ts";

const namesIn = (folder: string): string[] =>
  onFile("read", folder, (at) => readdirSync(at)).sort();

function readFolder(path: string, reading: Reading): Promise<Table> {
  const names = namesIn(path), matrices = matricesIn(names);
  if (matrices.length !== 1) {
    const cause = matrices.length === 0
      ? "it is a folder, and has no matrix.mtx as one of 10x Genomics has: name a file in it"
      : `it is a folder of several matrices, ${quoteAll(matrices)}: give each a folder of its own`;
    throw new InputError("file_error", `Cannot read ${quote(path)}: ${cause}`);
  }
  const folder = new Map(names.map((name) => [name, (): Pieces => piecesAt(join(path, name))]));
  return readTenX(folder, matrices[0], reading, localHost);
}

/** Reads a Parquet file where it lies, and gives nothing for any other. */
async function readInPlace(path: string, reading: Reading): Promise<Table | undefined> {
  const descriptor = onFile("read", path, (at) => openSync(at, "r")), size = reading.size!;
  const file: RandomAccess = {
    size,
    read(from: number, to: number): Uint8Array {
      const bytes = new Uint8Array(Math.min(to, size) - from);
      return bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, from));
    },
  };
  try {
    if (!isParquet(file.read(0, 512))) return undefined;
    checkBytes(size, reading.limits);
    return asDeclared(await readParquet(file, reading, localHost), reading.options);
  } finally {
    closeSync(descriptor);
  }
}

/** `path` is "-" for standard input. */
export async function readPath(path: string, reading: Reading): Promise<Table> {
  const info = path === "-" ? undefined : onFile("read", path, (at) => statSync(at));
  if (info?.isDirectory()) return await readFolder(path, reading);
  if (info?.isFile()) {
    reading.size = info.size;
    const table = await readInPlace(path, reading), name = basename(path);
    if (table) return table;
    const matrix = matricesIn([name]).length > 0 && !reading.options.transpose;
    if (matrix && listsBeside(name, namesIn(dirname(path))).every(Boolean)) {
      const message = "The rows of this matrix are genes: to fit cells, give its folder instead";
      note(reading, message, "genes_as_rows");
    }
  }
  return await readSource(piecesAt(path), reading, sweeping(localHost, info?.size ?? 0));
}

/** `coding` is that of the model for which these are new rows. */
export async function readTable(
  path: string,
  options: FileOptions,
  coding?: Coding,
): Promise<Table> {
  return await readPath(path, readingOf(options, DEFAULT_LIMITS, coding));
}

/** Does something with one of several files, and names that file in any refusal. */
export async function amongFiles<T>(
  paths: readonly string[],
  path: string,
  act: () => Promise<T>,
): Promise<T> {
  try {
    return await act();
  } catch (error) {
    if (!(error instanceof InputError) || paths.length < 2 || error.code === "file_error") {
      throw error;
    }
    throw new InputError(error.code, `In ${quote(path)}: ${error.message}`);
  }
}

/** The table of one file, or that of several files of moments together. */
export async function readTables(paths: readonly string[], options: FileOptions): Promise<Table> {
  if (paths.length === 1) return await readTable(paths[0], options);
  const advice = "Give one file to fit, or several that sparsefit moments made";
  if (paths.length === 0) throw new InputError("invalid_option", `${advice}: see --help`);
  const parts = new (await import("../table/moments.ts")).MomentsOfParts({});
  for (const path of paths) {
    const table = await amongFiles(paths, path, () => readTable(path, options));
    if (!table.covariance) {
      throw new InputError("invalid_option", `${advice}, but ${quote(path)} holds rows`);
    }
    await amongFiles(paths, path, () => perform(parts.take(table), localHost));
  }
  return { ...await readData(parts.finish(), localHost), notes: parts.warnings };
}
