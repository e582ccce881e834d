/** A small fit for every method, on one seeded table. */
import type { FitOptions } from "../../src/fit_options.ts";
import { Random } from "../../src/linalg/random.ts";
import { methods } from "../../src/methods/registry.ts";

/** Rows in which two blocks of four columns each follow a factor, and V1 follows the first. */
export function blockRows(n: number, p: number, seed = 1) {
  const random = Random.stream(seed, 0);
  return Array.from({ length: n }, () => {
    const factors = [2 * random.normal(), 1.5 * random.normal()];
    return Array.from({ length: p }, (_, j) => random.normal() + (factors[j >> 2] ?? 0));
  });
}

/** Each method's least options, so that all else is tuned. */
export const everyMethod = methods.filter(({ choose }) => !choose).map((
  { name, options: { shape } },
) => ({
  method: name,
  ..."target" in shape && { target: "V1" },
  ..."components" in shape && { components: 2 },
  ..."family" in shape && { family: "gaussian" },
  ...name === "threshold-pca" && { nonzeros: 4 },
})) as FitOptions[];
