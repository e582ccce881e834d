/** What the page asks after a fit: the charts and the files that `--out` would write. */
import { DOMParser } from "linkedom";
import { z } from "zod";
import { figuresOf, reportHtml, sentencesOf } from "../src/charts/mod.ts";
import { InputError, quote } from "../src/errors.ts";
import type { FitResult } from "../src/model/result.ts";
import { checkedModel, invalidModel } from "../src/model/saved.ts";
import { ignoredLabels, type Label, tablesOf } from "../src/model/tables.ts";
import type { Download, Figures } from "../src/web/protocol.ts";
import { check, checkShape } from "./limits.ts";
import { invalidRequest } from "./problem.ts";
import { jsonReply } from "./reply.ts";
import { type Posted, readPosted } from "./request.ts";
import type { Visit } from "./visit.ts";

const REPORT = "report.html";

const figuresFields = z.strictObject({ model: z.unknown(), width: z.number().min(1).max(4000) });
const downloadFields = z.strictObject({ model: z.unknown(), name: z.string(), title: z.string() });

const blankDocument = (): unknown => new DOMParser().parseFromString("<html></html>", "text/html");

/** Replies with what `make` derives from the posted result and its table's ignored columns. */
async function derived(
  visit: Visit,
  posted: Posted<{ model: unknown }>,
  make: (result: FitResult, labels: Label[]) => Figures | Download,
): Promise<Response> {
  const { limits } = visit.service, result = posted.fields.model as FitResult;
  // The checked copy would list the options in another order.
  checkedModel(result);
  checkShape(1, result.variables.length, limits);
  check(result.loadings?.[0].length ?? 0, limits, "MAX_COMPONENTS", "components");
  const table = await posted.table?.();
  await visit.host.breathe();
  try {
    return jsonReply(visit, make(result, table ? ignoredLabels(result, table) : []));
  } catch (error) {
    if (error instanceof InputError) throw error;
    // Only what scoring needs has been checked, and charts read much more.
    throw invalidModel("it cannot be drawn");
  }
}

export async function figuresRoute(visit: Visit): Promise<Response> {
  const posted = await readPosted(visit, figuresFields), { width } = posted.fields;
  return await derived(visit, posted, (result, labels) => ({
    sentences: sentencesOf(result),
    figures: figuresOf(result, { document: blankDocument(), width, labels }),
    files: [REPORT, ...tablesOf(result, labels).map(({ name }) => name)],
  }));
}

export async function downloadRoute(visit: Visit): Promise<Response> {
  const posted = await readPosted(visit, downloadFields), { name, title } = posted.fields;
  return await derived(visit, posted, (result, labels) => {
    if (name === REPORT) {
      return { text: reportHtml(result, { document: blankDocument(), labels, title }) };
    }
    const file = tablesOf(result, labels).find((table) => table.name === name);
    if (!file) throw invalidRequest(`This result has no file ${quote(name)}`);
    return { text: file.text };
  });
}
