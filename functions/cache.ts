/**
 * The tables of unfinished fits, so that a later chunk need neither upload its data nor rebuild
 * its Gram matrices. No answer depends on what is here.
 */
import { preparedBytes } from "../src/table/prepared.ts";
import type { Table } from "../src/table/table.ts";
import { tableBytes } from "./limits.ts";

/** How long users' data stays after its last use. */
const KEEP_MS = 120_000;
const MOST_TABLES = 256;

interface Entry {
  table: Table;
  bytes: number;
  timer: ReturnType<typeof setTimeout>;
}

export class TableCache {
  /** The least recently used first. */
  readonly #entries = new Map<string, Entry>();
  #bytes = 0;

  constructor(private readonly mostBytes: number) {}

  /** `owner` tells API keys apart: each sees only what was put under it. */
  get(owner: number, digest: string): Table | undefined {
    return this.#entries.get(`${owner} ${digest}`)?.table;
  }

  /** Adds a table, or renews it and counts what has been prepared from it since. */
  put(owner: number, digest: string, table: Table): void {
    const key = `${owner} ${digest}`, bytes = tableBytes(table) + preparedBytes(table);
    this.#remove(key);
    if (bytes > this.mostBytes) return;
    this.shrink(this.mostBytes - bytes, MOST_TABLES - 1);
    const timer = this.#expiry(key);
    this.#entries.set(key, { table, bytes, timer });
    this.#bytes += bytes;
  }

  /** Forgets tables, the least recently used first, until the rest fit. */
  shrink(bytes: number, tables: number = MOST_TABLES): void {
    for (const key of this.#entries.keys()) {
      if (this.#bytes <= bytes && this.#entries.size <= tables) return;
      this.#remove(key);
    }
  }

  #expiry(key: string): Entry["timer"] {
    const timer = setTimeout(() => this.#remove(key), KEEP_MS);
    Deno.unrefTimer(timer);
    return timer;
  }

  #remove(key: string): void {
    const entry = this.#entries.get(key);
    if (!entry) return;
    clearTimeout(entry.timer);
    this.#entries.delete(key);
    this.#bytes -= entry.bytes;
  }
}
