/** The simulations of Allen's "Sparse and Functional Principal Components Analysis". */
import { column, fromRows, type Matrix, matrix } from "../../src/linalg/matrix.ts";
import { polar } from "../../src/linalg/orthogonal.ts";
import { Random } from "../../src/linalg/random.ts";
import { normalise, range } from "../../src/linalg/vector.ts";

export interface Simulation {
  rows: number[][];
  /** The table without its noise. */
  signal: Matrix;
  u: Float64Array[];
  v: Float64Array[];
}

function unit(size: number, at: (j: number) => number): Float64Array {
  const x = Float64Array.from({ length: size }, (_, j) => at(j));
  normalise(x);
  return x;
}

/** A wave on `count` points from `first`, as a function of the distance from their middle. */
function burst(first: number, count: number, wave: (t: number) => number): Float64Array {
  return unit(200, (j) => j >= first && j < first + count ? wave(j - first - (count - 1) / 2) : 0);
}

/**
 * The paper only sketches its signals. These have its supports (31%, 25% and 31% of 200 points):
 * a sine of period 62, a Gaussian pulse on a carrier of 7 cycles in 200 points, and a sine of period 31.
 */
export const SIGNALS: Float64Array[] = [
  burst(5, 62, (t) => Math.sin(2 * Math.PI * t / 62)),
  burst(75, 50, (t) => Math.exp(-t * t / (2 * 14 * 14)) * Math.cos(2 * Math.PI * 7 * t / 200)),
  burst(133, 62, (t) => Math.sin(2 * Math.PI * t / 31)),
];

function noisy(u: Float64Array[], d: number[], v: Float64Array[], random: Random): Simulation {
  const clean = [...u[0]].map((_, i) =>
    [...v[0]].map((_, j) => d.reduce((sum, size, c) => sum + size * u[c][i] * v[c][j], 0))
  );
  const rows = clean.map((row) => row.map((x) => x + random.normal()));
  return { rows, signal: fromRows(clean), u, v };
}

function randomFrame(n: number, k: number, random: Random): Float64Array[] {
  const frame = polar(matrix(n, k, new Float64Array(n * k).map(() => random.normal())));
  return range(k).map((c) => column(frame, c));
}

/** Section 5.1: three signals with random scores, of sizes n/4, n/5 and n/6, in unit noise. */
export function threeSignals(
  n: number,
  seed: number,
  signals: Float64Array[] = SIGNALS,
): Simulation {
  const random = Random.stream(seed, 0);
  return noisy(randomFrame(n, 3, random), [n / 4, n / 5, n / 6], signals, random);
}

/** Appendix B: rows on a 25 × 25 grid, with two smooth bumps and then one square with sharp edges. */
export function gridSignals(seed: number): Simulation {
  const bump = (i: number, row: number, col: number): number =>
    Math.max(0, 1 - ((Math.floor(i / 25) - row) ** 2 + (i % 25 - col) ** 2) / 25);
  const bumps = unit(625, (i) => bump(i, 6, 6) + bump(i, 18, 18));
  const square = unit(625, (i) => Number(i >= 50 && i < 275 && i % 25 >= 14 && i % 25 < 23));
  return noisy([bumps, square], [625 / 6, 625 / 7], SIGNALS.slice(0, 2), Random.stream(seed, 0));
}

/** Five trains of smooth bursts in unit noise, like a recording from n channels at p times. */
export function recording(n: number, p: number, seed: number = 1): number[][] {
  const random = Random.stream(seed, 0);
  const v = range(5).map((c) =>
    unit(p, (j) => Math.max(0, Math.sin(j / (40 + 9 * c) + c) - 0.3) * Math.sin(j / (5 + 2 * c)))
  );
  const d = range(5).map((c) => (4 - c / 2) * (Math.sqrt(n) + Math.sqrt(p)));
  return noisy(randomFrame(n, 5, random), d, v, random).rows;
}
