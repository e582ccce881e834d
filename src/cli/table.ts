/** The table in a user's file. */
import { localHost } from "../host.ts";
import { DEFAULT_LIMITS } from "../table/read/limits.ts";
import { type FileOptions, readFile } from "../table/read/mod.ts";
import type { Table } from "../table/table.ts";
import { onFile, openInput } from "./files.ts";

/** `path` is "-" for standard input. */
export function readTable(path: string, options: FileOptions): Promise<Table> {
  const size = path === "-" ? undefined : onFile("read", path, Deno.statSync).size;
  return readFile(openInput(path), options, localHost, DEFAULT_LIMITS, size);
}
