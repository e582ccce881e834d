/** Rough fits of candidates to the folds, and their deviance on the cells that were held out. */
import { matrix } from "../../linalg/matrix.ts";
import { Random } from "../../linalg/random.ts";
import { sum } from "../../linalg/vector.ts";
import { chain, mapped, parts, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { withRows } from "../../table/dataset.ts";
import { filledIn } from "../../table/gaps.ts";
import { meanError, overFolds } from "../../tuning/cross_validate.ts";
import { selectRank } from "../../tuning/rank.ts";
import type { Candidate } from "../../tuning/search.ts";
import type { Work } from "../../work.ts";
import { observedCells, priorRidge } from "./defaults.ts";
import { descend, type Settings } from "./descent.ts";
import { estimatedDispersion, isEstimated } from "./dispersion.ts";
import { FOLDS, heldOutDeviance, maskOf, type Score } from "./folds.ts";
import { baselinePoint, limitsOf, type Point, type Sample, type Shares } from "./model.ts";
import type { Prepared } from "./prepare.ts";
import { sampleOf } from "./sample.ts";
import { confined } from "./screening.ts";
import { kept } from "./select.ts";
import { type Spectrum, spectrum } from "./spectrum.ts";
import { principalStart } from "./starts.ts";

export type Setting = Shares & Record<"components" | "ridge", number>;
type Errors = Omit<Candidate, "values">;
type Done = (errors: number[]) => boolean;

/** Enough folds are used to hold out about this many cells. */
const ENOUGH_CELLS = 5000;
/** With this many non-zeros to a column, and to each other column, more rows change no choice. */
const ENOUGH_ROWS = { least: 5000, perColumn: 20 };
/** A trial ends at this gain in a sweep, or after this many. */
const ROUGH = { tolerance: 2e-3, rounds: 12, phase: "tuning" };
/** The rounds of subspace iteration before a trial, whose own sweeps carry that iteration on. */
const START_ROUNDS = 3;
/** The search for the number of components begins at no more than this: large trials are dear. */
const MOST_AT_FIRST = 6;

/** A fold's score by intercepts alone, its starting directions, and how many of those stand out. */
type Fold = Score & { leading: Spectrum; rank: number; dispersion?: number };

export interface Trials {
  /** First guesses, at the number of components and at the ridge for k of them. */
  rank: number;
  ridgeAt(k: number): number;
  /** The model with intercepts alone, and how many cells it was scored on. */
  intercepts: Errors;
  cells: number;
  /**
   * The candidates along paths of tightening shares, each fit starting from the last. With a lone
   * fold, a path ends once `done` says so of its errors.
   */
  scored(paths: Setting[][], done?: Done): Solver<Candidate[]>;
}

export function foldCount(cells: number): number {
  return Math.min(FOLDS, Math.ceil(ENOUGH_CELLS * FOLDS / cells));
}

/** The table that folds are cut from: a random part of a very tall one, with its gaps unfilled. */
function* trialTable(table: Prepared, { varying, nonzeros }: Sample): Work<Prepared> {
  const { gaps, columns, rows: n } = table.data, p = varying.length;
  // A column's mean has seen every fold.
  const data = {
    ...table.data,
    columns: columns.map((x, j) => gaps ? filledIn(x, gaps[j], NaN) : x),
  };
  const wanted = Math.ceil(
    n * p / nonzeros * Math.max(ENOUGH_ROWS.least, ENOUGH_ROWS.perColumn * p),
  );
  if (2 * wanted > n) return { ...table, data };
  const rows = Random.stream(table.options.seed, 2001).permutation(n).slice(0, wanted).sort();
  return { ...table, data: yield* withRows(data, rows) };
}

export function* trialsOf(given: Prepared, whole: Sample, asked?: number): Script<Trials> {
  const table = yield* trialTable(given, whole), { data, families, options } = table;
  const count = foldCount(observedCells(whole) * data.rows / whole.cells.rows);
  const tolerance = Math.max(options.tolerance ?? 0, ROUGH.tolerance),
    random = Random.stream(options.seed, 0);
  const rough: Settings = { ...options, ...ROUGH, tolerance };
  const made: (Sample & { dispersion?: number; scoreOf(point: Point): Work<Score> })[] = [];
  function* foldOf(fold: number, dispersion?: number): Work<typeof made[number]> {
    if (made[fold] && made[fold].dispersion === dispersion) return made[fold];
    const sample = yield* sampleOf(
      table,
      maskOf(data.rows, families, whole.varying, options.seed, fold),
      dispersion,
    );
    return made[fold] = { ...sample, dispersion, scoreOf: heldOutDeviance(data.columns, sample) };
  }

  function* opened(fold: number): Script<Fold> {
    const first = yield* foldOf(fold), p = first.varying.length;
    if (p === 0) {
      const leading = { vectors: matrix(data.rows, 0), values: new Float64Array(0), total: 0 };
      return { score: NaN, standardError: NaN, cells: 0, leading, rank: asked ?? 1 };
    }
    const leading = yield* run(spectrum(first, asked ?? MOST_AT_FIRST, random, START_ROUNDS));
    const variances = leading.values.slice(0, MOST_AT_FIRST).map((value) => value * value);
    const rank = asked ?? selectRank(variances, { n: data.rows, p, trace: leading.total });
    const dispersion = isEstimated(table)
      ? yield* run(estimatedDispersion((x) => foldOf(fold, x), leading, Math.min(p, rank), rough))
      : undefined;
    const sample = yield* foldOf(fold, dispersion);
    return {
      ...yield* sample.scoreOf(baselinePoint(sample, matrix(data.rows, 0))),
      leading,
      rank,
      dispersion,
    };
  }
  const folds = yield* run(parts<Fold, Fold[]>({
    label: "fold",
    count,
    part: (fold) => sequence(() => opened(fold)),
    initial: [],
    add: (all, next) => [...all, next],
  }));

  function walk(
    fold: number,
    paths: readonly (readonly Setting[])[],
    done?: Done,
  ): Solver<Score[]> {
    type Walked = { scores: Score[]; point?: Point };
    const { leading, dispersion, cells } = folds[fold], settings = paths.flat();
    function* next({ scores, point: last }: Walked, setting: Setting): Script<Walked> {
      const sample = yield* foldOf(fold, dispersion), p = sample.varying.length;
      const k = Math.min(p, setting.components), limits = limitsOf(sample, setting, k);
      const model = { ...sample, ridge: setting.ridge };
      const wider = k > leading.vectors.cols && !last &&
        (yield* run(spectrum(sample, k, random, START_ROUNDS)));
      const from = last ?? (yield* run(principalStart(model, wider || leading, k)));
      // After its first fit the path is a screening of its own, and what it drops stays out.
      const within = yield* run(
        confined(model, from, limits, { ...rough, screening: rough.screening && !last }),
      );
      if (last && limits.variables < p) model.varying = Int32Array.from(kept(within, "variables"));
      const { state: point } = yield* run(descend(model, within, limits, rough));
      const ends = paths.some((path) => path.at(-1) === setting);
      return { scores: [...scores, yield* sample.scoreOf(point)], point: ends ? undefined : point };
    }
    const walked = chain<Walked>({
      label: "candidate",
      count: cells > 0 ? settings.length : 0,
      initial: { scores: [] },
      link: (last, i) =>
        done?.(last.scores.map(({ score }) => score))
          ? undefined
          : sequence(() => next(last, settings[i])),
    });
    return mapped(walked, ({ scores }) => scores);
  }

  const sizes = folds.map(({ cells }) => cells),
    errors = (scores: Score[]): number[] => scores.map(({ score }) => score);
  const { leading, rank, dispersion } = folds[0], first = yield* foldOf(0, dispersion);
  // A lone fold has no spread, so its standard error is that of its cells.
  const alone = ({ score, standardError }: Score): Errors =>
    Number.isFinite(score + standardError) ? { score, standardError } : { score: null };
  return {
    rank,
    ridgeAt: (k) => priorRidge(first.varying.length > 0 ? first : whole, leading, k),
    intercepts: count > 1 ? meanError(errors(folds), sizes) : alone(folds[0]),
    cells: sum(sizes),
    scored: (paths, done) =>
      count > 1
        ? overFolds({ count, sizes }, paths, (fold, some) => mapped(walk(fold, some), errors))
        : mapped(
          walk(0, paths, done),
          (scores) => scores.map((score, i) => ({ values: paths.flat()[i], ...alone(score) })),
        ),
  };
}
