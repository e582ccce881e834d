/** Sparse and functional principal components (Allen, 2013). */
import { rowMatrixOf, varianceWarnings } from "../../data/data_matrix.ts";
import { nonzeroCount, sum } from "../../linalg/vector.ts";
import { run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Work } from "../../work.ts";
import { defineMethod, type Demands, type Fitted, type Method } from "../method.ts";
import { askedComponents, impliedComponents, startMatrix } from "../options.ts";
import { halved, sfpcaOptions } from "./options.ts";
import { resultOf } from "./result.ts";
import { scoring } from "./scoring.ts";
import { type Both, planSide, ROWS, type Side, VARIABLES } from "./side.ts";
import { decompose } from "./solver.ts";
import { edgeCount } from "../../penalties/structure.ts";

const sfpca: Method = defineMethod({
  name: "sfpca",
  summary: "Components that are both sparse and smooth, along a curve, an image or a graph",
  options: sfpcaOptions,
  traits: { maximises: true },
  *plan(data, options, bounds): Work<Solver<Fitted>> {
    const { sparsity, smoothness, rowSparsity, rowSmoothness } = options;
    const start = options.start && startMatrix(options.start, data.names);
    const k = askedComponents(options, { sparsity, smoothness, rowSparsity, rowSmoothness });
    const variables = yield* planSide(data, options, VARIABLES);
    const rows = yield* planSide(data, options, ROWS);
    const design = yield* rowMatrixOf(data, options);
    const frame = { names: data.names, moments: design, warnings: varianceWarnings(data, design) };
    return sequence(function* (): Script<Fitted> {
      const varying = nonzeroCount(design.variances);
      const sides: Both<Side> = [yield* rows(design.rows), yield* variables(varying)];
      const parts = yield* run(decompose(design, sides, options, k, start, bounds));
      return yield* resultOf(frame, sides, parts);
    });
  },
  demands(data, options): Demands {
    const lists = [
      options.sparsity,
      options.smoothness,
      options.rowSparsity,
      options.rowSmoothness,
    ];
    const sizes = [data.rows, data.names.length];
    const edges = [options.rowStructure, options.structure].map(edgeCount);
    const links = [options.rowPenalty, options.penalty].map((penalty, side) =>
      penalty === "fused" ? edges[side] || 3 * sizes[side] : 0
    );
    return {
      components: impliedComponents(options, ...lists),
      edges: Math.max(...edges),
      // A component keeps up to five vectors to a side, and the one under way has about twenty.
      state: (k) => (5 * k + 20) * sum(sizes) + 8 * sum(links) + sum(edges),
    };
  },
  halved,
  scoring,
});

export const methods: Method[] = [sfpca];
