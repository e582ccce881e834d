/** Results as sentences, figures, tables and a report. */
export { ignoredLabels, type Label, tablesOf } from "../model/tables.ts";
export { sentencesOf } from "../model/prose/sentences.ts";
export type { Figure } from "./canvas.ts";
export { figuresOf } from "./figures.ts";
export { filesOf } from "./files.ts";
export { reportHtml } from "./report.ts";
export { CHART_CSS } from "./style.ts";
export { type Context, type View, viewOf } from "./view.ts";
