/** The fingerprints that bind a checkpoint to its data and options. Part of the token format. */
import type { Host } from "../host.ts";
import type { Method } from "../methods/method.ts";
import type { Table } from "../table/table.ts";
import { countWork } from "../work.ts";
import { toBase64 } from "./base64.ts";

/** Doubles hashed at a time. The runtime copies what it hashes, so a table goes in pieces. */
const PIECE = 1 << 17;
/** The operations that copying and hashing one double cost, and one word. */
const DOUBLE_WORK = 10, WORD_WORK = 50;

export async function sha256(data: Uint8Array<ArrayBuffer> | string): Promise<string> {
  const bytes = typeof data === "string" ? new TextEncoder().encode(data) : data;
  return toBase64(new Uint8Array(await crypto.subtle.digest("SHA-256", bytes)));
}

/** Copies with one bit pattern for every zero and for every missing cell. */
function copyCanonical(
  to: Float64Array,
  at: number,
  x: ArrayLike<number>,
  from: number,
  count: number,
): void {
  for (let i = 0; i < count; i++) {
    const value = x[from + i];
    to[at + i] = value === value ? value + 0 : Infinity;
  }
}

async function hashTable({ rows, columns, covariance }: Table, host?: Host): Promise<string> {
  const piece = new Float64Array(Math.min(PIECE, rows * columns.length)), hashes: string[] = [];
  let used = 0;
  async function flush(): Promise<void> {
    hashes.push(await sha256(new Uint8Array(piece.buffer, 0, 8 * used)));
    countWork(DOUBLE_WORK * used);
    used = 0;
    await host?.breathe();
  }
  for (const column of columns) {
    if (column.kind === "text") {
      hashes.push(await sha256(JSON.stringify(column.values)));
      countWork(WORD_WORK * rows);
      await host?.breathe();
      continue;
    }
    const lists = column.kind === "number"
      ? [column.values]
      : [[column.cells.at.length], column.cells.at, column.cells.values];
    for (const values of lists) {
      for (let from = 0; from < values.length;) {
        const count = Math.min(values.length - from, piece.length - used);
        copyCanonical(piece, used, values, from, count);
        from += count;
        used += count;
        if (used === piece.length) await flush();
      }
    }
  }
  await flush();
  const header = columns.map(({ name, kind }) => [name, kind]);
  if (covariance?.means) hashes.push(JSON.stringify(covariance.means));
  const { transform, target } = covariance ?? {};
  if (transform || target !== undefined) hashes.push(JSON.stringify([transform, target]));
  return sha256(
    JSON.stringify([rows, header, covariance ? covariance.observations ?? 0 : null, hashes]),
  );
}

const known = new WeakMap<Table, string>();

/** A hash of the table's names and values, whatever form of file or request they came in. */
export async function tableDigest(table: Table, host?: Host): Promise<string> {
  if (!known.has(table)) known.set(table, await hashTable(table, host));
  return known.get(table)!;
}

/** The value with the keys of its objects in order. */
function sorted(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(sorted);
  const entries = Object.entries(value).sort(([a], [b]) => a < b ? -1 : 1);
  return Object.fromEntries(entries.map(([key, item]) => [key, sorted(item)]));
}

const canonical = (value: unknown): string | undefined => JSON.stringify(sorted(value));

/**
 * A hash of each option that is not at its default, so that a mismatch can be named, and so that a
 * later release can add options without disowning earlier tokens.
 */
export async function optionDigests(
  method: Method,
  options: Record<string, unknown>,
): Promise<Record<string, string>> {
  const digests: Record<string, string> = { method: method.name };
  for (const [name, value] of Object.entries(options)) {
    const text = canonical(value), usual = method.options.shape[name].safeParse(undefined).data;
    if (text !== canonical(usual)) digests[name] = (await sha256(text ?? "")).slice(0, 22);
  }
  return digests;
}
