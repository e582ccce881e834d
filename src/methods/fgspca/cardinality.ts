/**
 * `spca` by `nonzeros`: each component in turn takes the most adjusted variance that its number of
 * variables allows. That is a sparse leading eigenvector of S less what the earlier scores explain.
 */
import type { Covariance } from "../../linalg/covariance.ts";
import { symmetricEigen } from "../../linalg/eigen.ts";
import {
  asColumn,
  column,
  type Matrix,
  matrix,
  mix,
  pickRows,
  sideBySide,
  transpose,
} from "../../linalg/matrix.ts";
import { orthonormalise } from "../../linalg/orthogonal.ts";
import { cross, multiply } from "../../linalg/products.ts";
import {
  addScaled,
  dot,
  largest,
  norm,
  normalise,
  range,
  rescale,
  support,
} from "../../linalg/vector.ts";
import { unitLoadings } from "../../model/loadings.ts";
import { bestOf, chain, mapped } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { type Ending, type Iterate, iterate } from "../../solver/iterate.ts";
import { mostlyPositive } from "./bases.ts";
import type { Stopping } from "./descent.ts";
import { truncated } from "./pca.ts";

export interface Cardinality extends Stopping {
  s: Covariance;
  trace: number;
  nonzeros: number[];
  nonNegative: boolean;
  /** Dense directions to start from or, with `given`, the one start of each component. */
  directions: Matrix;
  given: boolean;
}

/** The components so far. S − WWᵀ is the covariance that their scores leave. */
export interface Found {
  loadings: Matrix;
  w: Matrix;
  unexplained: number;
  ending: Ending;
}

interface State extends Iterate {
  x: Float64Array;
  /** The remaining covariance times x. */
  y: Float64Array;
  /** The point before, while the variables in use stay the same. */
  last?: Float64Array;
}

/** How many variables on each side are tried in a swap. */
const SWAPS = 24;

/** S − WWᵀ. */
function remainder(s: Covariance, w: Matrix): Omit<Covariance, "track"> {
  const diagonal = s.diagonal.slice(),
    part = (rows: readonly number[]): Matrix => pickRows(w, rows);
  w.data.forEach((value, i) => diagonal[i % w.rows] -= value * value);
  return {
    ...s,
    diagonal,
    times: (b) => mix(1, s.times(b), -1, multiply(w, cross(w, b))),
    block: (rows, cols) =>
      mix(1, s.block(rows, cols), -1, multiply(part(rows), transpose(part(cols)))),
  };
}
type Remainder = ReturnType<typeof remainder>;

/** The best exchange of one variable for another, judged exactly on the plane that it opens. */
function swapped(
  s: Remainder,
  { x, y }: State,
  count: number,
  nonNegative: boolean,
): Float64Array | undefined {
  const variance = dot(x, y), used = support(x), room = used.length < count;
  const leaving = used.sort((i, j) => Math.abs(x[i]) - Math.abs(x[j])).slice(0, room ? 1 : SWAPS);
  const promise = y.map((pull, j) =>
    x[j] !== 0 ? 0 : Math.abs(pull) / Math.max(variance - s.diagonal[j], 1e-9 * variance)
  );
  const entering = largest(promise, SWAPS).filter((j) => x[j] === 0 && s.diagonal[j] > 0);
  const between = s.block(leaving, entering);
  let best: number[] | undefined, most = variance * (1 + 1e-9);
  leaving.forEach((i, row) => {
    const out = room ? 0 : x[i], rest = 1 - out * out, alone = rest < 1e-12;
    const kept = alone ? 0 : (variance - 2 * out * y[i] + out * out * s.diagonal[i]) / rest;
    entering.forEach((j, col) => {
      const link = alone
        ? 0
        : (y[j] - out * between.data[row + col * leaving.length]) / Math.sqrt(rest);
      const half = (kept - s.diagonal[j]) / 2,
        value = kept - half + Math.sqrt(half * half + link * link);
      if (!(value > most) || (nonNegative && link < 0)) return;
      [best, most] = [[room ? -1 : i, j, alone ? 0 : link / Math.sqrt(rest), value - kept], value];
    });
  });
  if (!best) return undefined;
  const [i, j, keep, enter] = best, next = x.map((value, l) => l === i ? 0 : keep * value);
  next[j] = enter;
  return next;
}

/** The best vector in the span of x, its residual and the point before, on x's own variables. */
function refined(s: Remainder, { x, last }: State, residual: Float64Array): Float64Array {
  const move = last ? [asColumn(last.map((value, j) => value - x[j]))] : [];
  const basis = orthonormalise(sideBySide(asColumn(x), asColumn(residual), ...move));
  const weights = column(symmetricEigen(cross(basis, s.times(basis))).vectors, 0);
  if (weights[0] < 0) rescale(weights, -1);
  return multiply(basis, asColumn(weights)).data;
}

function climb(
  spec: Cardinality,
  found: Found,
  s: Remainder,
  from: () => Float64Array,
): Solver<State & { ending: Ending }> {
  const { tolerance, nonNegative } = spec, count = spec.nonzeros[found.loadings.cols];
  const allowed = (x: Float64Array): Float64Array =>
    nonNegative ? x.map((value) => Math.max(0, value)) : x;
  function at(point: Float64Array, last?: Float64Array): State {
    const x = truncated(allowed(point), count);
    if (normalise(x) === 0) x[largest(s.diagonal, 1)[0]] = 1;
    const y = s.times(asColumn(x)).data;
    return { objective: Math.max(0, found.unexplained - dot(x, y)), change: 1, x, y, last };
  }
  function step(now: State): State {
    const { x, y } = now, variance = dot(x, y), power = truncated(allowed(y), count);
    const gains = (next: State): boolean => dot(next.x, next.y) > variance * (1 + 1e-12);
    if (power.some((value, j) => (value === 0) !== (x[j] === 0))) {
      const next = at(power);
      if (gains(next)) return next;
    }
    const residual = y.map((value, j) => x[j] === 0 ? 0 : value);
    addScaled(residual, -variance, x);
    const change = norm(residual) / Math.max(variance, 1e-7 * spec.trace);
    if (change > tolerance) {
      const next = at(refined(s, now, residual), x);
      return { ...dot(next.x, next.y) >= variance * (1 - 1e-14) ? next : at(power), change };
    }
    const exchange = swapped(s, now, count, nonNegative), next = exchange && at(exchange);
    return next && gains(next) ? next : { ...now, change };
  }
  const solver = iterate<State>({
    phase: "fitting",
    tolerance,
    maxSteps: spec.maxSteps,
    start: () => at(from()),
    step,
    snapshot: ({ x }) => ({ loadings: padded(spec, sideBySide(found.loadings, asColumn(x))) }),
  });
  return mapped(solver, ({ state, ending }) => ({ ...state, last: undefined, ending }));
}

function padded({ nonzeros }: Cardinality, loadings: Matrix): Matrix {
  return unitLoadings(sideBySide(loadings, matrix(loadings.rows, nonzeros.length - loadings.cols)));
}

/** Starts from each dense direction, and from the neighbours of the variables with most left to explain. */
function nextComponent(spec: Cardinality, found: Found): Solver<Found> {
  const s = remainder(spec.s, found.w), c = found.loadings.cols, { directions, given } = spec;
  const dense = given ? [c] : range(directions.cols).slice(0, 8);
  const pivots = given ? [] : largest(s.diagonal, s.cost < 1e4 ? 32 : s.cost < 1e6 ? 8 : 3);
  function start(i: number): Float64Array {
    const seed = i < dense.length ? asColumn(column(directions, dense[i])) : matrix(s.size, 1);
    if (i >= dense.length) seed.data[pivots[i - dense.length]] = 1;
    return mostlyPositive(given ? seed : s.times(seed)).data;
  }
  const best = bestOf(
    dense.length + pivots.length,
    (i) => climb(spec, found, s, () => start(i)),
    ({ x, y }) => -dot(x, y),
  );
  return mapped(best, ({ x, y, objective, ending }) => {
    const variance = dot(x, y), unit = variance > 1e-14 * spec.trace ? 1 / Math.sqrt(variance) : 0;
    return {
      loadings: sideBySide(found.loadings, asColumn(x)),
      w: sideBySide(found.w, asColumn(y.map((value) => unit * value))),
      unexplained: objective!,
      ending: ending === "converged" ? found.ending : ending,
    };
  });
}

export function byCardinality(spec: Cardinality): Solver<Found> {
  const none = matrix(spec.s.size, 0);
  return chain<Found>({
    label: "component",
    count: spec.nonzeros.length,
    initial: { loadings: none, w: none, unexplained: spec.trace, ending: "converged" },
    link: (found) => nextComponent(spec, found),
  });
}
