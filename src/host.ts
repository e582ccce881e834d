import type { Work } from "./work.ts";

/** What the fitting loop needs from its surroundings. */
export interface Host {
  /** Milliseconds on a steady clock. */
  now(): number;
  /** Lets other tasks run if this one has had its turn; returns nothing if it has not. */
  breathe(): Promise<void> | undefined;
}

/**
 * A host on the real clock whose tasks take turns of `turnMs`, one turn to each pass of the event
 * loop, so that a new request waits for one turn however many fits are running.
 *
 * Only a timer lets Deno accept connections: `setImmediate` and message channels starve them.
 */
export function timerHost(turnMs: number): Host {
  const waiting: (() => void)[] = [];
  let timer: ReturnType<typeof setTimeout> | undefined, turnStart = performance.now();

  function schedule(): void {
    clearTimeout(timer);
    timer = setTimeout(() => {
      turnStart = performance.now();
      waiting.shift()!();
      if (waiting.length > 0) schedule();
    }, 0);
  }

  return {
    now: (): number => performance.now(),
    breathe(): Promise<void> | undefined {
      if (performance.now() - turnStart < turnMs) return undefined;
      schedule();
      return new Promise((resolve) => waiting.push(resolve));
    },
  };
}

/** Long turns, since a local fit competes with little, and each turn costs a millisecond or two. */
export const localHost: Host = timerHost(100);

/** Does the work in turns, and gives up if the signal aborts. */
export async function perform<T>(work: Work<T>, host: Host, signal?: AbortSignal): Promise<T> {
  for (;;) {
    signal?.throwIfAborted();
    const next = work.next();
    if (next.done) return next.value;
    await host.breathe();
  }
}
