/** K-fold cross-validation (Stone, 1974) of candidates, along warm-started paths. */
import { sum } from "../linalg/vector.ts";
import { chain, mapped, parts, run, type Script, sequence } from "../solver/compose.ts";
import type { Solver } from "../solver/contract.ts";
import type { Work } from "../work.ts";
import type { Candidate, Values } from "./search.ts";

/** How many folds there are, and what each one's error weighs. */
export interface FoldSizes {
  count: number;
  sizes?: readonly number[];
}

/** A part that runs elsewhere prepares its fold afresh, so folds are cut up only to make this many. */
const ENOUGH_PARTS = 10;

/** The weighted mean of the folds' errors, where they have one, and its standard error. */
export function meanError(
  errors: readonly number[],
  sizes?: readonly number[],
): Omit<Candidate, "values"> {
  const scored = errors.flatMap((error, i) =>
    Number.isFinite(error) ? [{ error, size: sizes?.[i] ?? 1 }] : []
  );
  if (scored.length === 0) return { score: null };
  const mean = (of: (error: number) => number): number =>
    sum(scored.map(({ error, size }) => size * of(error))) / sum(scored.map(({ size }) => size));
  const score = mean((error) => error), spread = mean((error) => (error - score) * (error - score));
  return { score, standardError: scored.length > 1 ? Math.sqrt(spread / (scored.length - 1)) : 0 };
}

/**
 * The loop over folds: every candidate, path after path, with its mean held-out error. `errorsIn`
 * gives one fold's errors along some of the paths. An error that is NaN, or left off the end of the
 * list, leaves the other folds to decide.
 */
export function overFolds<Point extends Values>(
  { count, sizes }: FoldSizes,
  paths: readonly (readonly Point[])[],
  errorsIn: (fold: number, paths: readonly (readonly Point[])[]) => Solver<number[]>,
): Solver<Candidate[]> {
  const shares = Math.min(paths.length, Math.ceil(ENOUGH_PARTS / count)), points = paths.flat();
  const share = (i: number): typeof paths =>
    paths.slice(Math.floor(i * paths.length / shares), Math.floor((i + 1) * paths.length / shares));
  const candidates = (errors: number[]): Candidate[] =>
    points.slice(0, errors.length).map((values, i) => ({
      values,
      ...meanError(errors.filter((_, at) => at % points.length === i), sizes),
    }));
  const all = parts<number[], number[]>({
    label: shares > 1 ? "fold path" : "fold",
    count: count * shares,
    part: (i) => errorsIn(Math.floor(i / shares), share(i % shares)),
    initial: [],
    scores: (errors) => candidates(errors).map(({ score }) => score),
    add: (total, errors, i) =>
      total.concat(share(i % shares).flat().map((_, l) => errors[l] ?? NaN)),
  });
  return mapped(all, candidates);
}

/** One candidate's fit in one fold. */
export interface Trial<Warm> {
  /** The mean error on the held-out rows. NaN where there is none; the other folds then decide. */
  error: number;
  /** What the next candidate on the path starts from. */
  warm: Warm;
}

export interface CrossValidation<Point extends Values, Prepared, Warm> {
  folds: FoldSizes;
  /** The candidates. Paths are independent; along one, each fit starts from the one before. */
  paths: readonly (readonly Point[])[];
  /** Learns centring, scaling and the like from the fold's training rows alone. */
  prepare(fold: number): Work<Prepared>;
  trial(prepared: Prepared, values: Point, warm: Warm | undefined): Solver<Trial<Warm>>;
}

/** `overFolds` for candidates that each take a fit of their own. */
export function crossValidate<Point extends Values, Prepared, Warm>(
  spec: CrossValidation<Point, Prepared, Warm>,
): Solver<Candidate[]> {
  type Walk = { errors: number[]; warm?: Warm };
  // Only one fold's data is held at a time.
  let held: { index: number; prepared: Prepared } | undefined;

  function* walk(index: number, some: typeof spec.paths): Script<number[]> {
    if (held?.index !== index) {
      held = undefined;
      held = { index, prepared: yield* spec.prepare(index) };
    }
    const { prepared } = held, points = some.flat();
    const goesOn = some.flatMap((path) => path.map((_, i) => i + 1 < path.length));
    const { errors } = yield* run(chain<Walk>({
      label: "candidate",
      count: points.length,
      initial: { errors: [] },
      link: ({ errors, warm }, i) =>
        mapped(spec.trial(prepared, points[i], warm), (trial) => ({
          errors: [...errors, trial.error],
          warm: goesOn[i] ? trial.warm : undefined,
        })),
    }));
    return errors;
  }

  const all = overFolds(spec.folds, spec.paths, (index, some) => sequence(() => walk(index, some)));
  return mapped(all, (candidates) => (held = undefined, candidates));
}
