/** Hands a long file over in batches of rows, where the caller would not hold it whole. */
import type { Work } from "../../../work.ts";
import type { Table } from "../../table.ts";
import type { Reading } from "../file_options.ts";
import { type Draft, laterBatch, tableOfDrafts } from "./columns.ts";
import type { Grid } from "./grid.ts";

/** The first batch settles what each column is, so it is large. The others fit the processor's cache. */
const BATCH = { firstCells: 1 << 19, cells: 1 << 16, leastRows: 500 };

export const batchRows = (width: number, first: boolean = true): number =>
  Math.max(BATCH.leastRows, Math.ceil((first ? BATCH.firstCells : BATCH.cells) / width));

export class Batches {
  readonly #reading: Reading;
  readonly #grid: Grid;
  readonly #drafts: () => Work<Draft[]>;

  /** `drafts` gives the columns of the rows that the grid holds. */
  constructor(reading: Reading, grid: Grid, drafts: () => Work<Draft[]>) {
    this.#reading = reading;
    this.#grid = grid;
    this.#drafts = drafts;
  }

  /** Hands over the grid's rows, if batches are wanted and there are enough. */
  *drain(): Work<void> {
    const { take } = this.#reading, grid = this.#grid;
    if (!take || grid.rows < batchRows(grid.readers.length, grid.passed === 0)) return;
    yield* take(yield* this.finish());
    grid.restart();
  }

  /** The rows that have not been handed over. */
  *finish(): Work<Table> {
    const drafts = yield* this.#drafts(), reading = this.#reading;
    return yield* this.#grid.passed > 0
      ? laterBatch(drafts, reading)
      : tableOfDrafts(drafts, reading, true);
  }
}
