/**
 * Accelerated proximal gradient: FISTA (Beck and Teboulle, 2009), with backtracking, and with the
 * adaptive restart of O'Donoghue and Candès (2015), so that the objective never rises.
 *
 * It minimises loss(B) + Σ_c penalty_c(β_c). Each column has a step length of its own.
 */
import { column, type Matrix, matrix, mix } from "../linalg/matrix.ts";
import { dot, zeros } from "../linalg/vector.ts";
import type { Imaged, Majorant, Objective } from "../losses/loss.ts";
import type { Work } from "../work.ts";

export interface Fista extends Imaged {
  objective: number;
  /** The relative size of the gradient mapping in the last step. */
  change: number;
  /** The point before, while there is momentum, and the steps that it has built for. */
  before?: Imaged;
  age: number;
  /** Each column's estimate of the curvature that it meets: the inverse of its step length. */
  curvature: number[];
}

/** Each step first tries this share of the last curvature, so that steps can grow again. */
const RELAXATION = 0.9;
/** A step that overshoots is tried again at this multiple of the curvature that it met. */
const BACKTRACKING = 1.5;
/** Objectives that differ by this share of their terms' size are equal but for rounding. */
const ROUNDING = 1e-14;

export function penaltyTotal({ penalties }: Objective, b: Matrix): number {
  return penalties.reduce((total, penalty, c) => total + penalty.value(column(b, c)), 0);
}

/** Whether an objective is no higher than another, but for rounding. */
export function isNoHigher({ loss }: Objective, value: number, other: number): boolean {
  return value <= other + ROUNDING * (loss.magnitude + Math.abs(other));
}

/** B with no momentum. */
export function atRest(objective: Objective, b: Matrix): Omit<Fista, "change" | "curvature"> {
  const image = objective.loss.image(b);
  const value = objective.loss.value({ b, image }) + penaltyTotal(objective, b);
  return { b, image, objective: value, before: undefined, age: 0 };
}

/** Nesterov's weight on the last move, after `age` steps without a restart. */
export function momentumAt(age: number): number {
  return age / (age + 3);
}

/** The point that Nesterov's momentum leads to, after `age` steps without a restart. */
function extrapolated({ b, image, before, age }: Fista): Imaged {
  if (!before) return { b, image };
  const push = momentumAt(age);
  return { b: mix(1 + push, b, -push, before.b), image: mix(1 + push, image, -push, before.image) };
}

function* proximalPoint(
  { penalties }: Objective,
  anchor: Matrix,
  { b: y }: Imaged,
  { gradient }: Majorant,
  curvature: number[],
): Work<Matrix> {
  const out = matrix(y.rows, y.cols), moved = zeros(y.rows);
  for (let c = 0; c < y.cols; c++) {
    const step = 1 / curvature[c];
    downhill(y.data, gradient.data, c * y.rows, step, moved);
    const rest = penalties[c].prox(moved, step, column(anchor, c), column(out, c));
    if (rest) yield* rest;
  }
  return out;
}

function downhill(
  at: Float64Array,
  rise: Float64Array,
  from: number,
  step: number,
  out: Float64Array,
): void {
  for (let j = 0, i = from; j < out.length; j++, i++) out[j] = at[i] - step * rise[i];
}

/** How far each entry of column c has moved. A move in the last digit is rounding, and counts as none. */
function moveOf({ data: from }: Matrix, { data: to }: Matrix, c: number, out: Float64Array): void {
  for (let j = 0, i = c * out.length; j < out.length; j++, i++) {
    const move = Math.abs(to[i] - from[i]) - 1e-15 * Math.abs(from[i]);
    // The positive part, without a branch that zeros at random places would defeat.
    out[j] = (move + Math.abs(move)) / 2;
  }
}

export function* fistaStep(objective: Objective, last: Fista): Work<Fista> {
  const { loss } = objective, { first, most } = loss.curvature;
  const y = extrapolated(last), majorant = loss.majorant(y), p = y.b.rows, move = zeros(p);
  const curvature = last.curvature.map((value) => Math.max(RELAXATION * value, 1e-12 * first));
  for (let attempt = 0;; attempt++) {
    const b = yield* proximalPoint(objective, last.b, y, majorant, curvature);
    const next = { b, image: loss.image(b) };
    let change = 0, overshot = false;
    for (let c = 0; c < b.cols; c++) {
      moveOf(y.b, b, c, move);
      const squared = dot(move, move),
        met = squared > 0 ? majorant.curvatureTo(next, c) / squared : 0;
      change = Math.max(change, curvature[c] * majorant.distance(move, c));
      if (!(met > curvature[c] * (1 + 1e-9)) || curvature[c] === most) continue;
      curvature[c] = Math.min(most, (attempt < 2 ? BACKTRACKING : 1 << attempt) * met);
      overshot = true;
    }
    if (overshot) continue;
    const value = majorant.value(next) + penaltyTotal(objective, b);
    if (last.before ? value <= last.objective : isNoHigher(objective, value, last.objective)) {
      const before = { b: last.b, image: last.image };
      return { ...next, objective: value, change, before, age: last.age + 1, curvature };
    }
    // A step without momentum cannot go up, except where rounding is all that is left.
    const stuck = !last.before && Number.isFinite(value);
    return { ...last, change: stuck ? 0 : last.change, before: undefined, age: 0, curvature };
  }
}
