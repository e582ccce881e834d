import type { Work } from "../work.ts";
import type { Cursor, Progress, Snapshot, Solver } from "./contract.ts";

/** What the shared loop reads from every state. */
export interface Iterate {
  /** Null where the iteration only prepares for the fit, so that the objective does not apply. */
  objective: number | null;
  /** The relative distance from the optimality condition. Infinity before it is known. */
  change: number;
  residuals?: { primal: number; dual: number };
}

/** A pure step function over plain state. */
export interface Iteration<State extends Iterate> {
  phase: string;
  /** It has converged once `change` is at most this. */
  tolerance: number;
  maxSteps: number;
  start(): State;
  /** Whether `start` only hands over a state that was made before. */
  started?: boolean;
  /**
   * A bounded amount of work, after so many steps `taken`. It must not alter `state`, nor depend on
   * anything that can change. As `Work` it may yield, and a fit that pauses there takes it anew.
   */
  step(state: State, taken: number): State | Work<State>;
  snapshot?(state: State): Snapshot;
}

/** The objective at evenly spaced steps of one iteration, and at its last. */
export interface Trace {
  /** The steps, counted from the iteration's own start. */
  steps: number[];
  /** The objective after each of those steps. */
  objectives: number[];
}

/** One trace after another, with the later steps counted on from the earlier. */
export function endToEnd({ steps, objectives }: Trace, later: Trace): Trace {
  const before = steps.at(-1) ?? 0;
  return {
    steps: [...steps, ...later.steps.map((step) => before + step)],
    objectives: [...objectives, ...later.objectives],
  };
}

export type Ending = "converged" | "step_limit" | "not_finite";

/** How an iteration ended, with its last good state. */
export interface Outcome<State> {
  state: State;
  ending: Ending;
  trace: Trace;
}

interface Saved<State> {
  state: State;
  steps: number;
  ending?: Ending;
  /** The objective after steps 1, 1 + stride, 1 + 2·stride and so on. */
  samples: number[];
  stride: number;
}

const MOST_SAMPLES = 48;

function advance<State extends Iterate>(
  it: Iteration<State>,
  last: Saved<State>,
  state: State,
): Saved<State> {
  const steps = last.steps + 1;
  if (!Number.isFinite(state.objective ?? 0) || Number.isNaN(state.change)) {
    return { ...last, ending: "not_finite" };
  }
  let { samples, stride } = last;
  if (state.objective !== null && last.steps % stride === 0) {
    samples = [...samples, state.objective];
    if (samples.length > MOST_SAMPLES) {
      samples = samples.filter((_, i) => i % 2 === 0);
      stride *= 2;
    }
  }
  const converged = state.change <= it.tolerance;
  const ending = converged ? "converged" : steps >= it.maxSteps ? "step_limit" : undefined;
  return { state, steps, ending, samples, stride };
}

function traceOf({ state, steps, samples, stride }: Saved<Iterate>): Trace {
  const trace = { steps: samples.map((_, i) => 1 + i * stride), objectives: [...samples] };
  if (state.objective !== null && steps > (trace.steps.at(-1) ?? 0)) {
    trace.steps.push(steps);
    trace.objectives.push(state.objective);
  }
  return trace;
}

/** Runs an iteration until it converges, reaches its step limit or stops being finite. */
export function iterate<State extends Iterate>(it: Iteration<State>): Solver<Outcome<State>> {
  return {
    open(saved?: unknown): Cursor<Outcome<State>> {
      let now = saved as Saved<State> | undefined;
      return {
        save: (): unknown => now,
        *step(): Generator<undefined, Progress | { output: Outcome<State> }> {
          if (!now) {
            // A start can cost as much as a step, so other tasks may have a turn on either side.
            if (!it.started) yield;
            now = { state: it.start(), steps: 0, samples: [], stride: 1 };
            if (!it.started) yield;
          }
          if (now.ending) {
            return { output: { state: now.state, ending: now.ending, trace: traceOf(now) } };
          }
          const next = it.step(now.state, now.steps);
          const { state } = now = advance(it, now, "change" in next ? next : yield* next);
          return {
            phase: it.phase,
            run: "",
            objective: Number.isFinite(state.objective) ? state.objective : null,
            change: Number.isFinite(state.change) ? state.change : null,
            residuals: state.residuals,
            snapshot: it.snapshot && ((): Snapshot => it.snapshot!(state)),
          };
        },
      };
    },
  };
}
