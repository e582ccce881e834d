/** Descent within the limits, with FISTA's momentum and its restarts. */
import { mix } from "../../linalg/matrix.ts";
import { explicable, loadingPart, type Model, type Point } from "../../losses/low_rank.ts";
import { unitLoadings } from "../../model/loadings.ts";
import {
  columnStep,
  nearestScores,
  normalised,
  orthonormalRowStep,
  rowStep,
} from "../../optim/alternating_newton.ts";
import { momentumAt } from "../../optim/fista.ts";
import { mapped } from "../../solver/compose.ts";
import type { Snapshot, Solver } from "../../solver/contract.ts";
import type { Iterate, Outcome } from "../../solver/iterate.ts";
import { handling, inRounds, type Round } from "../../solver/rounds.ts";
import { kept, type Limits, limitsEntries, type Quota } from "./limits.ts";
import { majorisedStep } from "./majorise.ts";
import { exchanged } from "./select.ts";

export interface Settings {
  solver: "newton" | "mm" | "accelerated";
  screening: boolean;
  tolerance: number;
  maxSteps: number;
  /** Ends a rough fit after this many sweeps, however many steps each takes. */
  rounds?: number;
  /** Whether a rough fit begins at the answer for other options. */
  warm?: boolean;
  /** What progress calls a rough fit. */
  phase?: string;
}

interface State extends Iterate {
  point: Point;
  /** The point before, while there is momentum, and the sweeps that it has built for. */
  previous?: Pick<Point, "v" | "coefficients">;
  age: number;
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
  /** The loss between the columns' step and the rows'. */
  halfway?: number;
  /** Whether better rows or entries might have been found, but were not looked for. */
  unreviewed?: boolean;
};

/** A rough fit ends at this gain in a sweep. */
const ROUGH_TOLERANCE = 2e-3;
/** The most sweeps between two looks for better rows or entries. */
const LONGEST_WAIT = 16;

/** The settings of a fit that only serves a choice or an estimate. */
export function roughly(
  settings: Omit<Settings, "tolerance"> & Partial<Settings>,
  rounds: number,
  phase: string,
): Settings {
  return {
    ...settings,
    tolerance: Math.max(settings.tolerance ?? 0, ROUGH_TOLERANCE),
    rounds,
    phase,
  };
}

export function snapshot({ point }: { point: Point }): Snapshot {
  return { loadings: unitLoadings(loadingPart(point.coefficients, point.v.cols)) };
}

function extrapolated(model: Model, { point, previous, age }: State, quota: Quota): Point {
  if (!previous) return point;
  const momentum = momentumAt(age);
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
function behind({ v, coefficients: old, free }: Point, next: Point): State["previous"] {
  const coefficients = free === next.free ? old : old.slice(), d = v.cols + 1;
  for (let at = 0; free !== next.free && at < free.length; at++) {
    const from = at - at % d;
    if (free[at] !== next.free[at]) {
      coefficients.set(next.coefficients.subarray(from, from + d), from);
    }
  }
  return { v, coefficients };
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
  const halfway = point.loss;
  // The rows seldom win back more than the columns did, so an extrapolation that is still far worse ends here.
  if (!state.previous || point.loss - state.point.loss <= 0.1 * (before - point.loss)) {
    point = yield* (grain === "entries" ? orthonormalRowStep : rowStep)(model, point, exact);
  }
  return { point, before, halfway, review, wait, unreviewed };
}

/** One sweep from the extrapolated point. If that ends higher, the point stays and momentum goes. */
function* advance(model: Model, state: State, quota: Quota, settings: Settings): Round<State> {
  const { point, previous, age } = state, from = extrapolated(model, state, quota);
  yield* handling(from.v.data.length + from.coefficients.length);
  const { point: next, before, halfway, unreviewed, ...carried }: Move =
    settings.solver === "newton"
      ? yield* newtonSweep(model, state, from, quota, !settings.rounds)
      : yield* majorisedStep(model, from, quota, state.curvature);
  const accepted = next.loss <= point.loss,
    after = { ...state, ...carried, round: state.round + 1 };

  // A warm fit's first column step answers the change of options, so only the rows show what is left.
  const gain = settings.warm && state.round === 0 && halfway !== undefined
    ? 2 * (halfway - next.loss)
    : Math.max(before, point.loss) - next.loss;
  if (accepted) after.change = gain / gainScale(model, next);
  else if (!previous) after.change = 0;
  // A fit has not converged until a trade has been tried at its last point.
  if (after.change <= settings.tolerance && unreviewed) {
    after.change = Infinity;
    after.review = after.round;
  }
  if (after.round === settings.rounds) after.change = 0;

  // The trade that was to end the fit has been lost with the sweep, so it is still due.
  if (!accepted && after.change === Infinity && !unreviewed) after.review = after.round;
  if (!accepted) return { ...after, previous: undefined, age: 0 };
  return {
    ...after,
    objective: next.loss + model.constant,
    point: next,
    previous: settings.solver === "mm" ? undefined : behind(point, next),
    age: age + 1,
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
  const { phase = "fitting", tolerance, maxSteps } = settings;
  const first = { point: from, age: 0, round: 0, review: 0, wait: 1 };
  const start: State = { ...first, objective: from.loss + model.constant, change: Infinity };
  const round = (state: State): Round<State> => advance(model, state, quota, settings);
  const solving = inRounds<State>({ phase, tolerance, maxSteps, start, snapshot, round });
  return mapped(solving, (outcome) => ({ ...outcome, state: outcome.state.point }));
}
