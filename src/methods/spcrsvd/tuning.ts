/** Cross-validation over both penalties and, if asked, the number of components. */
import type { Standardisation } from "../../data/data_matrix.ts";
import { regressionOf } from "../../data/regression.ts";
import { geometric, tidy } from "../../linalg/elementary.ts";
import { columnRange, type Matrix } from "../../linalg/matrix.ts";
import { norm } from "../../linalg/vector.ts";
import { mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Dataset } from "../../table/dataset.ts";
import { crossValidate, type Trial } from "../../tuning/cross_validate.ts";
import type { Folds } from "../../tuning/folds.ts";
import { type Fold, heldOutError } from "../../tuning/held_out.ts";
import { type Candidate, lowest, type Tuning, tuningOf, type Values } from "../../tuning/search.ts";
import type { Work } from "../../work.ts";
import {
  denseStart,
  descend,
  prepare,
  type Prepared,
  reweighted,
  type Settings,
  type SolverName,
  sparseStart,
  THINNED_FROM,
} from "./descend.ts";
import { combined, type Loadings } from "./objective.ts";

/** Held-out errors are far noisier than this, so a fold's fits stop here. */
const FOLD_TOLERANCE = 1e-3;
const FOLD_STEPS = 200;
/** The operations that a fold's fit may take, or the products with C if that is more. */
const FOLD_EFFORT = 2e7;
const FOLD_PRODUCTS = 6;

/** From a penalty that leaves about one variable in a component to one that hardly matters. */
export function sparsityGrid({ gram }: Prepared): number[] {
  return geometric(
    gram.yy * 0.7,
    gram.yy * 1e-3,
    12,
  ).map(tidy);
}

/** From a fair share of 2‖Xᵀy/n‖, where no component can predict, to a penalty that hardly matters. */
export function coefficientSparsityGrid({ gram, pilot }: Prepared): number[] {
  const most = 0.4 * norm(gram.whole.xy);
  if (!(most > 0 && norm(pilot) > 0)) return [0];
  return geometric(
    most,
    Math.min(most / 30, 2e-3 * gram.yy / norm(pilot)),
    6,
  ).map(tidy);
}

export interface Search extends Standardisation {
  solver: SolverName;
  adaptive: boolean;
  folds: Folds;
  /** The values to try. An option that is left out is not tuned. */
  axes: { components?: number[]; sparsity?: number[]; coefficientSparsity?: number[] };
  settings(values: Values): Settings;
  /** The whole table's principal components. They know nothing of the response. */
  principal: Matrix;
}

/** The fewest components whose best candidate is within a standard error of the best of all. */
function choose(candidates: Candidate[]): number {
  const best = candidates[lowest(candidates)], bar = (best.score ?? 0) + (best.standardError ?? 0);
  const size = ({ values }: Candidate): number => values.components ?? 0;
  const fewest = Math.min(
    size(best),
    ...candidates.filter((c) => (c.score ?? Infinity) <= bar).map(size),
  );
  return lowest(candidates.map((c) => size(c) === fewest ? c : { ...c, score: null }));
}

export function tune(table: Dataset, search: Search): Solver<Tuning> {
  const { axes: { components, sparsity, coefficientSparsity }, folds, principal } = search;
  // The loadings have many local minima. Dropping variables from a least-squares fit keeps those
  // that only predict together. A table without such a fit, or with too many variables for a start
  // to hold, has them added instead.
  const wide = table.names.length >= Math.min(THINNED_FROM, table.rows * (1 - 1 / folds.count) - 1);
  const along = (name: string, values: number[] | undefined, sign: number): Values[] =>
    values?.toSorted((a, b) => sign * (a - b)).map((x) => ({ [name]: x })) ?? [{}];
  const paths = along("components", components, 1).flatMap((first) =>
    along("coefficientSparsity", coefficientSparsity, -1).map((last) =>
      along("sparsity", sparsity, wide ? -1 : 1).map((middle) => ({ ...first, ...middle, ...last }))
    )
  );
  type Training = Prepared & Fold;

  function trial(fold: Training, values: Values, warm?: Loadings): Solver<Trial<Loadings>> {
    const settings = search.settings(values), { p } = fold.gram;
    settings.tolerance = Math.max(settings.tolerance, FOLD_TOLERANCE);
    settings.maxSteps = Math.min(settings.maxSteps, FOLD_STEPS);
    settings.effort = Math.max(FOLD_EFFORT, FOLD_PRODUCTS * fold.gram.whole.cost);
    // A fit that predicts nothing would stay so for the rest of its path.
    const from = warm?.beta.some((b) => b !== 0) ? warm : (wide ? sparseStart : denseStart)(
      fold,
      columnRange(principal, 0, settings.sparsity.length),
    );
    return sequence(function* (): Script<Trial<Loadings>> {
      const first = yield* run(descend(fold, settings, from)), { rows, v, beta } = first;
      const fit = search.adaptive ? yield* run(reweighted(fold, settings, first)) : first;
      const error = heldOutError(fold, fold.regression, combined(p, fit));
      return { error, warm: { rows, v, beta } };
    });
  }

  const validation = crossValidate<Values, Training, Loadings>({
    folds,
    paths,
    *prepare(index): Work<Training> {
      const fold = { data: table, train: yield* folds.train(index), test: folds.test(index) };
      return { ...yield* prepare(yield* regressionOf(fold.train, search), search.solver), ...fold };
    },
    trial,
  });
  return mapped(validation, (all) => tuningOf("cross-validation", all, choose(all)));
}
