/** The candidates that tuning tries. Every default follows the data's units and its noise. */
import { geometric, tidy } from "../../linalg/elementary.ts";
import { maxAbs, support } from "../../linalg/vector.ts";
import { gridOf, type Values } from "../../tuning/search.ts";
import { axis } from "../options.ts";
import type { Options } from "./options.ts";
import { emptyingLevel, noisePrice, type Pilot } from "./pilot.ts";
import { degreeOf, FEW, type Model } from "./starts.ts";

/** The default values at one τ. */
export interface Family {
  tau: number;
  sparsity(tau: number): number[];
  grouping(tau: number): number[];
}

export function multiples(unit: number, factors: readonly number[]): number[] {
  return factors.map((factor) => factor * unit);
}

function valuesOf(
  options: Options,
  name: "sparsity" | "grouping" | "tau",
  usual: number[],
): number[] {
  const allowed = (x: number): number =>
    x === 0 && name !== "tau" ? 0 : Math.min(1e100, Math.max(1e-100, tidy(x)));
  return axis(name, options[name], options.grid?.[name], () => usual.map(allowed));
}

/** The families' candidates, each once, with what the user fixed or listed in place of defaults. */
export function candidatesOf(options: Options, families: readonly Family[]): Values[] {
  const points = families.flatMap((family) =>
    valuesOf(options, "tau", [family.tau]).flatMap((tau) =>
      gridOf({
        sparsity: valuesOf(options, "sparsity", family.sparsity(tau)),
        grouping: valuesOf(options, "grouping", family.grouping(tau)),
        tau: [tau],
      })
    )
  );
  return [...new Map(points.map((point) => [JSON.stringify(point), point])).values()];
}

/** The lasso's paths: one to each grouping, along which sparsity falls. */
export function lassoPaths(options: Options, sparsity: number[], grouping: number[]): Values[][] {
  const path = valuesOf(options, "sparsity", sparsity).sort((a, b) => b - a);
  return valuesOf(options, "grouping", grouping)
    .map((grouping) => path.map((sparsity) => ({ sparsity, grouping })));
}

export function regressionLassoPaths(options: Options, model: Model): Values[][] {
  const { loss } = model, p = model.signs.length, degree = degreeOf(model);
  const top = emptyingLevel(model) || maxAbs(loss.linear) || 1;
  const shares = model.graph ? [1, 0.3, 0.1, 0.03, 0.01, 0] : [0.1, 0.03, 0.01, 0.003, 0];
  return lassoPaths(
    options,
    geometric(top, top * (p < loss.n ? 1e-4 : 3e-3), options.grouping === 0 ? 40 : 16),
    degree > 0 ? multiples(top / degree, shares) : [0],
  );
}

/** Candidates for the truncated penalty, the most parsimonious kinds first. */
export function truncatedCandidates(options: Options, model: Model, pilot: Pilot): Values[] {
  const { loss } = model, degree = degreeOf(model), price = noisePrice(loss, pilot);
  const chosen = support(pilot.beta), used = chosen.length > 0 ? chosen : support(loss.diagonal);
  const spreads = Float64Array.from(used, (j) => Math.sqrt(loss.diagonal[j])).sort();
  const spread = spreads[spreads.length >> 1], noise = Math.sqrt(pilot.variance / loss.n);
  // What noise alone does to a typical coefficient, and to the loss's slope along it.
  const error = noise / spread, slope = noise * spread;
  const wide = Math.max(2 * maxAbs(pilot.beta), 16 * error);
  const slopes = (factors: number[]) => (tau: number): number[] => multiples(slope * tau, factors);

  const tied = (errors: number, pulls: number[]): Family => ({
    tau: errors * error,
    sparsity: () => multiples(price, degree > FEW ? [0.5] : [1, 0.1]),
    grouping: slopes(pulls),
  });
  const grouped = [16, 10, 7, 5, 3.5].map((errors) => tied(errors, [1.5, 0.5]));
  // A pull too faint to tie anything, but which from all the zeros together removes what is under τ.
  const cut = [5, 4.2, 3.5].map((errors) => tied(errors, [Math.min(0.15, 8 / degree)]));
  const fused = [1 / 16, 1 / 4, 1].map((share): Family => ({
    tau: share * wide,
    sparsity: slopes([2, 0.5, 0.1]),
    grouping: slopes(multiples(2 / degree, [8, 2, 0.5, 0.1])),
  }));
  const subsets: Family = {
    tau: noise / spreads.at(-1)!,
    sparsity: () => multiples(price, [1, 0.7, 0.45, 0.25, 0.1]),
    grouping: () => [0],
  };
  // With τ above every coefficient the penalty is the lasso, which predicts weak signals best.
  const shrunk: Family = {
    tau: wide,
    sparsity: slopes([4, 2.8, 2, 1.4, 1, 0.5, 0.2, 0.05]),
    grouping: () => [0],
  };
  if (options.grouping === 0 || degree === 0) return candidatesOf(options, [subsets, shrunk]);
  const ties = model.graph && degree <= FEW
    ? [...grouped.slice(1, 4), ...fused]
    : [...grouped, ...cut];
  return candidatesOf(options, [...ties, subsets, shrunk]);
}
