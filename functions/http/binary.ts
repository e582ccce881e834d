/** Reads the binary form of a request, which `src/client/upload.ts` describes and writes. */
import * as z from "zod";
import { InputError, quote } from "../../src/errors.ts";
import { type Host, perform } from "../../src/host.ts";
import { fileOptions } from "../../src/table/read/mod.ts";
import type { Column, Table } from "../../src/table/table.ts";
import { forEach } from "../../src/work.ts";
import type { Pieces } from "./body.ts";
import { invalidRequest } from "./problem.ts";

const remark = z.strictObject({ code: z.string(), message: z.string() });

/** What precedes rows of numbers. The reader checks the names. */
export const rowsHead = z.strictObject({
  count: z.int().min(1),
  width: z.int().min(1),
  columns: z.unknown().optional(),
});

/** What precedes a table's numbers. Its columns are checked one by one, in turns. */
export const tableHead = z.strictObject({
  rows: z.int().min(1),
  columns: z.custom<unknown[]>((list) => Array.isArray(list) && list.length > 0),
  covariance: z.strictObject({ observations: fileOptions.shape.observations }).optional(),
  notes: z.array(remark).max(1000).optional(),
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

  async fill(buffer: ArrayBuffer): Promise<ArrayBuffer> {
    const bytes = new Uint8Array(buffer);
    let at = 0;
    for await (const piece of this.take(bytes.length)) {
      bytes.set(piece, at);
      at += piece.length;
    }
    return buffer;
  }

  /** All that is left, which must be exactly `count` doubles. */
  async doubles(count: number): Promise<Float64Array> {
    const cells = new Float64Array(await this.fill(new ArrayBuffer(8 * count)));
    for await (const _ of this.take(Infinity)) {
      throw invalidRequest("The binary body is longer than its head says");
    }
    return cells;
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
): Promise<object> {
  const cells = await source.doubles(count * width), rows: Float64Array[] = [];
  await perform(
    forEach(count, 0, (i) => rows.push(cells.subarray(i * width, (i + 1) * width))),
    host,
  );
  return { rows, columns };
}

function firstInfinite(values: Float64Array): number {
  for (let i = 0; i < values.length; i++) if (Math.abs(values[i]) === Infinity) return i;
  return -1;
}

export async function readBinaryTable(
  { rows, columns: heads, ...rest }: z.output<typeof tableHead>,
  source: ByteSource,
  host: Host,
): Promise<Table> {
  const numeric = heads.filter((head) => Object(head).values === undefined).length;
  const cells = await source.doubles(rows * numeric);
  const columns: Column[] = [], names = new Set<string>();
  let used = 0;

  function columnOf({ name, values: text, fault }: Record<string, unknown>): Column {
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
    const values = cells.subarray(used, used += rows), bad = firstInfinite(values);
    if (bad < 0) return { name, kind: "number", values };
    throw new InputError(
      "bad_cell",
      `Row ${bad + 1} of column ${quote(name)} is infinite: correct it or leave it empty`,
    );
  }

  const work = forEach(heads.length, rows, (j) => columns.push(columnOf(Object(heads[j]))));
  await perform(work, host);
  return { rows, columns, ...rest };
}
