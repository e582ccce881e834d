/** Tells a file's format from its contents, and hands it to that format's reader. */
import { InputError, quoteAll } from "../../errors.ts";
import type { Host } from "../../host.ts";
import { inflated, joined, metered, peek, PIECE, type Pieces } from "./bytes.ts";
import { readCsv } from "./csv/csv.ts";
import { note, type Reading } from "./file_options.ts";
import type { LongText } from "./long_text.ts";
import type { Table } from "../table.ts";
import { decoded, unsupported, withPlainLines } from "./text.ts";

/** After any comments or code fence. A header may begin with a bracket too, as "[mm]" does. */
const JSON_START =
  /^(\s*(\/\/|```).*\n)*\s*(\[\s*([[\]{"]|(-?[\d.][\d.eE+-]*|null|true|false|NaN)\s*,|\/\/)|\{\s*(["'}]|\/\/))/;

/** A packed file may hold a packed file, but not without end. */
const MOST_LAYERS = 3;

async function readText(
  pieces: AsyncIterable<string>,
  reading: Reading,
  host: Host,
): Promise<Table> {
  const [first, text] = await peek(withPlainLines(pieces), 2000);
  if (reading.options.separator || !JSON_START.test(first.join("").slice(0, 2000))) {
    return await readCsv(text, reading, host);
  }
  note(reading, "The file is JSON");
  return await (await import("./json/table.ts")).readJson(text, reading, host);
}

export function readString(text: string | LongText, reading: Reading, host: Host): Promise<Table> {
  async function* pieces(): AsyncGenerator<string> {
    for (const part of typeof text === "string" ? [text] : text.parts) {
      for (let at = 0; at < part.length; at += PIECE) {
        yield part.slice(at, at + PIECE);
        await host.breathe();
      }
    }
  }
  return readText(pieces(), reading, host);
}

/** A zip archive's directory is at its end, so this alone is held whole, though packed. */
async function readZip(
  pieces: Pieces,
  reading: Reading,
  host: Host,
  layer: number,
): Promise<Table> {
  const [{ openArchive }, { chosenSheet, readWorkbook }] = await Promise.all([
    import("./zip.ts"),
    import("./xlsx/xlsx.ts"),
  ]);
  const parts: Uint8Array[] = [];
  for await (const piece of pieces) parts.push(piece);
  const archive = openArchive(joined(parts.splice(0)), reading.limits, host),
    paths = [...archive.keys()];
  const workbook = paths.find((path) => /^xl\/workbook\d*\.xml$/.test(path));
  if (workbook) return await readWorkbook(archive, workbook, reading, host);
  if (
    archive.has("[Content_Types].xml") || archive.has("mimetype") ||
    archive.has("Index/Document.iwa")
  ) {
    throw unsupported("an office document other than an .xlsx workbook");
  }
  const files = paths.filter((path) => !/\/$|(^|\/)(\.|__MACOSX)/.test(path));
  const tables = files.filter((path) => /\.(csv|tsv|jsonl?|xlsx)$/i.test(path));
  const { sheet } = reading.options, choices = tables.length === 1 ? tables : files;
  if (choices.length === 0) throw new InputError("empty_table", "The archive holds no file");
  if (choices.length > 1 && sheet === undefined) {
    throw new InputError(
      "ambiguous_sheet",
      `The archive holds ${quoteAll(files)}: name one with --sheet`,
    );
  }
  const path = choices[choices.length > 1 ? chosenSheet(choices, sheet!) : 0];
  const options = choices.length > 1 ? { ...reading.options, sheet: undefined } : reading.options;
  return await readBytes(archive.get(path)!(), { ...reading, options }, host, layer + 1);
}

export async function readBytes(
  source: Pieces,
  reading: Reading,
  host: Host,
  layer: number = 0,
): Promise<Table> {
  const counted = metered(source, reading.limits, host);
  try {
    const [first, pieces] = await peek(counted, 512), head = joined(first);
    const gzip = head[0] === 0x1f && head[1] === 0x8b;
    const zip = head[0] === 0x50 && head[1] === 0x4b && head[2] < 8 && head[3] === head[2] + 1;
    if ((gzip || zip) && layer === MOST_LAYERS) throw unsupported("packed too many times over");
    if (gzip || zip) reading.size = undefined;
    if (gzip) return await readBytes(inflated(pieces, "gzip"), reading, host, layer + 1);
    if (zip) return await readZip(pieces, reading, host, layer);
    return await readText(decoded(head, pieces, reading), reading, host);
  } finally {
    // Closes the source after a refusal. It may be stalled in a read, so nothing waits for that.
    counted.return(undefined).catch(() => {});
  }
}
