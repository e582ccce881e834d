/**
 * One `spcr` fit from one start. A round finds the best rotation A for the weights B, takes a
 * proximal step to let variables in and out, and then polishes those that are in.
 */
import { addScaled, copyOf, rescale, zeros } from "../../linalg/vector.ts";
import { softThreshold } from "../../penalties/grouping.ts";
import type { Work } from "../../work.ts";
import { gather, scatter } from "../../data/submatrix.ts";
import {
  columnSizes,
  evaluate,
  gradient,
  isLower,
  leastSubgradient,
  type Loadings,
  nearestOrthonormal,
  type Point,
  type Problem,
  productCost,
  restrict,
  type Restricted,
  workingRows,
} from "./objective.ts";
import type { Meter, Rounds } from "../../solver/rounds.ts";
import { polish, type Polished } from "./newton.ts";
import type { Descent } from "./rounds.ts";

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
      if (stiffness > 0) {
        next[at] = softThreshold(stiffness * v[at] - g[at], limits[at]) / stiffness;
      }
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

/** The relative distance from stationary, and how much each variable's weights want to move. */
function examine(all: Restricted, point: Point): { change: number; gain: Float64Array } {
  const { m: p, k, limits } = all, { v } = point, gain = zeros(p);
  const g = gradient(all, point), sizes = columnSizes(all, point);
  let change = 0;
  for (let c = 0; c < k; c++) {
    let squares = 0;
    for (let j = 0, at = c * p; j < p; j++, at++) {
      const force = leastSubgradient(g[at], v[at], limits[at]) / sizes[c];
      squares += force * force;
      gain[j] += force * force;
    }
    change = Math.max(change, Math.sqrt(squares));
  }
  return { change, gain };
}

export function alternating(
  problem: Problem,
  start: () => Work<Loadings>,
  tolerance: number,
): Rounds<State> {
  const { k, gram, pcaWeight } = problem, { p, whole } = gram;
  const cost = productCost(restrict(problem, whole.rows));
  const pulledBy = (pull: Float64Array): Problem => ({ ...problem, pull });

  /** The state at some weights, with their best rotation and no momentum. */
  function* stateAt({ rows, v: part, beta }: Loadings, meter: Meter): Work<State> {
    const v = rows.length < p ? scatter(part, p, rows) : part;
    const cv = zeros(p * k), pull = zeros(p * k);
    whole.times(v, cv);
    if (meter.charge(cost)) yield;
    const rotation = nearestOrthonormal(cv, k);
    if (meter.charge(20 * k * k * p)) yield;
    whole.times(rotation, pull);
    if (meter.charge(cost)) yield;
    rescale(pull, pcaWeight);
    const all = restrict(pulledBy(pull), whole.rows), best = evaluate(all, v, beta, cv);
    const { change, gain } = examine(all, best), next = workingRows(problem, v, gain);
    if (meter.charge(100 * p * k)) yield;
    const { objective } = best;
    return {
      objective,
      change,
      best,
      pull,
      earlier: pull,
      rows: next,
      streak: 0,
      idle: 0,
      iterated: 0,
    };
  }

  /** Better weights for a rotation a little beyond the present one. */
  function* attempt(last: State, meter: Meter): Work<Polished> {
    const { rows, best, streak, iterated } = last;
    // The loss hardly changes when A and B turn together, so plain alternation crawls.
    const momentum = streak / (streak + 3), pull = copyOf(last.pull);
    addScaled(pull, momentum, last.pull);
    addScaled(pull, -momentum, last.earlier);
    const pulled = pulledBy(pull), on = restrict(pulled, rows);
    const here = evaluate(on, gather(best.v, p, rows), best.beta, gather(best.cv, p, rows));
    const point = yield* proximalStep(on, here, meter);
    const enough = Math.max(tolerance, last.change / 10);
    return yield* polish(pulled, { point, iterated }, enough, POLISHING_STEPS, meter);
  }

  return {
    *start(meter: Meter): Work<State> {
      return yield* stateAt(yield* start(), meter);
    },
    *round(last: State, meter: Meter): Work<State | undefined> {
      if (last.change <= tolerance) return last;
      const { point, iterated } = yield* attempt(last, meter), next = yield* stateAt(point, meter);
      const kept = isLower(next.best, last.best);
      const fell = next.objective < last.objective - last.best.noise;
      if (fell || (kept && next.change < last.change)) {
        return { ...next, iterated, earlier: last.pull, streak: last.streak + 1 };
      }
      if (last.idle >= MOST_IDLE) return undefined;
      return { ...kept ? next : last, iterated, streak: 0, idle: last.idle + 1 };
    },
  };
}
