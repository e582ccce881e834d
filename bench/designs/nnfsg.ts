/** The designs of Qin, Ding, Wu and Liu (2021), section 4, and their measures of accuracy. */
import { Random } from "../../src/linalg/random.ts";
import { range, sum } from "../../src/linalg/vector.ts";

export interface Simulation {
  /** The variables, then the target "y". */
  data: { columns: string[]; rows: number[][] };
  truth: number[];
}

function simulate(x: number[][], truth: number[], sigma: number, random: Random): Simulation {
  for (const row of x) row.push(sum(row.map((x, j) => x * truth[j])) + sigma * random.normal());
  return { data: { columns: [...truth.map((_, j) => `x${j + 1}`), "y"], rows: x }, truth };
}

/** Normal rows in which variables j and l have correlation 0.5^|j − l|. */
export function correlated(n: number, truth: number[], sigma: number, seed: number): Simulation {
  const random = Random.stream(seed, 1);
  const x = range(n).map(() => {
    let value = random.normal();
    return truth.map(() => value = 0.5 * value + Math.sqrt(0.75) * random.normal());
  });
  return simulate(x, truth, sigma, random);
}

/** Section 4.2: four variables at each of 1, 2, 3 and 4. */
export function fourGroups(n: number, p: number, seed: number): Simulation {
  return correlated(n, range(p).map((j) => j < 16 ? 1 + (j >> 2) : 0), 1, seed);
}

/** Section 4.3 and Table 1: ten coefficients between 0.5 and 5, first in the row or `scattered`. */
export function tenSignals(p: number, sigma: number, seed: number, scattered = false): Simulation {
  const random = Random.stream(seed, 2), place = scattered ? random.permutation(p) : range(p);
  return correlated(
    100,
    range(p).map((j) => place[j] < 10 ? 0.5 + 4.5 * random.uniform() : 0),
    sigma,
    seed,
  );
}

/** Fifty weak signals among correlated columns, which explain about half of the variance. */
export function weakSignals(n: number, p: number, seed: number): Simulation {
  const truth = range(p).map((j) => j % 50 === 0 && j < 2500 ? 0.1 + 0.3 * j / 2500 : 0);
  return correlated(n, truth, 2, seed);
}

/** The values that the 24 important sites share in cases I to III. */
export const MALARIA_CASES = { I: [10], II: [2, 1], III: [1, 0.5, 0.3] };

/** Section 4.4: binary sites whose frequencies are Beta(2, 5), the second smallest of six uniforms. */
export function malaria(
  values: number[],
  sigma: number,
  seed: number,
  n = 500,
  p = 3000,
): Simulation {
  const random = Random.stream(seed, 3), place = random.permutation(p);
  const rates = range(p).map(() => range(6).map(() => random.uniform()).sort((a, b) => a - b)[1]);
  const x = range(n).map(() => rates.map((rate) => Number(random.uniform() < rate)));
  return simulate(
    x,
    range(p).map((j) => place[j] < 24 ? values[place[j] % values.length] : 0),
    sigma,
    random,
  );
}

/**
 * The paper's measures: the mean squared and absolute entry of X(β̂ − β), the share of variables
 * rightly in or out, and the groups, zero included.
 */
export function accuracy(
  { data, truth }: Simulation,
  coefficients: number[],
): { mse: number; mae: number; ftp: number; groups: number } {
  const wrong = range(truth.length).filter((j) => coefficients[j] !== truth[j]);
  const errors = data.rows.map((row) =>
    sum(wrong.map((j) => row[j] * (coefficients[j] - truth[j])))
  );
  return {
    mse: sum(errors.map((error) => error * error)) / errors.length,
    mae: sum(errors.map(Math.abs)) / errors.length,
    ftp: truth.filter((value, j) => (value === 0) === (coefficients[j] === 0)).length /
      truth.length,
    groups: new Set(coefficients).size,
  };
}

/** A flat, noisy baseline with a cluster of three isotope peaks every 2000 points. */
export function spectrum(
  length: number,
  seed: number,
): { data: { columns: string[]; rows: number[][] }; apexes: number[] } {
  const random = Random.stream(seed, 4), apexes: number[] = [];
  const y = range(length).map(() => 50 + 5 * random.normal());
  for (let at = 500; at + 200 < length; at += 2000) {
    const height = 200 + 800 * random.uniform();
    for (const isotope of range(3)) {
      const apex = at + 60 * isotope;
      apexes.push(apex);
      for (let d = -15; d <= 15; d++) y[apex + d] += height / (1 + isotope) * Math.exp(-d * d / 18);
    }
  }
  return {
    data: { columns: ["mz", "intensity"], rows: y.map((y, i) => [800 + i / 64, y]) },
    apexes,
  };
}
