/** Draws a result for the page, in one go: Observable Plot cannot take turns with running fits. */
import { filesOf } from "../../src/charts/files.ts";
import { type Context, drawing, type View, viewOf } from "../../src/charts/view.ts";
import { InputError, quote } from "../../src/errors.ts";
import type { FitResult } from "../../src/model/result.ts";
import type { Download } from "../../src/web/protocol.ts";

export interface Order extends Context {
  /** As JSON, which crosses between threads far faster than nested arrays do. */
  model: string;
  wanted: { width: number } | { name: string };
}

export type Answer = { made: View | Download } | { code: string; message: string };

function make(result: FitResult, { wanted, labels, origin }: Order): View | Download {
  if ("width" in wanted) return viewOf(result, { labels, origin, width: wanted.width });
  for (const { name, text } of filesOf(result, { labels, origin })) {
    if (name === wanted.name) return { text };
  }
  throw new InputError("invalid_request", `This result has no file ${quote(wanted.name)}`);
}

export function answer(order: Order): Answer {
  try {
    return { made: drawing(JSON.parse(order.model), (result) => make(result, order)) };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { code: error.code, message: error.message };
  }
}
