/**
 * Reads a sheet of an .xlsx workbook as a stream. The libraries for this unpack the whole archive
 * and build every row at once, with no bound on memory and no pause for other requests.
 */
import { InputError, quote, quoteAll } from "../../../errors.ts";
import { type Host, perform } from "../../../host.ts";
import { damaged } from "../bytes.ts";
import { Elapsed, numberIn } from "../cells/cell_text.ts";
import { emptyTable } from "../cells/columns.ts";
import { dateOfSerial } from "../cells/dates.ts";
import { note, type Reading } from "../file_options.ts";
import { Layout } from "../layout/layout.ts";
import { checkCells } from "../limits.ts";
import type { Table } from "../../table.ts";
import { attribute, unescaped, type Visit, walkXml } from "./xml.ts";
import { withChecksum } from "../packed/inflate.ts";
import type { Archive } from "../packed/zip.ts";

const [nameOf, stateOf, idOf, relationId, targetOf, relationType] = [
  "name",
  "state",
  "id",
  "Id",
  "Target",
  "Type",
].map(attribute);
const [placeOf, typeOf, styleOf, formatId, formatCode, from1904] = [
  "r",
  "t",
  "s",
  "numFmtId",
  "formatCode",
  "date1904",
].map(attribute);

const MOST_COLUMNS = 16_384;

type Shown = "number" | "date" | "elapsed";

interface Sheet {
  name: string;
  open(): AsyncGenerator<Uint8Array>;
}

interface Workbook {
  sheets: Sheet[];
  strings: string[];
  /** What each style shows a number as. */
  styles: Shown[];
  /** Days to add to a date's number. */
  epoch: number;
}

/** The place among `names` of the one that the option `sheet` gives. */
export function chosenSheet(names: readonly string[], sheet: string | number): number {
  const fold = (name: string | number): string => String(name).trim().toLowerCase();
  const named = names.findIndex((name) => fold(name) === fold(sheet));
  const at = named >= 0 ? named : Number(sheet) - 1;
  if (names[at] !== undefined) return at;
  throw new InputError(
    "unknown_sheet",
    `There is no sheet ${quote(String(sheet))}: choose from ${quoteAll(names, 20)}`,
  );
}

/** The built-in formats of dates and times, as ranges, and that of `[h]:mm:ss`. */
const DATE_FORMATS = [[14, 22], [27, 36], [45, 47], [50, 58]], ELAPSED_FORMAT = 46;

function shownBy(id: number, code: string | undefined): Shown {
  if (code === undefined) {
    if (id === ELAPSED_FORMAT) return "elapsed";
    return DATE_FORMATS.some(([from, to]) => id >= from && id <= to) ? "date" : "number";
  }
  // Quoted words, escaped letters and [Red] are no part of the format.
  const format = code.slice(0, 255).replace(/"[^"]*"|[\\_*]./g, "");
  if (/\[(h+|m+|s+)]/i.test(format)) return "elapsed";
  return /[ydhms]/i.test(format.replace(/\[[^\]]*]/g, "")) ? "date" : "number";
}

/** Gathers the runs of a string, without their phonetic guides. */
class StringBuilder {
  #text = "";
  #phonetic = false;

  visit(name: string, before: string): void {
    if (name === "rPh" || name === "/rPh") this.#phonetic = name === "rPh";
    else if (name === "/t" && !this.#phonetic) this.#text += unescaped(before);
  }

  take(): string {
    const text = this.#text;
    this.#text = "";
    return text.replace(/_x([\dA-F]{4})_/g, (_, code) => String.fromCharCode(parseInt(code, 16)));
  }
}

/** A part of a workbook, whose path may have dots in it and other capitals than the archive's. */
function partOf(archive: Archive, path: string): Sheet["open"] | undefined {
  const fold = (text: string): string =>
    text.replace(/^\/|(?<=\/)\.\/|[^/]+\/\.\.\//g, "").toLowerCase();
  const wanted = fold(path.slice(0, 300));
  return archive.get(path) ??
    archive.get([...archive.keys()].find((known) => known.toLowerCase() === wanted)!);
}

async function openWorkbook(
  archive: Archive,
  main: string,
  { limits }: Reading,
): Promise<Workbook> {
  async function walk(path: string | undefined, visit: Visit): Promise<void> {
    const open = path && partOf(archive, path);
    if (open) { for await (const _ of walkXml(open(), visit)); }
  }
  const book: Workbook = { sheets: [], strings: [], styles: [], epoch: 0 };
  const paths = new Map<string | undefined, string>(), folder = main.replace(/[^/]*$/, "");
  await walk(`${folder}_rels/${main.slice(folder.length)}.rels`, (name, attributes) => {
    const target = targetOf(attributes), kind = relationType(attributes)?.split("/").at(-1);
    if (name !== "Relationship" || !target) return;
    const path = target[0] === "/" ? target.slice(1) : folder + target;
    paths.set(kind === "worksheet" ? relationId(attributes) : kind, path);
  });
  await walk(main, (name, attributes) => {
    if (name === "workbookPr" && /^(1|true)$/.test(from1904(attributes) ?? "")) book.epoch = 1462;
    const path = name === "sheet" && paths.get(idOf(attributes));
    if (!path || /hidden/i.test(stateOf(attributes) ?? "")) return;
    const open = partOf(archive, path) ?? raise(damaged("workbook"));
    book.sheets.push({ name: nameOf(attributes) ?? "", open });
  });
  const codes = new Map<number, string | undefined>(), string = new StringBuilder();
  let section = "";
  await walk(paths.get("styles"), (name, attributes) => {
    const id = Number(formatId(attributes));
    if (/^\/?(numFmts|cellXfs)$/.test(name)) section = name;
    else if (name === "numFmt" && section === "numFmts") codes.set(id, formatCode(attributes));
    else if (name === "xf" && section === "cellXfs") book.styles.push(shownBy(id, codes.get(id)));
  });
  await walk(paths.get("sharedStrings"), (name, _, before) => {
    if (name === "/si") checkCells(book.strings.push(string.take()) / 2, limits);
    else string.visit(name, before);
  });
  return book;
}

function valueOf(text: string, attributes: string, book: Workbook): unknown {
  const type = typeOf(attributes) ?? "n";
  if (type === "s") return book.strings[Number(text)] ?? raise(damaged("workbook"));
  if (type === "b") return text === "1" || text === "true";
  if (type !== "n" || Number.isNaN(Number(text))) return unescaped(text);
  const shown = book.styles[Number(styleOf(attributes) ?? 0)], days = Number(text);
  if (shown !== "date") return shown === "elapsed" ? new Elapsed(days) : days;
  return days >= 0 && days < 1
    ? new Elapsed(days, new Date(Math.round(days * 86400) * 1000).toJSON().slice(11, 19))
    : dateOfSerial(days + book.epoch);
}

function raise(error: Error): never {
  throw error;
}

/** The column of a reference such as "AB12", from 0. */
function columnOf(reference: string): number {
  let column = 0;
  for (let i = 0; reference.charCodeAt(i) > 64; i++) {
    column = 26 * column + (reference.charCodeAt(i) & 31);
  }
  return column - 1;
}

/** A visitor of a sheet's tags that hands on each row. */
function rowReader(book: Workbook, take: (cells: unknown[], line: number) => void): Visit {
  const string = new StringBuilder();
  let cells: unknown[] = [], line = 0, column = -1, cell = "";
  function put(value: unknown): void {
    if (!(column >= 0 && column < MOST_COLUMNS)) throw damaged("workbook");
    while (cells.length < column) cells.push(null);
    cells[column] = value;
  }
  return (name, attributes, before) => {
    if (name === "c") {
      const reference = placeOf(cell = attributes);
      column = reference ? columnOf(reference) : column + 1;
    } else if (name === "/v") {
      if (before) put(valueOf(before, cell, book));
    } else if (name === "row") {
      [cells, line, column] = [[], Number(placeOf(attributes)) || line + 1, -1];
    } else if (name === "/row") take(cells, line);
    else if (name === "/is") put(string.take());
    else string.visit(name, before);
  };
}

/** How many numbers the top of a sheet holds, up to as many as make a table beyond doubt. */
async function numbersIn({ open }: Sheet, book: Workbook): Promise<number> {
  let count = 0, rows = 0;
  const visit = rowReader(book, (cells) => {
    if (rows++ < 100) {
      count += cells.slice(0, 100).filter((x) => Number.isFinite(numberIn(x))).length;
    }
  });
  for await (const _ of walkXml(open(), visit)) if (count >= 20 || rows >= 100) break;
  return Math.min(count, 20);
}

/** The first sheet with a table of numbers, which passes over a cover or notes. */
async function likeliestSheet(book: Workbook, reading: Reading): Promise<Sheet> {
  const { sheets } = book, counts: number[] = [];
  if (sheets.length === 0) throw emptyTable();
  if (sheets.length === 1) return sheets[0];
  for (const sheet of sheets.slice(0, 50)) counts.push(await numbersIn(sheet, book));
  const chosen = sheets[counts.indexOf(Math.max(...counts))];
  const others = sheets.filter((sheet, s) => sheet !== chosen && counts[s] > 3).map(({ name }) =>
    name
  );
  const message = `The sheet ${quote(chosen.name)} is read`;
  if (others.length === 0) note(reading, message);
  else note(reading, `${message}: for ${quoteAll(others)}, set --sheet`, "sheet_chosen");
  return chosen;
}

/** `main` is the path of the workbook's own part. */
export async function readWorkbook(
  archive: Archive,
  main: string,
  reading: Reading,
  host: Host,
): Promise<Table> {
  const book = await openWorkbook(archive, main, reading), wanted = reading.options.sheet;
  const sheet = wanted === undefined
    ? await likeliestSheet(book, reading)
    : book.sheets[chosenSheet(book.sheets.map(({ name }) => name), wanted)];
  const layout = new Layout(reading, true);
  let span = 0;
  const visit = rowReader(book, (cells, line) => {
    // Counted here too, with room for margins, since a few bytes can stand for a long row.
    if (!reading.take) checkCells((span += cells.length) / 2 - 1000, reading.limits);
    layout.add(cells, line);
  });
  try {
    await withChecksum(sheet.open(), async (pieces) => {
      for await (const _ of walkXml(pieces, visit)) await perform(layout.drain(), host);
    });
    return await perform(layout.finish(), host);
  } catch (error) {
    if (!(error instanceof InputError) || book.sheets.length === 1) throw error;
    const where = `That is on the sheet ${quote(sheet.name)}: for another, set --sheet`;
    throw new InputError(error.code, `${error.message}. ${where}`);
  }
}
