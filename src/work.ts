/**
 * Work that cannot go in a checkpoint and that a fresh instance therefore redoes: reading a table,
 * building a Gram matrix. It yields every few milliseconds so that its driver can let the event
 * loop run. A yield is not a step, and nothing can be saved there.
 */
export type Work<T> = Generator<undefined, T, unknown>;

/** Does the work in one go. */
export function complete<T>(work: Work<T>): T {
  for (;;) {
    const next = work.next();
    if (next.done) return next.value;
  }
}

/** Work that is done at most once, when first asked for. */
export function once<T>(make: () => Work<T>): () => Work<T> {
  let made: { value: T } | undefined;
  return function* (): Work<T> {
    made ??= { value: yield* make() };
    return made.value;
  };
}

/** Calls `visit(0 … count − 1)`, each costing about `cells` operations, and yields as it goes. */
export function* forEach(count: number, cells: number, visit: (i: number) => void): Work<void> {
  const stride = Math.max(1, Math.floor(200_000 / (cells + 50)));
  for (let from = 0; from < count; from += stride) {
    if (from > 0) yield;
    countWork(Math.min(stride, count - from) * (cells + 50));
    visitRange(from, Math.min(count, from + stride), visit);
  }
}

// A loop inside a generator is optimised far later than one in a plain function.
function visitRange(from: number, to: number, visit: (i: number) => void): void {
  for (let i = from; i < to; i++) visit(i);
}

let operations = 0;

/** Counts work in operations of a plain loop, for hosts whose clock stands still. No result reads it. */
export function countWork(done: number): void {
  operations += done;
}

/** The operations that this thread has counted so far. */
export function workCounted(): number {
  return operations;
}
