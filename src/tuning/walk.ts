/** A search along a list of values that tries only those on its way down. */
import { range } from "../linalg/vector.ts";
import { beats, chain, mapped } from "../solver/compose.ts";
import type { Solver } from "../solver/contract.ts";

/** A value's place in its list, and how it did. */
export type Trial<T> = T & { place: number; score: number };

export interface Walked<T, Warm> {
  trials: Trial<T>[];
  best: Trial<T>;
  warm: Warm;
}

/**
 * Goes from `first` to the better neighbour until there is none; then tries the `others`, and goes on
 * from one that wins. Each trial is given the best so far. Where all are infinite, it heads for place 0.
 */
export function walk<T, Warm>(
  count: number,
  first: number,
  others: number[],
  tryAt: (place: number, sofar?: Walked<T, Warm>) => Solver<{ trial: Trial<T>; warm: Warm }>,
): Solver<Walked<T, Warm>> {
  return chain<Walked<T, Warm> | undefined>({
    label: "candidate",
    count,
    initial: undefined,
    link(sofar) {
      const { trials = [], best } = sofar ?? {};
      const place = (best ? [best.place - 1, best.place + 1, ...others] : [first])
        .find((i) => i >= 0 && i < count && trials.every(({ place }) => place !== i));
      if (place === undefined) return undefined;
      return mapped(tryAt(place, sofar), ({ trial, warm }) => {
        const wins = !best || beats(trial.score, best.score) ||
          (best.score === Infinity && place < best.place);
        return { ...wins ? { best: trial, warm } : sofar!, trials: [...trials, trial] };
      });
    },
  }) as Solver<Walked<T, Warm>>;
}

/** The `others` of a walk: every value of a user's grid, and otherwise those that are named. */
export function besides(grid: number[] | undefined, ...places: number[]): number[] {
  return grid ? range(grid.length) : places;
}
