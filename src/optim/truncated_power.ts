/**
 * Sparse leading eigenvectors, by the truncated power method (Yuan and Zhang, 2013) and swaps.
 *
 * Each component in turn takes the most adjusted variance that its number of variables allows: it
 * maximises xᵀ(S − WWᵀ)x over unit vectors with so many non-zeros, where WWᵀ is what the earlier
 * scores explain.
 */
import type { Covariance } from "../data/covariance.ts";
import { type DeflatedCovariance, deflatedCovariance } from "../data/deflation.ts";
import { symmetricEigen } from "../linalg/eigen.ts";
import {
  asColumn,
  column,
  columnRange,
  type Matrix,
  matrix,
  mix,
  pickColumns,
  pickRows,
  sideBySide,
} from "../linalg/matrix.ts";
import { orthonormalise } from "../linalg/orthogonal.ts";
import { cross, multiply } from "../linalg/products.ts";
import { dot, largest, norm, normalise, range, rescale, support, zeros } from "../linalg/vector.ts";
import { resumed, type Stopping } from "./descent.ts";
import { beats, bestOf, chain, mapped, run, type Script, sequence } from "../solver/compose.ts";
import type { Snapshot, Solver } from "../solver/contract.ts";
import { type Ending, type Iterate, iterate, type Trace } from "../solver/iterate.ts";
import { mostlyPositive } from "./rotation.ts";

interface Cardinality extends Stopping {
  s: Covariance;
  trace: number;
  /** The multiplications in a product with S, which set how many starts are affordable. */
  size: number;
  nonzeros: number[];
  nonNegative: boolean;
  /** Dense directions to start from and their variances, unless each component's start is `given`. */
  directions: Matrix;
  variances: number[];
  given?: Matrix;
  snapshot(loadings: Matrix): Snapshot;
}

/** The components so far. S − WWᵀ is the covariance that their scores leave. */
interface Found {
  loadings: Matrix;
  w: Matrix;
  unexplained: number;
  ending: Ending;
  trace: Trace;
}

/** The search for one component, in what the earlier ones leave of S. */
interface Search extends Omit<Cardinality, "s">, Pick<Found, "loadings" | "w" | "unexplained"> {
  s: DeflatedCovariance;
  count: number;
}

interface State extends Iterate {
  x: Float64Array;
  /** The remaining covariance times x. */
  y: Float64Array;
  /** The point before, while the variables in use stay the same. */
  last?: Float64Array;
}

type Climbed = Pick<State & Found, "x" | "y" | "ending" | "trace">;

/** How many variables on each side are tried in a swap. */
const SWAPS = 24;
/** The most variables whose best weights are found by a full decomposition. */
const MOST_EXACT = 24;
/** A variable is idle if its squared weight is below this share of an even one. */
const IDLE = 0.01;
/** Weights this near their best are good enough to judge a swap by. */
const SETTLED = 1e-2;
/** Products with S of fewer multiplications take no time, and those of more are bound by memory. */
const SMALL = 1e3, LARGE = 1e6;
/** The starts that are screened, the power steps that they get, and how many of them then climb. */
const EFFORT = {
  small: { directions: 12, variables: 32, steps: 8, climbs: 12 },
  usual: { directions: 12, variables: 10, steps: 8, climbs: 4 },
  large: { directions: 3, variables: 1, steps: 3, climbs: 1 },
};
/** The most non-zeros whose working set is cheap to store, and the moves on it that fit in one step. */
const MOST_WITHIN = { count: 200, steps: 100 };

/** The unused variables that would add most, to second order, if they could enter. */
function promising({ diagonal }: DeflatedCovariance, { x, y }: State, count: number): number[] {
  const variance = dot(x, y), promise = zeros(x.length);
  for (let j = 0; j < x.length; j++) {
    if (x[j] === 0) promise[j] = Math.abs(y[j]) / Math.max(variance - diagonal[j], 1e-9 * variance);
  }
  return largest(promise, count).filter((j) => x[j] === 0 && diagonal[j] > 0);
}

/** The best exchange of one variable for another, judged exactly on the plane that it opens. */
function swapped({ s, count, nonNegative }: Search, now: State): Float64Array | undefined {
  const { x, y } = now, variance = dot(x, y), used = support(x), room = used.length < count;
  const leaving = used.sort((i, j) => Math.abs(x[i]) - Math.abs(x[j])).slice(0, room ? 1 : SWAPS);
  const entering = promising(s, now, SWAPS);
  const between = s.block(leaving, entering);
  let best: number[] | undefined, most = variance * (1 + 1e-9);
  for (let row = 0; row < leaving.length; row++) {
    const i = leaving[row], out = room ? 0 : x[i], rest = 1 - out * out, alone = rest < 1e-12;
    const kept = alone ? 0 : (variance - 2 * out * y[i] + out * out * s.diagonal[i]) / rest;
    const unit = alone ? 0 : 1 / Math.sqrt(rest);
    for (let col = 0; col < entering.length; col++) {
      const j = entering[col],
        link = unit * (y[j] - out * between.data[row + col * leaving.length]);
      const half = (kept - s.diagonal[j]) / 2,
        value = kept - half + Math.sqrt(half * half + link * link);
      if (!(value > most) || (nonNegative && link < 0)) continue;
      [best, most] = [[room ? -1 : i, j, unit * link, value - kept], value];
    }
  }
  if (!best) return undefined;
  const [i, j, keep, enter] = best, next = x.map((value, l) => l === i ? 0 : keep * value);
  next[j] = enter;
  return next;
}

/** A better vector on x's own variables: the best, if they are few, or one conjugate gradient step. */
function refined(s: DeflatedCovariance, { x, last }: State, residual: Float64Array): Float64Array {
  const used = support(x);
  let out: Float64Array = zeros(x.length);
  if (used.length <= MOST_EXACT) {
    const { data } = symmetricEigen(s.block(used, used)).vectors;
    used.forEach((j, l) => out[j] = data[l]);
  } else {
    const move = last ? [mix(1, asColumn(last), -1, asColumn(x))] : [];
    const basis = orthonormalise(sideBySide(asColumn(x), asColumn(residual), ...move));
    out =
      multiply(basis, columnRange(symmetricEigen(cross(basis, s.times(basis))).vectors, 0, 1)).data;
  }
  if (dot(out, x) < 0) rescale(out, -1);
  return out;
}

/** A copy of x with all but its `count` largest magnitudes set to zero. */
function truncated(x: Float64Array, count: number): Float64Array {
  const out = zeros(x.length);
  for (const j of largest(x, count)) out[j] = x[j];
  return out;
}

export function truncatedColumns(a: Matrix, counts: readonly number[]): Matrix {
  return sideBySide(...counts.map((count, c) => asColumn(truncated(column(a, c), count))));
}

/** The nearest unit vector with `count` variables and allowed signs. */
function admissible(
  { nonNegative, s, count }: Search,
  point: Float64Array,
): Float64Array {
  const x = truncated(nonNegative ? point.map((value) => Math.max(0, value)) : point, count);
  if (normalise(x) === 0) x[largest(s.diagonal, 1)[0]] = 1;
  return x;
}

function sameVariables(x: Float64Array, y: Float64Array): boolean {
  for (let j = 0; j < x.length; j++) if ((x[j] === 0) !== (y[j] === 0)) return false;
  return true;
}

/** A point of the search, with its product. */
function at(search: Search, point: Float64Array, last?: Float64Array): State {
  const x = admissible(search, point), y = search.s.times(asColumn(x)).data;
  return { objective: Math.max(0, search.unexplained - dot(x, y)), change: 1, x, y, last };
}

/** A power step that changes the variables, or a swap, or better weights: the first that gains. */
function improved(search: Search, now: State): State {
  const { x, y } = now, variance = dot(x, y), power = admissible(search, y);
  const gains = (next: State): boolean => dot(next.x, next.y) > variance * (1 + 1e-12);
  if (!sameVariables(power, x)) {
    const next = at(search, power);
    if (gains(next)) return next;
  }
  const residual = zeros(x.length);
  for (const j of support(x)) residual[j] = y[j] - variance * x[j];
  const change = norm(residual) / Math.max(variance, 1e-7 * search.trace);
  const exchange = change <= Math.max(search.tolerance, SETTLED) && swapped(search, now);
  const swap = exchange && at(search, exchange);
  if (swap && gains(swap)) return swap;
  if (change <= search.tolerance) return { ...now, change };
  const next = at(search, refined(search.s, now, residual), x);
  return { ...dot(next.x, next.y) >= variance * (1 - 1e-14) ? next : at(search, power), change };
}

/** The same on a working set, whose covariances are stored, so that many moves take one pass over X. */
function improvedWithin(search: Search, now: State): State {
  const used = support(now.x), entering = promising(search.s, now, 2 * SWAPS);
  const set = [...used, ...entering].sort((a, b) => a - b), block = search.s.block(set, set);
  const s: DeflatedCovariance = {
    size: set.length,
    cost: block.data.length,
    diagonal: Float64Array.from(set, (j) => search.s.diagonal[j]),
    times: (b) => multiply(block, b),
    block: (rows, cols) => pickRows(pickColumns(block, cols), rows),
  };
  const local = { ...search, s }, point = zeros(now.x.length);
  let best = at(local, Float64Array.from(set, (j) => now.x[j]));
  for (let i = 0; i < MOST_WITHIN.steps && best.change > search.tolerance; i++) {
    best = improved(local, best);
  }
  set.forEach((j, l) => point[j] = best.x[l]);
  // It is done if the next power step and the next swap would both look within the set.
  const next = at(search, point), inside = new Set(set);
  const wanted = [...support(admissible(search, next.y)), ...promising(search.s, next, SWAPS)];
  const settled = wanted.every((j) => inside.has(j)) || sameVariables(point, now.x);
  return { ...next, change: settled ? best.change : 1 };
}

/** Climbs until neither a power step, nor better weights, nor a swap gains anything. */
function climb(search: Search, from: Float64Array): Solver<Climbed> {
  const { tolerance, maxSteps, size, count, loadings } = search;
  const step = size > LARGE && count <= MOST_WITHIN.count ? improvedWithin : improved;
  const solver = iterate<State>({
    phase: "fitting",
    tolerance,
    maxSteps,
    start: () => at(search, from),
    step: (now) => step(search, now),
    snapshot: ({ x }) =>
      search.snapshot(
        sideBySide(
          loadings,
          asColumn(x),
          matrix(x.length, search.nonzeros.length - loadings.cols - 1),
        ),
      ),
  });
  return mapped(solver, ({ state: { x, y }, ending, trace }) => ({ x, y, ending, trace }));
}

/**
 * The most promising distinct starts after a few truncated power steps, taken all at once, from each
 * dense direction and from each of the variables with most left to explain.
 */
function shortlist(search: Search): Solver<Matrix> {
  const { s, size, directions } = search;
  const effort = EFFORT[size < SMALL ? "small" : size > LARGE ? "large" : "usual"];
  const solver = iterate<Iterate & { x: Matrix; y: Matrix }>({
    phase: "screening starts",
    tolerance: 0,
    maxSteps: effort.steps,
    start() {
      const pivots = largest(s.diagonal, effort.variables), units = matrix(s.size, pivots.length);
      pivots.forEach((j, l) => units.data[j + l * s.size] = 1);
      // The directions in which the earlier components have left most variance.
      const taken = cross(search.w, directions), { variances } = search;
      const left = Float64Array.from(
        variances,
        (x, c) => Math.max(0, x - dot(column(taken, c), column(taken, c))),
      );
      const dense = pickColumns(directions, largest(left, effort.directions));
      const y = mostlyPositive(sideBySide(dense, s.times(units)));
      return { objective: null, change: 1, x: matrix(y.rows, y.cols), y };
    },
    step(last) {
      const next: Float64Array[] = [];
      let change = 0;
      for (let l = 0; l < last.y.cols; l++) {
        const x = admissible(search, column(last.y, l));
        if (!sameVariables(x, column(last.x, l))) change = 1;
        if (!next.some((other) => sameVariables(x, other))) next.push(x);
      }
      const x = sideBySide(...next.map(asColumn));
      return { objective: null, change, x, y: s.times(x) };
    },
  });
  return mapped(solver, ({ state: { x, y } }) => {
    const variances = range(x.cols).map((l) => dot(column(x, l), column(y, l)));
    const order = range(x.cols).sort((a, b) => variances[b] - variances[a]);
    return pickColumns(x, order.slice(0, effort.climbs));
  });
}

function nextComponent(spec: Cardinality, found: Found): Solver<Found> {
  const c = found.loadings.cols, count = spec.nonzeros[c], { loadings, w, unexplained } = found;
  const search = { ...spec, loadings, w, unexplained, count, s: deflatedCovariance(spec.s, w) };
  return sequence(function* (): Script<Found> {
    const loss = ({ x, y }: Climbed): number => -dot(x, y);
    const own = spec.given && mostlyPositive(columnRange(spec.given, c, c + 1)).data;
    let best = own && (yield* run(climb(search, own)));
    // A place that holds next to no weight can pass from variable to variable at no loss, so swaps
    // through it reach any other set. The usual starts stand in for that search.
    if (!best || best.x.filter((x) => x * x * count > IDLE).length < count) {
      const starts = yield* run(shortlist(search));
      const other = yield* run(
        bestOf(starts.cols, (i) => climb(search, column(starts, i)), loss),
      );
      if (!best || beats(loss(other), loss(best))) best = other;
    }
    const { x, y, ending, trace } = resumed(found.trace, best);
    const variance = dot(x, y), unit = variance > 1e-14 * spec.trace ? 1 / Math.sqrt(variance) : 0;
    return {
      loadings: sideBySide(found.loadings, asColumn(x)),
      w: sideBySide(found.w, asColumn(y.map((value) => unit * value))),
      unexplained: Math.max(0, found.unexplained - variance),
      trace,
      ending: ending === "converged" ? found.ending : ending,
    };
  });
}

export function truncatedPower(spec: Cardinality): Solver<Found> {
  const none = matrix(spec.s.size, 0);
  return chain<Found>({
    label: "component",
    count: spec.nonzeros.length,
    initial: {
      loadings: none,
      w: none,
      unexplained: spec.trace,
      ending: "converged",
      trace: { steps: [], objectives: [] },
    },
    link: (found) => nextComponent(spec, found),
  });
}
