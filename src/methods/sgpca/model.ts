/** The problem that one fit solves, its iterates, and the passes over the table that they need. */
import { column, type Matrix, matrix } from "../../linalg/matrix.ts";
import { cross } from "../../linalg/products.ts";
import { dot, maxAbs, range, sum } from "../../linalg/vector.ts";
import { isCount, isSelfConcordant } from "../../losses/families.ts";
import {
  byColumns,
  byRows,
  type Observations,
  type Order,
  TILE_COLUMNS,
  TILE_ROWS,
  triangle,
} from "../../losses/tiles.ts";
import { blockSize, handling, type Pass, pass, type Round } from "../../solver/rounds.ts";
import type { Mask } from "./folds.ts";
import { gather, type Units } from "./newton.ts";
import type { Offset } from "./offsets.ts";

/** The cells to fit, and the fit that has intercepts alone. */
export interface Sample {
  cells: Observations;
  mask?: Mask;
  offset?: Offset;
  center: boolean;
  /** The columns that may have loadings, in order. */
  varying: Int32Array;
  /** A column is fitted as (x − shift)/scale. It then has this many cells, with this mean. */
  shifts: Float64Array;
  scales: Float64Array;
  counts: Float64Array;
  means: Float64Array;
  /** For each column under intercepts alone: its θ, its loss, its mean b″ and half its deviance. */
  baseline: Record<"intercepts" | "losses" | "weights" | "excess", Float64Array>;
  /** The loss of a perfect fit. Twice the excess over it is the deviance. */
  saturated: number;
  /** What turns a loss into the objective: the −x²/2 of Gaussian cells. */
  constant: number;
  /** How many cells of the varying columns are not 0. */
  nonzeros: number;
}

export interface Model extends Sample {
  ridge: number;
}

/** Θ = 1αᵀ + VSᵀ. A variable with no free loading stands at its baseline. */
export interface Point {
  /** n × k and orthonormal. Its columns sum to zero where there are intercepts. */
  v: Matrix;
  /** For each column in turn, its row of S and then its α. */
  coefficients: Float64Array;
  /** Which of those may differ from zero. */
  free: Uint8Array;
  /** The loss over all cells, with the ridge term. */
  loss: number;
}

/** The most rows and entries of S that may differ from zero. */
export interface Limits {
  variables: number;
  entries: number;
}

export type Shares = Record<"variableShare" | "loadingShare", number>;

/** How many of `total` things a share allows. It allows one at least. */
export function allowed(share: number, total: number): number {
  return Math.max(1, Math.floor(share * total + 1e-9));
}

export function limitsOf({ cells, varying }: Sample, shares: Shares, k: number): Limits {
  const p = cells.families.length;
  return {
    variables: Math.min(varying.length, Math.max(k, allowed(shares.variableShare, p))),
    entries: Math.max(k, allowed(shares.loadingShare, p * k)),
  };
}

/** Whether the limit on entries says more than the one on rows. */
export function limitsEntries({ variables, entries }: Limits, k: number): boolean {
  return entries < variables * k;
}

/** The point with `ridge`·‖S‖² added to its loss. */
export function ridged(point: Point, ridge: number): Point {
  const { data } = loadingPart(point.coefficients, point.v.cols);
  return { ...point, loss: point.loss + ridge * dot(data, data) };
}

/** The loss that components could explain at most. */
export function explicable({ baseline, saturated }: Sample): number {
  return Math.max(0, sum(baseline.losses) - saturated);
}

/** The point with S = 0, in which every varying column is free. */
export function baselinePoint({ baseline, center, varying }: Sample, v: Matrix): Point {
  const p = baseline.losses.length, d = v.cols + 1;
  const coefficients = new Float64Array(p * d), free = new Uint8Array(p * d);
  for (let l = 0; l < varying.length; l++) {
    for (let c = 0; c < d - 1; c++) free[varying[l] * d + c] = 1;
  }
  for (let j = 0; j < p; j++) {
    coefficients[j * d + d - 1] = baseline.intercepts[j];
    free[j * d + d - 1] = Number(center);
  }
  return { v, coefficients, free, loss: sum(baseline.losses) };
}

export function thetaAt(
  { cells }: Sample,
  { v, coefficients }: Point,
  i: number,
  j: number,
): number {
  const k = v.cols, from = j * (k + 1);
  let theta = coefficients[from + k];
  for (let c = 0; c < k; c++) theta += coefficients[from + c] * v.data[i + c * v.rows];
  return cells.offsets && isCount(cells.families[j]) ? theta + cells.offsets[i] : theta;
}

/** Whether column j has a free loading. */
export function isUsed({ v: { cols: k }, free }: Point, j: number): boolean {
  for (let c = 0; c < k; c++) if (free[c + j * (k + 1)] === 1) return true;
  return false;
}

/** 1 at each of the places, and 0 elsewhere. */
export function flagsOf(places: ArrayLike<number>, length: number): Uint8Array {
  const out = new Uint8Array(length);
  for (let l = 0; l < places.length; l++) out[places[l]] = 1;
  return out;
}

/** Every column of each variable that has a column which passes the test. */
export function variablesWhere(
  { cells }: Pick<Sample, "cells">,
  test: (j: number) => boolean,
): Int32Array {
  const out = new Int32Array(cells.families.length);
  let count = 0;
  for (let j = 0; j < cells.families.length;) {
    const first = j, end = j + cells.families[j].levels;
    let passes = false;
    for (; j < end; j++) passes ||= test(j);
    for (let l = first; passes && l < end; l++) out[count++] = l;
  }
  return out.subarray(0, count);
}

/** The columns that a pass has to visit. */
export function activeColumns(sample: Sample, point: Point): Int32Array {
  return variablesWhere(sample, (j) => isUsed(point, j));
}

/** The loss of all other columns, at their baseline. */
export function lossOutside({ baseline: { losses } }: Sample, columns: Int32Array): number {
  let total = 0;
  for (let j = 0, l = 0; j < losses.length; j++) columns[l] === j ? l++ : total += losses[j];
  return total;
}

/** The first k of each k + 1 values, as a matrix with a row for each column: S, for coefficients. */
export function loadingPart(values: Float64Array, k: number): Matrix {
  const p = values.length / (k + 1), out = matrix(p, k);
  for (let j = 0; j < p; j++) {
    for (let c = 0; c < k; c++) out.data[j + c * p] = values[c + j * (k + 1)];
  }
  return out;
}

/** A copy of the coefficients with another S. */
export function withLoadings(coefficients: Float64Array, s: Matrix): Float64Array {
  const out = coefficients.slice(), { rows: p, cols: k, data } = s;
  for (let j = 0; j < p; j++) for (let c = 0; c < k; c++) out[c + j * (k + 1)] = data[j + c * p];
  return out;
}

export function joined(blocks: readonly Float64Array[]): Float64Array {
  const out = new Float64Array(sum(blocks.map((block) => block.length)));
  blocks.reduce((at, block) => (out.set(block, at), at + block.length), 0);
  return out;
}

/** The `reach` of problems whose θ moves with these columns, and with an intercept if there is one. */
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
  { cells, ridge }: Pick<Model, "cells" | "ridge">,
  { v, coefficients, free }: Omit<Point, "loss" | "free"> & Partial<Point>,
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
  const reach = reachOf(cells, columns, v);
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
  { cells, ridge }: Pick<Model, "cells" | "ridge">,
  { v, coefficients }: Pick<Point, "v" | "coefficients">,
  columns: Int32Array,
  order: Order,
  visit: (units: Units) => T,
): Pass<T> {
  const { rows: n, cols: k } = v, used = gather(coefficients, k + 1, columns);
  // ‖S‖² is ‖VSᵀ‖², which is a sum over rows and holds whatever the rows do to V's columns.
  const s = loadingPart(used, k), gram = cross(s).data, reach = reachOf(cells, columns, s);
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
