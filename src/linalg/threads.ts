/**
 * Kernel calls that several threads share. The calls of one batch write to different places, and
 * each entry is summed in one order, so the bits do not depend on which thread takes which call.
 *
 * Only the command line starts threads. Anywhere else the same calls run one after another.
 */
import { type Arena, type Kernels, sharedMemories } from "./arena.ts";

/** The kernels that may be shared, by their number on the board. */
const NAMES = [
  "cross",
  "addProduct",
  "gram",
  "gather",
  "scatter",
  "crossSingles",
  "combineSingles",
] as const;
type Name = typeof NAMES[number];

/** A batch of less work than this, in multiplications, is over before another thread can join it. */
const LEAST_SHARED = 2e5;
const MOST_CALLS = 32, MOST_ARGUMENTS = 12;
/** A thread looks this many times for news before it sleeps, since waking takes far longer. */
const SPINS = 200_000;
/**
 * On a busy machine a thread may lose its core with a call in hand. After a wait that was longer
 * than its own share of the work, the leader goes on alone for this many times as long.
 */
const REST = 20;

/**
 * The board's places: a count that any news raises, the letters posted so far, the calls that nobody
 * has taken (with their memory in the higher bytes), those not yet finished, their kernel, and then their arguments.
 */
const NEWS = 0, LETTERS = 1, UNTAKEN = 2, UNFINISHED = 3, KERNEL = 4, CALLS = 5;

export function newBoard(): Int32Array {
  return new Int32Array(new SharedArrayBuffer(4 * (CALLS + MOST_CALLS * MOST_ARGUMENTS)));
}

/** `now` is a clock, and until `rested` on it this thread works alone. */
let team: { board: Int32Array; size: number; now(): number; rested: number } | undefined;

/** From now on, this thread offers its batches to the `size` − 1 others that watch the board. */
export function lead(board: Int32Array, size: number, now: () => number): void {
  team = { board, size, now, rested: 0 };
}

function announce(board: Int32Array): void {
  Atomics.add(board, NEWS, 1);
  Atomics.notify(board, NEWS);
}

/** Tells the other threads to leave the board and read a message that has been posted to each. */
export function announceLetter(board: Int32Array): void {
  Atomics.add(board, LETTERS, 1);
  announce(board);
}

/** Waits until a place on the board no longer holds `value`. */
function awaitChange(board: Int32Array, place: number, value: number): void {
  for (let spins = SPINS; Atomics.load(board, place) === value;) {
    if (spins-- < 0) Atomics.wait(board, place, value);
  }
}

/** Takes calls off the board while there are any on a memory that `kernelsOf` knows. */
function takeCalls(board: Int32Array, kernelsOf: (memory: number) => Kernels | undefined): void {
  for (;;) {
    const untaken = Atomics.load(board, UNTAKEN),
      left = untaken & 0xff,
      kernels = kernelsOf(untaken >> 8);
    if (left === 0 || !kernels) return;
    if (Atomics.compareExchange(board, UNTAKEN, untaken, untaken - 1) !== untaken) continue;
    const from = CALLS + (left - 1) * MOST_ARGUMENTS;
    kernels[NAMES[board[KERNEL]]](...board.subarray(from, from + MOST_ARGUMENTS));
    if (Atomics.sub(board, UNFINISHED, 1) === 1) Atomics.notify(board, UNFINISHED);
  }
}

/** Helps with the leader's batches until there are more letters than the `read` ones. */
export function assist(board: Int32Array, read: number, memories: Kernels[]): void {
  for (;;) {
    const news = Atomics.load(board, NEWS);
    if (Atomics.load(board, LETTERS) !== read) return;
    takeCalls(board, (id) => memories[id]);
    awaitChange(board, NEWS, news);
  }
}

/** The most calls in a batch that so many threads share. */
export const mostCalls = (threads: number): number => Math.min(MOST_CALLS, 2 * threads);

/** These split the rows of every column, and short pieces of columns are slow to fetch from memory. */
const BY_ROWS: readonly Name[] = ["addProduct", "combineSingles"];

/**
 * Runs a kernel over `length` things, which take `work` multiplications in all. `call` gives its
 * arguments for a run of them, which begins at a multiple of `grain`.
 */
export function runKernel(
  { kernels, memory }: Arena<Kernels>,
  name: Name,
  { length, grain, work }: Record<"length" | "grain" | "work", number>,
  call: (from: number, to: number, index: number) => number[],
): void {
  const id = team && work >= LEAST_SHARED && team.now() >= team.rested
    ? sharedMemories.indexOf(memory)
    : -1;
  if (id < 0) return void kernels[name](...call(0, length, 0));
  const { board, size, now } = team!, wanted = mostCalls(BY_ROWS.includes(name) ? size / 2 : size);
  const run = grain * Math.ceil(length / wanted / grain), count = Math.ceil(length / run);
  for (let i = 0; i < count; i++) {
    board.set(call(i * run, Math.min(length, (i + 1) * run), i), CALLS + i * MOST_ARGUMENTS);
  }
  board[KERNEL] = NAMES.indexOf(name);
  Atomics.store(board, UNFINISHED, count);
  Atomics.store(board, UNTAKEN, id << 8 | count);
  announce(board);
  const began = now();
  takeCalls(board, () => kernels);
  const done = now();
  for (let left; (left = Atomics.load(board, UNFINISHED)) > 0;) {
    awaitChange(board, UNFINISHED, left);
  }
  const lost = now() - done - (done - began);
  if (lost > 0) team!.rested = now() + REST * lost;
}
