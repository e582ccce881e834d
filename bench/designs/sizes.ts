/** Large tables with three planted blocks, and one fixed fit of each method for them. */
import { orthonormalise } from "../../src/linalg/orthogonal.ts";
import { column, type Matrix, matrix } from "../../src/linalg/matrix.ts";
import { cross, Resident } from "../../src/linalg/products.ts";
import { Random } from "../../src/linalg/random.ts";
import { addScaled, dot, range } from "../../src/linalg/vector.ts";
import type { FitOptions } from "../../src/mod.ts";
import type { Table } from "../../src/table/table.ts";

/** The spread of each block's factor. A block is a twentieth of the variables. */
const SPREADS = [2, 1.5, 1];
/** The variables that `nnfsg` has to find. */
const PREDICTORS = 10;

const blockSize = (p: number): number => Math.ceil(p / 20);

function poisson(mean: number, random: Random): number {
  let count = 0;
  for (let left = Math.exp(mean) * random.uniform(); left > 1; left *= random.uniform()) count++;
  return count;
}

/** The n × (p + 1) cells of a method's table: its last column is the response. */
export function cellsFor(method: string, n: number, p: number): Matrix {
  const random = new Random(1),
    cells = matrix(n, p + 1, Resident.cells(n, p + 1)),
    y = column(cells, p);
  const factors = SPREADS.map((spread) => new Float64Array(n).map(() => spread * random.normal()));
  for (let j = 0; j <= p; j++) {
    const factor = factors[Math.floor(j / blockSize(p))], x = column(cells, j);
    for (let i = 0; i < n; i++) {
      const signal = factor?.[i] ?? 0;
      x[i] = method === "sgpca"
        ? poisson(Math.exp(0.4 * signal), random)
        : signal + random.normal();
    }
  }
  if (method !== "nnfsg") factors.forEach((factor) => addScaled(y, 1, factor));
  else for (let j = p - PREDICTORS; j < p; j++) addScaled(y, 1, column(cells, j));
  return cells;
}

/** The cells as a table that shares their memory. */
export function tableOf(cells: Matrix): Table {
  const name = (j: number): string => j === cells.cols - 1 ? "y" : `x${j}`;
  const columns = range(cells.cols).map((j) => ({
    name: name(j),
    kind: "number" as const,
    values: column(cells, j),
  }));
  return { rows: cells.rows, columns };
}

/** Penalties of a size that suits the planted signal. */
export function optionsFor(method: string, n: number, p: number): FitOptions {
  const m = blockSize(p),
    unsupervised = { components: 3, ignore: ["y"] },
    supervised = { components: 3, target: "y" };
  const penalised = {
    ...supervised,
    pcaWeight: 100 / p,
    sparsity: 2 / Math.sqrt(m),
    coefficientSparsity: 0.01,
  };
  const options: Record<string, FitOptions> = {
    pca: unsupervised,
    spca: { ...unsupervised, sparsity: Math.sqrt(m) / 4, ridge: m / 2 },
    fgspca: {
      ...unsupervised,
      sparsity: 0.05,
      grouping: 0.1 / p,
      tau: 0.02 / Math.sqrt(m),
      ridge: m / 2,
    },
    nnfsg: { target: "y", sparsity: 0.05, grouping: 0.01 / p, tau: 0.3 },
    spcrsvd: penalised,
    spcr: { ...penalised, ridge: penalised.pcaWeight * m / 2 },
    pcr: supervised,
    sgpca: { ...unsupervised, family: "poisson", loadingShare: 1, variableShare: 0.15 },
    sfpca: { ...unsupervised, sparsity: Math.sqrt(n) / 3, smoothness: 1 },
  };
  return { method: method as FitOptions["method"], ...options[method] };
}

/** The share of the planted directions that the span of `weights` holds: 1 is perfect recovery. */
export function recovery(method: string, weights: Matrix): number {
  const p = weights.rows, m = blockSize(p), truth = matrix(p, method === "nnfsg" ? 1 : 3);
  if (method === "nnfsg") truth.data.fill(1, p - PREDICTORS);
  else SPREADS.forEach((_, c) => column(truth, c).fill(1, c * m, (c + 1) * m));
  const { data } = cross(orthonormalise(truth), orthonormalise(weights));
  return dot(data, data) / truth.cols;
}
