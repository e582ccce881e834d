/** What all fits to the same rows share. */
import { imagesOf } from "../../data/images.ts";
import type { Regression } from "../../data/regression.ts";
import { type Gram, gramOf } from "../../data/submatrix.ts";
import { outputOf } from "../../solver/compose.ts";
import type { Work } from "../../work.ts";
import { type Principal, principal } from "../principal.ts";
import { alternating } from "./alternating.ts";
import type { Scheme } from "./objective.ts";
import { admm, bySplitting, ladmm, type Splitting } from "./splitting.ts";

export type SolverName = Splitting["name"] | "alternating";

export interface Solving {
  solver: SolverName;
  /** Puts the fitted variables' coefficients among all the table's, for those who watch. */
  spread(coefficients: Float64Array): Float64Array;
}

/** The table, or the training rows of a fold, ready to be fitted. */
export interface Prepared extends Solving {
  regression: Regression;
  gram: Gram;
  /** Rough principal components: k or more, if there are. */
  leading(k: number): Work<Principal>;
  scheme: Scheme;
}

/** About how many products with all of C one fit takes, and those of one fold together. */
export const PRODUCTS = { fit: 150, fold: 600 };

/** `known` are the principal components, where they have been found already. */
export function* prepare(
  regression: Regression,
  { solver, spread }: Solving,
  products: number,
  known?: Principal,
): Work<Prepared> {
  const gram = gramOf(regression, yield* regression.x.covariance(products));
  const found: Principal[] = [];
  function* leading(components: number): Work<Principal> {
    const rough = {
      components,
      center: true,
      tolerance: 1e-3,
      laterProducts: products / components,
    };
    return known ?? (found[components] ??= yield* outputOf(principal(regression.x, rough)));
  }
  const scheme = solver === "alternating"
    ? alternating(yield* imagesOf(regression.x, products))
    : bySplitting(solver === "admm" ? admm : ladmm((yield* leading(1)).values[0]));
  return { regression, gram, solver, scheme, spread, leading };
}
