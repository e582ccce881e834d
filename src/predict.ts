/** Applying a saved model to new rows. */
import * as z from "zod";
import { InputError, plural, quote } from "./errors.ts";
import { localHost, perform } from "./host.ts";
import { type Cells, denseOf } from "./linalg/cells.ts";
import { column, type Matrix, matrix } from "./linalg/matrix.ts";
import { explainedShare, predictionError } from "./losses/prediction_error.ts";
import type { Scoring } from "./methods/method.ts";
import { methods, validate } from "./methods/registry.ts";
import { type Distances, distancesOf, excesses } from "./model/diagnostics.ts";
import {
  linearPredictions,
  linearReconstruction,
  linearScores,
  restoreUnits,
  standardised,
} from "./model/linear.ts";
import {
  inputNames,
  matchedColumns,
  placesOf,
  sourceNames,
  underNumericHeader,
  variablesFor,
  withLevelsSpelt,
  withNames,
  withoutGaps,
} from "./model/new_rows.ts";
import type { FitResult } from "./model/result.ts";
import { checkedModel, invalidModel } from "./model/saved.ts";
import { componentNames } from "./model/tables.ts";
import { levelFinder, wordsIn } from "./table/categories.ts";
import { recoded } from "./table/coding.ts";
import type { MissingPolicy } from "./table/gaps.ts";
import { type Data, readData } from "./table/read/mod.ts";
import { pickedObservations, type Picking } from "./table/selection.ts";
import { numbersIn, type Table } from "./table/table.ts";
import { forEach, type Work } from "./work.ts";

/** What a model says of new rows. */
export interface Prediction {
  /** A row of k scores for each row, where the model has components. */
  scores?: number[][];
  /** A predicted value for each row, where the model is a regression. */
  predictions?: number[];
  /** Where the rows hold the target: the mean squared error, or the log loss of probabilities. */
  error?: number;
  /** R² on those rows, or the share of their deviance. Absent if their target does not vary. */
  explained?: number;
  /** Where they were asked for: how far each row is from the model, and whether that is too far. */
  diagnostics?: Distances & { outlying: boolean[] };
  /** The input rows, counted from 1, that were left out for their missing cells. */
  droppedRows?: number[];
}

/** How to treat new rows. */
export interface PredictOptions {
  /** What to do about missing cells. Left out, it is what the fit did. */
  missing?: "refuse" | "drop" | "mean";
  /** Also measure each row's Hotelling's T² and residual distance, to find outlying rows. */
  diagnostics?: boolean;
}

export const predictOptions = z.strictObject({
  missing: z.enum(["refuse", "drop", "mean"]).optional()
    .describe("What to do about missing cells, if not what the fit did"),
  diagnostics: z.boolean().optional()
    .describe("Also give each row's Hotelling's T² and residual distance, and mark outlying rows"),
});

/** A few scores of a wide model can ask for more cells than any memory holds. */
const MOST_RECONSTRUCTED = 100_000_000;

function scoringOf({ method }: FitResult): Scoring | undefined {
  return methods.find(({ name }) => name === method)?.scoring;
}

/** The model in `value`, checked. Throws an `InputError` that names the first fault. */
export function loadModel(value: unknown): FitResult {
  const model = checkedModel(value), scoring = scoringOf(model);
  if (!methods.some(({ name }) => name === model.method)) {
    throw invalidModel(`this release has no method ${quote(model.method)}`);
  }
  const fault = scoring?.fault?.(model);
  if (fault) throw invalidModel(fault);
  if (model.options.missing === "mask" && (!scoring || model.coefficients)) {
    throw invalidModel(`${model.method} cannot mask missing cells`);
  }
  return model;
}

function finite(value: number, i: number): number {
  // Adding zero turns −0 into 0, as JSON would.
  if (Number.isFinite(value)) return value + 0;
  throw new InputError(
    "out_of_range",
    `The answer for row ${i + 1} is too large to hold: check that its units are the model's`,
  );
}

function* rowsOf({ rows, cols, data }: Matrix): Work<number[][]> {
  const out: number[][] = [];
  yield* forEach(rows, 10 * cols, (i) => {
    const row = new Array<number>(cols);
    for (let j = 0; j < cols; j++) row[j] = finite(data[i + j * rows], i);
    out.push(row);
  });
  return out;
}

/** The training data's means, if the model has them: an uncentred fit's `means` are zeros. */
function trainingMeans({ fill, means, options }: FitResult): number[] | undefined {
  return fill ??
    (options.center !== false && means?.some((mean) => mean !== 0) ? means : undefined);
}

/** The cells that a method is given to score at once, so that sparse rows are never all held whole. */
const BATCH_CELLS = 1 << 21;

function* ownScores(
  model: FitResult,
  scoring: Scoring,
  columns: readonly Cells[],
  table: Table,
  kept: Int32Array,
): Work<Matrix> {
  const n = kept.length, scores = matrix(n, model.loadings![0].length);
  const height = Math.ceil(BATCH_CELLS / columns.length);
  for (let from = 0; from < n; from += height) {
    const rows = kept.subarray(from, from + height);
    const x = yield* standardised(model, columns, from, rows.length);
    const some = yield* scoring.score(model, x, { table, rows });
    for (let c = 0; c < scores.cols; c++) column(scores, c).set(column(some, c), from);
  }
  return scores;
}

/** The target's values in a table, with NaN for a cell that is missing or means nothing to the model. */
function observedIn({ options, classes }: FitResult, table: Table): Float64Array | undefined {
  const { target, family } = options;
  const column = typeof target === "string" && table.columns[placesOf(table, [target])[0]];
  if (!column) return undefined;
  if (classes && column.kind === "text") {
    const find = levelFinder(classes);
    return Float64Array.from(
      wordsIn(column),
      (word) => word !== "" && find(word) >= 0 ? find(word) : NaN,
    );
  }
  const values = column.kind === "text" ? undefined : numbersIn(column);
  return family === "bernoulli" ? values?.map((y) => y === 0 || y === 1 ? y : NaN) : values;
}

/** How the predictions of the `kept` rows do, on those that hold the target. */
function errorOn(
  model: FitResult,
  table: Table,
  kept: Int32Array,
  all: Float64Array,
): Pick<Prediction, "error" | "explained"> {
  const observed = observedIn(model, table);
  const known = (_: number, at: number): boolean => !Number.isNaN(observed![kept[at]]);
  const rows = observed && kept.filter(known);
  if (!rows?.length) return {};
  const family = model.options.family === "bernoulli" ? "bernoulli" : "gaussian";
  const response = { family, observed: observed! } as const;
  const error = predictionError(response, rows, all.filter(known));
  if (!Number.isFinite(error)) return {};
  const explained = explainedShare(response, rows, error);
  return Number.isFinite(explained) ? { error, explained } : { error };
}

/** Scoring does not read a model's `diagnostics`, so they are checked only when they are asked for. */
function checkDiagnostics({ method, loadings, diagnostics }: FitResult): void {
  if (!loadings) {
    throw new InputError("no_components", `${method} has no components to measure rows against`);
  }
  if (!diagnostics) {
    throw new InputError(
      "no_diagnostics",
      "This model holds no diagnostics, as it is from a covariance matrix or from release 1.0.0: fit the rows again",
    );
  }
  const row = z.array(z.number()).length(loadings[0].length),
    limit = z.number().positive().optional();
  const { error } = z.object({
    scoreMeans: row,
    scoreCovariance: z.array(row).length(loadings[0].length),
    newLimits: z.strictObject({ hotelling: limit, residual: limit }),
  }).safeParse(diagnostics);
  if (error) throw invalidModel(`${["diagnostics", ...error.issues[0].path].join(".")} is damaged`);
}

/** Scores or predicts the rows of a table. `model` comes from `loadModel`. */
export function* predictTable(
  model: FitResult,
  given: Table,
  { missing, diagnostics }: PredictOptions = {},
): Work<Prediction> {
  const table = pickedObservations(given, model.options as Picking);
  if (table.covariance) {
    throw new InputError("needs_table", "A model applies to rows, not to a covariance matrix");
  }
  if (diagnostics) checkDiagnostics(model);
  const scoring = scoringOf(model), fill = trainingMeans(model);
  const inputs = inputNames(model);
  const headed = withNames(underNumericHeader(table, inputs), inputs);
  const named = yield* recoded(withLevelsSpelt(headed, model), model.coding);
  const encoded = scoring?.encode ? yield* scoring.encode(model, named) : named;
  const { columns, kept, droppedRows } = yield* withoutGaps(
    yield* variablesFor(model, encoded),
    sourceNames(model),
    {
      policy: missing ?? model.options.missing as MissingPolicy ?? "refuse",
      fill,
      advice: `fill it in, or set missing to "drop" (leave such rows out)${
        fill ? ` or "mean" (use the training data's)` : ". The model holds no means to stand in"
      }`,
    },
  );
  const out: Prediction = {};
  if (model.loadings) {
    out.scores = columns[0].length === 0 ? [] : yield* rowsOf(
      scoring
        ? yield* ownScores(model, scoring, columns, named, kept)
        : yield* linearScores(model, columns),
    );
  }
  if (diagnostics) {
    const distances = yield* distancesOf(model, columns, out.scores!);
    for (const values of [distances.hotelling, distances.residual]) values?.forEach(finite);
    out.diagnostics = { ...distances, outlying: excesses(distances).map((excess) => excess > 1) };
  }
  if (model.coefficients) {
    const predictions = yield* linearPredictions(model, columns);
    out.predictions = Array.from(predictions, finite);
    Object.assign(out, errorOn(model, named, kept, predictions));
  }
  return droppedRows.length > 0 ? { ...out, droppedRows } : out;
}

/** The scores in a table: its columns PC1, PC2 and so on, or all of them if it has no header. */
function* scoresIn(model: FitResult, table: Table): Work<Matrix> {
  const names = componentNames(model.loadings![0].length), named = withNames(table, names);
  if (placesOf(named, names).includes(-1)) {
    const listed = names.length > 1 ? `PC1 to ${names.at(-1)}` : "PC1";
    throw new InputError(
      "missing_column",
      `Reconstruction takes ${
        plural(names.length, "score")
      } for each row, named ${listed} or with no header, as predict gives them`,
    );
  }
  const gaps = { policy: "refuse", advice: "every score is needed" } as const;
  const { columns } = yield* withoutGaps(matchedColumns(named, names), names, gaps);
  const scores = matrix(table.rows, names.length);
  columns.forEach((values, c) => column(scores, c).set(denseOf(values)));
  return scores;
}

/** The rows that a table of scores stands for, with a column for each of the model's variables. */
export function* reconstructTable(model: FitResult, table: Table): Work<number[][]> {
  if (!model.loadings) {
    throw new InputError("no_components", `${model.method} has no scores to reconstruct from`);
  }
  const scores = yield* scoresIn(model, table), most = MOST_RECONSTRUCTED / model.variables.length;
  if (scores.rows > most) {
    throw new InputError(
      "too_large",
      `This model can reconstruct ${plural(Math.floor(most), "row")} at a time: split the scores`,
    );
  }
  const x = scoringOf(model)?.reconstruct(model, scores) ??
    (yield* linearReconstruction(model, scores));
  yield* restoreUnits(model, x);
  return yield* rowsOf(x);
}

/**
 * Scores or predicts new rows. Columns are matched by name, and centred and scaled as the training
 * data was. Throws an {@linkcode InputError} for a damaged model or a missing column.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { fit, predict } from "@sparsefit/sparsefit";
 *
 * const rows = [[12, 10], [8, 10], [10, 11], [10, 9]];
 * const saved = JSON.stringify(await fit({ rows, columns: ["a", "b"] }, { method: "pca" }));
 * const { scores } = await predict(JSON.parse(saved), { rows: [[10, 13]], columns: ["b", "a"] });
 * assert.deepEqual(scores, [[3]]);
 * ```
 */
export async function predict(
  model: FitResult,
  data: Data,
  options: PredictOptions = {},
): Promise<Prediction> {
  const loaded = loadModel(model);
  const checked = validate(predictOptions, options, "invalid_option", "options");
  const table = await readData(data, localHost, undefined, loaded.coding);
  return await perform(predictTable(loaded, table, checked), localHost);
}

/**
 * Maps scores back to rows in the training data's units, with a column for each of the model's
 * `variables`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { fit, reconstruct } from "@sparsefit/sparsefit";
 *
 * const model = await fit([[12, 10], [8, 10], [10, 11], [10, 9]], { method: "pca" });
 * assert.deepEqual(await reconstruct(model, [[3]]), [[13, 10]]);
 * ```
 */
export async function reconstruct(model: FitResult, scores: Data): Promise<number[][]> {
  const loaded = loadModel(model);
  return await perform(reconstructTable(loaded, await readData(scores, localHost)), localHost);
}
