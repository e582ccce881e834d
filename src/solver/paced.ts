/**
 * An iteration whose rounds are written as straight-line code. A round of a small table is one step.
 * That of a large one is cut into several by the work it has done, and a fit that resumes in
 * mid-round replays the steps before, so a checkpoint holds nothing of a round but its start.
 */
import type { Cursor, Snapshot, Solver } from "./contract.ts";
import { type Iterate, iterate, type Outcome } from "./iterate.ts";
import type { Work } from "../work.ts";

/** The operations after which a step ends at its next chance. */
const STEP_WORK = 1.5e7;

/** Counts a round's operations. */
export class Meter {
  spent = 0;
  #due = STEP_WORK;
  readonly #allowance: number;

  constructor(allowance: number = Infinity) {
    this.#allowance = allowance;
  }

  /** Whether the round should finish with what it has. */
  get exhausted(): boolean {
    return this.spent > this.#allowance;
  }

  /** Adds to the count, and says whether the round should now yield. */
  charge(operations: number): boolean {
    this.spent += operations;
    if (this.spent < this.#due) return false;
    this.#due = this.spent + STEP_WORK;
    return true;
  }
}

export interface Rounds<State> {
  start(meter: Meter): Work<State>;
  /** The next state, or undefined to give up. It must not alter `state`. */
  round(state: State, meter: Meter): Work<State | undefined>;
}

export interface Pace<State> {
  phase: string;
  tolerance: number;
  maxSteps: number;
  /** It gives up after the round that takes its operations past this. */
  effort: number;
  snapshot(state: State): Snapshot;
}

interface Paced<State> extends Iterate {
  /** The state when the round began, and the operations before that. */
  state: State;
  spent: number;
  /** The steps taken since. */
  into: number;
  gaveUp?: boolean;
}

function atRest<State extends Iterate>(state: State, spent: number): Paced<State> {
  const { objective, change, residuals } = state;
  return { objective, change, residuals, state, spent, into: 0 };
}

/** Runs rounds until they converge. Giving up ends them as the step limit does. */
export function paced<State extends Iterate>(
  { start, round }: Rounds<State>,
  { phase, tolerance, maxSteps, effort, snapshot }: Pace<State>,
): Solver<Outcome<State>> {
  function open(saved?: unknown): Cursor<Outcome<State>> {
    const resumed = (saved as { state: Paced<State> } | undefined)?.state;
    let meter = new Meter(effort - (resumed?.spent ?? 0)), behind = resumed?.into ?? 0;
    let first: State | undefined, abandoned: Iterate | undefined;
    let running = behind > 0 ? round(resumed!.state, meter) : undefined;

    function step(last: Paced<State>): Paced<State> {
      const next = (running ??= round(last.state, meter = new Meter(effort - last.spent))).next();
      if (!next.done) return { ...last, into: last.into + 1 };
      running = undefined;
      const now = atRest(next.value ?? last.state, last.spent + meter.spent);
      if (next.value && (now.spent <= effort || now.change <= tolerance)) return now;
      // Only a change of 0 ends the shared loop early. Those who watch are told the true one.
      abandoned = now;
      return { ...now, change: 0, gaveUp: true };
    }

    const cursor = iterate<Paced<State>>({
      phase,
      tolerance,
      maxSteps,
      start: () => atRest(first!, 0),
      step,
      snapshot: ({ state }) => snapshot(state),
    }).open(saved);
    return {
      save: cursor.save,
      *step(): ReturnType<Cursor<Outcome<State>>["step"]> {
        if (!resumed && !first) {
          // The start gets a turn of its own, apart from what made it and from the first round.
          yield;
          first = yield* start(new Meter());
          yield;
        }
        while (behind > 0) {
          running!.next();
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
