/** Descent to a stationary point: accelerated proximal gradient steps, and Newton steps on groups. */
import { column, type Matrix, matrix, mix } from "../../linalg/matrix.ts";
import { dot } from "../../linalg/vector.ts";
import { unitLoadings } from "../../model/loadings.ts";
import { mapped } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { type Ending, type Iterate, iterate, type Trace } from "../../solver/iterate.ts";
import { newtonCost, newtonStep } from "./newton.ts";
import { objectiveAt, objectiveOf, penaltyProx, type Problem, rotationImage } from "./problem.ts";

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
  image: Matrix;
  /** The point before, for momentum. */
  lastB: Matrix;
  lastImage: Matrix;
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
  slope: Matrix,
): Matrix {
  const { ridge } = problem, p = y.rows, out = matrix(p, y.cols), at = y.data, rise = slope.data;
  const moved = new Float64Array(p);
  for (let c = 0; c < y.cols; c++) {
    const step = 1 / curvature[c];
    for (let j = 0, i = c * p; j < p; j++, i++) moved[j] = at[i] - step * (rise[i] + ridge * at[i]);
    penaltyProx(problem, c, moved, step / 2, column(b, c), column(out, c));
  }
  return out;
}

/** Column c of (A − B)ᵀ(C − D). */
function gapProduct(a: Matrix, b: Matrix, c: Matrix, d: Matrix, col: number): number {
  const w = a.data, x = b.data, y = c.data, z = d.data;
  let total = 0;
  for (let i = col * a.rows, end = i + a.rows; i < end; i++) total += (w[i] - x[i]) * (y[i] - z[i]);
  return total;
}

function proximalStep(problem: Problem, last: State): State {
  const { images, ridge, top } = problem, ceiling = 1.01 * top + ridge;
  const push = last.age / (last.age + 3);
  const y = push > 0 ? mix(1 + push, last.b, -push, last.lastB) : last.b;
  const ofY = push > 0 ? mix(1 + push, last.image, -push, last.lastImage) : last.image;
  const ofA = rotationImage(problem, ofY), weighted = images.weighted(ofA);
  const slope = images.lifted(mix(1, ofY, -1, ofA));
  const curvature = last.curvature.map((value) => Math.max(0.9 * value, 1e-12 * ceiling));
  for (let attempt = 0;; attempt++) {
    const b = proximalPoint(problem, { b: last.b, curvature }, y, slope), image = images.of(b);
    let change = 0, overshot = false;
    for (let c = 0; c < b.cols; c++) {
      const squared = gapProduct(b, y, b, y, c);
      const along = gapProduct(images.dual(b, image), images.dual(y, ofY), image, ofY, c);
      const bend = (squared > 0 ? along / squared : 0) + ridge;
      const size = Math.max(dot(column(ofA, c), column(weighted, c)), 1e-14 * top * top);
      change = Math.max(change, curvature[c] * Math.sqrt(squared / size));
      if (!(bend > curvature[c]) || curvature[c] === ceiling) continue;
      curvature[c] = attempt < 2 ? Math.min(ceiling, 1.5 * bend) : ceiling;
      overshot = true;
    }
    if (overshot) continue;
    const objective = objectiveAt(problem, ofA, b, image), wait = last.wait - 1;
    if (push > 0 && objective > last.objective) return { ...last, age: 0, curvature, wait };
    const momentum = { lastB: last.b, lastImage: last.image, age: last.age + 1 };
    return { ...last, objective, change, b, image, ...momentum, curvature, wait };
  }
}

/** B with no momentum. */
function atRest(
  problem: Problem,
  b: Matrix,
): Omit<State, "change" | "curvature" | "wait" | "damping"> {
  const image = problem.images.of(b), objective = objectiveOf(problem, b, image);
  return { objective, b, image, lastB: b, lastImage: image, age: 0 };
}

function step(problem: Problem, last: State): State {
  if (last.wait > 0) return proximalStep(problem, last);
  // Newton steps are spaced so that they take about half of the time at most.
  const cost = newtonCost(problem, last.b), wait = Math.min(200, Math.max(2, Math.ceil(cost)));
  if (cost === Infinity) return proximalStep(problem, { ...last, wait: 10 });
  const { b, damping } = newtonStep(problem, last.b, last.image, last.damping);
  const next = atRest(problem, b);
  if (!(next.objective <= last.objective + 4e-16 * problem.trace)) {
    return { ...last, wait, damping: Math.min(1, Math.max(1e-6, 30 * damping)) };
  }
  return { ...last, ...next, wait, damping: damping / 10 };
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
      const curvature = problem.penalties.map(() => (problem.top + problem.ridge) / 4);
      return { ...atRest(problem, from()), change: Infinity, curvature, wait: 2, damping: 1e-4 };
    },
    step: (state) => step(problem, state),
    snapshot: ({ b }) => ({ loadings: unitLoadings(b) }),
  });
  return mapped(
    solver,
    ({ state: { b, objective }, ending, trace }) => ({ b, objective, ending, trace }),
  );
}
