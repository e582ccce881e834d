/** Accelerated descent within the limits. */
import { mix } from "../../linalg/matrix.ts";
import { unitLoadings } from "../../model/loadings.ts";
import { mapped } from "../../solver/compose.ts";
import type { Snapshot, Solver } from "../../solver/contract.ts";
import type { Iterate, Outcome } from "../../solver/iterate.ts";
import { majorisedStep, type Quota } from "./majorise.ts";
import {
  explicable,
  type Limits,
  limitsEntries,
  loadingPart,
  type Model,
  type Point,
} from "./model.ts";
import { nearestScores, normalised } from "./scores.ts";
import { exchanged, kept } from "./select.ts";
import { columnStep, orthonormalRowStep, rowStep } from "./steps.ts";
import { handling, inRounds, type Round } from "../../solver/rounds.ts";

export interface Settings {
  solver: "newton" | "mm" | "accelerated";
  screening: boolean;
  tolerance: number;
  maxSteps: number;
  /** Ends a rough fit after this many sweeps, however many steps each takes. */
  rounds?: number;
  /** What progress calls a rough fit. */
  phase?: string;
}

interface State extends Iterate {
  point: Point;
  /** The point before, while there is momentum. */
  previous?: Pick<Point, "v" | "coefficients">;
  momentum: number;
  /** The last ρ of the majorise-minimise step. */
  curvature?: number;
  round: number;
  /** The round in which to look for better rows or entries, and how long the wait for it was. */
  review: number;
  wait: number;
}

/** What a sweep of either solver gives: a point, and the loss where it began. */
type Move = Pick<State, "point"> & Partial<Pick<State, "curvature" | "review" | "wait">> & {
  before: number;
  /** Whether better rows or entries might have been found, but were not looked for. */
  unreviewed?: boolean;
};

/** Momentum grows towards its most with each success, and shrinks with each failure. */
const MOMENTUM = { first: 0.2, most: 0.97, growth: 0.15, shrinkage: 0.7 };
/** The most sweeps between two looks for better rows or entries. */
const LONGEST_WAIT = 16;

export function snapshot({ point }: { point: Point }): Snapshot {
  return { loadings: unitLoadings(loadingPart(point.coefficients, point.v.cols)) };
}

function extrapolated(model: Model, { point, previous, momentum }: State, quota: Quota): Point {
  if (!previous) return point;
  const { coefficients: x, free } = point, coefficients = new Float64Array(x.length);
  for (let at = 0; at < x.length; at++) {
    if (free[at]) coefficients[at] = x[at] + momentum * (x[at] - previous.coefficients[at]);
  }
  const v = mix(1 + momentum, point.v, -momentum, previous.v);
  return quota.grain === "entries"
    ? { ...point, coefficients, v: nearestScores(model, v) }
    : normalised(model, { ...point, coefficients, v });
}

/** The previous point, but level with the new one in every column whose mask has changed. */
function behind(old: Point, next: Point): State["previous"] {
  if (old.free === next.free) return { v: old.v, coefficients: old.coefficients };
  const coefficients = old.coefficients.slice(), d = old.v.cols + 1;
  for (let at = 0; at < coefficients.length; at++) {
    if (old.free[at] === next.free[at]) continue;
    const from = at - at % d;
    coefficients.set(next.coefficients.subarray(from, from + d), from);
  }
  return { v: old.v, coefficients };
}

/** What a sweep's gain is measured against: the loss explained or the loss left, whichever is less. */
function gainScale(model: Model, { loss }: Point): number {
  const total = explicable(model), left = loss - model.saturated;
  return Math.max(Math.min(left, total - left), 1e-4 * total) || 1;
}

/** The columns, then a trade of rows or entries if one is due, then the rows. */
function* newtonSweep(
  model: Model,
  state: State,
  from: Point,
  quota: Quota,
  exact: boolean,
): Round<Move> {
  const { grain, count, pool } = quota, known = yield* columnStep(model, from), { before } = known;
  const choosing = count < pool.length * (grain === "entries" ? from.v.cols : 1);
  let { point } = known, { review, wait } = state;
  const unreviewed = choosing && state.round < review;
  if (!(before < Infinity)) return { point, before, unreviewed };
  if (choosing && !unreviewed) {
    point = yield* exchanged(model, known, pool, grain, count);
    wait = point === known.point ? Math.min(2 * wait, LONGEST_WAIT) : 1;
    review = state.round + wait;
  }
  // The rows seldom win back more than the columns did, so an extrapolation that is still far worse ends here.
  if (!state.previous || point.loss - state.point.loss <= 0.1 * (before - point.loss)) {
    point = yield* (grain === "entries" ? orthonormalRowStep : rowStep)(model, point, exact);
  }
  return { point, before, review, wait, unreviewed };
}

/** One sweep from the extrapolated point. If that ends higher, the point stays and momentum goes. */
function* advance(model: Model, state: State, quota: Quota, settings: Settings): Round<State> {
  const { point, previous, momentum } = state, from = extrapolated(model, state, quota);
  yield* handling(from.v.data.length + from.coefficients.length);
  const { point: next, before, unreviewed, ...carried }: Move = settings.solver === "newton"
    ? yield* newtonSweep(model, state, from, quota, !settings.rounds)
    : yield* majorisedStep(model, from, quota, state.curvature);
  const accepted = next.loss <= point.loss,
    after = { ...state, ...carried, round: state.round + 1 };

  if (accepted) after.change = (Math.max(before, point.loss) - next.loss) / gainScale(model, next);
  else if (!previous) after.change = 0;
  // A fit has not converged until a trade has been tried at its last point.
  if (after.change <= settings.tolerance && unreviewed) {
    after.change = Infinity;
    after.review = after.round;
  }
  if (after.round === settings.rounds) after.change = 0;

  // The trade that was to end the fit has been lost with the sweep, so it is still due.
  if (!accepted && after.change === Infinity && !unreviewed) after.review = after.round;
  if (!accepted) return { ...after, previous: undefined, momentum: momentum * MOMENTUM.shrinkage };
  return {
    ...after,
    objective: next.loss + model.constant,
    point: next,
    previous: settings.solver === "mm" ? undefined : behind(point, next),
    momentum: momentum + (MOMENTUM.most - momentum) * MOMENTUM.growth,
  };
}

/** Descends from a point that is within the limits. The objective never rises. */
export function descend(
  model: Model,
  from: Point,
  limits: Limits,
  settings: Settings,
): Solver<Outcome<Point>> {
  const grain = limitsEntries(limits, from.v.cols) ? "entries" : "variables";
  // Newton's method looks at the dropped variables only now and then, so it can afford to.
  const final = grain === "entries" || (settings.screening && settings.solver !== "newton");
  const closed = final && limits.variables < model.varying.length;
  const pool = closed ? kept(from, "variables") : model.varying;
  const quota: Quota = { grain, count: limits[grain], pool };
  const solving = inRounds<State>({
    phase: settings.phase ?? "fitting",
    tolerance: settings.tolerance,
    maxSteps: settings.maxSteps,
    start: {
      objective: from.loss + model.constant,
      change: Infinity,
      point: from,
      momentum: MOMENTUM.first,
      round: 0,
      review: 0,
      wait: 1,
    },
    snapshot,
    round: (state) => advance(model, state, quota, settings),
  });
  return mapped(solving, (outcome) => ({ ...outcome, state: outcome.state.point }));
}
