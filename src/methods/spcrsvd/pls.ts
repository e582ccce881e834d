/**
 * Partial least squares for one response (Wold, Sjöström and Eriksson, 2001), and its sparse form
 * (Chun and Keleş, 2010).
 *
 * Each component is the variables' covariance with what is left of the response, made uncorrelated
 * with the components before it. This is Dayal and MacGregor's (1997) form, which needs only products
 * with S and never deflates X.
 */
import * as z from "zod";
import type { Covariance } from "../../data/covariance.ts";
import type { Regression } from "../../data/regression.ts";
import { asColumn, column, type Matrix, matrix } from "../../linalg/matrix.ts";
import { cross } from "../../linalg/products.ts";
import { Random } from "../../linalg/random.ts";
import { addScaled, dot, maxAbs, norm, normalise, rescale, support } from "../../linalg/vector.ts";
import { orientation } from "../../model/loadings.ts";
import { run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { type Meter, single } from "../../solver/rounds.ts";
import type { Work } from "../../work.ts";
import { defineMethod, type Method } from "../method.ts";
import { axis, commonOptions, count, grid, regressionOptions, tunable } from "../options.ts";
import { demandsOf, describe } from "./result.ts";
import { type Components, planTwoStage, type TwoStage } from "./two_stage.ts";

/** Most tables need fewer components than this; spectra go on from here. */
const FIRST_TRIED = 16;
/** The thresholds that "auto" tries, the sparsest first. */
const THRESHOLDS = [0.9, 0.75, 0.6, 0.45, 0.3, 0.15, 0];
/** Below these shares, a covariance with the response and a component's variance are only rounding. */
const NO_COVARIANCE = 1e-13;
const NO_VARIANCE = 1e-14;
/** The block of S for up to this many chosen variables is quicker to form than to go through X. */
const MOST_FORMED = 128;

const share = z.number().min(0).max(1);
const plsOptions = z.strictObject({
  ...regressionOptions,
  components: tunable(count)
    .describe("How many components. Left out, they are chosen by cross-validation"),
  threshold: tunable(share).describe(
    'Sparse PLS: a variable enters once its weight is this share of the largest. The default, 0, keeps all; "auto" tunes it',
  ),
  grid: grid({ components: count, threshold: share }),
  ...commonOptions,
});
type Options = z.output<typeof plsOptions>;

/** PLS on some of the variables. Its vectors have an entry for each of those. */
class Sequence {
  readonly variables: number[];
  /** The components' unit-length loadings, and the response's coefficient on each. */
  readonly loadings: Float64Array[] = [];
  readonly beta: number[] = [];
  /** The variables' covariances with the residuals. */
  readonly left: Float64Array;
  readonly cost: number;
  /** S times each component, over that component's variance. */
  readonly #images: Float64Array[] = [];
  readonly #diagonal: Float64Array;
  readonly #least: number;
  readonly #times: (x: Float64Array) => Float64Array;

  constructor(s: Covariance, covariances: Float64Array, variables: number[]) {
    const m = variables.length,
      pick = (x: Float64Array): Float64Array => new Float64Array(m).map((_, i) => x[variables[i]]);
    const block = m < s.size && m <= MOST_FORMED && s.block(variables, variables);
    this.variables = variables;
    this.left = pick(covariances);
    this.cost = (block ? m * m : s.cost) / 4;
    this.#diagonal = pick(s.diagonal);
    this.#least = NO_COVARIANCE * norm(this.left);
    this.#times = (x) =>
      block ? cross(block, asColumn(x)).data : pick(s.times(asColumn(this.spread(x, s.size))).data);
  }

  /** A vector over all p variables. */
  spread(x: Float64Array, p: number): Float64Array {
    const out = new Float64Array(p), { variables } = this;
    for (let i = 0; i < x.length; i++) out[variables[i]] = x[i];
    return out;
  }

  /** Adds a component, unless none is left that would change the fit, and says whether it did. */
  advance(): boolean {
    const { left, loadings } = this, next = left.slice();
    if (loadings.length === left.length || !(normalise(next) > this.#least)) return false;
    // One pass loses the earlier components to rounding within a dozen steps on spectra.
    for (let pass = 0; pass < 2; pass++) {
      loadings.forEach((earlier, c) => addScaled(next, -dot(this.#images[c], next), earlier));
    }
    normalise(next);
    rescale(next, orientation(next));
    const image = this.#times(next), variance = dot(next, image);
    const apart = dot(next.map((x) => x * x), this.#diagonal);
    if (!(variance > NO_VARIANCE * apart)) return false;
    const covariance = dot(next, left);
    rescale(image, 1 / variance);
    addScaled(left, -covariance, image);
    loadings.push(next);
    this.#images.push(image);
    this.beta.push(covariance / variance);
    return true;
  }

  coefficients(p: number): Float64Array {
    const total = new Float64Array(this.left.length);
    this.loadings.forEach((x, c) => addScaled(total, this.beta[c], x));
    return this.spread(total, p);
  }
}

/**
 * The fit with the last of `counts` components, and the coefficients for each count. Before each
 * component the variables that pass the threshold enter, and PLS starts again on those that are in.
 */
function* path(
  s: Covariance,
  covariances: Float64Array,
  threshold: number,
  counts: number[],
  meter: Meter,
): Work<{ last: Sequence; coefficients: Matrix }> {
  const p = s.size, coefficients = matrix(p, counts.length), varying = support(s.diagonal);
  const chosen = new Uint8Array(p);
  let last = new Sequence(s, covariances, threshold > 0 ? [] : varying), at = 0;
  for (let k = 1; at < counts.length; k++) {
    if (last.variables.length < varying.length) {
      const left = covariances.slice();
      addScaled(left, -1, s.times(asColumn(last.coefficients(p))).data);
      // Twin columns enter together, whatever rounding did to them.
      const cut = Math.max(
        threshold * (1 - 1e-9) * maxAbs(left),
        NO_COVARIANCE * norm(covariances),
      );
      const variables = varying.filter((j) => chosen[j] ||= Number(Math.abs(left[j]) >= cut));
      if (variables.length > last.variables.length) last = new Sequence(s, covariances, variables);
      if (meter.charge(s.cost / 4 + 20 * p)) yield;
    }
    while (last.beta.length < k && last.advance()) {
      if (meter.charge(last.cost + (20 + 4 * last.beta.length) * last.left.length)) yield;
    }
    // A fit that is short of components and lets no variable in stays as it is.
    const ended = last.beta.length < k && (k > p || last.variables.length === varying.length);
    while (at < counts.length && (ended || counts[at] === k)) {
      column(coefficients, at++).set(last.coefficients(p));
    }
  }
  return { last, coefficients };
}

function covariancesOf({ n, xy }: Regression): Float64Array {
  return xy.map((x) => x * n / Math.max(1, n - 1));
}

/** How many random directions estimate the degrees of freedom, and how far along each. */
const PROBES = 8;
const NUDGE = 1e-3;

/**
 * PLS looks at the response, so it uses more degrees of freedom than components (Krämer and
 * Sugiyama, 2011). They are the trace of the fit's derivative, found here by nudging the response.
 */
function* degreesOfFreedom(
  s: Covariance,
  covariances: Float64Array,
  counts: number[],
  fitted: Matrix,
  refit: (covariances: Float64Array) => Work<{ coefficients: Matrix }>,
): Work<number[]> {
  const random = new Random(1), traces = counts.map(() => 0);
  for (let probe = 0; probe < PROBES; probe++) {
    const signs = s.diagonal.map((d) => d > 0 ? Math.sign(random.uniform() - 0.5) : 0);
    const nudged = s.times(asColumn(signs)).data, size = NUDGE * norm(covariances) / norm(nudged);
    const { coefficients } = yield* refit(covariances.map((x, j) => x + size * nudged[j]));
    counts.forEach((_, i) => {
      const change = dot(signs, column(coefficients, i)) - dot(signs, column(fitted, i));
      traces[i] += change / size / PROBES;
    });
  }
  let most = 0;
  return counts.map((k, i) =>
    most = Math.max(most, Math.min(support(column(fitted, i)).length, Math.max(k, traces[i] || 0)))
  );
}

/** Runs `round` on S, which is about to be multiplied by so many vectors. */
function onCovariance<T>(
  { x }: Regression,
  vectors: number,
  round: (s: Covariance, meter: Meter) => Work<T>,
): Solver<T> {
  return sequence(function* (): Script<T> {
    const s = yield* x.covariance(vectors);
    return yield* run(single("components", (meter) => round(s, meter)));
  });
}

function stages({ threshold: given, grid }: Options): TwoStage {
  const tuned = given === "auto" || grid?.threshold !== undefined;
  const thresholds = axis("threshold", given, grid?.threshold, () => tuned ? THRESHOLDS : [0]);
  const products = (threshold: number, k: number): number => threshold > 0 ? k * k / 2 : k;
  return {
    variants: tuned
      ? thresholds.toSorted((a, b) => b - a).map((threshold) => ({ threshold }))
      : [{}],
    first: () => FIRST_TRIED,
    errors: ({ regression, errors }, { threshold = thresholds[0] }, counts) =>
      onCovariance(regression, products(threshold, counts.at(-1)!), function* (s, meter) {
        const covariances = covariancesOf(regression);
        const refit = (from: Float64Array) => path(s, from, threshold, counts, meter);
        const { coefficients: b } = yield* refit(covariances);
        return yield* errors(b, () => degreesOfFreedom(s, covariances, counts, b, refit));
      }),
    fit: (regression, { threshold = thresholds[0], components: k }, inFold) =>
      onCovariance(regression, products(threshold, k), function* (s, meter): Work<Components> {
        const { last } = yield* path(s, covariancesOf(regression), threshold, [k], meter);
        const loadings = matrix(s.size, Math.max(1, last.beta.length));
        last.loadings.forEach((x, c) => column(loadings, c).set(last.spread(x, s.size)));
        const beta = new Float64Array(loadings.cols).map((_, c) => last.beta[c] ?? 0);
        const shares: number[] = [];
        for (let c = 0; c < beta.length && !inFold; c++) {
          const x = column(loadings, c), image = s.times(asColumn(x)).data;
          shares.push(Math.min(1, dot(image, image) / dot(x, image) / regression.x.trace) || 0);
          if (meter.charge(s.cost / 4)) yield;
        }
        return { loadings, beta, shares, ending: "converged" };
      }),
  };
}

export const pls: Method = defineMethod({
  name: "pls",
  summary: "Partial least squares, dense or sparse",
  options: plsOptions,
  acceptsCovariance: true,
  plan: (table, options, bounds) => planTwoStage(table, options, bounds, stages(options)),
  demands: (table, options) => demandsOf(table, options, { components: 0, arrays: 2 }),
  describe,
});
