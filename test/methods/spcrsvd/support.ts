/** The objectives and their optimality conditions, worked out from the rows with ml-matrix. */
import { Matrix, solve } from "ml-matrix";
import { Random } from "../../../src/linalg/random.ts";

/** Correlated variables of unequal spread. Every fourth one predicts the last column, "y". */
export function table(n, p, { seed = 1, correlation = 0.6, spread = 0.3 } = {}) {
  const random = Random.stream(seed, 3), fresh = Math.sqrt(1 - correlation ** 2);
  const units = Array.from({ length: p }, () => 10 ** (spread * (2 * random.uniform() - 1)));
  const rows = Array.from({ length: n }, () => {
    let z = random.normal(), y = 3 + random.normal();
    const x = units.map((unit, j) => {
      z = correlation * z + fresh * random.normal();
      if (j % 4 === 0 && j < 12) y += j === 4 ? -z : 2 * z;
      return unit * z + j;
    });
    return [...x, y];
  });
  return { columns: [...units.map((_, j) => `x${j}`), "y"], rows };
}

/** Two factors, each behind a tenth of the variables. "y" is their sum, with noise. */
export function factorTable(n, p) {
  const random = new Random(1);
  const rows = Array.from({ length: n }, () => {
    const factors = [2 * random.normal(), 1.5 * random.normal()];
    const x = Array.from({ length: p }, (_, j) => (factors[j % 10] ?? 0) + random.normal());
    return [...x, factors[0] + factors[1] + random.normal()];
  });
  return { columns: rows[0].map((_, j) => j < p ? `x${j}` : "y"), rows };
}

/** X and y on the fitted scale, for a table whose last column is the target. */
export function centred({ rows }, { center = true, scale = false } = {}) {
  const all = new Matrix(rows), p = all.columns - 1, spreads = all.standardDeviation("column");
  if (center) all.center("column");
  const x = all.subMatrix(0, all.rows - 1, 0, p - 1);
  return { x: scale ? x.divRowVector(spreads.slice(0, p)) : x, y: all.getColumnVector(p) };
}

const squares = (a) => a.norm() ** 2;
const absolute = (a) => Matrix.abs(a).sum();

/** The objective at B, A and γ. For `spcrsvd`, B and A are both V. */
export function objectiveAt({ x, y }, options, b, a, gamma) {
  const { pcaWeight, sparsity, coefficientSparsity, ridge = 0 } = options, z = x.mmul(b);
  const lasso = Matrix.abs(b).sum("column")
    .reduce((total, size, c) => total + size * (sparsity[c] ?? sparsity), 0);
  return squares(Matrix.sub(y, z.mmul(gamma))) / x.rows +
    pcaWeight * squares(Matrix.sub(x, z.mmul(a.transpose()))) / x.rows +
    lasso + ridge * squares(b) + coefficientSparsity * absolute(gamma);
}

/** A result's B, A and γ. */
export function parameters({ loadings, weights = loadings, rotation = loadings, ...result }) {
  const b = new Matrix(weights);
  const gamma = result.componentCoefficients.map((x, c) => x && x / b.getColumnVector(c).norm());
  return [b, new Matrix(rotation), Matrix.columnVector(gamma)];
}

/** The nearest matrix with orthonormal columns to one that almost has them. */
function orthonormal(v) {
  for (let i = 0; i < 4; i++) {
    v = Matrix.mul(v, 1.5).sub(v.mmul(v.transpose().mmul(v)).mul(0.5));
  }
  return v;
}

/** The most that any small move of one parameter lowers the objective, per unit moved. */
export function steepestFall(data, result) {
  const prepared = centred(data, result.options), [b, a, gamma] = parameters(result), h = 1e-6;
  const tied = result.method === "spcrsvd";
  const value = (b, a, gamma) => objectiveAt(prepared, result.options, b, a, gamma);
  const here = value(b, a, gamma);
  let steepest = 0;
  function probe(matrix, at) {
    for (let i = 0; i < matrix.rows; i++) {
      for (let c = 0; c < matrix.columns; c++) {
        for (const step of [h, -h]) {
          const moved = matrix.clone().set(i, c, matrix.get(i, c) + step);
          steepest = Math.max(steepest, (here - at(moved)) / h);
        }
      }
    }
  }
  probe(gamma, (moved) => value(b, a, moved));
  probe(a, (moved) => value(tied ? orthonormal(moved) : b, orthonormal(moved), gamma));
  if (!tied) probe(b, (moved) => value(moved, a, gamma));
  return steepest / here;
}

/**
 * How far a result of `spcrsvd` is from its optimality condition, as a share of the sparsity. The
 * constraint's multipliers come from least squares on the loadings that are not zero.
 */
export function largestViolation(data, result) {
  const { x, y } = centred(data, result.options), [v, , beta] = parameters(result);
  const { pcaWeight, sparsity } = result.options, z = x.mmul(v);
  const misses = z.mmul(beta).sub(y).mmul(beta.transpose()).sub(Matrix.mul(z, pcaWeight));
  const gradient = x.transpose().mmul(misses).mul(2 / x.rows), k = v.columns;
  const slope = Matrix.sign(v).mul(sparsity).add(gradient);
  let worst = 0;
  for (let c = 0; c < k; c++) {
    const used = v.getColumn(c).flatMap((value, j) => value ? [j] : []);
    const multipliers = solve(
      v.subMatrixRow(used),
      slope.getColumnVector(c).subMatrixRow(used),
      true,
    );
    const left = slope.getColumnVector(c).sub(v.mmul(multipliers)).to1DArray();
    left.forEach((g, j) => worst = Math.max(worst, Math.abs(g) - (v.get(j, c) ? 0 : sparsity)));
  }
  return worst / sparsity;
}

export const nonzeros = (values) => values.flat().filter((x) => x !== 0).length;

/** The table with its variables and its target multiplied by constants. */
export function rescaled({ columns, rows }, x, y) {
  return { columns, rows: rows.map((row) => row.map((v, j) => v * (j < row.length - 1 ? x : y))) };
}
