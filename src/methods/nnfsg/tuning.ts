/**
 * The search for penalties. Candidates are first fitted to all rows, which describes them and shows
 * which are hopeless. Each of the rest is then fitted afresh in every fold.
 */
import type { Warning } from "../../errors.ts";
import { tidy } from "../../linalg/elementary.ts";
import { maxAbs } from "../../linalg/vector.ts";
import { PINNED } from "../../penalties/grouping.ts";
import { chain, mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { bestScore } from "../../tuning/extend.ts";
import type { HeldOut } from "../../tuning/held_out.ts";
import { type Candidate, lowest } from "../../tuning/search.ts";
import { growingPath, isSpent, riskOf } from "../../tuning/path.ts";
import { type Details, detailsOf, extendedBic } from "../../tuning/parsimony.ts";
import { lassoPaths, type Path, ridgePaths, type Trial, truncatedTrials } from "./grids.ts";
import type { Model } from "./model.ts";
import { isGiven, type Options, settingOf, truncates } from "./options.ts";
import { type Pilot, pilotOf } from "./pilot.ts";
import { fitAt, type Warm } from "./starts.ts";

export type Described = Trial & { details: Details };
/** `predictions`, where they were kept, are each fold's of the rows that it held out. */
export type Scored = Described & Candidate & { predictions?: Float64Array[] };

/** The way to estimate candidates' errors on new rows. */
export interface Scoring {
  /** `change` is made to each fold's model. */
  score(trials: Described[], change?: (model: Model) => Model): Script<Scored[]>;
  heldOut?(winner: Scored): Solver<HeldOut>;
}

/** The problem on all rows, and the scoring of its candidates. */
export interface Search extends Pick<Scoring, "score"> {
  options: Options;
  model: Model;
}

/** The tolerance that ranks candidates. It falls with the penalty, beside which a gradient counts. */
const ROUGH = { most: 1e-3, share: 0.02 };

/** One candidate's fit, as exact as it takes to rank it. */
export function roughFit(model: Model, trial: Trial, warm?: Warm): ReturnType<typeof fitAt> {
  const setting = settingOf(trial), { diagonal, nullValue } = model.loss;
  const curvature = maxAbs(diagonal) || 1;
  const size = setting.sparsity / (setting.tau ?? 1) / Math.sqrt(2 * nullValue * curvature) +
    setting.ridge / curvature / Math.sqrt(model.p);
  const tolerance = Math.max(model.tolerance, Math.min(ROUGH.most, ROUGH.share * size || 0));
  return fitAt({ ...model, tolerance }, setting, warm);
}

/** The candidates' fits to all rows, as far as `enough` asks for. */
function described(
  model: Model,
  trials: readonly Trial[],
  warm: Warm,
  enough?: (sofar: Described[]) => boolean,
): Solver<Described[]> {
  const walk = chain<{ sofar: Described[]; warm: Warm }>({
    label: "candidate",
    capped: enough !== undefined,
    count: trials.length,
    initial: { sofar: [], warm },
    link: ({ sofar, warm }, i) =>
      enough?.(sofar) ? undefined : mapped(
        roughFit(model, trials[i], warm),
        ({ fit, warm }) => ({
          sofar: [...sofar, { ...trials[i], details: detailsOf(model, fit.beta) }],
          warm,
        }),
      ),
  });
  return mapped(walk, ({ sofar }) => sofar);
}

function firstPart(model: Model, { trials, usual }: Path): Solver<Described[]> {
  const prunes = usual < trials.length && trials[0].values.ridge === trials[1].values.ridge;
  return described(model, trials.slice(0, usual), {}, (sofar) => prunes && isSpent(sofar, model));
}

function along(search: Search, path: Path, toBeat: number, first?: Described[]): Solver<Scored[]> {
  const { model } = search;
  return growingPath(
    path.trials,
    model.n,
    toBeat,
    (more) =>
      sequence(function* (): Script<Scored[]> {
        const fits = more ? described(model, more, {}) : firstPart(model, path);
        return yield* search.score(!more && first || (yield* run(fits)));
      }),
  );
}

function* alongEach(search: Search, paths: Path[], toBeat = Infinity): Script<Scored[]> {
  const all: Scored[] = [];
  for (const path of paths) all.push(...yield* run(along(search, path, toBeat)));
  return all;
}

/** The trials by their route, and by whether they tie. */
function kindsOf(trials: Trial[]): Trial[][] {
  const names = trials.map(({ route, values }) => `${route} ${values.grouping > 0}`);
  return [...new Set(names)].map((name) => trials.filter((_, i) => names[i] === name));
}

/** How many truncated candidates of each kind go on to the folds. */
const FINALISTS = 3;
/**
 * How far the criterion of a fit without shrinkage may be behind the first of its kind. Ten is very
 * strong evidence (Kass and Raftery, 1995); with many rows it must also be as much as a tenth of the error.
 */
const reachOf = ({ n }: Model): number => Math.max(10, n / 10);

/**
 * The truncated candidates of one kind that are worth scoring: the best by the extended BIC. Since
 * GCV flatters a fit that chose its variables, one that it puts above `toBeat` is hopeless.
 */
function finalists(model: Model, kind: Trial[], pilot: Pilot, toBeat: number): Solver<Described[]> {
  const [{ route, values: { grouping } }] = kind, shrunk = route !== "stepwise";
  const hopeful = (each: Described): boolean =>
    each.details.nonzeros > 0 && !(riskOf(each, model.n) > toBeat);
  // Fits that differ only by rounding keep their order.
  const bic = ({ details }: Described): number =>
    Math.round(100 * extendedBic(details, model)) / 100;
  // The criterion takes shrinkage for a poor fit, so it cannot say that a shrunk one is far behind.
  const isBehind = (each: Described, all: Described[]): boolean =>
    !shrunk && all.some((other) => hopeful(other) && bic(other) + reachOf(model) < bic(each));
  // Subsets grow as their price falls, so after one that is far behind there is no better.
  const enough = (sofar: Described[]): boolean =>
    grouping === 0 && sofar.length > 0 && isBehind(sofar.at(-1)!, sofar);
  return mapped(described(model, kind, { pilot }, enough), (all) => {
    const ranked = all.filter((each) => hopeful(each) && !isBehind(each, all))
      .sort((a, b) => bic(a) - bic(b));
    // Nor can it rank the fused fits on a graph.
    const best = route === "lasso" && grouping > 0 ? ranked : ranked.slice(0, FINALISTS);
    return all.filter((each) => best.includes(each));
  });
}

/**
 * Scores the truncated candidates, whose grid follows the noise. A pilot overrates the noise where
 * it misses a dense signal, so the grid is made again while the held-out error is far below that.
 */
function* truncated(search: Search, earlier: Scored[]): Script<Scored[]> {
  const { model, options } = search, pilot = yield* run(pilotOf(model)), all: Scored[] = [];
  const least = (): number => bestScore([...earlier, ...all]);
  const bound = (): number => model.loss.quadratic && !options.grid ? least() : Infinity;
  for (let variance = Math.min(pilot.variance, bound());; variance = bound()) {
    const trials = truncatedTrials(options, model, { ...pilot, variance }), some: Described[] = [];
    if (options.grid || least() === Infinity) {
      some.push(...yield* run(described(model, trials, { pilot })));
    } else {
      for (const kind of kindsOf(trials)) {
        some.push(...yield* run(finalists(model, kind, pilot, least())));
      }
    }
    if (some.length > 0) all.push(...yield* run(sequence(() => search.score(some))));
    if (!(bound() < variance / 4 && bound() > 1e-9 * model.loss.nullValue)) return all;
  }
}

/** The mixes of the elastic net and of ridge regression. */
const MIXES = [10, Infinity];
/** More shrinkage is tried unless the last kind's best error is this multiple of the best so far. */
const BEHIND = 1.005;

/** Every candidate that is worth scoring, with its score. */
export function* candidates(search: Search): Script<Scored[]> {
  const { options, model } = search, free = !isGiven(options, "sparsity");
  const all = free || !truncates(options)
    ? yield* alongEach(search, lassoPaths(options, model))
    : [];
  const lasso = all.slice(1)[lowest(all.slice(1))]?.values;
  let last = bestScore(all);
  if (truncates(options)) all.push(...yield* run(sequence(() => truncated(search, all))));
  const asked = options.ridge === "auto" && !options.grid?.ridge;
  if (!asked && (isGiven(options, "ridge") || !truncates(options) || !free)) return all;
  if (asked) last = 0;
  for (const mix of free ? MIXES : [Infinity]) {
    if (last > BEHIND * bestScore(all)) break;
    const lambda = lasso ? lasso.sparsity / (lasso.tau ?? 1) : 0;
    const more = yield* alongEach(search, ridgePaths(options, model, mix, lambda), bestScore(all));
    all.push(...more);
    last = bestScore(more);
  }
  return all;
}

/** A gain of less than the first share of the error is not worth a warning, and the second always is. */
const NOTABLE = { least: 0.02, sure: 0.1 };

/** A warning if a lasso with the signs `free` predicts clearly better than every candidate. */
export function* signWarnings(search: Search, free: Int8Array, held: Scored[]): Script<Warning[]> {
  const change = (model: Model): Model => ({
    ...model,
    signs: model.signs.map((sign, j) => sign === PINNED ? sign : free[j]),
  });
  const model = change(search.model), { n } = model, least = bestScore(held);
  const options = { ...search.options, penalty: "lasso" as const, grid: undefined };
  const freed: Search = { options, model, score: (trials) => search.score(trials, change) };
  const [path] = lassoPaths({ ...options, sparsity: "auto", grouping: 0, ridge: 0 }, model);
  const first = yield* run(firstPart(model, path));
  const risk = (some: Described[]): number => Math.min(...some.map((each) => riskOf(each, n)));
  const lasso = held.filter(({ route }) => route !== "stepwise");
  if (!(risk(first) < (1 - NOTABLE.least) * risk(lasso))) return [];
  const all = yield* run(along(freed, path, least, first)),
    { score, standardError = 0 } = all[lowest(all)];
  const margin = Math.max(NOTABLE.least * least, Math.min(standardError, NOTABLE.sure * least));
  if (score === null || !(score < least - margin)) return [];
  const errors = `from ${tidy(least)} to ${tidy(score)}`;
  return [{
    code: "needs_both_signs",
    message:
      `Negative coefficients would lower the error on new rows ${errors}: allow them with --no-non-negative (nonNegative: false), or for some columns with signs`,
  }];
}
