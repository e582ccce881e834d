/** Spiked exponential-family tables, g(E X) = PDQᵀ, and the measures by which fits are judged. */
import { fromRows, type Matrix, matrix, toRows } from "../../src/linalg/matrix.ts";
import { orthonormalise, thinSvd } from "../../src/linalg/orthogonal.ts";
import { cross } from "../../src/linalg/products.ts";
import { Random } from "../../src/linalg/random.ts";
import { normalise, range } from "../../src/linalg/vector.ts";

export interface Design {
  family: "gaussian" | "bernoulli" | "poisson";
  n: number;
  p: number;
  /** The diagonal of D. */
  strengths: number[];
  /** How many variables each component has: the same for all if `shared`, and otherwise its own. */
  active: number;
  shared: boolean;
  /** Whether separate variables have loadings of one size, rather than from a quarter of it up. */
  even?: boolean;
  /** The share of cells that are missing. */
  missing?: number;
}

export function poissonDraw(mean: number, random: Random): number {
  if (mean > 200) return Math.round(mean + Math.sqrt(mean) * random.normal());
  let count = 0;
  for (let left = Math.exp(mean) * random.uniform(); left > 1; left *= random.uniform()) count++;
  return count;
}

/** Orthonormal loadings: normal on shared variables, or of random sign on separate ones. */
function loadingsOf({ p, strengths, active, shared, even }: Design, random: Random): Matrix {
  const q = matrix(p, strengths.length), places = random.permutation(p);
  for (const c of range(q.cols)) {
    const x = q.data.subarray(c * p, (c + 1) * p);
    for (const l of range(active)) {
      x[places[shared ? l : l + c * active]] = shared
        ? random.normal()
        : Math.sign(random.normal()) * (even ? 1 : 0.25 + 0.75 * random.uniform());
    }
    normalise(x);
  }
  return shared ? orthonormalise(q) : q;
}

/** A table and its true loadings. Designs that differ only in `missing` share their other cells. */
export function spiked(
  design: Design,
  seed: number,
): { rows: (number | null)[][]; truth: number[][] } {
  const random = Random.stream(seed, 11), gaps = Random.stream(seed, 12);
  const { family, n, strengths, missing = 0 } = design, truth = toRows(loadingsOf(design, random));
  const rows = range(n).map(() => {
    const scores = strengths.map((strength) => strength * random.normal());
    return truth.map((loadings) => {
      const theta = loadings.reduce((total, x, c) => total + x * scores[c], 0);
      const x = family === "gaussian"
        ? theta + random.normal()
        : family === "poisson"
        ? poissonDraw(Math.exp(theta), random)
        : Number(random.uniform() < 1 / (1 + Math.exp(-theta)));
      return gaps.uniform() < missing ? null : x;
    });
  });
  return { rows, truth };
}

/** The largest canonical angle between the spans of two sets of loadings, in degrees. */
export function angle(a: number[][], b: number[][]): number {
  const [u, v] = [a, b].map((rows) => orthonormalise(fromRows(rows)));
  if (u.cols !== v.cols) return 90;
  return Math.acos(Math.min(1, ...thinSvd(cross(u, v)).values)) * 180 / Math.PI;
}

/** The share of rows whose nearest other row has the same label. Ties share the credit. */
export function neighbourAccuracy(scores: number[][], labels: readonly unknown[]): number {
  let right = 0;
  scores.forEach((row, i) => {
    const far = scores.map((other, l) =>
      l === i ? Infinity : other.reduce((total, x, c) => total + (x - row[c]) ** 2, 0)
    );
    const least = Math.min(...far), nearest = labels.filter((_, l) => far[l] <= least + 1e-12);
    right += nearest.filter((label) => label === labels[i]).length / nearest.length;
  });
  return right / scores.length;
}

/** Each row followed by `copies` copies of the table in which every column is shuffled. */
export function padded<T>(rows: T[][], copies: number, seed: number): T[][] {
  const random = Random.stream(seed, 13), out = rows.map((row) => [...row]);
  for (let j = 0; j < copies * rows[0].length; j++) {
    random.permutation(rows.length).forEach((from, i) =>
      out[i].push(rows[from][j % rows[0].length])
    );
  }
  return out;
}

/** The mean share of a row's `count` nearest other rows that have its label. */
export function neighbourAgreement(
  scores: number[][],
  labels: readonly unknown[],
  count: number,
): number {
  const shares = scores.map((row, i) => {
    const far = scores.map((other) => other.reduce((total, x, c) => total + (x - row[c]) ** 2, 0));
    const nearest = range(far.length).filter((l) => l !== i).sort((a, b) => far[a] - far[b]);
    return nearest.slice(0, count).filter((l) => labels[l] === labels[i]).length / count;
  });
  return shares.reduce((a, b) => a + b) / shares.length;
}
