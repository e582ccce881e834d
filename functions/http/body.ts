/** A request's body as a stream of pieces, bounded in size, in time, and in each piece's length. */
import { InputError, quote } from "../../src/errors.ts";
import { check } from "./limits.ts";
import { invalidRequest, stoppingError } from "./problem.ts";
import type { Visit } from "./visit.ts";

export type Pieces = AsyncIterable<Uint8Array>;
type Reader = ReadableStreamDefaultReader<Uint8Array>;

const PIECE = 65_536;
/** Bytes between chances for other tasks to run. */
const TURN_BYTES = 1 << 19;
/** The slowest upload that keeps its place, in bytes per millisecond. */
const SLOWEST = 8;
/** Deflate expands a thousandfold at most, so this much input gives about 1 MB. */
const PACKED_PIECE = 1024;

/** The next read, or undefined if `ms` pass first or the signal aborts. */
async function readWithin(
  reader: Reader,
  ms: number,
  signal?: AbortSignal,
): Promise<ReadableStreamReadResult<Uint8Array> | undefined> {
  const { promise, resolve, reject } = Promise.withResolvers<
    ReadableStreamReadResult<Uint8Array> | undefined
  >();
  const giveUp = (): void => resolve(undefined), timer = setTimeout(giveUp, ms);
  signal?.addEventListener("abort", giveUp);
  reader.read().then(resolve, reject);
  try {
    return await promise;
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", giveUp);
  }
}

async function* received({ request, service }: Visit): AsyncGenerator<Uint8Array> {
  const { host, limits, stopping } = service, reader = request.body?.getReader();
  if (!reader) return;
  try {
    // Each byte earns a little more waiting, so that a trickle runs out of it as silence does.
    for (let patience = limits.MAX_STALL_MS, bytes = 0;;) {
      const from = host.now();
      const next = await readWithin(reader, Math.max(0, patience), stopping).catch(() => {
        throw invalidRequest("The body was cut short");
      });
      if (stopping.aborted) throw stoppingError();
      if (!next) throw new InputError("request_timeout", "The body stalled: send it again");
      if (next.done) return;
      patience += next.value.length / SLOWEST - (host.now() - from);
      patience = Math.min(patience, limits.MAX_STALL_MS);
      check(bytes += next.value.length, limits, "MAX_BODY_BYTES", "bytes in a body");
      yield next.value;
    }
  } finally {
    reader.releaseLock();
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

/** `weight` is about how many bytes of memory each byte of this kind of body comes to hold. */
export async function* bodyOf(visit: Visit, weight: number): AsyncGenerator<Uint8Array> {
  const { request: { headers }, service: { limits }, place, host } = visit;
  const coding = headers.get("content-encoding")?.toLowerCase() || "identity";
  if (coding !== "identity" && coding !== "gzip" && coding !== "deflate") {
    throw new InputError(
      "unsupported_media_type",
      `Content-Encoding cannot be ${quote(coding)}: use gzip, deflate or none`,
    );
  }
  const declared = Number(headers.get("content-length")) || 0;
  check(declared, limits, "MAX_BODY_BYTES", "bytes in a body");
  place.resize(weight * declared);
  const source = coding === "identity" ? received(visit) : unpacked(received(visit), coding);
  let bytes = 0, due = TURN_BYTES;
  for await (const piece of sliced(source, PIECE)) {
    check(bytes += piece.length, limits, "MAX_BODY_BYTES", "bytes in a body, once unpacked");
    if (bytes > declared) place.resize(weight * bytes);
    yield piece;
    if (bytes < due) continue;
    due += TURN_BYTES;
    await host.breathe();
  }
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
  reader.releaseLock();
}
