/** Where a fit begins, and the paper's two stages of choosing among beginnings. */
import { column, type Matrix, pickRows } from "../../linalg/matrix.ts";
import { Random } from "../../linalg/random.ts";
import { addScaled, largest, normalise, range } from "../../linalg/vector.ts";
import { bestOf, mapped, parts, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Outcome } from "../../solver/iterate.ts";
import { descend, type Settings } from "./descent.ts";
import {
  baselinePoint,
  flagsOf,
  type Limits,
  limitsEntries,
  type Model,
  type Point,
  variablesWhere,
} from "./model.ts";
import { gather } from "./newton.ts";
import { nearestScores } from "./scores.ts";
import { confined } from "./screening.ts";
import { kept } from "./select.ts";
import { noise, scalingOf, type Spectrum, spectrum, times } from "./spectrum.ts";
import { columnStep, orthonormalRowStep } from "./steps.ts";
import { handling, repeated, type Round, single } from "../../solver/rounds.ts";

/** The point with these scores in which every column has taken a Newton step from its baseline. */
function begun(model: Model, v: () => Matrix): Solver<Point> {
  return single("starting", function* (): Round<Point> {
    const point = baselinePoint(model, v());
    yield* handling(point.v.data.length + point.coefficients.length);
    return (yield* columnStep(model, point)).point;
  });
}

/** The point from k of the directions, with noise for any that are lacking. */
export function principalStart(
  model: Model,
  { vectors, values }: Spectrum,
  k: number,
): Solver<Point> {
  return begun(model, () => {
    const v = noise(vectors.rows, k, new Random(k));
    for (let c = 0; c < k && values[c] > 1e-9 * values[0]; c++) {
      column(v, c).set(column(vectors, c));
    }
    return nearestScores(model, v);
  });
}

/** The whole way from a dense point to a fit. */
function fitFrom(
  model: Model,
  start: Solver<Point>,
  limits: Limits,
  settings: Settings,
): Solver<Outcome<Point>> {
  // A sequence of its own, so that checkpoints drop the dense point.
  const within = sequence(function* (): Script<Point> {
    return yield* run(confined(model, yield* run(start), limits, settings));
  });
  return sequence(function* (): Script<Outcome<Point>> {
    return yield* run(descend(model, yield* run(within), limits, settings));
  });
}

/**
 * The other starts. The first looks only at the columns with the most deviance, where few that
 * matter are not lost among many that do not (Johnstone and Lu, 2009). The rest are random.
 */
function otherStart(
  model: Model,
  k: number,
  limits: Limits,
  seed: number,
  index: number,
): Solver<Point> {
  const { varying, baseline, cells } = model, random = (): Random => Random.stream(seed, index);
  if (index > 1) {
    return begun(
      model,
      () => nearestScores(model, noise(cells.rows, k, random())),
    );
  }
  const count = Math.max(2 * k, Math.min(limits.variables, limits.entries));
  const best = largest(gather(baseline.excess, 1, varying), count);
  const chosen = flagsOf(gather(varying, 1, best), cells.families.length);
  const leading = spectrum(
    { ...model, varying: variablesWhere(model, (j) => chosen[j] === 1) },
    k,
    random(),
  );
  return sequence(function* (): Script<Point> {
    return yield* run(principalStart(model, yield* run(leading), k));
  });
}

type Starting = Settings & { starts: number; seed: number };

/** The scores of the best sixth of the other starts, after two sweeps within the limits. */
function finalists(model: Model, k: number, limits: Limits, settings: Starting): Solver<Matrix[]> {
  type Entrant = Pick<Point, "v" | "loss">;
  const { starts, seed } = settings, places = Math.max(1, Math.round(starts / 6));
  const brief = { ...settings, screening: false, rounds: 2, phase: "trying" };
  const heats = parts<Entrant, Entrant[]>({
    label: "trial start",
    count: starts - 1,
    part: (i) =>
      mapped(
        fitFrom(model, otherStart(model, k, limits, seed, i + 1), limits, brief),
        ({ state: { v, loss } }) => ({ v, loss }),
      ),
    initial: [],
    add: (best, next) => [...best, next].sort((a, b) => a.loss - b.loss).slice(0, places),
  });
  return mapped(heats, (best) => best.map(({ v }) => v));
}

/** The lowest objective among the start from the leading directions and the best of the others. */
export function bestFit(
  model: Model,
  leading: Spectrum,
  k: number,
  limits: Limits,
  settings: Starting,
): Solver<Outcome<Point>> {
  const { starts, seed } = settings;
  return sequence(function* (): Script<Outcome<Point>> {
    // A single rival has no heat to win.
    const others = starts === 2
      ? [otherStart(model, k, limits, seed, 1)]
      : (yield* run(finalists(model, k, limits, settings))).map((v) => begun(model, () => v));
    const all = [principalStart(model, leading, k), ...others];
    return yield* run(bestOf(
      all.length,
      (i) => fitFrom(model, all[i], limits, settings),
      ({ state }) => state.loss - model.saturated,
    ));
  });
}

/** The scores that the user's loadings give, with the loadings' zeros fixed and the rest free. */
function* givenPoint(model: Model, loadings: Matrix): Round<Point> {
  const { varying } = model, { rows: p, cols: k } = loadings;
  const scores = yield* times(model, yield* scalingOf(model), pickRows(loadings, varying));
  const jitter = noise(scores.rows, k, new Random(k));
  for (const c of range(k)) {
    // A component that the loadings leave empty begins as noise.
    normalise(column(scores, c));
    addScaled(column(scores, c), 1e-4 / Math.sqrt(scores.rows), column(jitter, c));
  }
  const point = baselinePoint(model, nearestScores(model, scores));
  for (let j = 0; j < p; j++) {
    for (let c = 0; c < k; c++) if (loadings.data[j + c * p] === 0) point.free[c + j * (k + 1)] = 0;
  }
  return point;
}

/** A fit from the user's loadings, whose zeros stay for the first few sweeps. */
export function givenFit(
  model: Model,
  loadings: Matrix,
  limits: Limits,
  settings: Settings,
): Solver<Outcome<Point>> {
  const { varying } = model, k = loadings.cols;
  const start = sequence(function* (): Script<Point> {
    const first = yield* run(single("starting", () => givenPoint(model, loadings)));
    const point = yield* run(repeated("starting", 5, first, function* (last): Round<Point> {
      return yield* orthonormalRowStep(model, (yield* columnStep(model, last)).point);
    }));
    const rows = kept(point, "variables").length, entries = kept(point, "entries").length;
    const suits = limitsEntries(limits, k)
      ? entries >= k && (limits.variables >= varying.length || entries >= limits.entries)
      : rows >= limits.variables && entries === rows * k;
    return suits ? point : yield* run(begun(model, () => point.v));
  });
  return fitFrom(model, start, limits, settings);
}
