/** Gathers rows, however many come, and turns them into columns. */
import { forEach, type Work } from "../work.ts";
import { ColumnReader } from "./column.ts";
import type { Draft } from "./columns.ts";
import type { Reading } from "./file_options.ts";
import { checkShape } from "./limits.ts";

/** Rows `from` up to `from + rows`, one after another. */
interface Block {
  from: number;
  rows: number;
  width: number;
  data: Float64Array;
}

const BLOCK_CELLS = 1 << 16;
/** How many of the first cells are kept as they came, in case their column turns out to be text. */
const EARLY_CELLS = 50_000;

export class Grid {
  readonly readers: ColumnReader[] = [];
  rows = 0;
  /** Where the latest row lies, from the offset that `open` gave. */
  data: Float64Array = new Float64Array(0);

  readonly #reading: Reading;
  readonly #blocks: Block[] = [];
  readonly #early: ArrayLike<unknown>[] = [];

  constructor(reading: Reading) {
    this.#reading = reading;
  }

  /** Adds columns, which are missing in the rows so far. */
  widen(width: number): void {
    checkShape(this.rows, width, this.#reading.limits);
    while (this.readers.length < width) this.readers.push(new ColumnReader(this.#reading));
  }

  /** Starts a row, and gives its offset in `data`. */
  open(): number {
    const width = this.readers.length;
    checkShape(this.rows + 1, width, this.#reading.limits);
    let block = this.#blocks.at(-1);
    if (!block || block.width !== width || block.rows * width === block.data.length) {
      // Blocks start small, for small tables and for ones that widen with every row.
      const wanted = block?.width === width ? 4 * block.rows : 1;
      const rows = Math.min(wanted, Math.max(8, Math.floor(BLOCK_CELLS / width)));
      this.data = new Float64Array(rows * width);
      this.#blocks.push(block = { from: this.rows, rows: 0, width, data: this.data });
    }
    this.rows++;
    return block.rows++ * width;
  }

  add(cells: ArrayLike<unknown>, line: number): void {
    const row = this.rows, at = this.open(), { data, readers } = this;
    if (row === this.#early.length && row * readers.length < EARLY_CELLS) this.#early.push(cells);
    for (let j = 0; j < readers.length; j++) data[at + j] = readers[j].read(cells[j], row, line);
  }

  /** The sum and the count of a column's numbers so far. */
  *total(j: number): Work<[sum: number, count: number]> {
    let sum = 0, count = 0;
    yield* forEach(this.#blocks.length, BLOCK_CELLS / this.readers.length, (b) => {
      const { rows, width, data } = this.#blocks[b];
      for (let i = 0; j < width && i < rows; i++) {
        if (Number.isNaN(data[i * width + j])) continue;
        sum += data[i * width + j];
        count++;
      }
    });
    return [sum, count];
  }

  /** The columns, as views of one matrix. Each block is let go once it is copied. */
  *drafts(names: readonly string[] | undefined): Work<Draft[]> {
    const n = this.rows, p = this.readers.length, blocks = this.#blocks.splice(0).reverse();
    const matrix = new Float64Array(n * p), drafts: Draft[] = [];
    while (blocks.length > 0) {
      const { from, rows, width, data } = blocks.pop()!;
      yield* forEach(p, rows, (j) => {
        const to = j * n + from;
        if (j >= width) matrix.fill(NaN, to, to + rows);
        else for (let i = 0; i < rows; i++) matrix[to + i] = data[i * width + j];
      });
      // Where the runtime can, this frees the block now and not at some later collection.
      (data.buffer as ArrayBuffer).transfer?.(0);
      yield;
    }
    yield* forEach(p, 50, (j) => {
      drafts.push({
        name: names && (names[j] ?? ""),
        reader: this.readers[j],
        values: matrix.subarray(j * n, (j + 1) * n),
        early: (row) => this.#early[row]?.[j],
      });
    });
    return drafts;
  }
}
