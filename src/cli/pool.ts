/**
 * The command's other threads. They join in on large products, and take independent parts of the
 * fit from the far end of the list while this thread works through it from the near end. So a fit
 * never waits for a thread to start, and its bytes do not depend on how many there are.
 */
import type { Worker } from "node:worker_threads";
import { keepPrepared, type SharedGram, sharedGrams } from "../data/gram_cache.ts";
import type { Host } from "../host.ts";
import { shareMemories } from "../linalg/arena.ts";
import { storedValues } from "../linalg/cells.ts";
import { Resident, type SharedMatrix } from "../linalg/products.ts";
import { announceLetter, lead, newBoard } from "../linalg/threads.ts";
import type { Bounds } from "../methods/method.ts";
import type { Job } from "../run/job.ts";
import type { Cursor, Fork } from "../solver/contract.ts";
import { cellsIn, type Table } from "../table/table.ts";
import { packed, unpacked } from "./parcel.ts";

export interface Fit {
  table: Table;
  options: unknown;
  bounds: Bounds;
  shared?: SharedMatrix;
  grams: SharedGram[];
}

/** The parts that come next at `state`. A thread takes part i by turning `claims[i]` from 0 to 1. */
export interface Wave {
  id: number;
  state: unknown;
  claims: Int32Array;
}

export type Letter = { memory: WebAssembly.Memory } | { options: unknown } | { fit: Fit } | {
  wave: Wave;
};

/** A finished part. One that failed has no `done`, and fails again when it is run here. */
export interface Reply {
  id: number;
  index: number;
  done?: { output: unknown; steps: number };
}

/** What each thread is started with. `busy` counts the threads that have a wave in hand. */
export interface Seat {
  thread: number;
  board: Int32Array;
  busy: Int32Array;
}

/** A thread takes about this long to start, so a command that has not lasted as long goes on alone. */
const WORTH_STARTING_MS = 150;
/** Posting waves may take one part in this many of the time. */
const OVERHEAD = 50;
/** A table outside shared memory is copied to each thread only up to this many numbers. */
const MOST_COPIED = 4e6;

const sharedCounts = (length: number): Int32Array =>
  new Int32Array(new SharedArrayBuffer(4 * length));

interface Posted extends Wave {
  /** Where in its loop the wave begins. */
  from: number;
  replies: Reply[];
}

export class Pool {
  readonly #board = newBoard();
  readonly #busy = sharedCounts(1);
  readonly #waves = new Map<object, Posted>();
  #workers: Promise<Worker[]> | undefined;
  #started: Worker[] = [];
  #unsent: unknown[] = [];
  #lastId = 0;
  #broken = false;
  #wake: (() => void) | undefined;
  #waiting = false;
  /** When the next wave may be posted. */
  #due = performance.now() + WORTH_STARTING_MS;

  /** Make it before the table is read, so that the cells go into shared memory. */
  constructor(readonly size: number) {
    Resident.threads = size;
    lead(this.#board, size, () => performance.now());
    shareMemories((memory) => this.#post({ memory }));
  }

  /** Has the threads load a fit's method if `reading` takes long, so that they are ready for its folds. */
  async loadDuring<T>(reading: Promise<T>, options: unknown): Promise<T> {
    const timer = setTimeout(() => this.#post({ options }), WORTH_STARTING_MS);
    return await reading.finally(() => clearTimeout(timer));
  }

  #post(letter: Letter): void {
    announceLetter(this.#board);
    const parcel = packed(letter);
    if (this.#started.length === 0) this.#unsent.push(parcel);
    for (const worker of this.#started) worker.postMessage(parcel);
    this.#workers ??= this.#start();
  }

  async #start(): Promise<Worker[]> {
    const { Worker } = await import("node:worker_threads");
    for (let thread = 1; thread < this.size; thread++) {
      const workerData: Seat = { thread, board: this.#board, busy: this.#busy };
      const worker = new Worker(new URL("./worker.ts", import.meta.url), { workerData });
      worker.on("message", (parcel: unknown) => {
        const reply = unpacked<Reply>(parcel);
        for (const { id, replies } of this.#waves.values()) {
          if (id === reply.id) replies[reply.index] = reply;
        }
        this.#wake?.();
      });
      worker.on("error", () => (this.#broken = true, this.#wake?.()));
      for (const parcel of this.#unsent) worker.postMessage(parcel);
      this.#started.push(worker);
    }
    this.#unsent = [];
    return this.#started;
  }

  /** A host that sleeps while the fit waits for another thread's part, and lets new threads start. */
  hostFrom(host: Host): Host {
    return {
      ...host,
      breathe: (): Promise<void> | undefined => {
        if (this.#workers && this.#started.length === 0) return this.#workers.then(() => {});
        return this.#waiting ? new Promise((resolve) => this.#wake = resolve) : host.breathe();
      },
    };
  }

  /** Ends a wait, as an interruption must. */
  wake(): void {
    this.#wake?.();
  }

  /** Has the job's independent parts shared out from now on. */
  attach(job: Job, { table, options, bounds }: Pick<Fit, "table" | "options" | "bounds">): void {
    const cells = table.columns.flatMap((column) =>
      column.kind === "text" ? [] : [storedValues(cellsIn(column))]
    );
    const shared = cells.length > 0 ? Resident.holding(cells[0])?.sharing : undefined;
    if (!shared && cells.reduce((sum, { length }) => sum + length, 0) > MOST_COPIED) return;
    const whole = job.cursor;
    let sent = false;
    keepPrepared(table, 0);

    const offer = (fork: Fork): void => {
      const began = performance.now();
      if (
        this.#broken || fork.count < 2 || began < this.#due ||
        Atomics.load(this.#busy, 0) >= this.size - 1
      ) return;
      if (!sent) this.#post({ fit: { table, options, bounds, shared, grams: sharedGrams(table) } });
      sent = true;
      const posting = performance.now();
      const wave = { id: ++this.#lastId, state: whole.save(), claims: sharedCounts(fork.count) };
      wave.claims[0] = 1;
      Atomics.add(this.#busy, 0, this.size - 1);
      this.#post({ wave });
      this.#waves.set(fork.loop, { ...wave, state: undefined, from: fork.from, replies: [] });
      this.#due = performance.now() + OVERHEAD * (performance.now() - posting);
    };
    const answer = (fork: Fork): Generator<undefined, unknown> => this.#answer(fork, job, offer);
    job.cursor = {
      save: (): unknown => whole.save(),
      *step(): ReturnType<Cursor<never>["step"]> {
        const step = whole.step();
        for (let next = step.next();;) {
          if (next.done) return next.value as never;
          next = step.next(next.value ? yield* answer(next.value) : void (yield));
        }
      },
    };
  }

  /** The outputs of the parts that come next, where others have them; else the next is run here. */
  *#answer(fork: Fork, job: Job, offer: (fork: Fork) => void): Generator<undefined, unknown> {
    const wave = this.#waves.get(fork.loop);
    if (!wave) offer(fork);
    else {
      const index = fork.from - wave.from;
      let done: Reply["done"];
      if (Atomics.compareExchange(wave.claims, index, 0, 1) !== 0) {
        this.#waiting = true;
        while (!wave.replies[index] && !this.#broken) yield;
        this.#waiting = false;
        done = wave.replies[index]?.done;
        delete wave.replies[index];
      }
      if (fork.count === 1) this.#waves.delete(fork.loop);
      job.step += done?.steps ?? 0;
      if (done) return [done.output];
    }
    return this.#waves.has(fork.loop);
  }
}
