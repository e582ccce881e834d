/**
 * The leading directions of the starting table: log(1 + x) for counts at a common size, log x for
 * positive numbers and otherwise x, less a centre for each column, with 0 in the gaps. That table
 * is never built: a product writes it out a slab at a time, along its longer side.
 */
import { exp } from "../../linalg/elementary.ts";
import { column, copy, type Matrix, matrix, transpose } from "../../linalg/matrix.ts";
import { cross, multiply } from "../../linalg/products.ts";
import { addScaled, rescale, sum } from "../../linalg/vector.ts";
import { isCount, isPositive } from "../../losses/families.ts";
import { logarithms } from "../../losses/tiles.ts";
import { stacked } from "../../optim/factor_passes.ts";
import { leadingEigen } from "../../optim/leading_eigen.ts";
import { run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { accumulated, pass, type Round, single } from "../../solver/rounds.ts";
import type { Sample } from "../../losses/low_rank.ts";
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

/** Some rows of some columns, before they are centred. Each call spoils the last one's answer. */
type Reader = (columns: Int32Array, from: number, rows: number) => Matrix;

function readerOf({ cells: { families, offsets, read } }: Sample): Reader {
  const units = offsets?.map((offset) => exp(-offset));
  const shiftOf = (j: number): number =>
    isCount(families[j]) ? 1 : isPositive(families[j]) ? 0 : -1;
  let room = new Float64Array(0);
  return (columns, from, rows) => {
    const size = rows * columns.length;
    if (room.length < size) room = new Float64Array(size);
    for (let l = 0, first = 0; l < columns.length;) {
      const j = columns[l], x = room.subarray(l * rows, ++l * rows), shift = shiftOf(j);
      read(j, from, x);
      for (let i = 0; units && shift === 1 && i < rows; i++) x[i] *= units[from + i];
      if (l < columns.length && shiftOf(columns[l]) === shift) continue;
      if (shift >= 0) logarithms(room.subarray(first * rows, l * rows), shift);
      first = l;
    }
    return matrix(rows, columns.length, room.subarray(0, size));
  };
}

/** Each varying column's centre, and its sum of squares about that. */
function* momentsOf(sample: Sample, read: Reader): Round<Matrix> {
  const { cells: { families, rows }, center, counts, varying } = sample;
  const width = Math.ceil(SLAB.cells / rows);
  function block(b: number): Float64Array {
    const columns = varying.subarray(b * width, (b + 1) * width), { data } = read(columns, 0, rows);
    const out = new Float64Array(2 * columns.length);
    columns.forEach((j, l) => {
      const origin = isCount(families[j]) ? Math.LN2 : meanAtZero(families[j]);
      let total = 0, squares = 0;
      for (let at = l * rows; at < (l + 1) * rows; at++) {
        const x = data[at] - origin;
        if (x === x) total += x, squares += x * x;
      }
      const move = center ? total / counts[j] : 0;
      out[2 * l] = origin + move;
      out[2 * l + 1] = squares - move * total;
    });
    return out;
  }
  const count = Math.ceil(varying.length / width);
  return stacked(yield* pass({ count, cost: CELL_COST * width * rows, block }), 2);
}

/** `count` of the directions and the spare ones, by one cycle of Lanczos on the shorter side. */
export function spectrum(sample: Sample, count: number): Solver<Spectrum> {
  const { cells: { families, rows: n }, counts, varying } = sample, p = varying.length;
  const wide = n <= p, size = Math.min(n, p), read = readerOf(sample);
  const thickness = Math.max(SLAB.thickness, Math.floor(SLAB.cells / size));
  const slabs = (b: Matrix): { count: number; cost: number } => ({
    count: Math.ceil(Math.max(n, p) / thickness),
    cost: size * Math.min(thickness, Math.max(n, p)) * (CELL_COST + 2 * b.cols),
  });
  return sequence(function* (): Script<Spectrum> {
    const moments = yield* run(single("starting", () => momentsOf(sample, read)));
    const centres = column(moments, 0), squares = column(moments, 1);
    // Where families are mixed, they share no unit, so all but Gaussian columns are standardised.
    const mixed = varying.some((j) => families[j].name !== families[varying[0]].name);
    const weights = squares.map((square, l) =>
      mixed && square > 0 && families[varying[l]].name !== "gaussian"
        ? Math.sqrt(counts[varying[l]] / square)
        : 1
    );
    function slab(index: number): Matrix {
      const from = index * thickness, first = wide ? from : 0;
      const out = wide
        ? read(varying.subarray(from, from + thickness), 0, n)
        : read(varying, from, Math.min(thickness, n - from));
      for (let l = 0, { rows, data } = out; l < out.cols; l++) {
        const centre = centres[first + l], weight = weights[first + l];
        for (let at = l * rows, end = at + rows; at < end; at++) {
          data[at] = data[at] === data[at] ? (data[at] - centre) * weight : 0;
        }
      }
      return out;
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
    const total = sum(squares.map((square, l) => square * weights[l] * weights[l]));
    if (wide) return { values, vectors, total };
    return yield* run(single("starting", function* (): Round<Spectrum> {
      const unit = copy(vectors);
      values.forEach((value, c) => rescale(column(unit, c), value > 0 ? 1 / Math.sqrt(value) : 0));
      const block = (index: number): Float64Array => transpose(multiply(slab(index), unit)).data;
      return { values, total, vectors: stacked(yield* pass({ ...slabs(unit), block }), unit.cols) };
    }));
  });
}
