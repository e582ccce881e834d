/** The one place where input becomes a table. */
import * as z from "zod";
import { InputError, quote, suggestion } from "../../errors.ts";
import { type Host, perform } from "../../host.ts";
import { forEach, type Work } from "../../work.ts";
import { piecesOf } from "./bytes.ts";
import { isRow, momentsForm, tableOfMoments, tableOfRows, tableOfSplit } from "./rows.ts";
import { type FileOptions, fileOptions, type Reading } from "./file_options.ts";
import { checkBytes, DEFAULT_LIMITS, type Limits } from "./limits.ts";
import { LongText } from "./long_text.ts";
import { isRecord, Records } from "./records.ts";
import { tableOfTriplets, type Triplets } from "./sparse.ts";
import { type Coding, foldedName, type Table } from "../table.ts";

export { type FileOptions, fileOptions, type Limits };

/** One cell. Null, NaN and the empty string are missing. */
export type Cell = number | string | boolean | null;

/**
 * A table of observations, as rows, records, CSV text or a file's bytes; in pandas' "split"
 * layout; as its non-zero cells; or as a covariance matrix.
 */
export type Data =
  | readonly (readonly Cell[])[]
  | readonly Readonly<Record<string, Cell>>[]
  | { rows: readonly (readonly Cell[])[]; columns?: readonly string[] }
  | {
    columns: readonly (string | number)[];
    data: readonly (readonly Cell[])[];
    index?: readonly unknown[];
  }
  | ({ csv: string } & FileOptions)
  | ({ file: Uint8Array } & FileOptions)
  | {
    covariance: readonly (readonly number[])[];
    observations?: number;
    means?: readonly number[];
    /** These three are as `sparsefit moments` prints them. */
    transform?: "log" | "log1p" | "sqrt";
    target?: string;
    coding?: Coding;
    columns?: readonly string[];
  }
  | { sparse: Triplets; columns?: readonly string[] }
  | { to2DArray(): number[][] };

const isText = (value: unknown): value is string | LongText =>
  typeof value === "string" || value instanceof LongText;

const rows = z.custom<unknown[][]>(Array.isArray, "expected a list of rows");
const list = z.custom<unknown[]>(Array.isArray, "expected a list");
const numbers = z.custom<ArrayLike<number>>(isRow, "expected a list of numbers");
const columns = z.array(z.string()).optional();

/** Each form of `data`, by the field that marks it. */
const FORMS = {
  rows: z.strictObject({ rows, columns }),
  csv: fileOptions.extend({ csv: z.custom<string | LongText>(isText, "expected a string") }),
  file: fileOptions.extend({ file: z.instanceof(Uint8Array, { error: "expected a Uint8Array" }) }),
  covariance: momentsForm,
  data: z.strictObject({
    data: rows,
    columns: list,
    index: list.optional(),
    // pandas' "tight" layout has these too.
    index_names: list.optional(),
    column_names: list.optional(),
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
      "data must be {rows, columns?}, {csv}, {columns, data}, {sparse} or {covariance, observations?, columns?}",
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

/** A reading under the user's options and, for new rows, the coding that a model kept. */
export function readingOf(options: FileOptions, limits: Limits, coding: Coding = {}): Reading {
  if (options.observations !== undefined && !options.covariance) {
    throw new InputError("invalid_option", "observations only applies with covariance");
  }
  const na = coding.na ? [...coding.na, ...options.na ?? []] : options.na;
  return {
    options: { ...options, na, levels: options.levels ?? coding.levels },
    ordered: options.levels || !coding.ordered
      ? undefined
      : new Set(coding.ordered.map(foldedName)),
    limits,
    notes: [],
  };
}

/** The table as a covariance matrix, if the options say that it is one. */
export function asDeclared(table: Table, { covariance, observations }: FileOptions): Table {
  if (!covariance) return table;
  return { ...table, covariance: { ...table.covariance, ...observations && { observations } } };
}

export async function readSource(
  source: string | LongText | Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
  reading: Reading,
  host: Host,
): Promise<Table> {
  const { readBytes, readString } = await import("./file.ts");
  if (isText(source)) checkBytes(source.length, reading.limits);
  const table = isText(source)
    ? await readString(source, reading, host)
    : await readBytes(source, reading, host);
  return asDeclared(table, reading.options);
}

/** Reads the `data` of a request or of a library call. `coding` is that of a model. */
export async function readData(
  data: unknown,
  host: Host,
  limits: Limits = DEFAULT_LIMITS,
  coding?: Coding,
): Promise<Table> {
  const matrix = data as { to2DArray?: () => number[][] } | null | undefined;
  if (typeof matrix?.to2DArray === "function") data = matrix.to2DArray();
  const form = formOf(Array.isArray(data) ? { rows: data } : data);
  if ("csv" in form || "file" in form) {
    const source = "csv" in form ? form.csv : form.file;
    const reading = { ...readingOf(form, limits, coding), size: source.length };
    return await readSource(isText(source) ? source : [source], reading, host);
  }
  const reading = readingOf({}, limits, coding);
  const work = "sparse" in form
    ? tableOfTriplets(form.sparse, form.columns, limits)
    : "covariance" in form
    ? tableOfMoments(form, reading)
    : "data" in form
    ? tableOfSplit(form.data, form.columns, form.index, reading)
    : isRecord(form.rows[0]) && !form.columns
    ? tableOfRecords(form.rows, reading)
    : tableOfRows(form.rows, form.columns, reading);
  return await perform(work, host);
}

/** Reads a file in any of the formats, as its bytes come. Knowing its size saves time and memory. */
export async function readFile(
  bytes: ReadableStream<Uint8Array>,
  options: FileOptions,
  host: Host,
  limits: Limits = DEFAULT_LIMITS,
  size?: number,
): Promise<Table> {
  return await readSource(piecesOf(bytes), { ...readingOf(options, limits), size }, host);
}
