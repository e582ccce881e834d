/** Rough fits of candidates to the folds, and their deviance on the cells that were held out. */
import { matrix } from "../../linalg/matrix.ts";
import { Random } from "../../linalg/random.ts";
import { sum } from "../../linalg/vector.ts";
import { baselinePoint, type Point, ridged, type Sample } from "../../losses/low_rank.ts";
import { mapped, parts, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { withRows } from "../../table/dataset.ts";
import { filledIn } from "../../table/gaps.ts";
import { foldCount, maskOf } from "../../tuning/cell_folds.ts";
import { crossValidate, meanError } from "../../tuning/cross_validate.ts";
import { selectRank } from "../../tuning/rank.ts";
import type { Candidate } from "../../tuning/search.ts";
import type { Work } from "../../work.ts";
import { observedCells, priorRidge } from "./defaults.ts";
import { descend, roughly, type Settings } from "./descent.ts";
import { estimatedDispersion, isEstimated } from "./dispersion.ts";
import { heldOutDeviance, type Score } from "./held_out.ts";
import { kept, limitsOf, type Shares } from "./limits.ts";
import type { Prepared } from "./prepare.ts";
import { sampleOf } from "./sample.ts";
import { confined } from "./screening.ts";
import { type Spectrum, spectrum } from "./spectrum.ts";
import { narrowed, principalStart, widened } from "./starts.ts";

export type Setting = Shares & Record<"components" | "ridge", number>;
type Errors = Omit<Candidate, "values">;

/** With this many non-zeros to a column, and to each other column, more rows change no choice. */
const ENOUGH_ROWS = { least: 5000, perColumn: 20 };
/** A trial takes at most this many sweeps. */
const SWEEPS = 12;
/** The search for the number of components begins at no more than this: large trials are dear. */
const MOST_AT_FIRST = 6;

/** A fold's score by intercepts alone, its starting directions, and how many of those stand out. */
type Fold = Score & { leading: Spectrum; rank: number; dispersion?: number };
/** A candidate's score in each fold, with its point there, whose loss lacks the ridge term. */
export type Fits = (Score & { point?: Point } | null)[];

export interface Trials {
  /** First guesses, at the number of components and at the ridge for k of them. */
  rank: number;
  ridgeAt(k: number): number;
  /** The model with intercepts alone, and how many cells it was scored on. */
  intercepts: Errors;
  cells: number;
  /** Whether one fold is enough. */
  large: boolean;
  /** `from` has the fits of a candidate to go on from, whose shares are no lower. */
  scored(setting: Setting, from?: Fits): Solver<{ candidate: Candidate; fits: Fits }>;
}

/** The table that folds are cut from: a random part of a very tall one, with its gaps unfilled. */
function* trialTable(table: Prepared, { varying, nonzeros }: Sample): Work<Prepared> {
  const { gaps, columns, rows: n } = table.data, p = varying.length;
  // A column's mean has seen every fold.
  const unfilled = gaps ? columns.map((x, j) => filledIn(x, gaps[j], NaN)) : columns;
  const data = { ...table.data, columns: unfilled };
  const wanted = n * p / nonzeros * Math.max(ENOUGH_ROWS.least, ENOUGH_ROWS.perColumn * p);
  if (2 * wanted > n) return { ...table, data };
  const rows = Random.stream(table.options.seed, 2001).permutation(n).slice(0, Math.ceil(wanted));
  return { ...table, data: yield* withRows(data, rows.sort()) };
}

function* roughFit(
  sample: Sample,
  leading: Spectrum,
  setting: Setting,
  rough: Settings,
  last?: Point,
): Script<Point> {
  const p = sample.varying.length, k = Math.min(p, setting.components), { ridge } = setting;
  const model = { ...sample, ridge }, limits = limitsOf(sample, setting, k);
  const had = last?.v.cols ?? 0;
  if (k > Math.max(had, leading.values.length)) leading = yield* run(spectrum(sample, k));
  const warm = had > 0 && had <= k,
    from = warm
      ? ridged(widened(model, last!, leading, k), ridge)
      : yield* run(last ? narrowed(model, last, k) : principalStart(model, leading, k));
  // A path of tightening shares is a screening of its own.
  const screening = rough.screening && !last;
  const within = yield* run(confined(model, from, limits, { ...rough, screening }));
  // The variables that are dropped stay out, unless a new component may want them.
  if (had >= k && limits.variables < p) model.varying = kept(within, "variables");
  const { state } = yield* run(descend(model, within, limits, { ...rough, warm }));
  return ridged(state, -ridge);
}

export function* trialsOf(given: Prepared, whole: Sample, asked?: number): Script<Trials> {
  const table = yield* trialTable(given, whole), { data, families, options } = table;
  const count = foldCount(observedCells(whole) * data.rows / whole.cells.rows);
  const rough = roughly(options, SWEEPS, "tuning");
  type Made = Sample & { fold: number; dispersion?: number; scoreOf(point: Point): Work<Score> };
  const made: Made[] = [];
  function* foldOf(fold: number, dispersion?: number): Work<Made> {
    if (made[fold] && made[fold].dispersion === dispersion) return made[fold];
    const mask = maskOf(data.rows, families, whole.varying, options.seed, fold);
    const sample = yield* sampleOf(table, mask, dispersion);
    const scoreOf = heldOutDeviance(data.columns, sample);
    return made[fold] = { ...sample, fold, dispersion, scoreOf };
  }

  function* opened(fold: number): Script<Fold> {
    const first = yield* foldOf(fold), p = first.varying.length, none = matrix(data.rows, 0);
    if (p === 0) {
      const leading = { vectors: none, values: none.data, total: 0 };
      return { score: NaN, standardError: NaN, cells: 0, leading, rank: asked ?? 1 };
    }
    const leading = yield* run(spectrum(first, asked ?? MOST_AT_FIRST));
    const shape = { n: data.rows, p, trace: leading.total };
    const rank = asked ?? selectRank(leading.values.slice(0, MOST_AT_FIRST), shape);
    const dispersion = isEstimated(table)
      ? yield* run(estimatedDispersion((x) => foldOf(fold, x), leading, Math.min(p, rank), rough))
      : undefined;
    const sample = yield* foldOf(fold, dispersion);
    return { ...yield* sample.scoreOf(baselinePoint(sample, none)), leading, rank, dispersion };
  }
  const folds = yield* run(parts<Fold, Fold[]>({
    label: "fold",
    count,
    part: (fold) => sequence(() => opened(fold)),
    initial: [],
    add: (all, next) => [...all, next],
  }));

  const sizes = folds.map(({ cells }) => cells);
  function errorsOf(fits: Fits): Errors {
    if (count > 1) return meanError(fits.map((fit) => fit!.score), sizes);
    // A lone fold has no spread, so its standard error is that of its cells.
    const { score, standardError } = fits[0]!;
    return Number.isFinite(score + standardError) ? { score, standardError } : { score: null };
  }
  function scored(values: Setting, from?: Fits): ReturnType<Trials["scored"]> {
    const all = crossValidate<Setting, Made, NonNullable<Fits[number]>>({
      folds: { count, sizes },
      paths: [[values]],
      prepare: (fold) => foldOf(fold, folds[fold].dispersion),
      trial: (sample, _, last) =>
        sequence(function* () {
          const { leading, cells } = folds[sample.fold];
          if (cells === 0) return { error: NaN, warm: { score: NaN, standardError: NaN, cells } };
          const point = yield* roughFit(sample, leading, values, rough, last?.point);
          const warm = { ...yield* sample.scoreOf(point), point };
          return { error: warm.score, warm };
        }),
    }, { from: [from], keeps: () => true });
    return mapped(all, ({ ends: [fits] }) => ({ candidate: { values, ...errorsOf(fits) }, fits }));
  }
  const { leading, rank, dispersion } = folds[0], first = yield* foldOf(0, dispersion);
  const ridgeAt = priorRidge(first.varying.length > 0 ? first : whole, leading);
  return {
    rank,
    ridgeAt,
    intercepts: errorsOf(folds),
    cells: sum(sizes),
    large: count === 1,
    scored,
  };
}
