/** A small fit by any method, for tests that cover them all. */
import { methodNamed } from "../../src/methods/registry.ts";
import { fit } from "../../src/mod.ts";
import { normalRows } from "./data.ts";

/** Two blocks of four variables away from the origin, a target `y` and a text column `kind`. */
export function blockTable(n = 40) {
  const rows = normalRows(n, 11, 5).map(([u, v, ...noise]) => [
    ...noise.slice(1).map((e, j) => 10 + j + (j < 4 ? 3 * u : 2 * v) + 0.4 * e),
    5 + 2 * u + v + 0.3 * noise[0],
    u > 0 ? "high" : "low",
  ]);
  return { columns: [..."abcdefgh", "y", "kind"], rows };
}

export async function quickFit(method, more = {}) {
  const { shape } = methodNamed(method).options, table = blockTable();
  const options = {
    method,
    ..."target" in shape ? { target: "y", folds: 3 } : { ignore: ["y"] },
    ..."components" in shape && { components: 2 },
    ...method === "threshold-pca" && { nonzeros: 4 },
    ...method === "auto" && { categories: "label" },
    ...method !== "sgpca" && { scale: true },
    ...more,
  };
  return { table, result: await fit(table, options) };
}
