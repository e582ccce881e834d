/** The ways from a basis of the principal subspace to a local minimum. The start decides the answer. */
import { column, type Matrix, matrix, mix } from "../../linalg/matrix.ts";
import { orthonormalise, polar } from "../../linalg/orthogonal.ts";
import { Random } from "../../linalg/random.ts";
import { maxAbs } from "../../linalg/vector.ts";
import { unitLoadings } from "../../model/loadings.ts";
import { feasible } from "../../penalties/penalty.ts";
import { bestOf, chain, mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { type Iterate, iterate } from "../../solver/iterate.ts";
import { mostlyPositive, shaken } from "./bases.ts";
import { descend, type Point, type Stopping } from "./descent.ts";
import { type Problem, stepCost, weightsAlong } from "./problem.ts";
import { quantise } from "./quantise.ts";
import { regroup } from "./regroup.ts";

/** What the starts are built from. */
export interface Footing {
  /** The principal components, and their simplest rotation. */
  principal: Matrix;
  simplest: Matrix;
  /** The smallest of their eigenvalues. */
  weakest: number;
  /** How many variables a component typically spreads over. */
  spread: number;
  /** What a unit of squared error in a component's weights typically adds to the objective. */
  stiffness: number;
  seed: number;
  stopping: Stopping;
}

/** Steps of fewer multiplications are so cheap that many starts go unnoticed. */
export const SMALL_STEP = 3e4;

type Route = (problem: Problem, basis: Matrix, footing: Footing) => Solver<Matrix>;

/** A descent that only has to find the neighbourhood. */
function approach(problem: Problem, from: () => Matrix, phase: string): Solver<Matrix> {
  return mapped(descend(problem, from, { tolerance: 1e-4, maxSteps: 50 }, phase), ({ b }) => b);
}

const direct: Route = (problem, basis) => regroup(problem, () => ({ a: basis }));

/** The lasso is free to turn the components, and so finds a sparse rotation first. */
const byLasso: Route = (problem, basis, { weakest }) =>
  sequence(function* (): Script<Matrix> {
    const lasso = { sparsity: weakest / 2 / Math.sqrt(basis.rows), grouping: 0, tau: null };
    const relaxed = { ...problem, penalties: problem.penalties.map(() => lasso) };
    const b = yield* run(approach(relaxed, () => weightsAlong(problem, basis), "lasso start"));
    return yield* run(regroup(problem, () => ({ a: polar(problem.s.times(b)) })));
  });

/** A larger τ is nearer to convex, so τ is halved down from eight times its value. */
const byContinuation: Route = (problem, basis) =>
  mapped(
    chain<Matrix | null>({
      label: "stage",
      count: 3,
      initial: null,
      link(b, i) {
        const penalties = problem.penalties.map((each) => ({ ...each, tau: each.tau! * (8 >> i) }));
        return approach({ ...problem, penalties }, () =>
          b ?? weightsAlong(problem, basis), "continuation");
      },
    }),
    (b) =>
      b!,
  );

/** On a graph, the fused lasso joins noisy neighbours that no rounding by value would. */
const byFusion: Route = (problem, basis, { spread }) => {
  // The slope that charges a weight of typical size its full price.
  const slope = Math.sqrt(spread);
  const penalties = problem.penalties.map(({ sparsity, grouping }) => ({
    sparsity: slope * sparsity,
    grouping: slope * grouping,
    tau: null,
  }));
  return approach({ ...problem, penalties }, () => weightsAlong(problem, basis), "fused start");
};

function settled(route: Route, problem: Problem, basis: Matrix, footing: Footing): Solver<Point> {
  return sequence(function* (): Script<Point> {
    const found = yield* run(
      route(problem, problem.nonNegative ? mostlyPositive(basis) : basis, footing),
    );
    const near = yield* run(approach(problem, () => found, "settling"));
    const b = yield* run(regroup(problem, () => ({ a: polar(problem.s.times(near)), b: near })));
    return yield* run(descend(problem, () => b, footing.stopping));
  });
}

/** The lowest objective of a truncated penalty among `count` starts: by default, more for small problems. */
export function lowestGrouped(problem: Problem, footing: Footing, count?: number): Solver<Point> {
  const { principal, simplest, seed } = footing, routes = [direct, byLasso, byContinuation];
  const work = stepCost(problem);
  count ??= work < SMALL_STEP ? 15 : work < 1e6 ? 6 : work < 1e7 ? 3 : 2;
  const usual = simplest.cols > 1 ? count : Math.min(count, 3);
  return bestOf(usual + Number(!!problem.graph), (i) => {
    if (i === usual) return settled(byFusion, problem, simplest, footing);
    const basis = i < 3
      ? simplest
      : i < 6
      ? principal
      : shaken(simplest, 0.3, Random.stream(seed, i));
    return settled(routes[i % 3], problem, basis, footing);
  }, ({ objective }) => objective);
}

/** The simplest rotation of the components, and the components as they are. */
function basesOf({ nonNegative }: Problem, { simplest, principal }: Footing): Matrix[] {
  const bases = simplest.cols > 1 ? [simplest, principal] : [simplest];
  return nonNegative ? bases.map(mostlyPositive) : bases;
}

/** A descent from each basis, which is all that the lasso needs. */
export function plainDescents(problem: Problem, footing: Footing): Solver<Point>[] {
  return basesOf(problem, footing).map((basis) =>
    descend(problem, () => weightsAlong(problem, basis), footing.stopping)
  );
}

/** The lowest of those and, for a small problem, of descents from shaken bases. */
export function lowestPlain(problem: Problem, footing: Footing): Solver<Point> {
  const { simplest, seed, stopping } = footing, descents = plainDescents(problem, footing);
  for (let i = 0; i < 6 && simplest.cols > 1 && stepCost(problem) < SMALL_STEP; i++) {
    const basis = shaken(simplest, 0.5, Random.stream(seed, i));
    const from = problem.nonNegative ? mostlyPositive(basis) : basis;
    descents.push(descend(problem, () => weightsAlong(problem, from), stopping));
  }
  return bestOf(descents.length, (i) => descents[i], ({ objective }) => objective);
}

/** What tuning compares for a truncated penalty: fits with few groups, and a low objective if that is cheap. */
export function groupedContenders(problem: Problem, footing: Footing): Solver<Point>[] {
  if (problem.penalties[0].grouping === 0) return [lowestGrouped(problem, footing, 2)];
  if (problem.graph) {
    return basesOf(problem, footing).map((basis) => settled(byFusion, problem, basis, footing));
  }
  const work = stepCost(problem),
    rounded = basesOf(problem, footing).map((basis, i) =>
      fewGroups(problem, basis, footing, i > 0)
    );
  return work < 1e5
    ? [lowestGrouped(problem, footing, work < SMALL_STEP ? 3 : 1), ...rounded]
    : rounded;
}

/**
 * A local minimum with few groups, by power iterations that round each component as they go.
 *
 * The penalty counts pairs, so splitting a group of m among p variables costs only about m/p of
 * what dropping it saves, and on wide data the lowest objective has many groups that fit noise.
 * This start prices a group as if it spanned all the variables. With `inTurn`, each component gives
 * way to those before it, as principal components do, instead of all turning together.
 */
function fewGroups(
  problem: Problem,
  basis: Matrix,
  footing: Footing,
  inTurn: boolean,
): Solver<Point> {
  const { s, penalties } = problem, { spread, stiffness, stopping } = footing;
  const p = basis.rows, k = basis.cols;
  const rounding = iterate<Iterate & { a: Matrix; b: Matrix }>({
    phase: "rounding",
    tolerance: 1e-3,
    maxSteps: 20,
    start: () => ({ objective: null, change: Infinity, a: basis, b: matrix(p, k) }),
    step(last) {
      const b = matrix(p, k);
      penalties.forEach(({ sparsity, grouping }, c) => {
        const target = feasible(problem, column(last.a, c));
        const prices = {
          sparsity: sparsity + grouping * p / 2,
          grouping: 0,
          perGroup: grouping * p * spread / 2,
        };
        column(b, c).set(quantise(target, prices, [stiffness])[0]);
      });
      const change = maxAbs(mix(1, b, -1, last.b).data) / (maxAbs(b.data) || 1);
      const sb = s.times(b), ordered = inTurn ? orthonormalise(sb) : undefined;
      return { objective: null, change, a: ordered?.cols === k ? ordered : polar(sb), b };
    },
    snapshot: ({ b }) => ({ loadings: unitLoadings(b) }),
  });
  return sequence(function* (): Script<Point> {
    const b = yield* run(mapped(rounding, ({ state }) => state.b));
    return yield* run(descend(problem, () => weightsAlong(problem, b), stopping));
  });
}
