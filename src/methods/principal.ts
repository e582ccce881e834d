/** Ordinary principal components: the start of most methods, and the rule for how many to keep. */
import { plural, type Warning } from "../errors.ts";
import { exp, log } from "../linalg/elementary.ts";
import { column, columnRange, type Matrix } from "../linalg/matrix.ts";
import { range, rescale } from "../linalg/vector.ts";
import { unitLoadings } from "../model/loadings.ts";
import { run, type Script, sequence } from "../solver/compose.ts";
import type { Solver } from "../solver/contract.ts";
import type { Ending } from "../solver/iterate.ts";
import { leadingEigen, type Operator } from "../solver/leading_eigen.ts";
import type { Design, Moments } from "../table/design.ts";
import type { Work } from "../work.ts";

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
  /** Left out, it is chosen by `standingOut`. */
  components: number | undefined;
  center: boolean;
  tolerance: number;
  maxSteps?: number;
  /** Whether nothing else will need the Gram matrix. */
  alone?: boolean;
}

/**
 * What the largest eigenvalue of pure noise in a table of this shape exceeds once in twenty times,
 * as a share of their total (Johnstone, 2001).
 */
function noiseShare(rows: number, p: number): number {
  if (rows === Infinity) return 1 / p;
  const edge = Math.sqrt(rows) + Math.sqrt(p);
  return edge * (edge + exp(log(1 / Math.sqrt(rows) + 1 / Math.sqrt(p)) / 3)) / (rows * p);
}

/** How many leading eigenvalues are above both the mean variance and noise of the variance left. */
export function standingOut(
  values: Float64Array,
  { n = Infinity, p, trace }: Pick<Moments, "n" | "p" | "trace">,
): number {
  let k = 0;
  for (let left = trace; k < values.length; left -= values[k++]) {
    const noise = left * noiseShare(n - 1 - k, p - k);
    if (!(values[k] > (1 + 1e-9) * Math.max(trace / p, noise))) break;
  }
  return Math.max(1, k);
}

function shortfall(asked: number, k: number, { n, p }: Moments, center: boolean): Warning {
  const cause = n !== undefined && k === n - Number(center) && k < p
    ? `${n} ${center ? "centred " : ""}rows allow ${plural(k, "component")}`
    : `the rank of the data is ${k}`;
  return { code: "fewer_components", message: `Fitted ${k} of the ${asked} components: ${cause}` };
}

/** A Gram matrix with so long a side costs more than the products that a few eigenvectors take. */
const LONG_SIDE = 1200;

/** S or, for wide data, XXᵀ/(n − 1). */
function* operatorOf(data: Moments | Design, { alone }: PrincipalOptions): Work<Operator> {
  if (!("rowGram" in data)) return yield* data.covariance();
  const { n, p } = data, size = Math.min(n, p);
  if (alone && size >= LONG_SIDE) {
    const x = yield* data.resident();
    const times = (block: Matrix): Matrix => {
      const out = p > n ? x.times(x.transposeTimes(block)) : x.transposeTimes(x.times(block));
      rescale(out.data, 1 / (n - 1));
      return out;
    };
    return { size, times };
  }
  if (p <= n) return yield* data.covariance();
  const gram = yield* data.rowGram();
  return { size, times: (block: Matrix): Matrix => gram.times(block) };
}

/** The leading principal components, from the smaller side of X; no more than the data's rank. */
export function principal(data: Moments | Design, options: PrincipalOptions): Solver<Principal> {
  const { components: asked, center, tolerance, maxSteps } = options, { p } = data;
  const wide = "rowGram" in data && p > data.n ? data : undefined;
  const most = Math.min(asked ?? MOST_CHOSEN, p, "rowGram" in data ? data.n - Number(center) : p);
  return sequence(function* (): Script<Principal> {
    const operator = yield* operatorOf(data, options);
    const eigen = yield* run(leadingEigen(operator, Math.max(1, most), tolerance, maxSteps));
    const rank = Math.max(
      1,
      eigen.values.filter((value) => value > 1e-13 * eigen.values[0]).length,
    );
    const k = Math.min(rank, asked ?? standingOut(eigen.values, data));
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
