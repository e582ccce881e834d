/** The user's files. */
import { closeSync, openSync, readSync, renameSync, rmSync, statSync } from "node:fs";
import { resolve } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { InputError, quote } from "../errors.ts";
import { byteStream, causeOf, codeOf, writeDurably } from "../system.ts";
import { PIECE } from "../table/read/bytes.ts";

/** A path as the user means it. `deno task` runs in the project's folder, not where they stand. */
export function userPath(path: string): string {
  // An installed command may inherit INIT_CWD from some other script, and must not obey it.
  const asTask = resolve(fileURLToPath(import.meta.url), "../../..") === process.cwd();
  return resolve((asTask && process.env.INIT_CWD) || ".", path);
}

function fileError(verb: string, path: string, error: unknown): InputError {
  return new InputError("file_error", `Cannot ${verb} ${quote(path)}: ${causeOf(error)}`);
}

/** Runs a file operation, and turns its failure into a message about the user's path. */
export function onFile<T>(verb: string, path: string, act: (resolved: string) => T): T {
  try {
    return act(userPath(path));
  } catch (error) {
    throw error instanceof InputError ? error : fileError(verb, path, error);
  }
}

/** A file's bytes, or standard input's for "-". */
export function openInput(path: string): ReadableStream<Uint8Array> {
  if (path === "-") return byteStream();
  return onFile("read", path, (resolved) => {
    if (statSync(resolved).isDirectory()) throw new Error("it is a folder");
    return byteStream(resolved);
  });
}

/** The same in pieces, by plain reads, which take far less time and memory than a stream's. */
export async function* piecesAt(path: string): AsyncGenerator<Uint8Array> {
  const file = path === "-" ? 0 : onFile("read", path, (resolved) => openSync(resolved, "r"));
  const buffer = new Uint8Array(PIECE);
  function read(): number | undefined {
    try {
      return readSync(file, buffer);
    } catch (error) {
      // A pipe may be empty for now, and Windows takes its end for an error.
      if (codeOf(error) === "EAGAIN") return undefined;
      if (codeOf(error) === "EOF") return 0;
      throw fileError("read", path, error);
    }
  }
  try {
    for (let count; (count = read()) !== 0;) {
      if (count === undefined) await new Promise((resume) => setTimeout(resume, 1));
      else yield buffer.slice(0, count);
    }
  } finally {
    if (file !== 0) closeSync(file);
  }
}

/** Replaces a file in one move, so that a crash leaves the old contents or the new, never a mix. */
export function writeAtomically(path: string, text: string): void {
  onFile("write", path, (resolved) => {
    const draft = `${resolved}.${process.pid}.tmp`;
    try {
      writeDurably(draft, text);
    } catch (error) {
      rmSync(draft, { force: true });
      throw error;
    }
    renameSync(draft, resolved);
  });
}
