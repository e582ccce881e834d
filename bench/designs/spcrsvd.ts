/** The six simulation cases of Kawano (2021), section 5.1. */
import { Random } from "../../src/linalg/random.ts";

export interface Case {
  /** The true coefficients. */
  truth: number[];
  /** One row of variables. */
  draw(random: Random): number[];
}

const zeros = (count: number): number[] => new Array(count).fill(0);
const noise = (random: Random, count: number): number[] => zeros(count).map(() => random.normal());

/** Unit variances, with a correlation of 0.9 to the power of the distance. */
function correlated(random: Random, count: number): number[] {
  const x = noise(random, count);
  for (let j = 1; j < count; j++) x[j] = 0.9 * x[j - 1] + Math.sqrt(1 - 0.81) * x[j];
  return x;
}

const WAVE = [-1, 0, 1, 1, 0, -1, -1, 0, 1];

function oneLarge(p: number): Case {
  return {
    truth: [8, 1, ...zeros(p - 2)],
    draw: (random) => noise(random, p).map((x, j) => j === 1 ? 3 * x : x),
  };
}

function twoBlocks(second: number[]): Case {
  return {
    truth: [...WAVE, ...second, ...zeros(15)].map((x) => 4 * x),
    draw: (random) => [...correlated(random, 9), ...correlated(random, 6), ...noise(random, 15)],
  };
}

export const cases: Case[] = [
  { truth: [2, 1, ...zeros(8)], draw: (random) => noise(random, 10) },
  oneLarge(10),
  {
    truth: [...WAVE, ...zeros(11)].map((x) => 4 * x),
    draw: (random) => [...correlated(random, 9), ...noise(random, 11)],
  },
  twoBlocks([1, 1, 1, 1, 1, 1]),
  twoBlocks([1, 0, -1, -1, 0, 1]),
  oneLarge(100),
];

/** A table of n rows with noise of this standard deviation. Its last column, "y", is the response. */
export function sample(
  { truth, draw }: Case,
  n: number,
  random: Random,
  spread: number = 1,
): { columns: string[]; rows: number[][] } {
  const rows = Array.from({ length: n }, () => {
    const x = draw(random);
    return [
      ...x,
      x.reduce((total, value, j) => total + value * truth[j], spread * random.normal()),
    ];
  });
  return { columns: [...truth.map((_, j) => `x${j + 1}`), "y"], rows };
}

/** Independent variables of any shape, the first three of which predict. */
export function sparseTable(n: number, p: number): ReturnType<typeof sample> {
  const design: Case = { truth: [2, 1, -1.5, ...zeros(p - 3)], draw: (random) => noise(random, p) };
  return sample(design, n, Random.stream(1, 0));
}

/** A model's mean squared error on rows that end with the response. */
export function testError(
  { intercept, coefficients }: { intercept?: number; coefficients?: number[] },
  rows: number[][],
): number {
  const miss = (row: number[]): number =>
    coefficients!.reduce((left, b, j) => left - b * row[j], row.at(-1)! - intercept!);
  return rows.reduce((total, row) => total + miss(row) ** 2, 0) / rows.length;
}
