/**
 * A fit's report, as one page of HTML.
 *
 * @module
 */
import { reportHtml } from "./charts/report.ts";
import { drawing } from "./charts/view.ts";
import type { FitResult } from "./model/result.ts";

/** How to head a report. */
export interface ReportOptions {
  /** The name of the table's file. It heads the report, and stands in the command that repeats the fit. */
  file?: string;
}

/**
 * The report on a result or a saved model: the answer in words, then the figures, then the methods.
 * The page has no script and fetches nothing. Throws an `InputError` for a damaged model.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { fit } from "@sparsefit/sparsefit";
 * import { report } from "@sparsefit/sparsefit/report";
 *
 * const model = await fit([[12, 10], [8, 10], [10, 11], [10, 9]], { method: "pca" });
 * assert.match(report(model), /^<!doctype html>/);
 * ```
 */
export function report(model: FitResult, { file }: ReportOptions = {}): string {
  const origin = file === undefined ? undefined : { files: [file] };
  return drawing(model, (result) => reportHtml(result, { origin }));
}
