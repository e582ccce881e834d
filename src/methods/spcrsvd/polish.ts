/** Second-order steps from a point, on the variables in play. */
import type { Work } from "../../work.ts";
import { faceOf, newtonStep } from "./newton.ts";
import { narrowed, type Point, type Problem, productCost, restrict } from "./objective.ts";
import type { Meter } from "../../solver/rounds.ts";
import { refit } from "./refit.ts";
import { inverseOf, stiffComponent } from "./stiff.ts";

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
  // Whether the stiff component's variables are still coming and going.
  let unsettled = stiff !== undefined, changed = false, refitsHelp = true;
  for (let step = 0; step < most; step++) {
    if (step > 0 && (meter.spent > budget || meter.exhausted)) break;
    if (unsettled) {
      const refitted = yield* refit(restrict(problem, point.rows), point, stiff!, meter);
      point = refitted?.point ?? point;
      refitsHelp = refitted !== undefined;
      changed = refitsHelp && (changed || refitted!.changes > 0);
      unsettled = (refitted?.changes ?? 0) > SETTLED;
    }
    point = narrowed(point);
    const on = restrict(problem, point.rows);
    let face = faceOf(on, point);
    if (meter.charge(face.cost)) yield;
    if (!(face.error > enough / 2)) break;
    if (unsettled) {
      // One Newton step a round keeps the other components near their best.
      if (step > 0 || problem.k === 1) continue;
      const { error } = face;
      face = faceOf(on, point, { held: stiff });
      if (!(face.error > error / 2)) continue;
    } else if (stiff !== undefined) {
      face = faceOf(on, point, { exact: yield* inverseOf(on, point, stiff, meter) });
    }
    const next = yield* newtonStep(on, point, face, enough, meter);
    if (!next) break;
    point = next.point;
    if (!next.solved && !unsettled) {
      stiff = stiffComponent(on, point);
      unsettled = stiff !== undefined && refitsHelp;
    }
  }
  return { point, stiff: unsettled || changed ? stiff : undefined };
}
