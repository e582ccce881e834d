/**
 * The likelihood of a table under Θ = offsets + [V 1]·Cᵀ, and its derivatives for a few rows or
 * columns. Θ and the cells exist only one tile at a time, so the table may be sparse.
 *
 * Columns are given as a list that holds whole variables, with k + 1 coefficients for each.
 */
import { wasm } from "../linalg/kernels/likelihood.generated.ts";
import type { Matrix } from "../linalg/matrix.ts";
import { type Scratch, scratchOf } from "../linalg/scratch.ts";
import { zeros } from "../linalg/vector.ts";
import { type Family, isCount, isPositive, LEAST_DISPERSION, MOST_LEVELS } from "./families.ts";

export interface Observations {
  rows: number;
  families: readonly Family[];
  /** What each row adds to the θ of its counts. */
  offsets?: Float64Array;
  /** Writes column j from row `from` on, as far as `out` holds. NaN counts for nothing. */
  read(j: number, from: number, out: Float64Array): void;
}

/** How many derivatives are wanted. */
export type Order = 0 | 1 | 2;

/**
 * For each row or column in turn: its loss, its gradient, and its Hessian as a packed lower
 * triangle. The loss of a categorical variable stands at its first column.
 */
export type Terms = Record<"loss" | "gradient" | "hessian", Float64Array>;

/** The most rows and columns in a tile, but for the levels of its last variable. */
export const TILE_ROWS = 256, TILE_COLUMNS = 64;
/** The doubles at the start of the memory, which hold the kernels' constants. */
const RESERVED = 512;

const padded = (count: number): number => (count + 3) & ~3;
export const triangle = (size: number): number => size * (size + 1) / 2;

/** The size of each buffer, in doubles. */
function sizesFor(k: number) {
  const wide = TILE_COLUMNS + MOST_LEVELS, side = Math.max(wide, TILE_ROWS);
  const d = side * padded(k + 1), m = side * padded(triangle(k + 1));
  const rows = { offset: TILE_ROWS, rowLoss: TILE_ROWS, x: MOST_LEVELS * TILE_ROWS };
  const tiles = { theta: wide * TILE_ROWS, weight: wide * TILE_ROWS };
  return { ...rows, ...tiles, left: d, right: d, basis: d, g: d, pairs: m, h: m };
}

type Room = Scratch & Record<keyof ReturnType<typeof sizesFor>, number>;
let last: { room: Room; k: number; end: number } | undefined;

/** Where each buffer starts in the scratch memory, for k components. */
function roomFor(k: number): Room {
  if (last?.k !== k || scratchOf(last.end, wasm).f64 !== last.room.f64) {
    let end = RESERVED;
    const sizes = Object.entries(sizesFor(k));
    const starts = sizes.map(([name, size]) => [name, (end += size + 8) - size]);
    last = { room: { ...Object.fromEntries(starts), ...scratchOf(end += 8, wasm) }, k, end };
  }
  last.room.kernels.prepare();
  return last.room;
}

/**
 * Turns each column x of A into weight·(log(shift + x) − centre), with 0 in its gaps. Under a
 * negative shift there is no logarithm. `how` has those three numbers for each in turn.
 */
export function standardise({ rows, cols, data }: Matrix, how: Float64Array): void {
  const { kernels, f64 } = scratchOf(RESERVED + data.length + 2, wasm);
  kernels.prepare();
  f64.set(data, RESERVED);
  for (let l = 0, at = 0; l < cols; l++) {
    kernels.standardise(8 * (RESERVED + l * rows), 8 * rows, how[at++], how[at++], how[at++]);
  }
  data.set(f64.subarray(RESERVED, RESERVED + data.length));
}

/** A tile's rows: `count` of the `span` from `from` on, which `picks` lists unless they are all. */
interface Rows {
  from: number;
  span: number;
  count: number;
  picks?: Int32Array;
}

/** Keeps the rows that are picked, which ascend, and pads them with missing cells. */
function compact(f64: Float64Array, at: number, { from, count, picks }: Rows, pad: number): void {
  if (picks) { for (let i = 0; i < count; i++) f64[at + i] = f64[at + picks[i] - from]; }
  for (let i = count; i & 3; i++) f64[at + i] = pad;
}

/** Sees one column of a tile: its cells, and the loss's slopes in their θ. */
type Observer = (j: number, x: Float64Array, slopes: Float64Array) => void;

/** Forms a tile of Θ from the loaded factors, and turns it into slopes and curvatures. */
function tile(
  room: Room,
  cells: Observations,
  columns: Int32Array,
  rows: Rows,
  d: number,
  losses?: Float64Array,
  observe?: Observer,
): void {
  const { kernels, f64, theta, weight, left, right, offset } = room, { from, span } = rows;
  const ld = padded(rows.count), size = 8 * ld, x = 8 * room.x, sums = 8 * room.rowLoss;
  const out = f64.subarray(room.x, room.x + span);
  if (cells.offsets) f64.set(cells.offsets.subarray(from, from + span), offset);
  else f64.fill(0, offset, offset + span);
  compact(f64, offset, rows, 0);
  f64.fill(0, theta, theta + ld * columns.length);
  kernels.multiply(8 * theta, 8 * left, size, 8 * right, 8, 8 * d, d, columns.length);
  for (let l = 0; l < columns.length;) {
    const j = columns[l], family = cells.families[j], { name, levels, dispersion } = family;
    for (let level = 0, at = room.x; level < levels; level++, at += ld) {
      cells.read(j + level, from, level === 0 ? out : f64.subarray(at, at + span));
      compact(f64, at, rows, NaN);
    }
    const t = 8 * theta + l * size, w = 8 * weight + l * size;
    const loss = name === "gaussian"
      ? kernels.gaussian(x, size, t, w, sums)
      : isCount(family)
      ? kernels.count(
        x,
        size,
        t,
        w,
        sums,
        8 * offset,
        dispersion < LEAST_DISPERSION ? 0 : dispersion,
      )
      : isPositive(family)
      ? kernels.gamma(x, size, t, w, sums)
      : name === "multinomial"
      ? kernels.softmax(x, size, t, w, sums, levels)
      : kernels.binomial(x, size, t, w, sums, family.trials);
    if (losses) losses[l] += loss;
    observe?.(j, out, f64.subarray(t / 8, t / 8 + span));
    l += levels;
  }
}

/** Copies out `count` vectors that are `apart` from each other, with entries `stride` apart. */
function unpack(
  f64: Float64Array,
  from: number,
  count: number,
  apart: number,
  size: number,
  stride: number,
): Float64Array {
  const out = zeros(count * size);
  for (let u = 0; u < count; u++) {
    for (let c = 0; c < size; c++) out[c + u * size] = f64[from + u * apart + c * stride];
  }
  return out;
}

/** The terms of one tile's width of columns in their k + 1 coefficients, over all rows. */
export function byColumns(
  cells: Observations,
  columns: Int32Array,
  coefficients: Float64Array,
  { rows: n, cols: k, data: v }: Matrix,
  order: Order,
  observe?: Observer,
): Terms {
  const room = roomFor(k), { kernels, f64, theta, weight, left, right, basis, pairs, g, h } = room;
  const d = k + 1, m = triangle(d), count = columns.length;
  const ldg = padded(d), ldh = padded(m), loss = zeros(count);
  f64.set(coefficients, right);
  if (order > 0) f64.fill(0, g, g + ldg * count).fill(0, basis, basis + ldg * TILE_ROWS);
  if (order > 1) {
    f64.fill(0, h, h + ldh * count).fill(0, pairs, pairs + ldh * Math.min(n, TILE_ROWS));
  }
  for (let from = 0; from < n; from += TILE_ROWS) {
    const height = Math.min(TILE_ROWS, n - from), ld = padded(height);
    for (let c = 0; c < k; c++) {
      f64.set(v.subarray(from + c * n, from + c * n + height), left + c * ld);
    }
    f64.fill(1, left + k * ld, left + d * ld);
    tile(room, cells, columns, { from, span: height, count: height }, d, loss, observe);
    if (order === 0) continue;
    for (let c = 0; c < d; c++) {
      for (let i = 0; i < height; i++) f64[basis + c + i * ldg] = f64[left + i + c * ld];
    }
    kernels.multiply(8 * g, 8 * basis, 8 * ldg, 8 * theta, 8, 8 * ld, height, count);
    if (order === 1) continue;
    kernels.pairs(8 * basis, 8 * ldg, 8 * d, height, 8 * pairs, 8 * ldh);
    kernels.multiply(8 * h, 8 * pairs, 8 * ldh, 8 * weight, 8, 8 * ld, height, count);
  }
  const gradient = unpack(f64, g, order > 0 ? count : 0, ldg, d, 1);
  return { loss, gradient, hessian: unpack(f64, h, order > 1 ? count : 0, ldh, m, 1) };
}

/** The terms of rows, which ascend within one tile's height, in their k scores. */
export function byRows(
  cells: Observations,
  picks: Int32Array,
  scores: Float64Array,
  columns: Int32Array,
  coefficients: Float64Array,
  order: Order,
): Terms {
  const count = picks.length, k = scores.length / count, d = k + 1, m = triangle(k);
  const room = roomFor(k),
    { kernels, f64, theta, weight, left, right, rowLoss, pairs, g, h } = room;
  const ld = padded(count), span = picks[count - 1] - picks[0] + 1;
  const rows = { from: picks[0], span, count, picks: count < span ? picks : undefined };
  for (let i = 0; i < count; i++) {
    for (let c = 0; c < k; c++) f64[left + i + c * ld] = scores[c + i * k];
  }
  f64.fill(1, left + k * ld, left + d * ld).fill(0, rowLoss, rowLoss + ld);
  if (order > 0) f64.fill(0, g, g + ld * k).fill(0, h, h + ld * m);
  for (let from = 0, to = 0; from < columns.length; from = to) {
    while (to < columns.length && to - from < TILE_COLUMNS) {
      to += cells.families[columns[to]].levels;
    }
    f64.set(coefficients.subarray(from * d, to * d), right);
    tile(room, cells, columns.subarray(from, to), rows, d);
    if (order === 0) continue;
    kernels.multiply(8 * g, 8 * theta, 8 * ld, 8 * right, 8 * d, 8, to - from, k);
    if (order === 1) continue;
    kernels.pairs(8 * right, 8 * d, 8 * k, to - from, 8 * pairs, 8 * m);
    kernels.multiply(8 * h, 8 * weight, 8 * ld, 8 * pairs, 8 * m, 8, to - from, m);
  }
  return {
    loss: f64.slice(rowLoss, rowLoss + count),
    gradient: unpack(f64, g, order > 0 ? count : 0, 1, k, ld),
    hessian: unpack(f64, h, order > 1 ? count : 0, 1, m, ld),
  };
}
