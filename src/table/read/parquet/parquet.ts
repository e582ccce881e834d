/** Reads a Parquet file, a page of a column at a time. */
import { parquetMetadata, parquetSchema } from "hyparquet/src/metadata.js";
import type { FileMetaData, SchemaTree } from "hyparquet";
import { InputError, quoteAll } from "../../../errors.ts";
import { Resident } from "../../../linalg/products.ts";
import { forEach, type Work } from "../../../work.ts";
import type { Table } from "../../table.ts";
import { damaged, type RandomAccess } from "../bytes.ts";
import { batchRows } from "../cells/batches.ts";
import { tidy } from "../cells/cell_text.ts";
import { ColumnReader } from "../cells/column.ts";
import { type Draft, emptyTable, laterBatch, tableOfDrafts } from "../cells/columns.ts";
import { note, type Reading } from "../file_options.ts";
import { Layout } from "../layout/layout.ts";
import { checkBytes, checkCells, checkShape } from "../limits.ts";
import { pagesOf } from "./pages.ts";

/** A column of the file: the way to it from the schema's root, and its place in each row group. */
interface Leaf {
  name: string;
  path: SchemaTree[];
  place: number;
}

/** What pandas calls an index that had no name. */
const UNNAMED_INDEX = "__index_level_0__";
/** The bytes that a footer may take for each cell of the limit. Once parsed it is far larger. */
const FOOTER = { least: 1 << 20, perCell: 2 };

/** Cells to a turn. */
const STRETCH = 1 << 13;

/** Does what hyparquet must do, for which any fault but ours means a damaged file. */
function decoding<T>(act: () => T): T {
  try {
    return act();
  } catch (error) {
    throw error instanceof InputError ? error : damaged("Parquet file");
  }
}

function footerOf(file: RandomAccess, { limits }: Reading): FileMetaData {
  const end = file.read(file.size - 8, file.size);
  const length = new DataView(end.buffer, end.byteOffset).getUint32(0, true);
  if (length > file.size - 12) throw new RangeError("The footer is longer than the file");
  checkCells((length - FOOTER.least) / FOOTER.perCell, limits);
  const footer = Uint8Array.from(file.read(file.size - 8 - length, file.size));
  const metadata = parquetMetadata(footer.buffer, { geoparquet: false });
  // The limits are checked against the file's count, so no row group may claim more.
  const counts = metadata.row_groups.map(({ num_rows: rows }) => rows);
  if (
    counts.some((rows) => rows < 0n) || counts.reduce((a, b) => a + b, 0n) !== metadata.num_rows
  ) {
    throw new RangeError("The row groups do not add up");
  }
  return metadata;
}

function leavesOf(metadata: FileMetaData): Leaf[] {
  const leaves: Leaf[] = [];
  function visit(path: SchemaTree[]): void {
    const { children, path: names } = path.at(-1)!;
    for (const child of children) visit([...path, child]);
    if (children.length > 0 || path.length === 1) return;
    // hyparquet knows a decimal only by its older mark, and would leave out the point.
    const { element } = path.at(-1)!, logical = element.logical_type;
    if (logical?.type === "DECIMAL") {
      [element.converted_type, element.scale] = ["DECIMAL", logical.scale];
    }
    leaves.push({ name: tidy(names.join(".")), path, place: leaves.length });
  }
  visit([parquetSchema(metadata)]);
  return leaves;
}

/** The columns in which pandas keeps a frame's index. */
function indexOf({ key_value_metadata: pairs = [] }: FileMetaData): unknown[] {
  try {
    return [...JSON.parse(pairs.find(({ key }) => key === "pandas")!.value!).index_columns];
  } catch {
    return [];
  }
}

/** Whether a column's cell is more than one number or word: a list, a map, a shape or an interval. */
function isCompound({ path }: Leaf): boolean {
  const { converted_type: converted, logical_type: logical } = path.at(-1)!.element;
  return /INTERVAL|BSON|GEO/.test(`${converted} ${logical?.type}`) ||
    path.slice(1).some(({ element }) => element.repetition_type === "REPEATED");
}

function isText({ path }: Leaf): boolean {
  const { type, converted_type: converted = "", logical_type: logical } = path.at(-1)!.element;
  if (converted === "DECIMAL" || logical?.type === "FLOAT16") return false;
  return /BYTE_ARRAY/.test(type!) || /^TIME_/.test(converted) || logical?.type === "TIME";
}

/** Hands out a column's cells, across its pages and row groups. */
class Cursor {
  readonly #pages: Iterator<ArrayLike<unknown>>;
  readonly #spend: (bytes: number) => void;
  #page: ArrayLike<unknown> = [];
  #at = 0;

  constructor(file: RandomAccess, metadata: FileMetaData, leaf: Leaf, spend: (n: number) => void) {
    this.#spend = spend;
    this.#pages = (function* (): Generator<ArrayLike<unknown>> {
      for (const { columns, num_rows: rows } of metadata.row_groups) {
        yield* pagesOf(file, columns[leaf.place].meta_data!, leaf.path, Number(rows), spend);
      }
    })();
  }

  /** Reads the cells of the rows `from` up to `to`. */
  fill(values: Float64Array, from: number, to: number, reader: ColumnReader): void {
    while (from < to) {
      values[from] = reader.read(this.next(), from++, 0);
      if (reader.shortcut < 0) continue;
      const count = copyNumbers(this.#page, this.#at, values.subarray(from, to));
      this.#at += count;
      from += count;
    }
  }

  next(): unknown {
    while (this.#at === this.#page.length) {
      this.#page = decoding(() => this.#pages.next()).value ?? decoding(raise);
      this.#at = 0;
    }
    const cell = this.#page[this.#at++];
    if (typeof cell === "number") return cell;
    // A dictionary lets a few bytes stand for a long string in every row.
    if (typeof cell === "string") this.#spend(cell.length);
    // An index beyond the dictionary gives no cell at all.
    if (cell === undefined) throw damaged("Parquet file");
    const numeric = typeof cell === "boolean" || typeof cell === "bigint";
    return numeric ? Number(cell) : cell;
  }
}

/** Copies cells for as long as they are finite numbers, and gives how many. */
function copyNumbers(page: ArrayLike<unknown>, at: number, out: Float64Array): number {
  const count = Math.min(out.length, page.length - at);
  for (let i = 0; i < count; i++) {
    const cell = page[at + i], value = typeof cell === "bigint" ? Number(cell) : cell;
    if (typeof value !== "number" || value - value !== 0) return i;
    out[i] = value;
  }
  return count;
}

function raise(): never {
  throw new RangeError("The column is shorter than the file");
}

/** A file whose rows are variables is read as a sheet would be. */
function* transposed(
  names: string[],
  cursors: Cursor[],
  rows: number,
  reading: Reading,
): Work<Table> {
  const layout = new Layout(reading, true);
  layout.add(names, 1);
  for (let i = 0; i < rows; i++) {
    layout.add(cursors.map((cursor) => cursor.next()), i + 2);
    yield* layout.drain();
    if (i % Math.ceil(2000 / names.length) === 0) yield;
  }
  return yield* layout.finish();
}

export function* readParquet(file: RandomAccess, reading: Reading): Work<Table> {
  const { limits, options, take } = reading;
  if (options.skip !== undefined || options.skipLines) {
    throw new InputError("invalid_option", "A Parquet file has no lines to skip: leave that out");
  }
  const metadata = decoding(() => footerOf(file, reading)), rows = Number(metadata.num_rows);
  const all = decoding(() => leavesOf(metadata)), index = indexOf(metadata);
  const unread = new Set(all.filter(isCompound).map(({ path }) => String(path[1].element.name)));
  if (unread.size > 0) {
    const message = `Columns of lists, maps, shapes or intervals are left out: ${
      quoteAll([...unread])
    }`;
    note(
      reading,
      `${message}. To fit them, give each number a column of its own`,
      "compound_columns",
    );
  }
  const isIndex = ({ name }: Leaf): boolean => index.includes(name);
  const leaves = all.filter((leaf) => !isCompound(leaf)).sort((a, b) => +isIndex(b) - +isIndex(a));
  if (!(rows > 0) || leaves.length === 0) throw emptyTable();
  const height = take && !options.transpose ? Math.min(rows, batchRows(leaves.length)) : rows;
  if (options.transpose) checkCells(rows * (leaves.length - 1), limits);
  else checkShape(height, leaves.length, limits);

  let spent = 0;
  const spend = (bytes: number): void => checkBytes(spent += bytes, limits);
  const cursors = leaves.map((leaf) => new Cursor(file, metadata, leaf, spend));
  const names = leaves.map(({ name }) => name === UNNAMED_INDEX ? "" : name);
  if (options.transpose) return yield* transposed(names, cursors, rows, reading);
  // Where every column is declared text, whoever wrote the file did not know their types.
  const typed = !leaves.every(isText), cells = Resident.cells(height, leaves.length);
  const readers = leaves.map((leaf, j) =>
    new ColumnReader(reading, (typed && isText(leaf)) || (isIndex(leaf) && names[j] !== ""))
  );
  for (let from = 0;; from += height) {
    const count = Math.min(height, rows - from), drafts: Draft[] = [];
    for (const [j, reader] of readers.entries()) {
      const values = cells.subarray(j * height, j * height + count), cursor = cursors[j];
      yield* forEach(Math.ceil(count / STRETCH), 100 * STRETCH, (s) => {
        cursor.fill(values, s * STRETCH, Math.min(count, (s + 1) * STRETCH), reader);
      });
      drafts.push({ name: names[j], reader, values, early: () => undefined });
      if (j % Math.ceil(4000 / (count + 100)) === 0) yield;
    }
    const table = yield* from > 0
      ? laterBatch(drafts, reading)
      : tableOfDrafts(drafts, reading, true);
    if (from + count === rows) return table;
    yield* take!(table);
    for (const reader of readers) reader.restart(count);
  }
}
