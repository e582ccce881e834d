/**
 * The loss of exponential-family PCA (Collins, Dasgupta and Schapire, 2001): the likelihood of a
 * table under Θ = 1αᵀ + VSᵀ, plus a ridge on S. Here are the problem and its points.
 */
import { type Matrix, matrix } from "../linalg/matrix.ts";
import { dot, sum } from "../linalg/vector.ts";
import { isCount } from "./families.ts";
import type { Mask } from "./observations.ts";
import type { Observations } from "./tiles.ts";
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

/**
 * Θ = 1αᵀ + VSᵀ, where V is orthonormal and, if there are intercepts, centred. A variable with no
 * free loading stands at its baseline.
 */
export interface Point {
  v: Matrix;
  /** For each column in turn, its row of S and then its α. */
  coefficients: Float64Array;
  /** Which of those may differ from zero. */
  free: Uint8Array;
  /** The loss over all cells, with the ridge term. */
  loss: number;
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
  for (const j of varying) for (let c = 0; c < d - 1; c++) free[j * d + c] = 1;
  for (let j = 0; j < p; j++) {
    coefficients[j * d + d - 1] = baseline.intercepts[j];
    free[j * d + d - 1] = Number(center);
  }
  return { v, coefficients, free, loss: sum(baseline.losses) };
}

/** The point with scores V, for which it has the listed components, and then new ones that are 0. */
export function withComponents(point: Point, listed: number[], v: Matrix): Point {
  const had = point.v.cols, k = v.cols, p = point.free.length / (had + 1);
  const coefficients = new Float64Array(p * (k + 1)), free = new Uint8Array(p * (k + 1));
  for (let j = 0, at = 0; j < p; j++) {
    for (let c = 0; c <= k; c++, at++) {
      const from = j * (had + 1) + (c < k ? listed[c] : had), isNew = c < k && c >= listed.length;
      coefficients[at] = isNew ? 0 : point.coefficients[from];
      free[at] = isNew ? Number(isUsed(point, j)) : point.free[from];
    }
  }
  return { v, coefficients, free, loss: point.loss };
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

/** Every column of each variable that has a varying column which passes the test. */
export function variablesWhere(
  { cells, varying }: Pick<Sample, "cells" | "varying">,
  test: (j: number) => boolean,
): Int32Array {
  const out = new Int32Array(cells.families.length);
  let count = 0;
  for (let l = 0, next = 0; l < varying.length; l++) {
    if (varying[l] < next || !test(varying[l])) continue;
    const { first, levels } = cells.families[varying[l]];
    for (next = first; next < first + levels;) out[count++] = next++;
  }
  return out.subarray(0, count);
}

/** The columns that a pass has to visit. */
export function activeColumns(sample: Sample, point: Point): Int32Array {
  return variablesWhere(sample, (j) => isUsed(point, j));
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
