/** Results as figures, tables and a report. */
export { tablesOf } from "../model/tables.ts";
export { reportHtml } from "./report.ts";
