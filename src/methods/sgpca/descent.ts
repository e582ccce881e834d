/** From a point to a fit: screening down to the limits, then accelerated descent within them. */
import { exp } from "../../linalg/elementary.ts";
import { mix } from "../../linalg/matrix.ts";
import { unitLoadings } from "../../model/loadings.ts";
import { mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Snapshot, Solver } from "../../solver/contract.ts";
import type { Iterate, Outcome } from "../../solver/iterate.ts";
import { majorisedStep, type Quota, universalCurvature } from "./majorise.ts";
import { explicable, type Limits, loadingPart, type Model, type Point } from "./model.ts";
import { simplest } from "./rotation.ts";
import { cut, exchanged, kept } from "./select.ts";
import { columnStep, nearestScores, normalised, orthonormalRowStep, rowStep } from "./steps.ts";
import { handling, repeated, single, type Sweep, sweeps } from "./sweep.ts";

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
  curvature: number;
  round: number;
  /** The round in which to look for better rows or entries, and how long the wait for it was. */
  review: number;
  wait: number;
}

/** The a of the paper's schedule 2p/(1 + e^(a·t)). Newton sweeps each do far more than the paper's. */
const DECAY = { newton: 1.2, mm: 0.1, accelerated: 0.1 };

function snapshot({ point }: { point: Point }): Snapshot {
  return { loadings: unitLoadings(loadingPart(point.coefficients, point.v.cols)) };
}

/** Whether the limit on entries says more than the one on rows. */
export function limitsEntries({ variables, entries }: Limits, k: number): boolean {
  return entries < variables * k;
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

function initial(model: Model, point: Point): State {
  const curvature = universalCurvature(model) ??
    model.varying.reduce((most, j) => Math.max(most, model.baseline.weights[j]), 0);
  const objective = point.loss + model.offset;
  return {
    objective,
    change: Infinity,
    point,
    momentum: 0.2,
    curvature,
    round: 0,
    review: 0,
    wait: 1,
  };
}

/** What a sweep's gain is measured against: the loss explained or the loss left, whichever is less. */
function yardstick(model: Model, { loss }: Point): number {
  const total = explicable(model), left = loss - model.saturated;
  return Math.max(Math.min(left, total - left), 1e-4 * total) || 1;
}

/** One sweep from the extrapolated point. If that ends higher, the point stays and momentum goes. */
function* advance(model: Model, state: State, quota: Quota, settings: Settings): Sweep<State> {
  const { grain, count, pool } = quota, from = extrapolated(model, state, quota);
  yield* handling(from.v.data.length + from.coefficients.length);
  const choosing = count < pool.length * (grain === "entries" ? from.v.cols : 1);
  let { curvature, review, wait } = state, next: Point, before: number, reviewed = true;
  if (settings.solver === "newton") {
    const known = yield* columnStep(model, from);
    ({ point: next, before } = known);
    reviewed = !choosing || state.round >= review;
    if (choosing && reviewed && before < Infinity) {
      next = yield* exchanged(model, known, pool, grain, count);
      wait = next === known.point ? Math.min(2 * wait, 16) : 1;
      review = state.round + wait;
    }
    // The rows seldom win back more than the columns did, so a leap that is still far worse ends here.
    if (
      before < Infinity &&
      (!state.previous || next.loss - state.point.loss <= 0.1 * (before - next.loss))
    ) next = yield* (grain === "entries" ? orthonormalRowStep : rowStep)(model, next);
  } else {
    const least = universalCurvature(model) ?? curvature / 2;
    ({ point: next, before, curvature } = yield* majorisedStep(model, from, quota, least));
  }

  const { point, previous } = state, accepted = next.loss <= point.loss, round = state.round + 1;
  const gain = Math.max(before, point.loss) - next.loss, scale = yardstick(model, next);
  let change = accepted ? gain / scale : previous ? state.change : 0;
  if (change <= settings.tolerance && !reviewed) [change, review] = [Infinity, round];
  if (round === settings.rounds) change = 0;
  const common = { change, curvature, round, review, wait };
  if (!accepted) {
    return { ...state, ...common, previous: undefined, momentum: state.momentum * 0.7 };
  }
  return {
    ...common,
    objective: next.loss + model.offset,
    point: next,
    previous: settings.solver === "mm" ? undefined : behind(point, next),
    momentum: state.momentum + (0.97 - state.momentum) * 0.15,
  };
}

/** Drops the least useful variables a few at a time, for good, with a sweep after each cut. */
function screened(model: Model, from: Point, count: number, settings: Settings): Solver<Point> {
  const p = kept(from, "variables").length, { solver } = settings;
  const solving = sweeps<State>({
    phase: "screening",
    tolerance: 0,
    maxSteps: Infinity,
    start: initial(model, from),
    snapshot,
    *sweep(state: State): Sweep<State> {
      const round = state.round + 1;
      const left = Math.max(count, Math.floor(2 * p / (1 + exp(DECAY[solver] * round))));
      let point = yield* cut(model, state.point, "variables", left), { curvature } = state;
      if (solver === "newton") point = yield* rowStep(model, point);
      else {
        const pool = Int32Array.from(kept(point, "variables"));
        const quota: Quota = { grain: "variables", count: left, pool };
        const least = universalCurvature(model) ?? curvature / 2;
        ({ point, curvature } = yield* majorisedStep(model, point, quota, least));
      }
      const change = left === count ? 0 : Infinity;
      return { ...state, objective: point.loss + model.offset, change, point, curvature, round };
    },
  });
  return mapped(solving, ({ state }) => state.point);
}

/** Brings a point within the limits: first the rows of S, then its entries among those rows. */
export function confined(
  model: Model,
  from: Point,
  limits: Limits,
  settings: Settings,
): Solver<Point> {
  const { variables, entries } = limits, k = from.v.cols;
  return sequence(function* (): Script<Point> {
    let point = from;
    const rows = kept(from, "variables").length, dense = kept(from, "entries").length === k * rows;
    if (rows > variables) {
      point = yield* run(
        settings.screening && dense
          ? screened(model, from, variables, settings)
          : single("starting", () => cut(model, from, "variables", variables)),
      );
    }
    const count = kept(point, "entries").length;
    if (count <= entries) return point;
    const brief = (settings.rounds ?? Infinity) <= 2;
    if (settings.screening && dense && rows > variables && !brief) {
      // The rows are final once entries are cut, so they get their chance to change first.
      const whole = { variables, entries: count },
        rough = { ...settings, rounds: 6, maxSteps: Infinity };
      point = (yield* run(descend(model, point, whole, { ...rough, phase: "screening" }))).state;
    }
    if (dense) point = yield* run(simplest(model, point));
    // Half of the excess goes at a time, so that V can turn towards what is left.
    const rounds = k > 1 && dense && !brief ? 4 : 1;
    return yield* run(repeated("starting", rounds, point, function* (last, round): Sweep<Point> {
      const left = entries + (round + 1 < rounds ? (count - entries) >> (round + 1) : 0);
      return yield* orthonormalRowStep(model, yield* cut(model, last, "entries", left));
    }));
  });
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
  const pool = closed ? Int32Array.from(kept(from, "variables")) : model.varying;
  const quota: Quota = { grain, count: limits[grain], pool };
  const solving = sweeps<State>({
    phase: settings.phase ?? "fitting",
    tolerance: settings.tolerance,
    maxSteps: settings.maxSteps,
    start: initial(model, from),
    snapshot,
    sweep: (state) => advance(model, state, quota, settings),
  });
  return mapped(solving, (outcome) => ({ ...outcome, state: outcome.state.point }));
}
