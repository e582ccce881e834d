/** ‖y − Xβ‖²/2n + ridge·‖β‖², which is ½βᵀHβ − cᵀβ + a constant for H = XᵀX/n + 2·ridge. */
import { type ColumnSum, sumOver } from "../data/covariance.ts";
import type { Regression } from "../data/regression.ts";
import { asColumn, type Matrix, mix } from "../linalg/matrix.ts";
import { addScaled, dot, maxAbs, rescale } from "../linalg/vector.ts";
import type { Imaged, Loss, Majorant, NewtonSystem } from "../optim/loss.ts";
import type { Work } from "../work.ts";

/** G = XᵀX/n, seen through the image of β that is cheapest. */
export interface Curvature {
  diagonal: Float64Array;
  image(b: Matrix): Matrix;
  /** Gβ and βᵀGβ. */
  times(at: Imaged): Float64Array;
  form(at: Imaged): number;
  /** G for some sums of columns, and the most of those that one step can factor. */
  ofSums(sums: readonly ColumnSum[]): Matrix;
  mostSums: number;
}

export interface SquaredError extends Loss {
  n: number;
  /** c, the value at zero, and the diagonal of H without the ridge. */
  linear: Float64Array;
  constant: number;
  diagonal: Float64Array;
  ridge: number;
  /** H for some sums of columns, and the most of those that one step can factor. */
  ofSums(sums: readonly ColumnSum[]): Matrix;
  mostSums: number;
  valueAt(beta: Float64Array): number;
  gradientAt(beta: Float64Array): Float64Array;
}

/** Factoring a Hessian of this size takes about one step's work. */
const MOST_SUMS = 256;
/** The multiplications that one step may spend on forming a Hessian from X. */
const MOST_FORMING = 1e8;
/** Makes a singular system solvable. The step then runs along its null space to the nearest tie. */
const JITTER = 1e-11;

/** The loss of a regression, for a fit that expects about `gradients` gradients in all. */
export function* squaredErrorOf(
  { x, n, xy, yy }: Regression,
  ridge: number,
  gradients?: number,
): Work<SquaredError> {
  const s = yield* x.covariance(gradients), share = Math.max(1, n - 1) / n, { through } = s;
  const scaled = (a: Matrix, factor: number): Matrix => (rescale(a.data, factor), a);
  const shared = {
    diagonal: x.variances.map((variance) => share * variance),
    ofSums: (sums: readonly ColumnSum[]): Matrix => scaled(s.ofSums(sums), share),
  };
  return squaredError(
    { n, xy, yy },
    ridge,
    through
      ? {
        ...shared,
        image: through.x.times,
        times: ({ image }) => scaled(through.x.transposeTimes(image), 1 / n).data,
        form: ({ image }) => dot(image.data, image.data) / n,
        mostSums: Math.min(MOST_SUMS, Math.ceil(Math.sqrt(MOST_FORMING / through.x.rows))),
      }
      : {
        ...shared,
        image: (b) => scaled(s.times(b), share),
        times: ({ image }) => image.data.slice(),
        form: ({ b, image }) => dot(b.data, image.data),
        mostSums: MOST_SUMS,
      },
  );
}

export function squaredError(
  { n, xy: linear, yy }: Pick<Regression, "n" | "xy" | "yy">,
  ridge: number,
  gram: Curvature,
): SquaredError {
  const { diagonal, image, mostSums } = gram, constant = yy / 2;
  const form = (at: Imaged): number => gram.form(at) + 2 * ridge * dot(at.b.data, at.b.data);
  const value = (at: Imaged): number =>
    Math.max(0, form(at) / 2 - dot(linear, at.b.data) + constant);
  function gradient(at: Imaged): Float64Array {
    const out = gram.times(at);
    addScaled(out, -1, linear);
    if (ridge > 0) addScaled(out, 2 * ridge, at.b.data);
    return out;
  }
  function ofSums(sums: readonly ColumnSum[]): Matrix {
    const out = gram.ofSums(sums);
    sums.forEach(({ members }, g) => out.data[g + g * out.rows] += 2 * ridge * members.length);
    return out;
  }
  /** The largest entry, as a correlation with the response. */
  function distance(mapping: Float64Array): number {
    let most = 0;
    for (let j = 0; j < mapping.length; j++) {
      if (mapping[j] > 0) {
        most = Math.max(most, mapping[j] * mapping[j] / (diagonal[j] + 2 * ridge));
      }
    }
    return most > 0 ? Math.sqrt(most / yy) : 0;
  }
  const imaged = (beta: Float64Array): Imaged => ({
    b: asColumn(beta),
    image: image(asColumn(beta)),
  });
  return {
    n,
    linear,
    constant,
    diagonal,
    ridge,
    ofSums,
    mostSums,
    image,
    value,
    valueAt: (beta) => value(imaged(beta)),
    gradientAt: (beta) => gradient(imaged(beta)),
    curvature: { first: maxAbs(diagonal) + 2 * ridge || 1, most: Infinity },
    magnitude: constant,
    majorant: (at): Majorant => ({
      gradient: asColumn(gradient(at)),
      value,
      curvatureTo(to: Imaged): number {
        // The difference of the images would lose the digits of a small move.
        const b = mix(1, to.b, -1, at.b);
        return form({ b, image: image(b) });
      },
      distance,
    }),
    newtonSpacing: (groups) => groups > mostSums ? Infinity : 0,
    newton(_, groups): NewtonSystem {
      // β is a sum of the groups, so their Hessian gives their gradient too.
      const hessian = ofSums(groups), m = groups.length;
      const values = Float64Array.from(groups, ({ value }) => value);
      const slopes = values.map((_, g) =>
        dot(hessian.data.subarray(g * m, (g + 1) * m), values) - sumOver(groups[g], linear)
      );
      for (let g = 0; g < m; g++) hessian.data[g + g * m] *= 1 + JITTER;
      return { gradient: slopes, hessian: () => hessian };
    },
  };
}
