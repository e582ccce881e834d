/** What an optimiser needs of a penalty on one vector of weights, and the penalties that have it. */
import { nonzeroCount, support } from "../linalg/vector.ts";
import type { Work } from "../work.ts";
import { type Barrier, type Face, graphFace, sortedFace } from "./faces.ts";
import { graphValue, type Neighbours } from "./graph_grouping.ts";
import {
  type Grouping,
  groupingProx,
  groupingValue,
  levelsOf,
  PINNED,
  softThreshold,
} from "./grouping.ts";

export interface Penalty {
  value(beta: Float64Array): number;
  /**
   * Writes to the zeros of `out` a proximal step from y, which it may overwrite. A penalty that is
   * not convex takes it on its convex upper bound that touches it at `anchor`. Where the step can
   * take long, it returns the work that is left, which the caller must do.
   */
  prox(
    y: Float64Array,
    step: number,
    anchor: Float64Array,
    out: Float64Array,
  ): Work<void> | undefined;
  /** How many values β has that can move, which is the size of its face. */
  freeValues(beta: Float64Array): number;
  /** The active set at β, on which that upper bound is linear. */
  face(beta: Float64Array): Face;
}

/** Where a penalty acts, and what it forbids. */
export interface Structure {
  /** +1 or −1 where a weight may only have that sign, and `PINNED` where it must be 0. */
  signs?: Int8Array;
  /** The pairs that `grouping` acts on, where that is not all of them alike. */
  graph?: Neighbours;
  /** Whether equal values are tied, which is the default, or equal magnitudes. */
  ties?: "value" | "magnitude";
}

/** Columns of weights, with zeros in place of what the signs forbid. */
export function feasible({ signs }: Structure, weights: Float64Array): Float64Array {
  const out = weights.slice();
  for (let i = 0; signs && i < out.length; i++) {
    const sign = signs[i % signs.length];
    if (sign === PINNED || sign * out[i] < 0) out[i] = 0;
  }
  return out;
}

/** How many distinct non-zero values β has. */
export function groupCount(beta: Float64Array): number {
  return levelsOf(beta).values.filter((value) => value !== 0).length;
}

/** The penalty of `grouping.ts`. Without truncation and grouping, it is the lasso. */
export function groupingPenalty(penalty: Grouping, structure: Structure = {}): Penalty {
  const { signs, ties } = structure, grouped = penalty.grouping > 0;
  const graph = grouped ? structure.graph : undefined;
  if (grouped && ties === "magnitude") {
    const nonNegative = signs?.map((sign) => sign === PINNED ? sign : 1);
    return onMagnitudes((p) => {
      return groupingPenalty(penalty, { graph, signs: nonNegative ?? new Int8Array(p).fill(1) });
    }, signs);
  }
  if (graph) {
    return {
      value: (beta) => graphValue(graph.edges, penalty, beta),
      *prox(y, step, anchor, out): Work<void> {
        out.set(yield* graph.prox(penalty, y, step, anchor, signs));
      },
      freeValues: groupCount,
      face: (beta) => graphFace(graph.edges, penalty, beta),
    };
  }
  return {
    value: (beta) => groupingValue(penalty, beta),
    prox: (y, step, anchor, out) => void groupingProx(penalty, y, step, anchor, signs, out),
    freeValues: grouped ? groupCount : nonzeroCount,
    face: (beta) => sortedFace(penalty, beta, signs),
  };
}

/**
 * P(|β|) for a penalty P on non-negative weights, so that +w and −w are one group (Zhu, Shen and
 * Pan, 2013). Its proximal map keeps the signs of its input, and runs P's on the magnitudes.
 */
function onMagnitudes(make: (p: number) => Penalty, signs: Int8Array | undefined): Penalty {
  let made: Penalty | undefined;
  const inner = ({ length }: Float64Array): Penalty => made ??= make(length);
  function sizes(beta: Float64Array): Float64Array {
    const out = new Float64Array(beta.length);
    for (let j = 0; j < out.length; j++) out[j] = Math.abs(beta[j]);
    return out;
  }
  /** Multiplies y by the signs that the result will have, and returns those. */
  function fold(y: Float64Array): Int8Array {
    const sides = new Int8Array(y.length);
    for (let j = 0; j < y.length; j++) {
      y[j] *= sides[j] = signs?.[j] === 1 || signs?.[j] === -1 ? signs[j] : y[j] < 0 ? -1 : 1;
    }
    return sides;
  }
  function unfold(out: Float64Array, sides: Int8Array): void {
    for (let j = 0; j < out.length; j++) out[j] = sides[j] * out[j] + 0;
  }
  return {
    value: (beta) => inner(beta).value(sizes(beta)),
    *prox(y, step, anchor, out): Work<void> {
      const sides = fold(y), rest = inner(y).prox(y, step, sizes(anchor), out);
      if (rest) yield* rest;
      unfold(out, sides);
    },
    freeValues: (beta) => inner(beta).freeValues(sizes(beta)),
    face(beta): Face {
      const face = inner(beta).face(sizes(beta));
      for (const group of face.groups) group.signs = group.members.map((j) => Math.sign(beta[j]));
      return face;
    },
  };
}

/** Σⱼ levels[j]·min(|βⱼ|, τ), under signs as in a `Structure`. */
export interface Separable {
  levels: Float64Array;
  tau: number | null;
  signs: Int8Array;
}

export function separablePenalty({ levels, tau, signs }: Separable): Penalty {
  const reach = tau ?? Infinity;
  const levelAt = (beta: Float64Array, j: number): number =>
    Math.abs(beta[j]) < reach ? levels[j] : 0;
  return {
    value(beta): number {
      let total = 0;
      for (let j = 0; j < beta.length; j++) total += levels[j] * Math.min(Math.abs(beta[j]), reach);
      return total;
    },
    prox(y, step, anchor, out): undefined {
      for (let j = 0; j < y.length; j++) {
        const x = softThreshold(y[j], step * levelAt(anchor, j));
        if (signs[j] === 0 || signs[j] === Math.sign(x)) out[j] = x;
      }
    },
    freeValues: nonzeroCount,
    face(beta): Face {
      const groups = support(beta).map((j) => ({
        members: [j],
        value: beta[j],
        slope: levelAt(beta, j) * Math.sign(beta[j]),
      }));
      const barriers = groups.flatMap(({ members: [j], value, slope }, g): Barrier[] =>
        slope === 0 && signs[j] === 0 ? [] : [value > 0 ? [-1, g] : [g, -1]]
      );
      return { groups, barriers };
    },
  };
}
