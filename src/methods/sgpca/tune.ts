/** Choosing the two shares by the likelihood of held-out cells. */
import { tidy } from "../../linalg/elementary.ts";
import { sum } from "../../linalg/vector.ts";
import { chain, parts, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { lowest } from "../../solver/cross_validate.ts";
import { type Candidate, type Tuning, tuningOf } from "../../solver/search.ts";
import { forEach, type Work } from "../../work.ts";
import { axis, isFixed } from "../options.ts";
import { confined, descend, type Settings } from "./descent.ts";
import { isBounded, lossAt, toMeans } from "./families.ts";
import type { Limits, Model, Point } from "./model.ts";
import type { Options } from "./options.ts";
import { FOLDS, observedCells, type Prepared } from "./prepare.ts";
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

/**
 * The mean deviance of a fold's cells. Their means are held near the column's range, and half an
 * observation from what the family cannot give, or one wild guess would decide everything.
 */
function* heldOutDeviance(data: Prepared, { v, coefficients }: Point, fold: number): Work<number> {
  const { laws, summaries } = data, { rows: n, cols: k } = v;
  let total = 0, count = 0;
  yield* forEach(laws.length, 3 * n, (j) => {
    const law = laws[j],
      { family, first, levels } = law,
      { least, most, count: seen } = summaries[j];
    if (!(least < most)) return;
    const edge = 0.5 / seen, theta = new Float64Array(levels);
    const floor = family === "gaussian" ? least : least > 0 ? least / 2 : edge;
    const ceiling = family === "gaussian" ? most : isBounded(family) ? law.trials - edge : 2 * most;
    data.heldOut(j, fold, (i, x) => {
      count += 1 / levels;
      if (family === "multinomial" && x === 0) return;
      for (let l = 0, at = first * (k + 1); l < levels; l++, at += k + 1) {
        theta[l] = coefficients[at + k];
        for (let c = 0; c < k; c++) theta[l] += coefficients[at + c] * v.data[i + c * n];
      }
      toMeans(law, theta, 0, ceiling);
      total += lossAt(law, x, Math.min(ceiling, Math.max(floor, theta[j - first]))) -
        lossAt(law, x, x);
    });
  });
  return 2 * total / count;
}

interface Trials {
  data: Prepared;
  k: number;
  ridge: number;
  settings: Settings & { seed: number };
}

/** The held-out deviance along a path of tightening limits, each fit starting from the last. */
function walk(
  { data, k, ridge, settings }: Trials,
  fold: number,
  path: Shares[],
): Solver<number[]> {
  type Walked = { errors: number[]; point?: Point };
  const rough = { ...settings, tolerance: Math.max(settings.tolerance, 1e-3), rounds: 12 };
  return sequence(function* (): Script<number[]> {
    const model: Model = { ...yield* data.sample(fold), ridge };
    if (model.varying.length < k) return path.map(() => NaN);
    const { errors } = yield* run(chain<Walked>({
      label: "candidate",
      count: path.length,
      initial: { errors: [] },
      link: (last, i) =>
        sequence(function* (): Script<Walked> {
          const limits = limitsOf(path[i], data.names.length, k, model.varying.length);
          const from = last.point ?? (yield* run(principalStart(model, k, settings.seed)));
          // The path is a screening of its own.
          const within = yield* run(
            confined(model, from, limits, { ...rough, screening: i === 0 && settings.screening }),
          );
          const { state: point } = yield* run(descend(model, within, limits, rough));
          return { errors: [...last.errors, yield* heldOutDeviance(data, point, fold)], point };
        }),
    }));
    return errors;
  });
}

function scored(trials: Trials, paths: Shares[][], phase: string): Solver<Candidate[]> {
  const named = { ...trials, settings: { ...trials.settings, phase } };
  const folds = Math.min(FOLDS / 2, Math.ceil(ENOUGH_CELLS * FOLDS / observedCells(trials.data)));
  const points = paths.flat();
  return sequence(function* (): Script<Candidate[]> {
    const errors = yield* run(parts<number[], number[]>({
      label: paths.length > 1 ? "fold path" : "fold",
      count: folds * paths.length,
      part: (i) => walk(named, Math.floor(i / paths.length), paths[i % paths.length]),
      initial: [],
      add: (all, next) => all.concat(next),
    }));
    return points.map((values, i) => {
      const own = errors.filter((error, at) => at % points.length === i && Number.isFinite(error));
      return { values, score: own.length > 0 ? sum(own) / own.length : null };
    });
  });
}

/** Where neither share has values, the variables are chosen first and then the entries among them. */
export function tuned(trials: Trials, axes: Axes): Solver<Tuning> {
  const { k } = trials, p = trials.data.names.length;
  const variables = axes.variableShare ?? distinct(LADDER, p, k);
  function entries(variableShare: number): Shares[] {
    const ladder = LADDER.map((share) => share < 1 ? tidy(share * variableShare) : 1);
    return (axes.loadingShare ?? distinct(ladder, p * k, k))
      .map((loadingShare) => ({ variableShare, loadingShare }));
  }
  const rows = (loadingShare: number): Shares[] =>
    variables.map((variableShare) => ({ variableShare, loadingShare }));
  return sequence(function* (): Script<Tuning> {
    const staged = !axes.variableShare && !axes.loadingShare;
    const paths = staged
      ? [rows(1)]
      : axes.loadingShare?.[0] === 1 && axes.loadingShare.length === 1
      ? [rows(1)]
      : variables.map(entries);
    let candidates = yield* run(scored(trials, paths, "tuning"));
    if (staged && k > 1) {
      // Below a share of 1/k of their entries, variables leave, and that has been tried.
      const { variableShare } = candidates[lowest(candidates)].values;
      const path = entries(variableShare).slice(1).filter(({ loadingShare }) =>
        loadingShare * k >= 0.8 * variableShare
      );
      if (path.length > 0) {
        candidates = [...candidates, ...yield* run(scored(trials, [path], "tuning entries"))];
      }
    }
    return tuningOf("held-out deviance", candidates, lowest(candidates));
  });
}
