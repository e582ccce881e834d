/** Tells a file's format from its contents, and hands it to that format's reader. */
import { InputError, quoteAll } from "../../errors.ts";
import { type Host, perform } from "../../host.ts";
import { joined, metered, peek, PIECE, type Pieces, type RandomAccess, whole } from "./bytes.ts";
import { readCsv } from "./csv/csv.ts";
import { note, type Reading } from "./file_options.ts";
import type { LongText } from "./long_text.ts";
import { refuseByMembers, unsupported } from "./signatures.ts";
import type { Table } from "../table.ts";
import { decoded, withPlainLines } from "./text.ts";

/** After any comments or code fence. A header may begin with a bracket too, as "[mm]" does. */
const JSON_START =
  /^(\s*(\/\/|```).*\n)*\s*(\[\s*([[\]{"]|(-?[\d.][\d.eE+-]*|null|true|false|NaN)\s*,|\/\/)|\{\s*(["'}]|\/\/))/;

const MATRIX_MARKET_START = /^%%?MatrixMarket\s/i;
/** OpenML's files open with pages of comments. */
const ARFF_START = /^@relation\s/i, ARFF_PREFACE = 1 << 18;

/** Opens each file of a folder or an archive, by its path. */
export type Folder = ReadonlyMap<string, () => Pieces>;

const isGzip = (head: Uint8Array): boolean => head[0] === 0x1f && head[1] === 0x8b;
const isZip = (head: Uint8Array): boolean =>
  head[0] === 0x50 && head[1] === 0x4b && head[2] < 8 && head[3] === head[2] + 1;
export const isParquet = (head: Uint8Array): boolean =>
  String.fromCharCode(...head.subarray(0, 4)) === "PAR1" && (head[4] === 0x15 || head.includes(0));

/** A packed file may hold a packed file, but not without end. */
const MOST_LAYERS = 3;

async function readText(
  pieces: AsyncIterable<string>,
  reading: Reading,
  host: Host,
): Promise<Table> {
  let [first, text] = await peek(withPlainLines(pieces), 2000);
  const start = first.join("").slice(0, 2000);
  if (MATRIX_MARKET_START.test(start)) {
    return await (await import("./matrix_market.ts")).readMatrixMarket(text, reading, host);
  }
  if (/^\s*[%@]/.test(start)) {
    [first, text] = await peek(text, ARFF_PREFACE);
    const opening = first.join("").split("\n").find((line) => /^\s*[^\s%]/.test(line));
    if (ARFF_START.test(opening?.trimStart() ?? "")) {
      return await (await import("./arff.ts")).readArff(text, reading, host);
    }
  }
  if (reading.options.separator || !JSON_START.test(start)) {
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
  const [{ openArchive }, { chosenSheet, readWorkbook }, { listsBeside, readTenX }] = await Promise
    .all([
      import("./packed/zip.ts"),
      import("./xlsx/xlsx.ts"),
      import("./tenx.ts"),
    ]);
  const archive = openArchive(await whole(pieces), reading.limits, host),
    paths = [...archive.keys()];
  const workbook = paths.find((path) => /^xl\/workbook\d*\.xml$/.test(path));
  if (workbook) return await readWorkbook(archive, workbook, reading, host);
  refuseByMembers(paths);
  const files = paths.filter((path) => !/\/$|(^|\/)(\.|__MACOSX)/.test(path));
  const tenX = files.filter((path) => listsBeside(path, files).some(Boolean));
  if (tenX.length === 1) return await readTenX(archive, tenX[0], reading, host, layer + 1);
  const tables = files.filter((path) => /\.(csv|tsv|jsonl?|xlsx|parquet|arff|mtx)$/i.test(path));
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
  const { withChecksum } = await import("./packed/inflate.ts");
  return await withChecksum(
    archive.get(path)!(),
    (file) => readBytes(file, { ...reading, options }, host, layer + 1),
  );
}

export async function readParquet(
  file: RandomAccess,
  reading: Reading,
  host: Host,
): Promise<Table> {
  note(reading, "The file is Parquet");
  return await perform((await import("./parquet/parquet.ts")).readParquet(file, reading), host);
}

/** The text of a file that is no table, which may be gzipped. */
export async function textOfFile(
  source: Pieces,
  reading: Reading,
  host: Host,
): Promise<AsyncGenerator<string>> {
  let [first, pieces] = await peek(metered(source, reading.limits, host), 512);
  if (isGzip(joined(first))) {
    const { inflated } = await import("./packed/inflate.ts");
    [first, pieces] = await peek(metered(inflated(pieces, "gzip"), reading.limits, host), 512);
  }
  return withPlainLines(decoded(joined(first), pieces, reading));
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
    const gzip = isGzip(head), zip = isZip(head);
    if ((gzip || zip) && layer === MOST_LAYERS) throw unsupported("packed too many times over");
    if (gzip || zip) reading.size = undefined;
    if (gzip) {
      const { inflated, withChecksum } = await import("./packed/inflate.ts");
      const read = (file: Pieces): Promise<Table> => readBytes(file, reading, host, layer + 1);
      return await withChecksum(inflated(pieces, "gzip"), read);
    }
    if (isParquet(head)) {
      // Its directory is at its end too.
      const bytes = await whole(pieces);
      const file: RandomAccess = {
        size: bytes.length,
        read: (from, to) => bytes.subarray(from, to),
      };
      return await readParquet(file, reading, host);
    }
    if (zip) return await readZip(pieces, reading, host, layer);
    return await readText(decoded(head, pieces, reading), reading, host);
  } finally {
    // Closes the source after a refusal. It may be stalled in a read, so nothing waits for that.
    counted.return(undefined).catch(() => {});
  }
}
