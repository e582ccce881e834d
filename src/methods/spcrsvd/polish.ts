/** Second-order steps from a point, on the variables in play. */
import type { Work } from "../../work.ts";
import { faceOf, newtonStep } from "./newton.ts";
import { narrowed, type Point, type Problem, productCost, restrict } from "./objective.ts";
import type { Meter } from "./paced.ts";
import { refit, stiffComponent } from "./refit.ts";

export interface Polished {
  point: Point;
  /** A component whose variables are still changing, and which only refits should move. */
  stiff?: number;
}

/** A round begins no new step after this many operations, or this many products if that is more. */
const ROUND_WORK = 3e8;
const ROUND_PRODUCTS = 30;
/** A refit with no more changes of variables than this hands its component back to Newton steps. */
const SETTLED = 2;

/**
 * Takes up to `most` steps, until the loadings that are not zero are within `enough` of stationary.
 * They are Newton steps, and refits for a component that those cannot settle.
 */
export function* polish(
  problem: Problem,
  { point, stiff }: Polished,
  enough: number,
  most: number,
  meter: Meter,
): Work<Polished> {
  const budget = Math.max(ROUND_WORK, ROUND_PRODUCTS * productCost(restrict(problem, point.rows)));
  let changing: number | undefined, refitsHelp = true;
  for (let step = 0; step < most; step++) {
    if (step > 0 && (meter.spent > budget || meter.exhausted)) break;
    if (stiff !== undefined) {
      const refitted = yield* refit(restrict(problem, point.rows), point, stiff, meter);
      point = refitted?.point ?? point;
      refitsHelp = refitted !== undefined;
      changing = refitted?.changes ? stiff : undefined;
      if (!refitted || refitted.changes <= SETTLED) stiff = undefined;
    }
    point = narrowed(point);
    const on = restrict(problem, point.rows), face = faceOf(on, point);
    if (meter.charge(face.cost)) yield;
    if (!(face.error > enough / 2)) break;
    // Between refits, one Newton step a round keeps the other components near their best.
    if (stiff !== undefined && step > 0) continue;
    const free = stiff === undefined ? face : faceOf(on, point, stiff);
    if (!(free.error > Math.max(enough, face.error) / 2)) continue;
    const next = yield* newtonStep(on, point, free, enough, meter);
    if (!next) break;
    point = next.point;
    if (!next.solved && refitsHelp) stiff = stiffComponent(on, point);
  }
  return { point, stiff: stiff ?? changing };
}
