/**
 * Stepwise selection (Efroymson, 1960) under sign constraints: a local search for the set of
 * variables whose least-squares fit has the lowest criterion.
 */
import { wasm } from "../linalg/kernels/gram.generated.ts";
import { column } from "../linalg/matrix.ts";
import { scratchOf } from "../linalg/scratch.ts";
import { support } from "../linalg/vector.ts";
import { imaged } from "../losses/regression_loss.ts";
import type { SquaredError } from "../losses/squared_error.ts";
import { mapped } from "../solver/compose.ts";
import type { Solver } from "../solver/contract.ts";
import { type Iterate, iterate } from "../solver/iterate.ts";
import { complete } from "../work.ts";
import type { Penalised, Point } from "./working_set.ts";

type Problem = Pick<Penalised, "signs" | "maxSteps" | "snapshot"> & { loss: SquaredError };

/** Scores a least-squares fit by its loss and its number of variables. Lower is better. */
export type Criterion = (loss: number, size: number) => number;

/** How many outsiders one step considers, and how many moves in a row may fail to improve. */
const OUTSIDERS = 32;
const PATIENCE = 4;
/** A search that has not settled in this many steps is good enough for a start. */
const MOST_STEPS = 30;

/** The most variables that one step can sweep in and out. */
export function mostSelected(loss: SquaredError): number {
  return loss.mostGroups - 2 * OUTSIDERS;
}

interface State extends Iterate, Point {
  score: number;
}

/** The variables outside a fit that would lower its loss most on their own. */
function outsiders(
  { loss: { diagonal }, signs }: Problem,
  { beta, gradient }: Required<Point>,
): number[] {
  const best: number[] = [], gains: number[] = [];
  for (let j = 0, least = 0; j < beta.length; j++) {
    const slope = gradient[j];
    if (!(slope * slope > least * diagonal[j])) continue;
    if (beta[j] !== 0 || diagonal[j] === 0 || signs[j] * slope > 0) continue;
    const gain = slope * slope / diagonal[j];
    let at = Math.min(best.length, OUTSIDERS - 1);
    for (; at > 0 && gains[at - 1] < gain; at--) {
      best[at] = best[at - 1];
      gains[at] = gains[at - 1];
    }
    best[at] = j;
    gains[at] = gain;
    if (best.length === OUTSIDERS) least = gains[OUTSIDERS - 1];
  }
  return best;
}

/** Adds the best outsiders one by one, then drops the weakest members, and keeps the best seen. */
function improve(problem: Problem, criterion: Criterion, state: State): State {
  const { loss, signs } = problem, { beta } = state, members = support(beta);
  const gradient = state.gradient ?? loss.gradient(imaged(loss, beta));
  const used = members.concat(outsiders(problem, { beta, gradient })), m = used.length;
  const gram = complete(loss.hessian(beta, used));
  // The table that is swept is the Gram matrix, with the response as its last column.
  const { kernels, f64: table } = scratchOf((m + 1) * (m + 2), wasm);
  const last = table.subarray(m * (m + 1), (m + 1) * (m + 1));
  const pivot = (k: number): number => table[k * (m + 2)];
  used.forEach((j, k) => {
    table.set(column(gram, k), k * (m + 1));
    last[k] = loss.linear[j];
  });
  last[m] = 2 * loss.nullValue;

  let size = 0, score = state.score, best: Float64Array | undefined;
  const flags = new Uint8Array(m), inside = (k: number): boolean => flags[k] === 1;
  const independent = (k: number): boolean => !flags[k] && pivot(k) > 1e-9 * gram.data[k * (m + 1)];
  const misfit = (k: number): boolean => signs[used[k]] * last[k] < 0;
  const gain = (k: number): number => last[k] * last[k] / Math.abs(pivot(k));
  function toggle(k: number): void {
    kernels.sweep(m + 1, k);
    size += flags[k] ? -1 : 1;
    flags[k] ^= 1;
  }
  function pick(worth: (k: number) => number): number {
    let at = -1;
    for (let k = 0, most = -Infinity; k < m; k++) {
      const own = worth(k);
      if (own > most) at = k;
      most = Math.max(most, own);
    }
    return at;
  }
  /** Drops the members of the wrong sign, records the fit if it is the best, and gives its score. */
  function record(): number {
    for (let k; (k = pick((k) => inside(k) && misfit(k) ? gain(k) : -Infinity)) >= 0;) toggle(k);
    const now = criterion(Math.max(last[m] / 2, 1e-13 * loss.nullValue), size);
    if (now < score - 1e-9 * Math.abs(now)) {
      score = now;
      best ??= new Float64Array(m);
      for (let k = 0; k < m; k++) best[k] = flags[k] ? last[k] : 0;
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
  if (!best) return { ...state, gradient, change: 0 };
  const next = new Float64Array(beta.length);
  used.forEach((j, k) => next[j] = best![k]);
  const same = used.every((j) => (beta[j] === 0) === (next[j] === 0));
  const still = same && used.every((j) => Math.abs(next[j] - beta[j]) <= 1e-10 * Math.abs(beta[j]));
  if (still) return { ...state, gradient, change: 0 };
  return { beta: next, score, objective: null, change: same ? 0 : 1 };
}

/** The least-squares fit on the best set of variables that is found near those of a point. */
export function stepwise(
  problem: Problem,
  criterion: Criterion,
  { beta, gradient }: Point,
): Solver<Point> {
  const search = iterate<State>({
    phase: "selecting",
    tolerance: 0,
    maxSteps: Math.min(MOST_STEPS, problem.maxSteps),
    start: () => ({ beta, gradient, score: Infinity, objective: null, change: Infinity }),
    step: (state) => improve(problem, criterion, state),
    snapshot: ({ beta }) => problem.snapshot(beta),
  });
  return mapped(search, ({ state: { beta, gradient } }) => ({ beta, gradient }));
}
