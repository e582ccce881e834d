/**
 * Stability selection (Meinshausen and Bühlmann, 2010) for any method: the fit is repeated on random
 * halves of the rows, at its resolved options, to see which of its variables and groups come back.
 *
 * No refit starts from the fit itself, or from the user's `start`. The penalties that are not convex
 * keep whatever a start holds, so variables that got in by chance would look stable.
 */
import { InputError, plural, type Warning } from "../../errors.ts";
import { matrix, rowsOf } from "../../linalg/matrix.ts";
import { toList } from "../../linalg/vector.ts";
import type { Stability } from "../../model/result.ts";
import { parts, run, type Script, sequence } from "../../solver/compose.ts";
import type { Cursor, Solver } from "../../solver/contract.ts";
import type { Dataset } from "../../table/dataset.ts";
import { forEach, type Work } from "../../work.ts";
import type { Bounds, Fitted, Request } from "../method.ts";
import { type HalfOptions, halvesOf } from "./halves.ts";
import { byComponent, type Matched, matcherFor, valuesOf } from "./matching.ts";
import { emptyTally, FIELDS, intervalEnd, selectedShare, tallied, type Tally } from "./tally.ts";

/** Refits differ from each other in the first or second digit, so further ones would be wasted. */
const REFIT_TOLERANCE = 1e-4;
/** The options that a refit does not inherit. */
const NOT_INHERITED = new Set(["start", "grid", "folds", "resamples"]);

/** A refit, or why its half could not be fitted. */
type Refit = Matched | { refusal: string };

interface Total {
  tally: Tally;
  refusals: number;
  reason?: string;
}

/** The most numbers that resampling adds to a checkpoint: the fit's own result, and the tally. */
export function resamplingState({ rows, names }: Dataset, k: number): number {
  // The result has scores, or fitted and observed values; loadings, weights, rotation and groups.
  return rows * (k + 2) + names.length * ((FIELDS + 6) * k + 3);
}

/** The method and options that give `fitted` again, for half of the rows. */
function refitRequest(request: Request, fitted: Fitted): Request {
  const method = request.among?.find(({ name }) => name === fitted.method) ?? request.method;
  const inherited = Object.entries({ ...request.options, ...fitted.options })
    .filter(([name]) => Object.hasOwn(method.options.shape, name) && !NOT_INHERITED.has(name));
  const options = method.options.parse(Object.fromEntries(inherited));
  options.tolerance = Math.max(REFIT_TOLERANCE, Number(options.tolerance ?? 0));
  return { method, options: method.halved?.(options) ?? options };
}

/** A refit as watchers should see it: its iterates are not the model's, and a refusal ends only itself. */
function aside(solver: Solver<Matched>): Solver<Refit> {
  return {
    open(saved?: unknown): Cursor<Refit> {
      const cursor = solver.open(saved);
      return {
        save: cursor.save,
        *step(): ReturnType<Cursor<Refit>["step"]> {
          try {
            const taken = yield* cursor.step();
            if ("output" in taken) return taken;
            return { ...taken, phase: "resampling", snapshot: undefined, scores: undefined };
          } catch (error) {
            if (error instanceof InputError) return { output: { refusal: error.message } };
            throw error;
          }
        },
      };
    },
  };
}

function* stabilityOf(fitted: Fitted, tally: Tally, resamples: number): Work<Stability> {
  const own = valuesOf(fitted), { groups } = fitted;
  function* table(entry: (j: number) => number): Work<number[] | number[][]> {
    const all = new Float64Array(own.length);
    yield* forEach(all.length, 50, (j) => all[j] = entry(j));
    if (fitted.coefficients) return toList(all);
    const p = fitted.loadings!.length;
    return yield* rowsOf(matrix(p, all.length / p, all));
  }
  let g = 0;
  const held = (): number => tally.together[g++] / resamples;
  return {
    resamples,
    selected: yield* table((j) => selectedShare(tally, j, resamples)),
    // Halves are noisier than the table, which can pull all of their loadings to one side of its own.
    lower: yield* table((j) => Math.min(own[j], intervalEnd(tally, j, resamples, -1))),
    upper: yield* table((j) => Math.max(own[j], intervalEnd(tally, j, resamples, 1))),
    groups: byComponent(groups) ? groups.map((list) => list.map(held)) : groups?.map(held),
  };
}

function warningsOf({ refusals, reason }: Total, resamples: number): Warning[] {
  if (refusals === 0) return [];
  const message = `${refusals} of ${
    plural(resamples, "resample")
  } could not be fitted, and count as selecting nothing. The first was refused with: ${reason}`;
  return [{ code: "resamples_failed", message }];
}

function checkRows({ method, options }: Request, data: Dataset): void {
  if (data.covariance) {
    throw new InputError(
      "needs_table",
      "resamples needs rows to draw, and a covariance matrix has none: give the table, or leave resamples out",
    );
  }
  if (method.variables?.(data, options)) {
    throw new InputError(
      "invalid_option",
      "resamples needs rows to draw, but here each row has its own coefficient: leave resamples out",
    );
  }
  method.halved?.(options);
}

/** The request's solver, followed by so many refits. */
export function* withStability(
  request: Request,
  data: Dataset,
  bounds: Bounds,
  resamples: number,
): Work<Solver<Fitted>> {
  checkRows(request, data);
  const half = halvesOf(data, request.options as unknown as HalfOptions);
  const main = yield* request.method.plan(data, request.options, bounds);
  return sequence(function* (): Script<Fitted> {
    const fitted = yield* run(main), { method, options } = refitRequest(request, fitted);
    const matched = matcherFor(fitted);
    const total = yield* run(parts<Refit, Total>({
      label: "resample",
      count: resamples,
      part: (index) =>
        aside(sequence(function* (): Script<Matched> {
          return matched(yield* run(yield* method.plan(yield* half(index), options, bounds)));
        })),
      initial: {
        tally: emptyTally(valuesOf(fitted).length, fitted.groups?.flat().length ?? 0),
        refusals: 0,
      },
      add: (total, refit) =>
        "refusal" in refit
          ? { ...total, refusals: total.refusals + 1, reason: total.reason ?? refit.refusal }
          : { ...total, tally: tallied(total.tally, refit) },
    }));
    return {
      ...fitted,
      warnings: [...fitted.warnings, ...warningsOf(total, resamples)],
      stability: yield* stabilityOf(fitted, total.tally, resamples),
    };
  });
}
