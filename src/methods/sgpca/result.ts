/** From a fitted point to the result's fields. */
import { column, columnRange, matrix, rowsOf } from "../../linalg/matrix.ts";
import { maxAbs, normalise, range, rescale } from "../../linalg/vector.ts";
import {
  activeColumns,
  baselinePoint,
  explicable,
  loadingPart,
  type Model,
  type Point,
  ridged,
  withComponents,
} from "../../losses/low_rank.ts";
import { orientation } from "../../model/loadings.ts";
import type { FitResult } from "../../model/result.ts";
import { columnStep } from "../../optim/alternating_newton.ts";
import { chain, mapped, run, type Script } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Iterate } from "../../solver/iterate.ts";
import { inRounds, type Round } from "../../solver/rounds.ts";
import type { Fitted } from "../method.ts";
import type { Prepared } from "./prepare.ts";
import { fitWarnings } from "./warnings.ts";

/** The fields of a result that only `sgpca` has. */
export type SgpcaFields = Required<
  Pick<FitResult, "intercepts" | "devianceExplained" | "deviance" | "nullDeviance">
>;

/** Half the deviance. */
function excess({ ridge, saturated }: Model, point: Point): number {
  return Math.max(0, ridged(point, -ridge).loss - saturated);
}

/** The best loadings on the first `count` scores, from those on one fewer, with the same zeros. */
function nested(model: Model, whole: Point, count: number, fewer?: Point): Solver<Point> {
  const v = columnRange(whole.v, 0, count), { free } = withComponents(whole, range(count), v);
  const point = {
    ...fewer ? withComponents(fewer, range(count - 1), v) : baselinePoint(model, v),
    free,
  };
  type State = Iterate & { point: Point };
  const solver = inRounds<State>({
    phase: "deviance",
    // Each Newton step gains far less than the last, so the shares are good to about 0.1%.
    tolerance: 3e-3,
    maxSteps: 2000,
    start: { objective: null, change: Infinity, point },
    *round(last: State): Round<State> {
      const { point, before } = yield* columnStep(model, last.point);
      return { objective: null, change: (before - point.loss) / (explicable(model) || 1), point };
    },
  });
  return mapped(solver, ({ state }) => state.point);
}

/**
 * Dropping a component from Θ can do more harm than having none, so the loadings are refitted on
 * the first score, on the first two, and so on. The shares add up to that of the whole fit.
 */
function devianceShares(model: Model, point: Point): Solver<number[]> {
  const total = explicable(model);
  const share = (fit: Point): number => total > 0 ? Math.max(0, 1 - excess(model, fit) / total) : 0;
  type Carry = { reached: number[]; last?: Point };
  const all = share(point),
    fits = chain<Carry>({
      label: "component",
      count: point.v.cols - 1,
      initial: { reached: [0] },
      link: ({ reached, last }, c) =>
        mapped(nested(model, point, c + 1, last), (fit) => ({
          reached: [...reached, Math.min(all, Math.max(reached[c], share(fit)))],
          last: fit,
        })),
    });
  return mapped(
    fits,
    ({ reached }) => reached.map((before, c) => (reached[c + 1] ?? all) - before),
  );
}

/** The result's account of a point. `rows` counts the rows that were not fitted, whose scores are 0. */
export function* resultOf(
  table: Prepared,
  rows: number,
  model: Model,
  point: Point,
): Script<Omit<Fitted & SgpcaFields, "ending" | "options">> {
  const devianceExplained = yield* run(devianceShares(model, point));
  const { v, coefficients } = point, k = v.cols, loadings = loadingPart(coefficients, k);
  const { shifts, scales, offset } = model, scores = matrix(rows, k);
  const values = new Array(offset ? rows : 0).fill(0);
  for (const c of range(k)) {
    const x = column(loadings, c), from = column(v, c);
    const length = normalise(x), sign = orientation(x);
    rescale(x, sign);
    table.places.forEach((row, i) => scores.data[row + c * rows] = sign * length * from[i]);
  }
  offset?.values.forEach((value, i) => values[table.places[i]] = value);
  const deviance = 2 * excess(model, point);
  const warnings = yield* fitWarnings(table, model, point, deviance);
  const empty = range(k).filter((c) => maxAbs(column(loadings, c)) === 0).map((c) => c + 1);
  if (empty.length > 0 && activeColumns(model, point).length > 0) {
    const fact = `No variable is left in component ${empty.join(", ")}`;
    const message = `${fact}: raise the shares, or ask for fewer components`;
    warnings.push({ code: "empty_component", message });
  }
  return {
    warnings,
    objective: point.loss + model.constant,
    observations: rows,
    means: Array.from(scales, () => 0),
    scales: [...scales],
    loadings: yield* rowsOf(loadings),
    scores: yield* rowsOf(scores),
    intercepts: Array.from(shifts, (shift, j) => shift / scales[j] + coefficients[k + j * (k + 1)]),
    offset: offset && { ...offset, values, shares: offset.shares && Array.from(offset.shares) },
    devianceExplained,
    deviance,
    nullDeviance: 2 * explicable(model),
  };
}
