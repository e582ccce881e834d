/**
 * The search over both penalties and the number of components.
 *
 * With one component and coefficients b, the penalties are sparsity·‖b‖₁/‖b‖, which selects, and
 * coefficientSparsity·‖b‖, which shrinks as a ridge does. So, as with the elastic net, a few mixes of
 * the two are each followed from heavy to light, for as long as the error falls.
 */
import { log, tidy } from "../../linalg/elementary.ts";
import { asColumn } from "../../linalg/matrix.ts";
import { nonzeroCount, norm, range } from "../../linalg/vector.ts";
import type { Regression } from "../../data/regression.ts";
import { run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { bestScore } from "../../tuning/extend.ts";
import { followPaths, type Leg, outlook } from "../../tuning/open_paths.ts";
import { type Candidate, lowest, simplest, type Values } from "../../tuning/search.ts";
import type { Training, Validation } from "../../tuning/validation.ts";
import { eachComponent } from "../options.ts";
import { descend, reweighted, type Settings } from "./descend.ts";
import { combined, type Loadings } from "./objective.ts";
import { prepare, type Prepared, PRODUCTS, type Solving } from "./prepare.ts";
import { along, foldTolerance, MOST_STARTING, type Route } from "./starts.ts";

export interface Search extends Solving {
  adaptive: boolean;
  tolerance: number;
  maxSteps: number;
  /** The values to try. A penalty that is left out follows the data. */
  components: number[];
  sparsity?: (number | number[])[];
  coefficientSparsity?: number[];
  pcaWeight?: number;
  ridge?: number;
  route?: Route;
  /** How far the number of components may grow while the error falls. */
  mostComponents: number;
}

/**
 * A candidate, in terms that each fold turns into penalties from its own rows. A penalty is the
 * place of a given value in its list, or else the number of halvings from its heaviest, in halves.
 */
export type Point = { components: number; sparsity: number; coefficientSparsity: number };

/** The halvings of a penalty that is left out altogether. */
const OFF = 64;
/** The heaviest penalties: about one variable is left, and nearly nothing is predicted. */
const HEAVIEST_SPARSITY = 0.7;
const HEAVIEST_SHRINKAGE = 0.8;
/** By default, all of X's variance counts for this share of the response's. */
const PCA_SHARE = 0.1;
/** The PCA term shrinks as a ridge does, so beyond this many halvings it is halved with the penalties. */
const PCA_HALVINGS = 6;
/** The default ridge of `spcr`, as a share of pcaWeight times the mean variance. */
const RIDGE_SHARE = 0.01;

function halved(x: number, times: number): number {
  for (let i = 1; i <= times; i++) x /= 2;
  if (times > 0 && !Number.isInteger(times)) x *= Math.SQRT1_2;
  return times < OFF ? tidy(x) : 0;
}

/** A candidate's options, for the whole table or for one fold. */
export function settingsAt(search: Search, { x, n, xy, yy }: Regression, point: Point): Settings {
  const { sparsity, coefficientSparsity: shrink, tolerance, maxSteps } = search;
  // The halvings of the heavier of the penalties that follow the data.
  const depth = Math.min(sparsity ? OFF : point.sparsity, shrink ? OFF : point.coefficientSparsity);
  const trace = x.trace || 1, share = PCA_SHARE * yy * n / Math.max(1, n - 1) / trace;
  const pcaWeight = search.pcaWeight ??
    halved(share, depth < OFF ? depth - PCA_HALVINGS : 0);
  const meanVariance = trace / Math.max(1, nonzeroCount(x.variances));
  return {
    sparsity: eachComponent(
      sparsity?.[point.sparsity] ?? halved(HEAVIEST_SPARSITY * yy, point.sparsity),
      point.components,
    ),
    coefficientSparsity: shrink?.[point.coefficientSparsity] ??
      halved(HEAVIEST_SHRINKAGE * 2 * norm(xy), point.coefficientSparsity),
    pcaWeight,
    ridge: search.solver === "alternating"
      ? search.ridge ?? tidy(RIDGE_SHARE * pcaWeight * meanVariance)
      : 0,
    tolerance,
    maxSteps,
  };
}

/**
 * The halvings of the two penalties at each level of the three mixes: mostly selection, both, and
 * shrinkage alone. The first shrinks next to nothing while its variables are few.
 */
const MIXES: ((level: number) => [number, number])[] = [
  (level) => [level, Math.max(9, level + 2)],
  (level) => [level + 4, level + 2],
  (level) => [OFF, level],
];
/** The levels of a path that are tried at first, that are added at a time, and at most. */
const LEVELS = { first: 6, more: 2, most: 22 };
/** With this many variables to a row, shrinkage alone is the dearest mix by far, and fits as `pls` does. */
const VERY_WIDE = 20;
/** A fit of more loadings than this is not kept for the next levels, which start afresh. */
export const MOST_CARRIED = 5000;

/** Candidates from heavy to light penalties. */
interface Path {
  at(level: number): Point;
  /** Absent where the path goes on while the error falls. */
  length?: number;
}

function pathsOf(search: Search, { x, n }: Regression, components: number): Path[] {
  const { sparsity, coefficientSparsity: shrink } = search;
  const point = (sparsity: number, coefficientSparsity: number): Point => ({
    components,
    sparsity,
    coefficientSparsity,
  });
  if (shrink) return shrink.map((_, l) => ({ at: (i) => point(i, l), length: sparsity?.length }));
  if (sparsity) return sparsity.map((_, l) => ({ at: (i) => point(l, i) }));
  const mixes = nonzeroCount(x.variances) > VERY_WIDE * n ? MIXES.slice(0, -1) : MIXES;
  return mixes.map((mix) => ({ at: (i) => point(...mix(i)) }));
}

function selects(search: Search, whole: Regression, point: Point): boolean {
  return settingsAt(search, whole, point).sparsity.some((x) => x > 0);
}

/**
 * Dropping variables from a least-squares fit keeps those that only predict together. A table without
 * such a fit, or with too many variables for a start to hold, has them added instead.
 */
export function routeAt(search: Search, whole: Regression, point: Point): Route {
  const varying = nonzeroCount(whole.x.variances);
  const wide = varying >= Math.min(2 * MOST_STARTING, 0.8 * whole.n - 1);
  return search.route ?? (wide && selects(search, whole, point) ? "sparse" : "dense");
}

/** The operations that a fold's fit may take, or the products with C if that is more. */
const FOLD_EFFORT = 2e7;
const FOLD_PRODUCTS = 6;

/** A candidate's fit in a fold, from the fit before it on its path or else along a route. */
export function* foldFit(
  search: Search,
  fold: Prepared,
  point: Point,
  from: Loadings | Route,
): Script<{ warm: Loadings; coefficients: Float64Array }> {
  const exact = settingsAt(search, fold.regression, point), cold = typeof from === "string";
  const settings = {
    ...exact,
    tolerance: foldTolerance(fold, exact),
    effort: (cold ? 5 : 1) * Math.max(FOLD_EFFORT, FOLD_PRODUCTS * fold.gram.whole.cost),
  };
  const first = yield* run(cold ? along(fold, settings, from) : descend(fold, settings, from));
  const fit = search.adaptive ? yield* run(reweighted(fold, settings, first)) : first;
  const { rows, v, beta } = first;
  return { warm: { rows, v, beta }, coefficients: combined(fold.gram.p, fit) };
}

/**
 * The first mix has to guess its shrinkage, which on correlated variables decides how much sparsity a
 * fit can bear. So its best candidate is tried again with these many halvings more of each penalty.
 */
const AROUND = { sparsity: [0.5, 0, -0.5, -1], coefficientSparsity: [-1, -2.5] };
/** On a wide table that is worth its time only for a winner with at most this many variables to a row. */
const CHEAP_SHARE = 0.1;

const keyOf = (at: Values): string => `${at.components} ${at.sparsity} ${at.coefficientSparsity}`;

/** What to try next: more of the paths, or else more components, or else the first mix's surroundings. */
function legsAfter(search: Search, whole: Regression, sofar: readonly Candidate[]): Leg<Point>[] {
  const tried = new Map(sofar.map((candidate) => [keyOf(candidate.values), candidate]));
  const on = ({ at, length = LEVELS.most }: Path): Candidate[] =>
    range(length).flatMap((level) => tried.get(keyOf(at(level))) ?? []);

  function onward(path: Path, name: string): Leg<Point>[] {
    const { at, length } = path, errors = on(path).map(({ score }) => score ?? Infinity);
    if (errors.length === 0) {
      const points = range(length ?? LEVELS.first).map(at);
      const thins = selects(search, whole, at(0)) && routeAt(search, whole, at(0)) !== "sparse";
      return [thins ? { points: points.reverse() } : { points, name }];
    }
    if (errors.length >= (length ?? LEVELS.most)) return [];
    const points = range(LEVELS.more).map((i) => at(errors.length + i)),
      trend = outlook(errors, sofar);
    // An error may rest for several levels before it falls again, while the sparsity is above the noise.
    const noise = Math.sqrt(bestScore(sofar) / whole.yy / whole.n);
    const early = !search.sparsity && halved(1, points[0].sparsity) > noise;
    return trend === "promising" || (trend === "resting" && early) ? [{ points, name }] : [];
  }

  const legsOf = (k: number): Leg<Point>[] =>
    pathsOf(search, whole, k).flatMap((path, i) => onward(path, `${k} ${i}`));
  const counts = new Set([...search.components, ...sofar.map(({ values }) => values.components)]);
  const legs = [...counts].flatMap(legsOf);
  if (legs.length > 0) return legs;
  const k = choose(search, whole, sofar).values.components;
  if (k === Math.max(...counts) && k < search.mostComponents) return legsOf(k + 1);
  if (search.sparsity || search.coefficientSparsity) return [];
  const first = on(pathsOf(search, whole, k)[0]), own = first[lowest(first)];
  const best = own.values as Point, small = own.details!.nonzeros <= CHEAP_SHARE * whole.n;
  if (routeAt(search, whole, best) === "sparse" && !(small && own === sofar[lowest(sofar)])) {
    return [];
  }
  return AROUND.coefficientSparsity.map((shift) => ({
    points: AROUND.sparsity.map((more) => ({
      components: k,
      sparsity: best.sparsity + more,
      coefficientSparsity: best.coefficientSparsity + shift,
    })).filter((point) => point.sparsity >= 0 && !tried.has(keyOf(point))),
  })).filter(({ points }) => points.length > 0);
}

/** Every candidate that was tried. Their `values` are `Point`s. */
export function scoreAll(
  search: Search,
  whole: Regression,
  folds: Validation,
): Solver<Candidate[]> {
  return followPaths<Point, Prepared & Training, Loadings>({
    folds,
    legs: (sofar) => legsAfter(search, whole, sofar),
    most: LEVELS.most / LEVELS.more * (1 + search.mostComponents - Math.max(...search.components)),
    keeps: ({ v }) => v.length <= MOST_CARRIED,
    *prepare(index) {
      const training = yield* folds.training(index);
      return { ...training, ...yield* prepare(training.regression, search, PRODUCTS.fold) };
    },
    trial: (fold, point, last) =>
      sequence(function* () {
        // A fit that predicts nothing would stay so for the rest of its path.
        const from = last?.beta.some((b) => b !== 0) ? last : routeAt(search, whole, point);
        const { coefficients, warm } = yield* foldFit(search, fold, point, from);
        // A variable that was picked from many costs more than one degree of freedom.
        const used = nonzeroCount(coefficients),
          freedom = used && used * (1 + log(fold.gram.varying.length / used));
        return {
          error: (yield* fold.errors(asColumn(coefficients), [freedom]))[0],
          nonzeros: used,
          warm,
        };
      }),
  });
}

/** Where more than this share of the variance is left, selection is unsteady and shrinking does better. */
const STRONG_SIGNAL = 0.15;
/** The most that a sparser model may give up, as shares of the error and of its standard error. */
const CONCESSION = { error: 0.1, standardError: 0.5 };

/**
 * The fewest components within a standard error of the best. Then, since the lowest of many errors is
 * partly luck, the fewest variables that nearly tie. By chance, d needless variables move the error
 * by about √(2d)/n of itself, as a χ² does, so no more than that is given up for dropping them.
 */
export function choose(
  search: Search,
  { n, yy }: Regression,
  all: readonly Candidate[],
): Candidate {
  const count = ({ values }: Candidate): number => values.components;
  const used = ({ details }: Candidate): number => details!.nonzeros;
  function margin(each: Candidate, best: Candidate): number {
    const chance = Math.sqrt(2 * Math.max(0, used(best) - used(each))) / n;
    const { error, standardError } = CONCESSION;
    return Math.min(best.score! * Math.min(error, chance), standardError * best.standardError!);
  }
  let those = simplest(all, count, (_, best) => best.standardError ?? 0);
  if (!search.sparsity && bestScore(those) < STRONG_SIGNAL * yy) {
    those = simplest(those, used, margin);
  }
  return those[lowest(those)];
}
