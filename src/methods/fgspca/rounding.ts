/** Power iterations that round each component to zeros and a few shared values as they go. */
import { column, copy, type Matrix, matrix } from "../../linalg/matrix.ts";
import { orthonormalise, polar } from "../../linalg/orthogonal.ts";
import { dot, largest, normalise, range, rescale } from "../../linalg/vector.ts";
import { unitLoadings } from "../../model/loadings.ts";
import { penaltyTotal } from "../../optim/fista.ts";
import { concentration } from "../../optim/rotation.ts";
import { feasible } from "../../penalties/penalty.ts";
import { quantise } from "../../penalties/quantise.ts";
import { beats, mapped } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { type Iterate, iterate, type Trace } from "../../solver/iterate.ts";
import { inRounds } from "../../solver/rounds.ts";
import { merit, OVERLAP_SHARE, scored } from "./criterion.ts";
import { objectiveFor, type Problem, stiffnessOf } from "./problem.ts";

/** A table that wants more exchanges than this has no clear arrangement to find. */
const MOST_MOVES = 10;

/**
 * Clears each variable's entries in all but the component that explains most of it, except those
 * whose square is `share` of their column's typical one.
 */
function clearMinor(a: Matrix, variances: readonly number[], share: number): void {
  const { rows: p, cols: k, data } = a;
  const least = range(k).map((c) => share * concentration(column(a, c)));
  for (let j = 0; j < p; j++) {
    let main = 0, most = -1;
    for (let c = 0; c < k; c++) {
      const explained = variances[c] * data[j + c * p] * data[j + c * p];
      if (explained > most) [main, most] = [c, explained * (1 + 1e-9)];
    }
    for (let c = 0, at = j; c < k; c++, at += p) {
      if (c !== main && !(data[at] * data[at] >= least[c])) data[at] = 0;
    }
  }
}

/**
 * Whether each variable is in one component at most; or may be in several; or, besides, each
 * component gives way to those before it, as principal components do, so that scores hardly correlate.
 */
export type Shape = "disjoint" | "overlapping" | "ordered";

interface State extends Iterate {
  a: Matrix;
  /** The rounded columns, and their variances at unit length. */
  b: Matrix;
  variances: number[];
  /** The objective after each step. Rounding may raise it, so those who watch get the lowest so far. */
  objectives: number[];
}

/**
 * Weights with few groups.
 *
 * The penalty counts pairs, so splitting a group of m among p variables costs only about m/p of
 * what dropping it saves, and on wide data the lowest objective has many groups that fit noise.
 * This start prices a group as if it spanned all the variables.
 */
export function rounded(
  problem: Problem,
  basis: Matrix,
  shape: Shape,
): Solver<{ b: Matrix; trace: Trace }> {
  const { s, penalties, ridge, ties, subspace: { varying, spread, variances } } = problem;
  const p = basis.rows, k = basis.cols, objective = objectiveFor(problem);
  function step(last: State): State {
    const b = matrix(p, k, feasible(problem, last.a.data));
    clearMinor(b, last.variances, shape === "disjoint" ? Infinity : OVERLAP_SHARE);
    penalties.forEach(({ sparsity, grouping }, c) => {
      const pairs = grouping * varying / 2, beta = column(b, c);
      const prices = { sparsity: sparsity + pairs, grouping: 0, perGroup: pairs * spread };
      normalise(beta);
      beta.set(quantise(beta, ties, prices, [stiffnessOf(problem)])[0]);
      normalise(beta);
    });
    const sb = s.times(b), inTurn = shape === "ordered" ? orthonormalise(sb) : undefined;
    const a = inTurn?.cols === k ? inTurn : polar(sb);
    const variances = range(k).map((c) => dot(column(b, c), column(sb, c)));
    let loss = problem.trace, change = 0;
    for (let c = 0; c < k; c++) {
      const beta = column(b, c),
        before = column(last.b, c),
        length = Math.sqrt(dot(before, before));
      if (variances[c] > 0) change = Math.max(change, 1 - dot(beta, before) / (length || 1));
      const match = dot(column(a, c), column(sb, c)), best = match / (variances[c] + ridge) || 0;
      rescale(beta, best);
      loss -= best * match;
    }
    const objectives = [...last.objectives, loss + penaltyTotal(objective, b)];
    return { objective: Math.min(...objectives), change, a, b, variances, objectives };
  }
  const solver = iterate<State>({
    phase: "rounding",
    // In 1 − cos of a component's turn: about one variable in 500.
    tolerance: 1e-3,
    maxSteps: 12,
    start: () => (
      { objective: null, change: Infinity, a: basis, b: matrix(p, k), variances, objectives: [] }
    ),
    step,
    snapshot: ({ b }) => ({ loadings: unitLoadings(b) }),
  });
  return mapped(solver, ({ state: { b, objectives } }) => (
    { b, trace: { steps: objectives.map((_, i) => i + 1), objectives } }
  ));
}

/** B after each move of variable j between the two components that it correlates with most. */
function movesOf(problem: Problem, b: Matrix, correlations: Float64Array, j: number): Matrix[] {
  const p = b.rows, nearest = largest(correlations, 2);
  const joining = (c: number): number => {
    const sign = Math.sign(correlations[c]), own = column(b, c).filter((x) => x !== 0);
    if (sign < 0 && problem.nonNegative) return 0;
    const levels = own.map((x) => problem.ties === "magnitude" ? Math.abs(x) : sign * x);
    return b.data[j + c * p] ||
      sign * levels.reduce((a, x) => x > 0 && !(a > 0 && a < x) ? x : a, 0);
  };
  return [[], [0], [1], [0, 1]].flatMap((kept) => {
    const next = copy(b);
    nearest.forEach((c, i) => next.data[j + c * p] = kept.includes(i) ? joining(c) : 0);
    return nearest.some((c) => next.data[j + c * p] !== b.data[j + c * p]) ? [next] : [];
  });
}

/** Makes the best move of one variable while that improves the criterion itself, which rounding only mimics. */
export function exchanged(problem: Problem, from: Matrix): Solver<Matrix> {
  const { s, subspace, criterion } = problem, p = from.rows, all = range(from.cols);
  const judged = (b: Matrix): number => merit(scored(criterion, b, null));
  const solver = inRounds<Iterate & { b: Matrix; moves: number }>({
    phase: "exchanging",
    tolerance: 0,
    maxSteps: Infinity,
    start: { objective: null, change: Infinity, b: from, moves: 1 },
    *round({ b, moves }, meter) {
      const sb = s.times(b), variances = all.map((c) => dot(column(b, c), column(sb, c)));
      let best = b, least = judged(b);
      for (let j = 0; j < p; j++) {
        const correlations = Float64Array.from(
          all,
          (c) => sb.data[j + c * p] / Math.sqrt(variances[c]) || 0,
        );
        for (const next of s.diagonal[j] > 0 ? movesOf(problem, b, correlations, j) : []) {
          const score = judged(next);
          if (beats(score, least)) [best, least] = [next, score];
        }
        if (meter.charge(all.length * (subspace.size + 500 * p))) yield;
      }
      return {
        objective: null,
        change: Number(best !== b && moves < MOST_MOVES),
        b: best,
        moves: moves + 1,
      };
    },
  });
  return mapped(solver, ({ state }) => state.b);
}
