/** Stepwise selection under sign constraints, which turns a lasso's variables into a sparse start. */
import { column, type Matrix, matrix } from "../../linalg/matrix.ts";
import { largest, support } from "../../linalg/vector.ts";
import type { SquaredError } from "../../losses/squared_error.ts";
import { mapped } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { type Iterate, iterate } from "../../solver/iterate.ts";
import type { Problem } from "./descent.ts";

/** Scores a least-squares fit by its loss and its number of variables. Lower is better. */
export type Criterion = (loss: number, size: number) => number;

/** How many outsiders one step considers, and how many moves in a row may fail to improve. */
const OUTSIDERS = 16;
const PATIENCE = 4;

/** The most variables that one step can sweep in and out. */
export function mostSelected(loss: SquaredError): number {
  return Math.min(160, loss.mostSums - OUTSIDERS);
}

/** Takes variable k into the regression, or out of it (Goodnight's sweep operator). */
function sweep(table: Matrix, k: number): void {
  const { rows: m, data } = table, row = column(table, k).slice(), pivot = row[k];
  for (let j = 0; j < m; j++) {
    const factor = row[j] / pivot;
    for (let i = 0, at = j * m; i < m; i++, at++) data[at] -= row[i] * factor;
  }
  for (let j = 0; j < m; j++) data[k + j * m] = data[j + k * m] = row[j] / Math.abs(pivot);
  data[k + k * m] = -1 / pivot;
}

interface State extends Iterate {
  beta: Float64Array;
  score: number;
}

/** Adds the best outsiders one by one, then drops the weakest members, and keeps the best seen. */
function improve({ loss, signs }: Problem, criterion: Criterion, state: State): State {
  const { beta } = state, members = support(beta), promise = loss.gradientAt(beta);
  for (let j = 0; j < beta.length; j++) {
    const open = beta[j] === 0 && loss.diagonal[j] > 0 && signs[j] * promise[j] <= 0;
    promise[j] = open ? promise[j] * promise[j] / loss.diagonal[j] : 0;
  }
  const used = [...members, ...largest(promise, OUTSIDERS).filter((j) => promise[j] > 0)];
  const m = used.length,
    gram = loss.ofSums(used.map((j) => ({ members: [j] }))),
    table = matrix(m + 1, m + 1);
  const last = column(table, m), pivot = (k: number): number => table.data[k * (m + 2)];
  used.forEach((j, k) => {
    column(table, k).set(column(gram, k));
    column(table, k)[m] = last[k] = loss.linear[j];
  });
  last[m] = 2 * loss.constant;

  let size = 0, score = state.score, best: Float64Array | undefined;
  const flags = new Uint8Array(m), inside = (k: number): boolean => flags[k] === 1;
  const independent = (k: number): boolean => !flags[k] && pivot(k) > 1e-9 * gram.data[k * (m + 1)];
  const misfit = (k: number): boolean => signs[used[k]] * last[k] < 0;
  const gain = (k: number): number => last[k] * last[k] / Math.abs(pivot(k));
  function toggle(k: number): void {
    sweep(table, k);
    size += flags[k] ? -1 : 1;
    flags[k] ^= 1;
  }
  function pick(worth: (k: number) => number): number {
    let at = -1;
    for (let k = 0, most = -Infinity; k < m; k++) if (worth(k) > most) [at, most] = [k, worth(k)];
    return at;
  }
  /** Drops the members of the wrong sign, records the fit if it is the best, and gives its score. */
  function record(): number {
    for (let k; (k = pick((k) => inside(k) && misfit(k) ? gain(k) : -Infinity)) >= 0;) toggle(k);
    const now = criterion(Math.max(last[m] / 2, 1e-13 * loss.constant), size);
    if (now < score - 1e-9 * Math.abs(now)) {
      [score, best] = [now, last.map((value, k) => flags[k] ? value : 0)];
    }
    return now;
  }
  function walk(worth: (k: number) => number, moves: number, patience: number): void {
    for (let least = record(), failed = 0; moves-- > 0 && failed < patience;) {
      const k = pick(worth);
      if (k < 0) return;
      toggle(k);
      const now = record();
      failed = now < least ? 0 : failed + 1;
      least = Math.min(least, now);
    }
  }

  members.forEach((_, k) => independent(k) && toggle(k));
  const room = Math.min(OUTSIDERS, mostSelected(loss) - size);
  walk((k) => independent(k) && !misfit(k) ? gain(k) : -Infinity, room, PATIENCE);
  // The first pass goes all the way down, since a lasso's variables may be mostly noise.
  walk((k) => inside(k) ? -gain(k) : -Infinity, m, state.score < Infinity ? 2 * PATIENCE : m);
  if (!best) return { ...state, change: 0 };
  const next = new Float64Array(beta.length);
  used.forEach((j, k) => next[j] = best![k]);
  const same = used.every((j) => (beta[j] === 0) === (next[j] === 0));
  return { beta: next, score, objective: null, change: same ? 0 : 1 };
}

/** The least-squares fit on the best set of variables that is found near those of `start`. */
export function stepwise(
  problem: Problem,
  criterion: Criterion,
  start: Float64Array,
): Solver<Float64Array> {
  const search = iterate<State>({
    phase: "selecting",
    tolerance: 0,
    maxSteps: Math.min(30, problem.maxSteps),
    start: () => ({ beta: start, score: Infinity, objective: null, change: Infinity }),
    step: (state) => improve(problem, criterion, state),
    snapshot: ({ beta }) => problem.snapshot(beta),
  });
  return mapped(search, ({ state }) => state.beta);
}
