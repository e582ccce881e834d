/** Sparse and functional principal components (Allen, 2013). */
import { rowMatrixOf, varianceWarnings } from "../../data/data_matrix.ts";
import { nonzeroCount, sum } from "../../linalg/vector.ts";
import { run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Dataset } from "../../table/dataset.ts";
import type { Work } from "../../work.ts";
import { defineMethod, type Demands, type Fitted, type Method } from "../method.ts";
import { askedComponents, impliedComponents, startMatrix } from "../options.ts";
import { halved, type Options, sfpcaOptions } from "./options.ts";
import { resultOf } from "./result.ts";
import { scoring } from "./scoring.ts";
import { type Both, planSide, ROWS, type Side, VARIABLES } from "./side.ts";
import { decompose } from "./solver.ts";
import { edgeCount } from "../../penalties/structure.ts";

function demands({ rows, names }: Dataset, options: Options): Demands {
  const { sparsity, smoothness, rowSparsity, rowSmoothness, grid, deflation } = options;
  const sizes = [rows, names.length];
  const edges = [options.rowStructure, options.structure].map(edgeCount);
  const links = [options.rowPenalty, options.penalty].map((penalty, side) =>
    penalty === "fused" ? edges[side] || 3 * sizes[side] : 0
  );
  const rowPenalties = rowSparsity || rowSmoothness || grid?.rowSparsity || grid?.rowSmoothness;
  // The vectors that a component keeps on each side, and those of the one that is under way.
  const kept = deflation === "projection" ? [3, 5] : [2, 4];
  const working = [rowPenalties || options.rowNonNegative || rows < names.length ? 14 : 6, 14];
  return {
    components: impliedComponents(options, sparsity, smoothness, rowSparsity, rowSmoothness),
    edges: Math.max(...edges),
    state: (k) =>
      sum(
        sizes.map((size, side) =>
          (kept[side] * k + working[side]) * size + 8 * links[side] + edges[side]
        ),
      ),
  };
}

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
  demands,
  halved,
  scoring,
});

export const methods: Method[] = [sfpca];
