/** K-fold cross-validation (Stone, 1974) of candidates, along warm-started paths. */
import { range } from "../linalg/vector.ts";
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
  let count = 0, weight = 0, total = 0, squares = 0;
  errors.forEach((error, i) => {
    if (!Number.isFinite(error)) return;
    count++;
    weight += sizes?.[i] ?? 1;
    total += (sizes?.[i] ?? 1) * error;
  });
  if (count === 0) return { score: null };
  const score = total / weight;
  errors.forEach((error, i) => {
    if (Number.isFinite(error)) squares += (sizes?.[i] ?? 1) * ((error - score) * (error - score));
  });
  return { score, standardError: count > 1 ? Math.sqrt(squares / weight / (count - 1)) : 0 };
}

/** One fold's errors along some paths, and what it keeps from the end of each. */
interface Walked<End> {
  errors: number[];
  /** How many variables each fit used, or nothing where that is not told. */
  used: number[];
  ends: End[];
}

/** The candidates with their mean errors, and by path and fold, what was kept from the paths' ends. */
export interface Scores<End> {
  candidates: Candidate[];
  ends: End[][];
}

/** The loop over folds. `walk` takes some of the paths, from the one numbered `first`. */
function walkFolds<Point extends Values, End>(
  { count, sizes }: FoldSizes,
  paths: readonly (readonly Point[])[],
  walk: (fold: number, paths: readonly (readonly Point[])[], first: number) => Solver<Walked<End>>,
): Solver<Scores<End>> {
  const shares = Math.min(paths.length, Math.ceil(ENOUGH_PARTS / count)), points = paths.flat();
  const first = (i: number): number => Math.floor(i * paths.length / shares);
  const share = (i: number): typeof paths => paths.slice(first(i), first(i + 1));
  const meanAt = (errors: number[], i: number): Omit<Candidate, "values"> =>
    meanError(range(count).map((fold) => errors[i + fold * points.length]), sizes);
  const all = parts<Walked<End>, Walked<End>>({
    label: shares > 1 ? "fold path" : "fold",
    count: count * shares,
    part: (i) => walk(Math.floor(i / shares), share(i % shares), first(i % shares)),
    initial: { errors: [], used: [], ends: [] },
    scores: ({ errors }) => points.slice(0, errors.length).map((_, i) => meanAt(errors, i).score),
    add: (total, { errors, used, ends }, i) => ({
      errors: total.errors.concat(share(i % shares).flat().map((_, l) => errors[l] ?? NaN)),
      used: total.used.concat(used),
      ends: [...total.ends, ...ends],
    }),
  });
  return mapped(all, ({ errors, used, ends }) => ({
    candidates: points.map((values, i) => ({
      values,
      ...meanAt(errors, i),
      ...used.length > 0 && { details: { nonzeros: meanAt(used, i).score! } },
    })),
    ends: paths.map((_, path) => ends.filter((_, at) => at % paths.length === path)),
  }));
}

/**
 * Every candidate, path after path, with its mean held-out error. `errorsIn` gives one fold's errors
 * along some of the paths. An error that is NaN, or left off the end of the list, leaves the other
 * folds to decide.
 */
export function overFolds<Point extends Values>(
  folds: FoldSizes,
  paths: readonly (readonly Point[])[],
  errorsIn: (fold: number, paths: readonly (readonly Point[])[]) => Solver<number[]>,
): Solver<Candidate[]> {
  const walk = (fold: number, some: typeof paths): Solver<Walked<never>> =>
    mapped(errorsIn(fold, some), (errors) => ({ errors, used: [], ends: [] }));
  return mapped(walkFolds(folds, paths, walk), ({ candidates }) => candidates);
}

/** One candidate's fit in one fold. */
export interface Trial<Warm> {
  /** The mean error on the held-out rows. NaN where there is none; the other folds then decide. */
  error: number;
  /** How many variables the fit uses. If given, the folds' mean is the candidate's `details.nonzeros`. */
  nonzeros?: number;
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

/** How paths go on from one batch of candidates to the next. */
export interface Continuation<Warm> {
  /** By path and fold, what the first fit starts from. */
  from: readonly (readonly (Warm | null)[] | undefined)[];
  /** Whether a path's last fit is worth its room in a checkpoint. */
  keeps(warm: Warm): boolean;
}

/** `overFolds` for candidates that each take a fit of their own. Their paths may go on from batch to batch. */
export function crossValidate<Point extends Values, Prepared, Warm>(
  spec: CrossValidation<Point, Prepared, Warm>,
  { from, keeps }: Continuation<Warm>,
): Solver<Scores<Warm | null>> {
  type Walk = Walked<Warm | null> & { warm?: Warm };
  // Only one fold's data is held at a time.
  let held: { index: number; prepared: Prepared } | undefined;

  function* walk(index: number, some: typeof spec.paths, first: number): Script<Walk> {
    if (held?.index !== index) {
      held = undefined;
      held = { index, prepared: yield* spec.prepare(index) };
    }
    const { prepared } = held, points = some.flat();
    const goesOn = some.flatMap((path) => path.map((_, i) => i + 1 < path.length));
    return yield* run(chain<Walk>({
      label: "candidate",
      count: points.length,
      initial: { errors: [], used: [], ends: [] },
      link({ errors, used, ends, warm: last }, i): Solver<Walk> {
        const start = goesOn[i - 1] ? last : from[first + ends.length]?.[index] ?? undefined;
        return mapped(spec.trial(prepared, points[i], start), ({ error, nonzeros, warm }) => ({
          errors: [...errors, error],
          used: nonzeros === undefined ? used : [...used, nonzeros],
          ...goesOn[i] ? { ends, warm } : { ends: [...ends, keeps(warm) ? warm : null] },
        }));
      },
    }));
  }

  const all = walkFolds(spec.folds, spec.paths, (...part) => sequence(() => walk(...part)));
  return mapped(all, (scores) => (held = undefined, scores));
}
