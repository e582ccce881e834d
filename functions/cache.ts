/**
 * The tables of unfinished fits, so that a later chunk need neither upload its data nor rebuild
 * its Gram matrices. No answer depends on what is here.
 */
import { preparedBytes } from "../src/data/gram_cache.ts";
import type { Table } from "../src/table/table.ts";
import { tableBytes } from "./http/limits.ts";

/** How long users' data stays after its last use. */
const KEEP_MS = 120_000;
const MOST_TABLES = 256;

interface Entry {
  table: Table;
  bytes: number;
  usedAt: number;
}

export class TableCache {
  /** The least recently used first. */
  readonly #entries = new Map<string, Entry>();
  #bytes = 0;

  constructor(private readonly mostBytes: number) {}

  get bytes(): number {
    return this.#bytes;
  }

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
    this.#entries.set(key, { table, bytes, usedAt: performance.now() });
    this.#bytes += bytes;
  }

  /** Forgets tables, the least recently used first, until the rest fit. */
  shrink(bytes: number, tables: number = MOST_TABLES): void {
    for (const key of this.#entries.keys()) {
      if (this.#bytes <= bytes && this.#entries.size <= tables) return;
      this.#remove(key);
    }
  }

  /** Forgets the tables that have not been used for a while. */
  expire(now: number = performance.now()): void {
    for (const [key, { usedAt }] of this.#entries) if (now - usedAt > KEEP_MS) this.#remove(key);
  }

  #remove(key: string): void {
    const entry = this.#entries.get(key);
    if (!entry) return;
    this.#entries.delete(key);
    this.#bytes -= entry.bytes;
  }
}
