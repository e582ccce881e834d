/** What `fgspca`, `spca` and `fused-pca` share: from principal components, through tuning, to the result. */
import type { Covariance } from "../../data/covariance.ts";
import { imagesOf } from "../../data/images.ts";
import { tidy } from "../../linalg/elementary.ts";
import { column, type Matrix, pickColumns, rowsOf } from "../../linalg/matrix.ts";
import { polar } from "../../linalg/orthogonal.ts";
import { nonzeroCount, range, rescale } from "../../linalg/vector.ts";
import { orientation, unitLoadings } from "../../model/loadings.ts";
import { type Minimum, resumed, type Stopping } from "../../optim/descent.ts";
import { mostlyPositive } from "../../optim/rotation.ts";
import type { Neighbours } from "../../penalties/graph_grouping.ts";
import { feasible } from "../../penalties/penalty.ts";
import { bestOf, mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Dataset } from "../../table/dataset.ts";
import { search, type Tuning, type Values } from "../../tuning/search.ts";
import type { Work } from "../../work.ts";
import { type ComponentData, componentFields, componentGroups } from "../components.ts";
import type { Bounds, Demands, Fitted } from "../method.ts";
import {
  askedComponents,
  impliedComponents,
  isFixed,
  type Start,
  startMatrix,
} from "../options.ts";
import { principal, productsFor } from "../principal.ts";
import { checkTunable, merit, ranking, scoreCovariance, scored } from "./criterion.ts";
import { valuesOf } from "./options.ts";
import {
  descend,
  groupCounter,
  objectiveOf,
  penaltyLimit,
  type Problem,
  signsOf,
  weightsAlong,
} from "./problem.ts";
import {
  affordable,
  basisOf,
  finished,
  follow,
  lowest,
  type Reached,
  type RouteName,
} from "./routes.ts";
import { type Subspace, subspaceOf } from "./subspace.ts";

export interface PenalisedOptions extends Stopping {
  components?: number | "auto";
  sparsity?: number | number[] | "auto";
  ridge?: number | "auto";
  grid?: { ridge?: number[] };
  nonNegative?: boolean;
  route?: RouteName;
  center: boolean;
  seed: number;
  start?: Start;
}

/** What sets one penalised method apart. */
export interface Variant {
  /** The names of the penalties that are to be tuned. */
  tuned: string[];
  /** The penalties to try at this ridge. Without `tau` they are not truncated. */
  grid(subspace: Subspace, ridge: number, graph?: Neighbours): Values[];
  /** The routes among whose minima the criterion chooses, at each point of the grid. */
  routes(graph?: Neighbours): RouteName[];
  /** The products with S that a route typically takes for each component. */
  products: number;
  /** The pairs that `grouping` acts on, if not all of them alike. */
  graph?(s: Covariance): Work<Neighbours | undefined>;
  ties?: Problem["ties"];
}

/** Where a fit ends: at a minimum or, by a named route, near one. */
type End = { fit: Minimum; route?: undefined } | { fit: Reached; route: RouteName };

/** The ridges to try, as multiples of the smallest eigenvalue. Unless it is tuned, it is the first. */
const RIDGES = [0.5, 0.05, 5];
/** The products of a tuned fit, and of a search for the lowest objective, as so many routes'. */
const ROUTES = { tuned: 10, lowest: 2 };

/**
 * A checkpoint holds two bases, the best fit so far at two levels, and a descent's start, point,
 * momentum and their images. A search by swaps holds a few dozen vectors, whatever k is.
 */
export function demandsOf(
  { names, rows }: Dataset,
  options: Pick<PenalisedOptions, "components" | "sparsity" | "start"> & { nonzeros?: unknown },
  edges: number = 0,
): Demands {
  const p = names.length,
    components = impliedComponents(options, options.sparsity, options.nonzeros);
  return {
    components,
    edges,
    state: (k) => (10 * k + (options.nonzeros ? 20 : 0)) * p + (4 * k + 40) * Math.min(rows, p),
  };
}

/** Whether nothing but the ridge acts, so that every rotation of the components fits equally well. */
function isFree({ nonNegative, penalties }: Problem): boolean {
  return !nonNegative && penalties.every(({ sparsity, grouping }) => sparsity + grouping === 0);
}

/** Where the descent begins if the user gave a start. */
function startingWeights(problem: Problem, given: Matrix, asWeights: boolean): Matrix {
  const from = pickColumns(given, range(problem.penalties.length));
  const b = problem.nonNegative ? mostlyPositive(from) : from;
  return asWeights ? { ...b, data: feasible(problem, b.data) } : weightsAlong(problem, b);
}

export function penalisedSolver(
  frame: ComponentData,
  options: PenalisedOptions,
  bounds: Bounds,
  variant: Variant,
): Solver<Fitted> {
  const { moments, names } = frame, { n, trace } = moments, { ties } = variant;
  const { start, sparsity, center, tolerance, nonNegative = false } = options;
  const components = askedComponents(options, { sparsity });
  const list = Array.isArray(sparsity) ? sparsity : undefined;
  const given = start && startMatrix(start, names, start.weights ? "weights" : "loadings");
  const tunesRidge = options.ridge === "auto" || (!isFixed(options.ridge) && !!options.grid?.ridge);
  const tuned = [...variant.tuned, ...tunesRidge ? ["ridge"] : []];
  checkTunable(options.route === "exchanged" && !given ? [...tuned, "exchanges"] : tuned, n);
  const effort = tuned.length > 0 ? ROUTES.tuned : given || options.route ? 1 : ROUTES.lowest;
  const laterProducts = variant.products * effort;

  return sequence(function* (): Script<Fitted> {
    const accuracy = Math.min(1e-4, tolerance / 10), most = bounds.components;
    const pca = yield* run(
      principal(moments, { components, most, center, tolerance: accuracy, laterProducts }),
    );
    const k = pca.values.length, subspace = yield* subspaceOf(moments, pca);
    const products = productsFor(k, { laterProducts }), s = yield* moments.covariance(products);
    const images = yield* imagesOf(moments, products),
      graph = variant.graph && (yield* variant.graph(s));
    const signs = signsOf(moments.variances, nonNegative);
    const shared = {
      s,
      images,
      trace,
      top: pca.values[0],
      subspace,
      nonNegative,
      signs,
      graph,
      ties,
    };
    const ridges = valuesOf(
      options,
      "ridge",
      subspace.weakest,
      RIDGES.slice(0, tunesRidge ? 3 : 1),
    );
    const grid = ridges.flatMap((ridge) =>
      variant.grid(subspace, ridge, graph).map((each) => tunesRidge ? { ...each, ridge } : each)
    );

    function problemAt({ sparsity, grouping = 0, tau, ridge = ridges[0] }: Values): Problem {
      const penalties = range(k).map((c) => (
        { sparsity: list?.[c] ?? sparsity, grouping, tau: tau ?? null }
      ));
      const groupsIn = grouping > 0 ? groupCounter(shared) : undefined;
      const criterion = { ...subspace, s, n: n!, trace, groupsIn };
      return { ...shared, criterion, ridge, penalties };
    }

    /** The ways to fit: one for each route, unless a start or the lowest objective decides. */
    function waysTo(values: Values): Solver<End>[] {
      const problem = problemAt(values), tried = tuned.length > 0 ? variant.routes(graph) : [];
      const routes = options.route
        ? [options.route]
        : affordable(tried, problem, values === grid[0]);
      const whole = given
        ? descend(problem, () => startingWeights(problem, given, !!start.weights), options)
        : isFree(problem)
        ? descend(problem, () => weightsAlong(problem, pca.vectors), options)
        : routes.length === 0 && lowest(problem, options.seed, options);
      if (whole) return [mapped(whole, (fit) => ({ fit }))];
      return routes.map((route) =>
        mapped(follow(route, problem, options), (fit) => ({ fit, route }))
      );
    }

    let found: End, tuning: Tuning | undefined;
    if (tuned.length === 0) found = yield* run(waysTo(grid[0])[0]);
    else {
      ({ fit: found, tuning } = yield* run(search("bic", grid, (values) => {
        const ways = waysTo(values), { criterion } = problemAt(values);
        const judged = ways.map((way) => mapped(way, (end) => scored(criterion, end.fit.b, end)));
        return bestOf(
          ways.length,
          (i) => judged[i],
          merit,
          "route",
        );
      })));
    }

    const values = tuning?.choice.values ?? grid[0], problem = problemAt(values), { route } = found;
    let fit = found.fit as Minimum;
    if (route) {
      const first = objectiveOf(problem, weightsAlong(problem, basisOf(problem, route)));
      fit = resumed({ steps: [1], objectives: [first] }, yield* finished(problem, fit, options));
    }
    const { order } = ranking(scoreCovariance(s, unitLoadings(fit.b)));
    const b = pickColumns(fit.b, given || list ? range(k) : order), loadings = unitLoadings(b);
    for (let c = 0; c < k; c++) rescale(column(b, c), orientation(column(b, c)));
    const empty = range(k).filter((c) => nonzeroCount(column(b, c)) === 0);
    const advice = empty.length > 0 ? limitAdvice(problem, empty) : undefined;
    return {
      ...yield* componentFields(frame, pca, loadings, advice),
      objective: fit.objective > 0 ? fit.objective : 0,
      weights: yield* rowsOf(b),
      rotation: yield* rowsOf(polar(s.times(b))),
      options: {
        components: k,
        ridge: problem.ridge,
        ...values,
        ...list && { sparsity: list.slice(0, k) },
        ties,
        route,
      },
      groups: componentGroups(loadings, names),
      tuning,
      trace: fit.trace,
      ending: fit.ending,
    };
  });
}

/** The largest penalty that is of use to some empty components, in words. */
function limitAdvice(problem: Problem, empty: readonly number[]): string {
  const limit = Math.min(...empty.map((c) => penaltyLimit(problem, c)));
  const { grouping } = problem.penalties[0];
  const pairs = tidy(problem.graph?.degree ?? problem.subspace.varying - 1);
  const price = grouping > 0 ? `sparsity + ${pairs} × grouping` : "sparsity";
  return `keep ${price} below about ${tidy(limit)}`;
}
