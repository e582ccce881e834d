/** What `fgspca`, `spca` and `fused-pca` share: from principal components, through tuning, to the result. */
import type { Covariance } from "../../data/covariance.ts";
import { imagesOf } from "../../data/images.ts";
import { InputError } from "../../errors.ts";
import { tidy } from "../../linalg/elementary.ts";
import { column, copy, type Matrix, pickColumns, rowsOf } from "../../linalg/matrix.ts";
import { polar } from "../../linalg/orthogonal.ts";
import { dot, range, rescale, sum } from "../../linalg/vector.ts";
import { orientation, unitLoadings } from "../../model/loadings.ts";
import type { Neighbours } from "../../penalties/graph_grouping.ts";
import type { Grouping } from "../../penalties/grouping.ts";
import { feasible } from "../../penalties/penalty.ts";
import { bestOf, mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { gridOf, search, type Tuning, type Values } from "../../tuning/search.ts";
import type { Work } from "../../work.ts";
import { componentFields, componentGroups, type Frame } from "../components.ts";
import type { Fitted } from "../method.ts";
import { askedComponents, type Start, startMatrix } from "../options.ts";
import { principal } from "../principal.ts";
import { mostlyPositive, simplestBasis } from "./bases.ts";
import { ranking, scored } from "./criterion.ts";
import { descend, type Point, type Stopping } from "./descent.ts";
import { objectiveOf, type Problem, signsOf, stepCost, weightsAlong } from "./problem.ts";
import { type Footing, SMALL_STEP } from "./starts.ts";

export interface PenalisedOptions extends Stopping {
  components?: number | "auto";
  sparsity?: number | number[] | "auto";
  ridge?: number;
  nonNegative: boolean;
  center: boolean;
  seed: number;
  start?: Start;
}

/** What sets one penalised method apart. */
export interface Variant {
  /** The names of the options that are to be tuned. */
  tuned: string[];
  /** Whether BIC counts groups rather than non-zeros. */
  grouped: boolean;
  /** The values to try for each penalty: one where it is fixed. */
  axes(footing: Footing, graph?: Neighbours): Record<string, number[]>;
  /** The pairs that `grouping` acts on, if not all of them alike. */
  graph?(s: Covariance): Work<Neighbours>;
  penalty(values: Values): Grouping;
  /** The search for the lowest objective at fixed penalties. */
  lowest(problem: Problem, footing: Footing): Solver<Point>;
  /** The local minima among which BIC chooses at one point of the grid. */
  contenders(problem: Problem, footing: Footing): Solver<Point>[];
}

/** Where a candidate stops if each step takes `cost` multiplications. */
function roughly({ tolerance, maxSteps }: Stopping, cost: number): Stopping {
  const affordable = Math.max(50, Math.floor(4e7 / cost));
  return { tolerance: Math.max(tolerance, 1e-4), maxSteps: Math.min(maxSteps, affordable) };
}

/** Whether nothing but the ridge acts, so that every rotation of the components fits equally well. */
function isFree({ nonNegative, penalties }: Problem): boolean {
  return !nonNegative && penalties.every(({ sparsity, grouping }) => sparsity + grouping === 0);
}

/** The fields of the result that come from B. */
function* weightFields(
  problem: Problem,
  weights: Matrix,
): Work<Pick<Fitted, "objective" | "weights" | "rotation">> {
  const b = copy(weights);
  for (let c = 0; c < b.cols; c++) rescale(column(b, c), orientation(column(b, c)));
  return {
    objective: Math.max(0, objectiveOf(problem, b)),
    weights: yield* rowsOf(b),
    rotation: yield* rowsOf(polar(problem.s.times(b))),
  };
}

/** The mean, over a basis, of the number of equal weights that would be as concentrated. */
function spreadOf(basis: Matrix): number {
  const squares = range(basis.cols).map((c) => column(basis, c).map((x) => x * x));
  return sum(squares.map((x) => 1 / dot(x, x))) / basis.cols;
}

export function penalisedSolver(
  frame: Frame,
  options: PenalisedOptions,
  variant: Variant,
): Solver<Fitted> {
  const { moments, names } = frame, { n, p, trace } = moments, { start, sparsity, seed } = options;
  const components = askedComponents(options, { sparsity }),
    list = Array.isArray(sparsity) ? sparsity : undefined;
  const given = start && startMatrix(start, names, start.weights ? "weights" : "loadings");
  if (variant.tuned.length > 0 && n === undefined) {
    throw new InputError(
      "needs_observations",
      `Tuning ${
        variant.tuned.join(", ")
      } on a covariance matrix needs the number of rows behind it: give observations, or fix the penalties`,
    );
  }
  return sequence(function* (): Script<Fitted> {
    const pca = yield* run(
      principal(moments, {
        components,
        center: options.center,
        tolerance: Math.min(1e-4, options.tolerance / 10),
      }),
    );
    const k = pca.values.length, explained = sum(pca.values), weakest = pca.values[k - 1];
    const simplest = k > 1 ? yield* run(simplestBasis(pca)) : pca.vectors,
      s = yield* moments.covariance();
    const images = yield* imagesOf(moments);
    const ridge = options.ridge ?? tidy(weakest / 2);
    const stiffness = ridge + Math.max(trace - explained, 1e-3 * trace) / p;
    const stopping = { tolerance: options.tolerance, maxSteps: options.maxSteps };
    const footing = {
      principal: pca.vectors,
      simplest,
      weakest,
      spread: spreadOf(simplest),
      stiffness,
      seed,
      stopping,
    };
    const { nonNegative } = options, signs = signsOf(moments.variances, nonNegative);

    const graph = variant.graph && (yield* variant.graph(s));

    function problemAt(values: Values): Problem {
      const penalties = range(k).map((c) =>
        variant.penalty(list ? { ...values, sparsity: list[c] } : values)
      );
      return { s, images, trace, top: pca.values[0], ridge, penalties, nonNegative, signs, graph };
    }

    function solve(problem: Problem): Solver<Point> {
      if (given) {
        const from = pickColumns(given, range(k)),
          allowed = nonNegative ? mostlyPositive(from) : from;
        const weights = { ...allowed, data: feasible(problem, allowed.data) };
        return descend(
          problem,
          () => start?.weights ? weights : weightsAlong(problem, allowed),
          stopping,
        );
      }
      if (!isFree(problem)) return variant.lowest(problem, footing);
      return descend(problem, () => weightsAlong(problem, pca.vectors), stopping);
    }

    const grid = gridOf(variant.axes(footing, graph));
    let fit: Point, tuning: Tuning | undefined;
    if (variant.tuned.length === 0) fit = yield* run(solve(problemAt(grid[0])));
    else {
      // Where steps are dear, candidates are only brought near their minima, and the winner is finished.
      const cost = stepCost(problemAt(grid[0])), dear = !given && cost >= SMALL_STEP;
      const trial = dear ? { ...footing, stopping: roughly(stopping, cost) } : footing;
      const yardstick = { s, n: n!, trace, explained, grouped: variant.grouped, graph };
      ({ fit, tuning } = yield* run(search("bic", grid, (values) => {
        const problem = problemAt(values);
        const ways = given || isFree(problem)
          ? [solve(problem)]
          : variant.contenders(problem, trial);
        const judged = ways.map((way) => mapped(way, (point) => scored(yardstick, point)));
        return bestOf(
          ways.length,
          (i) => judged[i],
          ({ score, tier }) => score + 1e9 * tier!,
          "route",
        );
      })));
      const { b } = fit;
      if (dear) {
        fit = yield* run(descend(problemAt(tuning.choice.values), () => b, stopping));
      }
    }

    const values = tuning?.choice.values ?? grid[0], problem = problemAt(values);
    const b = given || list ? fit.b : pickColumns(fit.b, ranking(s, fit.b).order);
    const loadings = unitLoadings(b);
    return {
      ...yield* componentFields(frame, pca, loadings),
      ...yield* weightFields(problem, b),
      options: { components: k, ridge, ...values, ...list && { sparsity: list.slice(0, k) } },
      groups: componentGroups(loadings, names),
      tuning,
      trace: fit.trace,
      ending: fit.ending,
    };
  });
}
