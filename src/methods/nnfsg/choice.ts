/** Which cross-validated candidate wins under the truncated penalty. */
import { log } from "../../linalg/elementary.ts";
import { type Candidate, lowest } from "../../tuning/search.ts";
import type { Details } from "./survey.ts";

/** The rows, the variables, and whether ties follow a graph. */
interface Shape {
  n: number;
  p: number;
  onGraph: boolean;
}

/**
 * What a fit pays, in units of deviance, for the choices that it made: each group's value, each
 * variable picked out of p, and the group that each further variable joins. On a graph a group is
 * picked whole.
 */
function charge({ nonzeros, groups }: Details, { n, p, onGraph }: Shape): number {
  const picks = onGraph ? groups : nonzeros;
  return groups * log(n) + 3 * picks * (1 + log(p / picks)) + 2.5 * (picks - groups) * log(groups);
}

/**
 * Held-out error is too noisy to tell its best few apart: those within a standard error of the
 * lowest, or within what the lowest overfits by if that is less. Among them, the error on all rows
 * and the charge for complexity count too.
 */
export function readable(candidates: (Candidate & { details: Details })[], shape: Shape): number {
  const first = lowest(candidates),
    { score: least, standardError = 0, details } = candidates[first];
  if (!least || details.nonzeros === 0) return first;
  const limit = least + Math.max(0, Math.min(standardError, least - details.trainingError));
  const judged = candidates.map(({ values, score, details }): Candidate => {
    if (score === null || score > limit || details.nonzeros === 0) return { values, score: null };
    // Without this floor, rounding would decide between fits that are exact.
    const training = Math.max(details.trainingError, 1e-6 * least);
    const misfit = 2 * log(score / least) + log(training / least);
    return { values, score: shape.n * misfit + charge(details, shape) };
  });
  return lowest(judged);
}
