/**
 * One smoothness for all components of a side (Silverman, 1996), chosen on the ordinary components.
 * A weak component cannot tell its own noise from its shape, and alone would choose almost at random.
 */
import { log } from "../../linalg/elementary.ts";
import { nthSmallest, sum } from "../../linalg/vector.ts";
import { type Penalties, SemismoothNewton } from "../../optim/semismooth_newton.ts";
import { lasso } from "../../penalties/thresholds.ts";
import { chain, mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { repeated, single } from "../../solver/rounds.ts";
import { besides, walk } from "../../tuning/walk.ts";
import { eachComponent } from "../options.ts";
import { judge, type Judged, priceOf, TRIAL, usualSparsity } from "./risk.ts";
import { isTuned, type Side, STIFFEST } from "./side.ts";

/** A smoothness, the degrees of freedom that it leaves to each entry, and its score if it was tuned. */
export interface Level {
  smoothness: number;
  freedom: number;
  score?: number;
}

export interface Smoothing {
  /** Each component's level, and all that were tried. */
  chosen: Level[];
  tried: Level[];
}

/** One side's ordinary components, each at its singular value, and the noise in one of their entries. */
export interface Ordinary {
  vectors: Float64Array[];
  noise: number;
}

/**
 * Plain GCV now and then smooths far too little, so Kim and Gu (2004) count a degree of freedom
 * 1.4 times. Real noise is also alike at neighbouring points, which calls for a little more.
 */
const FREEDOM_WEIGHT = 1.7;
/** Beyond this times Ω's size, conjugate gradients take too long for a search. */
const STIFFEST_UNFACTORED = 1e4;
/** A round solves for several short vectors, up to this much work in one product with each. */
const BATCH_WORK = 1e5;
/** Neighbouring values differ threefold, so fewer digits tell them apart than two sparsities need. */
const ROUGH = { ...TRIAL, tolerance: 0.02 };

/** 0, then 1, 3, 10, 30 … from where smoothing begins to tell to where it spans all the points. */
function usualValues({ newton, structure }: Side): number[] {
  const { size, diagonal, bound } = newton.roughness, rough = diagonal.filter((x) => x > 0);
  const least = 0.3 / nthSmallest(rough, rough.length >> 1);
  const fourth = structure.type !== "graph" && structure.order === 4;
  const span = structure.type === "grid" ? Math.max(structure.rows, structure.columns) : size;
  const square = span * span * span * span / 100;
  const most = Math.min(
    least * 100 * Math.max(1, fourth ? square * square : square),
    (newton.system.canFactor ? STIFFEST / 100 : STIFFEST_UNFACTORED) / bound,
  );
  const values = [0];
  for (let power = Math.floor(log(least) / Math.LN10); +`1e${power}` <= most; power++) {
    values.push(...(fourth ? [1] : [1, 3]).map((digit) => +`${digit}e${power}`));
  }
  return values.filter((value) => value === 0 || (value >= least && value <= most));
}

/** A measure of each ordinary component's solve x, at this smoothness and these sparsities. */
function measured<T>(
  { newton }: Side,
  vectors: Float64Array[],
  penalties: (c: number) => Penalties,
  measure: (z: Float64Array, x: Float64Array, c: number) => T,
): Solver<T[]> {
  const batch = Math.ceil(BATCH_WORK / newton.system.productWork);
  return repeated<T[]>("tuning", Math.ceil(vectors.length / batch), [], function* (done, _, meter) {
    const all = [...done];
    for (const z of vectors.slice(done.length, done.length + batch)) {
      const { x } = yield* newton.solve(z, penalties(all.length), ROUGH, meter);
      all.push(measure(z, x, all.length));
    }
    return all;
  });
}

/** Each ordinary component's Cp. */
function judged(
  side: Side,
  { vectors, noise }: Ordinary,
  { smoothness, freedom }: Level,
  sparsities?: number[],
): Solver<Judged[]> {
  const at = (c: number): Penalties => ({ sparsity: sparsities?.[c] ?? 0, smoothness });
  return measured(
    side,
    vectors,
    at,
    (z, x, c) =>
      judge(side, { z, noise, price: 2, clutter: 0, nulls: 0 }, x, at(c).sparsity, freedom),
  );
}

/**
 * The noise that the components' own roughness shows, by their median distance from a smooth fit. That
 * counts what is rough everywhere, and passes over edges and peaks (Donoho and Johnstone, 1994).
 */
function ownNoise(
  side: Side,
  { vectors }: Ordinary,
  { smoothness, freedom }: Level,
): Solver<number> {
  const squares = measured(
    side,
    vectors,
    () => ({ sparsity: 0, smoothness }),
    (z, x) => nthSmallest(z.map((value, j) => (value - x[j]) * (value - x[j])), z.length >> 1),
  );
  // The median of a squared standard normal is 0.455, and a residual keeps about 1 − 1.25·freedom.
  return mapped(squares, (all) => Math.sqrt(sum(all) / all.length / 0.455 / (1 - 1.25 * freedom)));
}

/** The smoothness of a side's components, with what the search for their sparsity needs to know of it. */
export function smoothingOf(
  side: Side,
  k: number,
  ordinary: () => Script<Ordinary>,
): Solver<Smoothing> {
  const { newton: { roughness }, settings: { sparsity, smoothness } } = side, { size } = roughness;
  const given = eachComponent(smoothness.fixed ?? 0, k);

  return sequence(function* (): Script<Smoothing> {
    if (!isTuned(smoothness) && !(isTuned(sparsity) && given.some(Boolean))) {
      return { chosen: given.map((smoothness) => ({ smoothness, freedom: 1 })), tried: [] };
    }
    const linear = { ...side, newton: new SemismoothNewton(roughness, lasso(false)) };
    const levelAt = (smoothness: number): Solver<Level> =>
      single("tuning", function* (meter) {
        return { smoothness, freedom: (yield* linear.newton.trace(smoothness, meter)) / size };
      });
    if (!isTuned(smoothness)) {
      const levels = new Map<number, Level>();
      for (const value of new Set(given)) levels.set(value, yield* run(levelAt(value)));
      return { chosen: given.map((value) => levels.get(value)!), tried: [] };
    }

    // Generalised cross-validation leaves out points, so it takes any roughness for noise. BIC knows
    // the table's noise, and bars the values that are worse than none, as where roughness is real.
    const components = yield* ordinary(), values = smoothness.grid ?? usualValues(side);
    const bar = k * size * priceOf(side);
    type Scanned = Level & { score: number; misfit: number; allowed: boolean; fits: Judged[] };
    // The misfit only grows, and no score is below it.
    const isOver = (all: Scanned[]): boolean =>
      all.some(({ score }) => Math.min(bar, score) < all.at(-1)!.misfit);
    const scan = yield* run(chain<Scanned[]>({
      label: "candidate",
      count: values.length,
      initial: [],
      link: (all, i) =>
        !smoothness.grid && isOver(all) ? undefined : sequence(function* () {
          const level = yield* run(levelAt(values[i])), room = 1 - FREEDOM_WEIGHT * level.freedom;
          const fits = yield* run(judged(linear, components, level));
          const misfit = sum(fits.map(({ misfit }) => misfit));
          const allowed = i === 0 || misfit <= bar * (1 - level.freedom);
          const score = allowed && room > 0 ? misfit / (room * room) : Infinity;
          return [...all, { ...level, score, misfit, allowed, fits }];
        }),
    }));
    const first = scan.reduce(
      (best, { score, allowed }, i) => allowed && score <= scan[best].score ? i : best,
      0,
    );

    // From there, Cp steps down where edges were taken for noise, or where sparsity removes it too.
    const own = scan[first].score < Infinity
      ? yield* run(ownNoise(linear, components, scan[first]))
      : 0;
    const noise = Math.max(components.noise, own), ratio = components.noise / noise;
    const count = smoothness.grid?.length ?? first + 1;
    const sparsities = eachComponent(sparsity.fixed ?? usualSparsity(side, components.noise), k);
    const { trials, best } = yield* run(
      walk<Level, null>(count, first, besides(smoothness.grid), (place) =>
        sequence(function* () {
          const { smoothness, freedom, allowed, fits } = scan[place],
            level = { smoothness, freedom };
          const sparse = sparsities.some(Boolean)
            ? yield* run(judged(side, { ...components, noise }, level, sparsities))
            : [];
          const scores = fits.map(({ score, misfit }, c) =>
            Math.min(score - misfit * (1 - ratio * ratio), sparse[c]?.score ?? Infinity)
          );
          const score = allowed ? sum(scores) : Infinity;
          return { trial: { ...level, place, score }, warm: null };
        })),
    );
    return { chosen: given.map(() => best), tried: trials };
  });
}
