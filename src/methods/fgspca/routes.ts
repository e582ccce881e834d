/** The ways from a basis of the principal subspace to a local minimum. The start decides the answer. */
import { column, type Matrix } from "../../linalg/matrix.ts";
import { polar } from "../../linalg/orthogonal.ts";
import { Random } from "../../linalg/random.ts";
import { type Minimum, resumed, type Stopping } from "../../optim/descent.ts";
import { mostlyPositive, shaken } from "../../optim/rotation.ts";
import { truncatedColumns } from "../../optim/truncated_power.ts";
import type { Grouping } from "../../penalties/grouping.ts";
import { bestOf, chain, mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { descend, holdingTau, type Problem, stepCost, weightsAlong } from "./problem.ts";
import { regroup } from "./regroup.ts";
import { exchanged, rounded, type Shape } from "./rounding.ts";

type Route<End = Minimum> = (problem: Problem, basis: Matrix, stopping: Stopping) => Solver<End>;
/** A point near a minimum, and the way there. */
export type Reached = Pick<Minimum, "b" | "trace">;

/** Where a descent that only has to find the neighbourhood stops. */
const NEARBY = { tolerance: 1e-4, maxSteps: 50 };
/** It may take more steps than that if they come to fewer multiplications than this. */
const ROUGH_WORK = 4e7;
/** Steps of fewer multiplications are so cheap that many starts go unnoticed. */
const SMALL_STEP = 3e4;
/** A lone zero is held by `sparsity` alone, which the margin in `holdingTau` lets be this much less. */
const HELD_AT_ZERO = 5;
/** A ridge is next to none if its slope at a typical weight is below this share of the lasso's. */
const BARE = 0.05;
/** The variables with which a component then starts. */
const FIRST_VARIABLES = 12;

/** Near a minimum under other penalties, from `b` or else from along the basis. */
function relaxed(
  problem: Problem,
  basis: Matrix,
  phase: string,
  relax: (penalty: Grouping) => Grouping,
  b?: Matrix | null,
): Solver<Matrix> {
  const easier = { ...problem, penalties: problem.penalties.map(relax) };
  return mapped(
    descend(easier, () => b ?? weightsAlong(problem, basis), NEARBY, phase),
    ({ b }) => b,
  );
}

/** From a first arrangement: descent, a search over zeros and groups, and descent again. */
function regrouping(first: (problem: Problem, basis: Matrix) => Script<Matrix>): Route {
  return (problem, basis, stopping) =>
    sequence(function* (): Script<Minimum> {
      const found = yield* run(sequence(() => first(problem, basis)));
      const near = yield* run(descend(problem, () => found, NEARBY, "approaching"));
      const { b, trace } = yield* run(
        regroup(problem, () => ({ a: polar(problem.s.times(near.b)), b: near.b })),
      );
      const fit = yield* run(descend(problem, () => b, stopping));
      return resumed(near.trace, resumed(trace, fit));
    });
}

const direct = regrouping(function* (problem, basis) {
  return (yield* run(regroup(problem, () => ({ a: basis })))).b;
});

/** The lasso is free to turn the components, and so finds a sparse rotation first. */
const byLasso = regrouping(function* (problem, basis) {
  const { weakest, varying } = problem.subspace;
  const lasso = { sparsity: weakest / 2 / Math.sqrt(varying), grouping: 0, tau: null };
  const b = yield* run(relaxed(problem, basis, "lasso start", () => lasso));
  return (yield* run(regroup(problem, () => ({ a: polar(problem.s.times(b)) })))).b;
});

/** A larger τ is nearer to convex, so τ is halved down from eight times its value. */
const byContinuation = regrouping(function* (problem, basis) {
  const link = (b: Matrix | null, i: number): Solver<Matrix> =>
    relaxed(problem, basis, "continuation", (each) => ({ ...each, tau: each.tau! * (8 >> i) }), b);
  return (yield* run(chain<Matrix | null>({ label: "stage", count: 3, initial: null, link })))!;
});

/** On a graph, the fused lasso joins noisy neighbours that no rounding by value would. */
const byFusion = regrouping((problem, basis) => {
  // The slope that charges a weight of typical size its full price.
  const slope = Math.sqrt(problem.subspace.spread);
  return run(relaxed(problem, basis, "fused start", ({ sparsity, grouping }) => (
    { sparsity: slope * sparsity, grouping: slope * grouping, tau: null }
  )));
});

function byRounding(shape: Shape, exchanging: boolean = false): Route<Reached> {
  return (problem, basis, stopping) =>
    sequence(function* (): Script<Reached> {
      const { b: first, trace } = yield* run(rounded(problem, basis, shape));
      const b = exchanging ? yield* run(exchanged(problem, first)) : first;
      // Where a descent could only adjust the groups' values, it is left to the winner's finish.
      const held = problem.penalties.every(({ sparsity, grouping, tau }, c) =>
        tau! <= holdingTau(problem, Math.min(grouping, HELD_AT_ZERO * sparsity)) &&
        column(b, c).every((x) => x === 0 || Math.abs(x) > 2 * tau!)
      );
      if (held) return { b, trace };
      return resumed(trace, yield* run(descend(problem, () => b, stopping)));
    });
}

/** Whether a wide table's lasso has next to no ridge, so that few variables remain, in a flat valley. */
function isBare(problem: Problem, { tolerance }: Stopping): boolean {
  const { ridge, penalties, subspace: { spread, varying, rows } } = problem;
  // A loose tolerance stops at the valley's mouth.
  return tolerance <= NEARBY.tolerance && varying > rows &&
    penalties.every(({ sparsity, grouping, tau }) =>
      tau === null && grouping === 0 && ridge < BARE * sparsity * Math.sqrt(spread)
    );
}

/** A descent alone, which is all that a convex penalty needs. */
const plain: Route = (problem, basis, stopping) => {
  // Newton steps add the few variables far sooner than proximal steps would shed the rest.
  const from = isBare(problem, stopping)
    ? truncatedColumns(basis, problem.penalties.map(() => FIRST_VARIABLES))
    : basis;
  return descend(problem, () => weightsAlong(problem, from), stopping);
};

/** The values of the option `route`. All but the last two begin at the rotated components. */
const ROUTES = {
  disjoint: byRounding("disjoint"),
  overlapping: byRounding("overlapping"),
  exchanged: byRounding("disjoint", true),
  regrouped: direct,
  fused: byFusion,
  rotated: plain,
  principal: plain,
  ordered: byRounding("ordered"),
};
export type RouteName = keyof typeof ROUTES;

function allowed({ nonNegative }: Problem, basis: Matrix): Matrix {
  return nonNegative ? mostlyPositive(basis) : basis;
}

export function basisOf(problem: Problem, name: RouteName): Matrix {
  return allowed(
    problem,
    problem.subspace[name === "principal" || name === "ordered" ? "principal" : "rotated"],
  );
}

/** The routes to try at a grid's point. Exchanges hardly depend on the penalties, and are dear. */
export function affordable(names: RouteName[], problem: Problem, first: boolean): RouteName[] {
  const exchanges = first && stepCost(problem) < 3 * SMALL_STEP,
    one = problem.penalties.length === 1;
  const same = (name: RouteName): boolean => one && (name === "overlapping" || name === "ordered");
  return names.filter((name) => name === "exchanged" ? exchanges : !same(name));
}

/** Where a descent stops that only has to be compared with others. */
function roughly(problem: Problem, { tolerance, maxSteps }: Stopping): Stopping {
  const steps = Math.max(NEARBY.maxSteps, Math.floor(ROUGH_WORK / stepCost(problem)));
  return { tolerance: Math.max(tolerance, NEARBY.tolerance), maxSteps: Math.min(maxSteps, steps) };
}

/** Near the minimum that a route leads to. */
export function follow(name: RouteName, problem: Problem, stopping: Stopping): Solver<Reached> {
  return ROUTES[name](problem, basisOf(problem, name), roughly(problem, stopping));
}

export function* finished(
  problem: Problem,
  { b, trace }: Reached,
  stopping: Stopping,
): Script<Minimum> {
  return resumed(trace, yield* run(descend(problem, () => b, stopping, "finishing")));
}

/** The lowest objective among several starts: the smaller the problem, the more of them. */
export function lowest(problem: Problem, seed: number, stopping: Stopping): Solver<Minimum> {
  const { rotated, principal } = problem.subspace, work = stepCost(problem);
  const convex = problem.penalties[0].tau === null, small = work < SMALL_STEP;
  const routes = convex ? [plain] : [direct, byLasso, byContinuation], m = routes.length;
  const wanted = convex ? (small ? 8 : 2) : small ? 15 : work < 1e6 ? 6 : work < 1e7 ? 3 : 2;
  const count = rotated.cols > 1 ? wanted : Math.min(wanted, m);
  // Most of the time goes on the end of a flat valley, so only the best start goes there.
  const bare = isBare(problem, stopping), first = bare ? roughly(problem, stopping) : stopping;
  const best = bestOf(count + Number(!convex && !!problem.graph), (i) => {
    const basis = i < m || i === count
      ? rotated
      : i < 2 * m
      ? principal
      : shaken(rotated, convex ? 0.5 : 0.3, Random.stream(seed, i));
    return (i < count ? routes[i % m] : byFusion)(problem, allowed(problem, basis), first);
  }, ({ objective }) => objective);
  return !bare ? best : sequence(function* (): Script<Minimum> {
    return yield* finished(problem, yield* run(best), stopping);
  });
}
