/** The candidates that tuning tries. Every default follows the data's units and its noise. */
import { geometric, tidy } from "../../linalg/elementary.ts";
import { maxAbs, nthSmallest, sum, support } from "../../linalg/vector.ts";
import { lambdaMax } from "../../optim/continuation.ts";
import { gridOf, type Values } from "../../tuning/search.ts";
import { axis, isFixed } from "../options.ts";
import type { Model } from "./model.ts";
import { isGiven, type Options, type Route, truncates, type Tuned } from "./options.ts";
import { noisePrice, type Pilot } from "./pilot.ts";

/** A candidate's values, and the route to its fit. */
export interface Trial {
  values: Values;
  route?: Route;
}

/** The default values at one τ. */
export interface Family {
  tau: number;
  sparsity(tau: number): number[];
  grouping(tau: number): number[];
  ridge?: number;
}

export function multiples(unit: number, factors: readonly number[]): number[] {
  return factors.map((factor) => factor * unit);
}

/** What the user fixed or listed, or else the usual values, rounded so that they can be typed. */
export function valuesOf(options: Options, name: Tuned, usual: number[]): number[] {
  const allowed = (x: number): number =>
    x === 0 && name !== "tau" ? 0 : Math.min(1e100, Math.max(1e-100, tidy(x)));
  return axis(name, options[name], options.grid?.[name], () => usual.map(allowed));
}

/** The families' candidates, each once. */
export function candidatesOf(options: Options, families: readonly Family[]): Values[] {
  const points = families.flatMap((family) =>
    valuesOf(options, "tau", [family.tau]).flatMap((tau) =>
      gridOf({
        sparsity: valuesOf(options, "sparsity", family.sparsity(tau)),
        grouping: valuesOf(options, "grouping", family.grouping(tau)),
        tau: [tau],
        ridge: valuesOf(options, "ridge", [family.ridge ?? 0]),
      })
    )
  );
  return [...new Map(points.map((point) => [JSON.stringify(point), point])).values()];
}

/** The median of some columns' root curvatures. */
function spreadOf(diagonal: Float64Array, used: number[] = support(diagonal)): number {
  return Math.sqrt(nthSmallest(Float64Array.from(used, (j) => diagonal[j]), used.length >> 1));
}

/** A normal prior whose standard deviation is 2.5 in log odds for one of any column's. */
export function weakRidge({ squares: { diagonal }, n }: Model): number {
  const least = diagonal.reduce((low, d) => d > 0 ? Math.min(low, d) : low, Infinity);
  return tidy(least / (2 * n * 2.5 * 2.5));
}

/** Candidates with falling penalties. Those after the first `usual` are tried only if that pays. */
export interface Path {
  trials: Trial[];
  usual: number;
}

/** A path ends at the first share of its top, and its usual part at the second. */
const DEPTH = { most: 1e-9, usual: 1e-6 };

/** Penalties that fall from `top` by three to a power of ten. */
const fallingFrom = (top: number): number[] => geometric(top, DEPTH.most * top, 28);

/** Paths through weights λ on the magnitudes and `ridge` on the squares, one to each grouping. */
function pathsAlong(
  options: Options,
  { loss }: Model,
  levels: { lambda: number; ridge: number }[],
  usual: number,
  groupings: number[] = [0],
): Path[] {
  // A coefficient that reached τ would cost more than all of them explain, so this is the lasso.
  const price = 2 * loss.nullValue, truncated = truncates(options);
  const taus = truncated && isGiven(options, "tau") ? valuesOf(options, "tau", []) : [0];
  const others = gridOf({ tau: taus, grouping: valuesOf(options, "grouping", groupings) });
  const grid = { ...options.grid, tau: undefined, grouping: undefined };
  return others.map(({ tau, grouping }) => {
    const families = levels.map(({ lambda, ridge }): Family => ({
      tau: !truncated ? 1 : tau || price / (lambda || price),
      sparsity: (at) => [truncated && !tau && lambda > 0 ? price : lambda * at],
      grouping: () => [grouping],
      ridge,
    }));
    const points = candidatesOf({ ...options, tau: tau || "auto", grouping, grid }, families);
    const trials = points.sort((a, b) => b.sparsity / b.tau - a.sparsity / a.tau)
      .map(({ tau, ...values }): Trial =>
        truncated && values.sparsity + grouping > 0
          ? { values: { ...values, tau }, route: options.route ?? "lasso" }
          : { values }
      );
    return { trials, usual: grid.sparsity || grid.ridge ? trials.length : usual };
  });
}

/** The lasso's paths. The first candidate of each is empty in every fold. */
export function lassoPaths(options: Options, model: Model): Path[] {
  const top = lambdaMax(model) || maxAbs(model.squares.linear) || 1, { degree } = model;
  const shares = model.graph ? [1, 0.3, 0.1, 0.03, 0.01, 0] : [0.1, 0.03, 0.01, 0.003, 0];
  const groupings = truncates(options) || degree === 0 ? [0] : multiples(top / degree, shares);
  // A lone path takes seven to a power of ten at first, where the model changes fastest.
  const lone = valuesOf(options, "grouping", groupings).length === 1, coarse = fallingFrom(top);
  const lambdas = lone ? [...geometric(top, top / 100, 15), ...coarse.slice(7)] : coarse;
  const usual = lambdas.filter((lambda) => lambda > DEPTH.usual * top).length;
  const levels = lambdas.with(0, 4 * top).map((lambda) => ({ lambda, ridge: 0 }));
  return pathsAlong(
    options,
    model,
    options.grid?.ridge ? levels.slice(0, usual) : levels,
    usual,
    groupings,
  );
}

/**
 * The elastic net's path from the lasso's best λ down. On standardised data, the squares count
 * `mix` times as much as the magnitudes. With an infinite mix it is ridge regression.
 */
export function ridgePaths(options: Options, model: Model, mix: number, best: number): Path[] {
  const { loss: { diagonal, nullValue }, n } = model;
  if (mix === Infinity) {
    // The best ridge for a signal that is spread over all columns and explains 3% of the variance.
    const ridges = fallingFrom(15 * sum(diagonal) / n);
    return pathsAlong(options, model, ridges.map((ridge) => ({ lambda: 0, ridge })), 4);
  }
  const size = Math.sqrt(2 * nullValue) / spreadOf(diagonal);
  const levels = [best, ...fallingFrom(0.6 * best)].map((lambda) => ({
    lambda,
    ridge: mix * lambda / (2 * size),
  }));
  return pathsAlong(options, model, levels, 2);
}

/** Candidates for the truncated penalty: those that select alone, and those that also tie. */
export function truncatedTrials(options: Options, model: Model, pilot: Pilot): Trial[] {
  const { squares: { diagonal }, degree, n } = model, price = noisePrice(model, pilot);
  const chosen = support(pilot.beta), used = chosen.length > 0 ? chosen : support(diagonal);
  const spread = spreadOf(diagonal, used), noise = Math.sqrt(pilot.variance / n);
  const widest = Math.sqrt(used.reduce((most, j) => Math.max(most, diagonal[j]), 0));
  // What noise alone does to a typical coefficient, and to the loss's slope along it.
  const error = pilot.unit * noise / spread, slope = noise * spread;
  const wide = Math.max(2 * pilot.unit * maxAbs(pilot.beta), 16 * error);
  const slopes = (factors: number[]) => (tau: number): number[] => multiples(slope * tau, factors);
  const ridge = model.loss === model.squares ? 0 : weakRidge(model), none = (): number[] => [0];

  const subsets: Family = {
    tau: error * spread / widest,
    sparsity: () => multiples(price, [1, 0.7, 0.45, 0.25, 0.1]),
    grouping: none,
  };
  // Under less sparsity than this, noise would lift all the zeros as one group of magnitudes.
  const tied = [16, 10, 7, 5, 3.5].map((errors): Family => ({
    tau: errors * error,
    sparsity: slopes([1.5]),
    grouping: slopes([1.5, 0.5]),
  }));
  const fused = [1 / 16, 1 / 4, 1].map((share): Family => ({
    tau: share * wide,
    sparsity: slopes([2, 0.5, 0.1]),
    grouping: slopes(multiples(2 / degree, [8, 2, 0.5, 0.1])),
  }));
  // The paper's own kind: a lasso that stops shrinking a coefficient once it stands out of the noise.
  const capped = [2, 3.5].map((errors): Family => ({
    tau: errors * error,
    sparsity: slopes([3.2, 2.6, 2]),
    grouping: none,
  }));
  const groups = options.grouping !== 0 && degree > 0;
  const listed = (["sparsity", "grouping", "tau"] as const).every((name) => isGiven(options, name));
  const by = (route: Route | undefined, families: Family[]): Trial[] =>
    candidatesOf(options, families.map((family) => ({ ...family, ridge })))
      .map((values) => ({ values, route: options.route ?? route }));
  if (listed) return by(undefined, [subsets]);
  return [
    ...by("stepwise", groups ? [subsets, ...tied] : [subsets]),
    ...by("lasso", groups && model.graph ? [...capped, ...fused] : capped),
    ...isGiven(options, "sparsity") && !isFixed(options.tau)
      ? by("lasso", [{ ...subsets, tau: wide }])
      : [],
  ];
}
