/**
 * One `spcr` fit from one start. A round finds the best rotation A for the weights B, takes a
 * proximal step to let variables in and out, and then polishes those that are in.
 */
import { matrix } from "../../linalg/matrix.ts";
import { polar } from "../../linalg/orthogonal.ts";
import { addScaled, dot, rescale } from "../../linalg/vector.ts";
import type { Work } from "../../work.ts";
import { copyOf, dotAt, gather, scatter, zeros } from "./arrays.ts";
import {
  columnSizes,
  evaluate,
  gradient,
  isLower,
  leastSubgradient,
  type Loadings,
  type Point,
  type Problem,
  productCost,
  restrict,
  type Restricted,
  soft,
  workingRows,
} from "./objective.ts";
import type { Meter, Rounds } from "./paced.ts";
import { polish } from "./polish.ts";
import type { Descent } from "./rounds.ts";
import { polarInto } from "./stiefel.ts";

interface State extends Descent {
  /** pcaWeight·CA for the best point's A, and for the one before it. */
  pull: Float64Array;
  earlier: Float64Array;
  /** How many rounds in a row have lowered the objective, which sets the momentum. */
  streak: number;
  /** The variables to work on next. */
  rows: Int32Array;
  /** Rounds since the objective or the residual last fell. */
  idle: number;
}

const POLISHING_STEPS = 3;
const MOST_IDLE = 50;

/** The p × k rotation A that suits B best, given CB. */
export function rotationFor(cb: Float64Array, k: number): Float64Array {
  const a = zeros(cb.length), p = cb.length / k;
  polarInto(copyOf(cb), k, a);
  // An empty or repeated component leaves A open, and only the general routine completes it.
  return Math.abs(dot(a, a) - k) < 1e-9 && orthogonal(a, p, k) ? a : polar(matrix(p, k, cb)).data;
}

function orthogonal(a: Float64Array, p: number, k: number): boolean {
  for (let c = 1; c < k; c++) {
    for (let l = 0; l < c; l++) if (Math.abs(dotAt(a, c * p, a, l * p, p)) > 1e-9) return false;
  }
  return true;
}

/** B after a proximal gradient step, which is scaled by `damping` times the Hessian's diagonal. */
function proximal(
  on: Restricted,
  { v, beta }: Point,
  g: Float64Array,
  damping: number,
): Float64Array {
  const { m, k, limits, block: { diagonal }, pcaWeight, ridge } = on, next = zeros(m * k);
  for (let c = 0; c < k; c++) {
    for (let i = 0, at = c * m; i < m; i++, at++) {
      const stiffness = damping * 2 * ((beta[c] * beta[c] + pcaWeight) * diagonal[i] + ridge);
      if (stiffness > 0) next[at] = soft(stiffness * v[at] - g[at], limits[at]) / stiffness;
    }
  }
  return next;
}

/** The longest proximal step that descends. */
function* proximalStep(on: Restricted, point: Point, meter: Meter): Work<Point> {
  const g = gradient(on, point);
  for (let damping = 2; damping < 16 * on.m * on.k; damping *= 4) {
    const reached = evaluate(on, proximal(on, point, g, damping), point.beta);
    if (meter.charge(productCost(on))) yield;
    if (isLower(reached, point)) return reached;
  }
  return point;
}

export function alternating(
  problem: Problem,
  from: Loadings,
  tolerance: number,
): Rounds<State> {
  const { k, gram, pcaWeight, limits, shrink, ridge } = problem, { p, whole } = gram;
  const pulledBy = (pull: Float64Array): Problem => ({
    gram,
    k,
    pcaWeight,
    limits,
    shrink,
    ridge,
    pull,
  });

  /** The state at some weights, with their best rotation. */
  function at({ rows, v: part, beta }: Loadings): Omit<State, "earlier" | "streak" | "idle"> {
    const v = rows.length < p ? scatter(part, p, rows) : part;
    const cv = zeros(p * k), pull = zeros(p * k), gain = zeros(p);
    whole.times(v, cv);
    whole.times(rotationFor(cv, k), pull);
    rescale(pull, pcaWeight);
    const all = restrict(pulledBy(pull), whole.rows), best = evaluate(all, v, beta, cv);
    const g = gradient(all, best), sizes = columnSizes(all, best);
    let change = 0;
    for (let c = 0; c < k; c++) {
      let squares = 0;
      for (let j = 0, i = c * p; j < p; j++, i++) {
        const force = leastSubgradient(g[i], v[i], limits[i]) / sizes[c];
        squares += force * force;
        gain[j] += force * force;
      }
      change = Math.max(change, Math.sqrt(squares));
    }
    return { objective: best.objective, change, best, pull, rows: workingRows(problem, v, gain) };
  }

  return {
    start(): State {
      const state = at(from);
      return { ...state, earlier: state.pull, streak: 0, idle: 0 };
    },
    *round(last: State, meter: Meter): Work<State | undefined> {
      const { rows, best, streak } = last;
      // The loss hardly changes when A and B turn together, so plain alternation crawls.
      const momentum = streak / (streak + 3), pull = copyOf(last.pull);
      addScaled(pull, momentum, last.pull);
      addScaled(pull, -momentum, last.earlier);
      const pulled = pulledBy(pull), on = restrict(pulled, rows);
      const part = (x: Float64Array): Float64Array => gather(x, p, rows);
      const point = evaluate(on, part(best.v), best.beta, part(best.cv));
      const { stiff } = last,
        entered = stiff !== undefined && k === 1 ? point : yield* proximalStep(on, point, meter);
      const enough = Math.max(tolerance, last.change / 10);
      const polished = yield* polish(
        pulled,
        { point: entered, stiff },
        enough,
        POLISHING_STEPS,
        meter,
      );
      if (meter.charge(2 * whole.cost * k)) yield;
      const next = at(polished.point), gained = best.objective - next.objective;
      const useful = gained > best.noise || (gained >= -best.noise && next.change < last.change);
      const idle = useful ? 0 : last.idle + 1;
      if (idle > MOST_IDLE) return undefined;
      if (!(gained >= -best.noise)) return { ...last, streak: 0, idle, stiff: undefined };
      return {
        ...next,
        stiff: useful ? polished.stiff : undefined,
        earlier: last.pull,
        streak: useful ? streak + 1 : 0,
        idle,
      };
    },
  };
}
