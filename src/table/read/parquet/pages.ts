/**
 * A Parquet column, page by page. hyparquet decodes each page, but trusts the sizes and counts in
 * it, so those are checked here first. Any fault in the file is thrown as a plain `Error`.
 */
import { parquetHeader, readPage } from "hyparquet/src/column.js";
import { convert, DEFAULT_PARSERS } from "hyparquet/src/convert.js";
import { getMaxDefinitionLevel } from "hyparquet/src/schema.js";
import { readVarInt } from "hyparquet/src/thrift.js";
import type { ColumnMetaData, DecodedArray, PageHeader, SchemaTree } from "hyparquet";
import { joined, type RandomAccess } from "../bytes.ts";
import { crc32 } from "../packed/crc.ts";
import { unpacked } from "./codecs.ts";

type ColumnDecoder = Parameters<typeof readPage>[2];

/** A page's header is a few bytes, unless it holds long strings as statistics. */
const HEADER_BYTES = [1 << 10, 1 << 22];
/** Writers pad a run of packed bits by fewer values than this. */
const PADDING = 1024;

const viewOf = ({ buffer, byteOffset, length }: Uint8Array): DataView =>
  new DataView(buffer, byteOffset, length);

function check(sound: boolean): void {
  if (!sound) throw new RangeError("A page does not add up");
}

function headerAt(file: RandomAccess, at: number): [header: PageHeader, end: number] {
  for (let tries = 0;; tries++) {
    const reader = { view: viewOf(file.read(at, at + HEADER_BYTES[tries])), offset: 0 };
    try {
      return [parquetHeader(reader), at + reader.offset];
    } catch (error) {
      if (tries > 0) throw error;
    }
  }
}

/** Checks that runs of repeated or packed values, each `width` bits wide, stop at about `count`. */
function checkRuns(bytes: Uint8Array, width: number, count: number): void {
  const reader = { view: viewOf(bytes), offset: 0 };
  while (count > 0 && reader.offset < bytes.length) {
    const head = readVarInt(reader) >>> 0, packed = head & 1, size = head >>> 1;
    check((count -= packed ? 8 * size : size) > -PADDING);
    reader.offset += packed ? size * width : width + 7 >> 3;
  }
}

function checkDataPage(header: PageHeader, body: Uint8Array, decoder: ColumnDecoder): void {
  const { data_page_header: first, data_page_header_v2: second } = header;
  const { num_values: count, encoding } = (second ?? first)!;
  const depth = getMaxDefinitionLevel(decoder.schemaPath), from = second || !depth ? 0 : 4;
  const to = second?.definition_levels_byte_length ??
    (depth && from + viewOf(body).getUint32(0, true));
  // hyparquet reads on past the levels' end until it has enough.
  if (depth > 0) checkRuns(body.subarray(from), 32 - Math.clz32(depth), count);
  if (!/RLE|DICTIONARY/.test(encoding)) return;
  if (decoder.type === "BOOLEAN") checkRuns(body.subarray(to + 4), 1, count);
  else checkRuns(body.subarray(to + 1), body[to], count);
}

/** A page's bytes, unpacked. In the second version, its levels lie unpacked before its values. */
function bodyOf(header: PageHeader, packed: Uint8Array, { codec }: ColumnMetaData): Uint8Array {
  const { crc, uncompressed_page_size: length, data_page_header_v2: second } = header;
  check(crc === undefined || crc >>> 0 === crc32(packed));
  if (!second) return unpacked(codec, packed, length);
  const levels = second.definition_levels_byte_length;
  const values = packed.subarray(levels), how = second.is_compressed ? codec : "UNCOMPRESSED";
  return joined([packed.subarray(0, levels), unpacked(how, values, length - levels)]);
}

/** The cells of one column in one row group. `spend` is told the bytes that each page unpacks to. */
export function* pagesOf(
  file: RandomAccess,
  chunk: ColumnMetaData,
  schemaPath: SchemaTree[],
  rows: number,
  spend: (bytes: number) => void,
): Generator<ArrayLike<unknown>> {
  const { element, path } = schemaPath.at(-1)!, depth = getMaxDefinitionLevel(schemaPath);
  const decoder: ColumnDecoder = {
    pathInSchema: path,
    type: chunk.type,
    element,
    schemaPath,
    codec: "UNCOMPRESSED",
    parsers: DEFAULT_PARSERS,
  };
  let at = Number(chunk.dictionary_page_offset || chunk.data_page_offset);
  let dictionary: DecodedArray | undefined;
  while (rows > 0) {
    const [header, from] = headerAt(file, at), length = header.uncompressed_page_size;
    at = from + header.compressed_page_size;
    check(length >= 0 && at >= from && at <= file.size);
    spend(length);
    const body = bodyOf(header, file.read(from, at), chunk);
    const decode = (): ReturnType<typeof readPage> =>
      readPage(
        { view: viewOf(body), offset: 0 },
        { ...header, compressed_page_size: body.length },
        decoder,
        dictionary,
        0,
      );
    if (header.type === "DICTIONARY_PAGE") {
      check(!dictionary && header.dictionary_page_header!.num_values <= 8 * length);
      dictionary = convert(decode().data!, decoder);
      continue;
    }
    const count = (header.data_page_header_v2 ?? header.data_page_header)!.num_values;
    check(!header.data_page_header_v2?.repetition_levels_byte_length);
    check(count >= 0 && count <= rows && (header.data_page_header_v2?.num_nulls ?? 0) >= 0);
    checkDataPage(header, body, decoder);
    const { data, definitionLevels: levels } = decode();
    let next = 0;
    // A field of a struct comes without its nulls.
    const cells = levels?.length
      ? Array.from(levels, (level) => level === depth ? data![next++] : null)
      : data!;
    check(cells.length >= count);
    rows -= count;
    yield cells.length > count ? cells.slice(0, count) : cells;
  }
}
