/** Writers of files for the reader's tests, and a plain view of what it reads. */
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { crc32, deflateRawSync } from "node:zlib";
import { JsonParser } from "../../src/table/read/json/parser.ts";
import { DEFAULT_LIMITS } from "../../src/table/read/limits.ts";
import { readFile } from "../../src/table/read/mod.ts";
import { InputError } from "../../src/errors.ts";
import { checkCellsOf, numbersIn } from "../../src/table/table.ts";

export const host = { now: () => 0, breathe: () => undefined };

export const fixture = (name) =>
  Deno.readFileSync(new URL(`../../fixtures/files/${name}`, import.meta.url));

function streamOf(file, size = Infinity) {
  const bytes = typeof file === "string" ? new TextEncoder().encode(file) : file;
  let at = 0;
  return new ReadableStream({
    pull: (out) => at < bytes.length ? out.enqueue(bytes.subarray(at, at += size)) : out.close(),
  });
}

/** The table of a text or of bytes, which come in pieces of `size`. */
export function read(file, options = {}, { size, ...limits } = {}) {
  return readFile(streamOf(file, size), options, host, { ...DEFAULT_LIMITS, ...limits });
}

/** Parses as the service does a request's body, in pieces of `size` characters. */
export async function parseJson(
  text,
  size = Infinity,
  limits = DEFAULT_LIMITS,
  turn = host.breathe,
) {
  let result;
  const parser = new JsonParser({ value: (value) => result = value, longKey: "csv" }, limits);
  for (let at = 0; at < text.length; at += size) {
    parser.write(text.slice(at, at + size));
    await turn();
  }
  parser.end();
  return result;
}

/** Each column as its name and its cells. A bad cell is thrown, as a fit would throw it. */
export function columnsOf({ columns }) {
  columns.forEach(checkCellsOf);
  return columns.map((column) => [column.name, ...column.values ?? numbersIn(column)]);
}

export const readColumns = async (...args) => columnsOf(await read(...args));

export const warningsOf = ({ notes = [] }) =>
  notes.map(({ code }) => code).filter((code) => code !== "dialect");

/** Any file must give a sound table, or a refusal in words. */
export async function assertClean(file, options) {
  try {
    const table = await read(file, options, { cells: 100_000 });
    assert.equal(new Set(table.columns.map(({ name }) => name)).size, table.columns.length);
    for (const [name, ...cells] of columnsOf(table)) {
      assert(name && cells.length === table.rows && table.rows > 0);
      assert(cells.every((cell) => typeof cell === "string" || Math.abs(cell) !== Infinity));
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    assert.doesNotMatch(error.message, /undefined|\[object/);
  }
}

export const utf16 = (text) => Buffer.from(text, "utf16le");
export const latin1 = (text) => Buffer.from(text, "latin1");

/** A zip archive. `claimed` is a false size for every file. */
export function zipOf(files, claimed) {
  const parts = [], directory = [];
  let offset = 0;
  for (const [path, content] of Object.entries(files)) {
    const name = Buffer.from(path), raw = Buffer.from(content);
    const packed = deflateRawSync(raw, { level: 1 });
    const local = Buffer.alloc(30), entry = Buffer.alloc(46);
    local.writeUInt32LE(0x04034b50);
    local.writeUInt16LE(8, 8);
    local.writeUInt32LE(crc32(raw), 14);
    local.writeUInt32LE(packed.length, 18);
    local.writeUInt32LE(claimed ?? raw.length, 22);
    local.writeUInt16LE(name.length, 26);
    entry.writeUInt32LE(0x02014b50);
    local.copy(entry, 6, 4);
    entry.writeUInt32LE(offset, 42);
    parts.push(local, name, packed);
    directory.push(entry, name);
    offset += 30 + name.length + packed.length;
  }
  const end = Buffer.alloc(22), listed = Buffer.concat(directory);
  end.writeUInt32LE(0x06054b50);
  end.writeUInt16LE(directory.length / 2, 8);
  end.writeUInt16LE(directory.length / 2, 10);
  end.writeUInt32LE(listed.length, 12);
  end.writeUInt32LE(offset, 16);
  return Buffer.concat([...parts, listed, end]);
}

const letters = (j) =>
  (j > 25 ? letters(Math.floor(j / 26) - 1) : "") + String.fromCharCode(65 + j % 26);

function rowXml(cells, i) {
  const xml = cells.map((cell, j) => {
    const open = `<c r="${letters(j)}${i + 1}"`;
    if (typeof cell === "number") return `${open}><v>${cell}</v></c>`;
    const text = cell?.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
    return cell === null ? "" : `${open} t="inlineStr"><is><t>${text}</t></is></c>`;
  });
  return `<row r="${i + 1}">${xml.join("")}</row>`;
}

/** A workbook. Each sheet is rows of cells, or the XML of its rows. Style 1 shows a date. */
export function workbookOf(sheets, properties = "") {
  const kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
  const names = Object.keys(sheets), each = (xml) => names.map(xml).join("");
  const parts = Object.values(sheets).map((rows, s) => [
    `xl/sheet${s}.xml`,
    `<worksheet><sheetData>${
      typeof rows === "string" ? rows : rows.map(rowXml).join("")
    }</sheetData></worksheet>`,
  ]);
  return zipOf({
    "xl/workbook.xml": `<workbook xmlns:r="${kind}"><workbookPr ${properties}/><sheets>${
      each((name, s) => `<sheet name="${name}" sheetId="${s + 1}" r:id="r${s}"/>`)
    }</sheets></workbook>`,
    "xl/_rels/workbook.xml.rels":
      `<Relationships><Relationship Id="s" Type="${kind}/styles" Target="styles.xml"/>${
        each((_, s) => `<Relationship Id="r${s}" Type="${kind}/worksheet" Target="sheet${s}.xml"/>`)
      }</Relationships>`,
    "xl/styles.xml":
      '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>',
    ...Object.fromEntries(parts),
  });
}
