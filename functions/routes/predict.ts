/** `POST /v1/predict`: applies a saved model to new rows, or maps scores back to rows. */
import * as z from "zod";
import { quote } from "../../src/errors.ts";
import { perform } from "../../src/host.ts";
import { loadModel, predictOptions, predictTable, reconstructTable } from "../../src/predict.ts";
import { check, checkModel, fitBytes } from "../http/limits.ts";
import { invalidRequest } from "../http/problem.ts";
import { jsonReply } from "../http/reply.ts";
import { anyObject, readPosted } from "../http/request.ts";
import type { Visit } from "../http/visit.ts";

/** The fields of a request besides its data. */
export const predictFields = z.strictObject({
  model: anyObject,
  ...predictOptions.shape,
  reconstruct: z.boolean().optional().describe("The data are scores, to be mapped back to rows"),
});

export async function predictRoute(visit: Visit): Promise<Response> {
  const { service: { limits }, host, place, record } = visit;
  const { fields, table: read, others } = await readPosted(visit, predictFields);
  if (others.length > 0) throw invalidRequest(`The form has no field ${quote(others[0][0])}`);
  checkModel(fields.model, limits);
  const model = loadModel(fields.model), { variables } = model;
  if (!read) throw invalidRequest("data is required");
  const table = await read(), { rows } = table;
  Object.assign(record, { method: model.method, rows, columns: table.columns.length });
  // A few scores, or a few categories, can stand for a great many cells.
  check(rows * variables.length, limits, "MAX_CELLS", "cells, counting all the model's variables");
  place.resize(fitBytes(table, { start: model }) + 24 * rows * variables.length);
  const answer = fields.reconstruct
    ? { columns: variables, rows: await perform(reconstructTable(model, table), host) }
    : await perform(predictTable(model, table, { missing: fields.missing }), host);
  record.outcome = "result";
  return jsonReply(visit, answer);
}
