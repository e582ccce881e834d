/**
 * Iterations too large for one step. A sweep is straight-line code that asks for passes over the
 * table; each step does a bounded number of their blocks, and the state keeps what those gave.
 */
import { mapped } from "./compose.ts";
import type { Snapshot, Solver } from "./contract.ts";
import { type Iterate, iterate, type Outcome } from "./iterate.ts";

/** Independent blocks, each costing about `cost` multiplications and giving plain data. */
export interface Pass<T = unknown> {
  count: number;
  cost: number;
  block(index: number): T;
}

/** Deterministic code that yields passes. A resumed fit replays it on the blocks that it saved. */
export type Sweep<T> = Generator<Pass, T, unknown[]>;

/** The multiplications in one step: about 10 ms. */
const STEP_COST = 8e7;

export function* pass<T>(blocks: Pass<T>): Sweep<T[]> {
  return (yield blocks) as T[];
}

/** How many things of this cost go in one block: at most `most`, and in fours where there is room. */
export function blockSize(cost: number, most: number): number {
  const fitting = Math.floor(STEP_COST / cost);
  return Math.max(1, Math.min(most, fitting > 4 ? fitting & ~3 : fitting));
}

/** A pass over `length` rows or columns of this cost each, in runs of at most `most`. */
export function overRuns<T>(
  length: number,
  most: number,
  cost: number,
  visit: (from: number, to: number) => T,
): Sweep<T[]> {
  const size = blockSize(cost, Math.min(most, length));
  const block = (b: number): T => visit(b * size, Math.min(length, (b + 1) * size));
  return pass({ count: Math.ceil(length / size), cost: size * cost, block });
}

/** Charges for the work on `size` entries of factors that follows, so that a step may end first. */
export function* handling(size: number): Sweep<void> {
  yield { count: 1, cost: 400 * size, block: (): null => null };
}

export interface Sweeps<State extends Iterate> {
  phase: string;
  tolerance: number;
  maxSteps: number;
  start: State;
  sweep(state: State): Sweep<State>;
  snapshot?(state: State): Snapshot;
}

interface Partway<State> extends Iterate {
  /** The state before the sweep that is under way. */
  whole: State;
  /** The blocks of each of that sweep's passes so far. */
  blocks: unknown[][];
}

/** Like `iterate`, with a sweep in place of a step. */
export function sweeps<State extends Iterate>(spec: Sweeps<State>): Solver<Outcome<State>> {
  const { phase, tolerance, maxSteps, snapshot } = spec;
  type Running = { body: Sweep<State>; next: IteratorResult<Pass, State> };
  // Only a cache, which spares the replay while the steps follow each other in one process.
  let live: Running & { state: Partway<State> } | undefined;

  function replay({ whole, blocks }: Partway<State>): Running {
    const body = spec.sweep(whole);
    let next = body.next();
    for (const finished of blocks.slice(0, -1)) next = body.next(finished);
    return { body, next };
  }

  function step(state: Partway<State>): Partway<State> {
    let { body, next } = live?.state === state ? live : replay(state), spent = 0;
    const blocks = [...state.blocks.slice(0, -1), [...state.blocks.at(-1) ?? []]];
    live = undefined;
    while (!next.done) {
      const { count, cost, block } = next.value, done = blocks.at(-1)!;
      for (; done.length < count; spent += cost) {
        if (spent > 0 && spent + cost > STEP_COST) {
          live = { body, next, state: { ...state, blocks } };
          return live.state;
        }
        done.push(block(done.length));
      }
      next = body.next(done);
      blocks.push([]);
    }
    const whole = next.value;
    return { objective: whole.objective, change: whole.change, whole, blocks: [] };
  }

  const { start: whole } = spec;
  return mapped(
    iterate<Partway<State>>({
      phase,
      tolerance,
      maxSteps,
      start: () => ({ objective: whole.objective, change: Infinity, whole, blocks: [] }),
      step,
      snapshot: snapshot && ((state): Snapshot => snapshot(state.whole)),
    }),
    (outcome) => ({ ...outcome, state: outcome.state.whole }),
  );
}

/** `count` ≥ 1 sweeps that prepare for a fit or follow it, each from what the one before gave. */
export function repeated<T>(
  phase: string,
  count: number,
  initial: T,
  sweep: (value: T, round: number) => Sweep<T>,
): Solver<T> {
  type State = Iterate & { value: T; round: number };
  const solver = sweeps<State>({
    phase,
    tolerance: 0,
    maxSteps: Infinity,
    start: { objective: null, change: Infinity, value: initial, round: 0 },
    *sweep({ value, round }: State): Sweep<State> {
      const change = round + 1 < count ? Infinity : 0;
      return { objective: null, change, value: yield* sweep(value, round), round: round + 1 };
    },
  });
  return mapped(solver, ({ state }) => state.value);
}

/** One sweep as a solver. */
export function single<T>(phase: string, sweep: () => Sweep<T>): Solver<T> {
  return repeated<T | null>(phase, 1, null, sweep) as Solver<T>;
}
