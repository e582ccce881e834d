/** Reads the binary form of a request, which `src/client/upload.ts` describes and writes. */
import * as z from "zod";
import { InputError, quote } from "../../src/errors.ts";
import { type Host, perform } from "../../src/host.ts";
import type { SparseCells } from "../../src/linalg/cells.ts";
import { Resident } from "../../src/linalg/products.ts";
import { tableFacts } from "../../src/table/facts.ts";
import type { Column, Table } from "../../src/table/table.ts";
import { forEach } from "../../src/work.ts";
import type { Pieces } from "./body.ts";
import { checkShape, type Limits } from "./limits.ts";
import { invalidRequest } from "./problem.ts";

const remark = z.strictObject({ code: z.string(), message: z.string() });

/** What precedes rows of numbers. The reader checks the names. */
export const rowsHead = z.strictObject({
  count: z.int().min(1),
  width: z.int().min(1),
  columns: z.unknown().optional(),
});

/** What precedes the rows, the columns and the values of non-zero cells, which the reader checks. */
export const sparseHead = z.strictObject({
  shape: z.tuple([z.int().min(1), z.int().min(1)]),
  count: z.int().min(0),
  columns: z.unknown().optional(),
});

/** What precedes a table's numbers. Its columns are checked one by one, in turns. */
export const tableHead = z.strictObject({
  rows: z.int().min(1),
  columns: z.custom<unknown[]>((list) => Array.isArray(list) && list.length > 0),
  ...tableFacts.shape,
});

/** Hands out a stream's bytes in stretches of given lengths. */
export class ByteSource {
  readonly #source: AsyncIterator<Uint8Array>;
  #left: Uint8Array = new Uint8Array();

  constructor(body: Pieces) {
    this.#source = body[Symbol.asyncIterator]();
  }

  /** The next `count` bytes, or all that are left if that is infinite. */
  async *take(count: number): AsyncGenerator<Uint8Array> {
    while (count > 0) {
      if (this.#left.length === 0) {
        const next = await this.#source.next();
        if (next.done && count === Infinity) return;
        if (next.done) throw invalidRequest("The binary body is shorter than its head says");
        this.#left = next.value;
      }
      const piece = this.#left.subarray(0, count);
      this.#left = this.#left.subarray(piece.length);
      count -= piece.length;
      yield piece;
    }
  }

  /** Fills the array. Memory that is allocated takes no room until its bytes have come. */
  async fill<Numbers extends ArrayBufferView>(array: Numbers): Promise<Numbers> {
    const bytes = new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
    let at = 0;
    for await (const piece of this.take(bytes.length)) {
      bytes.set(piece, at);
      at += piece.length;
    }
    return array;
  }

  /** Refuses a body that goes on. */
  async end(): Promise<void> {
    for await (const _ of this.take(Infinity)) {
      throw invalidRequest("The binary body is longer than its head says");
    }
  }

  async close(): Promise<void> {
    await this.#source.return?.();
  }
}

/** The rows as a request's `data`, so that they are read just as they would be from JSON. */
export async function readBinaryRows(
  { count, width, columns }: z.output<typeof rowsHead>,
  source: ByteSource,
  host: Host,
  limits: Limits,
): Promise<object> {
  checkShape(count, width, limits);
  const cells = await source.fill(new Float64Array(count * width)), rows: Float64Array[] = [];
  await source.end();
  await perform(
    forEach(count, 0, (i) => rows.push(cells.subarray(i * width, (i + 1) * width))),
    host,
  );
  return { rows, columns };
}

/** The non-zero cells as a request's `data`. */
export async function readBinarySparse(
  { shape, count, columns }: z.output<typeof sparseHead>,
  source: ByteSource,
  limits: Limits,
): Promise<object> {
  checkShape(...shape, limits, count);
  const data = await source.fill(new Float64Array(count));
  const row = await source.fill(new Int32Array(count)),
    col = await source.fill(new Int32Array(count));
  await source.end();
  return { sparse: { shape, row, col, data }, columns };
}

function firstInfinite(values: Float64Array): number {
  for (let i = 0; i < values.length; i++) if (Math.abs(values[i]) === Infinity) return i;
  return -1;
}

function checkFinite(name: string, values: Float64Array, at?: Int32Array): void {
  const bad = firstInfinite(values);
  if (bad < 0) return;
  const cell = `Row ${(at?.[bad] ?? bad) + 1} of column ${quote(name)}`;
  throw new InputError("bad_cell", `${cell} is infinite: correct it or leave it empty`);
}

function checkRows(name: string, { at, length }: SparseCells): void {
  for (let l = 0; l < at.length; l++) {
    if (at[l] > (l > 0 ? at[l - 1] : -1) && at[l] < length) continue;
    throw invalidRequest(`The rows of column ${quote(name)} must ascend from 0 to ${length - 1}`);
  }
}

/** How many of a table's columns are dense, and how many numbers its sparse ones store. */
function sizesOf(
  heads: readonly Record<string, unknown>[],
): Record<"dense" | "sparse" | "stored", number> {
  const sizes = { dense: 0, sparse: 0, stored: 0 };
  for (const { values, count } of heads) {
    if (values !== undefined) continue;
    if (count === undefined) sizes.dense++;
    else if (Number.isInteger(count) && Number(count) >= 0) {
      sizes.sparse++;
      sizes.stored += Number(count);
    } else throw invalidRequest("The count of a sparse column must be a whole number");
  }
  return sizes;
}

export async function readBinaryTable(
  { rows, columns: listed, ...rest }: z.output<typeof tableHead>,
  source: ByteSource,
  host: Host,
  limits: Limits,
): Promise<Table> {
  checkShape(1, listed.length, limits);
  const heads: Record<string, unknown>[] = listed.map(Object), sizes = sizesOf(heads);
  checkShape(rows, heads.length, limits, rows * (heads.length - sizes.sparse) + sizes.stored);
  if (rest.covariance?.means && rest.covariance.means.length !== heads.length) {
    throw new InputError("invalid_data", "table.covariance.means needs one number for each column");
  }
  const dense = await source.fill(Resident.cells(rows, sizes.dense));
  const stored = await source.fill(new Float64Array(sizes.stored));
  const storedRows = await source.fill(new Int32Array(sizes.stored));
  await source.end();
  const columns: Column[] = [], names = new Set<string>(), used = { dense: 0, stored: 0 };

  function columnOf({ name, values: text, fault, count }: Record<string, unknown>): Column {
    if (typeof name !== "string" || name === "") throw invalidRequest("A column has no name");
    if (names.has(name)) {
      throw new InputError("duplicate_column", `Two columns are named ${quote(name)}: rename one`);
    }
    names.add(name);
    if (text !== undefined) {
      const whole = Array.isArray(text) && text.length === rows &&
        text.every((cell) => typeof cell === "string");
      const known = remark.safeParse(fault).data;
      if (whole) return { name, kind: "text", values: text, ...known && { fault: known } };
      throw invalidRequest(`The values of column ${quote(name)} must be one string for each row`);
    }
    if (count === undefined) {
      const values = dense.subarray(used.dense, used.dense += rows);
      checkFinite(name, values);
      return { name, kind: "number", values };
    }
    const from = used.stored, to = used.stored += Number(count);
    const cells = {
      length: rows,
      at: storedRows.subarray(from, to),
      values: stored.subarray(from, to),
    };
    checkRows(name, cells);
    checkFinite(name, cells.values, cells.at);
    return { name, kind: "sparse", cells };
  }

  const cost = 200 + (dense.length + 2 * stored.length) / heads.length;
  await perform(forEach(heads.length, cost, (j) => columns.push(columnOf(heads[j]))), host);
  return { rows, columns, ...rest };
}
