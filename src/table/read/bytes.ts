/** A file as a sequence of bounded pieces, unpacked and counted. */
import { InputError } from "../../errors.ts";
import type { Host } from "../../host.ts";
import { checkBytes, type Limits } from "./limits.ts";

export type Pieces = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

export const PIECE = 1 << 16;
const LONG_READ = 1 << 20;
/** Deflate can expand a thousandfold, and a runtime may expand all that it is given at once. */
const PACKED_PIECE = 1 << 13;

/** Not every browser can iterate over a stream. */
async function* piecesOf(stream: ReadableStream<Uint8Array>): AsyncGenerator<Uint8Array> {
  const reader = stream.getReader();
  try {
    for (let next; !(next = await reader.read()).done;) yield next.value;
  } finally {
    await reader.cancel().catch(() => {});
  }
}

/** A file's own stream gives 64 KB at a time, each by way of another thread. Long reads cost half. */
export async function* longPiecesOf(
  stream: ReadableStream<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  let reader: ReadableStreamBYOBReader;
  try {
    reader = stream.getReader({ mode: "byob" });
  } catch {
    return yield* piecesOf(stream);
  }
  try {
    for (let buffer = new ArrayBuffer(LONG_READ);;) {
      const { value, done } = await reader.read(new Uint8Array(buffer));
      if (done) return;
      for (let at = 0; at < value.length; at += PIECE) yield value.slice(at, at + PIECE);
      buffer = value.buffer;
    }
  } finally {
    await reader.cancel().catch(() => {});
  }
}

/** Cuts long pieces, refuses too many bytes, and lets other tasks run between pieces. */
export async function* metered(
  pieces: Pieces,
  limits: Limits,
  host: Host,
  used: { bytes: number } = { bytes: 0 },
): AsyncGenerator<Uint8Array> {
  for await (const piece of pieces) {
    checkBytes(used.bytes += piece.length, limits);
    for (let at = 0; at < piece.length; at += PIECE) {
      yield piece.subarray(at, at + PIECE);
      await host.breathe();
    }
  }
}

/** The first pieces, up to a length of at least `size` if there is so much, and all the pieces. */
export async function peek<T extends { length: number }>(
  pieces: AsyncGenerator<T>,
  size: number,
): Promise<[first: T[], all: AsyncGenerator<T>]> {
  const first: T[] = [];
  for (let next; size > 0 && !(next = await pieces.next()).done; size -= next.value.length) {
    first.push(next.value);
  }
  async function* all(): AsyncGenerator<T> {
    try {
      yield* first;
      yield* pieces;
    } finally {
      await pieces.return(undefined);
    }
  }
  return [first, all()];
}

export function joined(pieces: readonly Uint8Array[]): Uint8Array {
  if (pieces.length === 1) return pieces[0];
  const whole = new Uint8Array(pieces.reduce((size, { length }) => size + length, 0));
  pieces.reduce((at, piece) => (whole.set(piece, at), at + piece.length), 0);
  return whole;
}

export function damaged(kind: string): InputError {
  return new InputError("bad_file", `The ${kind} is damaged or cut short: save or copy it again`);
}

/** Unpacks no further ahead than its reader has come. */
export async function* inflated(
  pieces: Pieces,
  format: "gzip" | "deflate-raw",
): AsyncGenerator<Uint8Array> {
  const { readable, writable } = new DecompressionStream(format), writer = writable.getWriter();
  let fault: unknown, stopped = false;
  async function feed(): Promise<void> {
    for await (const piece of pieces) {
      for (let at = 0; at < piece.length; at += PACKED_PIECE) {
        const part = piece.slice(at, at + PACKED_PIECE) as Uint8Array<ArrayBuffer>;
        await writer.write(part).catch(() => stopped = true);
        if (stopped) return;
      }
    }
    await writer.close().catch(() => {});
  }
  feed().catch((error) => writer.abort(fault = error).catch(() => {}));
  try {
    yield* piecesOf(readable);
  } catch {
    throw fault ?? damaged(format === "gzip" ? "gzip file" : "zip file");
  } finally {
    stopped = true;
  }
}
