/** The smooth part of the objective, ‖y − Xβ‖²/2n + ridge·‖β‖², as ½βᵀHβ − cᵀβ + a constant. */
import { inPlace, LEAST_IN_PLACE } from "../../linalg/in_place.ts";
import { asColumn, column, type Matrix, matrix } from "../../linalg/matrix.ts";
import { cross } from "../../linalg/products.ts";
import { addScaled, dot, rescale, sum } from "../../linalg/vector.ts";
import type { Design } from "../../table/design.ts";
import type { Work } from "../../work.ts";
import type { Regression } from "../regression.ts";

/** XᵀX/n, in whichever form is cheapest. */
interface Products {
  times(beta: Float64Array): Float64Array;
  /** βᵀHβ, which costs only β's non-zeros. */
  form(beta: Float64Array): number;
  /** H for the sums of these groups of columns. Absent where H is diagonal. */
  gram?(groups: readonly (readonly number[])[]): Matrix;
  /** The most groups whose `gram` and its factor fit in one step. */
  mostGroups: number;
}

export interface Loss extends Products {
  n: number;
  /** c, the value at zero, and the diagonal of H without the ridge. */
  linear: Float64Array;
  constant: number;
  diagonal: Float64Array;
  ridge: number;
}

/** The whole table. A single fit takes too few products to repay a copy of a large one. */
export interface Whole {
  columns: readonly Float64Array[];
  design: Design;
  fitsOnce: boolean;
}

const MOST_GROUPS = 256;

export function lossAt(loss: Loss, beta: Float64Array): number {
  return Math.max(0, loss.form(beta) / 2 - dot(loss.linear, beta) + loss.constant);
}

export function gradientAt(loss: Loss, beta: Float64Array): Float64Array {
  const gradient = loss.times(beta);
  addScaled(gradient, -1, loss.linear);
  return gradient;
}

function withRidge(products: Products, ridge: number): Products {
  if (ridge === 0) return products;
  return {
    ...products,
    times(beta: Float64Array): Float64Array {
      const out = products.times(beta);
      addScaled(out, 2 * ridge, beta);
      return out;
    },
    form: (beta) => products.form(beta) + 2 * ridge * dot(beta, beta),
    gram: products.gram && ((groups) => {
      const out = products.gram!(groups);
      groups.forEach((group, g) => out.data[g + g * out.rows] += 2 * ridge * group.length);
      return out;
    }),
  };
}

function* storedProducts(design: Design): Work<Products> {
  const { n, p } = design, s = yield* design.covariance(), factor = Math.max(1, n - 1) / n;
  function times(beta: Float64Array): Float64Array {
    const out = s.times(asColumn(beta)).data;
    rescale(out, factor);
    return out;
  }
  function gram(groups: readonly (readonly number[])[]): Matrix {
    const out = matrix(groups.length, groups.length), ones = new Float64Array(p);
    groups.forEach((group, g) => {
      ones.fill(0);
      for (const j of group) ones[j] = 1;
      const product = times(ones), sums = column(out, g);
      for (let h = 0; h < groups.length; h++) for (const j of groups[h]) sums[h] += product[j];
    });
    return out;
  }
  return { times, form: (beta) => dot(beta, times(beta)), gram, mostGroups: MOST_GROUPS };
}

/**
 * Products through the whole table's X, so that no fold needs a copy. A fold's own scaling is a
 * factor on each coefficient, and its centring is the same as centring Xβ on its rows.
 */
function* directProducts(
  { columns, design: whole, fitsOnce }: Whole,
  { n, scales, variances }: Design,
  center: boolean,
  rows: Int32Array | undefined,
): Work<Products> {
  const table = inPlace(columns, whole);
  const x = fitsOnce && whole.n * whole.p >= LEAST_IN_PLACE ? table : yield* whole.resident();
  const units = scales.map((scale, j) => variances[j] > 0 ? whole.scales[j] / scale : 0);
  function inUnits(values: Float64Array, factor: number): Float64Array {
    for (let j = 0; j < values.length; j++) values[j] *= units[j] * factor;
    return values;
  }
  function onRows(all: Float64Array): Float64Array {
    if (!rows) return all;
    const kept = new Float64Array(n);
    for (let i = 0; i < n; i++) kept[i] = all[rows[i]];
    const mean = center ? sum(kept) / n : 0;
    for (let i = 0; i < n; i++) kept[i] -= mean;
    return kept;
  }
  const scores = (beta: Float64Array): Float64Array =>
    onRows(x.times(asColumn(inUnits(beta.slice(), 1))).data);
  return {
    times(beta: Float64Array): Float64Array {
      const kept = scores(beta), all = rows ? new Float64Array(x.rows) : kept;
      if (rows) { for (let i = 0; i < n; i++) all[rows[i]] = kept[i]; }
      return inUnits(x.transposeTimes(asColumn(all)).data, 1 / n);
    },
    form(beta: Float64Array): number {
      const kept = scores(beta);
      return dot(kept, kept) / n;
    },
    gram(groups): Matrix {
      const sums = matrix(n, groups.length), all = new Float64Array(x.rows);
      groups.forEach((group, g) => {
        all.fill(0);
        for (const j of group) table.addColumn(all, units[j], j);
        sums.data.set(onRows(all), g * n);
      });
      const out = cross(sums);
      rescale(out.data, 1 / n);
      return out;
    },
    mostGroups: Math.min(MOST_GROUPS, Math.ceil(Math.sqrt(1e8 / n))),
  };
}

/** The loss of a regression on the whole table, or on its `rows`. */
export function* regressionLoss(
  whole: Whole,
  { design, y }: Regression,
  { center, ridge }: { center: boolean; ridge: number },
  rows?: Int32Array,
): Work<Loss> {
  const { n } = design;
  // Sparse fits take few products, so the Gram matrix repays its cost only on clearly tall data.
  const products = 4 * whole.design.p <= whole.design.n
    ? yield* storedProducts(design)
    : yield* directProducts(whole, design, center, rows);
  const linear = (yield* design.transposeTimes(asColumn(y))).data;
  rescale(linear, 1 / n);
  const diagonal = design.variances.map((variance) => variance * Math.max(1, n - 1) / n);
  const constant = dot(y, y) / (2 * n);
  return { ...withRidge(products, ridge), n, linear, constant, diagonal, ridge };
}

/** The loss with X = I. */
export function identityLoss(y: Float64Array, ridge: number): Loss {
  const n = y.length, times = (beta: Float64Array): Float64Array => beta.map((value) => value / n);
  return {
    ...withRidge({ times, form: (beta) => dot(beta, beta) / n, mostGroups: 0 }, ridge),
    n,
    linear: times(y),
    constant: dot(y, y) / (2 * n),
    diagonal: new Float64Array(n).fill(1 / n),
    ridge,
  };
}
