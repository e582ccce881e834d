/** The loss of a regression as a function of its coefficients, and what can be added to it. */
import { type ColumnSum, sumOver } from "../data/covariance.ts";
import { asColumn, type Matrix } from "../linalg/matrix.ts";
import { addScaled, dot, maxAbs } from "../linalg/vector.ts";
import type { Imaged, Loss, Majorant, NewtonSystem } from "./loss.ts";
import type { Work } from "../work.ts";

/** A convex loss, with the intercept at its best for each β. */
export interface RegressionLoss {
  /** The value, and the diagonal of the Hessian, at β = 0. */
  nullValue: number;
  diagonal: Float64Array;
  /** Whether the Hessian is the same everywhere. */
  quadratic: boolean;
  image(b: Matrix): Matrix;
  value(at: Imaged): number;
  gradient(at: Imaged): Float64Array;
  /** A bound on the second derivative along the move from one point to another. */
  curvatureAlong(from: Imaged, to: Imaged): number;
  /** The Hessian in some variables, of which there may be up to `mostUsed`. */
  hessian(beta: Float64Array, used: readonly number[]): Work<Matrix>;
  mostUsed: number;
  /** Where gradients are dear: how many variables' Hessian costs no more than one of them. */
  entrants?: number;
  /** The gradient and the Hessian in the values of some groups, of which β is made. */
  inGroups(at: Imaged, groups: readonly Valued[]): { gradient: Float64Array; hessian: Matrix };
  mostGroups: number;
}

export type Valued = ColumnSum & { value: number };

export function imaged({ image }: Pick<RegressionLoss, "image">, beta: Float64Array): Imaged {
  return { b: asColumn(beta), image: image(asColumn(beta)) };
}

export function valueAt(loss: RegressionLoss, beta: Float64Array): number {
  return loss.value(imaged(loss, beta));
}

/** The largest entry of a gradient mapping, as a correlation with the response. */
export function relativeSize(
  { diagonal, nullValue }: Pick<RegressionLoss, "diagonal" | "nullValue">,
  ridge: number,
  mapping: Float64Array,
): number {
  let most = 0;
  for (let j = 0; j < mapping.length; j++) {
    if (mapping[j] !== 0) {
      most = Math.max(most, mapping[j] * mapping[j] / (diagonal[j] + 2 * ridge));
    }
  }
  return most > 0 ? Math.sqrt(most / (2 * nullValue)) : 0;
}

/** Makes a singular system solvable. The step then runs along its null space to the nearest tie. */
const JITTER = 1e-11;

/** loss + ridge·‖β‖², as the optimisers see it. */
export function withRidge(loss: RegressionLoss, ridge: number): Loss {
  const value = (at: Imaged): number => loss.value(at) + ridge * dot(at.b.data, at.b.data);
  return {
    image: loss.image,
    value,
    curvature: { first: maxAbs(loss.diagonal) + 2 * ridge || 1, most: Infinity },
    magnitude: loss.nullValue,
    majorant(at): Majorant {
      const gradient = loss.gradient(at);
      addScaled(gradient, 2 * ridge, at.b.data);
      return {
        gradient: asColumn(gradient),
        value,
        curvatureTo(to): number {
          const move = difference(at, to);
          return loss.curvatureAlong(at, to) + 2 * ridge * dot(move, move);
        },
        distance: (mapping) => relativeSize(loss, ridge, mapping),
      };
    },
    newtonSpacing: (groups) => groups > loss.mostGroups ? Infinity : 0,
    newton(at, groups): NewtonSystem {
      const { gradient, hessian } = loss.inGroups(at, groups), m = groups.length;
      groups.forEach(({ members, value }, g) => {
        const own = 2 * ridge * members.length;
        gradient[g] += own * value;
        hessian.data[g + g * m] = (hessian.data[g + g * m] + own) * (1 + JITTER);
      });
      return { gradient, hessian: () => hessian };
    },
  };
}

/** The move in β from one point to another. */
export function difference(from: Imaged, to: Imaged): Float64Array {
  const move = to.b.data.slice();
  addScaled(move, -1, from.b.data);
  return move;
}

/** loss + ½·weight·(aᵀβ − level)². Its `nullValue` and `diagonal` stay the loss's, as the scale. */
export function withPull(
  loss: RegressionLoss,
  a: Float64Array,
  level: number,
  weight: number,
): RegressionLoss {
  const gap = ({ b }: Imaged): number => dot(a, b.data) - level;
  function plusSquare(hessian: Matrix, along: Float64Array): Matrix {
    const m = along.length;
    along.forEach((x, c) => addScaled(hessian.data.subarray(c * m, c * m + m), weight * x, along));
    return hessian;
  }
  return {
    ...loss,
    value: (at) => loss.value(at) + weight * gap(at) * gap(at) / 2,
    gradient(at): Float64Array {
      const out = loss.gradient(at);
      addScaled(out, weight * gap(at), a);
      return out;
    },
    curvatureAlong(from, to): number {
      const moved = dot(a, difference(from, to));
      return loss.curvatureAlong(from, to) + weight * moved * moved;
    },
    *hessian(beta, used): Work<Matrix> {
      return plusSquare(yield* loss.hessian(beta, used), Float64Array.from(used, (j) => a[j]));
    },
    inGroups(at, groups): ReturnType<RegressionLoss["inGroups"]> {
      const { gradient, hessian } = loss.inGroups(at, groups);
      const along = Float64Array.from(groups, (group) => sumOver(group, a));
      addScaled(gradient, weight * gap(at), along);
      return { gradient, hessian: plusSquare(hessian, along) };
    },
  };
}
