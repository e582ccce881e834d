/** A saved model at work: new rows' scores by their own likelihood, and the means that scores give. */
import * as z from "zod";
import { InputError } from "../../errors.ts";
import { column, fromRows, type Matrix, matrix, transpose } from "../../linalg/matrix.ts";
import { multiply } from "../../linalg/products.ts";
import { range } from "../../linalg/vector.ts";
import type { FitResult } from "../../model/result.ts";
import type { Table } from "../../table/table.ts";
import { forEach, type Work } from "../../work.ts";
import type { Scoring } from "../method.ts";
import { encodeAs, MOST_LEVELS, stemOf } from "./categories.ts";
import { Cells } from "./cells.ts";
import { isPositive, type Law, toMeans } from "./families.ts";
import { checkRange, lawsOf, type Naming } from "./laws.ts";
import { rowPass, variablesWhere, withLoadings } from "./model.ts";
import { gather, newtonStep, scatter, type Units } from "./newton.ts";
import { options } from "./options.ts";
import type { SgpcaFields } from "./result.ts";

type Saved = FitResult & SgpcaFields & { options: Naming & { ridge: number } };

const MOST_STEPS = 200;
/** A positive column's fitted mean stops at this many times that of its intercept. */
const CEILING = 1000;

function savedLaws({ variables, options }: Saved): Law[] {
  return lawsOf(variables, options, (unnamed) => {
    if (unnamed.length === 0) return [];
    throw new InputError("invalid_model", "options.family does not cover every variable");
  });
}

function fault(result: FitResult): string | undefined {
  const model = result as Saved, { family, trials, ridge } = options.shape;
  const settings = z.object({ family: family.unwrap(), trials, ridge: ridge.unwrap() });
  const { error } = settings.safeParse(model.options);
  if (error) return `options.${String(error.issues[0].path[0])} is not as sgpca writes it`;
  if (!model.loadings) return "it has no loadings";
  if (!z.array(z.number()).length(model.variables.length).safeParse(model.intercepts).success) {
    return "intercepts must hold one number for each variable";
  }
  try {
    const laws = savedLaws(model);
    if (laws.some(({ levels }) => levels > MOST_LEVELS)) return "a variable has too many levels";
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
}

function encode(result: FitResult, table: Table): Work<Table> {
  const known = new Map<string, string[]>();
  savedLaws(result as Saved).forEach(({ family }, j) => {
    const variable = result.variables[j], stem = stemOf(variable);
    if (family !== "multinomial" || stem === undefined) return;
    known.set(stem, [...known.get(stem) ?? [], variable.slice(stem.length + 1)]);
  });
  return encodeAs(table, known);
}

/** Newton steps until each row stops moving, so that its scores do not depend on its neighbours. */
function* settled(units: Units): Work<Float64Array> {
  const { ids, size } = units, x = units.x.slice();
  let open = range(ids.length);
  for (let step = 0; step < MOST_STEPS && open.length > 0; step++) {
    const next = newtonStep({ ...units, ids: gather(ids, 1, open), x: gather(x, size, open) });
    scatter(x, open, next.x);
    open = open.filter((_, l) => next.after[l] < next.before[l]);
    yield;
  }
  return x;
}

function* score(result: FitResult, x: Matrix): Work<Matrix> {
  const model = result as Saved, laws = savedLaws(model), loadings = fromRows(model.loadings!);
  const { rows: p, cols: k } = loadings, n = x.rows, cells = new Cells(n, laws, k);
  yield* forEach(p, 4 * n, (j) => {
    checkRange(model.variables[j], laws[j], column(x, j), model.fill?.[j], (i) => i + 1);
    cells.setColumn(j, column(x, j));
  });
  const coefficients = withLoadings(new Float64Array(p * (k + 1)), loadings);
  model.intercepts.forEach((intercept, j) => coefficients[k + j * (k + 1)] = intercept);
  // Rows start at the intercepts, which a fit with gaps and no ridge can leave outside their range.
  const usable = (j: number): boolean => !isPositive(laws[j].family) || model.intercepts[j] < 0;
  const columns = variablesWhere(
    { cells },
    (j) => usable(j) && model.loadings![j].some((value) => value !== 0),
  );
  const scores = matrix(k, n), origin = { v: matrix(n, k), coefficients };
  const { count, block } = rowPass(
    { cells, ridge: model.options.ridge },
    origin,
    columns,
    2,
    (units) => units,
  );
  for (let b = 0; b < count; b++) {
    const units = block(b);
    scatter(scores.data, units.ids, yield* settled(units));
  }
  return transpose(scores);
}

function reconstruct(result: FitResult, scores: Matrix): Matrix {
  const model = result as Saved, { intercepts } = model, laws = savedLaws(model), n = scores.rows;
  const out = multiply(scores, transpose(fromRows(model.loadings!)));
  laws.forEach((law, j) => {
    if (law.first !== j) return;
    const theta = new Float64Array(law.levels), ceiling = CEILING / Math.abs(intercepts[j]);
    for (let i = 0; i < n; i++) {
      for (let l = 0; l < law.levels; l++) theta[l] = intercepts[j + l] + out.data[i + (j + l) * n];
      toMeans(law, theta, ceiling);
      for (let l = 0; l < law.levels; l++) out.data[i + (j + l) * n] = theta[l];
    }
  });
  return out;
}

export const scoring: Scoring = { fault, encode, score, reconstruct };
