/**
 * An iteration whose rounds may be too long for one step, written as straight-line code.
 *
 * A round counts its work on a `Meter` and yields when told to, which ends a step. A fit that
 * resumes in mid-round replays the round up to there, so a checkpoint holds only the round's start.
 * Work that would be too dear to replay is asked for as a `Pass`, whose blocks the checkpoint keeps.
 */
import { countWork, type Work } from "../work.ts";
import { mapped } from "./compose.ts";
import type { Cursor, Snapshot, Solver } from "./contract.ts";
import { type Iterate, iterate, type Outcome } from "./iterate.ts";

/** The operations of plain loops in one step: about 10 ms. */
const STEP_WORK = 1.5e7;
/** The multiplications that the SIMD kernels do in the same time. */
const STEP_MULTIPLICATIONS = 8e7;

/** Counts a round's operations. */
export class Meter {
  spent = 0;
  #stepBegan = 0;
  readonly #allowance: number;

  constructor(allowance: number = Infinity) {
    this.#allowance = allowance;
  }

  /** Whether the round should finish with what it has. */
  get exhausted(): boolean {
    return this.spent > this.#allowance;
  }

  /** Counts work that has been done, and says whether the round should now yield. */
  charge(operations: number): boolean {
    countWork(operations);
    this.spent += operations;
    if (this.spent < this.#stepBegan + STEP_WORK) return false;
    this.#stepBegan = this.spent;
    return true;
  }

  /** Counts work that is about to be done, and says whether the round should yield first. */
  reserve(operations: number): boolean {
    countWork(operations);
    const taken = this.spent - this.#stepBegan, full = taken > 0 && taken + operations > STEP_WORK;
    if (full) this.#stepBegan = this.spent;
    this.spent += operations;
    return full;
  }
}

/** Independent blocks, each costing about `cost` of a kernel's multiplications and giving plain data. */
export interface Pass<T = unknown> {
  count: number;
  cost: number;
  /** Whether each block is given the one before, as a running total, and takes its place. */
  running?: true;
  block(index: number, last?: T): T;
}

/** Deterministic code that yields a pass to have it done, or nothing to end a step. */
export type Round<T> = Generator<Pass | undefined, T, unknown>;

export function* pass<T>(blocks: Pass<T>): Round<T[]> {
  return (yield blocks) as T[];
}

/** The last block of a pass in which each builds on the one before, which it must not alter. */
export function* accumulated<T>(blocks: Pass<T>): Round<T> {
  return (yield* pass({ ...blocks, running: true })).at(-1)!;
}

/** How many things of this cost go in one block: at most `most`, and in fours where there is room. */
export function blockSize(cost: number, most: number): number {
  const fitting = Math.floor(STEP_MULTIPLICATIONS / cost);
  return Math.max(1, Math.min(most, fitting > 4 ? fitting & ~3 : fitting));
}

/** What the small algebra on one entry of a factor costs, in a kernel's multiplications. */
const ENTRY_COST = 400;

/** Charges for the work on `size` entries of factors that follows, so that a step may end first. */
export function* handling(size: number): Round<void> {
  yield { count: 1, cost: ENTRY_COST * size, block: (): null => null };
}

export interface Rounds<State> {
  /** The first state, or the work of making it. */
  start: State | ((meter: Meter) => Work<State>);
  /** The next state, or undefined to give up. It must not alter `state`. */
  round(state: State, meter: Meter): Round<State | undefined>;
}

export interface Pace<State> {
  phase: string;
  tolerance: number;
  maxSteps: number;
  /** It gives up after the round that takes its operations past this. */
  effort?: number;
  snapshot?(state: State): Snapshot;
}

interface Partway<State> extends Iterate {
  /** The state when the round began, and the operations before that. */
  state: State;
  spent: number;
  /** The steps taken since, and the blocks of each of their passes. */
  into: number;
  blocks: unknown[][];
  gaveUp?: boolean;
}

function atRest<State extends Iterate>(state: State, spent: number): Partway<State> {
  const { objective, change, residuals } = state;
  return { objective, change, residuals, state, spent, into: 0, blocks: [] };
}

/** A round as work that yields after each step. It does the blocks that `blocks` lacks, and adds them. */
function* stepsOf<T>(round: Round<T>, meter: Meter, blocks: unknown[][]): Work<T> {
  for (let next = round.next(), passes = 0;;) {
    if (next.done) return next.value;
    if (!next.value) {
      yield;
      next = round.next();
      continue;
    }
    const { count, cost, running, block } = next.value, done = blocks[passes++] ??= [];
    for (let i = 0; i < count; i++) {
      if (meter.reserve(cost * STEP_WORK / STEP_MULTIPLICATIONS)) yield;
      if (i < done.length) continue;
      done.push(block(i, done[i - 1]));
      if (running && i > 0) done[i - 1] = null;
    }
    next = round.next(done);
  }
}

/** Like `iterate`, with a round in place of a step. Giving up ends it as the step limit does. */
export function inRounds<State extends Iterate>(
  spec: Rounds<State> & Pace<State>,
): Solver<Outcome<State>> {
  const { start, phase, tolerance, maxSteps, effort = Infinity, snapshot } = spec;

  function begin({ state, spent, blocks: saved }: Partway<State>): Running {
    const meter = new Meter(effort - spent), blocks = saved.map((done) => [...done]);
    return { meter, blocks, steps: stepsOf(spec.round(state, meter), meter, blocks) };
  }
  type Running = { meter: Meter; blocks: unknown[][]; steps: Work<State | undefined> };

  function open(saved?: unknown): Cursor<Outcome<State>> {
    const resumed = (saved as { state: Partway<State> } | undefined)?.state;
    let behind = resumed?.into ?? 0, running = behind > 0 ? begin(resumed!) : undefined;
    let first: State | undefined, abandoned: Iterate | undefined;

    function step(last: Partway<State>): Partway<State> {
      const { steps, blocks, meter } = running ??= begin(last), next = steps.next();
      if (!next.done) {
        const change = last.change > tolerance ? last.change : Infinity;
        return { ...last, change, into: last.into + 1, blocks: blocks.map((done) => [...done]) };
      }
      running = undefined;
      const now = atRest(next.value ?? last.state, last.spent + meter.spent);
      if (next.value && (now.spent <= effort || now.change <= tolerance)) return now;
      // Only a change of 0 ends the shared loop early. Those who watch are told the true one.
      abandoned = now;
      return { ...now, change: 0, gaveUp: true };
    }

    const cursor = iterate<Partway<State>>({
      phase,
      tolerance,
      maxSteps,
      start: () => atRest(first!, 0),
      started: true,
      step,
      snapshot: snapshot && (({ state }): Snapshot => snapshot(state)),
    }).open(saved);
    return {
      save: cursor.save,
      *step(): ReturnType<Cursor<Outcome<State>>["step"]> {
        if (!resumed && !first) {
          // The start gets a turn of its own, apart from what made it and from the first round.
          yield;
          first = typeof start === "function" ? yield* start(new Meter()) : start;
        }
        while (behind > 0) {
          running!.steps.next();
          behind--;
          yield;
        }
        const taken = yield* cursor.step();
        if (!("output" in taken)) return abandoned ? { ...taken, change: abandoned.change } : taken;
        const { state: { state, gaveUp }, ending, trace } = taken.output;
        return { output: { state, trace, ending: gaveUp ? "step_limit" : ending } };
      },
    };
  }
  return { open };
}

/** `count` ≥ 1 rounds that prepare for a fit or follow it, each from what the one before gave. */
export function repeated<T>(
  phase: string,
  count: number,
  initial: T,
  round: (value: T, index: number, meter: Meter) => Round<T>,
): Solver<T> {
  type State = Iterate & { value: T; index: number };
  const solver = inRounds<State>({
    phase,
    tolerance: 0,
    maxSteps: Infinity,
    start: { objective: null, change: Infinity, value: initial, index: 0 },
    *round({ value, index }: State, meter: Meter): Round<State> {
      const change = index + 1 < count ? Infinity : 0;
      return {
        objective: null,
        change,
        value: yield* round(value, index, meter),
        index: index + 1,
      };
    },
  });
  return mapped(solver, ({ state }) => state.value);
}

/** One round as a solver. */
export function single<T>(phase: string, round: (meter: Meter) => Round<T>): Solver<T> {
  return repeated<T | null>(phase, 1, null, (_, __, meter) => round(meter)) as Solver<T>;
}
