/** Descent to a stationary point: accelerated proximal gradient steps, and Newton steps on groups. */
import { column, type Matrix, matrix, mix } from "../../linalg/matrix.ts";
import { polar } from "../../linalg/orthogonal.ts";
import { unitLoadings } from "../../model/loadings.ts";
import { mapped } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { type Ending, type Iterate, iterate, type Trace } from "../../solver/iterate.ts";
import { newtonCost, newtonStep } from "./newton.ts";
import { objectiveAt, penaltyProx, type Problem } from "./problem.ts";

/** Where a descent ended. */
export interface Point {
  b: Matrix;
  objective: number;
  ending: Ending;
  trace: Trace;
}

export interface Stopping {
  tolerance: number;
  maxSteps: number;
}

interface State extends Iterate {
  objective: number;
  b: Matrix;
  sb: Matrix;
  /** The point before, for momentum. */
  lastB: Matrix;
  lastSb: Matrix;
  /** Steps since the momentum was last dropped. */
  age: number;
  /** Each component's estimate of the curvature it meets, which sets its step length. */
  curvature: number[];
  /** Proximal steps left before the next Newton step. */
  wait: number;
  damping: number;
}

/** B after a proximal step from Y, with each column's step set by its curvature. */
function proximalPoint(
  problem: Problem,
  { b, curvature }: Pick<State, "b" | "curvature">,
  y: Matrix,
  sy: Matrix,
  sa: Matrix,
): Matrix {
  const { ridge } = problem, p = y.rows, out = matrix(p, y.cols);
  const moved = new Float64Array(p), at = y.data, image = sy.data, target = sa.data;
  for (let c = 0; c < y.cols; c++) {
    const step = 1 / curvature[c];
    for (let j = 0, i = c * p; j < p; j++, i++) {
      moved[j] = at[i] - step * (image[i] - target[i] + ridge * at[i]);
    }
    out.data.set(penaltyProx(problem, c, moved, step / 2, column(b, c)), c * p);
  }
  return out;
}

/** For column c of a move from Y to B: its squared length, and the curvature along it. */
function measure(y: Matrix, sy: Matrix, b: Matrix, sb: Matrix, sa: Matrix, c: number): number[] {
  let length = 0, bend = 0, size = 0;
  for (let i = c * y.rows, end = i + y.rows; i < end; i++) {
    const move = b.data[i] - y.data[i];
    length += move * move;
    bend += move * (sb.data[i] - sy.data[i]);
    size += sa.data[i] * sa.data[i];
  }
  return [Math.sqrt(length), length > 0 ? bend / length : 0, Math.sqrt(size)];
}

function proximalStep(problem: Problem, last: State): State {
  const { s, ridge, top } = problem, push = last.age / (last.age + 3), ceiling = 1.01 * top + ridge;
  const y = push > 0 ? mix(1 + push, last.b, -push, last.lastB) : last.b;
  const sy = push > 0 ? mix(1 + push, last.sb, -push, last.lastSb) : last.sb;
  const a = polar(sy), sa = s.times(a);
  const curvature = last.curvature.map((value) => Math.max(0.9 * value, 1e-12 * ceiling));
  for (let attempt = 0;; attempt++) {
    const b = proximalPoint(problem, { b: last.b, curvature }, y, sy, sa), sb = s.times(b);
    let change = 0, overshot = false;
    for (let c = 0; c < b.cols; c++) {
      const [length, bend, size] = measure(y, sy, b, sb, sa, c);
      change = Math.max(change, curvature[c] * length / Math.max(size, 1e-7 * top));
      if (!(bend + ridge > curvature[c]) || curvature[c] === ceiling) continue;
      curvature[c] = attempt < 2 ? Math.min(ceiling, 1.5 * (bend + ridge)) : ceiling;
      overshot = true;
    }
    if (overshot) continue;
    const objective = objectiveAt(problem, a, b, sb), wait = last.wait - 1;
    if (push > 0 && objective > last.objective) return { ...last, age: 0, curvature, wait };
    const age = last.age + 1;
    return {
      ...last,
      objective,
      change,
      b,
      sb,
      lastB: last.b,
      lastSb: last.sb,
      age,
      curvature,
      wait,
    };
  }
}

function step(problem: Problem, last: State): State {
  if (last.wait > 0) return proximalStep(problem, last);
  // Newton steps are spaced so that they take about half of the time at most.
  const cost = newtonCost(problem, last.b), wait = Math.min(200, Math.max(2, Math.ceil(cost)));
  if (cost === Infinity) return proximalStep(problem, { ...last, wait: 10 });
  const { b, damping } = newtonStep(problem, last.b, last.sb, last.damping);
  const sb = problem.s.times(b), objective = objectiveAt(problem, polar(sb), b, sb);
  if (!(objective <= last.objective + 4e-16 * problem.trace)) {
    return { ...last, wait, damping: Math.min(1, Math.max(1e-6, 30 * damping)) };
  }
  return { ...last, objective, b, sb, lastB: b, lastSb: sb, age: 0, wait, damping: damping / 10 };
}

/** Descends from B. The objective never rises. */
export function descend(
  problem: Problem,
  from: () => Matrix,
  stopping: Stopping,
  phase: string = "fitting",
): Solver<Point> {
  const solver = iterate<State>({
    phase,
    tolerance: stopping.tolerance,
    maxSteps: stopping.maxSteps,
    start(): State {
      const b = from(), sb = problem.s.times(b), objective = objectiveAt(problem, polar(sb), b, sb);
      const curvature = problem.penalties.map(() => (problem.top + problem.ridge) / 4);
      const momentum = { lastB: b, lastSb: sb, age: 0 };
      return { objective, change: Infinity, b, sb, ...momentum, curvature, wait: 2, damping: 1e-4 };
    },
    step: (state) => step(problem, state),
    snapshot: ({ b }) => ({ loadings: unitLoadings(b) }),
  });
  return mapped(
    solver,
    ({ state: { b, objective }, ending, trace }) => ({ b, objective, ending, trace }),
  );
}
