/**
 * The leading directions of the starting table: log(1 + x) for counts at a common size, log x for
 * positive numbers and otherwise x, less a centre for each column, with 0 in the gaps. That table
 * is never built. A product with it reads every cell, so a few wide ones serve better than Lanczos.
 */
import { exp } from "../../linalg/elementary.ts";
import { type Matrix, matrix, scaleRows } from "../../linalg/matrix.ts";
import { thinSvd } from "../../linalg/orthogonal.ts";
import { Random } from "../../linalg/random.ts";
import { range, sum } from "../../linalg/vector.ts";
import { isCount, isPositive } from "../../losses/families.ts";
import type { Observations } from "../../losses/tiles.ts";
import { run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import type { Iterate } from "../../solver/iterate.ts";
import { handling, inRounds, type Round, single } from "../../solver/rounds.ts";
import { joined, overColumns, overRows, type Sample, stacked } from "./model.ts";
import { meanAtZero } from "./sample.ts";

/** Directions beyond those wanted, which keep close singular values from slowing the iteration. */
const SPARE = 3;
/** The iteration ends once no wanted singular value grows by more than this share. */
const SETTLED = 0.01;

/** Each column's centre and weight, which is 0 if it is left out, and the weighted sum of squares. */
type Scaling = Record<"centres" | "weights", Float64Array> & { total: number };

/** The leading left singular vectors, their values, and the table's sum of squares. */
export interface Spectrum {
  vectors: Matrix;
  values: Float64Array;
  total: number;
}

/** The starting table as Gaussian cells, whose gradients are products with it. */
function startingTable({ cells }: Sample): { cells: Observations; ridge: number } {
  const { rows, families, offsets } = cells, units = offsets?.map((offset) => exp(-offset));
  const gaussian = { name: "gaussian", trials: 1, dispersion: 0, first: 0, levels: 1 } as const;
  function read(j: number, from: number, out: Float64Array): void {
    cells.read(j, from, out);
    if (units && isCount(families[j])) {
      for (let i = 0; i < out.length; i++) out[i] *= units[from + i];
    }
  }
  const logShifts = new Int8Array(families.length)
    .map((_, j) => isCount(families[j]) ? 1 : isPositive(families[j]) ? 0 : -1);
  return {
    cells: { rows, families: families.map(() => gaussian), read, logShifts, flat: true },
    ridge: 0,
  };
}

/** Where families are mixed, they share no unit, so all but Gaussian columns are standardised. */
export function* scalingOf(sample: Sample): Round<Scaling> {
  const { cells: { families, rows }, center, counts, varying: columns } = sample,
    p = families.length;
  const mixed = columns.some((j) => families[j].name !== families[columns[0]].name);
  const centres = new Float64Array(p), weights = new Float64Array(p);
  for (const j of columns) centres[j] = isCount(families[j]) ? Math.LN2 : meanAtZero(families[j]);
  const point = { v: matrix(rows, 0), coefficients: centres };
  const blocks = yield* overColumns(
    startingTable(sample),
    point,
    columns,
    1,
    ({ ids, x, terms }) => terms(ids, x, 1),
  );
  const slopes = joined(blocks.map(({ gradient }) => gradient)),
    losses = joined(blocks.map(({ loss }) => loss));
  const squares = Float64Array.from(columns, (j, l) => {
    const move = center ? slopes[l] / counts[j] : 0, square = 2 * losses[l] - move * slopes[l];
    centres[j] -= move;
    weights[j] = mixed && square > 0 && families[j].name !== "gaussian"
      ? Math.sqrt(counts[j] / square)
      : 1;
    return square * weights[j] * weights[j];
  });
  return { centres, weights, total: sum(squares) };
}

/** Coefficients of the centres, with k loadings that are 0. */
function atCentres({ centres }: Scaling, k: number): Float64Array {
  const out = new Float64Array(centres.length * (k + 1));
  centres.forEach((centre, j) => out[k + j * (k + 1)] = centre);
  return out;
}

/** Minus the starting table times B, which has a row for each varying column. */
export function* times(
  sample: Sample,
  scaling: Scaling,
  b: Matrix,
): Round<Matrix> {
  const k = b.cols,
    columns = sample.varying,
    coefficients = atCentres(scaling, k),
    v = matrix(sample.cells.rows, k);
  columns.forEach((j, l) => {
    for (let c = 0; c < k; c++) {
      coefficients[c + j * (k + 1)] = scaling.weights[j] * b.data[l + c * b.rows];
    }
  });
  const table = startingTable(sample), point = { v, coefficients };
  return stacked(
    yield* overRows(table, point, columns, 1, ({ ids, x, terms }) => terms(ids, x, 1).gradient),
    k,
  );
}

/** Minus its transpose times V. */
function* transposeTimes(
  sample: Sample,
  scaling: Scaling,
  v: Matrix,
): Round<Matrix> {
  const table = startingTable(sample),
    columns = sample.varying,
    point = { v, coefficients: atCentres(scaling, v.cols) };
  const blocks = yield* overColumns(
    table,
    point,
    columns,
    1,
    ({ ids, x, terms }) => terms(ids, x, 1).gradient,
  );
  const out = matrix(
    columns.length,
    v.cols,
    stacked(blocks, v.cols + 1).data.subarray(0, -columns.length),
  );
  return scaleRows(out, Float64Array.from(columns, (j) => scaling.weights[j]));
}

export function noise(rows: number, cols: number, random: Random): Matrix {
  const out = matrix(rows, cols), { data } = out;
  for (let at = 0; at < data.length; at++) data[at] = random.uniform() - 0.5;
  return out;
}

/** At most `rounds` of subspace iteration from random directions, for `count` and the spare ones. */
export function spectrum(
  sample: Sample,
  count: number,
  { position }: Random,
  rounds: number = 6,
): Solver<Spectrum> {
  type State = Iterate & Omit<Spectrum, "total"> & { round: number };
  const n = sample.cells.rows,
    columns = sample.varying,
    width = Math.min(count + SPARE, n, columns.length);
  const nothing = { vectors: matrix(n, 0), values: new Float64Array(width) };
  return sequence(function* (): Script<Spectrum> {
    const scaling = yield* run(single("starting", () => scalingOf(sample)));
    const { state: { vectors, values } } = yield* run(inRounds<State>({
      phase: "starting",
      tolerance: SETTLED,
      maxSteps: Infinity,
      start: { objective: null, change: Infinity, round: 0, ...nothing },
      *round(last: State): Round<State> {
        const right = last.round === 0
          ? noise(columns.length, width, new Random(position))
          : yield* transposeTimes(sample, scaling, last.vectors);
        yield* handling(right.data.length);
        const { u: vectors, values } = thinSvd(
          yield* times(sample, scaling, thinSvd(right).u),
        );
        const growth = range(Math.min(count, width))
          .map((c) => values[c] > 1e-7 * values[0] ? 1 - last.values[c] / values[c] : 0);
        const round = last.round + 1, change = round < rounds ? Math.max(...growth) : 0;
        return { objective: null, change, round, vectors, values };
      },
    }));
    return { vectors, values, total: scaling.total };
  });
}
