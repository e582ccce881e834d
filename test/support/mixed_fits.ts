/** A small fit for every method, on one seeded table. */
import { methods } from "../../src/methods/registry.ts";
import { normalRows } from "./data.ts";

/** Rows in which two blocks of four columns each follow a factor, and V1 follows the first. */
export function blockRows(n, p, seed = 1) {
  return normalRows(n, p + 2, seed).map(([f, g, ...noise]) =>
    noise.map((e, j) => e + (j < 4 ? 2 * f : j < 8 ? 1.5 * g : 0))
  );
}

/** Each method's least options, so that all else is tuned. */
export const everyMethod = methods.map(({ name, options: { shape } }) => ({
  method: name,
  ..."target" in shape && { target: "V1" },
  ..."components" in shape && { components: 2 },
  ..."family" in shape && { family: "gaussian" },
  ...name === "threshold-pca" && { nonzeros: 4 },
}));
