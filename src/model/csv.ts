/** CSV that a spreadsheet opens safely. */

export type CsvCell = string | number | null | undefined;

const PLAIN_NUMBER = /^[+-]?\d+(\.\d+)?$/;

/**
 * Where a spreadsheet could start a formula: at the start of the cell, and after what it may take
 * for the end of one, since in much of the world the separator is a semicolon whatever the file's.
 */
const FORMULA = /^(?=[\t\r\n])|(?<=^|[;\t\r\n])(?=(?:[^\S\t\r\n]|")*[=+\-@＝＋－＠])/g;

function field(cell: CsvCell): string {
  if (typeof cell !== "string") return String(cell ?? "");
  const text = PLAIN_NUMBER.test(cell) ? cell : cell.replace(FORMULA, "'");
  return /[",;\t\r\n]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** Numbers keep every digit. Text that looks like a formula gets an apostrophe in front. */
export function csvOf(header: readonly string[], rows: Iterable<readonly CsvCell[]>): string {
  let text = `${header.map(field).join(",")}\n`;
  for (const row of rows) text += `${row.map(field).join(",")}\n`;
  return text;
}
