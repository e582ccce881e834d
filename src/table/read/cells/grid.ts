/** Gathers rows, however many come, and turns them into columns. */
import { Resident } from "../../../linalg/products.ts";
import { forEach, type Work } from "../../../work.ts";
import { ColumnReader } from "./column.ts";
import type { Draft } from "./columns.ts";
import type { Reading } from "../file_options.ts";
import { checkShape } from "../limits.ts";

/** Rows `from` up to `from + rows`, one after another. */
interface Block {
  from: number;
  rows: number;
  width: number;
  data: Float64Array;
}

/** The first `rows` rows in columns, each with room for `capacity`. */
interface Store {
  rows: number;
  width: number;
  capacity: number;
  data: Float64Array;
}

const BLOCK_CELLS = 1 << 16;
/** About the operations that the first write to a page of memory costs. */
const PAGE_WORK = 1000;

const isFull = ({ rows, width, data }: Block): boolean => rows * width === data.length;

function storeOf(capacity: number, width: number): Store {
  return { rows: 0, width, capacity, data: Resident.cells(capacity, width) };
}

/** Copies a block's part of column j, which is missing if the block is narrower. */
function copyColumn({ from, rows, width, data }: Block, j: number, store: Store): void {
  const to = j * store.capacity + from, out = store.data;
  if (j >= width) out.fill(NaN, to, to + rows);
  else for (let i = 0; i < rows; i++) out[to + i] = data[i * width + j];
}

const storedColumn = ({ rows, capacity, data }: Store, j: number): Float64Array =>
  data.subarray(j * capacity, j * capacity + rows);

/** A row of totals is told by the first few columns of numbers. */
const TOTALLED_COLUMNS = 6;

/** Adds a column's numbers to a sum and a count. */
function addNumbers(total: Float64Array, values: Float64Array): void {
  let sum = 0, count = 0;
  for (let i = 0; i < values.length; i++) {
    if (values[i] !== values[i]) continue;
    sum += values[i];
    count++;
  }
  total[0] += sum;
  total[1] += count;
}

/** How many of the first cells are kept as they came, in case their column turns out to be text. */
const EARLY_CELLS = 50_000;

export class Grid {
  readonly readers: ColumnReader[] = [];
  rows = 0;
  /** The rows of earlier batches, which are no longer held. */
  passed = 0;
  /** Where the latest row lies, from the offset that `open` gave. */
  data: Float64Array = new Float64Array(0);

  readonly #reading: Reading;
  /** The rows so far are those of the store, and then those of the blocks. */
  #store = storeOf(0, 0);
  readonly #blocks: Block[] = [];
  readonly #early: ArrayLike<unknown>[] = [];
  /** The sum and the count of those batches' numbers, in a few columns. */
  readonly #totals = new Map<number, Float64Array>();

  constructor(reading: Reading) {
    this.#reading = reading;
  }

  /** Adds columns, which are missing in the rows so far. */
  widen(width: number, textual?: boolean): void {
    checkShape(this.rows, width, this.#reading.limits);
    while (this.readers.length < width) this.readers.push(new ColumnReader(this.#reading, textual));
  }

  /**
   * Makes room for about this many rows in all. Those that fit go straight to their columns, so
   * memory is filled once and not twice.
   */
  *expect(rows: number): Work<void> {
    // Moving a block must not reach a new page in every column at once. So the columns have an odd
    // length, and the first page of each is reached here, in turns.
    const width = this.readers.length, capacity = rows % 2 === 0 ? rows + 1 : rows;
    const { take, limits } = this.#reading;
    if (take || this.#store.capacity > 0 || capacity * width > limits.cells) return;
    const { data } = this.#store = storeOf(capacity, width);
    yield* forEach(width, PAGE_WORK, (j) => data[j * capacity] = 0);
  }

  /** Moves the blocks to the store if they fit, and gives the last of them emptied. */
  #emptied(): Block | undefined {
    const store = this.#store, last = this.#blocks.at(-1);
    if (!last || this.rows > store.capacity || this.readers.length !== store.width) return last;
    for (const block of this.#blocks.splice(0, Infinity, last)) {
      for (let j = 0; j < store.width; j++) copyColumn(block, j, store);
    }
    store.rows = this.rows;
    return Object.assign(last, { from: this.rows, rows: 0 });
  }

  /** Starts a row, and gives its offset in `data`. */
  open(): number {
    const width = this.readers.length;
    checkShape(this.rows + 1, width, this.#reading.limits);
    let block: Block | undefined = this.#blocks.at(-1);
    if (block && isFull(block)) block = this.#emptied();
    if (!block || block.width !== width || isFull(block)) {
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
    if (this.passed > 0 && !this.#totals.has(j)) return [0, 0];
    let [sum, count] = this.#totals.get(j) ?? [0, 0];
    function add(value: number): void {
      if (Number.isNaN(value)) return;
      sum += value;
      count++;
    }
    const stored = storedColumn(this.#store, j);
    yield* forEach(stored.length, 1, (i) => add(stored[i]));
    yield* forEach(this.#blocks.length, BLOCK_CELLS / this.readers.length, (b) => {
      const { rows, width, data } = this.#blocks[b];
      for (let i = 0; j < width && i < rows; i++) add(data[i * width + j]);
    });
    return [sum, count];
  }

  /** Lets go of the rows, once `drafts` has given them. */
  restart(): void {
    const { rows, readers } = this, totals = this.#totals;
    for (
      let j = 0;
      this.passed === 0 && j < readers.length && totals.size < TOTALLED_COLUMNS;
      j++
    ) {
      if (readers[j].words === 0) totals.set(j, new Float64Array(2));
    }
    for (const [j, total] of totals) addNumbers(total, storedColumn(this.#store, j));
    for (const reader of readers) reader.restart(rows);
    this.passed += rows;
    this.rows = this.#store.rows = this.#early.length = 0;
  }

  /** The columns, as views of one matrix. Each block is let go once it is copied. */
  *drafts(names: readonly string[] | undefined): Work<Draft[]> {
    const n = this.rows, p = this.readers.length, blocks = this.#blocks.splice(0).reverse();
    const earlier = this.#store, drafts: Draft[] = [];
    const store = this.#store = n <= earlier.capacity && p === earlier.width
      ? earlier
      : storeOf(n, p);
    if (store !== earlier && earlier.rows > 0) {
      yield* forEach(p, earlier.rows, (j) => {
        if (j < earlier.width) store.data.set(storedColumn(earlier, j), j * n);
        else store.data.fill(NaN, j * n, j * n + earlier.rows);
      });
    }
    store.rows = n;
    while (blocks.length > 0) {
      const block = blocks.pop()!;
      yield* forEach(p, block.rows, (j) => copyColumn(block, j, store));
      // The next batch uses the last block again. Any other is freed now, where the runtime can.
      if (this.#reading.take && blocks.length === 0) {
        this.#blocks.push({ ...block, from: 0, rows: 0 });
      } else (block.data.buffer as ArrayBuffer).transfer?.(0);
      yield;
    }
    yield* forEach(p, 50, (j) => {
      drafts.push({
        name: names && (names[j] ?? ""),
        reader: this.readers[j],
        values: storedColumn(store, j),
        early: (row) => this.#early[row]?.[j],
      });
    });
    return drafts;
  }
}
