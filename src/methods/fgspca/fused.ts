/** PCA with sparse fused loadings (Guo, James, Levina, Michailidis and Zhu). */
import * as z from "zod";
import { InputError } from "../../errors.ts";
import type { Covariance } from "../../data/covariance.ts";
import { asColumn } from "../../linalg/matrix.ts";
import { support } from "../../linalg/vector.ts";
import { buildNeighbours, type Neighbours } from "../../penalties/graph_grouping.ts";
import type { Solver } from "../../solver/contract.ts";
import { gridOf } from "../../tuning/search.ts";
import { forEach, type Work } from "../../work.ts";
import { defineMethod, type Demands, type Fitted, type Method } from "../method.ts";
import { amount, commonOptions, components, grid, isFixed, tunable } from "../options.ts";
import { componentDataOf } from "../components.ts";
import { demandsOf, penalisedSolver } from "./penalised.ts";
import { ridge, route, sparsity, valuesOf } from "./options.ts";

/** Every pair of variables is an edge, and every step visits them all. */
const MOST_VARIABLES = 500;

const schema = z.strictObject({
  components,
  sparsity,
  grouping: tunable(amount)
    .describe("How hard correlated variables' weights are drawn together. Left out, it is tuned"),
  ridge,
  route: route("rotated", "principal"),
  grid: grid({ sparsity: amount, grouping: amount, ridge: amount }),
  ...commonOptions,
});

/** An edge for each pair of variables, weighted by their correlation. */
function* correlationGraph(s: Covariance): Work<Neighbours> {
  const varying = support(s.diagonal), m = varying.length, count = m * (m - 1) / 2;
  const from = new Int32Array(count), to = new Int32Array(count), weights = new Float64Array(count);
  const spreads = s.diagonal.map(Math.sqrt), unit = new Float64Array(s.size);
  let e = 0;
  yield* forEach(m, s.cost / 4, (i) => {
    const l = varying[i];
    unit.fill(0)[l] = 1;
    const covariances = s.times(asColumn(unit)).data;
    for (const j of varying.slice(0, i)) {
      from[e] = j;
      to[e] = l;
      weights[e++] = covariances[j] / (spreads[j] * spreads[l]);
    }
  });
  return yield* buildNeighbours({ from, to, weights }, s.size);
}

export const fusedPca: Method = defineMethod({
  name: "fused-pca",
  summary:
    `Sparse components in which correlated variables share weights (up to ${MOST_VARIABLES} variables)`,
  options: schema,
  acceptsCovariance: true,
  demands(data, options): Demands {
    // A table that is too wide gets the refusal below, which names the fix.
    const p = data.names.length > MOST_VARIABLES ? 0 : data.names.length;
    return demandsOf(data, options, p * (p - 1) / 2);
  },
  *plan(data, options, bounds): Work<Solver<Fitted>> {
    if (data.names.length > MOST_VARIABLES) {
      throw new InputError(
        "too_large",
        `fused-pca weighs every pair of variables, so it takes at most ${MOST_VARIABLES}, not ${data.names.length}: ignore some, or use fgspca, which has no such limit`,
      );
    }
    return penalisedSolver(yield* componentDataOf(data, options), options, bounds, {
      tuned: (["sparsity", "grouping"] as const).filter((name) => !isFixed(options[name])),
      grid({ weakest, spread, varying }, _, graph) {
        const degree = graph!.degree * data.names.length / varying;
        // The weakest component, with weights near 1/√spread, vanishes at about twice this slope.
        const slope = weakest / Math.sqrt(spread), pull = slope / Math.max(1, degree);
        return gridOf({
          sparsity: valuesOf(options, "sparsity", slope, [0.8, 0.4, 0.15, 0.04]),
          grouping: valuesOf(options, "grouping", pull, [3, 1.2, 0.5, 0.2, 0.05]),
        });
      },
      routes: () => ["rotated"],
      products: 100,
      graph: correlationGraph,
    });
  },
});
