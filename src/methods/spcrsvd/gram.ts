/** The data as the solvers see it: C = XᵀX/n and Xᵀy/n, whole or cut down to a few variables. */
import type { Regression } from "../../data/regression.ts";
import { type Matrix, matrix } from "../../linalg/matrix.ts";
import { dot, normalise, rescale } from "../../linalg/vector.ts";
import { once, type Work } from "../../work.ts";
import { gather } from "./rows.ts";
import { type Copy, Workspace } from "./workspace.ts";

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
  n: number;
  p: number;
  /** yᵀy/n. */
  yy: number;
  trace: number;
  whole: Block;
  block(rows: Int32Array): Block;
  /** A new matrix of the entries of C in some rows and the same columns. */
  entries(rows: Int32Array): Matrix;
  /** An estimate, from just above, of the largest eigenvalue of C. */
  largest(): Work<number>;
}

/** A block copies up to this many numbers, or this share of the matrix; a larger one works through it. */
const ALWAYS_COPIED = 1 << 19;
const COPIED_SHARE = 0.25;
/** The most variables of wide data whose products with each other are worth forming. */
const MOST_FORMED = 96;

/** Shared by all fits, since making one takes as long as a small fit does. */
const smallWhole = new Workspace(), smallPart = new Workspace();

export function* gramOf({ x: design, n, xy, yy }: Regression): Work<Gram> {
  const { p } = design, s = yield* design.covariance(), factor = (n - 1) / n;
  const x = s.through?.x, height = x?.rows ?? p;
  const diagonal = design.variances.map((variance) => factor * variance);

  const mostCopied = Math.max(ALWAYS_COPIED, COPIED_SHARE * (x?.cost ?? p * p));
  const large = new Workspace();

  function entries(rows: Int32Array): Matrix {
    const list = Array.from(rows), out = s.block(list, list);
    rescale(out.data, factor);
    return out;
  }

  let padded = new Float64Array(0);

  function throughWhole(rows: Int32Array, v: Float64Array, out: Float64Array): void {
    const m = rows.length, k = v.length / m;
    padded = padded.length === p * k ? padded.fill(0) : new Float64Array(p * k);
    for (let c = 0; c < k; c++) for (let i = 0; i < m; i++) padded[rows[i] + c * p] = v[i + c * m];
    const image = s.times(matrix(p, k, padded)).data;
    for (let c = 0; c < k; c++) {
      for (let i = 0; i < m; i++) out[i + c * m] = factor * image[rows[i] + c * p];
    }
  }

  function operator(rows: Int32Array): Pick<Block, "cost" | "times"> {
    const m = rows.length, formed = !x || m <= Math.min(n, MOST_FORMED);
    const size = m * (formed ? m : height),
      space = size > ALWAYS_COPIED ? large : m < p ? smallPart : smallWhole;
    if (size > mostCopied) {
      return { cost: x ? n * (m + p) : m * p, times: (v, out) => throughWhole(rows, v, out) };
    }
    if (formed) {
      let c: Matrix | undefined;
      const copy: Copy = {
        key: {},
        rows: m,
        cols: m,
        write: (to) => to.set((c ??= entries(rows)).data),
      };
      return { cost: size + 30 * m, times: (v, out) => space.transposeTimes(copy, v, out) };
    }
    const write = (to: Float64Array): void =>
      rows.forEach((j, i) => x.addColumn(to.subarray(i * height, (i + 1) * height).fill(0), 1, j));
    const copy: Copy = { key: {}, rows: height, cols: m, write };
    return { cost: 2 * size + 30 * m, times: (v, out) => space.gramTimes(copy, 1 / n, v, out) };
  }

  const all = new Int32Array(p).map((_, j) => j);
  const whole: Block = { rows: all, diagonal, xy, ...operator(all) }, trace = factor * design.trace;
  let last = whole;
  return {
    n,
    p,
    yy,
    trace,
    whole,
    block(rows: Int32Array): Block {
      if (rows.length === p) return whole;
      if (rows === last.rows) return last;
      const part = { diagonal: gather(diagonal, p, rows), xy: gather(xy, p, rows) };
      return last = { rows, ...part, ...operator(rows) };
    },
    entries,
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
