import { countWork, type Work, workCounted } from "./work.ts";

/** What the fitting loop needs from its surroundings. */
export interface Host {
  /** Milliseconds on a steady clock. */
  now(): number;
  /** Lets other tasks run if this one has had its turn; returns nothing if it has not. */
  breathe(): Promise<void> | undefined;
}

/** What a core does in a millisecond, in counted operations. It errs low, as not all work is counted. */
const OPERATIONS_PER_MS = 5e5;

/**
 * The runtime's clock or, for as long as that stands still, the work that has been counted.
 * Cloudflare's clock does not move during computation, so no budget or turn would ever end by it.
 */
function workingClock(): () => number {
  let real = performance.now(), atTick = real, now = real, work = workCounted();
  return (): number => {
    const reading = performance.now(), counted = workCounted();
    if (reading === real) now += (counted - work) / OPERATIONS_PER_MS;
    else [now, real] = [atTick = Math.max(now, atTick + reading - real), reading];
    work = counted;
    return now;
  };
}

/** A task that has had this many idle passes for each task ahead of it takes those for dead. */
const PATIENCE = 3;

/**
 * A host whose tasks take turns of `turnMs`, one turn to each pass of the event loop, so that a new
 * request waits for one turn however many fits are running.
 *
 * Only a timer lets Deno accept connections: `setImmediate` and message channels starve them. Each
 * task waits on a timer of its own, because workerd ends a request's timers with the request.
 */
export function timerHost(turnMs: number): Host {
  const waiting: (() => void)[] = [], now = workingClock();
  let turnStart = now(), turns = 0;

  function wait(resume: () => void): void {
    let seen = turns, idle = 0;
    function look(): void {
      [idle, seen] = [seen === turns ? idle + 1 : 0, turns];
      const ahead = waiting.indexOf(resume);
      if (idle <= PATIENCE * ahead) return void setTimeout(look, 0);
      waiting.splice(0, ahead + 1);
      turns++;
      turnStart = now();
      resume();
    }
    waiting.push(resume);
    setTimeout(look, 0);
  }

  return { now, breathe: () => now() - turnStart < turnMs ? undefined : new Promise(wait) };
}

/** Long turns, since a local fit competes with little, and each turn costs a millisecond or two. */
export const localHost: Host = timerHost(100);

/** The operations that lie between two yields at the least, as far as a clock that stands still knows. */
const YIELD_WORK = 300_000;

/** `breathe`, for work that may not have counted itself. */
export function afterYield(host: Host): Promise<void> | undefined {
  countWork(YIELD_WORK);
  return host.breathe();
}

/** Does the work in turns, and gives up if the signal aborts. */
export async function perform<T>(work: Work<T>, host: Host, signal?: AbortSignal): Promise<T> {
  for (;;) {
    signal?.throwIfAborted();
    const next = work.next();
    if (next.done) return next.value;
    await afterYield(host);
  }
}
