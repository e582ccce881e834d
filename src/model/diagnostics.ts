/**
 * Outlying rows. A row can be far out along the components, which Hotelling's T² measures, or far
 * from the space that they span, which is its residual distance.
 *
 * The limits of T² are those of normal rows (Tracy, Young and Mason, 1992). The residual distance
 * to the power 2/3 is taken as normal, with a robust centre and spread (Hubert, Rousseeuw and Vanden
 * Branden, 2005).
 */
import { type Cells, isSparse, type SparseCells, storedValues } from "../linalg/cells.ts";
import { cholesky } from "../linalg/cholesky.ts";
import { exp, log } from "../linalg/elementary.ts";
import { column, fromRows, type Matrix, matrix, rowsOf } from "../linalg/matrix.ts";
import { cross } from "../linalg/products.ts";
import { addSquares } from "../linalg/summaries.ts";
import { addScaled, nthSmallest, range, rescale, subtract, sum, toList } from "../linalg/vector.ts";
import { forEach, type Work } from "../work.ts";
import { linearScores } from "./linear.ts";
import type { FitResult } from "./result.ts";

/** What one ordinary row in a hundred exceeds. A limit is absent where the fit cannot give one. */
export interface Limits {
  hotelling?: number;
  residual?: number;
}

/** How far some rows are from a model. */
export interface Distances {
  /** Each row's Hotelling's T². */
  hotelling: number[];
  /** Each row's distance from the span of the loadings, on the fitted scale. Likelihoods have none. */
  residual?: number[];
  /** A row beyond either of these is outlying. */
  limits: Limits;
}

/** The fitted rows' distances, and what it takes to measure new rows in the same way. */
export interface Diagnostics extends Distances {
  /** The centre that T² is measured from. */
  scoreMeans: number[];
  /** The k × k covariance that T² is measured in. */
  scoreCovariance: number[][];
  /** The limits for rows that were not fitted. They are wider, since a fit leans towards its own. */
  newLimits: Limits;
}

/** The normal distribution's 99% point, and the distance between its quartiles. */
const Z = 2.3263478740408408, QUARTILES = 1.3489795003921634;
/** With fewer degrees of freedom than this, the rows say too little to set a limit. */
const LEAST_FREEDOM = 4;
/** A squared residual is a difference, and below this share of the row's square it is rounding. */
const ROUNDING = 1e-10;

const cube = (x: number): number => x * x * x;

/** The 99% point of the F distribution, by Paulson's (1942) normal approximation of its cube root. */
function fLimit(top: number, bottom: number): number {
  const a = 2 / (9 * top), b = 2 / (9 * bottom);
  const reach = Z * Math.sqrt((1 - a) * (1 - a) * b + (1 - b) * (1 - b) * a - Z * Z * a * b);
  return cube(((1 - a) * (1 - b) + reach) / ((1 - b) * (1 - b) - Z * Z * b));
}

function residualLimit(distances: Float64Array): number | undefined {
  const shuffled = distances.slice();
  const [low, middle, high] = [0.25, 0.5, 0.75].map((share) => {
    const quantile = nthSmallest(shuffled, Math.round(share * (distances.length - 1)));
    return quantile > 0 ? exp(2 / 3 * log(quantile)) : 0;
  });
  return high > low ? Math.sqrt(cube(middle + Z * (high - low) / QUARTILES)) : undefined;
}

/** The limits for n fitted rows and k independent components, and those for new rows. */
function limitsOf(n: number, k: number, residuals?: Float64Array): [Limits, Limits] {
  const freedom = n - k - 1;
  if (k === 0 || freedom < LEAST_FREEDOM) return [{}, {}];
  const odds = k * fLimit(k, freedom), residual = residuals && residualLimit(residuals);
  return [{ hotelling: (n - 1) * (n - 1) / n * odds / (odds + freedom), residual }, {
    hotelling: k * (n + 1) * (n - 1) / (n * (n - k)) * fLimit(k, n - k),
    // As in regression, the mean leverage (k + 1)/n shrinks fitted residuals and swells new ones.
    residual: residual && residual * Math.sqrt((n + k + 1) / freedom),
  }];
}

/** The rows whose forward substitution is done together, in the cache. */
const BLOCK = 512;

/** sᵀA⁻¹s for each row s, given A's Cholesky factor. Dependent columns count for nothing. */
function* quadraticForms(
  { rows: n, cols: k, data }: Matrix,
  { data: r }: Matrix,
): Work<Float64Array> {
  const out = new Float64Array(n), solved = matrix(Math.min(n, BLOCK), k);
  const columns = range(k).map((c) => column(solved, c));
  yield* forEach(Math.ceil(n / BLOCK), BLOCK * k * (k + 4) / 2, (block) => {
    const from = block * BLOCK, count = Math.min(BLOCK, n - from);
    for (let c = 0; c < k; c++) {
      const z = columns[c], unit = r[c + c * k] > 0 ? 1 / r[c + c * k] : 0;
      z.set(data.subarray(from + c * n, from + count + c * n));
      for (let l = 0; l < c; l++) addScaled(z, -r[l + c * k], columns[l]);
      rescale(z, unit);
      for (let i = 0; i < count; i++) out[from + i] += z[i] * z[i];
    }
  });
  return out;
}

/** Adds what the stored cells' squares have above that of a zero, which is returned. */
function addStoredSquares(
  out: Float64Array,
  { at, values }: SparseCells,
  zero: number,
  unit: number,
): number {
  for (let l = 0; l < at.length; l++) {
    const cell = values[l] * unit;
    out[at[l]] += cell * (cell - 2 * zero);
  }
  return zero * zero;
}

/** The columns whose squares are added at once. */
const TOGETHER = 16;

/** Each row's squared length after the model's centring and scaling. Sparse cells stay sparse. */
function* squaredLengths(model: FitResult, columns: readonly Cells[]): Work<Float64Array> {
  const out = new Float64Array(columns[0].length);
  let level = 0;
  const cost = TOGETHER * storedValues(columns[0]).length;
  yield* forEach(Math.ceil(columns.length / TOGETHER), cost, (block) => {
    const dense: Parameters<typeof addSquares>[1] = [];
    for (let j = block * TOGETHER; j < Math.min(columns.length, (block + 1) * TOGETHER); j++) {
      const x = columns[j], mean = model.means?.[j] ?? 0, unit = 1 / (model.scales?.[j] ?? 1);
      if (isSparse(x)) level += addStoredSquares(out, x, mean * unit, unit);
      else dense.push({ x, mean, unit });
    }
    if (dense.length > 0) addSquares(out, dense);
  });
  return level === 0 ? out : out.map((value) => value + level);
}

/** Turns the rows' squared lengths into their distances from a span that holds `inside` of each. */
function beyond(squares: Float64Array, inside: Float64Array): Float64Array {
  for (let i = 0; i < squares.length; i++) {
    const left = squares[i] - inside[i];
    squares[i] = left <= ROUNDING * Math.abs(squares[i]) ? 0 : Math.sqrt(left);
  }
  return squares;
}

/** The scores that T² is of and, unless the model is a likelihood, the residual distances. */
function* measured(
  model: FitResult,
  columns: readonly Cells[],
  given: number[][],
): Work<{ scores: Matrix; residuals?: Float64Array }> {
  if (model.devianceExplained) return { scores: fromRows(given) };
  // Deflated scores may be penalised too, which those of new rows are not.
  const scores = model.overlaps ? yield* linearScores(model, columns) : fromRows(given);
  const inside = yield* quadraticForms(scores, cholesky(cross(fromRows(model.loadings!))));
  return { scores, residuals: beyond(yield* squaredLengths(model, columns), inside) };
}

/** Subtracts the means in place. */
function centred(out: Matrix, means: readonly number[]): Matrix {
  means.forEach((mean, c) => subtract(column(out, c), mean));
  return out;
}

/** The diagnostics of a result that has scores. `columns` are the variables that it was fitted to. */
export function* diagnosticsOf(
  result: FitResult,
  columns: readonly Cells[],
): Work<Diagnostics | undefined> {
  if (!result.scores?.[0]?.length || !result.loadings) return undefined;
  const { scores, residuals } = yield* measured(result, columns, result.scores);
  const { rows: n, cols: k } = scores;
  yield;
  const scoreMeans = range(k).map((c) => sum(column(scores, c)) / n);
  const deviations = centred(scores, scoreMeans), covariance = cross(deviations);
  rescale(covariance.data, 1 / Math.max(1, n - 1));
  const factor = cholesky(covariance);
  const rank = range(k).filter((c) => factor.data[c + c * k] > 0).length;
  const [limits, newLimits] = limitsOf(n, rank, residuals);
  yield;
  return {
    hotelling: toList(yield* quadraticForms(deviations, factor)),
    residual: residuals && toList(residuals),
    limits,
    scoreMeans,
    scoreCovariance: yield* rowsOf(covariance),
    newLimits,
  };
}

/** The distances of new rows, given their variables and scores. The model must have `diagnostics`. */
export function* distancesOf(
  model: FitResult,
  columns: readonly Cells[],
  given: number[][],
): Work<Distances> {
  const { scoreMeans, scoreCovariance, newLimits: limits } = model.diagnostics!;
  if (given.length === 0) return { hotelling: [], limits };
  const { scores, residuals } = yield* measured(model, columns, given);
  const factor = cholesky(fromRows(scoreCovariance));
  const hotelling = toList(yield* quadraticForms(centred(scores, scoreMeans), factor));
  return { hotelling, ...residuals && { residual: toList(residuals) }, limits };
}

/** For each row, the larger of its two distances as a multiple of its limit. Above 1 is outlying. */
export function excesses({ hotelling, residual, limits }: Distances): number[] {
  return hotelling.map((square, i) =>
    Math.max(
      Math.sqrt(Math.max(0, square) / (limits.hotelling ?? Infinity)),
      (residual?.[i] ?? 0) / (limits.residual ?? Infinity),
    )
  );
}
