/** The search over penalties. */
import { beats, mapped, parts } from "../solver/compose.ts";
import type { Solver } from "../solver/contract.ts";

/** The values of the tuned options at one point of a grid. */
export type Values = Record<string, number>;

/** One point of a tuning grid, and how it did. */
export interface Candidate {
  /** The options that were tried. */
  values: Record<string, number>;
  /** Lower is better. Null for a candidate that could not be scored. */
  score: number | null;
  /** The standard error of a cross-validated score. */
  standardError?: number;
  /** Facts about the candidate's fit, such as `nonzeros` and `groups`. */
  details?: Record<string, number>;
}

/** How the penalties were chosen. */
export interface Tuning {
  /** The rule's name, such as "bic" or "cross-validation". */
  rule: string;
  /** Everything that was tried. */
  candidates: Candidate[];
  /** The winner, and its place in `candidates`. */
  choice: Candidate & { index: number };
}

/** Where the lowest score is; the first among equals. */
export function lowest(candidates: readonly Candidate[]): number {
  const score = (i: number): number => candidates[i].score ?? Infinity;
  return candidates.reduce((best, _, i) => beats(score(i), score(best)) ? i : best, 0);
}

/**
 * Of the candidates that are within their margin of the best, those of the least size. With the
 * best's standard error as the margin, this is the one-standard-error rule.
 */
export function simplest(
  candidates: readonly Candidate[],
  size: (each: Candidate) => number,
  margin: (each: Candidate, best: Candidate) => number,
): Candidate[] {
  const best = candidates[lowest(candidates)];
  const near = candidates.filter((each) =>
    !beats((best.score ?? Infinity) + margin(each, best), each.score ?? Infinity)
  );
  const least = Math.min(...near.map(size));
  return near.filter((each) => size(each) === least);
}

export function tuningOf(rule: string, candidates: Candidate[], index: number): Tuning {
  return { rule, candidates, choice: { ...candidates[index], index } };
}

/** Every combination of the axes' values. The last axis varies fastest. */
export function gridOf<Name extends string>(
  axes: Record<Name, readonly number[]>,
): Record<Name, number>[] {
  let points: Values[] = [{}];
  for (const [name, values] of Object.entries<readonly number[]>(axes)) {
    points = points.flatMap((point) => values.map((value) => ({ ...point, [name]: value })));
  }
  return points as Record<Name, number>[];
}

/** A candidate's fit and its score. */
export interface Scored<Fit> {
  fit: Fit;
  score: number;
  /** A fit of a lower tier wins whatever the scores: how many of its components are empty, say. */
  tier?: number;
  details?: Record<string, number>;
}

/** Fits every candidate on its own and keeps the best by a criterion such as BIC. */
export function search<Point extends Values, Fit>(
  rule: string,
  grid: readonly Point[],
  fitAt: (values: Point) => Solver<Scored<Fit>>,
): Solver<{ fit: Fit; tuning: Tuning }> {
  type Total = { candidates: Candidate[]; best?: Scored<Fit>; index: number };
  const all = parts<Scored<Fit>, Total>({
    label: "candidate",
    count: grid.length,
    part: (i) => fitAt(grid[i]),
    initial: { candidates: [], index: 0 },
    scores: ({ candidates }) => candidates.map(({ score }) => score),
    add({ candidates, best, index }: Total, next: Scored<Fit>, i: number): Total {
      const score = Number.isFinite(next.score) ? next.score : null;
      candidates = [...candidates, { values: grid[i], score, details: next.details }];
      const lead = (best?.tier ?? 0) - (next.tier ?? 0);
      const wins = !best || lead > 0 || (lead === 0 && beats(next.score, best.score));
      return wins ? { candidates, best: next, index: i } : { candidates, best, index };
    },
  });
  return mapped(all, ({ candidates, best, index }) => ({
    fit: best!.fit,
    tuning: tuningOf(rule, candidates, index),
  }));
}
