/**
 * Where descents begin. The objectives have many local minima, and the principal components alone are
 * a poor start: where they do not predict, β = 0 is a minimum that the response cannot pull them out of.
 */
import {
  asColumn,
  column,
  columnRange,
  type Matrix,
  matrix,
  pickColumns,
  pickRows,
  sideBySide,
} from "../../linalg/matrix.ts";
import { orthonormalise, polar } from "../../linalg/orthogonal.ts";
import { largest, maxAbs, norm, range, zeros } from "../../linalg/vector.ts";
import { resumed } from "../../optim/descent.ts";
import { roughRidge } from "../../optim/rough_ridge.ts";
import { bestOf, chain, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Work } from "../../work.ts";
import { descend, type Settings, type Solution } from "./descend.ts";
import type { Loadings } from "./objective.ts";
import type { Prepared } from "./prepare.ts";

/** The first component starts as a ridge regression, as the best single variable, or as PCA's. */
export const ROUTES = ["dense", "sparse", "principal"] as const;
export type Route = typeof ROUTES[number];

/** k orthonormal components that begin with `leading`, and go on with principal components. */
function* completed(data: Prepared, leading: Matrix, k: number): Work<Loadings> {
  const { p, varying } = data.gram;
  let v = orthonormalise(pickRows(leading, varying));
  if (v.cols < k) {
    v = orthonormalise(sideBySide(v, pickRows((yield* data.leading(k)).vectors, varying)));
  }
  // A fold may have a lower rank than the table, or fewer variables that vary than components.
  const rows = varying.length < k ? Int32Array.from(range(p)) : varying;
  if (v.cols < k) {
    v = polar(sideBySide(rows === varying ? v : matrix(p, 0), matrix(rows.length, k)));
  }
  // What rounding leaves of a zero.
  const exact = columnRange(v, 0, k).data.map((x) => Math.abs(x) < 1e-14 ? 0 : x);
  return { rows, v: exact, beta: zeros(k) };
}

/** A user's start. `spcr` takes a full set of weights as they are, since it has no constraint on them. */
export function* givenStart(data: Prepared, given: Matrix, k: number): Work<Loadings> {
  if (data.solver !== "alternating" || given.cols !== k || maxAbs(given.data) === 0) {
    return yield* completed(data, given, k);
  }
  return { rows: data.gram.varying, v: pickRows(given, data.gram.varying).data, beta: zeros(k) };
}

/** The most variables to a component that a penalised start keeps. */
export const MOST_STARTING = 200;

/**
 * A start cut down to its largest loadings. Variables come back in batches of growing size, which on
 * a large table is far cheaper than thinning out thousands.
 */
function thinned(start: Loadings): Loadings {
  const m = start.rows.length, k = start.beta.length, whole = matrix(m, k, start.v);
  if (m < 2 * MOST_STARTING) return start;
  const kept = new Set(range(k).flatMap((c) => largest(column(whole, c), MOST_STARTING)));
  const places = Int32Array.from(kept).sort();
  return {
    ...start,
    rows: places.map((i) => start.rows[i]),
    v: polar(pickRows(whole, places)).data,
  };
}

function bestVariable({ gram: { whole: { xy, diagonal } } }: Prepared): Float64Array {
  const explained = xy.map((x, j) => diagonal[j] > 0 ? x * x / diagonal[j] : 0);
  const top = maxAbs(explained), unit = zeros(xy.length);
  // The first of twin columns, whatever rounding did to them.
  if (top > 0) unit[explained.findIndex((x) => x > top * (1 - 1e-9))] = 1;
  return unit;
}

/** A route's start. The component that predicts is put at `place`. */
function* startOf(data: Prepared, settings: Settings, route: Route, place: number): Work<Loadings> {
  // Variables that only predict together survive thinning if the start is not shrunk.
  const k = settings.sparsity.length,
    shrink = Math.max(...settings.sparsity) > 0 ? 0 : settings.coefficientSparsity;
  const leading = route === "principal"
    ? matrix(data.gram.p, 0)
    : asColumn(route === "dense" ? yield* roughRidge(data.gram.whole, shrink) : bestVariable(data));
  const whole = yield* completed(data, leading, k);
  const start = settings.sparsity.includes(0) ? whole : thinned(whole);
  const order = range(k).with(0, place).with(place, 0);
  return { ...start, v: pickColumns(matrix(start.rows.length, k, start.v), order).data };
}

/** The operations that a rough descent may take. */
const ROUGH_EFFORT = 5e7;
/** A fit that only places a start, or ranks it, may stop at this multiple of a fold's tolerance. */
const ROUGHER = 10;

/**
 * Descends from a route's start, by way of another sparsity: a dense start is thinned gradually and
 * the sparse one is filled gradually, which finds lower minima.
 */
export function along(
  data: Prepared,
  settings: Settings,
  route: Route,
  place: number = 0,
): Solver<Solution> {
  const rough = {
    ...settings,
    sparsity: settings.sparsity.map((x) => x * (route === "sparse" ? 4 : 0.1)),
    tolerance: Math.max(settings.tolerance, ROUGHER * foldTolerance(data, settings)),
    maxSteps: Math.min(settings.maxSteps, 10),
    effort: ROUGH_EFFORT,
  };
  const stages = settings.sparsity.some((x) => x > 0) ? [rough, settings] : [settings];
  return chain<Solution | undefined>({
    label: "stage",
    count: stages.length,
    initial: undefined,
    link: (last, i) =>
      descend(data, stages[i], last ?? (() => startOf(data, settings, route, place))),
  }) as Solver<Solution>;
}

/** Held-out errors are far noisier than this. */
const ROUGH_TOLERANCE = 1e-3;
/** Under light penalties, a rough fit must still balance them to this share. */
const BALANCE = 0.1;

/** The tolerance of a fit that need only be good enough to score. */
export function foldTolerance({ gram }: Prepared, settings: Settings): number {
  const { sparsity, coefficientSparsity, tolerance } = settings;
  const weight = Math.min(...sparsity) / gram.yy + coefficientSparsity / norm(gram.whole.xy);
  return Math.max(
    tolerance,
    Math.min(ROUGH_TOLERANCE, BALANCE * weight || Infinity),
  );
}

/** Where a product with C costs more than this, the starts are compared before they converge. */
const CHEAP_PRODUCT = 2e5;
const SCREENING_EFFORT = 1e9;

/** The lowest minimum of all routes. */
export function bestFit(data: Prepared, settings: Settings): Solver<Solution> {
  const { sparsity } = settings, freest = sparsity.indexOf(Math.min(...sparsity));
  const tolerance = ROUGHER * foldTolerance(data, settings);
  const screen = data.gram.whole.cost > CHEAP_PRODUCT && settings.tolerance < tolerance;
  const each = screen ? { ...settings, tolerance, effort: SCREENING_EFFORT } : settings;
  const best = bestOf(
    ROUTES.length + Number(freest > 0),
    (i) => i < ROUTES.length ? along(data, each, ROUTES[i]) : along(data, each, "dense", freest),
    ({ objective }) => objective,
  );
  if (!screen) return best;
  return sequence(function* (): Script<Solution> {
    const first = yield* run(best), last = yield* run(descend(data, settings, first));
    return resumed(first.trace, last);
  });
}
