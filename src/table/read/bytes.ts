/** A file as a sequence of bounded pieces, unpacked and counted. */
import { InputError } from "../../errors.ts";
import type { Host } from "../../host.ts";
import { checkBytes, type Limits } from "./limits.ts";

export type Pieces = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** A file that can be read at any place. A read past its end gives what there is. */
export interface RandomAccess {
  size: number;
  read(from: number, to: number): Uint8Array;
}

export const PIECE = 1 << 16;

/** Not every browser can iterate over a stream. */
export async function* piecesOf(stream: ReadableStream<Uint8Array>): AsyncGenerator<Uint8Array> {
  const reader = stream.getReader();
  try {
    for (let next; !(next = await reader.read()).done;) yield next.value;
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

export async function whole(pieces: Pieces): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  for await (const piece of pieces) parts.push(piece);
  return joined(parts);
}

export function damaged(kind: string): InputError {
  return new InputError("bad_file", `The ${kind} is damaged or cut short: save or copy it again`);
}
