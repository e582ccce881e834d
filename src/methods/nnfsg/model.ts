/** The problem that one set of rows poses, whatever the penalties: all the rows, or a fold's. */
import { inputUnits, linearPredictor, type Regression } from "../../data/regression.ts";
import { logistic } from "../../linalg/elementary.ts";
import { nonzeroCount } from "../../linalg/vector.ts";
import { logisticOf } from "../../losses/logistic.ts";
import type { RegressionLoss } from "../../losses/regression_loss.ts";
import { type SquaredError, squaredErrorOf } from "../../losses/squared_error.ts";
import type { Stopping } from "../../optim/descent.ts";
import { PINNED } from "../../penalties/grouping.ts";
import type { Structure } from "../../penalties/penalty.ts";
import type { Snapshot } from "../../solver/contract.ts";
import type { Dataset } from "../../table/dataset.ts";
import type { Work } from "../../work.ts";
import type { Options } from "./options.ts";

export interface Model extends Structure, Stopping {
  loss: RegressionLoss;
  /** The squared error, from which the starts come in either family. */
  squares: SquaredError;
  n: number;
  /** How many columns vary, and how many of those one is paired with on average. */
  p: number;
  degree: number;
  signs: Int8Array;
  /** Under `sumToOne`, what each coefficient counts for in the sum. */
  shares?: Float64Array;
  snapshot(beta: Float64Array): Snapshot;
  /** The linear predictor where every variable is at its mean. */
  offset(beta: Float64Array): number;
  predict(beta: Float64Array, rows: Int32Array): Float64Array;
}

/** About how many gradients a whole search takes, which decides whether a Gram matrix repays. */
const GRADIENTS = 60;

export function* modelOf(
  data: Dataset,
  regression: Regression,
  options: Options,
  structure: Structure & { signs: Int8Array },
): Work<Model> {
  const { x, n } = regression, { tolerance, maxSteps } = options, p = nonzeroCount(x.variances);
  const squares = yield* squaredErrorOf(data, regression, GRADIENTS);
  const odds = options.family === "bernoulli"
    ? yield* logisticOf(data, regression, options.center)
    : undefined;
  const offset = odds?.intercept ?? ((): number => regression.offset);
  return {
    ...structure,
    loss: odds ?? squares,
    squares,
    n,
    p,
    degree: structure.graph ? structure.graph.degree * x.p / (p || 1) : Math.max(0, p - 1),
    signs: structure.signs.map((sign, j) => x.variances[j] > 0 ? sign : PINNED),
    shares: options.sumToOne ? x.scales.map((scale) => 1 / scale) : undefined,
    tolerance,
    maxSteps,
    snapshot: (beta) => ({ coefficients: inputUnits(regression, beta) }),
    offset,
    predict(beta, rows): Float64Array {
      const linear = linearPredictor(data, { x, offset: offset(beta) }, beta, rows);
      return odds ? linear.map(logistic) : linear;
    },
  };
}
