/** Results as sentences, figures, tables and a report. All of it also runs in a browser. */
export { type CsvFile, ignoredLabels, type Label, tablesOf } from "../model/tables.ts";
export type { Figure } from "./canvas.ts";
export { type FigureOptions, figuresOf } from "./figures.ts";
export { reportHtml, type ReportOptions } from "./report.ts";
export { sentencesOf } from "../model/prose/sentences.ts";
export { CHART_CSS } from "./style.ts";
