/** Reads a POST's body, whichever of its three forms it has: JSON, a multipart form, or binary. */
import * as z from "zod";
import { BINARY_TYPE } from "../../src/client/upload.ts";
import { InputError, quote } from "../../src/errors.ts";
import { camelCase, valueFromText } from "../../src/methods/option_text.ts";
import { validate } from "../../src/methods/validate.ts";
import { JsonParser } from "../../src/table/read/json/parser.ts";
import { type FileOptions, fileOptions, readData, readFile } from "../../src/table/read/mod.ts";
import type { Table } from "../../src/table/table.ts";
import { countWork } from "../../src/work.ts";
import {
  ByteSource,
  readBinaryRows,
  readBinarySparse,
  readBinaryTable,
  rowsHead,
  sparseHead,
  tableHead,
} from "./binary.ts";
import { bodyOf, type Pieces } from "./body.ts";
import { check, type Limits, readingLimits } from "./limits.ts";
import { readParts } from "./multipart.ts";
import { invalidRequest } from "./problem.ts";
import type { Visit } from "./visit.ts";

export interface Posted<Fields> {
  fields: Fields;
  /** Reads the data, if there is any. It is put off so that cheaper refusals come first. */
  table?(): Promise<Table>;
  /** The form's fields that are not the route's own. A JSON value has been parsed already. */
  others: [name: string, value: unknown][];
}

/** About how many bytes of memory a byte of text, and of a packed file, takes while it is read. */
const TEXT_WEIGHT = 5;
const PACKED_WEIGHT = 100;
/** How gzip, a workbook and Parquet begin. */
const PACKED_OPENINGS = ["\x1f\x8b", "PK", "PAR1"];
/** Binary numbers are copied once at most. */
const BINARY_WEIGHT = 2;
/** A longer field of a form must be JSON, and is read in turns. */
const LONGEST_TEXT = 100_000;

export const anyObject = z.custom<Record<string, unknown>>(
  (value) => typeof value === "object" && value !== null && !Array.isArray(value),
  "expected an object",
);
const binaryData = z.object({
  rows: rowsHead.optional(),
  table: tableHead.optional(),
  sparse: sparseHead.optional(),
  file: fileOptions.optional(),
});

const asText = (bytes: number): number => TEXT_WEIGHT * bytes;
/** The operations that parsing one byte of JSON costs. */
const BYTE_WORK = 15;
/** The parser allows two values to a cell. A sparse cell takes three, and a column's head about thirty. */
const CELL_ROOM = 1.6, COLUMN_ROOM = 15;

async function readJson(pieces: Pieces, limits: Limits): Promise<unknown> {
  let result: unknown;
  const handler = { value: (value: unknown): unknown => result = value, longKey: "csv" };
  const cells = Math.ceil(CELL_ROOM * limits.MAX_CELLS + COLUMN_ROOM * limits.MAX_COLUMNS);
  const parser = new JsonParser(handler, { ...readingLimits(limits), cells });
  const decoder = new TextDecoder();
  try {
    for await (const piece of pieces) {
      parser.write(decoder.decode(piece, { stream: true }));
      countWork(BYTE_WORK * piece.length);
    }
  } catch (error) {
    // The parser's message would name its own room, which is no setting.
    if (String(error).includes(`${cells} cells`)) check(cells, limits, "MAX_CELLS", "cells");
    throw error;
  }
  parser.write(decoder.decode());
  parser.end();
  return result;
}

function checked<Schema extends z.ZodType>(schema: Schema, value: unknown): z.output<Schema> {
  return validate(schema, value, "invalid_request", "The body");
}

/** The route's own fields, all of which it must know. */
function ownFields<S extends z.ZodObject>(own: S, fields: Record<string, unknown>): z.output<S> {
  const stray = Object.keys(fields).find((name) => !Object.hasOwn(own.shape, name));
  if (stray === undefined) return checked(own, fields);
  const names = ["data", ...Object.keys(own.shape)];
  const advice = names.includes("options") ? ". A fit's options go inside options" : "";
  throw invalidRequest(
    `The body has no field ${quote(stray)}: it takes ${names.join(", ")}${advice}`,
  );
}

const sizeOf = (pieces: Uint8Array[]): number => pieces.reduce((sum, p) => sum + p.length, 0);

function tableOfData(data: unknown, { host, service }: Visit): Promise<Table> {
  return readData(data, host, readingLimits(service.limits));
}

/** About how many bytes of memory a byte of the file that opens with these pieces takes while it is read. */
function weightOf(pieces: Uint8Array[]): number {
  const opening = String.fromCharCode(...pieces.slice(0, 4).flatMap((p) => [...p.subarray(0, 4)]));
  return PACKED_OPENINGS.some((mark) => opening.startsWith(mark)) ? PACKED_WEIGHT : TEXT_WEIGHT;
}

/** Reads a file that begins with `pieces`, as the `rest` of it comes. */
async function tableOfFile(
  pieces: Uint8Array[],
  how: FileOptions,
  { host, service }: Visit,
  rest?: AsyncIterator<Uint8Array>,
): Promise<Table> {
  // The reader would take a failure of the upload for a damaged file.
  let failure: unknown;
  const stream = new ReadableStream<Uint8Array>({
    async pull(out): Promise<void> {
      const piece = pieces.shift() ??
        (await rest?.next().catch((error) => Promise.reject(failure = error)))?.value;
      if (piece) out.enqueue(piece);
      else out.close();
    },
  }, { highWaterMark: 0 });
  try {
    return await readFile(stream, how, host, readingLimits(service.limits));
  } catch (error) {
    throw failure ?? error;
  }
}

async function fromJson<S extends z.ZodObject>(visit: Visit, own: S): Promise<Posted<z.output<S>>> {
  const body = await readJson(bodyOf(visit, asText), visit.service.limits);
  let { data, ...fields } = checked(anyObject, body);
  function table(): Promise<Table> {
    // The rows are let go of, as the table that is made from them lasts as long as the fit.
    const rows = data;
    data = undefined;
    return tableOfData(rows, visit);
  }
  return { fields: ownFields(own, fields), table: data === undefined ? data : table, others: [] };
}

async function fromBinary<S extends z.ZodObject>(
  visit: Visit,
  own: S,
): Promise<Posted<z.output<S>>> {
  let length = 0, weight = BINARY_WEIGHT;
  const held = (bytes: number): number => asText(Math.min(bytes, length)) + weight * bytes;
  const source = new ByteSource(bodyOf(visit, held)), { host, service: { limits } } = visit;
  visit.upload.abandon = () => source.close();
  length = new DataView((await source.fill(new Uint8Array(4))).buffer).getUint32(0, true);
  const head = checked(anyObject, await readJson(source.take(length), limits));
  const { rows: _rows, table: _table, sparse: _sparse, file: _file, ...rest } = head;
  const fields = ownFields(own, rest), { rows, table, sparse, file } = checked(binaryData, head);
  if ([rows, table, sparse, file].filter((kind) => kind).length !== 1) {
    throw invalidRequest("The binary head must have one of sparse, rows, table and file");
  }
  if (file) {
    const coming = source.take(Infinity), opening: Uint8Array[] = [];
    const table = async (): Promise<Table> => {
      for (let next; sizeOf(opening) < 4 && !(next = await coming.next()).done;) {
        opening.push(next.value);
      }
      weight = weightOf(opening);
      const read = await tableOfFile(opening, file, visit, coming);
      for await (const _ of coming);
      return read;
    };
    return { fields, table, others: [] };
  }
  const read = table ? await readBinaryTable(table, source, host, limits) : await tableOfData(
    await (rows
      ? readBinaryRows(rows, source, host, limits)
      : readBinarySparse(sparse!, source, limits)),
    visit,
  );
  return { fields, table: () => Promise.resolve(read), others: [] };
}

async function* inTurns(pieces: Uint8Array[], { host }: Visit): AsyncGenerator<Uint8Array> {
  for (const piece of pieces) {
    yield piece;
    await host.breathe();
  }
}

/** A field's text or, if that is long or is JSON, its value. */
async function fieldValue(name: string, pieces: Uint8Array[], visit: Visit): Promise<unknown> {
  const long = sizeOf(pieces) > LONGEST_TEXT && name !== "checkpoint", decoder = new TextDecoder();
  const json = (): Promise<unknown> => readJson(inTurns(pieces, visit), visit.service.limits);
  if (long) return await json();
  let text = "";
  for await (const piece of inTurns(pieces, visit)) text += decoder.decode(piece, { stream: true });
  text += decoder.decode();
  // Text that opens like JSON is held to the limit on nesting, but may be only a column's name.
  if (/^\s*[[{]/.test(text)) {
    await json().catch((error) => {
      if (error.code !== "invalid_json") throw error;
    });
  }
  return text;
}

/** Catches the commonest slip with curl, which sends a file's name in place of the file. */
function refuseFileName(pieces: Uint8Array[]): void {
  if (sizeOf(pieces) > 200) return;
  const text = pieces.map((piece) => new TextDecoder().decode(piece)).join("");
  if (!/^[^\n,;\p{Cc}]+\.[a-z]{2,5}$/iu.test(text)) return;
  throw invalidRequest(`data holds only a file's name: with curl, write -F data=@${text}`);
}

async function fromForm<S extends z.ZodObject>(visit: Visit, own: S): Promise<Posted<z.output<S>>> {
  const type = visit.request.headers.get("content-type")!;
  const fields: Record<string, unknown> = {}, reading: Record<string, unknown> = {};
  const others: Posted<S>["others"] = [];
  let file: Uint8Array[] | undefined;
  for (const { name: field, pieces } of await readParts(bodyOf(visit, asText), type)) {
    const name = camelCase(field);
    if (name === "data") {
      if (file) throw invalidRequest("The form has two data fields: send one table");
      file = pieces;
      refuseFileName(pieces);
      continue;
    }
    const value = await fieldValue(name, pieces, visit);
    const [target, shape]: [Record<string, unknown>, z.ZodRawShape] = Object.hasOwn(own.shape, name)
      ? [fields, own.shape]
      : [reading, fileOptions.shape];
    if (!Object.hasOwn(shape, name)) others.push([field, value]);
    else if (typeof value !== "string") target[name] = value;
    // A token that is read from a file often ends in a line break.
    else if (name === "checkpoint") target[name] = value.trim() || undefined;
    else target[name] = valueFromText(shape[name] as z.ZodType, value);
  }
  const how = checked(fileOptions, reading);
  const table = file && ((): Promise<Table> => {
    visit.place.resize(weightOf(file) * sizeOf(file));
    return tableOfFile(file, how, visit);
  });
  return { fields: checked(own, fields), table, others };
}

/** `own` is the schema of the route's fields, besides the data. */
export function readPosted<S extends z.ZodObject>(
  visit: Visit,
  own: S,
): Promise<Posted<z.output<S>>> {
  const type = visit.request.headers.get("content-type")?.split(";")[0].trim().toLowerCase();
  if (type === "application/json") return fromJson(visit, own);
  if (type === "multipart/form-data") return fromForm(visit, own);
  if (type === BINARY_TYPE) return fromBinary(visit, own);
  throw new InputError(
    "unsupported_media_type",
    "Set Content-Type to application/json, or send a multipart form (curl -F data=@table.csv)",
  );
}
