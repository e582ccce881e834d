/** The BIC by which penalties are chosen. */
import { cholesky, solveCholesky } from "../../linalg/cholesky.ts";
import type { Covariance } from "../../data/covariance.ts";
import { log } from "../../linalg/elementary.ts";
import { column, type Matrix } from "../../linalg/matrix.ts";
import { cross } from "../../linalg/products.ts";
import { nonzeroCount, range, sum } from "../../linalg/vector.ts";
import { unitLoadings } from "../../model/loadings.ts";
import { type Neighbours, pieceCount } from "../../penalties/graph_grouping.ts";
import { levelsOf } from "../../penalties/grouping.ts";
import type { Scored } from "../../tuning/search.ts";
import type { Point } from "./descent.ts";

/** Rows beyond these do not make a group any cheaper: it must always earn its place on the page. */
const MOST_ROWS = 400;

export interface Yardstick {
  s: Covariance;
  n: number;
  trace: number;
  /** The variance that as many ordinary components explain. */
  explained: number;
  /** Whether equal weights count as one parameter. */
  grouped: boolean;
  /** Where there is a graph, they count as one only if its edges join them. */
  graph?: Neighbours;
}

/** The order in which each component adds the most variance to those before it, and the total. */
export function ranking(s: Covariance, b: Matrix): { order: number[]; adjusted: number } {
  const loadings = unitLoadings(b), k = b.cols, left = cross(loadings, s.times(loadings)).data;
  const order: number[] = [], open = range(k);
  let adjusted = 0;
  while (open.length > 0) {
    const best = open.reduce((a, c) => left[c + c * k] > left[a + a * k] * (1 + 1e-9) ? c : a);
    order.push(...open.splice(open.indexOf(best), 1));
    const pivot = left[best + best * k];
    if (!(pivot > 0)) continue;
    adjusted += pivot;
    for (const i of open) {
      for (const j of open) left[i + j * k] -= left[i + best * k] * left[best + j * k] / pivot;
    }
  }
  return { order, adjusted };
}

/** The variance left once the rows are projected on the span of B. It ignores B's shrinkage. */
function residualVariance({ s, trace }: Yardstick, b: Matrix): number {
  const factor = cholesky(cross(b)), inner = cross(b, s.times(b));
  return Math.max(
    0,
    trace - sum(range(b.cols).map((c) => solveCholesky(factor, column(inner, c))[c])),
  );
}

/**
 * n·RSS/s² + log(n)·df + the cost of naming the variables in use.
 *
 * Taking s² as the noise variance σ² would give the likelihood's own BIC, which with many rows
 * keeps every real but negligible weight. Like the paper's, this one asks more of a parameter:
 * s² is the noise of up to 16 variables and, for a group, half the explained variance as well.
 */
export function scored(yardstick: Yardstick, fit: Point): Scored<Point> {
  const { s, trace, explained, grouped, graph } = yardstick,
    n = grouped ? Math.min(yardstick.n, MOST_ROWS) : yardstick.n,
    { b } = fit,
    p = b.rows;
  const noise = Math.max(trace - explained, 1e-3 * trace) / p;
  const unit = Math.min(p, 16) * noise + (grouped ? explained / 2 : 0);
  const counts = range(b.cols).map((c) => nonzeroCount(column(b, c))), nonzeros = sum(counts);
  const groups = sum(
    range(b.cols).map((c) => column(b, c)).map((beta) =>
      graph ? pieceCount(graph.edges, beta) : levelsOf(beta).values.filter((x) => x !== 0).length
    ),
  );
  // m·(1 + log(p/m)) bounds the logarithm of the number of ways to pick m of p variables.
  const naming = 2 * noise * sum(counts.map((m) => m > 0 ? m * (1 + log(p / m)) : 0));
  const { adjusted } = ranking(s, b);
  // The projection alone cannot tell overlapping scores from distinct ones, and the adjusted
  // variance alone would bend true blocks to undo their factors' chance correlation.
  const residual = (residualVariance(yardstick, b) + trace - adjusted) / 2;
  return {
    fit,
    score: (n * residual + naming) / unit + log(n) * (grouped ? groups : nonzeros),
    tier: counts.filter((m) => m === 0).length,
    details: { nonzeros, groups, adjustedVariance: adjusted / trace },
  };
}
