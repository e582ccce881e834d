/** Reads ARFF, the format of Weka and OpenML: a list of attributes above rows parted by commas. */
import { InputError, plural, quote } from "../../errors.ts";
import { type Host, perform } from "../../host.ts";
import type { Table } from "../table.ts";
import { Batches } from "./cells/batches.ts";
import { tidy } from "./cells/cell_text.ts";
import { Grid } from "./cells/grid.ts";
import { note, type Reading } from "./file_options.ts";
import { skippedLines } from "./layout/lines.ts";
import { unsupported } from "./signatures.ts";
import { wholeLines } from "./text.ts";

const QUOTED = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"/.source;
const ATTRIBUTE = new RegExp(`^@attribute\\s+(${QUOTED}|[^\\s{]+)\\s*(\\S.*)`, "i");
/** A cell up to a comma, a tab, a comment or the end. */
const CELL = new RegExp(` *(${QUOTED}|[^,\\t%]*) *(,\\s*|\\t\\s*|%.*|$)`, "y");

const unquoted = (text: string): string =>
  /^(['"]).*\1$/.test(text) ? text.slice(1, -1).replace(/\\(.)/g, "$1") : text.trim();

function refuse(line: number, fault: string, code: string = "bad_file"): never {
  throw new InputError(code, `Line ${line} of the ARFF file ${fault}`);
}

/** The cells of a line as they are written, quotes and all, up to `most` of them. */
function cellsIn(text: string, line: number, most: number): string[] {
  const cells: string[] = [];
  for (let more = true, at = 0; more && cells.length < most; at = CELL.lastIndex) {
    CELL.lastIndex = at;
    const [, cell, end] = CELL.exec(text) ??
      refuse(line, "has a stray quote: close it", "bad_quotes");
    cells.push(cell);
    more = /^[,\t]/.test(end);
  }
  return cells;
}

/** A row such as `{1 2.5, 3 red}`, whose other cells are those of `usual`. */
function sparseRow(text: string, usual: readonly string[], line: number): string[] {
  const cells = [...usual],
    [, inner] = /^\{(.*?)}(?:\s*,\s*\{[^{}]*})?\s*(?:%.*)?$/.exec(text) ??
      refuse(line, "opens a brace that is not closed: close it");
  const pairs = inner.matchAll(new RegExp(`([^\\s,]+)\\s*(${QUOTED}|[^,]*)`, "g"));
  for (const [, place, cell] of pairs) {
    if (!/^\d+$/.test(place) || +place >= usual.length || !cell.trim()) {
      refuse(line, `has ${quote(place)} where an attribute's number, from 0, and a value are due`);
    }
    cells[+place] = unquoted(cell);
  }
  return cells;
}

/** `pieces` has "\n" for every line end. */
export async function readArff(
  pieces: AsyncIterable<string>,
  reading: Reading,
  host: Host,
): Promise<Table> {
  if (reading.options.transpose) {
    throw new InputError("invalid_option", "ARFF names its variables, so leave transpose out");
  }
  note(reading, "The file is ARFF");
  reading.options = { decimal: "point", ...reading.options };
  const grid = new Grid(reading), names: string[] = [], usual: string[] = [];
  const batches = new Batches(reading, grid, () => grid.drafts(names));
  const skips = skippedLines(reading.options);
  let line = 0, begun = false;

  function declare(text: string): void {
    begun = /^@data\b/i.test(text);
    if (begun || /^@relation\b/i.test(text)) return;
    const [, name, type] = ATTRIBUTE.exec(text) ?? refuse(line, "is no @attribute: correct it");
    if (/^relational/i.test(type)) throw unsupported("ARFF with a relational attribute");
    const numeric = /^(numeric|real|integer)/i.test(type);
    grid.widen(names.push(tidy(unquoted(name))), !numeric);
    // What a sparse row leaves out is 0, or a nominal attribute's first level.
    const first = type[0] === "{" ? cellsIn(type.slice(1).replace(/}[^}]*$/, ""), line, 1)[0] : "";
    usual.push(numeric ? "0" : unquoted(first));
  }

  function add(text: string): void {
    const cells = text[0] === "{"
      ? sparseRow(text, usual, line)
      : cellsIn(text, line, names.length + 2).map(unquoted);
    if (cells.length === names.length + 1 && /^(\{.*})?$/.test(cells.at(-1)!)) cells.pop();
    if (text.endsWith("}") && (text[0] !== "{" || /}\s*,\s*\{/.test(text)) && !weighted) {
      note(reading, `Rows have weights, as on line ${line}, which are not used`, "weights_ignored");
      weighted = true;
    }
    if (cells.length === names.length) return grid.add(cells, line);
    const found = cells.length > names.length ? "too many cells" : plural(cells.length, "cell");
    const counts = `${found} for ${plural(names.length, "attribute")}`;
    refuse(
      line,
      `has ${counts}: correct it, or leave it out with --skip-lines ${line}`,
      "ragged_rows",
    );
  }

  let weighted = false, effort = 0;
  for await (const lines of wholeLines(pieces)) {
    for (const raw of lines.slice(0, -1).split("\n")) {
      const text = raw.trim();
      if (skips(++line) || text === "" || text[0] === "%") continue;
      (begun ? add : declare)(text);
      if ((effort += begun ? names.length : 1) < 10_000) continue;
      effort = 0;
      await perform(batches.drain(), host);
      await host.breathe();
    }
  }
  return await perform(batches.finish(), host);
}
