/**
 * The search over zeros and groups. With a small τ nearly every arrangement of them is a local
 * minimum, which descent cannot leave, so whole arrangements are proposed and compared.
 *
 * For a given A, component c's share of the objective is βᵀQβ − 2 βᵀS a + P(β), with Q = S + ridge.
 */
import { asColumn, column, copy, type Matrix, matrix, sideBySide } from "../../linalg/matrix.ts";
import { polar } from "../../linalg/orthogonal.ts";
import { dot, range, rescale } from "../../linalg/vector.ts";
import { unitLoadings } from "../../model/loadings.ts";
import { type Grouping, levelIndex, levelsOf } from "../../penalties/grouping.ts";
import { feasible, groupingPenalty } from "../../penalties/penalty.ts";
import { quantise } from "../../penalties/quantise.ts";
import { mapped } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { type Iterate, iterate, type Trace } from "../../solver/iterate.ts";
import type { Work } from "../../work.ts";
import { compared, objectiveOf, type Problem } from "./problem.ts";

/** Multiples of the typical curvature at which A's column is rounded: from coarse to fine. */
const STIFFNESSES = [1 / 8, 1 / 3, 1, 3, 10];
const MOST_PASSES = 12;
const MOST_LEVELS = 48;
/** Where a product with S takes more multiplications, fewer proposals are refined, in turns. */
const LARGE = 1e6;

function penaltyValue(problem: Problem, penalty: Grouping, beta: Float64Array): number {
  return groupingPenalty(penalty, problem).value(beta);
}

/** A candidate for one component, with the two sums that its loss depends on. */
interface Proposal {
  beta: Float64Array;
  /** βᵀS a and βᵀQβ. */
  match: number;
  size: number;
  cost: number;
}

/** β at its best length, if that beats the length it has. */
function proposal(
  problem: Problem,
  penalty: Grouping,
  beta: Float64Array,
  match: number,
  size: number,
): Proposal {
  const cost = size - 2 * match + penaltyValue(problem, penalty, beta);
  if (!(match > 0 && size > 0)) return { beta, match, size, cost };
  const scaled = beta.slice(), gain = match * match / size;
  rescale(scaled, match / size);
  const scaledCost = penaltyValue(problem, penalty, scaled) - gain;
  if (scaledCost < cost) return { beta: scaled, match: gain, size: gain, cost: scaledCost };
  return { beta, match, size, cost };
}

/** Moves single variables to other groups, or to zero, while that pays once β is rescaled. */
function reassigned(
  problem: Problem,
  penalty: Grouping,
  sa: Float64Array,
  from: Proposal,
): Proposal {
  const { s, ridge, subspace: { size: cost, varying } } = problem,
    { sparsity, grouping, tau } = penalty;
  const graph = grouping > 0 ? problem.graph : undefined, folded = problem.ties === "magnitude";
  const levels = compared(problem, from.beta.slice()), { values, counts } = levelsOf(levels);
  if (values.length > MOST_LEVELS || !(from.match > 0)) return from;
  if (!values.includes(0)) {
    const at = values.filter((value) => value < 0).length;
    values.splice(at, 0, 0);
    counts.splice(at, 0, 0);
  }
  const t = (gap: number): number => Math.min(Math.abs(gap) / tau!, 1);
  // What one more variable would pay at each level. On a graph that depends on the variable.
  const price = values.map((value) =>
    sparsity * t(value) +
    grouping * values.reduce((sum, other, h) => sum + counts[h] * t(value - other), 0)
  );
  const beta = from.beta.slice(), image = s.track(asColumn(beta)), p = beta.length;
  let { match, size } = from, moves = 0;
  const mostMoves = 1e7 * varying / cost, sweeps = cost > LARGE ? 2 : 5;
  for (let sweep = 0, before = -1; sweep < sweeps && moves > before; sweep++) {
    before = moves;
    for (let j = 0; j < p && moves < mostMoves; j++) {
      if (s.diagonal[j] === 0) continue;
      const here = levelIndex(values, levels[j]), slope = 2 * (image.at(j) + ridge * beta[j]);
      const bend = s.diagonal[j] + ridge;
      // A magnitude takes the sign that the variable would have if it were free.
      const free = sa[j] * size / match - slope / 2 + bend * beta[j];
      const sign = folded && free < 0 && !problem.nonNegative ? -1 : 1;
      for (let h = 0; graph && h < values.length; h++) {
        price[h] = sparsity * t(values[h]);
        for (const l of graph.around(j)) price[h] += grouping * t(values[h] - levels[l]);
      }
      let best = -1, most = match * match / size * (1 + 1e-12) - price[here];
      for (let h = 0; h < values.length; h++) {
        const move = sign * values[h] - beta[j], newMatch = match + move * sa[j];
        const newSize = size + move * (slope + move * bend);
        if (move === 0 || !(newMatch > 0 && newSize > 1e-9 * size)) continue;
        const worth = newMatch * newMatch / newSize - price[h] +
          (graph ? 0 : grouping * t(values[h] - levels[j]));
        if (worth > most) [best, most] = [h, worth];
      }
      if (best < 0) continue;
      const move = sign * values[best] - beta[j];
      match += move * sa[j];
      size += move * (slope + move * bend);
      for (let h = 0; h < values.length; h++) {
        price[h] += grouping * (t(values[h] - values[best]) - t(values[h] - levels[j]));
      }
      image.add(j, move);
      beta[j] = sign * (levels[j] = values[best]) + 0;
      moves++;
    }
  }
  const result = moves > 0 ? proposal(problem, penalty, beta, match, size) : from;
  return result.cost < from.cost ? result : from;
}

/** The best arrangement found for component c, which is no worse than the one it has. */
function* improved(
  problem: Problem,
  c: number,
  a: Float64Array,
  current: Float64Array,
): Work<Float64Array> {
  const { s, ridge, ties, subspace: { size: cost, varying } } = problem,
    penalty = problem.penalties[c];
  const typical = ridge + problem.trace / varying / 2,
    target = feasible(problem, a);
  // Rounding knows only all pairs, so a graph's edges are spread evenly over those.
  const density = problem.graph ? problem.graph.degree / varying : 1;
  const prices = { ...penalty, grouping: density * penalty.grouping };
  const rounded = quantise(target, ties, prices, STIFFNESSES.map((x) => x * typical)).map((x) =>
    feasible(problem, x)
  );
  const distinct = rounded.filter((x, i) =>
    i === 0 || x.some((value, j) => value !== rounded[i - 1][j])
  );
  const all = [a, current, ...distinct], images = s.times(sideBySide(...all.map(asColumn)));
  const sa = column(images, 0), long = cost > LARGE;
  if (long) yield;
  const proposals = range(all.length).slice(1).map((i) => {
    const beta = all[i], size = dot(beta, column(images, i)) + ridge * dot(beta, beta);
    return proposal(problem, penalty, beta, dot(beta, sa), size);
  });
  const byCost = (x: Proposal, y: Proposal): number => x.cost - y.cost;
  const shortlist = proposals.sort(byCost).filter(({ match }, i) => match > 0 || i === 0).slice(
    0,
    long ? 1 : 3,
  );
  if (long) yield;
  return shortlist.map((each) => reassigned(problem, penalty, sa, each)).sort(byCost)[0].beta;
}

interface State extends Iterate {
  a: Matrix;
  b: Matrix;
  /** The component to improve next. A is renewed after the last. */
  next: number;
}

/** Improves each component in turn, from A and B, until a whole pass gains next to nothing. */
export function regroup(
  problem: Problem,
  from: () => { a: Matrix; b?: Matrix },
): Solver<{ b: Matrix; trace: Trace }> {
  const k = problem.penalties.length;
  const solver = iterate<State>({
    phase: "grouping",
    tolerance: 1e-3,
    maxSteps: k * MOST_PASSES,
    start(): State {
      const { a, b } = from(),
        objective = b ? objectiveOf(problem, b) : null;
      return { objective, change: Infinity, a, b: b ?? matrix(a.rows, k), next: 0 };
    },
    *step(last: State): Work<State> {
      const b = copy(last.b), c = last.next;
      column(b, c).set(yield* improved(problem, c, column(last.a, c), column(last.b, c)));
      if (c + 1 < k) return { ...last, b, next: c + 1 };
      if (problem.subspace.size > LARGE) yield;
      const image = problem.images.of(b), a = polar(problem.images.lifted(image));
      const objective = objectiveOf(problem, b, image);
      // Progress is judged against the penalty, since the search can save little more than that.
      const paid = problem.penalties.reduce(
        (sum, each, l) => sum + penaltyValue(problem, each, column(b, l)),
        0,
      );
      return {
        objective,
        change: paid > 0 ? Math.max(0, (last.objective ?? problem.trace) - objective) / paid : 0,
        a,
        b,
        next: 0,
      };
    },
    snapshot: ({ b }) => ({ loadings: unitLoadings(b) }),
  });
  return mapped(solver, ({ state: { b }, trace }) => ({ b, trace }));
}
