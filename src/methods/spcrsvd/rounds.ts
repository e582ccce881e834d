/**
 * One `spcrsvd` fit from one start, in rounds. A round runs the splitting iteration from the best
 * point so far, on the variables in play; polishes its sparse copy; and keeps the outcome unless that
 * is worse. So the objective never rises, which plain ADMM cannot promise here.
 */
import { zeros } from "../../linalg/vector.ts";
import type { Iterate } from "../../solver/iterate.ts";
import type { Work } from "../../work.ts";
import { gather } from "../../data/submatrix.ts";
import { feasible, polish, type Polished } from "./newton.ts";
import {
  evaluate,
  isLower,
  type Loadings,
  narrowed,
  type Point,
  type Problem,
  productCost,
  restrict,
  workingRows,
} from "./objective.ts";
import type { Meter, Rounds } from "../../solver/rounds.ts";
import { examine } from "./residuals.ts";
import { type Seed, splitAt, type Splitting } from "./splitting.ts";

/** The state of either method's iteration. */
export interface Descent extends Iterate, Pick<Polished, "iterated"> {
  objective: number;
  best: Point;
}

interface State extends Descent {
  /** The best point, on the variables in play. The first round only works this out. */
  seed?: Seed;
  /** What ρ is multiplied by. It rises after a wasted round, since a large ρ makes a sweep descend. */
  boost: number;
}

/** On collinear data sweeps can go far uphill. A small share of their move still lets variables in. */
const SHARES = [1, 0.1, 1e-4];
const POLISHING_STEPS = 8;
/** A boost at which sweeps no longer move the loadings by more than rounding. */
const HOPELESS = 1e14;

export function rounds(
  problem: Problem,
  splitting: Splitting,
  start: () => Work<Loadings>,
  tolerance: number,
): Rounds<State> {
  const { k, gram: { p, whole } } = problem, all = restrict(problem, whole.rows);
  const selects = problem.limits.some((limit) => limit > 0);

  /** The point after the sweeps, or part of the way there. */
  function* swept(best: Point, seed: Seed, meter: Meter): Work<Point | undefined> {
    const on = restrict(problem, seed.rows), split = splitAt(splitting, on, seed);
    splitting.shrink(on, split);
    yield* splitting.refit(on, split, meter);
    splitting.shrink(on, split);
    let point: Point | undefined;
    for (const share of SHARES) {
      const v = zeros(seed.v.length);
      for (let at = 0; at < v.length; at++) {
        v[at] = share * split.sparse[at] + (1 - share) * seed.v[at];
      }
      point = yield* feasible(on, best, v, meter);
      if (point && isLower(point, best)) break;
    }
    return point;
  }

  function* attempt({ best, seed, change, boost, iterated }: State, meter: Meter): Work<Polished> {
    // With no variable to let in or out, Newton steps need the sweeps only once they have failed.
    const smooth = boost === 1 && !selects && seed?.v.includes(0) === false;
    const point = seed && (smooth ? best : yield* swept(best, seed, meter));
    if (!point) return { point: best, iterated };
    // Until the variables are known, more accuracy on those in play would be wasted.
    const enough = Math.max(tolerance, change * Math.min(0.1, change));
    return yield* polish(problem, { point, iterated }, enough, POLISHING_STEPS, meter);
  }

  return {
    *start(meter: Meter): Work<State> {
      const from = yield* start();
      const on = restrict(problem, from.rows), best = evaluate(on, from.v, from.beta);
      if (meter.charge(productCost(on))) yield;
      return { objective: best.objective, change: Infinity, best, boost: 1, iterated: 0 };
    },
    *round(last: State, meter: Meter): Work<State | undefined> {
      const { point, iterated } = yield* attempt(last, meter);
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
      if (change <= tolerance) return { objective, change, residuals, best, boost, iterated };
      if (boost > HOPELESS) return undefined;

      for (let c = 0; c < k; c++) rho[c] *= boost;
      const rows = workingRows(problem, v, gain), { beta } = best;
      const seed = { rows, v: gather(v, p, rows), cv: gather(cv, p, rows), beta, multiplier, rho };
      return { objective, change, residuals, best, boost, iterated, seed };
    },
  };
}
