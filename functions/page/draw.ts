/** Draws results, on a thread of its own: Observable Plot cannot take turns with running fits. */
import { DOMParser } from "linkedom";
import { figuresOf, reportHtml, sentencesOf } from "../../src/charts/mod.ts";
import { InputError, quote } from "../../src/errors.ts";
import type { FitResult } from "../../src/model/result.ts";
import { checkedModel, invalidModel } from "../../src/model/saved.ts";
import { type Label, tablesOf } from "../../src/model/tables.ts";
import type { Download, Figures } from "../../src/web/protocol.ts";

export interface Order {
  /** As JSON, which crosses between threads far faster than nested arrays do. */
  model: string;
  labels: Label[];
  wanted: { width: number } | { name: string; title: string };
}

export type Answer = { made: Figures | Download } | { code: string; message: string };

const REPORT = "report.html";

function make({ model, labels, wanted }: Order): Figures | Download {
  const result: FitResult = JSON.parse(model);
  // The checked copy would list the options in another order.
  checkedModel(result);
  const document = new DOMParser().parseFromString("<html></html>", "text/html");
  if ("width" in wanted) {
    return {
      sentences: sentencesOf(result),
      figures: figuresOf(result, { document, labels, width: wanted.width }),
      files: [REPORT, ...tablesOf(result, labels).map(({ name }) => name)],
    };
  }
  const { name, title } = wanted;
  if (name === REPORT) return { text: reportHtml(result, { document, labels, title }) };
  const file = tablesOf(result, labels).find((table) => table.name === name);
  if (file) return { text: file.text };
  throw new InputError("invalid_request", `This result has no file ${quote(name)}`);
}

function answer(order: Order): Answer {
  try {
    return { made: make(order) };
  } catch (error) {
    // Only what scoring needs has been checked, and charts read much more.
    const { code, message } = error instanceof InputError
      ? error
      : invalidModel("it cannot be drawn");
    return { code, message };
  }
}

const parent = self as unknown as Worker;
parent.onmessage = ({ data }: MessageEvent<Order>): void => parent.postMessage(answer(data));
