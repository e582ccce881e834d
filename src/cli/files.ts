/** The user's files. */
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { InputError, quote } from "../errors.ts";
import { write } from "./terminal.ts";

/** A path as the user means it. `deno task` runs in the project's folder, not where they stand. */
export function userPath(path: string): string {
  // An installed command may inherit INIT_CWD from some other script, and must not obey it.
  const asTask = resolve(fileURLToPath(import.meta.url), "../../..") === Deno.cwd();
  return resolve((asTask && Deno.env.get("INIT_CWD")) || ".", path);
}

/** Runs a file operation, and turns its failure into a message about the user's path. */
export function onFile<T>(verb: string, path: string, act: (resolved: string) => T): T {
  try {
    return act(userPath(path));
  } catch (error) {
    if (error instanceof InputError) throw error;
    const cause = (error as Error).message.replace(/ \(os error.*/s, "").toLowerCase();
    throw new InputError("file_error", `Cannot ${verb} ${quote(path)}: ${cause}`);
  }
}

/** A file's bytes, or standard input's for "-". */
export function openInput(path: string): ReadableStream<Uint8Array> {
  if (path === "-") return Deno.stdin.readable;
  return onFile("read", path, (resolved) => {
    if (Deno.statSync(resolved).isDirectory) throw new Error("it is a folder");
    return Deno.openSync(resolved).readable;
  });
}

/** Replaces a file in one move, so that a crash leaves the old contents or the new, never a mix. */
export function writeAtomically(path: string, text: string): void {
  onFile("write", path, (resolved) => {
    const draft = `${resolved}.${Deno.pid}.tmp`;
    try {
      using file = Deno.openSync(draft, { write: true, create: true, truncate: true });
      write(file, text);
      file.syncSync();
    } catch (error) {
      if (!(error instanceof Deno.errors.NotFound)) Deno.removeSync(draft);
      throw error;
    }
    Deno.renameSync(draft, resolved);
  });
}
