/**
 * Choosing among a regression's candidates by their held-out error and their size, where a fit's
 * degrees of freedom are its distinct non-zero values (Tibshirani and others, 2005).
 */
import { log } from "../linalg/elementary.ts";
import { nonzeroCount } from "../linalg/vector.ts";
import { type RegressionLoss, valueAt } from "../losses/regression_loss.ts";
import { groupCount, type Structure } from "../penalties/penalty.ts";
import { type Candidate, lowest } from "./search.ts";

/** What a candidate's fit to all rows is like. */
export type Details = { nonzeros: number; groups: number; trainingError: number };

export type Judged = Candidate & { details: Details };

export function detailsOf({ loss, ties }: Shape, beta: Float64Array): Details {
  return {
    nonzeros: nonzeroCount(beta),
    groups: groupCount(ties === "magnitude" ? beta.map(Math.abs) : beta),
    trainingError: (loss.quadratic ? 2 : 1) * Math.max(0, valueAt(loss, beta)),
  };
}

/** The observations, the columns that vary, and what else of a problem sets a fit's price. */
export interface Shape extends Structure {
  n: number;
  p: number;
  loss: RegressionLoss;
}

/** −2 times the log likelihood of a mean error, but for a constant. */
function deviance(error: number, { n, loss }: Shape): number {
  // Without the floor, rounding would decide between fits that are exact.
  return n * (loss.quadratic ? log(Math.max(error, 1e-11 * loss.nullValue)) : 2 * error);
}

/**
 * The extended BIC (Chen and Chen, 2008). A fit pays for each group's value, for picking its
 * variables out of p, and for the group that each further variable joins. On a graph a group is
 * picked whole.
 */
export function extendedBic({ nonzeros, groups, trainingError }: Details, shape: Shape): number {
  const picks = shape.graph ? groups : nonzeros, misfit = deviance(trainingError, shape);
  if (picks === 0) return misfit;
  const choices = picks * (1 + log(shape.p / picks)) + (picks - groups) * log(groups);
  return misfit + groups * log(shape.n) + 2 * choices;
}

/** The lowest score, but not of an empty model if a candidate with variables beats any empty one. */
export function bestPredictor(candidates: readonly Judged[]): number {
  const empty = candidates.filter(({ details }) => details.nonzeros === 0);
  const worst = Math.max(...empty.map(({ score }) => score ?? Infinity));
  return lowest(candidates.map((each) => empty.includes(each) ? { ...each, score: worst } : each));
}

/** A simpler model may always cost this share of the error. */
const CONCESSION = 0.01;
/** Among near ties, the held-out deviance counts this many times as much as the criterion. */
const HELD_OUT_WEIGHT = 2;

/**
 * Of the candidates that predict about as well as the best, the one that is simplest for its fit.
 * One that has ties, or that `selects` its variables without shrinking them, may be a standard error
 * behind (Breiman and others, 1984): a single wrong choice in one fold moves its score that far.
 * None may be behind by more than half of what the best overfits by, since a simpler model cannot
 * really gain more than that.
 */
export function readable<Each extends Judged>(
  candidates: readonly Each[],
  shape: Shape,
  selects: (candidate: Each) => boolean = () => false,
): number {
  const first = bestPredictor(candidates);
  const { score: least, standardError = 0, details } = candidates[first];
  if (!least || details.nonzeros === 0) return first;
  const overfit = Math.max(0, least - details.trainingError);
  return lowest(candidates.map((each): Candidate => {
    const { values, score, details } = each;
    const noise = details.groups < details.nonzeros || selects(each) ? standardError : 0;
    const limit = least + Math.min(overfit / 2, Math.max(CONCESSION * least, noise));
    if (score === null || score > limit || details.nonzeros === 0) return { values, score: null };
    return {
      values,
      score: HELD_OUT_WEIGHT * deviance(score, shape) + extendedBic(details, shape),
    };
  }));
}
