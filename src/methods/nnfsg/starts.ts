/** One fit at given penalties. The objective is not convex, so where it starts decides the answer. */
import { nonzeroCount } from "../../linalg/vector.ts";
import { valueAt } from "../../losses/regression_loss.ts";
import { approach } from "../../optim/continuation.ts";
import { minimiseOnPlane } from "../../optim/multipliers.ts";
import { minimise, type Point, type Solution } from "../../optim/working_set.ts";
import type { Grouping } from "../../penalties/grouping.ts";
import { bestOf, mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Model } from "./model.ts";
import { type Route, ROUTES } from "./options.ts";
import { noisePrice, type Pilot, pilotOf, selection } from "./pilot.ts";

/** All that decides a fit. Without a `route`, every one is taken. */
export interface Setting extends Grouping {
  ridge: number;
  route?: Route;
}

/** What one fit leaves for the next on the same rows. None of it changes what that one finds. */
export interface Warm {
  /** The last solution of a convex problem. */
  convex?: Point;
  pilot?: Pilot;
  selected?: Point & { price: number };
}

/** Up to this many neighbours, a variable's pairs with zeros do not swamp the objective. */
const FEW = 32;
/** Starts whose objective would count for less than this are not worth taking. */
const LEAST_TRUST = 0.05;
/** The tolerance that is enough for a start. */
const ROUGH = 1e-4;

/** Whether the penalty cannot level off: a coefficient that reached τ would cost more than all. */
export function isUntruncated({ loss, shares }: Model, setting: Grouping): boolean {
  const { sparsity, grouping, tau } = setting;
  if (tau === null || sparsity + grouping === 0) return true;
  return grouping === 0 && sparsity >= loss.nullValue && !shares;
}

export function descend(
  model: Model,
  setting: Setting,
  { beta, gradient }: Point,
  preparing?: boolean,
): Solver<Solution> {
  const tolerance = preparing ? Math.max(model.tolerance, ROUGH) : model.tolerance;
  const problem = { ...model, ...setting, tolerance, preparing };
  if (model.shares) return minimiseOnPlane(problem, model.shares, beta);
  return minimise(problem, { beta, gradient });
}

/** Descends on each setting in turn, from where the one before ended. */
function through(model: Model, from: Point, [stage, ...rest]: Setting[]): Solver<Solution> {
  if (rest.length === 0) return descend(model, stage, from);
  return sequence(function* (): Script<Solution> {
    return yield* run(through(model, yield* run(descend(model, stage, from, true)), rest));
  });
}

/** The convex problem nearest to a setting: without truncation, and without ties in magnitude. */
function relaxed({ ties }: Model, { sparsity, grouping, tau, ridge }: Setting): Setting {
  const unit = tau ?? 1, kept = ties === "magnitude" ? 0 : grouping;
  return { sparsity: sparsity / unit, grouping: kept / unit, tau: null, ridge };
}

type Fit = { fit: Solution; warm: Warm };

function* fromLasso(model: Model, setting: Setting, warm: Warm): Script<Fit> {
  const lasso = relaxed(model, setting);
  const same = isUntruncated(model, setting) && (lasso.grouping > 0) === (setting.grouping > 0);
  const from = warm.convex ?? (yield* run(approach(model, lasso.sparsity, lasso.ridge)));
  const first = yield* run(descend(model, lasso, from, !same));
  const convex = { beta: first.beta, gradient: first.gradient };
  const fit = same ? first : yield* run(descend(model, setting, convex));
  return { fit, warm: { ...warm, convex } };
}

function* fromPilot(model: Model, setting: Setting, warm: Warm): Script<Fit> {
  const { sparsity, grouping, route } = setting, tau = setting.tau!, { degree, loss } = model;
  const pilot = warm.pilot ?? (yield* run(pilotOf(model)));
  // A variable also pays for its pairs with zeros, but here only as much as keeps noise out.
  const full = sparsity + grouping * degree;
  const price = Math.max(sparsity, Math.min(full, noisePrice(model, pilot, tau)));
  const selected = warm.selected?.price === price
    ? warm.selected
    : { ...yield* run(selection(model, pilot, price)), price };
  const dense = { beta: pilot.lasso.map((value) => pilot.unit * value) };
  const narrowing = [4, 2, 1].map((times) => ({ ...setting, tau: times * tau }));
  const routes: Record<Route, () => Solver<Solution>> = {
    "stepwise": () => through(model, selected, [setting]),
    "lasso": () => mapped(sequence(() => fromLasso(model, setting, {})), ({ fit }) => fit),
    "pilot": () => through(model, dense, [{ ...setting, sparsity: 0, grouping: 0 }, setting]),
    "narrowing": () => through(model, selected, narrowing),
    "pilot-narrowing": () => through(model, dense, narrowing),
  };
  // With many neighbours the lowest objective belongs to a fit that drops true variables, or all.
  // So as they grow in number, the criterion of the stepwise selection takes over from it.
  const trust = grouping > 0 ? Math.min(1, FEW * FEW / (degree * degree)) : 1;
  const score = ({ beta, objective }: Solution): number =>
    trust * objective + (1 - trust) * (valueAt(loss, beta) + price * nonzeroCount(beta));
  const taken = route ? [route] : ROUTES.slice(0, trust < LEAST_TRUST ? 1 : undefined);
  const fit = yield* run(bestOf(taken.length, (i) => routes[taken[i]](), score));
  return { fit, warm: { ...warm, pilot, selected } };
}

export function fitAt(model: Model, setting: Setting, warm: Warm = {}): Solver<Fit> {
  const direct = setting.route === "lasso" || isUntruncated(model, setting);
  return sequence(() => (direct ? fromLasso : fromPilot)(model, setting, warm));
}
