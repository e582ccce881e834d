/**
 * One `spcrsvd` fit from one start, in rounds. A round runs the splitting iteration from the best
 * point so far, on the variables in play; polishes its sparse copy; and keeps the outcome unless that
 * is worse. So the objective never rises, which plain ADMM cannot promise here.
 */
import { copyOf } from "../../linalg/vector.ts";
import type { Iterate } from "../../solver/iterate.ts";
import type { Work } from "../../work.ts";
import { gather } from "./rows.ts";
import { feasible } from "./newton.ts";
import {
  evaluate,
  isLower,
  type Loadings,
  narrowed,
  type Point,
  type Problem,
  productCost,
  restrict,
  type Restricted,
  workingRows,
} from "./objective.ts";
import type { Meter, Rounds } from "../../solver/rounds.ts";
import { polish, type Polished } from "./polish.ts";
import { examine } from "./residuals.ts";
import { type Seed, splitAt, type Splitting } from "./splitting.ts";
import { stiffComponent } from "./stiff.ts";

/** The state of either method's iteration. */
export interface Descent extends Iterate, Pick<Polished, "stiff"> {
  objective: number;
  best: Point;
}

interface State extends Descent {
  /** The best point, on the variables in play. The first round only works this out. */
  seed?: Seed;
  /** What ρ is multiplied by. It rises after a wasted round, since a large ρ makes a sweep descend. */
  boost: number;
}

const SWEEPS = 2;
const POLISHING_STEPS = 8;
/** A boost at which sweeps no longer move the loadings by more than rounding. */
const HOPELESS = 1e14;
/** A boost that holds a component still. */
const HELD = 1e6;
/** Further from stationary than this, sweeps flood a nearly full component with variables. */
const FAR = 1e-2;

export function rounds(
  problem: Problem,
  splitting: Splitting,
  from: Loadings,
  tolerance: number,
): Rounds<State> {
  const { k, gram: { n, p, whole } } = problem, all = restrict(problem, whole.rows);

  /** The sparse copy after the sweeps, which leave a stiff component as it is. */
  function* swept(
    on: Restricted,
    seed: Seed,
    stiff: number | undefined,
    meter: Meter,
  ): Work<Float64Array> {
    if (stiff !== undefined && k === 1) return copyOf(seed.v);
    const rho = stiff === undefined ? seed.rho : seed.rho.with(stiff, HELD * seed.rho[stiff]);
    const split = splitAt(splitting, on, { ...seed, rho }), { m } = on;
    for (let i = 0; i < SWEEPS; i++) yield* splitting.sweep(on, split, meter);
    if (stiff !== undefined) {
      split.sparse.set(seed.v.subarray(stiff * m, (stiff + 1) * m), stiff * m);
    }
    return split.sparse;
  }

  function* attempt({ best, seed, change, stiff }: State, meter: Meter): Work<Polished> {
    if (!seed) return { point: best };
    const on = restrict(problem, seed.rows), v = yield* swept(on, seed, stiff, meter);
    const point = yield* feasible(on, best, v, meter);
    if (!point) return { point: best };
    // Until the variables are known, more accuracy on those in play would be wasted.
    const enough = Math.max(tolerance, change * Math.min(0.1, change));
    return yield* polish(problem, { point, stiff }, enough, POLISHING_STEPS, meter);
  }

  return {
    *start(meter: Meter): Work<State> {
      const on = restrict(problem, from.rows), best = evaluate(on, from.v, from.beta);
      if (meter.charge(productCost(on))) yield;
      return { objective: best.objective, change: Infinity, best, boost: 1 };
    },
    *round(last: State, meter: Meter): Work<State | undefined> {
      let { point, stiff } = yield* attempt(last, meter);
      const best = isLower(point, last.best) ? narrowed(point) : last.best, { objective } = best;
      const { v, cv, multiplier, rho, gain, residuals } = yield* examine(
        all,
        splitting,
        best,
        meter,
      );
      const change = Math.max(residuals.primal, residuals.dual);
      const useful = objective < last.objective - last.best.noise || change < 0.9 * last.change;
      const boost = useful ? Math.max(1, last.boost / 2) : 6 * last.boost;
      if (change <= tolerance) return { objective, change, residuals, best, boost };
      if (boost > HOPELESS) return undefined;

      if (!useful) stiff = undefined;
      else if (change > FAR && last.stiff === undefined) {
        // One that the last round gave up is left to the sweeps for a round.
        stiff ??= stiffComponent(restrict(problem, best.rows), best, n / 2);
      }
      for (let c = 0; c < k; c++) rho[c] *= boost;
      const rows = workingRows(problem, v, gain), { beta } = best;
      const seed = { rows, v: gather(v, p, rows), cv: gather(cv, p, rows), beta, multiplier, rho };
      return { objective, change, residuals, best, boost, stiff, seed };
    },
  };
}
