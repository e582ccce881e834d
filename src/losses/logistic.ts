/**
 * The log loss of logistic regression, Σ wᵢ·(log(1 + e^ηᵢ) − yᵢηᵢ)/n with η = intercept + Xβ. The
 * intercept is solved for at each β, which leaves a convex function of β alone.
 */
import { summedColumns } from "../data/covariance.ts";
import type { RowMatrix } from "../data/data_matrix.ts";
import { gramOnDemand, underWeights } from "../data/gram_block.ts";
import { type Regression, targetMoments } from "../data/regression.ts";
import { exp, log } from "../linalg/elementary.ts";
import { asColumn, column, type Matrix, scaleRows } from "../linalg/matrix.ts";
import { cross } from "../linalg/products.ts";
import { addScaled, dot } from "../linalg/vector.ts";
import type { Imaged } from "./loss.ts";
import type { Dataset } from "../table/dataset.ts";
import type { Work } from "../work.ts";
import { imaged, type RegressionLoss } from "./regression_loss.ts";
import { cellsOf, limitsOf } from "./squared_error.ts";

export interface Logistic extends RegressionLoss {
  /** The log odds where every variable is at its mean, or 0 without `center`. */
  intercept(beta: Float64Array): number;
}

/** The fit of the rows at one β. Rows of weight 0 have zeros. */
interface RowFits {
  intercept: number;
  value: number;
  odds: Float64Array;
  /** √w·(probability − y)/n, and probability·(1 − probability). */
  residuals: Float64Array;
  variances: Float64Array;
}

/** Log odds are held within this, so that the odds and their products stay finite. */
const MOST_ODDS = 300;
/** Keeps the Newton step finite from a start at which every row is predicted with certainty. */
const LEAST_VARIANCE = 1e-10;

/** The t at which Σ w·t·odds/(1 + t·odds) is `ones`: Newton's method in log t, kept in a bracket. */
function bestFactor(odds: Float64Array, weights: Float64Array, ones: number, from: number): number {
  let low = -MOST_ODDS, high = MOST_ODDS, at = from;
  for (let round = 0; round < 100; round++) {
    const factor = exp(at);
    let excess = -ones, slope = 0;
    for (let i = 0; i < odds.length; i++) {
      const against = 1 / (1 + factor * odds[i]), share = weights[i] * factor * odds[i] * against;
      excess += share;
      slope += share * against;
    }
    const move = -excess / slope;
    if (excess === 0) break;
    if (Math.abs(move) < 1e-7) return at + move;
    if (excess > 0) high = at;
    else low = at;
    at = at + move > low && at + move < high ? at + move : (low + high) / 2;
  }
  return at;
}

export function* logisticOf(
  data: Dataset,
  regression: Regression,
  center: boolean,
): Work<Logistic> {
  const { n } = regression, x = yield* (regression.x as RowMatrix).products();
  const y = data.target!.values, weights = data.weights ?? y.map(() => 1);
  const roots = weights.map(Math.sqrt), cells = cellsOf(data, regression);
  // A fold may have one class alone, and then counts as if half a row were of the other.
  const share = center ? targetMoments(data).mean || 0.5 / n : 0.5;
  const mean = share < 1 ? share : 1 - 0.5 / n, base = log(mean / (1 - mean));

  function rowFits(image: Float64Array): RowFits {
    const rows = y.length, eta = new Float64Array(rows), odds = new Float64Array(rows);
    const residuals = new Float64Array(rows), variances = new Float64Array(rows);
    for (let i = 0; i < rows; i++) {
      if (roots[i] === 0) continue;
      eta[i] = image[i] / roots[i];
      odds[i] = exp(Math.max(-MOST_ODDS, Math.min(MOST_ODDS, eta[i])));
    }
    const intercept = center ? bestFactor(odds, weights, mean * n, base) : 0,
      factor = exp(intercept);
    let total = 0;
    for (let i = 0; i < rows; i++) {
      if (roots[i] === 0) continue;
      const own = odds[i] *= factor, against = 1 / (1 + own), level = eta[i] + intercept;
      const wrongWay = Math.max(0, y[i] === 1 ? -level : level);
      total += weights[i] * (wrongWay + log(1 + (own > 1 ? 1 / own : own)));
      residuals[i] = roots[i] * (y[i] === 1 ? -against : own * against) / n;
      variances[i] = Math.max(LEAST_VARIANCE, own * against * against);
    }
    return { intercept, value: total / n, odds, residuals, variances };
  }
  const known = new WeakMap<Matrix, RowFits>();
  function fitsAt({ image }: Imaged): RowFits {
    if (!known.has(image)) known.set(image, rowFits(image.data));
    return known.get(image)!;
  }
  // A step ends at the β whose Hessian the next step asks for.
  let last: Imaged | undefined;
  function image(b: Matrix): Matrix {
    return (last = { b, image: x.times(b) }).image;
  }
  const fitsOf = (beta: Float64Array): RowFits =>
    fitsAt(last?.b.data === beta ? last : imaged({ image }, beta));

  return {
    ...limitsOf(data),
    nullValue: -mean * log(mean) - (1 - mean) * log(1 - mean),
    diagonal: regression.x.variances.map((variance) => mean * (1 - mean) * variance),
    quadratic: false,
    image,
    intercept: (beta) => fitsOf(beta).intercept,
    value: (at) => fitsAt(at).value,
    gradient: (at) => x.transposeTimes(asColumn(fitsAt(at).residuals)).data,
    curvatureAlong(from, to): number {
      const a = fitsAt(from), b = fitsAt(to);
      let total = 0;
      for (let i = 0; i < y.length; i++) {
        const move = to.image.data[i] - from.image.data[i] + roots[i] * (b.intercept - a.intercept);
        const crosses = a.odds[i] > 1 !== b.odds[i] > 1;
        total += move * move * (crosses ? 0.25 : Math.max(a.variances[i], b.variances[i]));
      }
      return total / n;
    },
    hessian(beta, used): Work<Matrix> {
      const now = fitsOf(beta).variances.map((variance, i) => variance * weights[i]);
      return gramOnDemand(underWeights(cells, now, used, center), 1 / n, Infinity)(used);
    },
    inGroups(at, groups): ReturnType<RegressionLoss["inGroups"]> {
      const { residuals, variances } = fitsAt(at), sums = summedColumns(x, groups);
      const gradient = cross(sums, asColumn(residuals)).data;
      const spreads = variances.map((variance) => Math.sqrt(variance / n));
      const ones = spreads.map((spread, i) => spread * roots[i]), size = dot(ones, ones);
      scaleRows(sums, spreads);
      for (let g = 0; center && size > 0 && g < groups.length; g++) {
        addScaled(column(sums, g), -dot(column(sums, g), ones) / size, ones);
      }
      return { gradient, hessian: cross(sums) };
    },
  };
}
