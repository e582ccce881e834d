/** The files that `--out` writes beside the model, and that the page offers. */
import type { FitResult } from "../model/result.ts";
import { tablesOf, type TextFile } from "../model/tables.ts";
import { escaped, plain } from "../model/prose/words.ts";
import type { Figure } from "./canvas.ts";
import { reportHtml } from "./report.ts";
import { inLightColours, PAPER } from "./style.ts";
import { type Context, REPORT, viewOf } from "./view.ts";

/** A figure as a file that needs no style sheet, so that an editor or a journal can take it. */
export function standalone({ id, title, caption, svg }: Figure): string {
  const end = svg.indexOf(">") + 1;
  const about = `<title>${escaped(plain(title))}</title><desc>${escaped(plain(caption))}</desc>`;
  const paper = `<rect width="100%" height="100%" fill="${PAPER}"/>`;
  const whole = svg.slice(0, end).replace("<svg", `<svg id="sparsefit-${id}"`).replace(
    "system-ui",
    "Helvetica, Arial",
  ) + about + paper +
    svg.slice(end);
  return `<?xml version="1.0" encoding="UTF-8"?>\n${inLightColours(whole)}\n`;
}

/** The tables, the figures and the report. Nothing is drawn until the tables have been taken. */
export function* filesOf(result: FitResult, context: Context = {}): Generator<TextFile> {
  yield* tablesOf(result, context.labels);
  const view = viewOf(result, context);
  for (const section of view.sections) {
    if ("svg" in section) yield { name: `${section.id}.svg`, text: standalone(section) };
  }
  yield { name: REPORT, text: reportHtml(result, context, view) };
}
