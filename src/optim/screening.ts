/**
 * Which variables of a penalised regression a working set needs: those in use, and the strongest of
 * those that break the optimality condition or come close to it.
 */
import { gathered } from "../linalg/cells.ts";
import { maxAbs, nthSmallest, range, support, zeros } from "../linalg/vector.ts";
import { type RegressionLoss, relativeSize } from "../losses/regression_loss.ts";
import type { Tangent } from "../losses/squared_error.ts";
import type { Grouping } from "../penalties/grouping.ts";
import {
  groupingPenalty,
  type Penalty,
  type Separable,
  separablePenalty,
  type Structure,
} from "../penalties/penalty.ts";
import { complete } from "../work.ts";

/** loss(β) + ridge·‖β‖² + penalty(β). */
export interface Problem extends Structure, Grouping {
  loss: RegressionLoss;
  signs: Int8Array;
  ridge: number;
  /** Each variable's multiple of `sparsity`, where there is no grouping. Left out, 1. */
  weights?: Float64Array;
}

export interface Screened {
  /** The relative distance from optimality. */
  distance: number;
  /** The next working set, unless it would be too large, and whether it leaves out violators. */
  used?: number[];
  partial: boolean;
}

/** A variable is close to entering if its gradient would bring it in at this multiple. */
const CLOSE = 1.05;
/** A working set may take in this many variables at once, or this share of those in use. */
const ENTRANTS = { least: 32, share: 2 / 3 };

/** The penalty on some variables, where there is no grouping. */
export function separableOn(problem: Problem, used: readonly number[]): Separable {
  const { sparsity, tau, weights } = problem;
  const levels = zeros(used.length), signs = new Int8Array(used.length);
  for (let k = 0; k < used.length; k++) {
    levels[k] = sparsity / (tau ?? 1) * (weights ? weights[used[k]] : 1);
    signs[k] = problem.signs[used[k]];
  }
  return { levels, tau, signs };
}

/** The penalty on some variables, while the others are 0. */
export function penaltyOn(problem: Problem, used: readonly number[]): Penalty {
  const { sparsity, grouping, tau, ties } = problem, separable = separableOn(problem, used);
  if (grouping === 0) return separablePenalty(separable);
  // A pair with a zero outside costs what a coefficient's own size does.
  const outside = grouping * (problem.signs.length - used.length), { signs } = separable;
  return groupingPenalty({ sparsity: sparsity + outside, grouping, tau }, { signs, ties });
}

/**
 * Whether grouping is sure to keep every zero in place. A zero's excess is its gradient less what
 * holds it alone. To leave, s of z zeros must have a total excess that pays for s·(z − s) pairs.
 */
function holdsZeros(
  { sparsity, grouping, tau }: Problem,
  { beta, gradient }: Tangent,
  members: number[],
): boolean {
  const pair = grouping / (tau ?? 1), zeros = beta.length - members.length;
  const drawing = members.filter((j) => Math.abs(beta[j]) < (tau ?? Infinity)).length;
  const level = sparsity / (tau ?? 1) - pair * drawing;
  let all = 0, most = 0;
  for (let j = 0; j < beta.length; j++) {
    const excess = beta[j] === 0 ? Math.abs(gradient[j]) - level : 0;
    all += excess;
    most += Math.max(0, excess);
  }
  return all <= 0 && most <= pair * Math.max(0, zeros - 1);
}

/** The variables that are in use or may be close to it, in ascending order. */
function inReach(problem: Problem, point: Tangent): number[] {
  const { beta, gradient } = point;
  if (problem.grouping > 0) {
    const members = support(beta);
    return holdsZeros(problem, point, members) ? members : range(beta.length);
  }
  const { sparsity, tau, weights, signs } = problem, level = sparsity / (tau ?? 1) / CLOSE;
  const found: number[] = [];
  for (let j = 0; j < beta.length; j++) {
    const pulled = Math.abs(gradient[j]) > (weights ? level * weights[j] : level);
    if (beta[j] !== 0 || (pulled && signs[j] * gradient[j] <= 0)) found.push(j);
  }
  return found;
}

/** The size of each entry of the gradient mapping. */
function mappingOf(
  penalty: Penalty,
  ridge: number,
  { beta, gradient }: Tangent,
  step: number,
): Float64Array {
  const p = beta.length, moved = zeros(p), out = zeros(p);
  for (let j = 0; j < p; j++) moved[j] = beta[j] - step * (gradient[j] + 2 * ridge * beta[j]);
  const rest = penalty.prox(moved, step, beta, out);
  if (rest) complete(rest);
  for (let j = 0; j < p; j++) {
    // A move in the last digits is rounding, not distance from the optimum.
    out[j] = Math.max(0, Math.abs(out[j] - beta[j]) - 1e-15 * Math.abs(beta[j])) / step;
  }
  return out;
}

export function screened(problem: Problem, whole: Tangent): Screened {
  const { loss, ridge, sparsity, grouping } = problem, listed = inReach(problem, whole);
  const [beta, gradient, diagonal] = [whole.beta, whole.gradient, loss.diagonal].map((x) =>
    gathered(x, listed)
  );
  const step = 1 / (maxAbs(diagonal) + 2 * ridge || 1), members = support(beta);
  const mapping = mappingOf(penaltyOn(problem, listed), ridge, { beta, gradient }, step);
  const distance = relativeSize({ diagonal, nullValue: loss.nullValue }, ridge, mapping);

  // Tied variables move as one, so under grouping they must rank alike, and enter together.
  const pull = grouping > 0
    ? mapping
    : separableOn(problem, listed).levels.map((level, k) =>
      diagonal[k] &&
      Math.max(0, CLOSE * Math.abs(gradient[k]) - level) / Math.sqrt(diagonal[k] + 2 * ridge)
    );
  const near = support(pull).filter((k) => beta[k] === 0), growth = ENTRANTS.share * members.length;
  // A ridge alone will take in every variable that it can.
  const room = sparsity === 0 && ridge > 0
    ? Infinity
    : Math.max(ENTRANTS.least, loss.entrants ?? 0, Math.ceil(growth));
  const cut = near.length > room ? nthSmallest(gathered(pull, near), near.length - room) : 0;
  const used = members.concat(near.filter((k) => pull[k] >= cut)).sort((a, b) => a - b).map((k) =>
    listed[k]
  );
  const partial = near.some((k) => pull[k] < cut && mapping[k] > 0);
  return { distance, partial, used: used.length <= loss.mostUsed ? used : undefined };
}
