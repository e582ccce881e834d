/** The search for one side's penalties while the other side stays put. */
import { maxAbs, range, rescale } from "../../linalg/vector.ts";
import { mapped } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { type Iterate, iterate } from "../../solver/iterate.ts";
import { type Evidence, judge } from "./criterion.ts";
import { type Ladder, sparsities } from "./ladder.ts";
import { fixedValue, isTuned, type Side } from "./side.ts";
import type { Penalties, Solve } from "./smoother.ts";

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
  const { noise, prices } = evidence;
  const lambdas = isTuned(sparsity)
    ? sparsity.grid ?? sparsities(noise, maxAbs(evidence.z))
    : [fixedValue(sparsity, component)];
  const alphas = isTuned(smoothness) ? ladder.values : [fixedValue(smoothness, component)];
  const whole = [sparsity, smoothness].map((setting) => isTuned(setting) && !!setting.grid);
  // The walk starts near where it usually ends. Ties and groups gather more evidence than one entry.
  const usual = (smoother.threshold.links ? 0.3 : smoother.threshold.groups ? 0.6 : 1) *
    noise * Math.max(1.75, Math.sqrt(prices.clutter));
  const first = from.place ?? [
    Math.max(0, lambdas.findLastIndex((lambda) => lambda < 1.01 * usual)),
    Math.max(0, ladder.shares.findLastIndex((share, i) => i < alphas.length && share > 0.25)),
  ];

  function next({ trials, best }: State): Place | undefined {
    const [l, a] = best!.trial.place;
    const near = (at: number, axis: number, count: number): number[] =>
      whole[axis] ? range(count) : [at - 1, at + 1].filter((i) => i >= 0 && i < count);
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
    const trial = {
      place,
      ...penalties,
      ...judge(evidence, solve.x, share, penalties.sparsity, smoother.threshold),
    };
    const leader = state.best?.trial;
    // Among candidates that leave nothing, less sparsity is the way out.
    const wins = !leader || trial.score < leader.score - 1e-9 * leader.score ||
      (leader.score === Infinity && (trial.score < Infinity || place[0] < leader.place[0]));
    const best = wins ? { trial, solve } : state.best!;
    const after = { ...state, trials: [...state.trials, trial], best }, following = next(after);
    if (!following) return { ...after, now: undefined, change: 0 };
    // Most multipliers are at ±λ, so they move with it.
    const ratio = best.trial.sparsity > 0 ? lambdas[following[0]] / best.trial.sparsity : 1;
    const w = ratio === 1 ? best.solve.w : best.solve.w.slice();
    if (ratio !== 1) rescale(w, ratio);
    const warm = smoother.begin({ x: best.solve.x, w }, 0.05);
    return { ...after, now: { place: following, solve: warm, steps: 0 } };
  }

  const walk = iterate<State>({
    phase: "tuning",
    tolerance: 0,
    maxSteps: Infinity,
    start: () => ({
      objective: null,
      change: Infinity,
      trials: [],
      now: { place: first, solve: smoother.begin(from.solve, 0.05), steps: 0 },
    }),
    step,
  });
  return mapped(walk, ({ state: { trials, best } }) => (
    { trials, best: best!.trial, solve: best!.solve }
  ));
}
