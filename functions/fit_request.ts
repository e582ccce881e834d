/** Reads the body of `POST /v1/fit`, as JSON or as a multipart form. */
import { z } from "zod";
import { InputError } from "../src/errors.ts";
import { budgetSchema } from "../src/fit.ts";
import type { Host } from "../src/host.ts";
import { camelCase, optionsFromText, valueFromText } from "../src/methods/option_text.ts";
import { validate } from "../src/methods/registry.ts";
import type { Budget } from "../src/run/events.ts";
import { fileOptions, readData, readFile } from "../src/table/read.ts";
import type { Table } from "../src/table/table.ts";

export interface FitRequest {
  table: Table;
  options: unknown;
  budget?: Budget;
  checkpoint?: string;
}

const control = {
  options: z.record(z.string(), z.unknown()).optional(),
  budget: budgetSchema.optional(),
  checkpoint: z.string().nullish().transform((token) => token ?? undefined),
};
const jsonBody = z.strictObject({ data: z.custom((data) => data !== undefined), ...control });
const formFields = z.strictObject({ ...control, ...fileOptions.shape });

function malformed(kind: string): (error: Error) => never {
  return (error: Error): never => {
    throw new InputError("invalid_request", `The body is not valid ${kind}: ${error.message}`);
  };
}

async function fromJson(request: Request, host: Host): Promise<FitRequest> {
  const body = await request.json().catch(malformed("JSON"));
  const { data, options, ...rest } = validate(jsonBody, body, "invalid_request", "The body");
  return { table: await readData(data, host), options, ...rest };
}

async function fromForm(request: Request, host: Host): Promise<FitRequest> {
  const form = await request.formData().catch(malformed("multipart form data"));
  const data = form.get("data"), own: Record<string, unknown> = {}, fields: [string, string][] = [];
  if (data === null) throw new InputError("invalid_request", "The form has no data field");
  for (const [field, value] of form) {
    if (field === "data") continue;
    const name = camelCase(field), text = typeof value === "string" ? value : await value.text();
    if (!Object.hasOwn(formFields.shape, name)) fields.push([field, text]);
    else own[name] = valueFromText(formFields.shape[name as "budget"], text);
  }
  const { options, budget, checkpoint, ...reading } = validate(
    formFields,
    own,
    "invalid_request",
    "The form",
  );
  if (typeof options?.method === "string") fields.unshift(["method", options.method]);
  const merged = { ...options, ...optionsFromText(fields, Object.keys(formFields.shape)) };
  return {
    table: await readFile(new Blob([data]).stream(), reading, host),
    options: merged,
    budget,
    checkpoint,
  };
}

export function readFitRequest(request: Request, host: Host): Promise<FitRequest> {
  const type = request.headers.get("content-type") ?? "";
  if (/^application\/json\b/i.test(type)) return fromJson(request, host);
  if (/^multipart\/form-data\b/i.test(type)) return fromForm(request, host);
  throw new InputError(
    "unsupported_media_type",
    "Set Content-Type to application/json, or send a multipart form (curl -F data=@table.csv)",
  );
}
