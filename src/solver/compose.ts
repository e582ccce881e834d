/** Solvers made of solvers. */
import type { Work } from "../work.ts";
import type { Cursor, Progress, Solver } from "./contract.ts";

/** The body of a `sequence`. It may `yield*` any `Work`, and `yield* run(solver)`. */
export type Script<Output> = Generator<Solver<unknown> | undefined, Output, unknown>;

type Step<Output> = ReturnType<Cursor<Output>["step"]>;

/** Inside a `sequence`: runs a solver to its end and gives its output. */
export function* run<Output>(solver: Solver<Output>): Script<Output> {
  return (yield solver) as Output;
}

/**
 * Solvers one after another, written as straight-line code.
 *
 * The state is the outputs so far and the running solver's state; the generator is only a cache.
 * A resumed fit replays the script on the saved outputs. So a script must be deterministic, must
 * not alter an output, and should do only light work or `Work` between solvers. Every output stays
 * in the checkpoint until the sequence ends: use `chain` or `parts` for loops, and a nested
 * sequence to keep only part of an output, or to avoid rebuilding what only that part needs.
 */
export function sequence<Output>(script: () => Script<Output>): Solver<Output> {
  return {
    open(saved?: unknown): Cursor<Output> {
      let { outputs, inner } = (saved ?? { outputs: [] }) as {
        outputs: unknown[];
        inner?: unknown;
      };
      let child: Cursor<unknown> | undefined, reply: unknown, replayed = 0;
      const body = script();
      return {
        save: (): unknown => ({ outputs, inner: child ? child.save() : inner }),
        *step(): Step<Output> {
          for (;;) {
            if (child) {
              const taken = yield* child.step();
              if (!("output" in taken)) return taken;
              outputs = [...outputs, reply = taken.output];
              replayed++;
              child = inner = undefined;
            }
            const next = body.next(reply);
            if (next.done) return { output: next.value };
            if (next.value === undefined) yield;
            else if (replayed < outputs.length) reply = outputs[replayed++];
            else child = next.value.open(inner);
          }
        },
      };
    },
  };
}

/** A solver whose output is `change` of another's. */
export function mapped<From, To>(solver: Solver<From>, change: (output: From) => To): Solver<To> {
  return {
    open(saved?: unknown): Cursor<To> {
      const cursor = solver.open(saved);
      return {
        save: cursor.save,
        *step(): Step<To> {
          const taken = yield* cursor.step();
          return "output" in taken ? { output: change(taken.output) } : taken;
        },
      };
    },
  };
}

/** Runs a solver to its end as work, of which a checkpoint keeps nothing. `onStep` hears of each step. */
export function* outputOf<Output>(solver: Solver<Output>, onStep?: () => void): Work<Output> {
  for (const cursor = solver.open();; onStep?.()) {
    const step = cursor.step();
    let next = step.next();
    for (; !next.done; next = step.next()) yield;
    if ("output" in next.value) return next.value.output;
    yield;
  }
}

/** Links that each start from what the ones before them left. */
export interface Chain<Carry> {
  /** The name of one link, for progress: "component". */
  label: string;
  /** How many links there are at most. */
  count: number;
  /** Whether `count` is only a cap, which says nothing of how much is left. */
  capped?: boolean;
  initial: Carry;
  /** The solver for the next carry, or undefined to stop early. */
  link(carry: Carry, index: number): Solver<Carry> | undefined;
  /** Where the links score candidates: their scores so far, for those who watch. */
  scores?(carry: Carry): (number | null)[];
}

/** A loop that keeps only its carry: a warm-started path, or one component after another. */
export function chain<Carry>(spec: Chain<Carry>): Solver<Carry> {
  return loop(spec);
}

/** Solvers that do not depend on each other, and how their outputs are combined, in order. */
export interface Parts<Part, Total> {
  /** The name of one part, for progress: "fold". */
  label: string;
  count: number;
  part(index: number): Solver<Part>;
  initial: Total;
  /** Must not alter `total`. */
  add(total: Total, part: Part, index: number): Total;
  scores?: Chain<Total>["scores"];
}

/** Independent solvers, which a driver may run in parallel. The total does not depend on that. */
export function parts<Part, Total>(spec: Parts<Part, Total>): Solver<Total> {
  const { label, count, part, initial, add, scores } = spec;
  const link = (total: Total, i: number): Solver<Total> =>
    mapped(part(i), (output) => add(total, output, i));
  return loop({ label, count, initial, link, scores }, spec);
}

function loop<Carry, Part>(
  { label, count, capped, initial, link, scores }: Chain<Carry>,
  independent?: Parts<Part, Carry>,
): Solver<Carry> {
  return {
    open(saved?: unknown): Cursor<Carry> {
      const resumed = saved as { index: number; carry?: Carry; inner?: unknown } | undefined;
      let index = resumed?.index ?? 0, inner = resumed?.inner, child: Cursor<Carry> | undefined;
      let carry = index > 0 ? resumed!.carry as Carry : initial;
      let shown: { index: number; scores: (number | null)[] } | undefined;
      let shared = false;
      const cursor: Cursor<Carry> = {
        save: (): unknown => ({
          index,
          carry: index > 0 ? carry : undefined,
          inner: child ? child.save() : inner,
        }),
        *step(): Step<Carry> {
          for (; index < count; index++) {
            while (
              independent && !child && inner === undefined && count - index > Number(!shared)
            ) {
              const from = index, part = (i: number): Solver<Part> => independent.part(from + i);
              const outputs = yield { loop: cursor, from, count: count - from, part };
              shared ||= outputs === true;
              if (!Array.isArray(outputs)) break;
              for (const output of outputs) carry = independent.add(carry, output, index++);
              // Here the driver can save the joined state.
              yield;
            }
            if (index === count) break;
            child ??= link(carry, index)?.open(inner);
            if (!child) break;
            const taken = yield* child.step();
            if (!("output" in taken)) {
              if (scores && shown?.index !== index) shown = { index, scores: scores(carry) };
              if (shown) taken.scores = shown.scores;
              return labelled(taken, `${label} ${index + 1}${capped ? "" : `/${count}`}`, count);
            }
            carry = taken.output;
            child = inner = undefined;
          }
          return { output: carry };
        },
      };
      return cursor;
    },
  };
}

function labelled(progress: Progress, label: string, count: number): Progress {
  if (count > 1) {
    progress.run = `${label}${progress.run && ", "}${progress.run}`;
  }
  return progress;
}

/** Whether a score beats another by more than rounding, so that the earlier of two equals stays. */
export function beats(score: number, other: number): boolean {
  return Number.isFinite(score) && !(score >= other - 1e-10 * Math.abs(score));
}

/** The output with the lowest score among `count` ≥ 1 independent starts. */
export function bestOf<Output>(
  count: number,
  start: (index: number) => Solver<Output>,
  score: (output: Output) => number,
  label: string = "start",
): Solver<Output> {
  return parts<Output, Output | null>({
    label,
    count,
    part: start,
    initial: null,
    add: (best, next) => best === null || beats(score(next), score(best)) ? next : best,
  }) as Solver<Output>;
}
