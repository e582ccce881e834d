/** From a dense point to one within the limits. Only here may the objective rise. */
import { exp } from "../../linalg/elementary.ts";
import type { Model, Point } from "../../losses/low_rank.ts";
import { orthonormalRowStep, rowStep } from "../../optim/alternating_newton.ts";
import { mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Iterate } from "../../solver/iterate.ts";
import { inRounds, repeated, type Round, single } from "../../solver/rounds.ts";
import { descend, roughly, type Settings, snapshot } from "./descent.ts";
import { kept, type Limits, type Quota } from "./limits.ts";
import { majorisedStep } from "./majorise.ts";
import { simplest } from "./rotation.ts";
import { cut } from "./select.ts";

/** The a of the paper's schedule 2p/(1 + e^(a·t)). Newton sweeps each do far more than the paper's. */
const DECAY = { newton: 1.2, mm: 0.1, accelerated: 0.1 };

/** Drops the least useful variables a few at a time, for good, with a sweep after each cut. */
function screened(model: Model, from: Point, count: number, settings: Settings): Solver<Point> {
  type State = Iterate & { point: Point; round: number; curvature?: number };
  const p = kept(from, "variables").length, { solver } = settings;
  const solving = inRounds<State>({
    phase: "screening",
    tolerance: 0,
    maxSteps: Infinity,
    start: { objective: from.loss + model.constant, change: Infinity, point: from, round: 0 },
    snapshot,
    *round(state: State): Round<State> {
      const round = state.round + 1;
      const left = Math.max(count, Math.floor(2 * p / (1 + exp(DECAY[solver] * round))));
      let point = yield* cut(model, state.point, "variables", left), { curvature } = state;
      if (solver === "newton") point = yield* rowStep(model, point);
      else {
        const quota: Quota = { grain: "variables", count: left, pool: kept(point, "variables") };
        ({ point, curvature } = yield* majorisedStep(model, point, quota, curvature));
      }
      const change = left === count ? 0 : Infinity;
      return { objective: point.loss + model.constant, change, point, curvature, round };
    },
  });
  return mapped(solving, ({ state }) => state.point);
}

/** Half of the excess entries go in each round, so that V can turn towards what is left. */
function thinned(model: Model, from: Point, entries: number, rounds: number): Solver<Point> {
  const excess = kept(from, "entries").length - entries;
  return repeated("screening", rounds, from, function* (last, round): Round<Point> {
    const left = entries + (round + 1 < rounds ? excess >> (round + 1) : 0);
    return yield* orthonormalRowStep(model, yield* cut(model, last, "entries", left));
  });
}

/** Brings a point within the limits: first the rows of S, then its entries among those rows. */
export function confined(
  model: Model,
  from: Point,
  { variables, entries }: Limits,
  settings: Settings,
): Solver<Point> {
  // The rougher the fit, the fewer the cuts by which it loses its entries.
  const k = from.v.cols,
    { rounds = Infinity } = settings,
    cuts = rounds <= 2 ? 1 : rounds < Infinity ? 2 : 4;
  return sequence(function* (): Script<Point> {
    const rows = kept(from, "variables").length, dense = kept(from, "entries").length === k * rows;
    const screening = settings.screening && dense && rows > variables;
    let point = from;
    if (screening) point = yield* run(screened(model, from, variables, settings));
    else if (rows > variables) {
      point = yield* run(single("screening", () => cut(model, from, "variables", variables)));
    }
    const count = kept(point, "entries").length;
    if (count <= entries) return point;
    if (screening) {
      // The rows are final once entries are cut, so they get their chance to change first.
      const rough = { ...roughly(settings, 6, "screening"), maxSteps: Infinity };
      point = (yield* run(descend(model, point, { variables, entries: count }, rough))).state;
    }
    if (dense) point = yield* run(simplest(model, point));
    return yield* run(thinned(model, point, entries, k > 1 && dense ? cuts : 1));
  });
}
