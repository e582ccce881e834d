/** Where a fit begins, and the paper's two stages of choosing among beginnings. */
import {
  column,
  columnRange,
  copy,
  type Matrix,
  matrix,
  mix,
  sideBySide,
} from "../../linalg/matrix.ts";
import { thinSvd } from "../../linalg/orthogonal.ts";
import { cross, multiply } from "../../linalg/products.ts";
import { Random } from "../../linalg/random.ts";
import { addScaled, largest, normalise, range } from "../../linalg/vector.ts";
import {
  activeColumns,
  baselinePoint,
  flagsOf,
  type Model,
  type Point,
  variablesWhere,
  withComponents,
  withLoadings,
} from "../../losses/low_rank.ts";
import {
  columnStep,
  evaluated,
  nearestScores,
  orthonormalRowStep,
} from "../../optim/alternating_newton.ts";
import { gather, newtonStep } from "../../optim/batched_newton.ts";
import { overRows, stacked } from "../../optim/factor_passes.ts";
import { bestOf, mapped, parts, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Outcome } from "../../solver/iterate.ts";
import { handling, repeated, type Round, single } from "../../solver/rounds.ts";
import { descend, type Settings } from "./descent.ts";
import { kept, type Limits, limitsEntries } from "./limits.ts";
import { ordered } from "./rotation.ts";
import { confined } from "./screening.ts";
import { RANK_FLOOR, type Spectrum, spectrum } from "./spectrum.ts";

function noise(rows: number, cols: number, random: Random): Matrix {
  return matrix(rows, cols, new Float64Array(rows * cols).map(() => random.uniform() - 0.5));
}

/** The point with the scores nearest to these, in which every column has taken a Newton step from its baseline. */
function begun(model: Model, v: () => Matrix): Solver<Point> {
  return single("starting", function* (): Round<Point> {
    const point = baselinePoint(model, nearestScores(model, v()));
    yield* handling(point.v.data.length + point.coefficients.length);
    return (yield* columnStep(model, point)).point;
  });
}

/** k of the directions, with noise for any that are lacking. */
function directions({ vectors, values }: Spectrum, k: number): Matrix {
  const v = noise(vectors.rows, k, new Random(k));
  for (let c = 0; c < k && values[c] > RANK_FLOOR * values[0]; c++) {
    column(v, c).set(column(vectors, c));
  }
  return v;
}

export function principalStart(model: Model, leading: Spectrum, k: number): Solver<Point> {
  return begun(model, () => directions(leading, k));
}

/** The same Θ with k components. The new scores are what the old ones leave of k directions. */
export function widened(model: Model, point: Point, leading: Spectrum, k: number): Point {
  const { v: old } = point, had = old.cols;
  if (had === k) return point;
  const all = nearestScores(model, directions(leading, k));
  const rest = thinSvd(mix(1, all, -1, multiply(old, cross(old, all)))).u;
  return withComponents(point, range(had), sideBySide(old, columnRange(rest, 0, k - had)));
}

/** The start from a point's k leading axes, on the variables that it uses. */
export function narrowed(model: Model, point: Point, k: number): Solver<Point> {
  const varying = kept(point, "variables");
  return begun({ ...model, varying }, () => columnRange(ordered(model, point, true).v, 0, k));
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
    const point = yield* run(confined(model, yield* run(start), limits, settings));
    return yield* run(single("starting", () => evaluated(model, point)));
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
  const { varying, baseline, cells } = model;
  if (index > 1) {
    return begun(
      model,
      () => noise(cells.rows, k, Random.stream(seed, index)),
    );
  }
  const count = Math.max(2 * k, Math.min(limits.variables, limits.entries));
  const best = largest(gather(baseline.excess, 1, varying), count);
  const chosen = flagsOf(gather(varying, 1, best), cells.families.length);
  const leading = spectrum({ ...model, varying: variablesWhere(model, (j) => chosen[j] === 1) }, k);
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
      : (yield* run(finalists(model, k, limits, settings))).map((v) => begun(model, () => copy(v)));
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
  const { rows: p, cols: k } = loadings, origin = baselinePoint(model, matrix(model.cells.rows, k));
  const given = { ...origin, coefficients: withLoadings(origin.coefficients, loadings) };
  const columns = activeColumns(model, origin);
  const blocks = yield* overRows(model, given, columns, 2, (units) => newtonStep(units).x);
  const scores = stacked(blocks, k), jitter = noise(scores.rows, k, new Random(k));
  for (const c of range(k)) {
    // A component that the loadings leave empty begins as noise.
    normalise(column(scores, c));
    addScaled(column(scores, c), 1e-4 / Math.sqrt(scores.rows), column(jitter, c));
    for (let j = 0; j < p; j++) {
      if (loadings.data[j + c * p] === 0) origin.free[c + j * (k + 1)] = 0;
    }
  }
  return { ...origin, v: nearestScores(model, scores) };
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
    return suits ? point : yield* run(begun(model, () => copy(point.v)));
  });
  return fitFrom(model, start, limits, settings);
}
