/** The leading directions of the working table (see `Cells`), from which fits start. */
import { type Matrix, matrix } from "../../linalg/matrix.ts";
import { thinSvd } from "../../linalg/orthogonal.ts";
import { Random } from "../../linalg/random.ts";
import { range, sum } from "../../linalg/vector.ts";
import { mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Iterate } from "../../solver/iterate.ts";
import { TILE_COLUMNS, TILE_ROWS, type WorkingColumns } from "./cells.ts";
import { isBounded, type Law } from "./families.ts";
import { joined, type Sample, stacked } from "./model.ts";
import { handling, inRounds, overRuns, type Round, single } from "../../solver/rounds.ts";

/** Directions beyond those wanted, which keep close singular values from slowing the iteration. */
export const SPARE = 3;

/** The iteration ends once no wanted singular value grows by more than this share. */
const SETTLED = 0.01;
const MOST_ROUNDS = 6;

/** What reading one working cell costs, in multiplications. */
const CELL_COST = 20;

interface Working extends WorkingColumns {
  /** The weighted sum of squares about the centres. */
  total: number;
}

/** The leading left singular vectors of the working table, their values, and its sum of squares. */
export interface Spectrum {
  vectors: Matrix;
  values: Float64Array;
  total: number;
}

/** The working value of the mean at θ = 0. */
function origin({ family, trials, levels }: Law): number {
  if (isBounded(family)) return trials / Math.max(2, levels);
  return family === "poisson" ? Math.LN2 : 0;
}

/** Where families are mixed, they share no unit, so all but Gaussian columns are standardised. */
export function* workingTable(sample: Sample, columns: Int32Array): Round<Working> {
  const { cells, center, counts } = sample, { laws, rows: n } = cells;
  const mixed = laws.some(({ family }) => family !== laws[0].family);
  const ones = matrix(n, 1, new Float64Array(n).fill(1));
  const blocks = yield* overRuns(columns.length, TILE_COLUMNS, 2 * n * CELL_COST, (from, to) => {
    const ids = columns.subarray(from, to);
    const centres = center
      ? cells.workingColumns(ids, new Float64Array(ids.length), ones).products
        .map((total, l) => total / counts[ids[l]])
      : new Float64Array(ids.length).map((_, l) => origin(laws[ids[l]]));
    const { squares } = cells.workingColumns(ids, centres, ones);
    const weights = squares.map((square, l) => {
      const standardised = mixed && square > 0 && laws[ids[l]].family !== "gaussian";
      return standardised ? Math.sqrt(counts[ids[l]] / square) : 1;
    });
    const total = sum(squares.map((square, l) => square * weights[l] * weights[l]));
    return { centres, weights, total };
  });
  return {
    columns,
    centres: joined(blocks.map(({ centres }) => centres)),
    weights: joined(blocks.map(({ weights }) => weights)),
    total: sum(blocks.map(({ total }) => total)),
  };
}

/** The working table times B. */
export function* times({ cells }: Sample, table: Working, b: Matrix): Round<Matrix> {
  const blocks = yield* overRuns(
    cells.rows,
    TILE_ROWS,
    table.columns.length * (CELL_COST + b.cols),
    (from, to) => cells.workingRows(from, to - from, table, b),
  );
  yield* handling(cells.rows * b.cols);
  return stacked(blocks, b.cols);
}

/** Its transpose times V. */
function* transposeTimes({ cells }: Sample, table: Working, v: Matrix): Round<Matrix> {
  const { columns, centres, weights } = table, k = v.cols, cost = v.rows * (CELL_COST + k);
  const blocks = yield* overRuns(columns.length, TILE_COLUMNS, cost, (from, to) => {
    const { products } = cells.workingColumns(
      columns.subarray(from, to),
      centres.subarray(from, to),
      v,
    );
    for (let at = 0; at < products.length; at++) products[at] *= weights[from + Math.floor(at / k)];
    return products;
  });
  yield* handling(columns.length * k);
  return stacked(blocks, k);
}

export function noise(rows: number, cols: number, random: Random): Matrix {
  const out = matrix(rows, cols), { data } = out;
  for (let at = 0; at < data.length; at++) data[at] = random.uniform() - 0.5;
  return out;
}

/** The most that one of the first `count` values has grown, as a share of itself. */
function growth(before: Float64Array, after: Float64Array, count: number): number {
  const shares = range(Math.min(count, after.length))
    .map((c) => after[c] > 1e-7 * after[0] ? 1 - before[c] / after[c] : 0);
  return Math.max(...shares);
}

/** Subspace iteration from random directions, for `count` of them and the spare ones. */
export function spectrum(
  sample: Sample,
  count: number,
  { position }: Random,
  columns: Int32Array = sample.varying,
): Solver<Spectrum> {
  type State = Iterate & Omit<Spectrum, "total"> & { round: number };
  const n = sample.cells.rows, width = Math.min(count + SPARE, n, columns.length);
  const nothing = { vectors: matrix(n, 0), values: new Float64Array(width) };
  return sequence(function* (): Script<Spectrum> {
    const table = yield* run(single("starting", () => workingTable(sample, columns)));
    const iteration = inRounds<State>({
      phase: "starting",
      tolerance: SETTLED,
      maxSteps: Infinity,
      start: { objective: null, change: Infinity, round: 0, ...nothing },
      *round(last: State): Round<State> {
        const right = last.round === 0
          ? noise(columns.length, width, new Random(position))
          : yield* transposeTimes(sample, table, last.vectors);
        yield* handling(right.data.length);
        const left = yield* times(sample, table, thinSvd(right).u);
        yield* handling(left.data.length);
        const { u: vectors, values } = thinSvd(left);
        const round = last.round + 1;
        const change = round < MOST_ROUNDS ? growth(last.values, values, count) : 0;
        return { objective: null, change, round, vectors, values };
      },
    });
    return yield* run(mapped(iteration, ({ state: { vectors, values } }) => ({
      vectors,
      values,
      total: table.total,
    })));
  });
}
