/** The penalties as the descent sees them: on all pairs, on a graph, or a weighted lasso. */
import { graphValue, type Neighbours } from "../../penalties/graph_grouping.ts";
import { type Grouping, groupingProx, groupingValue } from "../../penalties/grouping.ts";

/** The variables that share each non-zero value, the largest magnitude first. */
export interface Face {
  groups: number[][];
  values: Float64Array;
}

/** The term weight·|v_a − v_b| in the groups' values, where b may be `ZERO`. */
export interface Link {
  a: number;
  b: number;
  weight: number;
}

export const ZERO = -1;

export interface Penalty {
  value(beta: Float64Array): number;
  /** A proximal step on the convex upper bound that touches the penalty at `anchor`. */
  prox(y: Float64Array, step: number, anchor: Float64Array, signs: Int8Array): Float64Array;
  /** The same bound, up to a constant, for as long as the face's zeros and ties are kept. */
  links(face: Face, p: number): Link[];
}

function allPairs(penalty: Grouping): Penalty {
  const { sparsity, grouping, tau } = penalty, reach = tau ?? Infinity, unit = tau ?? 1;
  return {
    value: (beta) => groupingValue(penalty, beta),
    prox: (y, step, anchor, signs) => groupingProx(penalty, y, step, anchor, signs),
    links({ groups, values }, p): Link[] {
      const links: Link[] = [], zeros = groups.reduce((left, { length }) => left - length, p);
      groups.forEach(({ length }, a) => {
        const weight = length * (sparsity + grouping * zeros) / unit;
        if (weight > 0 && Math.abs(values[a]) < reach) links.push({ a, b: ZERO, weight });
        for (let b = 0; b < a && grouping > 0; b++) {
          if (Math.abs(values[a] - values[b]) >= reach) continue;
          links.push({ a, b, weight: length * groups[b].length * grouping / unit });
        }
      });
      return links;
    },
  };
}

function onGraph(penalty: Grouping, { edges, prox }: Neighbours): Penalty {
  const { sparsity, grouping, tau } = penalty, { from, to } = edges;
  return {
    value: (beta) => graphValue(edges, penalty, beta),
    prox: (y, step, anchor, signs) => prox(penalty, y, step, anchor, signs),
    links({ groups, values }, p): Link[] {
      // Weights by pair of groups, shifted by one so that row and column 0 stand for zero.
      const side = groups.length + 1, weights = new Float64Array(side * side);
      const place = new Int32Array(p), links: Link[] = [];
      groups.forEach((group, g) => {
        for (const j of group) place[j] = g + 1;
        weights[g + 1] = sparsity * group.length;
      });
      for (let e = 0; e < from.length; e++) {
        const g = place[from[e]], h = place[to[e]];
        weights[Math.max(g, h) + side * Math.min(g, h)] += grouping;
      }
      for (let b = ZERO; b < groups.length; b++) {
        for (let a = b + 1; a < groups.length; a++) {
          const weight = weights[a + 1 + side * (b + 1)] / (tau ?? 1);
          if (weight === 0) continue;
          const gap = Math.abs(b === ZERO ? values[a] : values[a] - values[b]);
          if (gap < (tau ?? Infinity)) links.push({ a, b, weight });
        }
      }
      return links;
    },
  };
}

export function groupingPenalty(penalty: Grouping, neighbours: Neighbours | undefined): Penalty {
  return neighbours && penalty.grouping > 0 ? onGraph(penalty, neighbours) : allPairs(penalty);
}

/** level · Σⱼ weights[j]·|βⱼ|. */
export function weightedLasso(level: number, weights: Float64Array): Penalty {
  return {
    value(beta): number {
      let total = 0;
      for (let j = 0; j < beta.length; j++) total += weights[j] * Math.abs(beta[j]);
      return level * total;
    },
    prox(y, step, _, signs): Float64Array {
      for (let j = 0; j < y.length; j++) {
        const cut = step * level * weights[j];
        y[j] = y[j] > cut && signs[j] >= 0
          ? y[j] - cut
          : y[j] < -cut && signs[j] <= 0
          ? y[j] + cut
          : 0;
      }
      return y;
    },
    links: ({ groups }) =>
      groups.map((group, a) => ({
        a,
        b: ZERO,
        weight: level * group.reduce((total, j) => total + weights[j], 0),
      })),
  };
}
