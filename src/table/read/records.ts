/** Gathers records, whose keys name the columns. A key that a record lacks is a missing cell. */
import { InputError } from "../../errors.ts";
import type { Work } from "../../work.ts";
import { tidy } from "./cells/cell_text.ts";
import { isRow } from "./rows.ts";
import { Batches } from "./cells/batches.ts";
import type { Draft } from "./cells/columns.ts";
import type { Reading } from "./file_options.ts";
import { Grid } from "./cells/grid.ts";
import type { Table } from "../table.ts";

const isNested = (value: unknown): value is object =>
  typeof value === "object" && value !== null && !(value instanceof Date);

export const isRecord = (value: unknown): value is object => isNested(value) && !isRow(value);

export function entriesOf(value: object): [string, unknown][] {
  return value instanceof Map ? [...value] : Object.entries(value);
}

export class Records {
  readonly #reading: Reading;
  readonly #grid: Grid;
  readonly #batches: Batches;
  readonly #columns = new Map<string, number>();
  /** The column that follows each, from −1. A late key goes after its neighbour in the record. */
  readonly #next = new Map<number, number | undefined>();
  #latest = -1;

  constructor(reading: Reading) {
    this.#reading = reading;
    this.#grid = new Grid(reading);
    this.#batches = new Batches(reading, this.#grid, () => this.#drafts());
  }

  /** Nested values become columns with dotted names. */
  #spread(record: object, prefix: string, cells: unknown[], depth: number): void {
    if (depth > this.#reading.limits.depth) {
      throw new InputError("too_large", `Row ${this.#grid.rows + 1} is nested too deeply`);
    }
    for (const [key, value] of entriesOf(record)) {
      const name = prefix + key;
      if (isNested(value)) this.#spread(value, `${name}.`, cells, depth + 1);
      else {
        if (!this.#columns.has(name)) {
          const j = this.#columns.size;
          this.#grid.widen(j + 1);
          this.#columns.set(name, j);
          this.#next.set(j, this.#next.get(this.#latest)).set(this.#latest, j);
        }
        cells[this.#latest = this.#columns.get(name)!] = value;
      }
    }
  }

  add(record: unknown): void {
    if (!isRecord(record)) {
      const row = this.#grid.rows + 1;
      throw new InputError("ragged_rows", `Row ${row} is not a record, as those before it are`);
    }
    const cells: unknown[] = [];
    this.#latest = -1;
    this.#spread(record, "", cells, 1);
    this.#grid.add(cells, 0);
  }

  drain(): Work<void> {
    return this.#batches.drain();
  }

  finish(): Work<Table> {
    return this.#batches.finish();
  }

  *#drafts(): Work<Draft[]> {
    const drafts = yield* this.#grid.drafts([...this.#columns.keys()].map(tidy));
    const ordered = [];
    for (let j = this.#next.get(-1); j !== undefined; j = this.#next.get(j)) {
      ordered.push(drafts[j]);
    }
    return ordered;
  }
}
