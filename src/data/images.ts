/**
 * What a descent keeps of SB: its image. Where S is stored that is SB itself. For wide data it is
 * the scores XB, from which the rows' Gram matrix gives all that the objective needs, so that a step
 * passes over X once and not three times.
 */
import { column, copy, type Matrix, matrix, transpose } from "../linalg/matrix.ts";
import { type ThinSvd, thinSvd } from "../linalg/orthogonal.ts";
import { cross, multiply } from "../linalg/products.ts";
import { addScaled, dot, rescale } from "../linalg/vector.ts";
import type { Work } from "../work.ts";
import { type ColumnSum, type Covariance, summedColumns, sumOver } from "./covariance.ts";
import { type DataMatrix, hasRows, type Operator, type Products } from "./data_matrix.ts";

export interface Images {
  /** The rows of an image. */
  rows: number;
  /** The multiplications that a Newton system spends on the image of each group. */
  weightCost: number;
  of(b: Matrix): Matrix;
  /** The image of a column for each group, with the group's signs in its members' places. */
  ofGroups(groups: readonly ColumnSum[]): Matrix;
  /** SB, from B's image. */
  lifted(image: Matrix): Matrix;
  /** What gives BᵀSC when crossed with C's image. */
  dual(b: Matrix, image: Matrix): Matrix;
  /** The same for the groups' columns, crossed with the images of others. */
  groupsCross(groups: readonly ColumnSum[], image: Matrix, others: Matrix): Matrix;
  /** What gives (SB)ᵀSC when crossed with C's image. */
  weighted(image: Matrix): Matrix;
  /** SB = UΣWᵀ, with `u` in the form that gives UᵀSC when crossed with C's image. */
  svd(image: Matrix): ThinSvd;
  /** The image of the best A, which is UWᵀ. */
  ofRotation(svd: ThinSvd): Matrix;
}

function storedImages(s: Covariance): Images {
  return {
    rows: s.size,
    weightCost: s.through ? s.cost : 0,
    of: s.times,
    ofGroups(groups: readonly ColumnSum[]): Matrix {
      const indicators = matrix(s.size, groups.length);
      groups.forEach(({ members, signs }, g) => {
        members.forEach((j, i) => indicators.data[j + g * s.size] = signs ? signs[i] : 1);
      });
      return s.times(indicators);
    },
    lifted: (image: Matrix): Matrix => image,
    dual: (b: Matrix): Matrix => b,
    groupsCross(groups: readonly ColumnSum[], _: Matrix, { rows, cols, data }: Matrix): Matrix {
      const m = groups.length, out = matrix(m, cols);
      for (let h = 0; h < cols; h++) {
        for (let g = 0; g < m; g++) out.data[g + h * m] = sumOver(groups[g], data, h * rows);
      }
      return out;
    },
    weighted: (image: Matrix): Matrix => image,
    svd: thinSvd,
    ofRotation: ({ u, w }: ThinSvd): Matrix => s.times(multiply(u, transpose(w))),
  };
}

/**
 * GQ for a Q that spans Z and has QᵀGQ = I, given GZ. Where Z lacks full rank a column is zero.
 * The eigenvectors of ZᵀGZ would lose twice as many digits.
 */
function weightedBasis(z: Matrix, gz: Matrix): Matrix {
  const q = copy(z), gq = copy(gz);
  for (let j = 0; j < q.cols; j++) {
    const x = column(q, j), gx = column(gq, j), before = dot(x, gx);
    for (let pass = 0; pass < 2; pass++) {
      for (let l = 0; l < j; l++) {
        const along = dot(column(gq, l), x);
        addScaled(x, -along, column(q, l));
        addScaled(gx, -along, column(gq, l));
      }
    }
    const left = dot(x, gx), factor = left > 1e-24 * before ? 1 / Math.sqrt(left) : 0;
    rescale(x, factor);
    rescale(gx, factor);
  }
  return gq;
}

/** An image is XB/√(n − 1), and G = XXᵀ/(n − 1). */
function scoreImages(x: Products, g: Operator, n: number): Images {
  const unit = 1 / Math.sqrt(n - 1);
  const scaled = (a: Matrix): Matrix => (rescale(a.data, unit), a);
  return {
    rows: x.rows,
    weightCost: g.cost,
    of: (b: Matrix): Matrix => scaled(x.times(b)),
    ofGroups: (groups: readonly ColumnSum[]): Matrix => scaled(summedColumns(x, groups)),
    lifted: (image: Matrix): Matrix => x.transposeTimes(scaled(copy(image))),
    dual: (_: Matrix, image: Matrix): Matrix => image,
    groupsCross: (_: readonly ColumnSum[], image: Matrix, others: Matrix): Matrix =>
      cross(image, others),
    weighted: (image: Matrix): Matrix => g.times(image),
    svd(image: Matrix): ThinSvd {
      const basis = weightedBasis(image, g.times(image)), small = thinSvd(cross(basis, image));
      return { ...small, u: multiply(basis, small.u) };
    },
    ofRotation: ({ u, w }: ThinSvd): Matrix => multiply(u, transpose(w)),
  };
}

/** The images for a fit that expects about `vectors` products with S in all. */
export function* imagesOf(x: DataMatrix, vectors?: number): Work<Images> {
  if (!(hasRows(x) && x.wide && x.n > 1)) return storedImages(yield* x.covariance(vectors));
  return scoreImages(yield* x.products(), yield* x.rowCovariance(vectors), x.n);
}
