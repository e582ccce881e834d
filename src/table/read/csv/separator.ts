/** Finds what parts the cells of a text file. */
import { isMissing, numeralIn, tidy } from "../cells/cell_text.ts";
import { isMetadata } from "../layout/lines.ts";

/** In order of preference. The space stands for any run of blanks. */
const CANDIDATES = ["\t", ";", "|", ",", " "];

const NAMES: Record<string, string> = {
  tab: "\t",
  "\\t": "\t",
  space: " ",
  comma: ",",
  semicolon: ";",
};

export const separatorNamed = (name: string): string => NAMES[name] ?? name;

export function splitPlain(line: string, separator: string, most: number): string[] {
  return separator === " " ? line.trim().split(/[ \t]+/, most) : line.split(separator, most);
}

const isNumber = (cell: string): boolean => numeralIn(tidy(cell)) !== undefined;

/** The share of lines with the usual number of cells, plus the share of their text that is numbers. */
function score(lines: readonly string[], separator: string): number {
  const rows = lines.map((line) => splitPlain(line, separator, 10_000));
  const counts = new Map<number, number>();
  for (const { length } of rows) if (length > 1) counts.set(length, (counts.get(length) ?? 0) + 1);
  if (counts.size === 0) return 0;
  let numeric = 0, all = 0;
  for (const cell of rows.slice(-20).flatMap((row) => row.slice(0, 30))) {
    const size = cell.trim().length;
    all += size;
    if (isNumber(cell) || isMissing(cell.trim())) numeric += size;
  }
  return Math.max(...counts.values()) / rows.length + numeric / (all || 1);
}

/** `text` is whole lines from the top of the file. */
export function findSeparator(text: string, skips: (line: number) => boolean): string {
  // GEO's metadata may run on for longer than the text that is looked at.
  if (isMetadata(text) && /^(\S*\t|\^)/.test(text)) return "\t";
  const lines = text.split("\n").filter((_, i) => !skips(i + 1)).slice(0, 400).map((line) =>
    line.slice(0, 2000)
  )
    .join("\n").replace(/(?<=^|[\t;|, ])"[^"]*(""[^"]*)*"/gm, "0").split("\n")
    .filter((line) => /\S/.test(line) && !/^\s*(# |\/\/|```)/.test(line));
  // One column under its name, where a comma can only be part of a number.
  const [first = "", ...rest] = lines,
    alone = (cell: string): boolean => isNumber(cell) || isMissing(cell);
  if (!/[\t;|,]/.test(first) && !isNumber(first) && rest.every(alone)) {
    if (!rest.some((line) => /\d +\d/.test(line)) || !/\S +\S/.test(first)) return "\t";
  }
  const sample = lines.join("\n");
  const scores = CANDIDATES.map((separator) => {
    if (!(separator === " " ? /[ \t]/.test(sample) : sample.includes(separator))) return 0;
    // A line that was cut says nothing by its number of cells, so all that were cut count alike.
    const even = lines.map((line) =>
      line.length < 1500 ? line : splitPlain(line, separator, 12).join(separator)
    );
    return score(even, separator) - (separator === " " ? 0.2 : 0);
  });
  const best = Math.max(...scores);
  return best > 0.5 ? CANDIDATES[scores.indexOf(best)] : ",";
}
