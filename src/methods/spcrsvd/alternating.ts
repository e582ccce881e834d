/**
 * One `spcr` fit from one start. A step takes the best rotation A for the weights B, sweeps over
 * B's coordinates to let variables in and out, and then takes Newton steps on those that are in.
 */
import { matrix } from "../../linalg/matrix.ts";
import { polar } from "../../linalg/orthogonal.ts";
import { dot, rescale } from "../../linalg/vector.ts";
import type { Iteration } from "../../solver/iterate.ts";
import { copyOf, dotAt, gather, scatter, zeros } from "./arrays.ts";
import { type Meter, newtonStep, productCost, STEP_WORK } from "./newton.ts";
import {
  columnSizes,
  evaluate,
  gradient,
  leastSubgradient,
  type Loadings,
  narrowed,
  type Point,
  type Problem,
  restrict,
  type Restricted,
  soft,
  workingRows,
} from "./objective.ts";
import type { Descent } from "./rounds.ts";
import { polarInto } from "./stiefel.ts";

interface State extends Descent {
  /** pcaWeight·CA for the best point's A, and for the one before it. */
  pull: Float64Array;
  earlier: Float64Array;
  /** How many steps in a row have lowered the objective, which sets the momentum. */
  streak: number;
  /** The variables to work on next. */
  rows: Int32Array;
  /** Steps since the objective or the residual last fell. */
  idle: number;
}

const NEWTON_STEPS = 3;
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

/** A proximal gradient step on B, scaled by the Hessian's diagonal and cut back until it descends. */
function proximalStep(on: Restricted, point: Point, meter: Meter): Point {
  const { m, k, limits, block: { diagonal }, pcaWeight, ridge } = on, { v, beta } = point;
  const g = gradient(on, point);
  for (let damping = 2; damping < 16 * m * k; damping *= 4) {
    const next = zeros(m * k);
    for (let c = 0; c < k; c++) {
      for (let i = 0, at = c * m; i < m; i++, at++) {
        const stiffness = damping * 2 * ((beta[c] * beta[c] + pcaWeight) * diagonal[i] + ridge);
        if (stiffness > 0) next[at] = soft(stiffness * v[at] - g[at], limits[at]) / stiffness;
      }
    }
    const reached = evaluate(on, next, beta);
    meter.spent += productCost(on);
    if (reached.objective <= point.objective + point.noise) return reached;
  }
  return point;
}

export function alternating(
  problem: Problem,
  from: Loadings,
  tolerance: number,
): Pick<Iteration<State>, "start" | "step"> {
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
    step(last: State): State {
      const { rows, best, streak } = last, meter = { spent: 0 };
      // The loss hardly changes when A and B turn together, so plain alternation crawls.
      const momentum = streak / (streak + 3), pull = zeros(p * k);
      for (let i = 0; i < p * k; i++) {
        pull[i] = last.pull[i] + momentum * (last.pull[i] - last.earlier[i]);
      }
      const pulled = pulledBy(pull), on = restrict(pulled, rows);
      const part = (x: Float64Array): Float64Array => gather(x, p, rows);
      let point = proximalStep(on, evaluate(on, part(best.v), best.beta, part(best.cv)), meter);
      for (let i = 0; i < NEWTON_STEPS && (i === 0 || meter.spent < STEP_WORK / 4); i++) {
        point = narrowed(point);
        const enough = Math.max(tolerance, last.change / 10);
        const next = newtonStep(restrict(pulled, point.rows), point, enough, meter);
        if (!next) break;
        point = next;
      }
      const next = at(point), gained = best.objective - next.objective;
      const useful = gained > best.noise || (gained >= -best.noise && next.change < last.change);
      const idle = useful ? 0 : last.idle + 1;
      if (idle > MOST_IDLE) return { ...last, stalled: true, change: 0 };
      if (!(gained >= -best.noise)) return { ...last, streak: 0, idle };
      return { ...next, earlier: last.pull, streak: useful ? streak + 1 : 0, idle };
    },
  };
}
