/**
 * Partial least squares for one response (Wold, Sjöström and Eriksson, 2001), and its sparse form
 * (Chun and Keleş, 2010).
 *
 * Each component is the variables' covariance with what is left of the response, made uncorrelated
 * with the components before it. This is Dayal and MacGregor's (1997) form, which needs only products
 * with C = XᵀX/n and never deflates X.
 */
import { type Block, gather, type Gram, scatter } from "../data/submatrix.ts";
import { asColumn, column, type Matrix, matrix } from "../linalg/matrix.ts";
import { Random } from "../linalg/random.ts";
import {
  addScaled,
  copyOf,
  dot,
  maxAbs,
  norm,
  normalise,
  rescale,
  support,
  zeros,
} from "../linalg/vector.ts";
import type { Meter } from "../solver/rounds.ts";
import type { Work } from "../work.ts";

/** Below these shares, a covariance with the response and a component's variance are only rounding. */
const NO_COVARIANCE = 1e-13;
const NO_VARIANCE = 1e-14;

/** PLS on some of the variables. Its vectors have an entry for each of those. */
class Sequence {
  /** The components' unit-length loadings, and the response's coefficient on each. */
  readonly loadings: Float64Array[] = [];
  readonly beta: number[] = [];
  /** The variables' covariances with the residuals. */
  readonly left: Float64Array;
  /** C times each component, over that component's variance. */
  readonly #images: Float64Array[] = [];
  readonly #least: number;

  constructor(readonly block: Block, p: number, xy: Float64Array) {
    this.left = copyOf(gather(xy, p, block.rows));
    this.#least = NO_COVARIANCE * norm(this.left);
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
    const image = zeros(next.length);
    this.block.times(next, image);
    const variance = dot(next, image), apart = dot(next.map((x) => x * x), this.block.diagonal);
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
    return scatter(total, p, this.block.rows, zeros(p));
  }
}

/**
 * The fit with the last of `counts` components, and the coefficients for each count. Before each
 * component the variables that pass the threshold enter, and PLS starts again on those that are in.
 */
export function* plsPath(
  { p, varying, whole, block }: Gram,
  xy: Float64Array,
  threshold: number,
  counts: number[],
  meter: Meter,
): Work<{ last: Sequence; coefficients: Matrix }> {
  const coefficients = matrix(p, counts.length), chosen = new Uint8Array(p), left = zeros(p);
  let last = new Sequence(block(threshold > 0 ? new Int32Array(0) : varying), p, xy), at = 0;
  for (let k = 1; at < counts.length; k++) {
    if (last.left.length < varying.length) {
      whole.times(last.coefficients(p), left);
      addScaled(left, -1, xy);
      // Twin columns enter together, whatever rounding did to them.
      const cut = Math.max(threshold * (1 - 1e-9) * maxAbs(left), NO_COVARIANCE * norm(xy));
      const rows = varying.filter((j) => chosen[j] ||= Number(Math.abs(left[j]) >= cut));
      if (rows.length > last.left.length) last = new Sequence(block(rows), p, xy);
      if (meter.charge(whole.cost / 4 + 20 * p)) yield;
    }
    while (last.beta.length < k && last.advance()) {
      if (meter.charge(last.block.cost / 4 + (20 + 4 * last.beta.length) * last.left.length)) yield;
    }
    // A fit that is short of components and lets no variable in stays as it is.
    const ended = last.beta.length < k && (k > p || last.left.length === varying.length);
    while (at < counts.length && (ended || counts[at] === k)) {
      column(coefficients, at++).set(last.coefficients(p));
    }
  }
  return { last, coefficients };
}

/** How many random directions estimate the degrees of freedom, and how far along each. */
const PROBES = 8;
const NUDGE = 1e-3;

/**
 * PLS looks at the response, so it uses more degrees of freedom than components (Krämer and
 * Sugiyama, 2011). They are the trace of the fit's derivative, found here by nudging the response.
 */
export function* degreesOfFreedom(
  { s, whole: { xy } }: Gram,
  counts: number[],
  fitted: Matrix,
  refit: (xy: Float64Array) => Work<{ coefficients: Matrix }>,
): Work<number[]> {
  const random = new Random(1), traces = counts.map(() => 0);
  for (let probe = 0; probe < PROBES; probe++) {
    const signs = s.diagonal.map((d) => d > 0 ? Math.sign(random.uniform() - 0.5) : 0);
    const nudged = s.times(asColumn(signs)).data, size = NUDGE * norm(xy) / norm(nudged);
    const { coefficients } = yield* refit(xy.map((x, j) => x + size * nudged[j]));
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
