/**
 * One `spcrsvd` fit from one start, in rounds. A round runs the splitting iteration from the best
 * point so far, on the variables in play; finishes its sparse copy with Newton steps; and keeps the
 * outcome unless that is worse. So the objective never rises, which plain ADMM cannot promise here.
 */
import type { Iterate, Iteration } from "../../solver/iterate.ts";
import { copyOf, gather } from "./arrays.ts";
import { easeOf, type Meter, newtonStep, productCost, STEP_WORK } from "./newton.ts";
import {
  evaluate,
  type Loadings,
  narrowed,
  type Point,
  type Problem,
  restrict,
  workingRows,
} from "./objective.ts";
import { examine } from "./residuals.ts";
import { seed, type Split, type Splitting } from "./splitting.ts";
import { retract } from "./stiefel.ts";

/** The state of either method's iteration. */
export interface Descent extends Iterate {
  objective: number;
  best: Point;
  /** Set where the iteration has given up short of its tolerance. */
  stalled?: boolean;
}

/** What comes next within a round. A large table takes several steps over one. */
type Stage =
  | { name: "examine"; progressed: boolean }
  | {
    name: "seed";
    from: Pick<Point, "rows" | "v" | "cv" | "beta">;
    multiplier: Float64Array;
    rho: Float64Array;
  }
  | { name: "sweep"; split: Split; left: number }
  | { name: "newton"; point: Point; left: number };

interface State extends Descent {
  stage: Stage;
  /** What ρ is multiplied by. It rises after a wasted round, since a large ρ makes a sweep descend. */
  boost: number;
}

const SWEEPS = 4;
const NEWTON_STEPS = 25;
/** A boost at which sweeps no longer move the loadings by more than rounding. */
const HOPELESS = 1e14;

export function rounds(
  problem: Problem,
  splitting: Splitting,
  from: Loadings,
  tolerance: number,
): Pick<Iteration<State>, "start" | "step"> {
  const { k, gram: { p, whole: { rows: everyRow } } } = problem, all = restrict(problem, everyRow);

  function examined(state: State, progressed: boolean, meter: Meter): void {
    const { whole, multiplier, rho, gain, residuals } = examine(all, splitting, state.best);
    const change = Math.max(residuals.primal, residuals.dual);
    const useful = progressed || change < 0.9 * state.change;
    state.boost = useful ? Math.max(1, state.boost / 2) : 6 * state.boost;
    state.change = change;
    state.residuals = residuals;
    if (state.boost > HOPELESS && change > tolerance) [state.stalled, state.change] = [true, 0];
    for (let c = 0; c < k; c++) rho[c] *= state.boost;
    const rows = change > tolerance ? workingRows(problem, whole.v, gain) : everyRow;
    const part = (x: Float64Array): Float64Array => gather(x, p, rows);
    const from = { rows, v: part(whole.v), cv: part(whole.cv), beta: whole.beta };
    state.stage = { name: "seed", from, multiplier, rho };
    meter.spent += productCost(all);
  }

  function swept(state: State, split: Split, left: number, meter: Meter): void {
    const on = restrict(problem, split.rows), cost = splitting.products * productCost(on);
    do {
      splitting.sweep(on, split);
      meter.spent += cost;
    } while (--left > 0 && meter.spent + cost < STEP_WORK);
    state.stage = { name: "sweep", split, left };
  }

  function settled(state: State, { rows, sparse }: Split, meter: Meter): void {
    const on = restrict(problem, rows), v = copyOf(sparse);
    meter.spent += productCost(on) * (1 + k / 2);
    state.stage = retract(v, k, easeOf(on, state.best, v))
      ? { name: "newton", point: narrowed(evaluate(on, v, state.best.beta)), left: NEWTON_STEPS }
      : { name: "examine", progressed: false };
  }

  function polished(state: State, point: Point, left: number, meter: Meter): void {
    const next = newtonStep(restrict(problem, point.rows), point, tolerance, meter);
    if (next && left > 1) {
      state.stage = { name: "newton", point: narrowed(next), left: left - 1 };
      return;
    }
    const reached = next ?? point, { objective, noise } = state.best;
    if (reached.objective <= objective + noise) state.best = reached;
    state.objective = state.best.objective;
    state.stage = { name: "examine", progressed: reached.objective < objective - noise };
  }

  return {
    start(): State {
      const best = evaluate(restrict(problem, from.rows), from.v, from.beta);
      const stage: Stage = { name: "examine", progressed: true };
      return { objective: best.objective, change: Infinity, best, stage, boost: 1 };
    },
    step(last: State): State {
      const state = { ...last }, meter = { spent: 0 };
      do {
        const { stage } = state;
        if (stage.name === "examine") {
          examined(state, stage.progressed, meter);
          break;
        }
        if (stage.name === "seed") {
          const on = restrict(problem, stage.from.rows);
          swept(state, seed(splitting, on, stage.from, stage.multiplier, stage.rho), SWEEPS, meter);
        } else if (stage.name === "newton") polished(state, stage.point, stage.left, meter);
        else if (stage.left > 0) swept(state, structuredClone(stage.split), stage.left, meter);
        else settled(state, stage.split, meter);
      } while (meter.spent < STEP_WORK / 2);
      return state;
    },
  };
}
