/**
 * Descent to a stationary point of loss(B) + Σ_c penalty_c(β_c). FISTA finds which weights are zero
 * and which are tied; Newton steps on that active set finish where first-order steps would crawl.
 */
import { column, copy, type Matrix } from "../linalg/matrix.ts";
import { nonzeroCount } from "../linalg/vector.ts";
import { mapped } from "../solver/compose.ts";
import type { Snapshot, Solver } from "../solver/contract.ts";
import { type Ending, endToEnd, iterate, type Trace } from "../solver/iterate.ts";
import type { Work } from "../work.ts";
import { activeSetStep } from "./active_set.ts";
import { atRest, type Fista, fistaStep, isNoHigher } from "./fista.ts";
import type { Objective } from "../losses/loss.ts";

/** Where a descent ended. */
export interface Minimum {
  b: Matrix;
  objective: number;
  ending: Ending;
  trace: Trace;
}

/**
 * A later part of a run, with the trace of the earlier part before its own. Points below a later one
 * are left out: they come from a start, which unlike a descent may go up.
 */
export function resumed<Run extends { trace: Trace }>(earlier: Trace, later: Run): Run {
  const { steps, objectives } = endToEnd(earlier, later.trace);
  const trace: Trace = { steps: [], objectives: [] };
  for (let i = steps.length - 1; i >= 0; i--) {
    const next = trace.objectives[0];
    if (objectives[i] < next - 1e-12 * Math.abs(next)) continue;
    trace.steps.unshift(steps[i]);
    trace.objectives.unshift(objectives[i]);
  }
  return { ...later, trace };
}

export interface Stopping {
  tolerance: number;
  maxSteps: number;
}

export interface DescentOptions extends Stopping {
  phase: string;
  /** Whether the objective is another than the fit's own, so that it is not reported. */
  preparing?: boolean;
  snapshot(b: Matrix): Snapshot;
}

interface State {
  objective: number | null;
  change: number;
  point: Fista;
  /** Proximal steps left before the next Newton step. */
  wait: number;
  damping: number;
}

/** The most proximal steps between two Newton steps, and how soon one that was too large is tried again. */
const LONGEST_WAIT = 200;
const RETRY_WAIT = 10;
/** A start with less than this share of non-zeros takes a Newton step at once, and so stays sparse. */
const SPARSE_START = 0.125;
/** With more weights than this, a Newton step has a turn of its own. */
const LONG = 10_000;
/** A Newton step lets in this many new values, and half as many again as there are, up to the most. */
const ENTRANTS = { least: 12, most: 44 };

/** `next` without the weaker of its new values, most of which would only be solved away again. */
function strongestEntrants(before: Matrix, next: Matrix): Matrix {
  const sizes: number[] = [], from = before.data, to = next.data;
  let kept = 0;
  for (let i = 0; i < to.length; i++) {
    if (from[i] !== 0) kept++;
    else if (to[i] !== 0) sizes.push(Math.abs(to[i]));
  }
  const most = Math.min(ENTRANTS.most, ENTRANTS.least + (kept >> 1));
  if (sizes.length <= most) return next;
  const distinct = Float64Array.from(sizes).sort().filter((size, i, all) => size !== all[i - 1]);
  const cut = distinct[Math.max(0, distinct.length - most)], out = copy(next);
  for (let i = 0; i < to.length; i++) if (from[i] === 0 && Math.abs(to[i]) < cut) out.data[i] = 0;
  return out;
}

/** A proximal step and, if one is due, a Newton step from where that ends. */
function* step(
  objective: Objective,
  tolerance: number,
  last: State,
): Work<Omit<State, "objective">> {
  const { loss, penalties } = objective, point = yield* fistaStep(objective, last.point);
  const { change } = point, { damping } = last;
  if (last.wait > 0 || change <= tolerance) return { change, point, wait: last.wait - 1, damping };
  if (point.b.data.length > LONG) yield;
  const b = strongestEntrants(last.point.b, point.b);
  const groups = penalties.reduce((total, each, c) => total + each.freeValues(column(b, c)), 0);
  if (groups === 0) return { change, point, wait: 0, damping };
  const spacing = loss.newtonSpacing(groups, nonzeroCount(b.data));
  if (spacing === Infinity) return { change, point, wait: RETRY_WAIT, damping };
  const wait = Math.min(LONGEST_WAIT, Math.ceil(spacing));
  const at = { b, image: b === point.b ? point.image : loss.image(b) };
  const proposal = activeSetStep(objective, at, damping), next = atRest(objective, proposal.b);
  if (isNoHigher(objective, next.objective, point.objective)) {
    // Another follows at once while the active set is still growing, since momentum would let in all
    // who were held back, and while it gains more than proximal steps of the same cost would.
    const pays =
      point.objective - next.objective > spacing * (last.point.objective - point.objective);
    const pause = pays || b !== point.b ? 0 : wait;
    return { change, point: { ...point, ...next }, wait: pause, damping: proposal.damping / 10 };
  }
  return { change, point, wait, damping: Math.min(1, Math.max(1e-6, 30 * proposal.damping)) };
}

/** Descends from a feasible B. The objective never rises. */
export function descend(
  objective: Objective,
  from: () => Matrix,
  { phase, preparing, tolerance, maxSteps, snapshot }: DescentOptions,
): Solver<Minimum> {
  const { loss, penalties } = objective;
  const reported = (point: Fista): number | null => preparing ? null : point.objective;
  const solver = iterate<State>({
    phase,
    tolerance,
    maxSteps,
    start(): State {
      const curvature = penalties.map(() => loss.curvature.first);
      const point = { ...atRest(objective, from()), change: Infinity, curvature };
      const sparse = nonzeroCount(point.b.data) < SPARSE_START * point.b.data.length;
      const wait = sparse ? 0 : Math.min(RETRY_WAIT, loss.newtonSpacing(0, 0));
      return { objective: reported(point), change: Infinity, point, wait, damping: 1e-4 };
    },
    *step(last: State): Work<State> {
      const next = yield* step(objective, tolerance, last);
      return { ...next, objective: reported(next.point) };
    },
    snapshot: ({ point }) => snapshot(point.b),
  });
  return mapped(solver, ({ state: { point: { b, objective } }, ending, trace }) => ({
    b,
    objective,
    ending,
    trace,
  }));
}
