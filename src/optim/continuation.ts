/**
 * Lassos reached by continuation (Friedman, Hastie and Tibshirani, 2010): from the penalty at which
 * the fit is empty, down by steps, each started from the one before.
 */
import { geometric, log } from "../linalg/elementary.ts";
import { maxAbs, nonzeroCount } from "../linalg/vector.ts";
import { valueAt } from "../losses/regression_loss.ts";
import type { SquaredError } from "../losses/squared_error.ts";
import { PINNED } from "../penalties/grouping.ts";
import { chain, mapped } from "../solver/compose.ts";
import type { Solver } from "../solver/contract.ts";
import { minimise, type Penalised, type Point } from "./working_set.ts";

/** A regression without its penalties. `squares` is its squared error, whatever its loss. */
export type Lasso = Omit<Penalised, "sparsity" | "grouping" | "tau" | "ridge"> & {
  squares: SquaredError;
};

/** β = 0, with its gradient where that costs nothing. */
function origin({ squares, loss }: Lasso): Point {
  const beta = new Float64Array(squares.linear.length);
  return { beta, gradient: loss === squares ? squares.linear.map((c) => -c) : undefined };
}

/** The least lasso penalty, with these weights, at which every coefficient is zero. */
export function lambdaMax({ squares, signs }: Lasso, weights?: Float64Array): number {
  return squares.linear.reduce((most, c, j) => {
    const open = signs[j] * c >= 0 && signs[j] !== PINNED;
    return open ? Math.max(most, Math.abs(c) / (weights?.[j] ?? 1)) : most;
  }, 0);
}

/** Each lasso on the way down to a small penalty has this share of the penalty before. */
const STRIDE = 0.2;
const MOST_STRIDES = 12;

/** A start for a lasso, by way of heavier penalties. Without them far too many variables enter. */
export function approach(model: Lasso, sparsity: number, ridge: number): Solver<Point> {
  const top = lambdaMax(model), { diagonal, nullValue } = model.loss;
  const count = sparsity > 0 && top > sparsity
    ? Math.min(MOST_STRIDES, Math.floor(log(sparsity / top) / log(STRIDE) - 0.25))
    : 0;
  const levels = geometric(top, sparsity, Math.max(0, count) + 2),
    unit = 2 * nullValue * maxAbs(diagonal);
  return chain<Point>({
    label: "lasso",
    capped: true,
    count: Math.max(0, count),
    initial: origin(model),
    link(last, i): Solver<Point> {
      const level = levels[i + 1], tolerance = 0.1 * level / Math.sqrt(unit);
      const stage = { sparsity: level, ridge: ridge * level / sparsity, grouping: 0, tau: null };
      const fit = minimise({ ...model, ...stage, tolerance, preparing: true }, last);
      return mapped(fit, ({ beta, gradient }) => ({ beta, gradient }));
    },
  });
}

/**
 * A least-squares lasso on standardised columns, relaxed until it lets in some noise and so misses
 * little: to half of the gradient that noise reaches by chance, whose χ² is `chance`.
 */
export function generousLasso(model: Lasso, n: number, chance: number): Solver<Point> {
  const { squares: loss } = model, weights = loss.diagonal.map(Math.sqrt);
  const plain = { ...model, loss, weights, grouping: 0, tau: null, ridge: 0, preparing: true };
  return chain<Point & { level: number }>({
    label: "lasso",
    capped: true,
    count: 12,
    initial: { ...origin(plain), level: lambdaMax(model, weights) },
    link(last) {
      const left = Math.max(0, valueAt(loss, last.beta));
      const wanted = 0.5 * Math.sqrt(2 * left * chance / n);
      if (last.level <= 1.25 * wanted || nonzeroCount(last.beta) >= 0.6 * n) return undefined;
      const level = Math.max(last.level / 3, 0.8 * wanted);
      const tolerance = 0.1 * level / Math.sqrt(2 * loss.nullValue);
      const fit = minimise({ ...plain, sparsity: level, tolerance }, last);
      return mapped(fit, ({ beta, gradient }) => ({ beta, gradient, level }));
    },
  });
}
