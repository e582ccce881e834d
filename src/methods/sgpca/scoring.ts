/** A saved model at work: new rows' scores by their own likelihood, and the means that scores give. */
import * as z from "zod";
import { InputError } from "../../errors.ts";
import { cellAt } from "../../linalg/cells.ts";
import { column, fromRows, type Matrix, matrix, transpose } from "../../linalg/matrix.ts";
import { multiply } from "../../linalg/products.ts";
import { range } from "../../linalg/vector.ts";
import { type Family, isCount, isPositive, MOST_LEVELS, toMeans } from "../../losses/families.ts";
import { variablesWhere, withLoadings } from "../../losses/low_rank.ts";
import { gapRows, observationsOf } from "../../losses/observations.ts";
import { checkSizes, offsetOf, totalsOf } from "../../losses/offsets.ts";
import { matchedColumns } from "../../model/new_rows.ts";
import type { FitResult } from "../../model/result.ts";
import { minimised, scatter } from "../../optim/batched_newton.ts";
import { rowPass } from "../../optim/factor_passes.ts";
import { eitherWord, levelColumns, stemOf, yesOrNo } from "../../table/answers.ts";
import { wordsIn } from "../../table/categories.ts";
import type { Column, Table } from "../../table/table.ts";
import { forEach, type Work } from "../../work.ts";
import type { Scoring } from "../method.ts";
import { checkRange, familiesOf } from "./families.ts";
import { type Options, options } from "./options.ts";
import type { SgpcaFields } from "./result.ts";

type Source = Parameters<Scoring["score"]>[2];
type Saved = FitResult & SgpcaFields & { options: Options & { ridge: number } };

function savedFamilies({ variables, options }: Saved): Family[] {
  return familiesOf(variables, options, (unnamed) => {
    if (unnamed.length === 0) return [];
    throw new InputError("invalid_model", "options.family does not cover every variable");
  });
}

function fault(result: FitResult): string | undefined {
  const model = result as Saved, { family, trials, dispersion, offset } = options.shape;
  const settings = z.object({
    family: family.unwrap(),
    trials,
    dispersion,
    offset,
    ridge: z.number().min(0),
  });
  const { error } = settings.safeParse(model.options),
    each = z.array(z.number()).length(model.variables.length);
  if (error) return `options.${String(error.issues[0].path[0])} is not as sgpca writes it`;
  if (!model.loadings) return "it has no loadings";
  if (!each.safeParse(model.intercepts).success) {
    return "intercepts must hold one number for each variable";
  }
  const { offset: sized = "none" } = model.options;
  const sizes = z.object({
    center: z.number(),
    shares: sized === "total" ? each : each.optional(),
  });
  if (sized !== "none" && !sizes.safeParse(model.offset).success) {
    return "offset is not as sgpca writes it";
  }
  try {
    const families = savedFamilies(model),
      estimated = (model.options.dispersion ?? "auto") === "auto";
    if (families.some(({ levels }) => levels > MOST_LEVELS)) {
      return "a variable has too many levels";
    }
    if (estimated && families.some(({ name }) => name === "negative-binomial")) {
      return "options.dispersion is missing";
    }
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
}

/** New rows, with the levels that a model knows, and its pairs of words as 1 and 0. */
function* encode(result: FitResult, table: Table): Work<Table> {
  const known = new Map<string, string[]>(), binary = new Map<string, string>();
  const columns: Column[] = [];
  savedFamilies(result as Saved).forEach(({ name }, j) => {
    const variable = result.variables[j], stem = stemOf(variable);
    if (name === "bernoulli") {
      binary.set(variable, "").set(stem ?? variable, stem ? variable.slice(stem.length + 1) : "");
    }
    if (name !== "multinomial" || stem === undefined) return;
    known.set(stem, [...known.get(stem) ?? [], variable.slice(stem.length + 1)]);
  });
  yield* forEach(table.columns.length, known.size > 0 ? 20 * table.rows : 0, (j) => {
    const given = table.columns[j], { name } = given, levels = known.get(name);
    if (levels) columns.push(...levelColumns(name, wordsIn(given), levels, !!result.fill));
    else if (given.kind !== "text" || !binary.has(name)) columns.push(given);
    else {
      const word = binary.get(name);
      columns.push((word ? eitherWord(given, word) : yesOrNo(given)) ?? given);
    }
  });
  return { ...table, columns };
}

/** The size of each new row: its total, or its cell in the model's column of sizes. */
function* sizesOf(
  { options, offset }: Saved,
  columns: Float64Array[],
  { table, rows }: Source,
): Work<Float64Array> {
  if (options.offset === "total") return yield* totalsOf(columns, offset!.shares!);
  const [given] = matchedColumns(table, [options.offset!]);
  const sizes = Float64Array.from(rows, (i) => cellAt(given, i));
  checkSizes(options.offset!, sizes, (i) => rows[i] + 1);
  return sizes;
}

function* score(result: FitResult, x: Matrix, source: Source): Work<Matrix> {
  const model = result as Saved,
    { variables, fill, options: { ridge, offset: sized = "none" } } = model;
  const families = savedFamilies(model), loadings = fromRows(model.loadings!);
  const { rows: p, cols: k } = loadings, n = x.rows, given = range(p).map((j) => column(x, j));
  const rowNumber = (i: number): number => source.rows[i] + 1;
  yield* forEach(
    p,
    4 * n,
    (j) => checkRange(variables[j], families[j], given[j], fill?.[j], rowNumber),
  );
  const offsets = sized === "none"
    ? undefined
    : offsetOf(yield* sizesOf(model, given, source), model.offset!.center).values;
  const cells = observationsOf(given, families, yield* gapRows(given, families), { offsets });
  const coefficients = withLoadings(new Float64Array(p * (k + 1)), loadings);
  model.intercepts.forEach((intercept, j) => coefficients[k + j * (k + 1)] = intercept);
  // Rows start at the intercepts, which a fit with gaps and no ridge can leave outside their range.
  const usable = (j: number): boolean => !isPositive(families[j]) || model.intercepts[j] < 0;
  const varying = Int32Array.from(range(p).filter(usable));
  const columns = variablesWhere({ cells, varying }, (j) => model.loadings![j].some(Boolean));
  const scores = matrix(k, n), origin = { v: matrix(n, k), coefficients };
  const { count, block } = rowPass({ cells, ridge }, origin, columns, 2, (units) => units);
  for (let b = 0; b < count; b++) {
    const units = block(b);
    scatter(scores.data, units.ids, (yield* minimised(units, 0)).x);
  }
  // Given its total, a row of zeros has nothing more to say.
  for (const i of sized === "total" && families.every(isCount) ? range(n) : []) {
    if (!given.some((counts) => counts[i] > 0)) column(scores, i).fill(0);
  }
  return transpose(scores);
}

/** With an offset, these are the means of a row of typical size. */
function reconstruct(result: FitResult, scores: Matrix): Matrix {
  const { intercepts, loadings } = result as Saved, families = savedFamilies(result as Saved);
  const n = scores.rows, out = multiply(scores, transpose(fromRows(loadings!)));
  families.forEach((family, j) => {
    if (family.first !== j) return;
    const theta = new Float64Array(family.levels);
    for (let i = 0; i < n; i++) {
      for (let l = 0; l < family.levels; l++) {
        theta[l] = intercepts[j + l] + out.data[i + (j + l) * n];
      }
      toMeans(family, theta, intercepts[j]);
      for (let l = 0; l < family.levels; l++) out.data[i + (j + l) * n] = theta[l];
    }
  });
  return out;
}

export const scoring: Scoring = { fault, encode, score, reconstruct };
