/** The one place where input becomes a table. */
import { z } from "zod";
import { InputError } from "../errors.ts";
import { type Host, perform } from "../host.ts";
import { numberIn, tableOfRows } from "./cells.ts";
import { checkBytes, checkCells, DEFAULT_LIMITS, type Limits } from "./limits.ts";
import type { Table } from "./table.ts";

export type { Limits };

/** One cell. Null, NaN and the empty string are missing. */
export type Cell = number | string | boolean | null;

/** A table of observations in rows, or a covariance matrix. */
export type Data =
  | readonly (readonly Cell[])[]
  | { rows: readonly (readonly Cell[])[]; columns?: readonly string[] }
  | { csv: string }
  | {
    covariance: readonly (readonly number[])[];
    observations?: number;
    columns?: readonly string[];
  }
  | { to2DArray(): number[][] };

/** How to read a file. */
export const fileOptions = z.strictObject({
  covariance: z.boolean().optional().describe("The file is a covariance or correlation matrix"),
  observations: z.int().min(2).optional().describe("How many rows the covariance matrix came from"),
});
export type FileOptions = z.output<typeof fileOptions>;

const rows = z.custom<unknown[][]>(Array.isArray), columns = z.array(z.string()).optional();

const dataSchema = z.union([
  z.strictObject({ rows, columns }),
  z.strictObject({ csv: z.string() }),
  z.strictObject({ covariance: rows, observations: fileOptions.shape.observations, columns }),
]);

async function readCsv(text: string, host: Host, limits: Limits): Promise<Table> {
  checkBytes(text.length, limits);
  const { default: papa } = await import("papaparse");
  const lines: string[][] = papa.parse(text, { skipEmptyLines: "greedy" }).data;
  checkCells(lines.length * (lines[0]?.length ?? 0), limits);
  const headed = lines[0]?.some((cell) => numberIn(cell) === undefined);
  return perform(tableOfRows(headed ? lines.slice(1) : lines, headed ? lines[0] : undefined), host);
}

/** Reads the `data` of a request or of a library call. */
export async function readData(
  data: unknown,
  host: Host,
  limits: Limits = DEFAULT_LIMITS,
): Promise<Table> {
  const matrix = data as { to2DArray?: () => number[][] } | null | undefined;
  if (typeof matrix?.to2DArray === "function") data = matrix.to2DArray();
  const { data: form } = dataSchema.safeParse(Array.isArray(data) ? { rows: data } : data);
  if (!form) {
    throw new InputError(
      "invalid_data",
      "data must be {rows, columns?}, {csv} or {covariance, observations?, columns?}",
    );
  }
  if ("csv" in form) return await readCsv(form.csv, host, limits);
  const cells = "rows" in form ? form.rows : form.covariance;
  checkCells(cells.length * (cells[0]?.length ?? 0), limits);
  if ("rows" in form) return await perform(tableOfRows(form.rows, form.columns), host);
  const table = await perform(tableOfRows(form.covariance, form.columns), host);
  return { ...table, covariance: { observations: form.observations } };
}

/** Reads a file. */
export async function readFile(
  bytes: ReadableStream<Uint8Array>,
  { covariance, observations }: FileOptions,
  host: Host,
  limits: Limits = DEFAULT_LIMITS,
): Promise<Table> {
  if (observations !== undefined && !covariance) {
    throw new InputError("invalid_option", "observations only applies with covariance");
  }
  const table = await readCsv(await new Response(bytes).text(), host, limits);
  return covariance ? { ...table, covariance: { observations } } : table;
}
