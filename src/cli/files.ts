/** The user's files. */
import { renameSync, rmSync, statSync } from "node:fs";
import { resolve } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { InputError, quote } from "../errors.ts";
import { byteStream, causeOf, writeDurably } from "../system.ts";

/** A path as the user means it. `deno task` runs in the project's folder, not where they stand. */
export function userPath(path: string): string {
  // An installed command may inherit INIT_CWD from some other script, and must not obey it.
  const asTask = resolve(fileURLToPath(import.meta.url), "../../..") === process.cwd();
  return resolve((asTask && process.env.INIT_CWD) || ".", path);
}

/** Runs a file operation, and turns its failure into a message about the user's path. */
export function onFile<T>(verb: string, path: string, act: (resolved: string) => T): T {
  try {
    return act(userPath(path));
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError("file_error", `Cannot ${verb} ${quote(path)}: ${causeOf(error)}`);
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
