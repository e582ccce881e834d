/**
 * The choice of one side's penalties while the other side stays put. Then z is the side's vector
 * plus independent noise, and a candidate is judged by how well it would recover that vector.
 */
import { tidy } from "../../linalg/elementary.ts";
import { dot, nthSmallest, range } from "../../linalg/vector.ts";
import { mapped } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { type Iterate, iterate } from "../../solver/iterate.ts";
import { type Setting, type Side, STIFFEST } from "./side.ts";
import type { Penalties, Solve } from "./smoother.ts";

export const K = { charge: 1, df: 2, scan: false, start: 1.5, rows: 1e9, only: 0 };
/** The sparsities to try, in standard deviations of the noise in z. */
const NOISE_MULTIPLES = [0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4];

/** The smoothnesses to try, and what share of its degrees of freedom each leaves to a vector. */
export interface Ladder {
  values: number[];
  shares: number[];
}

/** A place in the lists of sparsities and of smoothnesses. */
export type Place = [sparsity: number, smoothness: number];

export interface Trial extends Penalties {
  place: Place;
  /** Infinite where nothing is left of the vector. */
  score: number;
  nonzeros: number;
}

export interface Selection {
  trials: Trial[];
  best: Trial;
  solve: Solve;
}

export function isTuned(setting: Setting): setting is { grid?: number[] } {
  return !("fixed" in setting);
}

/** 0, then 1, 3, 10, 30 … from where smoothing begins to tell to where it spans all the points. */
function smoothnesses({ smoother, structure }: Side): number[] {
  const { size, diagonal, bound } = smoother.roughness, rough = diagonal.filter((x) => x > 0);
  const least = 0.3 / nthSmallest(rough, rough.length >> 1), values = [0];
  const fourth = structure.type !== "graph" && structure.order === 4;
  const span = structure.type === "grid" ? Math.max(structure.rows, structure.columns) : size;
  const square = span * span * span * span / 100;
  const most = Math.min(
    least * 100 * Math.max(1, fourth ? square * square : square),
    (smoother.system.canFactor ? STIFFEST / 100 : 1e4) / bound,
  );
  for (let power = -200; power <= 200; power++) {
    for (const digit of fourth ? [1] : [1, 3]) {
      const value = Number(`${digit}e${power}`);
      if (value >= least && value <= most) values.push(value);
    }
  }
  return values;
}

/** The ladder of a side that has anything to tune. */
export function ladderOf(side: Side): Solver<Ladder> {
  const { smoothness } = side.settings, { system, roughness } = side.smoother;
  const values = isTuned(smoothness)
    ? smoothness.grid ?? smoothnesses(side)
    : [...new Set([smoothness.fixed].flat())];
  const parts = values.flatMap((alpha, i) => system.traceParts(alpha).map((part) => ({ i, part })));
  const traces = iterate<Iterate & { done: number; shares: number[] }>({
    phase: "preparing",
    tolerance: 0,
    maxSteps: parts.length,
    start: () => ({ objective: null, change: Infinity, done: 0, shares: values.map(() => 0) }),
    step(state) {
      const { i, part } = parts[state.done];
      const shares = state.shares.with(i, state.shares[i] + part() / roughness.size);
      return { ...state, done: state.done + 1, shares };
    },
  });
  return mapped(traces, ({ state }) => ({ values, shares: state.shares }));
}

/** What is known of z's entries. */
export interface Evidence {
  z: Float64Array;
  variance: number;
}

/** The squared error of the best multiple of x, in units of the noise, plus charges for x's freedom. */
function scored(
  { z, variance }: Evidence,
  x: Float64Array,
  share: number,
  { smoother }: Side,
): { score: number; nonzeros: number } {
  let nonzeros = 0, squares = 0;
  const multiple = dot(z, x) / dot(x, x);
  for (let j = 0; j < x.length; j++) {
    if (x[j] !== 0) nonzeros++;
    squares += (z[j] - multiple * x[j]) * (z[j] - multiple * x[j]);
  }
  if (nonzeros === 0) return { score: Infinity, nonzeros };
  const distinct = smoother.threshold.links ? new Set(x).size : Infinity;
  const freedom = multiple * Math.min(share * nonzeros, distinct);
  return { score: squares / variance + K.df * freedom + K.charge * nonzeros, nonzeros };
}

interface State extends Iterate {
  trials: Trial[];
  best?: { trial: Trial; solve: Solve };
  now?: { place: Place; solve: Solve; steps: number };
}

/** A candidate is only compared, so it needs few digits; and one that is slow is taken as it is. */
const PRECISION = 1e-3;
const MOST_STEPS = 50;

/**
 * Walks from `from` to the best of its neighbours until none is better, each solve starting from the
 * best so far. Along a grid of the user's, every value counts as a neighbour.
 */
export function select(
  side: Side,
  component: number,
  ladder: Ladder,
  evidence: Evidence,
  from: { place?: Place; solve?: Solve },
): Solver<Selection> {
  const { smoother, settings: { sparsity, smoothness } } = side;
  const noise = Math.sqrt(evidence.variance);
  const lambdas = isTuned(sparsity)
    ? sparsity.grid ?? NOISE_MULTIPLES.map((multiple) => tidy(multiple * noise))
    : [fixedValue(sparsity, component)];
  const alphas = isTuned(smoothness) ? ladder.values : [fixedValue(smoothness, component)];
  const whole = [sparsity, smoothness].map((setting) => isTuned(setting) && !!setting.grid);
  const usual = (smoother.threshold.links ? 0.5 : smoother.threshold.groups ? 1 : K.start) * noise;
  const first = from.place ?? [
    Math.max(0, lambdas.findLastIndex((lambda) => lambda < 1.01 * usual)),
    Math.max(0, ladder.shares.findLastIndex((share, i) => i < alphas.length && share > 0.25)),
  ];

  function next({ trials, best }: State): Place | undefined {
    const [l, a] = best!.trial.place;
    const near = (at: number, axis: number, count: number): number[] =>
      whole[axis] || K.scan ? range(count) : [at - 1, at + 1].filter((i) => i >= 0 && i < count);
    const places = [
      ...near(a, 1, alphas.length).map((i): Place => [l, i]),
      ...near(l, 0, lambdas.length).map((i): Place => [i, a]),
      ...whole[0] && whole[1] ? lambdas.flatMap((_, i) => alphas.map((_, j): Place => [i, j])) : [],
    ];
    const tried = new Set(trials.map(({ place }) => String(place)));
    return places.find((place) => !tried.has(String(place)));
  }

  function step(state: State): State {
    const { place, solve: begun, steps } = state.now!;
    const penalties = { sparsity: lambdas[place[0]], smoothness: alphas[place[1]] };
    const precision = steps < MOST_STEPS ? PRECISION : Infinity;
    const solve = smoother.advance(begun, evidence.z, penalties, precision);
    if (solve.going) return { ...state, now: { place, solve, steps: steps + 1 } };
    const share = ladder.shares[ladder.values.indexOf(penalties.smoothness)];
    const trial = { place, ...penalties, ...scored(evidence, solve.x, share, side) };
    const leader = state.best?.trial;
    // Among candidates that leave nothing, less sparsity is the way out.
    const wins = !leader || trial.score < leader.score - 1e-9 * leader.score ||
      (leader.score === Infinity && (trial.score < Infinity || place[0] < leader.place[0]));
    const best = wins ? { trial, solve } : state.best!;
    const after = { ...state, trials: [...state.trials, trial], best }, following = next(after);
    if (!following) return { ...after, now: undefined, change: 0 };
    return {
      ...after,
      now: { place: following, solve: smoother.begin(best.solve, 0.3), steps: 0 },
    };
  }

  const walk = iterate<State>({
    phase: "tuning",
    tolerance: 0,
    maxSteps: Infinity,
    start: () => ({
      objective: null,
      change: Infinity,
      trials: [],
      now: { place: first, solve: smoother.begin(from.solve, 0.3), steps: 0 },
    }),
    step,
  });
  return mapped(walk, ({ state: { trials, best } }) => (
    { trials, best: best!.trial, solve: best!.solve }
  ));
}

/** A setting's value for one component; 0 while it is still to be tuned. */
export function fixedValue(setting: Setting, component: number): number {
  if (isTuned(setting)) return 0;
  return typeof setting.fixed === "number" ? setting.fixed : setting.fixed[component];
}
