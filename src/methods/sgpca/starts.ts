/** Where a fit begins, and the paper's two stages of choosing among beginnings. */
import { column, type Matrix, matrix } from "../../linalg/matrix.ts";
import { thinSvd } from "../../linalg/orthogonal.ts";
import { Random } from "../../linalg/random.ts";
import { addScaled, largest, normalise, range, sum } from "../../linalg/vector.ts";
import { bestOf, mapped, parts, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Outcome } from "../../solver/iterate.ts";
import { confined, descend, limitsEntries, type Settings } from "./descent.ts";
import { isBounded } from "./families.ts";
import {
  baselinePoint,
  joined,
  type Limits,
  loadingPart,
  type Model,
  overColumns,
  overRows,
  type Point,
  stacked,
  variablesWhere,
  withLoadings,
} from "./model.ts";
import { gather } from "./newton.ts";
import { kept } from "./select.ts";
import { columnStep, nearestScores, orthonormalRowStep } from "./steps.ts";
import { handling, repeated, single, type Sweep } from "./sweep.ts";

/** Directions beyond those wanted, which keep close singular values from slowing the iteration. */
export const SPARE = 3;

/** The working table of `Cells`, as columns with a centre and a weight. */
interface Working {
  columns: Int32Array;
  centres: Float64Array;
  weights: Float64Array;
  /** The weighted sum of squares about the centres. */
  total: number;
}

/** The leading left singular vectors of the working table, their values, and its sum of squares. */
export interface Spectrum {
  vectors: Matrix;
  values: Float64Array;
  total: number;
}

/** Where families are mixed, they share no unit, so all but Gaussian columns are standardised. */
function* workingTable(model: Model, columns: Int32Array): Sweep<Working> {
  const { cells, center } = model, { laws, rows: n } = cells, none = matrix(n, 0);
  const mixed = laws.some(({ family }) => family !== laws[0].family);
  const blocks = yield* overColumns(model, baselinePoint(model, none), columns, 2, ({ ids }) => {
    const centres = Float64Array.from(ids, (j) => {
      const { family, trials, levels } = laws[j];
      return isBounded(family) ? trials / Math.max(2, levels) : family === "poisson" ? Math.LN2 : 0;
    }).map((value) => center ? 0 : value);
    const { gradient, hessian: counts } = cells.byColumns(ids, centres, none, 2, true);
    if (center) {
      centres.forEach((_, l) => centres[l] = counts[l] > 0 ? -gradient[l] / counts[l] : 0);
    }
    const { loss } = cells.byColumns(ids, centres, none, 0, true);
    const weights = loss.map((half, l) =>
      mixed && half > 0 && laws[ids[l]].family !== "gaussian" ? Math.sqrt(counts[l] / half / 2) : 1
    );
    return {
      centres,
      weights,
      total: sum(loss.map((half, l) => 2 * half * weights[l] * weights[l])),
    };
  });
  return {
    columns,
    centres: joined(blocks.map(({ centres }) => centres)),
    weights: joined(blocks.map(({ weights }) => weights)),
    total: sum(blocks.map(({ total }) => total)),
  };
}

/** Coefficients, for the working table's columns, that hold only their centres. */
function centred({ centres }: Working, k: number): Float64Array {
  const out = new Float64Array(centres.length * (k + 1));
  centres.forEach((centre, l) => out[k + l * (k + 1)] = centre);
  return out;
}

function weighted(a: Matrix, weights: Float64Array): Matrix {
  const { rows, cols, data } = a, out = matrix(rows, cols);
  for (let c = 0; c < cols; c++) {
    for (let j = 0; j < rows; j++) out.data[j + c * rows] = -data[j + c * rows] * weights[j];
  }
  return out;
}

/** The working table times B. */
function* times(model: Model, table: Working, b: Matrix): Sweep<Matrix> {
  const { cells } = model, { columns } = table, k = b.cols, flat = centred(table, k);
  const onto = withLoadings(flat, weighted(b, table.weights));
  const origin = baselinePoint(model, matrix(cells.rows, k));
  const blocks = yield* overRows(model, origin, columns, 1, ({ ids, x }) => {
    return cells.byRows(ids, x, columns, flat, 1, { onto }).gradient;
  });
  return stacked(blocks, k);
}

/** Its transpose times V. */
function* transposeTimes(model: Model, table: Working, v: Matrix): Sweep<Matrix> {
  const { columns, centres } = table, k = v.cols, origin = baselinePoint(model, v);
  columns.forEach((j, l) => origin.coefficients[k + j * (k + 1)] = centres[l]);
  const blocks = yield* overColumns(model, origin, columns, 1, ({ ids, x }) => {
    return model.cells.byColumns(ids, x, v, 1, true).gradient;
  });
  return weighted(loadingPart(joined(blocks), k), table.weights);
}

function noise(rows: number, cols: number, random: Random): Matrix {
  const out = matrix(rows, cols), { data } = out;
  for (let at = 0; at < data.length; at++) data[at] = random.uniform() - 0.5;
  return out;
}

/** Subspace iteration from random directions, of which there are at most `width`. */
export function spectrum(
  model: Model,
  width: number,
  random: Random,
  rounds: number = 6,
  columns: Int32Array = model.varying,
): Solver<Spectrum> {
  const { position } = random, n = model.cells.rows;
  return sequence(function* (): Script<Spectrum> {
    const table = yield* run(single("starting", () => workingTable(model, columns)));
    const initial = { vectors: matrix(n, 0), values: new Float64Array(0), total: table.total };
    return yield* run(repeated<Spectrum>("starting", rounds, initial, function* (last, round) {
      const right = round === 0
        ? noise(columns.length, Math.min(width, n, columns.length), new Random(position))
        : yield* transposeTimes(model, table, last.vectors);
      yield* handling(right.data.length);
      const basis = thinSvd(right).u;
      yield* handling(right.data.length);
      const { u: vectors, values } = thinSvd(yield* times(model, table, basis));
      return { ...last, vectors, values };
    }));
  });
}

/** Scores that are as near as may be to k of the directions, with noise for any that are lacking. */
function scoresFrom(model: Model, { vectors, values }: Omit<Spectrum, "total">, k: number): Matrix {
  const v = noise(vectors.rows, k, new Random(k));
  for (let c = 0; c < k && values[c] > 1e-9 * values[0]; c++) column(v, c).set(column(vectors, c));
  return nearestScores(model, v);
}

/** The point with these scores in which every column has taken a Newton step from its baseline. */
function begun(model: Model, v: () => Matrix): Solver<Point> {
  return single("starting", function* (): Sweep<Point> {
    const point = baselinePoint(model, v());
    yield* handling(point.v.data.length + point.coefficients.length);
    return (yield* columnStep(model, point)).point;
  });
}

/** The point that the leading directions of the working table suggest. */
export function principalStart(model: Model, k: number, seed: number): Solver<Point> {
  return sequence(function* (): Script<Point> {
    const leading = yield* run(spectrum(model, k + SPARE, Random.stream(seed, 0), 4));
    return yield* run(begun(model, () => scoresFrom(model, leading, k)));
  });
}

/** The whole way from a dense point to a fit. */
export function fitFrom(
  model: Model,
  start: Solver<Point>,
  limits: Limits,
  settings: Settings,
): Solver<Outcome<Point>> {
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
  const random = Random.stream(seed, index), { varying, baseline, cells } = model;
  if (index > 1) {
    return begun(
      model,
      () => nearestScores(model, noise(cells.rows, k, new Random(random.position))),
    );
  }
  return sequence(function* (): Script<Point> {
    const count = Math.min(
      varying.length,
      Math.max(2 * k, Math.min(limits.variables, limits.entries)),
    );
    const chosen = new Set(
      largest(gather(baseline.excess, 1, varying), count).map((l) => varying[l]),
    );
    const columns = variablesWhere(model, (j) => chosen.has(j));
    const leading = yield* run(spectrum(model, k + SPARE, random, 4, columns));
    return yield* run(begun(model, () => scoresFrom(model, leading, k)));
  });
}

/**
 * Every other start takes two sweeps within the limits. The best sixth of them then go on to the
 * end, beside the start from the leading directions, and the lowest objective wins.
 */
export function bestFit(
  model: Model,
  leading: Spectrum,
  limits: Limits,
  settings: Settings & { starts: number; seed: number },
): Solver<Outcome<Point>> {
  const k = leading.vectors.cols, { starts, seed } = settings;
  const brief = { ...settings, screening: false, rounds: 2, phase: "trying" };
  type Entrant = Pick<Point, "v" | "loss">;
  return sequence(function* (): Script<Outcome<Point>> {
    const finalists = yield* run(parts<Entrant, Entrant[]>({
      label: "trial start",
      count: starts - 1,
      part: (i) =>
        mapped(
          fitFrom(model, otherStart(model, k, limits, seed, i + 1), limits, brief),
          ({ state: { v, loss } }) => ({ v, loss }),
        ),
      initial: [],
      add: (best, next) =>
        [...best, next].sort((a, b) => a.loss - b.loss).slice(
          0,
          Math.max(1, Math.round(starts / 6)),
        ),
    }));
    const scores = (i: number): Matrix =>
      i === 0 ? scoresFrom(model, leading, k) : finalists[i - 1].v;
    return yield* run(bestOf(
      finalists.length + 1,
      (i) => fitFrom(model, begun(model, () => scores(i)), limits, settings),
      ({ state }) => state.loss - model.saturated,
    ));
  });
}

/** A fit from the user's loadings, whose zeros stay for the first few sweeps. */
export function givenFit(
  model: Model,
  loadings: Matrix,
  limits: Limits,
  settings: Settings,
): Solver<Outcome<Point>> {
  const { varying } = model, { rows: p, cols: k } = loadings;
  const start = sequence(function* (): Script<Point> {
    const first = yield* run(single("starting", function* (): Sweep<Point> {
      const b = matrix(varying.length, k);
      for (const c of range(k)) column(b, c).set(gather(column(loadings, c), 1, varying));
      const scores = yield* times(model, yield* workingTable(model, varying), b);
      const jitter = noise(scores.rows, k, new Random(k));
      for (const c of range(k)) {
        // A component that the loadings leave empty begins as noise.
        normalise(column(scores, c));
        addScaled(column(scores, c), 1e-4 / Math.sqrt(scores.rows), column(jitter, c));
      }
      const point = baselinePoint(model, nearestScores(model, scores));
      loadings.data.forEach((x, at) =>
        x === 0 && (point.free[Math.floor(at / p) + (at % p) * (k + 1)] = 0)
      );
      return point;
    }));
    const point = yield* run(repeated("starting", 5, first, function* (last): Sweep<Point> {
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
