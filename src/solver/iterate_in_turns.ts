/** An iteration whose steps may be too long for one turn of the event loop. */
import { complete, type Work } from "../work.ts";
import type { Cursor, Progress, Solver } from "./contract.ts";
import { type Iterate, iterate, type Iteration, type Outcome } from "./iterate.ts";

export interface IterationInTurns<State extends Iterate> extends Omit<Iteration<State>, "step"> {
  /** The state after `taken` steps and one more. A fit that pauses part of the way takes it anew. */
  step(state: State, taken: number): Work<State>;
}

/** Like `iterate`, with a step that yields as it goes. Its yields are not steps. */
export function iterateInTurns<State extends Iterate>(
  it: IterationInTurns<State>,
): Solver<Outcome<State>> {
  return {
    open(saved?: unknown): Cursor<Outcome<State>> {
      let first: State | undefined, next: State | undefined;
      const cursor = iterate<State>({ ...it, start: () => first!, step: () => next! }).open(saved);
      return {
        save: cursor.save,
        *step(): ReturnType<Cursor<Outcome<State>>["step"]> {
          const now = cursor.save() as { state: State; steps: number; ending?: string } | undefined;
          if (!now) {
            yield;
            first = it.start();
            yield;
          }
          if (!now?.ending) next = yield* it.step(now?.state ?? first!, now?.steps ?? 0);
          // The states are ready, so the shared loop has nothing to yield for.
          const taken = complete(cursor.step() as Work<Progress | { output: Outcome<State> }>);
          first = next = undefined;
          return taken;
        },
      };
    },
  };
}
