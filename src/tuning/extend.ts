/** Grids that grow while the best candidate is at their edge and the error is still falling. */
import { chain, mapped } from "../solver/compose.ts";
import type { Solver } from "../solver/contract.ts";
import type { Candidate } from "./search.ts";

/** A fall of less than this share of the error is worth neither more candidates nor a larger model. */
export const NEGLIGIBLE = 1e-3;
/** The most batches of candidates, so that an error that falls for ever ends the search too. */
const MOST_BATCHES = 12;

/** Every candidate so far, in order, and what the last batch left for the next. */
export interface Extended<Carry> {
  candidates: Candidate[];
  carry?: Carry;
}

/**
 * Every candidate of every batch, in order. `batch` sees those so far, none at first, and gives the
 * solver that scores some more, or undefined to stop. That solver may leave something for the next.
 */
export function extending<Carry>(
  batch: (
    sofar: readonly Candidate[],
    carry?: Carry,
  ) => Solver<Candidate[] | Extended<Carry>> | undefined,
  most: number = MOST_BATCHES,
): Solver<Candidate[]> {
  const all = chain<Extended<Carry>>({
    label: "grid",
    count: most,
    capped: true,
    initial: { candidates: [] },
    link({ candidates, carry }): Solver<Extended<Carry>> | undefined {
      const more = batch(candidates, carry);
      return more && mapped(more, (output) => {
        const next = Array.isArray(output) ? { candidates: output } : output;
        return { ...next, candidates: [...candidates, ...next.candidates] };
      });
    },
  });
  return mapped(all, ({ candidates }) => candidates);
}

/** The lowest score among the candidates, or Infinity. */
export function bestScore(candidates: readonly Candidate[]): number {
  return candidates.reduce((best, { score }) => Math.min(best, score ?? Infinity), Infinity);
}

/**
 * Whether the outermost `reach` values of an option, at its low or its high end, hold a candidate
 * that is clearly better than all the others.
 */
export function stillFalling(
  candidates: readonly Candidate[],
  name: string,
  end: "low" | "high",
  reach: number = 1,
): boolean {
  const tried = [...new Set(candidates.map(({ values }) => values[name]))];
  const edge = new Set(tried.sort((a, b) => end === "low" ? a - b : b - a).slice(0, reach));
  const best = (atEdge: boolean): number =>
    bestScore(candidates.filter(({ values }) => edge.has(values[name]) === atEdge));
  return best(true) < (1 - NEGLIGIBLE) * best(false);
}
