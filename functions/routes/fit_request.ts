/** From the body of `POST /v1/fit` to a table and its options, within the limits. */
import * as z from "zod";
import { InputError } from "../../src/errors.ts";
import { budgetSchema } from "../../src/fit.ts";
import { loadRequest } from "../../src/methods/load.ts";
import { camelCase, optionsFromText } from "../../src/methods/option_text.ts";
import { tableDigest } from "../../src/run/digest.ts";
import type { Budget } from "../../src/run/events.ts";
import type { JobRequest } from "../../src/run/job.ts";
import { type Checkpoint, unseal } from "../../src/run/token.ts";
import { keepPrepared } from "../../src/data/gram_cache.ts";
import { fileOptions } from "../../src/table/read/mod.ts";
import type { Table } from "../../src/table/table.ts";
import { check, checkOptions, tableBytes } from "../http/limits.ts";
import { invalidRequest } from "../http/problem.ts";
import { anyObject, type Posted, readPosted } from "../http/request.ts";
import type { Visit } from "../http/visit.ts";
import { admit, limitGrowth } from "./admission.ts";

type Options = Record<string, unknown>;

export interface FitRequest extends Omit<JobRequest, "secrets"> {
  split?: boolean;
  budget?: Budget;
}

const budget = budgetSchema.extend({
  ms: budgetSchema.shape.ms.describe("Milliseconds from the end of the upload"),
});

/** The fields of a request besides its data. */
export const fitFields = z.strictObject({
  options: anyObject.nullish(),
  budget: budget.nullish().describe("The chunk stops at whichever part it reaches first"),
  checkpoint: z.string().nullish().describe("The token of the last chunk, when resuming"),
  split: z.boolean().optional().describe("Pause where independent parts come next"),
  part: z.int().min(0).optional().describe("Run only this one of those parts, counted from 0"),
  join: z.array(z.string()).optional()
    .describe("Carry on from the first few of those parts: their last tokens, in order"),
});

/** A form's options: those in its `options` field, and one to each of its other fields. */
async function formOptions(given: Options, fields: Posted<unknown>["others"]): Promise<Options> {
  const texts = fields.filter((field): field is [string, string] => typeof field[1] === "string");
  if (typeof given.method === "string") texts.unshift(["method", given.method]);
  const parsed = fields.filter(([, value]) => typeof value !== "string");
  const names = Object.keys({ ...fitFields.shape, ...fileOptions.shape });
  return {
    ...await optionsFromText(texts, names),
    ...Object.fromEntries(parsed.map(([name, value]) => [camelCase(name), value])),
  };
}

/** The uploaded table, or the same one from the cache, where its Gram matrices may be too. */
async function resumedTable(
  visit: Visit,
  { data }: Checkpoint,
  upload: Posted<unknown>["table"],
): Promise<Table> {
  const table = await upload?.(), digest = table ? await tableDigest(table, visit.host) : data;
  const cached = visit.service.cache.get(visit.owner, digest);
  visit.record.cached = cached !== undefined;
  const found = cached ?? table;
  if (found) return found;
  throw new InputError(
    "data_required",
    "This instance does not hold the checkpoint's data: send the request again with its data",
  );
}

export async function readFitRequest(visit: Visit): Promise<FitRequest> {
  const { limits, secrets } = visit.service, posted = await readPosted(visit, fitFields);
  const { options: field, budget, checkpoint: token, ...leg } = posted.fields;
  const given = field ?? {}, checkpoint = token ?? undefined;
  const lengths = [token ?? "", ...leg.join ?? []].map(({ length }) => length);
  for (const length of lengths) check(length, limits, "MAX_TOKEN_BYTES", "bytes in a checkpoint");
  const options = posted.others.length > 0
    ? { ...given, ...await formOptions(given, posted.others) }
    : given;
  checkOptions(options, limits);
  const asked = await loadRequest(options);
  visit.record.method = asked.method.name;
  // Checking a large graph takes a whole turn.
  await visit.host.breathe();

  const opened = checkpoint === undefined ? undefined : await unseal(checkpoint, secrets());
  let table: Table;
  if (opened) table = await resumedTable(visit, opened, posted.table);
  else if (posted.table) table = await posted.table();
  else throw invalidRequest("data is required");
  if (leg.part !== undefined) visit.record.part = leg.part;
  Object.assign(visit.record, { rows: table.rows, columns: table.columns.length });
  const bytes = tableBytes(table), received = lengths.reduce((sum, length) => sum + length);
  limitGrowth(table, limits);
  keepPrepared(table, Math.min(2 * bytes + (1 << 20), limits.MAX_CACHE_BYTES - bytes));
  return {
    table,
    options,
    asked,
    budget: budget ?? undefined,
    checkpoint,
    opened,
    ...leg,
    admit: (fit, carried) => admit(visit, table, received, fit, carried),
  };
}
