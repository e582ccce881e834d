/** Ordinary principal components: the start of most methods, and how many of them to keep. */
import { type DataMatrix, hasRows } from "../data/data_matrix.ts";
import { roughOperator } from "../data/rough.ts";
import { plural, type Warning } from "../errors.ts";
import { columnRange, type Matrix } from "../linalg/matrix.ts";
import { nonzeroCount } from "../linalg/vector.ts";
import { unitLoadings } from "../model/loadings.ts";
import { leadingEigen } from "../optim/leading_eigen.ts";
import { chain, mapped, run, type Script, sequence } from "../solver/compose.ts";
import type { Solver } from "../solver/contract.ts";
import type { Ending } from "../solver/iterate.ts";
import { type Count, noiseEdges, type Rank, rankOf } from "../tuning/rank.ts";

/** Unless asked, no more are fitted, since time grows like their square. A warning says so. */
const MOST_UNASKED = 100;
/** The count is first sought among so many eigenvalues, and then among twice as many each time. */
const FIRST_LOOK = 8;
/** An eigenvalue's error is about the square of its vector's, so this is ample for counting. */
const COUNTING_TOLERANCE = 1e-3;

export interface Principal {
  /** The k leading eigenvalues of S, and their vectors as oriented p × k loadings. */
  values: number[];
  vectors: Matrix;
  ending: Ending;
  /** Says so where k is less than was asked for, or than the data call for. */
  warnings: Warning[];
  /** Why k, where it was left out. */
  rank?: Rank;
}

export interface PrincipalOptions {
  /** Left out, it is chosen by `componentCount`. */
  components: number | undefined;
  /** The most to choose: the host's `bounds.components`. */
  most?: number;
  center: boolean;
  tolerance: number;
  maxSteps?: number;
  /** Whether nothing else will need the Gram matrix. */
  alone?: boolean;
  /** Otherwise, the products with S that the fit will take for each component: by default, very many. */
  laterProducts?: number;
}

type Outlook = Pick<PrincipalOptions, "alone" | "laterProducts">;

/**
 * The products with single vectors that a fit of k components typically takes. Lanczos takes about
 * 70 + 4k vectors on a slowly falling spectrum, two for the price of one.
 */
export function productsFor(k: number, { alone, laterProducts = Infinity }: Outlook): number {
  return 35 + (2 + (alone ? 0 : laterProducts)) * k;
}

/** Clears what rounding leaves of the true zeros in unit vectors. */
function clearRounding({ rows, data }: Matrix, variances: Float64Array): void {
  for (let i = 0; i < data.length; i++) {
    if (Math.abs(data[i]) < 1e-15 || variances[i % rows] === 0) data[i] = 0;
  }
}

/** Up to `count` leading components, from the smaller side of X; no more than the data's rank. */
function leading(
  data: DataMatrix,
  count: number,
  options: Outlook & Pick<PrincipalOptions, "tolerance" | "maxSteps">,
): Solver<Omit<Principal, "warnings">> {
  const wide = hasRows(data) && data.wide ? data : undefined;
  const most = Math.max(1, Math.min(count, data.mostRank));
  const products = productsFor(most, options);
  return sequence(function* (): Script<Omit<Principal, "warnings">> {
    const operator = yield* wide ? wide.rowCovariance(products) : data.covariance(products);
    const { tolerance, maxSteps } = options;
    const rough = hasRows(data) ? yield* roughOperator(data, operator, most, tolerance) : undefined;
    const eigen = yield* run(leadingEigen(operator, most, tolerance, maxSteps, rough));
    const k = Math.max(1, eigen.values.filter((value) => value > 1e-13 * eigen.values[0]).length);
    const found = columnRange(eigen.vectors, 0, k);
    const vectors = unitLoadings(wide ? yield* wide.transposeTimes(found) : found);
    clearRounding(vectors, data.variances);
    return { values: [...eigen.values.subarray(0, k)], vectors, ending: eigen.ending };
  });
}

/** The number of components that the data call for, why, and a warning if `most` binds. */
function componentCount(
  data: DataMatrix,
  options: Outlook & Pick<PrincipalOptions, "most"> = {},
): Solver<{ count: number; rank: Rank; warnings: Warning[] }> {
  const most = Math.min(options.most ?? Infinity, MOST_UNASKED);
  const shape = { n: data.n, p: nonzeroCount(data.variances), trace: data.trace };
  const looks = chain<(Count & { seen: number }) | null>({
    label: "look",
    count: 5,
    capped: true,
    initial: null,
    link(last, i) {
      const count = Math.min(FIRST_LOOK << i, shape.p);
      // It is settled once the last quarter of the eigenvalues are noise.
      if (last && (last.reach <= 0.75 * last.seen || last.seen >= count || last.count > most)) {
        return undefined;
      }
      return sequence(function* (): Script<Count & { seen: number }> {
        const rough = { ...options, tolerance: COUNTING_TOLERANCE, maxSteps: undefined };
        const found = yield* run(leading(data, count, rough));
        const spent = found.values.length < Math.min(count, data.mostRank);
        const values = Float64Array.from(found.values);
        const noise = yield* noiseEdges(values, found.vectors, data);
        return { ...rankOf(values, shape, noise), seen: spent ? Infinity : count };
      });
    },
  });
  return mapped(looks, (found) => {
    const { count, rank } = found!;
    if (count <= most) return { count, rank, warnings: [] };
    const reason = `At least ${count} components stand above noise, but the limit is ${most}`;
    const message = `${reason}: ${
      most < MOST_UNASKED ? "fit where the limits are higher" : "set components"
    } for more`;
    const warnings = [{ code: "components_capped", message }];
    return { count: most, rank: { ...rank, reason: `${reason}.`, close: [] }, warnings };
  });
}

function shortfall(asked: number, k: number, { n, p }: DataMatrix, center: boolean): Warning {
  const cause = n !== undefined && k === n - Number(center) && k < p
    ? `${n} ${center ? "centred " : ""}rows allow ${plural(k, "component")}`
    : `the rank of the data is ${k}`;
  return { code: "fewer_components", message: `Fitted ${k} of the ${asked} components: ${cause}` };
}

/** The leading principal components. A chosen count gives the very vectors that asking for it does. */
export function principal(data: DataMatrix, options: PrincipalOptions): Solver<Principal> {
  return sequence(function* (): Script<Principal> {
    const { count, rank, warnings } = options.components === undefined
      ? yield* run(componentCount(data, options))
      : { count: options.components, rank: undefined, warnings: [] };
    const found = yield* run(leading(data, count, options)), k = found.values.length;
    const fewer = k < count ? [shortfall(count, k, data, options.center)] : [];
    return { ...found, rank, warnings: [...warnings, ...fewer] };
  });
}
