/** The files in a zip archive, each unpacked only as it is read. */
import { InputError } from "../../../errors.ts";
import type { Host } from "../../../host.ts";
import { damaged, metered } from "../bytes.ts";
import type { Limits } from "../limits.ts";
import { unsupported } from "../signatures.ts";
import { crc32 } from "./crc.ts";
import { inflated } from "./inflate.ts";

/** Opens each file, by its path. */
export type Archive = Map<string, () => AsyncGenerator<Uint8Array>>;

const END = 0x06054b50, END64 = 0x06064b50, ENTRY = 0x02014b50, LOCAL = 0x04034b50;
/** Stands for a number that is in a Zip64 field instead. */
const ELSEWHERE = 0xffffffff;
const MOST_FILES = 10_000;

interface Entry {
  path: string;
  method: number;
  encrypted: boolean;
  size: number;
  crc: number;
  packed: Uint8Array;
}

/** Reading past the end throws a RangeError. */
function entriesIn(bytes: Uint8Array): Entry[] {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const u16 = (at: number): number => view.getUint16(at, true);
  const u32 = (at: number): number => view.getUint32(at, true);
  const u64 = (at: number): number => Number(view.getBigUint64(at, true));
  let end = bytes.length - 22;
  while (u32(end) !== END) if (--end < bytes.length - 66_000) throw damaged("zip file");
  let at = u32(end + 16);
  if (at === ELSEWHERE && u32(u64(end - 12)) === END64) at = u64(u64(end - 12) + 48);

  const entries: Entry[] = [], decoder = new TextDecoder();
  for (; u32(at) === ENTRY; at += 46 + u16(at + 28) + u16(at + 30) + u16(at + 32)) {
    if (entries.length === MOST_FILES) {
      throw new InputError(
        "too_large",
        `The archive has more than the limit of ${MOST_FILES} files`,
      );
    }
    let extra = at + 46 + u16(at + 28);
    const path = decoder.decode(bytes.subarray(at + 46, extra)).replaceAll("\\", "/");
    const fields = [u32(at + 24), u32(at + 20), u32(at + 42)], last = extra + u16(at + 30);
    while (fields.includes(ELSEWHERE) && extra < last && u16(extra) !== 1) {
      extra += 4 + u16(extra + 2);
    }
    const [size, length, local] = fields.map((x) => x === ELSEWHERE ? u64((extra += 8) - 4) : x);
    if (u32(local) !== LOCAL) throw damaged("zip file");
    const start = local + 30 + u16(local + 26) + u16(local + 28);
    const packed = bytes.subarray(start, start + length);
    const encrypted = (u16(at + 8) & 1) === 1;
    entries.push({ path, method: u16(at + 10), encrypted, size, crc: u32(at + 16), packed });
  }
  return entries;
}

/** All that is unpacked counts towards one limit, whatever sizes the archive claims. */
export function openArchive(bytes: Uint8Array, limits: Limits, host: Host): Archive {
  const used = { bytes: 0 };
  async function* open(
    { method, encrypted, size, crc, packed }: Entry,
  ): AsyncGenerator<Uint8Array> {
    if (encrypted) throw unsupported("a zip archive with a password", "unpack it first");
    if (method !== 0 && method !== 8) {
      throw unsupported("a zip archive packed in a rare way", "unpack it first");
    }
    const pieces = method === 8 ? inflated(metered([packed], limits, host), "deflate") : [packed];
    let length = 0, sum = 0;
    for await (const piece of metered(pieces, limits, host, used)) {
      length += piece.length;
      sum = crc32(piece, sum);
      yield piece;
    }
    // A writer that computes no checksum leaves 0.
    if (length !== size || (crc !== 0 && sum !== crc)) throw damaged("zip file");
  }
  try {
    return new Map(entriesIn(bytes).map((entry) => [entry.path, () => open(entry)]));
  } catch (error) {
    throw error instanceof RangeError ? damaged("zip file") : error;
  }
}
