/** The smooth part of an objective, as the optimisers see it. B is p × k; a regression has k = 1. */
import type { Matrix } from "../linalg/matrix.ts";
import type { Group } from "../penalties/faces.ts";
import type { Penalty } from "../penalties/penalty.ts";

/** B with its image: a linear function of B, such as XB, from which the loss follows cheaply. */
export interface Imaged {
  b: Matrix;
  image: Matrix;
}

/** An upper bound on the loss that touches it at one point. It may be the loss itself. */
export interface Majorant {
  gradient: Matrix;
  value(at: Imaged): number;
  /** The bound's second derivative along column c's move from that point to another. */
  curvatureTo(to: Imaged, c: number): number;
  /** How far from optimal column c is, relative to the data, given its gradient mapping. */
  distance(mapping: Float64Array, c: number): number;
}

/** A group of tied weights in one column of B. */
export type ColumnGroup = Group & { column: number };

/** The loss to second order, in the values of some groups. */
export interface NewtonSystem {
  gradient: Float64Array;
  /** Damping 0 gives the Hessian, and 1 a matrix whose step cannot raise the loss. */
  hessian(damping: number): Matrix;
}

export interface Loss {
  /** A first guess at the curvature that a step meets, and a bound on it if one is known. */
  curvature: { first: number; most: number };
  /** The size of the terms that a value is the difference of, which sets its rounding error. */
  magnitude: number;
  image(b: Matrix): Matrix;
  value(at: Imaged): number;
  majorant(at: Imaged): Majorant;
  /**
   * How many proximal steps should come between Newton steps on so many groups, which have so many
   * members in all. Infinity where such a step is too large to take.
   */
  newtonSpacing(groups: number, members: number): number;
  newton(at: Imaged, groups: readonly ColumnGroup[]): NewtonSystem;
}

/** loss(B) + Σ_c penalties[c](β_c). */
export interface Objective {
  loss: Loss;
  penalties: readonly Penalty[];
}
