/** One request to `POST /v1/fit`, as events. */
import { createParser } from "eventsource-parser";
import type { FitEvent } from "../run/events.ts";
import { Interruption, RemoteError } from "./error.ts";

export interface Connection {
  signal?: AbortSignal;
  apiKey?: string;
  /** How long a stream may be silent. */
  stallMs: number;
}

const EVENTS = ["start", "progress", "snapshot", "checkpoint", "paused", "result", "failed"];
/** Statuses that say "not now": the service's own, and a proxy's for an instance that is down. */
const PASSING = [408, 429, 502, 503, 504];
/** The slowest upload that is waited for, in bytes per millisecond. */
const SLOWEST_UPLOAD = 50;

function retryAfterMs(header: string | null): number {
  if (header === null) return 0;
  return (/^\d+$/.test(header) ? 1000 * Number(header) : Date.parse(header) - Date.now()) || 0;
}

async function refusal(response: Response): Promise<Error> {
  const { status, statusText, headers, url } = response;
  const { code, detail } = await response.json().catch(() => undefined) ?? {};
  const explained = typeof code === "string" && typeof detail === "string";
  const message = explained ? detail : `${url} answered ${status} ${statusText}`.trim();
  if (PASSING.includes(status)) {
    return new Interruption(message, status, retryAfterMs(headers.get("retry-after")));
  }
  if (explained) return new RemoteError(code, message, status);
  const advice = status === 413
    ? "a proxy on the way allows less than this table"
    : "check that this is a sparsefit service";
  return new RemoteError("unexpected_reply", `${message} and no event stream: ${advice}`, status);
}

function causeOf(error: unknown): string {
  const { message, cause } = error as Error;
  return cause instanceof Error && cause.message ? cause.message : message;
}

/** Ends after `paused`, `result` or `failed`. Any other end is thrown as an `Interruption`. */
export async function* requestChunk(
  url: URL,
  body: Blob,
  { signal, apiKey, stallMs }: Connection,
): AsyncGenerator<FitEvent, void> {
  signal?.throwIfAborted();
  const hangUp = new AbortController(), abort = (): void => hangUp.abort();
  const headers = new Headers({ accept: "text/event-stream", "content-type": body.type });
  if (apiKey) headers.set("authorization", `Bearer ${apiKey}`);

  // Only time spent waiting for the service counts as silence, not time that the caller takes.
  async function within<T>(ms: number, waited: Promise<T>): Promise<T> {
    const timer = setTimeout(abort, Math.min(ms, 2 ** 31 - 1));
    try {
      return await waited;
    } catch (error) {
      signal?.throwIfAborted();
      const silent = hangUp.signal.aborted;
      throw new Interruption(silent ? `Nothing came for ${Math.round(ms)} ms` : causeOf(error));
    } finally {
      clearTimeout(timer);
    }
  }

  signal?.addEventListener("abort", abort);
  let reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  try {
    const response = await within(
      3 * stallMs + body.size / SLOWEST_UPLOAD,
      fetch(url, { method: "POST", headers, body, signal: hangUp.signal }),
    );
    const streamed = response.headers.get("content-type")?.startsWith("text/event-stream");
    if (!response.ok || !streamed || !response.body) throw await within(stallMs, refusal(response));

    reader = response.body.getReader();
    const decoder = new TextDecoder(), arrived: { event?: string; data: string }[] = [];
    const parser = createParser({ onEvent: (message) => arrived.push(message) });
    for (;;) {
      const { done, value } = await within(stallMs, reader.read());
      if (done) throw new Interruption("The stream ended in the middle of a chunk");
      parser.feed(decoder.decode(value, { stream: true }));
      for (const { event: type = "", data } of arrived.splice(0)) {
        signal?.throwIfAborted();
        // A later release may add events.
        if (!EVENTS.includes(type)) continue;
        const fields = parsed(data), last = ["paused", "result", "failed"].includes(type);
        // Reading to the end lets the next chunk use the same connection.
        if (last) await within(stallMs, reader.read()).catch(() => signal?.throwIfAborted());
        yield (type === "result" ? { type, result: fields } : { type, ...fields }) as FitEvent;
        if (last) return;
      }
    }
  } finally {
    signal?.removeEventListener("abort", abort);
    await reader?.cancel().catch(() => {});
    abort();
  }
}

function parsed(data: string): object {
  try {
    return JSON.parse(data);
  } catch {
    throw new Interruption("An event was damaged on the way");
  }
}
