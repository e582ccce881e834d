/**
 * Data as a request's body. The binary form is a 32-bit little-endian length, that much JSON, and
 * then either a file's bytes or a table's numeric columns as little-endian doubles.
 */
import type { Data, FileOptions } from "../table/read.ts";
import { defaultName, type NumberColumn, type Table } from "../table/table.ts";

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
  // JSON would turn an infinity into null, and so a bad cell into a missing one.
  const kept = (_: string, x: unknown): unknown => x === Infinity || x === -Infinity ? `${x}` : x;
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

export function tableUpload(table: Table): Upload {
  const numbers = table.columns.filter((column) => column.kind === "number");
  const columns = table.columns.map((column) =>
    column.kind === "number" ? { ...column, kind: undefined, values: undefined } : {
      ...column,
      kind: undefined,
    }
  );
  const cells = new Float64Array(table.rows * numbers.length);
  numbers.forEach(({ values }, j) => cells.set(values, j * table.rows));
  return binaryUpload({ table: { ...table, columns } }, new Blob([cells]));
}

/** The table, if the rows need none of the reader's judgement: only numbers, under tidy names. */
function plainTable(rows: unknown, given: unknown): Table | undefined {
  if (!Array.isArray(rows) || !Array.isArray(rows[0])) return undefined;
  const n = rows.length, p = rows[0].length;
  const names = given ?? Array.from({ length: p }, (_, j) => defaultName(j));
  const tidy = (name: unknown): boolean => typeof name === "string" && /^\S+( \S+)*$/.test(name);
  if (n * p < BINARY_CELLS || !Array.isArray(names) || names.length !== p) return undefined;
  if (!names.every(tidy) || new Set(names).size < p) return undefined;
  const cells = new Float64Array(n * p);
  for (let i = 0; i < n; i++) {
    const row = rows[i];
    if (!Array.isArray(row) || row.length !== p) return undefined;
    for (let j = 0; j < p; j++) {
      const cell = row[j] ?? NaN;
      if (typeof cell !== "number" || Math.abs(cell) === Infinity) return undefined;
      cells[i + j * n] = cell;
    }
  }
  const columns = names.map((name, j): NumberColumn => (
    { name, kind: "number", values: cells.subarray(j * n, (j + 1) * n) }
  ));
  return { rows: n, columns };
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
  const { rows, columns, ...rest } = data;
  const table = Object.keys(rest).length === 0 ? plainTable(rows, columns) : undefined;
  if (table) return tableUpload(table);
  const json = jsonBody({ data });
  return { bytes: json.size, body: (fields: object): Blob => merged(json, fields) };
}
