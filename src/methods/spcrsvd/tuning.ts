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
import { mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { continuePaths, type Trial } from "../../tuning/cross_validate.ts";
import { bestScore, type Extended, extending, NEGLIGIBLE } from "../../tuning/extend.ts";
import { type Candidate, lowest } from "../../tuning/search.ts";
import type { Training, Validation } from "../../tuning/validation.ts";
import type { Work } from "../../work.ts";
import { eachComponent } from "../options.ts";
import {
  descend,
  prepare,
  type Prepared,
  PRODUCTS,
  reweighted,
  type Settings,
  type Solution,
  type Solving,
} from "./descend.ts";
import { combined, type Loadings } from "./objective.ts";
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
 * place of a given value in its list, or else the number of halvings from its heaviest.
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
  for (let i = 0; i < times; i++) x /= 2;
  return times < OFF ? tidy(x) : 0;
}

/** The halvings of the heavier of the penalties that follow the data. */
function halvings(search: Search, { sparsity, coefficientSparsity }: Point): number {
  return Math.min(
    search.sparsity ? OFF : sparsity,
    search.coefficientSparsity ? OFF : coefficientSparsity,
  );
}

/** A candidate's options, for the whole table or for one fold. */
export function settingsAt(search: Search, { x, n, xy, yy }: Regression, point: Point): Settings {
  const { sparsity, coefficientSparsity: shrink, tolerance, maxSteps } = search;
  const depth = halvings(search, point);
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
/** An error has risen at this multiple of its path's lowest. */
const RISEN = 1.02;
/** A gain of less than this share of a standard error is not worth more levels. */
const CLEARLY = 0.15;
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

/**
 * Dropping variables from a least-squares fit keeps those that only predict together. A table without
 * such a fit, or with too many variables for a start to hold, has them added instead.
 */
export function routeAt(search: Search, whole: Regression, point: Point): Route {
  const varying = nonzeroCount(whole.x.variances);
  const wide = varying >= Math.min(2 * MOST_STARTING, 0.8 * whole.n - 1);
  const selects = settingsAt(search, whole, point).sparsity.some((x) => x > 0);
  return search.route ?? (wide && selects ? "sparse" : "dense");
}

const FOLD_STEPS = 200;
/** The operations that a fold's fit may take, or the products with C if that is more. */
const FOLD_EFFORT = 2e7;
const FOLD_PRODUCTS = 6;

/** A candidate's fit in a fold, from the fit before it on its path or else along a route. */
export function foldFit(
  search: Search,
  fold: Prepared,
  point: Point,
  from: Loadings | Route,
): Solver<{ warm: Loadings; coefficients: Float64Array }> {
  const exact = settingsAt(search, fold.regression, point), cold = typeof from === "string";
  const settings = {
    ...exact,
    tolerance: foldTolerance(fold, exact),
    maxSteps: Math.min(exact.maxSteps, FOLD_STEPS),
    effort: (cold ? 5 : 1) * Math.max(FOLD_EFFORT, FOLD_PRODUCTS * fold.gram.whole.cost),
  };
  return sequence(function* () {
    const first: Solution = yield* run(
      cold ? along(fold, settings, from) : descend(fold, settings, from),
    );
    const fit = search.adaptive ? yield* run(reweighted(fold, settings, first)) : first;
    const { rows, v, beta } = first;
    return { warm: { rows, v, beta }, coefficients: combined(fold.gram.p, fit) };
  });
}

/** A variable that was picked from many costs more than one degree of freedom. */
function degreesOfFreedom({ gram }: Prepared, coefficients: Float64Array): number {
  const used = nonzeroCount(coefficients);
  return used && used * (1 + log(gram.varying.length / used));
}

const isAt = ({ values }: Candidate, point: Point): boolean =>
  Object.entries(point).every(([name, value]) => values[name] === value);

/** Every candidate that was tried. Their `values` are `Point`s. */
export function scoreAll(
  search: Search,
  whole: Regression,
  validation: Validation,
): Solver<Candidate[]> {
  type Fold = Prepared & Training;

  /** The points of a path that should be tried next. */
  function onward({ at, length }: Path, sofar: readonly Candidate[]): Point[] {
    const scores = range(length ?? LEVELS.most).flatMap((level) =>
      sofar.filter((candidate) => isAt(candidate, at(level))).map(({ score }) => score ?? Infinity)
    );
    const done = scores.length, next = range(LEVELS.more).map((i) => at(done + i));
    if (done === 0) return range(length ?? LEVELS.first).map(at);
    if (done >= (length ?? LEVELS.most)) return [];
    const before = Math.min(...scores.slice(0, -2)), lately = Math.min(...scores.slice(-2));
    const last = scores.at(-1)!, fall = lately / before;
    if (!(fall <= RISEN) || (last > RISEN * lately && last > before)) return [];
    const best = bestScore(sofar), { standardError = 0 } = sofar[lowest(sofar)];
    // An error may rest for several levels before it falls again, while the sparsity is above the noise.
    const noise = Math.sqrt(best / whole.yy / whole.n);
    if (!search.sparsity && halved(1, next[0].sparsity) > noise) return next;
    // Otherwise a path goes on if, falling as it did lately, it would soon be clearly the best.
    const margin = Math.max(NEGLIGIBLE * best, CLEARLY * standardError);
    return lately * fall * fall * fall < best - margin ? next : [];
  }

  function trial(fold: Fold, point: Point, warm?: Loadings): Solver<Trial<Loadings>> {
    // A fit that predicts nothing would stay so for the rest of its path.
    const from = warm?.beta.some((b) => b !== 0) ? warm : routeAt(search, whole, point);
    return sequence(function* (): Script<Trial<Loadings>> {
      const { coefficients, warm } = yield* run(foldFit(search, fold, point, from));
      const freedom = [degreesOfFreedom(fold, coefficients)];
      return { error: (yield* fold.errors(asColumn(coefficients), freedom))[0], warm };
    });
  }

  /** By path, each fold's last fit. */
  type Ends = Record<string, (Loadings | null)[]>;

  function batch(sofar: readonly Candidate[], ends: Ends = {}): Solver<Extended<Ends>> | undefined {
    const counts = new Set([...search.components, ...sofar.map(({ values }) => values.components)]);
    const next = (k: number): { name: string; points: Point[]; backwards: boolean }[] =>
      pathsOf(search, whole, k).flatMap((path, i) => {
        const points = onward(path, sofar), [first] = points;
        if (!first) return [];
        const fresh = !sofar.some((candidate) => isAt(candidate, path.at(0)));
        const thins = settingsAt(search, whole, first).sparsity.some((x) => x > 0) &&
          routeAt(search, whole, first) !== "sparse";
        return [{ name: `${k} ${i}`, points, backwards: thins && fresh }];
      });
    const last = Math.max(...counts);
    let paths = [...counts].flatMap(next);
    if (paths.length === 0 && last < search.mostComponents) {
      if (choose(sofar).values.components === last) paths = next(last + 1);
    }
    if (paths.length === 0) return undefined;
    const scored = continuePaths<Point, Fold, Loadings>({
      folds: validation,
      paths: paths.map(({ points, backwards }) => backwards ? points.toReversed() : points),
      *prepare(index): Work<Fold> {
        const training = yield* validation.training(index);
        return {
          ...training,
          ...yield* prepare(training.regression, search, PRODUCTS.fold),
        };
      },
      trial,
    }, { from: paths.map(({ name }) => ends[name]), keeps: ({ v }) => v.length <= MOST_CARRIED });
    return mapped(scored, ({ candidates, ends }) => ({
      candidates,
      carry: Object.fromEntries(
        paths.map(({ name, backwards }, i) => [name, backwards ? [] : ends[i]]),
      ),
    }));
  }

  return extending(
    batch,
    LEVELS.most / LEVELS.more * (1 + search.mostComponents - Math.max(...search.components)),
  );
}

/** The best candidate with the fewest components that come within a standard error of the best of all. */
export function choose(candidates: readonly Candidate[]): Candidate {
  const best = candidates[lowest(candidates)], bar = (best.score ?? 0) + (best.standardError ?? 0);
  const near = candidates.filter((each) => each === best || (each.score ?? Infinity) <= bar);
  const fewest = Math.min(...near.map(({ values }) => values.components));
  const those = near.filter(({ values }) => values.components === fewest);
  return those[lowest(those)];
}
