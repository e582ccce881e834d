/** The one place where input becomes a table. */
import * as z from "zod";
import { InputError, quote, suggestion } from "../../errors.ts";
import { type Host, perform } from "../../host.ts";
import { forEach, type Work } from "../../work.ts";
import { longPiecesOf } from "./bytes.ts";
import { isRow, tableOfRows } from "./rows.ts";
import { type FileOptions, fileOptions, type Reading } from "./file_options.ts";
import { checkBytes, DEFAULT_LIMITS, type Limits } from "./limits.ts";
import { LongText } from "./long_text.ts";
import { isRecord, Records } from "./records.ts";
import { tableOfTriplets, type Triplets } from "./sparse.ts";
import type { Table } from "../table.ts";

export { type FileOptions, fileOptions, type Limits };

/** One cell. Null, NaN and the empty string are missing. */
export type Cell = number | string | boolean | null;

/**
 * A table of observations, as rows, records, CSV text or a file's bytes; or a covariance matrix.
 */
export type Data =
  | readonly (readonly Cell[])[]
  | readonly Readonly<Record<string, Cell>>[]
  | { rows: readonly (readonly Cell[])[]; columns?: readonly string[] }
  | ({ csv: string } & FileOptions)
  | ({ file: Uint8Array } & FileOptions)
  | {
    covariance: readonly (readonly number[])[];
    observations?: number;
    means?: readonly number[];
    columns?: readonly string[];
  }
  | { sparse: Triplets; columns?: readonly string[] }
  | { to2DArray(): number[][] };

const isText = (value: unknown): value is string | LongText =>
  typeof value === "string" || value instanceof LongText;

const rows = z.custom<unknown[][]>(Array.isArray, "expected a list of rows");
const numbers = z.custom<ArrayLike<number>>(isRow, "expected a list of numbers");
const columns = z.array(z.string()).optional();

/** Each form of `data`, by the field that marks it. */
const FORMS = {
  rows: z.strictObject({ rows, columns }),
  csv: fileOptions.extend({ csv: z.custom<string | LongText>(isText, "expected a string") }),
  file: fileOptions.extend({ file: z.instanceof(Uint8Array, { error: "expected a Uint8Array" }) }),
  covariance: z.strictObject({
    covariance: rows,
    observations: fileOptions.shape.observations,
    means: z.array(z.number()).optional(),
    columns,
  }),
  sparse: z.strictObject({
    sparse: z.strictObject({
      shape: z.tuple([z.int().min(1), z.int().min(1)]),
      row: numbers,
      col: numbers,
      data: numbers,
    }),
    columns,
  }),
};

function formOf(data: unknown): z.output<typeof FORMS[keyof typeof FORMS]> {
  const schema = isRecord(data) && Object.entries(FORMS).find(([field]) => field in data)?.[1];
  if (!schema) {
    throw new InputError(
      "invalid_data",
      "data must be {rows, columns?}, {csv} or {covariance, observations?, columns?}",
    );
  }
  const { data: form, error } = schema.safeParse(data);
  if (form) return form;
  const [issue] = error!.issues;
  const message = issue.code === "unrecognized_keys"
    ? `data has no field ${quote(issue.keys[0])}: ${
      suggestion(issue.keys[0], Object.keys(schema.shape))
    }`
    : `data.${issue.path.join(".")}: ${issue.message}`;
  throw new InputError("invalid_data", message);
}

function* tableOfRecords(list: readonly unknown[], reading: Reading): Work<Table> {
  const records = new Records(reading), width = Object.keys(list[0] as object).length;
  yield* forEach(list.length, 50 * width, (i) => records.add(list[i]));
  return yield* records.finish();
}

async function readSource(
  source: string | LongText | Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
  options: FileOptions,
  host: Host,
  limits: Limits,
  size: number | undefined,
): Promise<Table> {
  const { covariance, observations } = options;
  const reading: Reading = { options, limits, notes: [], size };
  if (observations !== undefined && !covariance) {
    throw new InputError("invalid_option", "observations only applies with covariance");
  }
  const { readBytes, readString } = await import("./file.ts");
  if (isText(source)) checkBytes(source.length, limits);
  const table = isText(source)
    ? await readString(source, reading, host)
    : await readBytes(source, reading, host);
  if (!covariance) return table;
  return { ...table, covariance: { observations: observations ?? table.covariance?.observations } };
}

/** Reads the `data` of a request or of a library call. */
export async function readData(
  data: unknown,
  host: Host,
  limits: Limits = DEFAULT_LIMITS,
): Promise<Table> {
  const matrix = data as { to2DArray?: () => number[][] } | null | undefined;
  if (typeof matrix?.to2DArray === "function") data = matrix.to2DArray();
  const form = formOf(Array.isArray(data) ? { rows: data } : data);
  if ("csv" in form) return await readSource(form.csv, form, host, limits, form.csv.length);
  if ("file" in form) return await readSource([form.file], form, host, limits, form.file.length);
  if ("sparse" in form) {
    return await perform(tableOfTriplets(form.sparse, form.columns, limits), host);
  }
  const reading: Reading = { options: {}, limits, notes: [] };
  if ("rows" in form) {
    const work = isRecord(form.rows[0]) && !form.columns
      ? tableOfRecords(form.rows, reading)
      : tableOfRows(form.rows, form.columns, reading);
    return await perform(work, host);
  }
  const table = await perform(tableOfRows(form.covariance, form.columns, reading), host);
  const { observations, means } = form;
  if (means && means.length !== table.columns.length) {
    throw new InputError("invalid_data", "data.means needs one number for each column");
  }
  return { ...table, covariance: { observations, means } };
}

/** Reads a file in any of the formats, as its bytes come. Knowing its size saves time and memory. */
export function readFile(
  bytes: ReadableStream<Uint8Array>,
  options: FileOptions,
  host: Host,
  limits: Limits = DEFAULT_LIMITS,
  size?: number,
): Promise<Table> {
  return readSource(longPiecesOf(bytes), options, host, limits, size);
}
