/** The data as the solvers see it: C = XᵀX/n and Xᵀy/n, whole or cut down to a few variables. */
import { type Arena, arenasOf } from "../../linalg/arena.ts";
import { wasm } from "../../linalg/kernels/dense.generated.ts";
import { asColumn, type Matrix, matrix, pickColumns } from "../../linalg/matrix.ts";
import { dot, normalise, rescale } from "../../linalg/vector.ts";
import { once, type Work } from "../../work.ts";
import type { Regression } from "../regression.ts";
import { gather, scatter } from "./arrays.ts";

/** The rows and columns of C that belong to some of the variables. */
export interface Block {
  /** The variables, in ascending order. */
  rows: Int32Array;
  diagonal: Float64Array;
  /** Xᵀy/n. */
  xy: Float64Array;
  /** About how many operations a product with one column takes. */
  cost: number;
  /** Writes C times the columns of x to `out`. */
  times(x: Float64Array, out: Float64Array): void;
}

export interface Gram {
  p: number;
  /** yᵀy/n. */
  yy: number;
  trace: number;
  whole: Block;
  block(rows: Int32Array): Block;
  /** An estimate, from just above, of the largest eigenvalue of C. */
  largest(): Work<number>;
}

/** The most numbers that a block copies; a larger one works through the whole matrix. */
const MOST_COPIED = 1 << 19;
/** The most variables of wide data whose products with each other are worth forming. */
const MOST_FORMED = 96;

type Kernels = Record<"cross" | "combine", (...args: number[]) => void>;
const newArena = arenasOf<Kernels>(wasm);
/** Kernel memory for the block that was used last. The inner loops cannot afford a copy a call. */
let arena: Arena<Kernels> | undefined, held: Matrix | undefined;

/** out = factor · AᵀAx where `twice`, and otherwise factor · Aᵀx. */
function product(a: Matrix, twice: boolean, factor: number, x: Float64Array, out: Float64Array) {
  const { rows: n, cols: m } = a, count = x.length, k = count / m;
  const from = n * m, middle = from + count, to = twice ? middle + n * k : middle, end = to + count;
  if (!arena || arena.f64.length < end + m) [arena, held] = [newArena(2 * (end + m)), undefined];
  const { f64, kernels } = arena, ld = 8 * n;
  if (held !== a) f64.set((held = a).data);
  for (let i = 0; i < count; i++) f64[from + i] = x[i];
  for (let i = middle; i < end; i++) f64[i] = 0;
  if (twice) kernels.combine(0, ld, m, 8 * from, 8 * m, k, ld, 8 * middle, ld, 8 * end);
  kernels.cross(0, ld, m, 8 * (twice ? middle : from), ld, k, ld, 8 * to, 8 * m, 0);
  for (let i = 0; i < count; i++) out[i] = factor * f64[to + i];
}

export function* gramOf({ design, y }: Regression): Work<Gram> {
  const { n, p } = design, s = yield* design.covariance(), factor = (n - 1) / n;
  const x = p > n ? yield* design.resident() : undefined;
  const xy = (x?.transposeTimes(asColumn(y)) ?? (yield* design.transposeTimes(asColumn(y)))).data;
  rescale(xy, 1 / n);
  const diagonal = design.variances.map((variance) => factor * variance);

  function operator(rows: Int32Array): Pick<Block, "cost" | "times"> {
    const m = rows.length, formed = !x || m <= Math.min(n, MOST_FORMED);
    if (m * (formed ? m : n) <= MOST_COPIED) {
      const list = formed ? Array.from(rows) : [];
      const a = formed ? s.block(list, list) : pickColumns(x, rows);
      return {
        cost: (formed ? 1 : 2) * a.data.length + 30 * m,
        times: (v, out) => product(a, !formed, formed ? factor : 1 / n, v, out),
      };
    }
    return {
      cost: x ? n * (m + p) : m * p,
      times(v, out): void {
        const image = s.times(matrix(p, v.length / m, m < p ? scatter(v, p, rows) : v)).data;
        out.set(gather(image, p, rows));
        rescale(out, factor);
      },
    };
  }

  const all = new Int32Array(p).map((_, j) => j);
  const whole: Block = { rows: all, diagonal, xy, ...operator(all) }, trace = factor * design.trace;
  let last = whole;
  return {
    p,
    yy: dot(y, y) / n,
    trace,
    whole,
    block(rows: Int32Array): Block {
      if (rows.length === p) return whole;
      if (rows === last.rows) return last;
      const part = { diagonal: gather(diagonal, p, rows), xy: gather(xy, p, rows) };
      return last = { rows, ...part, ...operator(rows) };
    },
    largest: once(function* (): Work<number> {
      let v = diagonal.map((d, j) => Math.sqrt(d) * (1 + j / p)), next = v.slice(), value = 0;
      normalise(v);
      for (let i = 0; i < 20; i++) {
        whole.times(v, next);
        value = normalise(next);
        [v, next] = [next, v];
        if (whole.cost > 1e4) yield;
      }
      return Math.min(trace, 1.1 * value);
    }),
  };
}

/**
 * A lightly ridged least-squares fit, by conjugate gradients. It only places starts and grids, so
 * it stops early.
 */
export function* pilotFit({ p, whole }: Gram): Work<Float64Array> {
  const { diagonal, xy, cost } = whole, ridge = 1e-3;
  const b = new Float64Array(p), residual = xy.slice(), direction = b.slice(), image = b.slice();
  let size = 0, first = 0;
  function advance(): boolean {
    const before = size;
    size = 0;
    for (let j = 0; j < p; j++) {
      if (diagonal[j] > 0) size += residual[j] * residual[j] / diagonal[j];
    }
    first ||= size;
    if (!(size > 1e-7 * first)) return false;
    const keep = before > 0 ? size / before : 0;
    for (let j = 0; j < p; j++) {
      if (diagonal[j] > 0) direction[j] = residual[j] / diagonal[j] + keep * direction[j];
    }
    whole.times(direction, image);
    for (let j = 0; j < p; j++) image[j] += ridge * diagonal[j] * direction[j];
    const length = size / dot(direction, image);
    for (let j = 0; j < p; j++) {
      b[j] += length * direction[j];
      residual[j] -= length * image[j];
    }
    return true;
  }
  for (let i = 0; i < 30 && advance(); i++) if (cost > 1e4) yield;
  return b;
}
