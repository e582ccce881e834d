/** A request's body as a stream of pieces, bounded in size, in time, and in each piece's length. */
import { InputError, quote } from "../../src/errors.ts";
import { check } from "./limits.ts";
import { invalidRequest, stoppingError } from "./problem.ts";
import type { Visit } from "./visit.ts";

export type Pieces = AsyncIterable<Uint8Array>;
type Reader = ReadableStreamDefaultReader<Uint8Array>;

const PIECE = 65_536;
/** The slowest upload that keeps its place, in bytes per millisecond. */
const SLOWEST = 8;
/** Deflate expands a thousandfold at most, so this much input gives about 1 MB. */
const PACKED_PIECE = 1024;

/** The next read, or undefined if `ms` pass first or the signal aborts. */
function readWithin(
  reader: Reader,
  ms: number,
  signal?: AbortSignal,
): Promise<ReadableStreamReadResult<Uint8Array> | undefined> {
  let tidy: () => void;
  return new Promise<ReadableStreamReadResult<Uint8Array> | undefined>((resolve, reject) => {
    const giveUp = (): void => resolve(undefined), timer = setTimeout(giveUp, ms);
    signal?.addEventListener("abort", giveUp);
    tidy = (): void => (clearTimeout(timer), signal?.removeEventListener("abort", giveUp));
    reader.read().then(resolve, reject);
  }).finally(() => tidy());
}

/** workerd keeps the lock while a read is pending, and throws. The body is then past use anyway. */
function release(reader: Reader): void {
  try {
    reader.releaseLock();
  } catch {
    reader.cancel().catch(() => {});
  }
}

async function* received({ request, service, upload }: Visit): AsyncGenerator<Uint8Array> {
  const { host, limits, stopping } = service, reader = request.body?.getReader();
  if (!reader) return;
  try {
    // Each byte earns a little more waiting, so that a trickle runs out of it as silence does.
    for (let patience = limits.MAX_STALL_MS;;) {
      const from = host.now();
      const next = await readWithin(reader, Math.max(0, patience), stopping).catch(() => {
        throw invalidRequest("The body was cut short");
      });
      if (stopping?.aborted) throw stoppingError();
      if (!next) throw new InputError("request_timeout", "The body stalled: send it again");
      const waited = host.now() - from;
      upload.at = waited + (next.done ? upload.at : from);
      if (next.done) return;
      patience = Math.min(patience + next.value.length / SLOWEST - waited, limits.MAX_STALL_MS);
      check(upload.sent += next.value.length, limits, "MAX_BODY_BYTES", "bytes in a body");
      yield next.value;
    }
  } finally {
    release(reader);
  }
}

async function* sliced(source: Pieces, size: number): AsyncGenerator<Uint8Array> {
  for await (const bytes of source) {
    for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
  }
}

async function* unpacked(source: Pieces, format: CompressionFormat): AsyncGenerator<Uint8Array> {
  const { readable, writable } = new DecompressionStream(format), writer = writable.getWriter();
  // Each write waits for the reader, which bounds what is unpacked ahead of it.
  (async (): Promise<void> => {
    for await (const piece of sliced(source, PACKED_PIECE)) {
      await writer.write(piece as Uint8Array<ArrayBuffer>);
    }
    await writer.close();
  })().catch((error) => writer.abort(error)).catch(() => {});
  try {
    yield* readable;
  } catch (error) {
    throw error instanceof InputError ? error : invalidRequest(`The body is not valid ${format}`);
  }
}

/** `held` says about how much memory so many bytes of this kind of body come to hold. */
export async function* bodyOf(
  visit: Visit,
  held: (bytes: number) => number,
): AsyncGenerator<Uint8Array> {
  const { request: { headers }, service: { limits }, place, host, upload } = visit;
  const coding = headers.get("content-encoding")?.toLowerCase() || "identity";
  if (coding !== "identity" && coding !== "gzip" && coding !== "deflate") {
    throw new InputError(
      "unsupported_media_type",
      `Content-Encoding cannot be ${quote(coding)}: use gzip, deflate or none`,
    );
  }
  const declared = Number(headers.get("content-length")) || 0;
  check(declared, limits, "MAX_BODY_BYTES", "bytes in a body");
  const source = coding === "identity" ? received(visit) : unpacked(received(visit), coding);
  for await (const piece of sliced(source, PIECE)) {
    upload.unpacked += piece.length;
    check(upload.unpacked, limits, "MAX_BODY_BYTES", "bytes in a body, once unpacked");
    place.resize(held(upload.unpacked));
    yield piece;
    await host.breathe();
  }
  place.start();
}

/**
 * Discards the rest of a refused body, for a short while. A client that is still sending when the
 * connection closes may see a broken pipe instead of the refusal.
 */
export async function drain({ body }: Request): Promise<void> {
  if (!body || body.locked) return;
  const reader = body.getReader(), until = performance.now() + 1000;
  while (performance.now() < until) {
    const next = await readWithin(reader, 100).catch(() => undefined);
    if (!next || next.done) break;
  }
  release(reader);
}
