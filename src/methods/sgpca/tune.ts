/** Choosing the two shares by the likelihood of held-out cells. */
import { tidy } from "../../linalg/elementary.ts";
import { Random } from "../../linalg/random.ts";
import { sum } from "../../linalg/vector.ts";
import { chain, mapped, parts, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { type Candidate, lowest, type Tuning, tuningOf } from "../../tuning/search.ts";
import { axis, isFixed } from "../options.ts";
import { descend, type Settings } from "./descent.ts";
import { heldOutDeviance } from "./held_out.ts";
import type { Limits, Model, Point } from "./model.ts";
import type { Options } from "./options.ts";
import { observedCells } from "./prepare.ts";
import { FOLDS, type Sampler } from "./sample.ts";
import { confined } from "./screening.ts";
import { kept } from "./select.ts";
import { principalStart } from "./starts.ts";

export type Shares = Record<"variableShare" | "loadingShare", number>;

/** The values to try for each share, from the largest down. Undefined where they follow the data. */
export type Axes = Record<keyof Shares, number[] | undefined>;

const LADDER = [1, 0.8, 0.6, 0.45, 0.3, 0.2, 0.14, 0.1, 0.07, 0.05, 0.03, 0.02, 0.01, 0.005, 0.002];
/** Enough folds are used to hold out about this many cells, and at most half of all. */
const ENOUGH_CELLS = 10_000;

/** A share that is left out beside one that is set, or asked to be tuned, is 1. */
export function axesOf(options: Options): Axes {
  const asked = (name: keyof Shares): boolean =>
    (options[name] ?? options.grid?.[name]) !== undefined;
  function values(name: keyof Shares, other: keyof Shares): number[] | undefined {
    if (!asked(name)) return asked(other) ? [1] : undefined;
    const given = axis(name, options[name], options.grid?.[name], () => []);
    return given.length > 0 ? given.sort((a, b) => b - a) : undefined;
  }
  return {
    variableShare: values("variableShare", "loadingShare"),
    loadingShare: values("loadingShare", "variableShare"),
  };
}

export function needsTuning(options: Options, axes: Axes): boolean {
  return (["variableShare", "loadingShare"] as const).some((name) =>
    !axes[name] || (!isFixed(options[name]) && options.grid?.[name] !== undefined)
  );
}

/** How many of `total` things a share allows. It allows one at least. */
export function allowed(share: number, total: number): number {
  return Math.max(1, Math.floor(share * total + 1e-9));
}

export function limitsOf(
  { variableShare, loadingShare }: Shares,
  p: number,
  k: number,
  varying: number,
): Limits {
  return {
    variables: Math.min(varying, Math.max(k, allowed(variableShare, p))),
    entries: Math.max(k, allowed(loadingShare, p * k)),
  };
}

/** The shares that allow different counts, none below `least`. */
function distinct(shares: number[], total: number, least: number): number[] {
  const counts = shares.map((share) => Math.floor(share * total + 1e-9));
  return shares.filter((_, i) => i === 0 || (counts[i] >= least && counts[i] !== counts[i - 1]));
}

interface Trials {
  sampler: Sampler;
  k: number;
  ridge: number;
  settings: Settings & { seed: number };
}

/** Whether the last two errors of a path have both failed to improve on `bar` and on the others. */
function isPastBest(errors: number[], bar: number): boolean {
  const before = Math.min(bar, ...errors.slice(0, -2));
  return errors.length >= 2 && errors.slice(-2).every((error) => error >= before);
}

/**
 * The held-out deviance along a path of tightening limits, each fit starting from the last. Given
 * a `bar` to beat, the path ends once it is past its best.
 */
function walk(trials: Trials, fold: number, path: Shares[], bar?: number): Solver<number[]> {
  type Walked = { errors: number[]; point?: Point };
  const { sampler, k, ridge, settings } = trials, p = sampler.data.names.length;
  const rough = { ...settings, tolerance: Math.max(settings.tolerance, 1e-3), rounds: 12 };
  return sequence(function* (): Script<number[]> {
    const model: Model = { ...yield* sampler.sample(fold), ridge };
    if (model.varying.length < k) return path.map(() => NaN);
    const errorOf = heldOutDeviance(sampler, model, fold);
    function* next(last: Walked, shares: Shares): Script<Walked> {
      const limits = limitsOf(shares, p, k, model.varying.length);
      const from = last.point ??
        (yield* run(principalStart(model, k, Random.stream(settings.seed, 0))));
      // After its first fit the path is a screening of its own, and what it drops stays out.
      const screening = settings.screening && !last.point;
      const within = yield* run(confined(model, from, limits, { ...rough, screening }));
      const varying = last.point && limits.variables < model.varying.length
        ? Int32Array.from(kept(within, "variables"))
        : model.varying;
      const { state: point } = yield* run(descend({ ...model, varying }, within, limits, rough));
      return { errors: [...last.errors, yield* errorOf(point)], point };
    }
    const { errors } = yield* run(chain<Walked>({
      label: "candidate",
      count: path.length,
      initial: { errors: [] },
      link: (last, i) =>
        bar !== undefined && isPastBest(last.errors, bar)
          ? undefined
          : sequence(() => next(last, path[i])),
    }));
    return errors;
  });
}

/** The candidates that were tried, with their mean error. Only a lone fold heeds the `bar`. */
function scored(trials: Trials, paths: Shares[][], bar?: number): Solver<Candidate[]> {
  const cells = observedCells(trials.sampler.data), points = paths.flat();
  const folds = Math.min(FOLDS / 2, Math.ceil(ENOUGH_CELLS * FOLDS / cells));
  const all = parts<number[], number[]>({
    label: paths.length > 1 ? "fold path" : "fold",
    count: folds * paths.length,
    part(i: number): Solver<number[]> {
      const fold = Math.floor(i / paths.length), path = paths[i % paths.length];
      return walk(trials, fold, path, folds === 1 ? bar : undefined);
    },
    initial: [],
    add: (errors, next) => errors.concat(next),
  });
  return mapped(all, (errors) =>
    points.slice(0, errors.length).map((values, i) => {
      const own = errors.filter((error, at) => at % points.length === i && Number.isFinite(error));
      return { values, score: own.length > 0 ? sum(own) / own.length : null };
    }));
}

/** Where neither share has values, the variables are chosen first and then the entries among them. */
export function tuned(trials: Trials, axes: Axes): Solver<Tuning> {
  const { k, sampler, settings } = trials, p = sampler.data.names.length;
  const variables = axes.variableShare ?? distinct(LADDER, p, k);
  const named = (phase: string): Trials => ({ ...trials, settings: { ...settings, phase } });
  function entries(variableShare: number): Shares[] {
    const ladder = LADDER.map((share) => share < 1 ? tidy(share * variableShare) : 1);
    return (axes.loadingShare ?? distinct(ladder, p * k, k))
      .map((loadingShare) => ({ variableShare, loadingShare }));
  }
  const staged = !axes.variableShare && !axes.loadingShare;
  const paths = staged || axes.loadingShare?.every((share) => share === 1)
    ? [variables.map((variableShare) => ({ variableShare, loadingShare: 1 }))]
    : variables.map(entries);
  return sequence(function* (): Script<Tuning> {
    let candidates = yield* run(scored(named("tuning"), paths));
    const { values: { variableShare }, score } = candidates[lowest(candidates)];
    // Below a share of 1/k of their entries, variables leave, and that has been tried.
    const path = entries(variableShare).slice(1)
      .filter(({ loadingShare }) => loadingShare * k >= 0.8 * variableShare);
    if (staged && k > 1 && path.length > 0) {
      const more = yield* run(scored(named("tuning entries"), [path], score ?? undefined));
      candidates = [...candidates, ...more];
    }
    return tuningOf("held-out deviance", candidates, lowest(candidates));
  });
}
