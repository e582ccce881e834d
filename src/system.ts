/** What the command needs of its process and `node:` does not give as such. It runs on Node and Deno. */
import { closeSync, createReadStream, fsyncSync, openSync, writeSync } from "node:fs";
import process from "node:process";
import { isatty } from "node:tty";

/** A failed system call's code, such as "ENOENT" or "EPIPE". */
export function codeOf(error: unknown): string | undefined {
  return (error as { code?: string } | undefined)?.code;
}

/** Why a system call failed, in lower case and without its code, its name or its path. */
export function causeOf(error: unknown): string {
  const { message } = error as Error, cause = /^E[A-Z]+: ([^,]*)/.exec(message)?.[1] ?? message;
  return cause.replace(/ \(os error.*/s, "").toLowerCase();
}

/** Standard output or standard error. Writes are finished on return, so an exit loses nothing. */
export class Output {
  constructor(private readonly descriptor: 1 | 2) {}

  /** Writes some of the bytes, and says how many. */
  writeSync(bytes: Uint8Array): number {
    try {
      return writeSync(this.descriptor, bytes);
    } catch (error) {
      if (codeOf(error) !== "EAGAIN") throw error;
      // The pipe is full, and whoever shares it has made it non-blocking.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
      return 0;
    }
  }

  isTerminal(): boolean {
    return isatty(this.descriptor);
  }

  /** The terminal's width, if this is a terminal that knows it. */
  get columns(): number | undefined {
    return (this.descriptor === 1 ? process.stdout : process.stderr).columns || undefined;
  }
}

export const stdout: Output = new Output(1), stderr: Output = new Output(2);

/** Long reads, since each costs a trip through the event loop. */
const READ_BYTES = 1 << 20;

/** A file's bytes or, with no path, standard input's. A file that cannot be opened throws at once. */
export function byteStream(path?: string): ReadableStream<Uint8Array> {
  const source = path === undefined
    ? process.stdin
    : createReadStream(path, { fd: openSync(path, "r"), highWaterMark: READ_BYTES });
  const pieces: AsyncIterator<Uint8Array> = source[Symbol.asyncIterator]();
  return new ReadableStream({
    async pull(out): Promise<void> {
      const { done, value } = await pieces.next();
      if (done) return out.close();
      // A Buffer's `slice` shares its memory, where a Uint8Array's copies.
      out.enqueue(new Uint8Array(value.buffer, value.byteOffset, value.length));
    },
    cancel: (): void => void source.destroy(),
  }, { highWaterMark: 0 });
}

/** Writes a file, and returns once the text is on the disk. */
export function writeDurably(path: string, text: string): void {
  const file = openSync(path, "w"), bytes = new TextEncoder().encode(text);
  try {
    for (let at = 0; at < bytes.length;) at += writeSync(file, bytes.subarray(at));
    fsyncSync(file);
  } finally {
    closeSync(file);
  }
}

/** Calls `listener` on Ctrl-C and on SIGTERM, until the function that this returns is called. */
export function onInterrupt(listener: () => void): () => void {
  const signals = process.platform === "win32" ? ["SIGINT"] : ["SIGINT", "SIGTERM"];
  for (const signal of signals) process.on(signal, listener);
  return (): void => signals.forEach((signal) => process.off(signal, listener));
}
