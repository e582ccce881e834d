/** The leading eigenvectors of a semidefinite operator, as steps. */
import type { Operator } from "../data/data_matrix.ts";
import { type Eigen, symmetricEigen } from "../linalg/eigen.ts";
import {
  column,
  columnRange,
  copy,
  identity,
  type Matrix,
  matrix,
  pickColumns,
  pickRows,
  sideBySide,
} from "../linalg/matrix.ts";
import { orthonormalise } from "../linalg/orthogonal.ts";
import { cross, multiply } from "../linalg/products.ts";
import { Random } from "../linalg/random.ts";
import { addScaled, norm, range } from "../linalg/vector.ts";
import { mapped } from "../solver/compose.ts";
import type { Solver } from "../solver/contract.ts";
import { type Ending, type Iterate, iterate } from "../solver/iterate.ts";

export interface LeadingEigen extends Eigen {
  ending: Ending;
}

interface State extends Iterate, Eigen {
  /** S times the vectors. */
  images: Matrix;
  /** The directions to search next: the residuals, and the last move, of unsettled vectors. */
  search: Matrix;
}

/**
 * The `count` largest eigenpairs by locally optimal block conjugate gradients (Knyazev, 2001),
 * until ‖Sv − λv‖ ≤ tolerance · λ for each. A few spare vectors keep clusters from slowing it.
 */
export function leadingEigen(
  s: Operator,
  count: number,
  tolerance: number,
  maxSteps: number = 2000,
): Solver<LeadingEigen> {
  const p = s.size, width = Math.min(p, count + 2 + (count >> 3)), none = matrix(p, 0);

  function start(): State {
    const random = new Random(1);
    // Where three blocks would span the space anyway, one step on all of it is exact.
    const search = p <= 3 * width ? identity(p) : matrix(p, width);
    if (p > 3 * width) search.data.forEach((_, i) => search.data[i] = random.uniform() - 0.5);
    const values = new Float64Array(0);
    return { objective: null, change: Infinity, values, vectors: none, images: none, search };
  }

  function step(last: State): State {
    const fresh = orthonormalise(last.search, last.vectors), old = last.vectors.cols;
    const basis = sideBySide(last.vectors, fresh),
      mapping = sideBySide(last.images, s.times(fresh));
    const ritz = symmetricEigen(symmetric(cross(basis, mapping)));
    const weights = columnRange(ritz.vectors, 0, width), values = ritz.values.slice(0, width);
    const vectors = multiply(basis, weights), images = multiply(mapping, weights);
    const residuals = copy(images);
    const errors = range(width).map((j) => {
      addScaled(column(residuals, j), -values[j], column(vectors, j));
      // Rounding leaves residuals of about 1e-15 of the largest eigenvalue.
      const size = Math.max(values[j], 1e-13 * values[0] / tolerance);
      return size > 0 ? norm(column(residuals, j)) / size : size * 0;
    });
    const open = range(width).filter((j) => errors[j] > tolerance);
    const moves = old === 0 ? none : multiply(
      fresh,
      pickRows(pickColumns(weights, open), range(fresh.cols).map((i) => old + i)),
    );
    const change = fresh.cols === 0 || basis.cols === p ? 0 : Math.max(...errors.slice(0, count));
    const search = sideBySide(pickColumns(residuals, open), moves);
    return { objective: null, change, values, vectors, images, search };
  }

  return mapped(
    iterate<State>({ phase: "eigenvectors", tolerance, maxSteps, start, step }),
    ({ state, ending }) => ({
      values: state.values.slice(0, count),
      vectors: columnRange(state.vectors, 0, count),
      ending,
    }),
  );
}

/** Averages a matrix with its transpose, in place. */
function symmetric(a: Matrix): Matrix {
  const { rows: n, data } = a;
  for (let j = 0; j < n; j++) {
    for (let i = 0; i < j; i++) {
      data[i + j * n] = data[j + i * n] = (data[i + j * n] + data[j + i * n]) / 2;
    }
  }
  return a;
}
