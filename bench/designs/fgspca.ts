/** Tables whose components are known blocks of equal loadings. */
import { Random } from "../../src/linalg/random.ts";
import { range } from "../../src/linalg/vector.ts";

export interface BlockDesign {
  rows: number[][];
  /** The variables of each true component. */
  blocks: number[][];
}

const span = (from: number, to: number): number[] => range(to - from).map((j) => from + j);

/** The paper's three hidden factors, seen through `size`, `size` and `size`/2 noisy variables. */
function hiddenFactors(n: number, size: number, seed: number): BlockDesign {
  const random = Random.stream(seed, size), p = 2.5 * size;
  const rows = range(n).map(() => {
    const first = Math.sqrt(290) * random.normal(), second = Math.sqrt(300) * random.normal();
    const factors = [first, second, -0.3 * first + 0.925 * second + random.normal()];
    return range(p).map((j) => factors[Math.floor(j / size)] + random.normal());
  });
  return { rows, blocks: [span(size, p), span(0, size)] };
}

export const simulation1 = (seed: number): BlockDesign => hiddenFactors(50, 4, seed);
export const simulation2 = (seed: number): BlockDesign => hiddenFactors(20, 20, seed);

/** Unit noise, with an independent factor of each given spread added to its own `size` variables. */
export function planted(
  n: number,
  p: number,
  size: number,
  spreads: readonly number[],
  seed: number,
): BlockDesign {
  const random = Random.stream(seed, p);
  const rows = range(n).map(() => {
    const factors = spreads.map((spread) => spread * random.normal());
    return range(p).map((j) => (factors[Math.floor(j / size)] ?? 0) + random.normal());
  });
  return { rows, blocks: spreads.map((_, c) => span(c * size, (c + 1) * size)) };
}

/** Whether each true block is the whole of one component, with one shared loading. */
export function recovered(loadings: number[][], blocks: number[][]): boolean {
  return blocks.every((block) =>
    range(loadings[0].length).some((c) => {
      const value = loadings[block[0]][c], members = new Set(block);
      return value !== 0 && loadings.every((row, j) => row[c] === (members.has(j) ? value : 0));
    })
  );
}
