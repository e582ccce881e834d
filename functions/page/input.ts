/** What the page asks before a fit: how a file reads, and what the form's texts mean. */
import * as z from "zod";
import { InputError } from "../../src/errors.ts";
import { budgetSchema } from "../../src/fit.ts";
import { perform } from "../../src/host.ts";
import { storedValues } from "../../src/linalg/cells.ts";
import { valueFromText } from "../../src/methods/option_text.ts";
import { methodNamed, validate } from "../../src/methods/registry.ts";
import { cellsIn, type Column, numbersIn } from "../../src/table/table.ts";
import type { Checked, ColumnPreview, Preview, Texts } from "../../src/web/protocol.ts";
import { forEach } from "../../src/work.ts";
import { checkOptions } from "../http/limits.ts";
import { invalidRequest } from "../http/problem.ts";
import { jsonReply } from "../http/reply.ts";
import { readPosted } from "../http/request.ts";
import type { Visit } from "../http/visit.ts";

const SHOWN_COLUMNS = 100, SHOWN_CHARACTERS = 100;

function columnPreview(column: Column, shownRows: number): ColumnPreview {
  const { name } = column, text = column.kind === "text", kind = text ? "text" : "number";
  const fault = text ? column.fault?.message : undefined;
  const isMissing = (value: number | string): boolean => value === "" || Number.isNaN(value);
  let missing = 0;
  for (const value of text ? column.values : storedValues(cellsIn(column))) {
    if (isMissing(value)) missing++;
  }
  if (shownRows === 0) return { name, kind, missing, fault };
  const values = text ? column.values : numbersIn(column);
  const cells = [...values.slice(0, shownRows)].map((value) =>
    isMissing(value) ? null : typeof value === "string" ? value.slice(0, SHOWN_CHARACTERS) : value
  );
  return { name, kind, missing, fault, cells };
}

export async function previewRoute(visit: Visit): Promise<Response> {
  const posted = await readPosted(visit, z.strictObject({ shownRows: z.int().min(1).max(20) }));
  const table = await posted.table?.();
  if (!table) throw invalidRequest("data is required");
  const columns: ColumnPreview[] = [];
  const describe = (j: number): unknown =>
    columns.push(columnPreview(table.columns[j], j < SHOWN_COLUMNS ? posted.fields.shownRows : 0));
  await perform(forEach(table.columns.length, 10 * table.rows, describe), visit.host);
  const preview: Preview = {
    rows: table.rows,
    columns,
    covariance: table.covariance !== undefined,
    notes: table.notes?.map(({ message }) => message) ?? [],
  };
  return jsonReply(visit, preview);
}

/** Each text is parsed in one go, so its length is what bounds the wait of other requests. */
const LONGEST_TEXT = 1 << 20;

const texts = z.record(z.string(), z.string());
const optionsFields = z.strictObject({ method: z.string(), texts, budget: texts });

export async function optionsRoute(visit: Visit): Promise<Response> {
  const { fields } = await readPosted(visit, optionsFields), errors: Texts = {};

  /** Each field on its own, so that one reply names every mistake. */
  async function typed(shape: z.ZodRawShape, given: Texts): Promise<Record<string, unknown>> {
    const values: Record<string, unknown> = {};
    for (const [name, schema] of Object.entries(shape as Record<string, z.ZodType>)) {
      const text = given[name] ?? "";
      try {
        if (text.length > LONGEST_TEXT) {
          throw invalidRequest(`${name} is too long for this page: use the command line`);
        }
        const value = text.trim() === "" ? undefined : valueFromText(schema, text);
        checkOptions({ [name]: value }, visit.service.limits);
        validate(z.object({ [name]: schema }), { [name]: value }, "invalid_option", name);
        // A whole result may be given as a start, and only a small part of it is read.
        values[name] = name === "start" ? schema.parse(value) : value;
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        errors[name] = error.message;
      }
      await visit.host.breathe();
    }
    return values;
  }

  const method = methodNamed(fields.method);
  const checked: Checked = {
    options: { method: method.name, ...await typed(method.options.shape, fields.texts) },
    budget: await typed(budgetSchema.shape, fields.budget),
    errors,
  };
  return jsonReply(visit, checked);
}
