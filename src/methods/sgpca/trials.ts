/** Rough fits of candidates to the folds, and their deviance on the cells that were held out. */
import { sum } from "../../linalg/vector.ts";
import { chain, mapped, parts, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { filledIn } from "../../table/gaps.ts";
import { meanError, overFolds } from "../../tuning/cross_validate.ts";
import type { Candidate } from "../../tuning/search.ts";
import type { Work } from "../../work.ts";
import { matrix } from "../../linalg/matrix.ts";
import { observedCells } from "./defaults.ts";
import { descend, type Settings } from "./descent.ts";
import { estimatedDispersion } from "./dispersion.ts";
import { FOLDS, maskOf } from "./folds.ts";
import { heldOutDeviance, type Score } from "./held_out.ts";
import { limitsOf, type Shares } from "./limits.ts";
import { baselinePoint, type Point, type Sample } from "./model.ts";
import type { Prepared } from "./prepare.ts";
import { sampleOf } from "./sample.ts";
import { confined } from "./screening.ts";
import { kept } from "./select.ts";
import { principalStart } from "./starts.ts";

export type Setting = Shares & Record<"components" | "ridge", number>;

/** Enough folds are used to hold out about this many cells. */
const ENOUGH_CELLS = 5000;
/** A trial ends at this gain in a sweep, or after this many. */
const ROUGH = { tolerance: 2e-3, rounds: 12, phase: "tuning" };

/** Each fold's dispersion, where that is estimated, and its score by intercepts alone. */
type Fold = Score & { dispersion?: number };

export interface Trials {
  /** The model with intercepts alone, and how many cells it was scored on. */
  intercepts: Omit<Candidate, "values">;
  cells: number;
  /**
   * The candidates along paths of tightening shares, each fit starting from the last. With a lone
   * fold, a path ends once `done` says so of its errors.
   */
  scored(paths: Setting[][], done?: (errors: number[]) => boolean): Solver<Candidate[]>;
}

/** `pilot` is the number of components from which each fold estimates a dispersion, if it must. */
export function* trialsOf(
  table: Prepared,
  whole: Sample,
  settings: Settings,
  pilot?: number,
): Script<Trials> {
  const { data, families, options: { seed } } = table, { gaps } = data;
  // A column's mean has seen every fold, so the folds keep their gaps.
  const columns = gaps
    ? data.columns.map((cells, j) => filledIn(cells, gaps[j], NaN))
    : data.columns;
  const count = Math.min(FOLDS, Math.ceil(ENOUGH_CELLS * FOLDS / observedCells(whole)));
  const rough = { ...settings, ...ROUGH, tolerance: Math.max(settings.tolerance, ROUGH.tolerance) };
  const made: { dispersion?: number; sample: Sample; scoreOf(point: Point): Work<Score> }[] = [];
  function* foldOf(fold: number, dispersion?: number): Work<typeof made[number]> {
    if (made[fold] && made[fold].dispersion === dispersion) return made[fold];
    const mask = maskOf(data.rows, families, whole.varying, seed, fold);
    const sample = yield* sampleOf({ ...table, data: { ...data, columns } }, mask, dispersion);
    return made[fold] = { dispersion, sample, scoreOf: heldOutDeviance(columns, sample) };
  }

  function* intercepts(fold: number): Script<Fold> {
    const sampleAt = function* (dispersion: number): Work<Sample> {
      return (yield* foldOf(fold, dispersion)).sample;
    };
    const dispersion = pilot &&
      (yield* run(estimatedDispersion(sampleAt, pilot, { ...settings, seed })));
    const { sample, scoreOf } = yield* foldOf(fold, dispersion);
    return { ...yield* scoreOf(baselinePoint(sample, matrix(data.rows, 0))), dispersion };
  }
  const folds = yield* run(parts<Fold, Fold[]>({
    label: "fold",
    count,
    part: (fold) => sequence(() => intercepts(fold)),
    initial: [],
    add: (all, next) => [...all, next],
  }));

  function* walk(
    fold: number,
    path: readonly Setting[],
    done?: (errors: number[]) => boolean,
  ): Script<Score[]> {
    type Walked = { scores: Score[]; point?: Point };
    const { sample, scoreOf } = yield* foldOf(fold, folds[fold].dispersion),
      p = sample.varying.length;
    function* next(last: Walked, setting: Setting): Script<Walked> {
      const k = Math.min(p, setting.components), limits = limitsOf(sample, setting, k);
      const model = { ...sample, ridge: setting.ridge };
      const from = last.point ?? (yield* run(principalStart(model, k, seed)));
      // After its first fit the path is a screening of its own, and what it drops stays out.
      const screening = settings.screening && !last.point;
      const within = yield* run(confined(model, from, limits, { ...rough, screening }));
      const varying = last.point && limits.variables < p
        ? Int32Array.from(kept(within, "variables"))
        : model.varying;
      const { state: point } = yield* run(descend({ ...model, varying }, within, limits, rough));
      return { scores: [...last.scores, yield* scoreOf(point)], point };
    }
    const { scores } = yield* run(chain<Walked>({
      label: "candidate",
      count: folds[fold].cells > 0 ? path.length : 0,
      initial: { scores: [] },
      link: (last, i) =>
        done?.(last.scores.map(({ score }) => score))
          ? undefined
          : sequence(() => next(last, path[i])),
    }));
    return scores;
  }

  const sizes = folds.map(({ cells }) => cells);
  // A lone fold has no spread, so its standard error is that of its cells.
  const alone = ({ score, standardError }: Score): Omit<Candidate, "values"> =>
    Number.isFinite(score + standardError) ? { score, standardError } : { score: null };
  return {
    intercepts: count > 1 ? meanError(folds.map(({ score }) => score), sizes) : alone(folds[0]),
    cells: sum(sizes),
    scored(paths, done): Solver<Candidate[]> {
      if (count === 1 && paths.length === 1) {
        const walked = sequence(() => walk(0, paths[0], done));
        return mapped(
          walked,
          (scores) => scores.map((score, i) => ({ values: paths[0][i], ...alone(score) })),
        );
      }
      return overFolds(
        { count, sizes },
        paths,
        (fold, some) =>
          sequence(function* (): Script<number[]> {
            const errors: number[] = [];
            for (const path of some) {
              errors.push(
                ...(yield* run(sequence(() => walk(fold, path)))).map(({ score }) => score),
              );
            }
            return errors;
          }),
      );
    },
  };
}
