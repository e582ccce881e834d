/** The `DataMatrix` of a table's rows, dense or sparse. */
import { type Cells, denseOf, isSparse } from "../linalg/cells.ts";
import { column, columnRange, copy, type Matrix, matrix, scaleRows } from "../linalg/matrix.ts";
import type { Resident } from "../linalg/products.ts";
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
import { meanAndSquares, type Weighting, weightingOf } from "./statistics.ts";
import {
  addCells,
  dotCells,
  layoutOf,
  shiftedCells,
  shiftsOf,
  singlesOf,
  type Spreads,
  type Storage,
  storageOf,
  suitsSingles,
  timesOnce,
} from "./storage.ts";
import { type Sample, type View, weightedGram, wholeGram } from "./whole_gram.ts";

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

/** Turns a product with W into that of the columns less their means, in place. */
function lessMeans(product: Matrix, means: Float64Array, w: Matrix): Matrix {
  for (let c = 0; c < w.cols; c++) subtract(column(product, c), dot(means, column(w, c)));
  return product;
}

/** The same for a product of their transpose with Y. */
function lessSums(product: Matrix, means: Float64Array, y: Matrix): Matrix {
  for (let c = 0; c < y.cols; c++) addScaled(column(product, c), -sum(column(y, c)), means);
  return product;
}

/** The centring that shifts leave to be done. */
function restOf(means: Float64Array, shifts: Float64Array): Float64Array {
  return means.map((mean, j) => mean - shifts[j]);
}

function productsOf({ columns, means, units, roots }: View, storage: Storage): Products {
  const rows = columns[0].length, { shifts } = storage;
  const rest = restOf(means, shifts),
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
      const y = roots ? scaleRows(copy(given), roots) : given;
      const out = lessSums(storage.transposeTimes(y), rest, y);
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

/** Where rows are held out, about so many folds share the cost of an unscaled table's XXᵀ. */
const FOLDS = 5;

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

/** The centring and scaling of n rows' worth of columns that have these spreads. */
function standardised(
  columns: readonly Cells[],
  found: Spreads,
  n: number,
  { center, scale }: Standardisation,
): Sample & Pick<RowMatrix, "scales"> {
  const factor = 1 / Math.max(1, n - 1),
    means = center ? found.means : new Float64Array(columns.length);
  const scales = found.squares.map((squares) =>
    scale && squares > 0 ? Math.sqrt(squares * factor) : 1
  );
  const variances = found.squares.map((squares, j) => {
    const level = found.means[j] - means[j];
    return (squares + n * level * level) * factor / (scales[j] * scales[j]);
  });
  const units = scales.map((unit, j) => variances[j] > 0 ? 1 / unit : 0);
  return { columns, n, means, scales, variances, units };
}

export function* rowMatrix(data: Dataset, options: Standardisation): Work<RowMatrix> {
  const { columns, rows, weights } = data, p = columns.length, { sparse, cost } = layoutOf(columns);
  const weighting = weights && weightingOf(weights), n = weighting?.total ?? rows;
  const { spreads, storage, singles } = sharedBy(columns),
    used = weighting?.used.length ?? rows;
  const found = yield* weighting ? spreadsOf(columns, weighting) : spreads();
  const plain = standardised(columns, found, n, options),
    { means, scales, variances, units } = plain;
  const view = { ...plain, roots: weights?.map(Math.sqrt) }, factor = 1 / Math.max(1, n - 1);
  const products = once(function* (): Work<Products> {
    return productsOf(view, yield* storage());
  });
  const rough = once(function* (): Work<Products> {
    return productsOf(view, yield* singles());
  });

  function* unweighted(): Work<Sample> {
    return standardised(columns, yield* spreads(), rows, options);
  }
  function gram(side: "columns" | "rows"): Work<Resident> {
    if (!weighting) return wholeGram(side, plain, options);
    // A fold that fills gaps in its own way has other cells than the rest.
    return weightedGram(side, view, weighting, options, data.gaps ? undefined : unweighted);
  }
  const stored = once(function* (): Work<Covariance> {
    return storedCovariance(yield* gram("columns"));
  });
  const factored = once(function* (): Work<Covariance> {
    return factoredCovariance(yield* products(), factor, variances, { ...view, sparse });
  });
  const ofRows = once(() => gram("rows"));

  function* scores(b: Matrix): Work<Matrix> {
    if (sparse) {
      return yield* inTurns(rows, b, TURN.sparse, productsOf(plain, yield* storage()).times);
    }
    const shifts = shiftsOf(n, found), w = scaleRows(copy(b), units);
    const out = yield* inTurns(rows, w, TURN.dense, (some) => timesOnce(columns, shifts, some));
    return lessMeans(out, restOf(means, shifts), w);
  }

  return {
    n,
    p,
    rows,
    means,
    scales,
    variances,
    trace: sum(variances),
    mostRank: Math.min(p, used - Number(options.center)),
    roots: view.roots,
    wide: p > rows,
    products,
    rough: suitsSingles(columns) ? rough : undefined,
    scores,
    covariance: (vectors) => repaysGram(p, used, cost, vectors) ? stored() : factored(),
    *rowCovariance(vectors: number = Infinity): Work<Operator> {
      const sharers = used < rows && !options.scale && !data.gaps ? FOLDS : 1;
      if (repaysGram(rows, p, cost, sharers * vectors)) {
        const formed = yield* ofRows();
        return { size: rows, cost: rows * rows, times: (block) => symmetricTimes(formed, block) };
      }
      return operatorThrough(transposed(yield* products()), factor);
    },
    *times(b: Matrix): Work<Matrix> {
      return scaleRows(yield* scores(b), view.roots);
    },
    *transposeTimes(y: Matrix): Work<Matrix> {
      if (sparse) return yield* inTurns(p, y, TURN.sparse, (yield* products()).transposeTimes);
      const shifts = shiftsOf(n, found), weighted = scaleRows(copy(y), view.roots);
      const out = yield* streamedCross(p, shiftedCells(columns, shifts), weighted);
      return scaleRows(lessSums(out, restOf(means, shifts), weighted), units);
    },
  };
}
