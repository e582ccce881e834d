/**
 * Unpacks gzip and deflate, no further ahead than the reader has come. `DecompressionStream` will
 * not do: it stops at the end of a gzip file's first member, and bgzip writes thousands.
 */
import { InputError } from "../../../errors.ts";
import { damaged, joined, PIECE, type Pieces } from "../bytes.ts";
import { crc32 } from "./crc.ts";
import { zlib } from "./zlib.ts";

type Format = "gzip" | "deflate";

/** Deflate can expand a thousandfold, and fflate expands all that it is given at once. */
const PACKED_PIECE = 1 << 13;
/** How far to read on after a fault, to see whether a wrong checksum explains it. */
const MOST_CHECKED = 1 << 26;

async function* byZlib(pieces: Pieces, format: Format): AsyncGenerator<Uint8Array> {
  const stream = zlib![format === "gzip" ? "createGunzip" : "createInflateRaw"]({
    chunkSize: PIECE,
  });
  async function feed(): Promise<void> {
    for await (const piece of pieces) {
      if (stream.destroyed) return;
      await new Promise((written) => stream.write(piece, written));
    }
    stream.end();
  }
  feed().catch((error) => stream.destroy(error));
  // A Buffer's `slice` shares its memory, where a Uint8Array's copies.
  for await (const part of stream) yield new Uint8Array(part.buffer, part.byteOffset, part.length);
}

/** fflate does not look at a gzip member's last 8 bytes, its checksum and length, so this does. */
export async function* byFflate(pieces: Pieces, format: Format): AsyncGenerator<Uint8Array> {
  const { Gunzip, Inflate } = await import("fflate/browser"), out: Uint8Array[] = [];
  let crc = 0, size = 0, given = 0, recent: Uint8Array = new Uint8Array(0);
  function endMember(offset: number): void {
    const end = new DataView(recent.slice(offset - given - 8).buffer);
    if (end.getUint32(0, true) !== crc || end.getUint32(4, true) !== size >>> 0) throw new Error();
    crc = size = 0;
  }
  const stream = format === "deflate" ? new Inflate((part) => out.push(part)) : Object.assign(
    new Gunzip((part) => {
      out.push(part);
      crc = crc32(part, crc);
      size += part.length;
    }),
    { onmember: endMember },
  );
  for await (const piece of pieces) {
    for (let at = 0; at < piece.length; at += PACKED_PIECE) {
      const part = piece.subarray(at, at + PACKED_PIECE);
      recent = joined([recent.subarray(-PACKED_PIECE), part]);
      given += part.length;
      stream.push(part);
      yield* out.splice(0);
    }
  }
  stream.push(new Uint8Array(0), true);
  if (format === "gzip") endMember(given);
  yield* out;
}

export async function* inflated(pieces: Pieces, format: Format): AsyncGenerator<Uint8Array> {
  let fault: unknown;
  async function* watched(): AsyncGenerator<Uint8Array> {
    try {
      yield* pieces;
    } catch (error) {
      throw fault = error;
    }
  }
  try {
    yield* (zlib ? byZlib : byFflate)(watched(), format);
  } catch {
    throw fault ?? damaged(format === "gzip" ? "gzip file" : "zip file");
  }
}

/** Reads unpacked pieces. A checksum comes last, so damage may first look like a bad row or cell. */
export async function withChecksum<T>(
  pieces: AsyncGenerator<Uint8Array>,
  read: (pieces: AsyncIterable<Uint8Array>) => Promise<T>,
): Promise<T> {
  try {
    return await read({ [Symbol.asyncIterator]: () => ({ next: () => pieces.next() }) });
  } catch (error) {
    if (!(error instanceof InputError) || error.code === "too_large") throw error;
    let left = MOST_CHECKED;
    try {
      for await (const piece of pieces) if ((left -= piece.length) < 0) break;
    } catch (later) {
      if (later instanceof InputError && later.code === "bad_file") throw later;
    }
    throw error;
  } finally {
    pieces.return(undefined).catch(() => {});
  }
}
