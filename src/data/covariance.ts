/** S = XᵀX/(n − 1), as a Gram matrix or through products with X, and the choice between the two. */
import { column, type Matrix, matrix } from "../linalg/matrix.ts";
import { cross, type Resident } from "../linalg/products.ts";
import { addScaled, nonzeroCount, rescale } from "../linalg/vector.ts";
import { complete, type Work } from "../work.ts";
import type { Multiplier, Operator, Products } from "./data_matrix.ts";
import {
  gramOnDemand,
  mostOnDemand,
  sparseBlock,
  type Standardised,
  submatrix,
} from "./gram_block.ts";

/** Follows Sβ while single entries of β change, at the cost of one column per call. */
export interface Tracker {
  /** (Sβ)ⱼ */
  at(j: number): number;
  /** βⱼ += change */
  add(j: number, change: number): void;
}

/** A sum of columns, each with its sign, which is + where `signs` is left out. */
export interface ColumnSum {
  members: readonly number[];
  signs?: readonly number[];
}

/** The p × p matrix S. Zero rows of what it multiplies cost nothing. */
export interface Covariance extends Operator {
  diagonal: Float64Array;
  through?: { x: Products; factor: number };
  /** The entries of S in the given rows and columns. */
  block(rows: readonly number[], cols: readonly number[]): Matrix;
  /** Where X has to be read for them: the same for one list of both, in turns. */
  square?(listed: readonly number[]): Work<Matrix>;
  /** The covariances of some sums of columns. */
  ofSums(sums: readonly ColumnSum[]): Matrix;
  track(beta: Matrix): Tracker;
}

/** A Gram matrix may always take this many doubles, and otherwise no more than the table costs. */
const SMALL_GRAM = 1 << 18;
/** Forming a Gram matrix works in the cache, so it multiplies this much faster than a product does. */
const GRAM_SPEED = 2.5;

/**
 * Whether to form the `side` × `side` Gram matrix of vectors of this `length`, for so many products
 * with single vectors, each of which would otherwise pass twice over a table of this `cost`.
 */
export function repaysGram(
  side: number,
  length: number,
  cost: number,
  vectors: number = Infinity,
): boolean {
  const size = side * side;
  if (size > Math.max(SMALL_GRAM, cost) || side > length) return false;
  return vectors * (2 * cost - size) > length * size / 2 / GRAM_SPEED;
}

/** SB for a symmetric S. Unless zeros in B spare many columns, SᵀB is quicker, above all on threads. */
export function symmetricTimes(s: Resident, b: Matrix): Matrix {
  return 4 * nonzeroCount(b.data) > 3 * b.data.length ? s.transposeTimes(b) : s.times(b);
}

/** S, held whole. */
export function storedCovariance(s: Resident): Covariance {
  const p = s.rows;
  return {
    size: p,
    diagonal: Float64Array.from({ length: p }, (_, j) => s.data[j + j * p]),
    cost: p * p,
    times: (b: Matrix): Matrix => symmetricTimes(s, b),
    block: (rows: readonly number[], cols: readonly number[]): Matrix => submatrix(s, rows, cols),
    ofSums: (sums: readonly ColumnSum[]): Matrix => sumsOf(s, sums),
    track(beta: Matrix): Tracker {
      const product = s.times(beta).data;
      return {
        at: (j: number): number => product[j],
        add: (j: number, change: number): void => addScaled(product, change, column(s, j)),
      };
    },
  };
}

/** A symmetric matrix, with its rows and its columns summed. */
export function sumsOf(s: Matrix, sums: readonly ColumnSum[]): Matrix {
  const singles = sums.every(({ members, signs }) => members.length === 1 && !signs);
  if (singles) return submatrix(s, sums.map(({ members }) => members[0]));
  const { rows: p, data } = s, m = sums.length, out = matrix(m, m);
  for (let h = 0; h < m; h++) {
    const { members, signs } = sums[h];
    for (let g = 0; g <= h; g++) {
      let total = 0;
      for (let l = 0; l < members.length; l++) {
        total += (signs ? signs[l] : 1) * sumOver(sums[g], data, members[l] * p);
      }
      out.data[g + h * m] = out.data[h + g * m] = total;
    }
  }
  return out;
}

/** The signed sum of the members' entries in the vector that begins at `from`. */
export function sumOver({ members, signs }: ColumnSum, x: Float64Array, from: number = 0): number {
  let total = 0;
  for (let i = 0; i < members.length; i++) total += (signs ? signs[i] : 1) * x[from + members[i]];
  return total;
}

/** The sums of X's columns, side by side. */
export function summedColumns(x: Products, sums: readonly ColumnSum[]): Matrix {
  const out = matrix(x.rows, sums.length);
  sums.forEach(({ members, signs }, g) => {
    const total = column(out, g);
    members.forEach((j, i) => x.addColumn(total, signs ? signs[i] : 1, j));
  });
  return out;
}

export function transposed({ rows, cols, cost, times, transposeTimes }: Multiplier): Multiplier {
  return { rows: cols, cols: rows, cost, times: transposeTimes, transposeTimes: times };
}

/** factor · XᵀX. */
export function operatorThrough<X extends Multiplier>(
  x: X,
  factor: number,
): Operator & { through: { x: X; factor: number } } {
  function times(b: Matrix): Matrix {
    const image = x.times(b);
    rescale(image.data, factor);
    return x.transposeTimes(image);
  }
  return { size: x.cols, cost: 2 * x.cost, through: { x, factor }, times };
}

/** Sums of more columns than this in all are quicker made dense than multiplied pair by pair. */
const MOST_PAIRED = 512;

/** S = factor · XᵀX, applied through X. Its blocks are made from X's `cells`. */
export function factoredCovariance(
  x: Products,
  factor: number,
  diagonal: Float64Array,
  cells: Standardised,
): Covariance {
  const scaled = (a: Matrix): Matrix => (rescale(a.data, factor), a);
  const square = gramOnDemand(cells, factor, mostOnDemand(x.cost));
  const picked = (list: readonly number[]): Matrix =>
    summedColumns(x, list.map((j) => ({ members: [j] })));
  function block(rows: readonly number[], cols: readonly number[]): Matrix {
    if (rows === cols) return complete(square(rows));
    if (cells.sparse) return scaled(complete(sparseBlock(cells, rows, cols)));
    return scaled(cross(picked(rows), picked(cols)));
  }
  function ofSums(sums: readonly ColumnSum[]): Matrix {
    const used = sums.flatMap(({ members }) => members);
    if (!cells.sparse || used.length > MOST_PAIRED) return scaled(cross(summedColumns(x, sums)));
    let place = 0;
    const local = sums.map(({ members, signs }) => ({
      members: members.map(() => place++),
      signs,
    }));
    return sumsOf(block(used, used), local);
  }
  return {
    ...operatorThrough(x, factor),
    diagonal,
    block,
    square,
    ofSums,
    track(beta: Matrix): Tracker {
      const scores = x.times(beta).data;
      return {
        at: (j: number): number => factor * x.dotColumn(scores, j),
        add: (j: number, change: number): void => x.addColumn(scores, change, j),
      };
    },
  };
}
