/**
 * Choosing how many components a regression has, where the fit with k of them holds every smaller
 * one. A single pass in each fold then scores a whole range of counts.
 */
import { range } from "../linalg/vector.ts";
import { chain, mapped, run, type Script, sequence } from "../solver/compose.ts";
import type { Solver } from "../solver/contract.ts";
import { overFolds } from "./cross_validate.ts";
import { extending, stillFalling } from "./extend.ts";
import { type Candidate, lowest, simplest, type Tuning, type Values } from "./search.ts";
import type { Training, Validation } from "./validation.ts";

export interface NestedModels {
  /** The values of the other tuned options, the most readable first. */
  variants: Values[];
  /** A fold's errors with each of these numbers of components, which ascend. */
  errors(training: Training, variant: Values, counts: number[]): Solver<number[]>;
}

/** The count if it is fixed, a list to try, or those up to `first` and then twice as many while the error falls. */
export type Counts = number | number[] | { first: number; most: number };

function scored(
  validation: Validation,
  models: NestedModels,
  counts: number | number[],
): Solver<Candidate[]> {
  const listed = typeof counts === "number" ? [counts] : counts;
  const paths = models.variants.map((variant) =>
    listed.map((components) => listed === counts ? { components, ...variant } : variant)
  );
  return overFolds(validation, paths, (fold, some) =>
    sequence(function* (): Script<number[]> {
      const training = yield* validation.training(fold);
      return yield* run(chain<number[]>({
        label: "path",
        count: some.length,
        initial: [],
        link: (earlier, i) =>
          mapped(models.errors(training, some[i][0], listed), (more) => [...earlier, ...more]),
      }));
    }));
}

/** The best candidate, and among equals the first with the fewest components; and whether `most` cut the search short. */
export function tuneNested(
  validation: Validation,
  models: NestedModels,
  counts: Counts,
): Solver<{ tuning: Tuning; capped: boolean }> {
  const tried = (sofar: readonly Candidate[]): number => sofar.length / models.variants.length;
  // The error is ragged in the number of components, so a fall anywhere in the last third counts.
  const falling = (sofar: readonly Candidate[]): boolean =>
    stillFalling(sofar, "components", "high", Math.ceil(tried(sofar) / 3));
  const open = typeof counts === "object" && "most" in counts;
  const all = !open ? scored(validation, models, counts) : extending((sofar) => {
    const done = tried(sofar), last = Math.min(counts.most, Math.max(counts.first, 2 * done));
    if (done > 0 && (done === last || !falling(sofar))) return undefined;
    return scored(validation, models, range(last - done).map((c) => done + c + 1));
  });
  return mapped(all, (candidates) => {
    const fewest = simplest(candidates, ({ values }) => values.components ?? 0, () => 0);
    const tuning = validation.tuning(candidates, candidates.indexOf(fewest[lowest(fewest)]));
    return { tuning, capped: open && falling(candidates) };
  });
}
