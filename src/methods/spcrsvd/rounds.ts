/**
 * One fit from one start, in rounds. A round sweeps from the best point so far, on the variables in
 * play; polishes the outcome; and keeps it unless it is worse. So the objective never rises, which
 * plain ADMM cannot promise here.
 */
import { asColumn, mix } from "../../linalg/matrix.ts";
import type { Iterate } from "../../solver/iterate.ts";
import type { Meter, Rounds } from "../../solver/rounds.ts";
import type { Work } from "../../work.ts";
import { lineSearch, polish, type Polished } from "./newton.ts";
import {
  evaluate,
  isLower,
  type Loadings,
  narrowed,
  type Point,
  type Problem,
  productCost,
  restrict,
  type Scheme,
} from "./objective.ts";
import { examine, type Examined } from "./residuals.ts";

export interface Descent extends Iterate, Omit<Examined, "residuals">, Pick<Polished, "iterated"> {
  objective: number;
  /** What ρ is multiplied by. It rises after a wasted round, since a large ρ makes a sweep descend. */
  boost: number;
  /** How many rounds in a row have been of use, and for `spcr`, the pull before the last of them. */
  streak: number;
  earlier?: Float64Array;
}

/** A boost at which sweeps no longer move the loadings by more than rounding. */
const HOPELESS = 1e14;

/** The loss of `spcr` hardly changes when A and B turn together, so A is given momentum. */
function ahead(problem: Problem, { pull, earlier = pull, streak }: Descent): Problem {
  if (!pull) return problem;
  const momentum = streak / (streak + 3);
  return {
    ...problem,
    pull: mix(1 + momentum, asColumn(pull), -momentum, asColumn(earlier!)).data,
  };
}

export function rounds(
  problem: Problem,
  scheme: Scheme,
  start: () => Work<Loadings>,
  tolerance: number,
): Rounds<Descent> {
  const selects = problem.limits.some((limit) => limit > 0);

  function* stateAt(point: Point, meter: Meter): Work<Descent> {
    const { best, seed, pull, residuals } = yield* examine(problem, scheme, narrowed(point), meter);
    const { objective } = best, change = Math.max(residuals.primal, residuals.dual);
    const shown = pull ? undefined : residuals;
    return {
      objective,
      change,
      residuals: shown,
      best,
      seed,
      pull,
      earlier: undefined,
      boost: 1,
      streak: 0,
      iterated: 0,
    };
  }

  function* attempt(last: Descent, meter: Meter): Work<Polished> {
    const { best, seed, change, boost, iterated } = last, aimed = ahead(problem, last);
    const on = restrict(aimed, seed.rows), here = evaluate(on, seed.v, seed.beta, seed.cv);
    // With no variable to let in or out, Newton steps need the sweeps only once they have failed.
    const point = boost === 1 && !selects && !seed.v.includes(0) ? here : yield* lineSearch(
      on,
      here,
      yield* scheme.sweep(on, seed, boost, meter),
      meter,
    );
    if (!point) return { point: best, iterated };
    // Until the variables are known, more accuracy on those in play would be wasted.
    const enough = Math.max(tolerance, change * Math.min(0.1, last.pull ? 1 : change));
    return yield* polish(aimed, { point, iterated }, enough, scheme.newtonSteps, meter);
  }

  return {
    *start(meter: Meter): Work<Descent> {
      const from = yield* start(), on = restrict(problem, from.rows);
      if (meter.charge(productCost(on))) yield;
      return yield* stateAt(evaluate(on, from.v, from.beta), meter);
    },
    *round(last: Descent, meter: Meter): Work<Descent | undefined> {
      if (last.change <= tolerance) return last;
      const { point, iterated } = yield* attempt(last, meter);
      // Under momentum, only the examination tells the true objective.
      const reached = last.pull || isLower(point, last.best) ? yield* stateAt(point, meter) : last;
      const next = isLower(reached.best, last.best) ? reached : last;
      const useful = next.objective < last.objective - last.best.noise ||
        next.change < (last.pull ? 1 : 0.9) * last.change;
      const boost = useful ? Math.max(1, last.boost / 2) : 6 * last.boost;
      if (boost > HOPELESS && next.change > tolerance) return undefined;
      return { ...next, iterated, boost, earlier: last.pull, streak: useful ? last.streak + 1 : 0 };
    },
  };
}
