/**
 * Data as a request's body. The binary form is a 32-bit little-endian length, that much JSON, and
 * then a file's bytes, or little-endian numbers: rows, non-zero cells, or a table's numeric columns.
 */
import type { Data, FileOptions } from "../table/read/mod.ts";
import type { Table } from "../table/table.ts";

export const BINARY_TYPE = "application/vnd.sparsefit.binary";

/** What a remote fit takes: all that `fit` does, or a file, alone or with how to read it. */
export type RemoteData =
  | Data
  | Blob
  | Uint8Array
  | ArrayBuffer
  | { file: Blob | Uint8Array | ArrayBuffer } & FileOptions;

/** Data that is encoded once, and sent with as many requests as need it. */
export interface Upload {
  bytes: number;
  /** The body of a request with these other fields. */
  body(fields: object): Blob;
}

/** Smaller tables go as JSON, which is easier to read in a log or a debugger. */
const BINARY_CELLS = 2000;

export function jsonBody(fields: object): Blob {
  function kept(_: string, value: unknown): unknown {
    // JSON would turn an infinity into null, and so a bad cell into a missing one.
    if (value === Infinity || value === -Infinity) return String(value);
    return ArrayBuffer.isView(value) && isRow(value) ? Array.from(value) : value;
  }
  return new Blob([JSON.stringify(fields, kept)], { type: "application/json" });
}

/** The fields of two JSON objects in one, without copying either. */
function merged(first: Blob, fields: object): Blob {
  const parts = [first.slice(0, -1), ",", jsonBody(fields).slice(1)];
  return new Blob(parts, { type: "application/json" });
}

function binaryUpload(description: object, payload: Blob): Upload {
  const described = jsonBody(description);
  return {
    bytes: described.size + payload.size,
    body(fields: object): Blob {
      const head = merged(described, fields), length = new DataView(new ArrayBuffer(4));
      length.setUint32(0, head.size, true);
      return new Blob([length.buffer, head, payload], { type: BINARY_TYPE });
    },
  };
}

/** A copy of the lists, one after another. */
function packed<All extends Float64Array | Int32Array>(
  make: new (length: number) => All,
  lists: readonly ArrayLike<number>[],
): BlobPart {
  const all = new make(lists.reduce((total, { length }) => total + length, 0));
  lists.reduce((at, list) => (all.set(list, at), at + list.length), 0);
  return all as BlobPart;
}

export function tableUpload({ columns, ...facts }: Table): Upload {
  const dense = columns.flatMap((column) => column.kind === "number" ? [column.values] : []);
  const sparse = columns.flatMap((column) => column.kind === "sparse" ? [column.cells] : []);
  const heads = columns.map((column) => {
    const { name } = column;
    if (column.kind === "text") return { name, values: column.values, fault: column.fault };
    return column.kind === "sparse" ? { name, count: column.cells.at.length } : { name };
  });
  const payload = new Blob([
    packed(Float64Array, [...dense, ...sparse.map(({ values }) => values)]),
    packed(Int32Array, sparse.map(({ at }) => at)),
  ]);
  return binaryUpload({ table: { ...facts, columns: heads } }, payload);
}

function isAll(
  list: ArrayLike<unknown>,
  holds: (item: unknown) => boolean,
): list is ArrayLike<number> {
  return Array.prototype.every.call(list, holds);
}

/** The upload of many non-zero cells, if the binary form holds them as they are. */
function sparseUpload(sparse: unknown, columns: unknown): Upload | undefined {
  const { shape, row, col, data, ...rest } = Object(sparse), count = data?.length;
  const isIndex = (item: unknown): boolean => typeof item === "number" && (item | 0) === item;
  if (Object.keys(rest).length > 0 || !isRow(data) || count < BINARY_CELLS) return undefined;
  if (![row, col].every((list) => isRow(list) && list.length === count && isAll(list, isIndex))) {
    return undefined;
  }
  if (!isAll(data, (item) => item === null || typeof item === "number")) return undefined;
  const values = new Float64Array(count).map((_, l) => data[l] ?? NaN);
  return binaryUpload(
    { sparse: { shape, count, columns } },
    new Blob([values, packed(Int32Array, [row, col])]),
  );
}

/** The upload of a large table whose cells are all numbers or missing. */
function rowsUpload(rows: unknown, columns: unknown): Upload | undefined {
  if (!Array.isArray(rows) || !isRow(rows[0])) return undefined;
  const count = rows.length, width = rows[0].length;
  if (count * width < BINARY_CELLS) return undefined;
  const cells = new Float64Array(count * width);
  for (let i = 0, at = 0; i < count; i++) {
    const row = rows[i];
    if (!isRow(row) || row.length !== width) return undefined;
    for (let j = 0; j < width; j++) {
      const cell = row[j] ?? NaN;
      if (typeof cell !== "number") return undefined;
      cells[at++] = cell;
    }
  }
  return binaryUpload({ rows: { count, width, columns } }, new Blob([cells]));
}

function isRow(row: unknown): row is ArrayLike<unknown> {
  return Array.isArray(row) || (ArrayBuffer.isView(row) && "length" in row);
}

function isFile(data: unknown): boolean {
  return data instanceof Blob || data instanceof Uint8Array || data instanceof ArrayBuffer;
}

/** Data that is not understood here goes as it is, for the service to read or to refuse. */
export function uploadOf(given: RemoteData): Upload {
  let data = (isFile(given) ? { file: given } : given ?? {}) as Record<string, unknown>;
  if (isFile(data.file)) {
    const { file, ...reading } = data;
    return binaryUpload({ file: reading }, new Blob([file as Blob]));
  }
  if (typeof data.to2DArray === "function") data = data.to2DArray();
  if (Array.isArray(data)) data = { rows: data };
  const { columns, ...rest } = data, form = Object.keys(rest).join();
  const binary = form === "sparse"
    ? sparseUpload(data.sparse, columns)
    : form === "rows" && rowsUpload(data.rows, columns);
  if (binary) return binary;
  const json = jsonBody({ data });
  return { bytes: json.size, body: (fields: object): Blob => merged(json, fields) };
}
