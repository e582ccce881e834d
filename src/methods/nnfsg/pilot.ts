/** A first least-squares fit that needs no penalties. It gives the starts and the noise level. */
import { log } from "../../linalg/elementary.ts";
import { nonzeroCount } from "../../linalg/vector.ts";
import { valueAt } from "../../losses/regression_loss.ts";
import { generousLasso } from "../../optim/continuation.ts";
import { type Criterion, mostSelected, stepwise } from "../../optim/stepwise.ts";
import type { Point } from "../../optim/working_set.ts";
import { mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Model } from "./model.ts";

export interface Pilot extends Point {
  /** The lasso that it was pruned from. */
  lasso: Float64Array;
  /** The estimated variance of the noise. */
  variance: number;
  /**
   * What turns its coefficients and losses into the model's: 1, or for log odds the inverse of that
   * variance, as in linear discriminant analysis.
   */
  unit: number;
}

/** A 0/1 target's variance counts as at least this, so that a start's log odds are moderate. */
const LEAST_VARIANCE = 0.02;

/** A χ² that the best of p useless variables seldom reaches. */
function chanceLevel({ p }: Model): number {
  return 2 * log(Math.max(1, p)) + 1;
}

/**
 * The price of a variable that keeps out those which only fit noise. Where coefficients under `tau`
 * will be removed anyway, only the variables whose noise could reach it need keeping out.
 */
export function noisePrice(model: Model, { variance, unit }: Pilot, tau: number = 0): number {
  const { n, squares: { diagonal } } = model, level = chanceLevel(model), reach = tau / unit;
  const exposed = diagonal.filter((d) => d > 0 && reach * reach * n * d < level * variance).length;
  const chiSquare = Math.min(level, Math.max(0.55 * level, 2 * log(1 + exposed) + 1));
  return unit * variance * chiSquare / (2 * n);
}

/** Stepwise selection from a point. Of too many variables, only those worth `price` alone stay. */
function selected(model: Model, criterion: Criterion, from: Point, price: number): Solver<Point> {
  const { squares: loss } = model, most = mostSelected(loss);
  return sequence(function* (): Script<Point> {
    const start = nonzeroCount(from.beta) <= most ? from : {
      beta: from.beta.map((value, j) => loss.diagonal[j] * value * value > 2 * price ? value : 0),
    };
    if (nonzeroCount(start.beta) > most || loss.nullValue === 0) return start;
    return yield* run(stepwise({ ...model, loss }, criterion, start));
  });
}

/** The lasso's variables, pruned and completed by an extended BIC. */
export function pilotOf(model: Model): Solver<Pilot> {
  const { squares: loss, n } = model, charge = chanceLevel(model);
  const criterion: Criterion = (value, size) =>
    size > 0.75 * (n - 1) ? Infinity : log(value / loss.nullValue) - charge * log(1 - size / n);
  return sequence(function* (): Script<Pilot> {
    const lasso = yield* run(generousLasso(model, n, charge)),
      price = valueAt(loss, lasso.beta) / n;
    const { beta, gradient } = yield* run(selected(model, criterion, lasso, price));
    const residual = Math.max(valueAt(loss, beta), 1e-12 * loss.nullValue);
    const variance = 2 * n * residual / Math.max(1, n - 1 - nonzeroCount(beta));
    const unit = model.loss === loss ? 1 : 1 / Math.max(LEAST_VARIANCE, variance);
    return { beta, gradient, lasso: lasso.beta, variance, unit };
  });
}

/** A least-squares fit on the variables that each lower the model's loss by more than `price`. */
export function selection(model: Model, pilot: Pilot, price: number): Solver<Point> {
  const { unit } = pilot, each = price / unit;
  const found = selected(model, (value, size) => value + each * size, pilot, each);
  return mapped(found, ({ beta, gradient }) => ({
    beta: beta.map((value) => unit * value),
    gradient: model.loss === model.squares ? gradient : undefined,
  }));
}
