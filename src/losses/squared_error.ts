/** ‖y − Xβ‖²/2n, which is ½βᵀHβ − cᵀβ + a constant for H = XᵀX/n and c = Xᵀy/n. */
import { type ColumnSum, sumOver, sumsOf } from "../data/covariance.ts";
import { mostOnDemand, SMALL_BLOCK, type Standardised } from "../data/gram_block.ts";
import type { Regression } from "../data/regression.ts";
import { layoutOf } from "../data/storage.ts";
import { asColumn, column, type Matrix, mix } from "../linalg/matrix.ts";
import { multiply } from "../linalg/products.ts";
import { addScaled, dot, norm, rescale } from "../linalg/vector.ts";
import type { Imaged } from "./loss.ts";
import type { Dataset } from "../table/dataset.ts";
import type { Work } from "../work.ts";
import { difference, imaged, type RegressionLoss } from "./regression_loss.ts";

/** H, seen through the image of β that is cheapest. */
interface Curvature
  extends Pick<RegressionLoss, "diagonal" | "image" | "mostUsed" | "entrants" | "mostGroups"> {
  /** Left out, H is `ofSums` of single columns. */
  block?(used: readonly number[]): Work<Matrix>;
  /** Hβ and βᵀHβ. */
  times(at: Imaged): Float64Array;
  form(at: Imaged): number;
  ofSums(sums: readonly ColumnSum[]): Matrix;
}

export interface SquaredError extends RegressionLoss {
  /** c. */
  linear: Float64Array;
}

/** Factoring a Hessian of this size takes about one step's work. */
export const MOST_GROUPS = 320;
/** The multiplications that one step may spend on forming a Hessian from X. */
const MOST_FORMING = 1e8;

/** Images that differ by less than this share have too few digits in their difference. */
const SMALL_MOVE = 1e-5;

const scaled = (a: Matrix, factor: number): Matrix => (rescale(a.data, factor), a);

/** How large a Hessian may be that is formed from the cells. */
export function limitsOf(
  { columns, rows }: Dataset,
): Pick<Curvature, "mostUsed" | "entrants" | "mostGroups"> {
  return {
    mostUsed: mostOnDemand(layoutOf(columns).cost),
    // A fit seldom keeps more variables than half of its rows.
    entrants: Math.floor(Math.min(2 * Math.sqrt(columns.length), rows / 2, SMALL_BLOCK / 2)),
    mostGroups: Math.min(MOST_GROUPS, Math.ceil(Math.sqrt(MOST_FORMING / rows))),
  };
}

/** The regression's X, as its cells. */
export function cellsOf({ columns, weights }: Dataset, { x }: Regression): Standardised {
  const units = x.scales.map((scale, j) => x.variances[j] > 0 ? 1 / scale : 0);
  const { sparse } = layoutOf(columns);
  return { columns, means: x.means, units, roots: weights?.map(Math.sqrt), sparse };
}

/** The loss of a regression, for a fit that expects about `gradients` gradients in all. */
export function* squaredErrorOf(
  data: Dataset,
  regression: Regression,
  gradients?: number,
): Work<SquaredError> {
  const { x, n, xy, yy } = regression;
  const s = yield* x.covariance(gradients), share = Math.max(1, n - 1) / n, { through } = s;
  const shared = {
    diagonal: x.variances.map((variance) => share * variance),
    ofSums: (sums: readonly ColumnSum[]): Matrix => scaled(s.ofSums(sums), share),
  };
  if (!through) {
    const whole = heldWhole((b) => scaled(s.times(b), share), x.p);
    return squaredError(xy, yy / 2, { ...shared, ...whole });
  }
  return squaredError(xy, yy / 2, {
    ...shared,
    ...limitsOf(data),
    image: through.x.times,
    times: ({ image }) => scaled(through.x.transposeTimes(image), 1 / n).data,
    form: ({ image }) => dot(image.data, image.data) / n,
    *block(used): Work<Matrix> {
      return scaled(yield* s.square!(used), share);
    },
  });
}

/** Where H is at hand, the image of β is Hβ. */
function heldWhole(
  image: (b: Matrix) => Matrix,
  mostUsed: number,
): Omit<Curvature, "diagonal" | "ofSums"> {
  return {
    image,
    times: ({ image }) => image.data.slice(),
    form: ({ b, image }) => dot(b.data, image.data),
    mostUsed,
    mostGroups: MOST_GROUPS,
  };
}

/** Coefficients, and a loss's gradient there. */
export type Tangent = Record<"beta" | "gradient", Float64Array>;

/** The quadratic of a plain matrix H that has the given gradient at one point. */
export function quadraticAt(
  h: Matrix,
  { beta, gradient }: Tangent,
  nullValue: number,
): SquaredError {
  const linear = multiply(h, asColumn(beta)).data;
  addScaled(linear, -1, gradient);
  return squaredError(linear, nullValue, {
    ...heldWhole((b) => multiply(h, b), 0),
    diagonal: linear.map((_, j) => h.data[j * (h.rows + 1)]),
    ofSums: (sums) => sumsOf(h, sums),
  });
}

function squaredError(
  linear: Float64Array,
  nullValue: number,
  h: Curvature,
): SquaredError {
  const { diagonal, image, mostUsed, entrants, mostGroups } = h;
  return {
    linear,
    nullValue,
    diagonal,
    quadratic: true,
    image,
    *hessian(_, used): Work<Matrix> {
      return h.block ? yield* h.block(used) : h.ofSums(used.map((j) => ({ members: [j] })));
    },
    mostUsed,
    entrants,
    mostGroups,
    value: (at) => h.form(at) / 2 - dot(linear, at.b.data) + nullValue,
    gradient(at): Float64Array {
      const out = h.times(at);
      addScaled(out, -1, linear);
      return out;
    },
    curvatureAlong(from, to): number {
      const move = difference(from, to), image = mix(1, to.image, -1, from.image);
      const isExact = norm(image.data) > SMALL_MOVE * norm(to.image.data);
      return h.form(isExact ? { b: asColumn(move), image } : imaged(h, move));
    },
    inGroups(_, groups): ReturnType<RegressionLoss["inGroups"]> {
      const hessian = h.ofSums(groups), values = Float64Array.from(groups, ({ value }) => value);
      const slope = (g: number): number =>
        dot(column(hessian, g), values) - sumOver(groups[g], linear);
      return { gradient: values.map((_, g) => slope(g)), hessian };
    },
  };
}
