/** One fit of either method at fixed penalties: from one start, or from the best of several. */
import { inputUnits, type Regression } from "../../data/regression.ts";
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
import { largest, maxAbs, range, zeros } from "../../linalg/vector.ts";
import { bestOf, chain, mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Ending, Trace } from "../../solver/iterate.ts";
import { inRounds, type Rounds } from "../../solver/rounds.ts";
import type { Work } from "../../work.ts";
import { alternating } from "./alternating.ts";
import { type Gram, gramOf, pilotFit } from "./gram.ts";
import { combined, type Loadings, narrowed, type Problem } from "./objective.ts";
import { type Descent, rounds } from "./rounds.ts";
import { scatter } from "./rows.ts";
import { admm, ladmm, type Splitting } from "./splitting.ts";

export type SolverName = Splitting["name"] | "alternating";

/** The table, or the training rows of a fold, ready to be fitted. */
export interface Prepared {
  regression: Regression;
  gram: Gram;
  pilot: Float64Array;
  /** Absent for `spcr`. */
  splitting?: Splitting;
}

export interface Settings {
  pcaWeight: number;
  /** One value for each component. */
  sparsity: number[];
  coefficientSparsity: number;
  ridge: number;
  tolerance: number;
  maxSteps: number;
  /** Stops a fit that need only be rough, after about this many operations. */
  effort?: number;
}

export interface Solution extends Loadings {
  objective: number;
  ending: Ending;
  trace: Trace;
}

export function* prepare(regression: Regression, solver: SolverName): Work<Prepared> {
  const gram = yield* gramOf(regression), pilot = yield* pilotFit(gram);
  if (solver === "alternating") return { regression, gram, pilot };
  const splitting = solver === "admm" ? admm : ladmm(yield* gram.largest());
  return { regression, gram, pilot, splitting };
}

/** Descends from one start. `weights` multiply the penalty on each of the p × k loadings. */
export function descend(
  { regression, gram, splitting }: Prepared,
  settings: Settings,
  from: Loadings,
  weights?: Float64Array,
): Solver<Solution> {
  const { pcaWeight, sparsity, coefficientSparsity: shrink, ridge, tolerance, maxSteps } = settings;
  const { p } = gram, k = sparsity.length, limits = zeros(p * k);
  for (let c = 0; c < k; c++) {
    for (let at = c * p; at < (c + 1) * p; at++) limits[at] = sparsity[c] * (weights?.[at] ?? 1);
  }
  const problem: Problem = { gram, k, pcaWeight, limits, shrink, ridge };
  const iteration: Rounds<Descent> = splitting
    ? rounds(problem, splitting, from, tolerance)
    : alternating(problem, from, tolerance);
  const descent = inRounds({
    ...iteration,
    phase: weights ? "reweighting" : "fitting",
    tolerance,
    maxSteps,
    effort: settings.effort ?? Infinity,
    snapshot: ({ best }) => ({ coefficients: inputUnits(regression, combined(p, best)) }),
  });
  return mapped(descent, ({ state, ending, trace }) => {
    const { rows, v, beta, objective } = narrowed(state.best);
    return { rows, v, beta, objective, trace, ending };
  });
}

/** A weight this large keeps a loading at zero, and unlike infinity it can be multiplied by zero. */
const HEAVIEST = 1e6;

/** The adaptive lasso: refits with each penalty divided by its loading's size against the largest. */
export function reweighted(data: Prepared, settings: Settings, first: Loadings): Solver<Solution> {
  const { p } = data.gram, weights = matrix(p, first.beta.length, scatter(first.v, p, first.rows));
  for (let c = 0; c < weights.cols; c++) {
    const x = column(weights, c), top = maxAbs(x);
    for (let j = 0; j < p; j++) {
      x[j] = x[j] === 0 ? HEAVIEST : Math.min(HEAVIEST, top / Math.abs(x[j]));
    }
  }
  return descend(data, settings, first, weights.data);
}

/** A start whose first components are `leading`, and whose others are principal components. */
function startWith({ gram }: Prepared, leading: Matrix, axes: Matrix): Loadings {
  const v = columnRange(orthonormalise(sideBySide(leading, axes)), 0, axes.cols).data
    // What rounding leaves of a zero.
    .map((x) => Math.abs(x) < 1e-14 ? 0 : x);
  return { rows: gram.whole.rows, v, beta: zeros(axes.cols) };
}

/** A user's start. `spcr` takes a full set of weights as they are, since it has no constraint on them. */
export function givenStart(data: Prepared, given: Matrix, axes: Matrix): Loadings {
  const start = startWith(data, given, axes);
  if (!data.splitting && given.cols === axes.cols && maxAbs(given.data) > 0) {
    return { ...start, v: given.data };
  }
  return start;
}

/** The fewest variables to a component that a start is cut down to. */
const KEPT = 200;
/** From this many variables on, starts are cut down. */
export const THINNED_FROM = 2 * KEPT;

/**
 * A start cut down to its largest loadings. Variables come back in batches of growing size, which on
 * a large table is far cheaper than thinning out thousands.
 */
function thinned(start: Loadings): Loadings {
  const p = start.rows.length, k = start.beta.length;
  if (p < THINNED_FROM) return start;
  const whole = matrix(p, k, start.v);
  const rows = Int32Array.from(new Set(range(k).flatMap((c) => largest(column(whole, c), KEPT))))
    .sort();
  return { ...start, rows, v: polar(pickRows(whole, rows)).data };
}

/** A start whose first component is the pilot regression. */
export function denseStart(data: Prepared, axes: Matrix): Loadings {
  return thinned(startWith(data, asColumn(data.pilot), axes));
}

/** A start whose first component is the one variable that predicts best. */
export function sparseStart(data: Prepared, axes: Matrix): Loadings {
  const { xy, diagonal } = data.gram.whole, unit = zeros(xy.length);
  const explained = xy.map((x, j) => diagonal[j] > 0 ? x * x / diagonal[j] : 0),
    top = maxAbs(explained);
  if (top > 0) unit[explained.indexOf(top)] = 1;
  return thinned(startWith(data, asColumn(unit), axes));
}

const ROUGH_EFFORT = 5e7;

/** Descends roughly at `factor` times the sparsity, and from there at the sparsity itself. */
function byWayOf(
  factor: number,
  data: Prepared,
  settings: Settings,
  from: Loadings,
): Solver<Solution> {
  const rough = {
    ...settings,
    sparsity: settings.sparsity.map((x) => x * factor),
    tolerance: Math.max(settings.tolerance, 1e-2),
    maxSteps: Math.min(settings.maxSteps, 10),
    effort: ROUGH_EFFORT,
  };
  return chain<Loadings>({
    label: "stage",
    count: 2,
    initial: from,
    link: (last, stage) => descend(data, stage === 0 ? rough : settings, last),
  }) as Solver<Solution>;
}

/** The same start with its first component moved to place c. */
function movedTo(c: number, start: Loadings): Loadings {
  const k = start.beta.length, order = range(k).with(0, c).with(c, 0);
  return { ...start, v: pickColumns(matrix(start.rows.length, k, start.v), order).data };
}

/** Where a product with C costs more than this, the starts are compared before they converge. */
const SMALL = 2e5;
const SCREENING_TOLERANCE = 1e-3;
const SCREENING_EFFORT = 1e9;

/**
 * The lowest of several descents. The principal components alone are a poor start: where they do not
 * predict, β = 0 is a local minimum that the response can no longer pull them out of. Dense starts
 * are thinned gradually and the sparse one is filled gradually, which finds lower minima.
 */
export function bestFit(data: Prepared, settings: Settings, axes: Matrix): Solver<Solution> {
  const { sparsity } = settings, freest = sparsity.indexOf(Math.min(...sparsity));
  const screen = data.gram.whole.cost > SMALL && settings.tolerance < SCREENING_TOLERANCE;
  const each = screen
    ? { ...settings, tolerance: SCREENING_TOLERANCE, effort: SCREENING_EFFORT }
    : settings;
  const starts = [
    () => byWayOf(0.1, data, each, denseStart(data, axes)),
    () => byWayOf(4, data, each, sparseStart(data, axes)),
    () => byWayOf(0.1, data, each, thinned(startWith(data, matrix(axes.rows, 0), axes))),
  ];
  if (freest > 0) {
    starts.push(() => byWayOf(0.1, data, each, movedTo(freest, denseStart(data, axes))));
  }
  const best = bestOf(starts.length, (i) => starts[i](), ({ objective }) => objective);
  if (!screen) return best;
  return sequence(function* (): Script<Solution> {
    const first = yield* run(best), last = yield* run(descend(data, settings, first));
    return { ...last, trace: joined(first.trace, last.trace) };
  });
}

function joined(first: Trace, last: Trace): Trace {
  const before = first.steps.at(-1) ?? 0;
  return {
    steps: [...first.steps, ...last.steps.map((step) => before + step)],
    objectives: [...first.objectives, ...last.objectives],
  };
}
