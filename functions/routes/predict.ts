/** `POST /v1/predict`: applies a saved model to new rows, or maps scores back to rows. */
import * as z from "zod";
import { quote } from "../../src/errors.ts";
import { perform } from "../../src/host.ts";
import { loadModel, predictOptions, predictTable, reconstructTable } from "../../src/predict.ts";
import type { Table } from "../../src/table/table.ts";
import { check, checkModel, tableBytes } from "../http/limits.ts";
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

/** The cells of a model's variables in new rows. Of a sparse column, only those that are stored count. */
function cellsOf(variables: readonly string[], { rows, columns }: Table): number {
  const stored = new Map<string, number>();
  for (const column of columns) {
    if (column.kind === "sparse") stored.set(column.name, column.cells.at.length);
  }
  return variables.reduce((total, name) => total + (stored.get(name) ?? rows), 0);
}

export async function predictRoute(visit: Visit): Promise<Response> {
  const { service: { limits }, host, place, record } = visit;
  const { fields, table: read, others } = await readPosted(visit, predictFields);
  const { model: given, reconstruct, ...options } = fields;
  if (others.length > 0) throw invalidRequest(`The form has no field ${quote(others[0][0])}`);
  checkModel(given, limits);
  const model = loadModel(given), { variables } = model;
  if (!read) throw invalidRequest("data is required");
  const table = await read(), { rows } = table;
  Object.assign(record, { method: model.method, rows, columns: table.columns.length });
  // A few scores, or a few categories, can stand for a great many cells.
  const cells = reconstruct ? rows * variables.length : cellsOf(variables, table);
  const scores = rows * (model.loadings?.[0].length ?? 1);
  check(cells, limits, "MAX_CELLS", "cells, counting all the model's variables");
  check(scores, limits, "MAX_CELLS", "cells in scores");
  place.resize(tableBytes(table) + 40 * (cells + scores) + 100 * (rows + variables.length));
  const answer = reconstruct
    ? { columns: variables, rows: await perform(reconstructTable(model, table), host) }
    : await perform(predictTable(model, table, options), host);
  record.outcome = "result";
  return jsonReply(visit, answer);
}
