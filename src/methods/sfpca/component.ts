/** One component: where it starts, its fit, and what to say if it vanishes. */
import type { Warning } from "../../errors.ts";
import { dot, largest, sum } from "../../linalg/vector.ts";
import type { Penalties } from "../../optim/semismooth_newton.ts";
import { bestOf, chain, mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { type Ending, endToEnd, type Trace } from "../../solver/iterate.ts";
import { alternate, pointAt, type Problem, thresholded } from "./alternate.ts";
import { type Both, ROWS, type SideIndex, VARIABLES } from "./side.ts";
import type { Level } from "./smoothness.ts";
import { lowered, tune, type Tuned } from "./sparsity.ts";

export interface Fit {
  /** u and v on their constraints, or undefined if they vanished. */
  vectors?: Both<Float64Array>;
  /** Of this component and the earlier ones together. */
  objective: number;
  ending: Ending;
  trace: Trace;
}

export interface Component extends Fit, Tuned {
  warning?: Warning;
}

export interface Limits {
  tolerance: number;
  maxSteps: number;
  threshold?: number;
}

/** Where a component starts. A direction of the user's is taken as it is, with no other tried. */
export interface Origin {
  direction: Float64Array;
  given: boolean;
}

/** v and, where a sign constraint makes it another start, −v; the more promising first. */
function signed({ residual, sides }: Problem, v: Float64Array): Float64Array[] {
  const bound = sides.map(({ newton }) => newton.threshold.nonNegative);
  if (!bound.includes(true)) return [v];
  let [positive, negative] = [1, 1];
  [residual.project(ROWS, v), v].forEach((x, side) => {
    const clipped = x.map((value) => Math.max(0, value)), kept = dot(clipped, clipped);
    if (bound[side]) [positive, negative] = [positive * kept, negative * (dot(x, x) - kept)];
  });
  const opposite = v.map((value) => -value);
  return positive >= negative ? [v, opposite] : [opposite, v];
}

/** The start that smoothing alone leads to needs to be only roughly right. */
const SMOOTHING = { phase: "starting", tolerance: 0.02, maxSteps: 10 };

/**
 * The fit from the first set of starts that leaves anything. A rough direction can vanish under the
 * rows' penalty where a smooth one does not. The last resort is the largest column alone, which
 * outlasts every other start as the lasso on v grows.
 */
function fitted(
  problem: Problem,
  penalties: Both<Penalties>,
  { direction, given }: Origin,
  { threshold = 0, ...pace }: Limits & { phase: string },
): Solver<Fit> {
  function* from(v: Float64Array): Script<Fit> {
    const start = pointAt(problem, v);
    const { state, ending, trace } = yield* run(alternate(problem, penalties, start, pace));
    const objective = state.objective ?? problem.earned;
    const fit = { vectors: state.vanished ? undefined : state.vectors, objective, ending, trace };
    if (state.vanished || state.objective === null || threshold === 0) return fit;
    const cut = yield* run(thresholded(problem, penalties, state, threshold, pace));
    if (!cut) return fit;
    const longer = endToEnd(trace, { steps: [1], objectives: [cut.objective] });
    return { vectors: cut.vectors, objective: cut.objective, ending, trace: longer };
  }
  const best = (starts: Float64Array[]): Solver<Fit> =>
    bestOf(
      starts.length,
      (i) => sequence(() => from(starts[i])),
      (fit) => fit.vectors ? -fit.objective : Infinity,
    );
  return sequence(function* (): Script<Fit> {
    const starts = given ? [direction] : signed(problem, direction);
    let fit = yield* run(best(starts));
    if (!fit.vectors && penalties.some(({ smoothness }) => smoothness > 0)) {
      const dense = penalties.map((both) => ({ ...both, sparsity: 0 })) as Both<Penalties>;
      const { state } = yield* run(
        alternate(problem, dense, pointAt(problem, starts[0]), SMOOTHING),
      );
      if (!state.vanished) fit = yield* run(best([state.vectors[VARIABLES]]));
    }
    if (fit.vectors || given) return fit;
    const alone = new Float64Array(direction.length);
    alone[largest(problem.residual.deflation.squares, 1)[0]] = 1;
    return yield* run(best(signed(problem, alone)));
  });
}

/** x rounded down to three significant digits. */
function roundedDown(x: number): number {
  const [digits, power] = x.toExponential(12).split("e");
  return Number(`${digits.slice(0, 4)}e${power}`);
}

/** The largest sparsity on one side at which the component survives, by bisection; or 0. */
function largestUseful(
  problem: Problem,
  penalties: Both<Penalties>,
  side: SideIndex,
  origin: Origin,
): Solver<number> {
  // No entry of z exceeds the residual's own length.
  const ceiling = Math.sqrt(sum(problem.residual.deflation.squares));
  const limits = { phase: "finding the largest useful sparsity", tolerance: 1e-3, maxSteps: 200 };
  const bracket = chain<[low: number, high: number]>({
    label: "trial",
    capped: true,
    count: 24,
    initial: [0, Math.min(ceiling, penalties[side].sparsity)],
    link([low, high]) {
      if (high - low <= 1e-3 * high) return undefined;
      const sparsity = low > 0 ? Math.sqrt(low * high) : high / 4;
      const lower = penalties.with(side, { ...penalties[side], sparsity }) as Both<Penalties>;
      const fit = fitted(problem, lower, origin, limits);
      return mapped(fit, ({ vectors }) => vectors ? [sparsity, high] : [low, sparsity]);
    },
  });
  return mapped(bracket, ([low]) => roundedDown(low));
}

function* whyEmpty(
  problem: Problem,
  index: number,
  penalties: Both<Penalties>,
  origin: Origin,
): Script<Warning> {
  const advice: string[] = [];
  const penalised = ([VARIABLES, ROWS] as const).filter((side) => penalties[side].sparsity > 0);
  // If lowering either sparsity alone does not help, each is measured with the other at 0.
  for (const alone of penalised.length > 1 ? [false, true] : [false]) {
    for (const side of advice.length > 0 ? [] : penalised) {
      const others = penalties.map((both, s) =>
        alone && s !== side ? { ...both, sparsity: 0 } : both
      );
      const limit = yield* run(largestUseful(problem, others as Both<Penalties>, side, origin));
      const name = problem.sides[side].names.sparsity;
      const condition = alone ? ` with ${problem.sides[1 - side].names.sparsity} at 0` : "";
      if (limit > 0) advice.push(`the largest useful ${name}${condition} is ${limit}`);
    }
  }
  const fix = advice.join(", and ") ||
    "no sparsity is small enough, so allow negative values, start elsewhere or ask for fewer components";
  return { code: "empty_component", message: `Component ${index + 1} vanished: ${fix}` };
}

export function component(
  problem: Problem,
  index: number,
  levels: Both<Level>,
  origin: Origin,
  limits: Limits,
): Solver<Component> {
  return sequence(function* (): Script<Component> {
    const [first] = origin.given ? [origin.direction] : signed(problem, origin.direction);
    let tuned = yield* run(tune(problem, index, levels, pointAt(problem, first)));
    for (;;) {
      // Starting afresh, not from where tuning ended, lets the resolved options repeat the fit.
      const fit = yield* run(
        fitted(problem, tuned.penalties, origin, { ...limits, phase: "fitting" }),
      );
      if (fit.vectors) return { ...fit, ...tuned };
      const lower = lowered(tuned);
      if (!lower) {
        const warning = yield* whyEmpty(problem, index, tuned.penalties, origin);
        return { ...fit, ...tuned, warning };
      }
      tuned = lower;
    }
  });
}
