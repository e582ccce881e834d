/** The linear algebra of `SemismoothNewton`: S = I + αΩ, and S plus the curvature of a penalty's envelope. */
import {
  type Band,
  bandedGram,
  bandLogDeterminant,
  factorBand,
  slot,
  solveBand,
} from "../linalg/banded.ts";
import { conjugateGradients, type LinearMap } from "../linalg/conjugate_gradients.ts";
import type { Roughness } from "../penalties/roughness.ts";
import { addSlopes, type Response, slopeChanges, type Threshold } from "../penalties/thresholds.ts";

/** Conjugate gradients stop after this many multiplications, so that a Newton step is never long. */
const MOST_ITERATIVE_WORK = 1.2e7;
/** A band that costs more than this to factor is left to conjugate gradients. */
const MOST_FACTOR_WORK = 2.5e7;
/** No eigenvalue is below this: S has none below 1, and SCAD's envelope takes away less than 0.6. */
const LEAST = 0.4;

export class SmoothingSystem {
  /** The work of one product with S, and of the passes over vectors that go with it. */
  readonly productWork: number;
  readonly canFactor: boolean;
  readonly #roughness: Roughness;
  readonly #threshold: Threshold;
  #omega?: Float64Array;
  /** The latest factor and what it was made from. Reusing it gives the bits that redoing it would. */
  #factor?: { alpha: number; curvatures: Float64Array; data: Float64Array };

  constructor(roughness: Roughness, threshold: Threshold) {
    this.#roughness = roughness;
    this.#threshold = threshold;
    this.productWork = 2 * roughness.differences.values.length + 8 * roughness.size +
      4 * (threshold.links?.from.length ?? 0);
    this.canFactor = roughness.band.cost <= MOST_FACTOR_WORK;
  }

  /** out = Sx. */
  smooth(alpha: number, x: Float64Array, out: Float64Array): void {
    out.set(x);
    if (alpha > 0) this.#roughness.addTimes(out, alpha, x);
  }

  #isDirect(alpha: number): boolean {
    const { band, bound } = this.#roughness;
    // Conjugate gradients take a few times √(condition number) products. Ties make that too large.
    const iterative = 3 * Math.sqrt(1 + alpha * bound) * this.productWork;
    return this.canFactor && (this.#threshold.links !== undefined || band.cost <= iterative);
  }

  /** S⁻¹z, unless that is a job for conjugate gradients. */
  smoothed(alpha: number, z: Float64Array): { x: Float64Array; work: number } | undefined {
    if (alpha === 0) return { x: z, work: 0 };
    if (!this.#isDirect(alpha)) return undefined;
    const x = new Float64Array(z.length);
    this.#banded(alpha, this.#even(0))(z, x);
    return { x, work: 2 * this.#roughness.band.cost + this.productWork };
  }

  /** The curvatures that make H = S + tI. */
  #even(t: number): Float64Array {
    const { size } = this.#roughness, links = this.#threshold.links?.from.length ?? 0;
    return new Float64Array(size + links).fill(t, 0, size);
  }

  /** Sets d to about H⁻¹b. `reached` is false where the work ran out first. */
  solve(
    alpha: number,
    response: Response,
    b: Float64Array,
    d: Float64Array,
  ): { work: number; reached: boolean } {
    const { band } = this.#roughness, { groups } = this.#threshold, direct = this.#isDirect(alpha);
    const inverse = direct
      ? this.#banded(alpha, response.curvatures)
      : this.#diagonal(alpha, response.curvatures);
    const setUp = direct ? band.cost : 0;
    if (direct && !groups) {
      inverse(b, d);
      return { work: setUp, reached: true };
    }
    const each = this.productWork + (direct ? 2 * band.starts.at(-1)! : 0);
    const most = Math.max(8, Math.floor(MOST_ITERATIVE_WORK / each));
    const times = this.#hessian(alpha, response);
    const { products, reached } = conjugateGradients(times, inverse, b, d, 1e-3, most);
    return { work: setUp + products * each, reached };
  }

  /** log det(S + tI), where the band can be factored. */
  logDeterminant(alpha: number, t: number): number {
    return bandLogDeterminant(this.#roughness.band, this.#factored(alpha, this.#even(t)));
  }

  #factored(alpha: number, curvatures: Float64Array): Float64Array {
    const { size, band, differences } = this.#roughness, { links } = this.#threshold;
    const omega = this.#omega ??= bandedGram(band, differences);
    const factor = this.#factor ??= {
      alpha: NaN,
      curvatures: curvatures.slice(),
      data: omega.slice(),
    };
    const { data } = factor;
    if (factor.alpha === alpha && equal(factor.curvatures, curvatures)) return data;
    factor.alpha = alpha;
    factor.curvatures.set(curvatures);
    setScaled(data, alpha, omega);
    addDiagonal(band, data, curvatures);
    for (let e = 0; links && e < links.from.length; e++) {
      const a = links.from[e], b = links.to[e], curvature = curvatures[size + e];
      data[slot(band, a, a)] += curvature;
      data[slot(band, b, b)] += curvature;
      data[slot(band, a, b)] -= curvature;
    }
    factorBand(band, data, LEAST);
    return data;
  }

  #banded(alpha: number, curvatures: Float64Array): LinearMap {
    const factor = this.#factored(alpha, curvatures);
    return (b, x) => solveBand(this.#roughness.band, factor, b, x);
  }

  #diagonal(alpha: number, curvatures: Float64Array): LinearMap {
    const { size, diagonal: omega } = this.#roughness, { links } = this.#threshold;
    const diagonal = new Float64Array(size);
    for (let j = 0; j < size; j++) diagonal[j] = 1 + alpha * omega[j] + curvatures[j];
    for (let e = 0; links && e < links.from.length; e++) {
      diagonal[links.from[e]] += curvatures[size + e];
      diagonal[links.to[e]] += curvatures[size + e];
    }
    return (b, x) => {
      for (let j = 0; j < size; j++) x[j] = b[j] / diagonal[j];
    };
  }

  #hessian(alpha: number, response: Response): LinearMap {
    const changes = new Float64Array(response.slopes.length);
    return (x, out) => {
      this.smooth(alpha, x, out);
      slopeChanges(this.#threshold, response, x, changes);
      addSlopes(out, 1, this.#threshold, changes);
    };
  }
}

function setScaled(out: Float64Array, factor: number, x: Float64Array): void {
  for (let at = 0; at < out.length; at++) out[at] = factor * x[at];
}

/** Adds 1 and each point's curvature to the diagonal. */
function addDiagonal({ places, starts }: Band, out: Float64Array, curvatures: Float64Array): void {
  for (let j = 0; j + 1 < starts.length; j++) {
    out[starts[(places ? places[j] : j) + 1] - 1] += 1 + curvatures[j];
  }
}

function equal(x: Float64Array, y: Float64Array): boolean {
  for (let i = 0; i < x.length; i++) if (x[i] !== y[i]) return false;
  return true;
}
