/** Planted factor models of many shapes, and how well a fit's components find their sets. */
import { Random } from "../../src/linalg/random.ts";
import { range, sum } from "../../src/linalg/vector.ts";
import type { BlockDesign } from "./fgspca.ts";

export interface FactorDesign {
  rows: number;
  /** How many variables each factor has to itself. */
  sizes: readonly number[];
  /** The range of the variables' correlations with their factor. A third are reversed. */
  loadings: readonly [number, number];
  /** The correlation of every two factors. */
  correlation?: number;
  /** How many more variables each factor shares with the next. */
  shared?: number;
  /** How many variables are noise alone. */
  noise?: number;
}

/** Variables of about unit variance, with each factor's set of variables as a block. */
export function factorModel(design: FactorDesign, seed: number): BlockDesign {
  const { rows: n, sizes, loadings: [low, high], correlation = 0, shared = 0, noise = 0 } = design;
  const random = Random.stream(seed, n), signed = (): number => random.uniform() < 1 / 3 ? -1 : 1;
  const parents = [
    ...sizes.flatMap((size, c) => range(size).map(() => [c])),
    ...range(Math.max(0, sizes.length - 1)).flatMap((c) => range(shared).map(() => [c, c + 1])),
    ...range(noise).map((): number[] => []),
  ];
  const variables = parents.map((factors) => {
    const size = low + (high - low) * random.uniform(), common = size * size * factors.length;
    return { factors, weight: signed() * size, spread: Math.sqrt(Math.max(0.15, 1 - common)) };
  });
  const rows = range(n).map(() => {
    const general = Math.sqrt(correlation) * random.normal();
    const scores = sizes.map(() => general + Math.sqrt(1 - correlation) * random.normal());
    return variables.map(({ factors, weight, spread }) =>
      weight * sum(factors.map((c) => scores[c])) + spread * random.normal()
    );
  });
  const blocks = sizes.map((_, c) => range(parents.length).filter((j) => parents[j].includes(c)));
  return { rows, blocks };
}

/** Each component's variables. */
export function supports(loadings: readonly (readonly number[])[]): number[][] {
  return loadings[0].map((_, c) => range(loadings.length).filter((j) => loadings[j][c] !== 0));
}

/** The mean Jaccard index of each known set with a found one, matched one to one, best pairs first. */
export function overlap(known: readonly number[][], found: readonly number[][]): number {
  let pairs = known.flatMap((set, a) =>
    found.map((other, b) => {
      const both = other.filter((j) => set.includes(j)).length;
      return { a, b, index: both / (set.length + other.length - both) };
    })
  ).sort((x, y) => y.index - x.index);
  let total = 0;
  while (pairs.length > 0) {
    const [best] = pairs;
    total += best.index;
    pairs = pairs.filter(({ a, b }) => a !== best.a && b !== best.b);
  }
  return total / known.length;
}
