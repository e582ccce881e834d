/** Ordinary principal components: the start of most methods, and the rule for how many to keep. */
import { type DataMatrix, hasRows } from "../data/data_matrix.ts";
import { plural, type Warning } from "../errors.ts";
import { column, columnRange, type Matrix } from "../linalg/matrix.ts";
import { range } from "../linalg/vector.ts";
import { unitLoadings } from "../model/loadings.ts";
import { leadingEigen } from "../optim/leading_eigen.ts";
import { run, type Script, sequence } from "../solver/compose.ts";
import type { Solver } from "../solver/contract.ts";
import type { Ending } from "../solver/iterate.ts";
import { selectRank } from "../tuning/rank.ts";

/** The most components that are chosen unasked: more are no longer read at a glance. */
export const MOST_CHOSEN = 6;

export interface Principal {
  /** The k leading eigenvalues of S, and their vectors as oriented p × k loadings. */
  values: number[];
  vectors: Matrix;
  ending: Ending;
  /** Says so where k is less than was asked for. */
  warnings: Warning[];
}

export interface PrincipalOptions {
  /** Left out, it is chosen by `selectRank`. */
  components: number | undefined;
  center: boolean;
  tolerance: number;
  maxSteps?: number;
  /** Whether nothing else will need the Gram matrix. */
  alone?: boolean;
}

function shortfall(asked: number, k: number, { n, p }: DataMatrix, center: boolean): Warning {
  const cause = n !== undefined && k === n - Number(center) && k < p
    ? `${n} ${center ? "centred " : ""}rows allow ${plural(k, "component")}`
    : `the rank of the data is ${k}`;
  return { code: "fewer_components", message: `Fitted ${k} of the ${asked} components: ${cause}` };
}

/** The products with single vectors that so many leading eigenvectors typically take. */
function productsFor(count: number): number {
  return 60 + 12 * count;
}

/** The leading principal components, from the smaller side of X; no more than the data's rank. */
export function principal(data: DataMatrix, options: PrincipalOptions): Solver<Principal> {
  const { components: asked, center, tolerance, maxSteps } = options, { p } = data;
  const wide = hasRows(data) && data.wide ? data : undefined;
  const most = Math.min(asked ?? MOST_CHOSEN, data.mostRank);
  const products = options.alone ? productsFor(most) : undefined;
  return sequence(function* (): Script<Principal> {
    const operator = yield* wide ? wide.rowCovariance(products) : data.covariance(products);
    const eigen = yield* run(leadingEigen(operator, Math.max(1, most), tolerance, maxSteps));
    const rank = Math.max(
      1,
      eigen.values.filter((value) => value > 1e-13 * eigen.values[0]).length,
    );
    const k = Math.min(rank, asked ?? selectRank(eigen.values, data));
    const leading = columnRange(eigen.vectors, 0, k);
    const vectors = unitLoadings(wide ? yield* wide.transposeTimes(leading) : leading);
    for (const x of range(k).map((c) => column(vectors, c))) {
      // What rounding leaves of a true zero.
      for (let j = 0; j < p; j++) if (Math.abs(x[j]) < 1e-15 || data.variances[j] === 0) x[j] = 0;
    }
    const warnings = asked !== undefined && k < asked ? [shortfall(asked, k, data, center)] : [];
    return { values: [...eigen.values.subarray(0, k)], vectors, ending: eigen.ending, warnings };
  });
}
