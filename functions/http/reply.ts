/** Replies that are written bit by bit, no faster than the client reads them. */
import type { Visit } from "./visit.ts";

/** How much text may wait for the client before the writer has to. */
const BUFFERED = 1 << 17;
/** About how many numbers are turned into text at a time. */
const BATCH = 4096;
/** And how many characters of a long string, such as a token. */
const STRETCH = 1 << 16;

/** Neither a proxy nor the runtime may hold a reply back, to buffer it or to compress it. */
export const UNBUFFERED = {
  "cache-control": "no-cache, no-store, no-transform",
  "x-accel-buffering": "no",
};
export const JSON_HEADERS = { "content-type": "application/json", ...UNBUFFERED };

function isLarge(value: unknown): value is object | string {
  if (typeof value === "string") return value.length > STRETCH;
  if (typeof value !== "object" || value === null) return false;
  if (Array.isArray(value) && value.length * (value[0]?.length || 1) > BATCH) return true;
  return Object.values(value).some(isLarge);
}

function* stringPieces(text: string): Generator<string> {
  yield '"';
  for (let from = 0, to; from < text.length; from = to) {
    to = from + STRETCH;
    // The halves of a surrogate pair stay together.
    if (text.codePointAt(to - 1)! > 0xffff) to++;
    yield JSON.stringify(text.slice(from, to)).slice(1, -1);
  }
  yield '"';
}

/** The text of `JSON.stringify(value)`, in pieces that are each quick to make. */
export function* jsonPieces(value: unknown): Generator<string> {
  if (!isLarge(value)) return yield JSON.stringify(value);
  if (typeof value === "string") return yield* stringPieces(value);
  if (!Array.isArray(value)) {
    let opening = "{";
    for (const [key, item] of Object.entries(value)) {
      if (item === undefined) continue;
      yield `${opening}${JSON.stringify(key)}:`;
      yield* jsonPieces(item);
      opening = ",";
    }
    return yield "}";
  }
  const count = isLarge(value[0]) ? 1 : Math.ceil(BATCH / (value[0]?.length || 1));
  for (let at = 0; at < value.length; at += count) {
    yield at === 0 ? "[" : ",";
    if (count === 1) yield* jsonPieces(value[at] ?? null);
    else yield JSON.stringify(value.slice(at, at + count)).slice(1, -1);
  }
  yield "]";
}

export class Reply {
  readonly response: Response;
  /** Aborts when the client leaves, or has read nothing for too long. */
  readonly left: AbortSignal;
  readonly #leave = new AbortController();
  readonly #encoder = new TextEncoder();
  #out!: ReadableStreamDefaultController<Uint8Array>;
  /** What the client has not yet asked for. Small events gather here, and leave together. */
  #pending = "";
  #asked = false;
  #onTaken?: () => void;

  constructor(private readonly visit: Visit, headers: Record<string, string>) {
    this.left = this.#leave.signal;
    const body = new ReadableStream<Uint8Array>({
      start: (out) => void (this.#out = out),
      pull: () => {
        this.#asked = true;
        if (this.#pending) this.#flush();
      },
      cancel: () => this.#abandon("left"),
    }, { highWaterMark: 0 });
    this.response = new Response(body, { headers });
  }

  /** Adds text, without waiting for the client. */
  push(text: string): void {
    if (this.left.aborted) return;
    this.#pending += text;
    if (this.#asked) this.#flush();
  }

  /** Adds a value as JSON, at the client's pace. Throws if the client goes. */
  async writeJson(value: unknown, before: string = "", after: string = ""): Promise<void> {
    let text = before;
    for (const piece of jsonPieces(value)) {
      if ((text += piece).length < BUFFERED / 2) continue;
      await this.#write(text);
      await this.visit.service.host.breathe();
      text = "";
    }
    await this.#write(text + after);
  }

  /** Runs the writer; then, come what may, ends the reply and the visit. */
  async run(writer: () => Promise<void>): Promise<void> {
    try {
      await writer();
    } catch (error) {
      if (!this.left.aborted) this.visit.service.onError(error);
    }
    this.visit.end();
    if (this.left.aborted) return;
    if (this.#pending) this.#flush();
    this.#out.close();
  }

  async #write(text: string): Promise<void> {
    this.push(text);
    if (this.#pending.length > BUFFERED && !this.left.aborted) {
      const timer = setTimeout(() => {
        this.#abandon("stalled");
        this.#out.close();
      }, this.visit.service.limits.MAX_STALL_MS);
      await new Promise<void>((resolve) => this.#onTaken = resolve);
      clearTimeout(timer);
    }
    this.left.throwIfAborted();
  }

  #flush(): void {
    const bytes = this.#encoder.encode(this.#pending);
    [this.#pending, this.#asked] = ["", false];
    this.#out.enqueue(bytes);
    this.#onTaken?.();
  }

  #abandon(outcome: string): void {
    this.visit.record.outcome = outcome;
    this.#pending = "";
    this.#leave.abort();
    this.#onTaken?.();
  }
}

/** A JSON reply that ends the visit once it is written. */
export function jsonReply(visit: Visit, value: unknown): Response {
  const reply = new Reply(visit, JSON_HEADERS);
  reply.run(() => reply.writeJson(value));
  return reply.response;
}
