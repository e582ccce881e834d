/**
 * The leading directions of the starting table: log(1 + x) for counts at a common size, log x for
 * positive numbers and otherwise x, less a centre for each column, with 0 in the gaps. That table
 * is never built: a product writes it out a slab at a time, along its longer side.
 */
import { exp } from "../../linalg/elementary.ts";
import { column, copy, type Matrix, matrix, transpose } from "../../linalg/matrix.ts";
import { cross, multiply } from "../../linalg/products.ts";
import { addScaled, dot, rescale, sum } from "../../linalg/vector.ts";
import { isCount, isPositive } from "../../losses/families.ts";
import type { Sample } from "../../losses/low_rank.ts";
import { standardise } from "../../losses/tiles.ts";
import { joined, stacked } from "../../optim/factor_passes.ts";
import { leadingEigen } from "../../optim/leading_eigen.ts";
import { run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { accumulated, pass, type Round, single } from "../../solver/rounds.ts";
import { meanAtZero } from "./sample.ts";

/** Directions beyond those wanted, which keep close eigenvalues from slowing the iteration. */
const SPARE = 3;
/** A start need only be near, since the fit's own sweeps carry the iteration on. */
const TOLERANCE = 0.05;
/** Eigenvalues below this share of the first are rounding. */
export const RANK_FLOOR = 1e-13;
/** A slab has about this many cells, to stay in the cache, and is at least this thick. */
const SLAB = { cells: 1 << 15, thickness: 64 };
/** What writing out a cell costs, in a kernel's multiplications. */
const CELL_COST = 50;

/** The leading left singular vectors, the squares of their values, and the table's sum of squares. */
export interface Spectrum {
  vectors: Matrix;
  values: Float64Array;
  total: number;
}

/** Some rows of some columns, with `how` as for `standardise`. Each call spoils the last one's answer. */
type Reader = (columns: Int32Array, how: Float64Array, from: number, rows: number) => Matrix;

function readerOf({ cells: { families, offsets, read } }: Sample): Reader {
  const units = offsets?.map((offset) => exp(-offset));
  let room = new Float64Array(0);
  return (columns, how, from, rows) => {
    const size = rows * columns.length;
    if (room.length < size) room = new Float64Array(size);
    const out = matrix(rows, columns.length, room.subarray(0, size));
    columns.forEach((j, l) => {
      const x = column(out, l);
      read(j, from, x);
      if (units && isCount(families[j])) { for (let i = 0; i < rows; i++) x[i] *= units[from + i]; }
    });
    standardise(out, how);
    return out;
  };
}

/** Each varying column's shift, centre and weight in turn, and the table's sum of squares. */
function* scalingOf(sample: Sample, read: Reader): Round<{ how: Float64Array; total: number }> {
  const { cells: { families, rows }, center, counts, varying } = sample;
  const mixed = varying.some((j) => families[j].name !== families[varying[0]].name);
  const width = Math.ceil(SLAB.cells / rows), count = Math.ceil(varying.length / width);
  function block(b: number): { how: Float64Array; total: number } {
    const columns = varying.subarray(b * width, (b + 1) * width);
    const how = new Float64Array(3 * columns.length).fill(1);
    columns.forEach((j, l) => {
      how[3 * l] = isCount(families[j]) ? 1 : isPositive(families[j]) ? 0 : -1;
      how[3 * l + 1] = isCount(families[j]) ? Math.LN2 : meanAtZero(families[j]);
    });
    const slab = read(columns, how, 0, rows);
    let total = 0;
    columns.forEach((j, l) => {
      const x = column(slab, l), move = center ? sum(x) / counts[j] : 0;
      const squares = dot(x, x) - counts[j] * move * move;
      // Where families are mixed, they share no unit, so all but Gaussian columns are standardised.
      const scaled = mixed && squares > 0 && families[j].name !== "gaussian";
      how[3 * l + 1] += move;
      if (scaled) how[3 * l + 2] = Math.sqrt(counts[j] / squares);
      total += scaled ? counts[j] : squares;
    });
    return { how, total };
  }
  const blocks = yield* pass({ count, cost: CELL_COST * width * rows, block });
  return {
    how: joined(blocks.map(({ how }) => how)),
    total: sum(blocks.map(({ total }) => total)),
  };
}

/** `count` of the directions and the spare ones, by one cycle of Lanczos on the shorter side. */
export function spectrum(sample: Sample, count: number): Solver<Spectrum> {
  const { cells: { rows: n }, varying } = sample, p = varying.length;
  const wide = n <= p, size = Math.min(n, p), read = readerOf(sample);
  const thickness = Math.max(SLAB.thickness, Math.floor(SLAB.cells / size));
  const slabs = (b: Matrix): { count: number; cost: number } => ({
    count: Math.ceil(Math.max(n, p) / thickness),
    cost: size * Math.min(thickness, Math.max(n, p)) * (CELL_COST + 2 * b.cols),
  });
  return sequence(function* (): Script<Spectrum> {
    const { how, total } = yield* run(single("starting", () => scalingOf(sample, read)));
    function slab(index: number): Matrix {
      const from = index * thickness;
      return wide
        ? read(varying.subarray(from, from + thickness), how.subarray(3 * from), 0, n)
        : read(varying, how, from, Math.min(thickness, n - from));
    }
    const inSteps = (b: Matrix): Round<Matrix> =>
      accumulated<Matrix>({
        ...slabs(b),
        block(index, last = matrix(size, b.cols)): Matrix {
          const x = slab(index), part = wide ? multiply(x, cross(x, b)) : cross(x, multiply(x, b));
          addScaled(part.data, 1, last.data);
          return part;
        },
      });
    const operator = { size, cost: n * p * CELL_COST, inSteps };
    const { values, vectors } = yield* run(
      leadingEigen(operator, Math.min(count + SPARE, size), TOLERANCE, 1),
    );
    if (wide) return { values, vectors, total };
    return yield* run(single("starting", function* (): Round<Spectrum> {
      const unit = copy(vectors);
      values.forEach((value, c) => rescale(column(unit, c), value > 0 ? 1 / Math.sqrt(value) : 0));
      const block = (index: number): Float64Array => transpose(multiply(slab(index), unit)).data;
      return { values, total, vectors: stacked(yield* pass({ ...slabs(unit), block }), unit.cols) };
    }));
  });
}
