/** How far to follow a regularisation path, whose fits grow as its penalty falls. */
import type { Solver } from "../solver/contract.ts";
import { bestScore, extending, NEGLIGIBLE } from "./extend.ts";
import type { Judged, Shape } from "./parsimony.ts";
import { gcv } from "./validation.ts";

type Fitted = Pick<Judged, "details">;

/** A fit's error on new rows, as generalised cross-validation estimates it. */
export function riskOf({ details: { trainingError, groups } }: Fitted, n: number): number {
  return groups + 1 < n ? gcv(trainingError, groups + 1, n) : Infinity;
}

/** Whether an error is clearly below an earlier one. The larger the fit, the noisier its error. */
function isGain(error: number, earlier: number, { details }: Fitted, n: number): boolean {
  const margin = Math.min(0.01, Math.max(NEGLIGIBLE, 0.04 * details.groups / n));
  return error < (1 - margin) * earlier;
}

/** Fits with more groups than this are slow enough to be worth avoiding. */
const MANY = 48;

/**
 * Whether less sparsity seems only to follow the noise: the estimated error has stopped falling, or
 * a wide fit is too large for that estimate, or two classes are all but separated, or nothing is left.
 */
export function isSpent(sofar: readonly Fitted[], { n, p, loss }: Shape): boolean {
  if (sofar.length < 3) return false;
  const [before, last] = sofar.slice(-2), { groups, nonzeros, trainingError } = last.details;
  const least = Math.min(...sofar.slice(0, -1).map((each) => riskOf(each, n)));
  return (groups > Math.min(MANY, 0.4 * n) && !isGain(riskOf(last, n), least, last, n)) ||
    (p > n && groups > Math.max(MANY / 2, 0.5 * n)) ||
    (!loss.quadratic && trainingError < 0.2 * loss.nullValue) ||
    (nonzeros === p && trainingError > 0.9999 * before.details.trainingError);
}

/** An error that falls to this share from one candidate to the next may yet overtake any other. */
const STEEP = 0.95;

/**
 * Scores the first part of a path, and more of it for as long as its error falls and may pass
 * `toBeat`. `score` is given the further points, or nothing for the first part.
 */
export function growingPath<Point, Scored extends Judged>(
  points: readonly Point[],
  n: number,
  toBeat: number,
  score: (more?: Point[]) => Solver<Scored[]>,
): Solver<Scored[]> {
  return extending((sofar) => {
    const { length } = sofar, more = points.slice(length, length + Math.max(2, length >> 1));
    if (length === 0) return score();
    const best = bestScore(sofar), before = bestScore(sofar.slice(0, -1)), pace = best / before;
    const falls = isGain(best, before, sofar.at(-1) as Scored, n);
    return more.length > 0 && falls && (pace < STEEP || pace * best < toBeat)
      ? score(more)
      : undefined;
  }) as Solver<Scored[]>;
}
