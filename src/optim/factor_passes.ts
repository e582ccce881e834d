/**
 * Passes over a table under Θ = 1αᵀ + VSᵀ. Given V, each column is a small problem in its own
 * coefficients; given those, each row is one in its scores. A pass visits them in blocks.
 */
import { column, type Matrix, matrix } from "../linalg/matrix.ts";
import { cross } from "../linalg/products.ts";
import { maxAbs, range, sum, zeros } from "../linalg/vector.ts";
import { isSelfConcordant } from "../losses/families.ts";
import { loadingPart, type Model, type Point } from "../losses/low_rank.ts";
import {
  byColumns,
  byRows,
  type Observations,
  type Order,
  TILE_COLUMNS,
  TILE_ROWS,
  triangle,
} from "../losses/tiles.ts";
import { blockSize, handling, type Pass, pass, type Round } from "../solver/rounds.ts";
import { gather, type Units } from "./batched_newton.ts";

type Likelihood = Pick<Model, "cells" | "ridge">;
/** Without a mask, every coefficient is free. */
type Factors = Pick<Point, "v" | "coefficients"> & Partial<Point>;

export function joined(blocks: readonly Float64Array[]): Float64Array {
  const out = zeros(sum(blocks.map((block) => block.length)));
  blocks.reduce((at, block) => (out.set(block, at), at + block.length), 0);
  return out;
}

/**
 * The `reach` of problems whose θ moves with the columns of A, and then with an intercept. It is 0
 * for squared error, whose quadratic model is exact.
 */
function reachOf(
  { families }: Observations,
  columns: Int32Array,
  a: Matrix,
): Float64Array | undefined {
  if (!columns.every((j) => isSelfConcordant(families[j]))) return undefined;
  const exact = columns.every((j) => families[j].name === "gaussian");
  return new Float64Array(a.cols + 1).map((_, c) =>
    exact ? 0 : c < a.cols ? maxAbs(column(a, c)) : 1
  );
}

/** The multiplications for `units` problems of `cells` cells each, a Newton step being order 2. */
function costOf(units: number, cells: number, k: number, order: Order): number {
  const second = order > 1 ? triangle(k + 1) + k + 45 : 0;
  // Each unit has a small system to solve, and each tile has its factor to load.
  return (units + 3) * (cells + (order > 1 ? 30 : 15)) * (45 + (order > 0 ? 2 : 1) * k + second);
}

/** Visits the columns a few variables at a time, as problems in their coefficients. */
export function* overColumns<T>(
  { cells, ridge }: Likelihood,
  { v, coefficients, free }: Factors,
  columns: Int32Array,
  order: Order,
  visit: (units: Units) => T,
): Round<T[]> {
  const k = v.cols, size = k + 1, cuts = [0], penalty = new Float64Array(triangle(size));
  for (let c = 0; c < k; c++) penalty[triangle(c) + c] = 2 * ridge;
  const width = blockSize(costOf(1, v.rows, k, order) / 4, Math.min(TILE_COLUMNS, columns.length));
  for (let l = 0; l < columns.length;) {
    l += cells.families[columns[l]].levels;
    if (l - cuts.at(-1)! >= width || l === columns.length) cuts.push(l);
  }
  const reach = order > 1 ? reachOf(cells, columns, v) : undefined;
  function block(b: number): T {
    const ids = columns.subarray(cuts[b], cuts[b + 1]);
    return visit({
      ids,
      size,
      x: gather(coefficients, size, ids),
      free: free && gather(free, size, ids),
      ridge: penalty,
      reach,
      span: (j) => cells.families[j].levels,
      terms: (ids, x, order) => byColumns(cells, ids, x, v, order),
    });
  }
  const blocks = yield* pass({
    count: cuts.length - 1,
    cost: costOf(width, v.rows, k, order),
    block,
  });
  yield* handling(coefficients.length);
  return blocks;
}

/** Visits the rows a tile at a time, as problems in their scores over the columns given. */
export function rowPass<T>(
  { cells, ridge }: Likelihood,
  { v, coefficients }: Factors,
  columns: Int32Array,
  order: Order,
  visit: (units: Units) => T,
): Pass<T> {
  const { rows: n, cols: k } = v, used = gather(coefficients, k + 1, columns);
  // ‖S‖² is ‖VSᵀ‖², which is a sum over rows and holds whatever the rows do to V's columns.
  const s = loadingPart(used, k), gram = cross(s).data;
  const reach = order > 1 ? reachOf(cells, columns, s) : undefined;
  const penalty = Float64Array.from(
    range(k).flatMap((a) => range(a + 1).map((b) => 2 * ridge * gram[a + b * k])),
  );
  const height = blockSize(costOf(1, columns.length, k, order) / 4, Math.min(TILE_ROWS, n));
  function block(b: number): T {
    const from = b * height, count = Math.min(height, n - from), { data } = v;
    const ids = new Int32Array(count), x = new Float64Array(count * k);
    for (let i = 0; i < count; i++) {
      ids[i] = from + i;
      for (let c = 0; c < k; c++) x[c + i * k] = data[from + i + c * n];
    }
    return visit({
      ids,
      size: k,
      x,
      ridge: penalty,
      reach,
      terms: (ids, x, order) => byRows(cells, ids, x, columns, used, order),
    });
  }
  return { count: Math.ceil(n / height), cost: costOf(height, columns.length, k, order), block };
}

export function* overRows<T>(...args: Parameters<typeof rowPass<T>>): Round<T[]> {
  const blocks = yield* pass(rowPass(...args)), { v, coefficients } = args[1];
  yield* handling(v.data.length + coefficients.length);
  return blocks;
}

/** The n × k matrix whose rows the blocks of a pass hold. */
export function stacked(blocks: readonly Float64Array[], k: number): Matrix {
  const out = matrix(sum(blocks.map((block) => block.length)) / k, k), { rows: n, data } = out;
  let i = 0;
  for (const block of blocks) {
    for (let at = 0; at < block.length; i++) {
      for (let c = 0; c < k; c++) data[i + c * n] = block[at++];
    }
  }
  return out;
}
