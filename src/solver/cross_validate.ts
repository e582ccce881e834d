/** K-fold cross-validation along warm-started paths. */
import { InputError } from "../errors.ts";
import { Random } from "../linalg/random.ts";
import { sum } from "../linalg/vector.ts";
import type { Work } from "../work.ts";
import { beats, chain, mapped, parts, run, type Script, sequence } from "./compose.ts";
import type { Solver } from "./contract.ts";
import type { Candidate, Values } from "./search.ts";

/** The rows to learn from and the rows to predict, each in ascending order. */
export interface Fold {
  train: Int32Array;
  test: Int32Array;
}

/** One candidate's fit in one fold. */
export interface Trial<Warm> {
  /** The mean error on the held-out rows. NaN where there is none; the other folds then decide. */
  error: number;
  /** What the next candidate on the path starts from. */
  warm: Warm;
}

export interface CrossValidation<Point extends Values, Prepared, Warm> {
  rows: number;
  folds: number;
  seed: number;
  /** The candidates. Paths are independent; along one, each fit starts from the one before. */
  paths: readonly (readonly Point[])[];
  /** Learns centring, scaling and the like from the fold's training rows alone. */
  prepare(fold: Fold): Work<Prepared>;
  trial(prepared: Prepared, values: Point, warm: Warm | undefined): Solver<Trial<Warm>>;
}

/** A part that runs elsewhere prepares its fold afresh, so folds are cut up only to make this many. */
const ENOUGH_PARTS = 10;

/** The number of folds: as asked, or 5 where the rows allow. */
export function foldCount(asked: number | undefined, rows: number): number {
  if (asked === undefined) return Math.min(5, rows);
  if (asked <= rows) return asked;
  throw new InputError(
    "too_many_folds",
    `Cannot make ${asked} folds from ${rows} rows: set folds to ${rows} or fewer`,
  );
}

/** Fold `index` of a seeded split into folds whose sizes differ by at most one. */
export function foldOf(rows: number, folds: number, seed: number, index: number): Fold {
  const place = Random.stream(seed, 0).permutation(rows), all = place.map((_, i) => i);
  return {
    train: all.filter((i) => place[i] % folds !== index),
    test: all.filter((i) => place[i] % folds === index),
  };
}

/** Where the lowest score is; the first among equals. */
export function lowest(candidates: readonly Candidate[]): number {
  const score = (i: number): number => candidates[i].score ?? Infinity;
  return candidates.reduce((best, _, i) => beats(score(i), score(best)) ? i : best, 0);
}

/** Every candidate, path after path, with its mean held-out error and that mean's standard error. */
export function crossValidate<Point extends Values, Prepared, Warm>(
  spec: CrossValidation<Point, Prepared, Warm>,
): Solver<Candidate[]> {
  const { rows, folds, seed, paths } = spec;
  type Walk = { errors: number[]; warm?: Warm };
  // Only one fold's data is held at a time.
  let held: { index: number; prepared: Prepared } | undefined;

  /** The errors along some paths, one after another, in one fold. */
  function* walk(index: number, some: typeof paths): Script<number[]> {
    if (held?.index !== index) {
      held = undefined;
      held = { index, prepared: yield* spec.prepare(foldOf(rows, folds, seed, index)) };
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

  const shares = Math.min(paths.length, Math.ceil(ENOUGH_PARTS / folds));
  const share = (i: number): typeof paths =>
    paths.slice(Math.floor(i * paths.length / shares), Math.floor((i + 1) * paths.length / shares));
  const all = parts<number[], number[]>({
    label: shares > 1 ? "fold path" : "fold",
    count: folds * shares,
    part: (i) => sequence(() => walk(Math.floor(i / shares), share(i % shares))),
    initial: [],
    add: (total, errors) => total.concat(errors),
  });
  return mapped(all, (errors) => {
    held = undefined;
    const points = paths.flat();
    return points.map((values, i) => ({
      values,
      ...meanError(errors.filter((e, at) => at % points.length === i && Number.isFinite(e))),
    }));
  });
}

function meanError(errors: number[]): Omit<Candidate, "values"> {
  const count = errors.length;
  if (count === 0) return { score: null };
  const score = sum(errors) / count, squares = sum(errors.map((e) => (e - score) * (e - score)));
  return { score, standardError: count > 1 ? Math.sqrt(squares / (count - 1) / count) : 0 };
}
