/** The `DataMatrix` of a table's rows, dense or sparse. */
import { cellAt, type Cells, denseOf, isSparse, writeStandardised } from "../linalg/cells.ts";
import { column, columnRange, copy, type Matrix, matrix, scaleRows } from "../linalg/matrix.ts";
import { Resident } from "../linalg/products.ts";
import { streamedCross } from "../linalg/streamed.ts";
import { addScaled, dot, subtract, sum } from "../linalg/vector.ts";
import type { Dataset } from "../table/dataset.ts";
import { forEach, once, type Work } from "../work.ts";
import {
  type Covariance,
  factoredCovariance,
  operatorThrough,
  repaysGram,
  storedCovariance,
  symmetricTimes,
  transposed,
} from "./covariance.ts";
import type { Operator, Products, RowMatrix, Standardisation } from "./data_matrix.ts";
import { preparedGram } from "./gram_cache.ts";
import { meanAndSquares, type Weighting, weightingOf } from "./statistics.ts";
import {
  addCells,
  dotCells,
  layoutOf,
  shiftsOf,
  singlesOf,
  type Spreads,
  type Storage,
  storageOf,
  suitsSingles,
  timesOnce,
} from "./storage.ts";

/** X is roots · (columns − means) · units. A constant column's unit is 0. */
interface View {
  columns: readonly Cells[];
  means: Float64Array;
  units: Float64Array;
  roots?: Float64Array;
}

function* spreadsOf(columns: readonly Cells[], weighting?: Weighting): Work<Spreads> {
  const p = columns.length, means = new Float64Array(p), squares = new Float64Array(p);
  yield* forEach(p, 3 * layoutOf(columns).cost / p, (j) => {
    [means[j], squares[j]] = meanAndSquares(columns[j], weighting);
  });
  return { means, squares };
}

/** What all views of the same columns share. */
interface Shared {
  spreads(): Work<Spreads>;
  storage(): Work<Storage>;
  singles(): Work<Storage>;
}
const shared = new WeakMap<readonly Cells[], Shared>();

function sharedBy(columns: readonly Cells[]): Shared {
  if (!shared.has(columns)) {
    const spreads = once(() => spreadsOf(columns));
    const [storage, singles] = [storageOf, singlesOf].map((make) =>
      once(function* (): Work<Storage> {
        return yield* make(columns, yield* spreads());
      })
    );
    shared.set(columns, { spreads, storage, singles });
  }
  return shared.get(columns)!;
}

/** Writes column j of X from row `from` on, as far as `block` holds. */
function fill(
  { columns, means, units, roots }: View,
  block: Float64Array,
  j: number,
  from: number,
): void {
  const count = block.length;
  writeStandardised(block, columns[j], from, means[j], units[j]);
  if (roots) { for (let i = 0; i < count; i++) block[i] *= roots[from + i]; }
}

/** Writes row i of X from column `from` on, as far as `block` holds. */
function fillRow(
  { columns, means, units, roots }: View,
  dense: boolean,
  block: Float64Array,
  i: number,
  from: number,
): void {
  const root = roots?.[i] ?? 1;
  for (let l = 0, j = from; l < block.length; l++, j++) {
    const x = columns[j], cell = dense ? (x as Float64Array)[i] : cellAt(x, i);
    block[l] = (cell - means[j]) * units[j] * root;
  }
}

/** Room for the rows from the first that is listed to the last. */
let run = new Float64Array(0);

/** The same for the listed rows of X, from place `from` in the list on. */
function fillListed(
  view: View,
  rows: Int32Array,
  block: Float64Array,
  j: number,
  from: number,
): void {
  const { columns, means, units } = view, roots = view.roots!, count = block.length;
  const first = rows[from], span = rows[from + count - 1] + 1 - first;
  if (run.length < span) run = new Float64Array(span);
  writeStandardised(run.subarray(0, span), columns[j], first, means[j], units[j]);
  for (let i = 0; i < count; i++) block[i] = run[rows[from + i] - first] * roots[rows[from + i]];
}

/** Turns a product with W into that of the columns less their means, in place. */
function lessMeans(product: Matrix, means: Float64Array, w: Matrix): Matrix {
  for (let c = 0; c < w.cols; c++) subtract(column(product, c), dot(means, column(w, c)));
  return product;
}

function productsOf({ columns, means, units, roots }: View, storage: Storage): Products {
  const rows = columns[0].length, { shifts } = storage;
  const rest = means.map((mean, j) => mean - shifts[j]),
    unscaled = units.every((unit) => unit === 1);
  /** A sparse column takes its centring afterwards, unless that would lose digits. */
  const cellsOf = (j: number): Cells => shifts[j] === 0 ? columns[j] : denseOf(columns[j]);
  let room: Float64Array | undefined;
  return {
    rows,
    cols: columns.length,
    cost: layoutOf(columns).cost,
    times(b: Matrix): Matrix {
      const w = unscaled ? b : scaleRows(copy(b), units);
      return scaleRows(lessMeans(storage.times(w), rest, w), roots);
    },
    transposeTimes(given: Matrix): Matrix {
      const y = roots ? scaleRows(copy(given), roots) : given, out = storage.transposeTimes(y);
      for (let c = 0; c < y.cols; c++) addScaled(column(out, c), -sum(column(y, c)), rest);
      return unscaled ? out : scaleRows(out, units);
    },
    addColumn(out: Float64Array, weight: number, j: number): void {
      const x = denseOf(columns[j], room ??= new Float64Array(rows));
      const factor = weight * units[j], mean = means[j];
      if (!roots) return addCells(out, factor, x, mean);
      for (let i = 0; i < rows; i++) out[i] += factor * roots[i] * (x[i] - mean);
    },
    dotColumn(y: Float64Array, j: number): number {
      const x = cellsOf(j);
      if (roots) {
        room ??= new Float64Array(rows);
        for (let i = 0; i < rows; i++) room[i] = roots[i] * y[i];
        y = room;
      }
      return units[j] * (dotCells(y, x, means[j]) - (isSparse(x) ? means[j] * sum(y) : 0));
    },
  };
}

/** The columns of an operand that one turn multiplies a sparse table by, and a dense one. */
const TURN = { sparse: 2, dense: 16 };

/** A product with `width` columns of `operand` in each turn. */
function* inTurns(
  rows: number,
  operand: Matrix,
  width: number,
  product: (some: Matrix) => Matrix | Work<Matrix>,
): Work<Matrix> {
  const out = matrix(rows, operand.cols);
  for (let c = 0; c < operand.cols; c += width) {
    const made = product(columnRange(operand, c, Math.min(operand.cols, c + width)));
    out.data.set(("data" in made ? made : yield* made).data, c * rows);
    yield;
  }
  return out;
}

export function* rowMatrix(data: Dataset, { center, scale }: Standardisation): Work<RowMatrix> {
  const { columns, rows, weights } = data, p = columns.length, { sparse, cost } = layoutOf(columns);
  const weighting = weights && weightingOf(weights), n = weighting?.total ?? rows;
  const { spreads, storage, singles } = sharedBy(columns), used = weighting?.used.length ?? rows;
  const found = yield* weighting ? spreadsOf(columns, weighting) : spreads();
  const factor = 1 / Math.max(1, n - 1), means = center ? found.means : new Float64Array(p);
  const scales = found.squares.map((squares) =>
    scale && squares > 0 ? Math.sqrt(squares * factor) : 1
  );
  const variances = found.squares.map((squares, j) => {
    const level = found.means[j] - means[j];
    return (squares + n * level * level) * factor / (scales[j] * scales[j]);
  });
  const units = scales.map((unit, j) => variances[j] > 0 ? 1 / unit : 0);
  const plain: View = { columns, means, units },
    view = { ...plain, roots: weights?.map(Math.sqrt) };
  const products = once(function* (): Work<Products> {
    return productsOf(view, yield* storage());
  });
  const rough = once(function* (): Work<Products> {
    return productsOf(view, yield* singles());
  });

  const gram = (side: string, ...how: Parameters<typeof Resident.gram>): Work<Resident> =>
    preparedGram(
      { form: `${side} ${center} ${scale}`, columns, weights },
      () => Resident.gram(...how),
    );
  const fillUsed = (block: Float64Array, j: number, from: number): void =>
    weighting ? fillListed(view, weighting.used, block, j, from) : fill(view, block, j, from);
  const stored = once(function* (): Work<Covariance> {
    return storedCovariance(yield* gram("columns", used, p, factor, fillUsed));
  });
  const factored = once(function* (): Work<Covariance> {
    return factoredCovariance(yield* products(), factor, variances, { ...view, sparse });
  });
  const rowGram = once(() => {
    const dense = !columns.some(isSparse);
    return gram("rows", p, rows, factor, (block, i, from) => fillRow(view, dense, block, i, from));
  });

  function* scores(b: Matrix): Work<Matrix> {
    if (sparse) {
      return yield* inTurns(rows, b, TURN.sparse, productsOf(plain, yield* storage()).times);
    }
    const shifts = shiftsOf(rows, yield* spreads()), w = scaleRows(copy(b), units);
    const out = yield* inTurns(rows, w, TURN.dense, (some) => timesOnce(columns, shifts, some));
    return lessMeans(out, means.map((mean, j) => mean - shifts[j]), w);
  }

  return {
    n,
    p,
    rows,
    means,
    scales,
    variances,
    trace: sum(variances),
    mostRank: Math.min(p, used - Number(center)),
    roots: view.roots,
    wide: p > rows,
    products,
    rough: suitsSingles(columns) ? rough : undefined,
    scores,
    covariance: (vectors) => repaysGram(p, used, cost, vectors) ? stored() : factored(),
    *rowCovariance(vectors?: number): Work<Operator> {
      if (repaysGram(rows, p, cost, vectors)) {
        const formed = yield* rowGram();
        return { size: rows, cost: rows * rows, times: (block) => symmetricTimes(formed, block) };
      }
      return operatorThrough(transposed(yield* products()), factor);
    },
    *times(b: Matrix): Work<Matrix> {
      return scaleRows(yield* scores(b), view.roots);
    },
    *transposeTimes(y: Matrix): Work<Matrix> {
      if (sparse) return yield* inTurns(p, y, TURN.sparse, (yield* products()).transposeTimes);
      return yield* streamedCross(p, (block, j, from) => fill(view, block, j, from), y);
    },
  };
}
