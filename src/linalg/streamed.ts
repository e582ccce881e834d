/** Products that are needed once, with a matrix M that is written a tile at a time and never held. */
import { forEach, type Work } from "../work.ts";
import { column, type Matrix, matrix } from "./matrix.ts";
import { type Scratch, scratchOf } from "./scratch.ts";
import { range } from "./vector.ts";

/** Writes the entries of column j from row `from` on, as many as `block` holds. It may call no kernel. */
export type Filler = (block: Float64Array, j: number, from: number) => void;

/** A tile stays in the second-level cache, and has columns enough to repay handling the thin side. */
const TILE = { rows: 512, cols: 64 };
const THIN = TILE.rows * TILE.cols;

interface Tile extends Scratch {
  from: number;
  height: number;
  columns: number[];
}

/** Visits the listed columns' tiles, each at the start of the scratch memory, with room for k more columns. */
function inTiles(
  rows: number,
  used: number[],
  fill: Filler,
  k: number,
  visit: (tile: Tile) => void,
): Work<void> {
  const across = Math.ceil(used.length / TILE.cols), down = Math.ceil(rows / TILE.rows);
  const cells = Math.min(rows, TILE.rows) * Math.min(used.length, TILE.cols);
  let blocks: Float64Array[] = [];
  return forEach(across * down, cells * (2 + k / 5), (t) => {
    const from = t % down * TILE.rows, height = Math.min(TILE.rows, rows - from);
    const first = Math.floor(t / down) * TILE.cols, columns = used.slice(first, first + TILE.cols);
    const scratch = scratchOf(THIN + (TILE.rows + TILE.cols) * k + TILE.cols), { f64 } = scratch;
    if (blocks[0]?.length !== height || blocks[0].buffer !== f64.buffer) blocks = [];
    columns.forEach((j, l) => {
      fill(blocks[l] ??= f64.subarray(l * height, (l + 1) * height), j, from);
    });
    visit({ ...scratch, from, height, columns });
  });
}

/** MW. Only the columns of M that W uses are asked for. */
export function* streamedTimes(rows: number, fill: Filler, w: Matrix): Work<Matrix> {
  const { rows: p, cols: k } = w, out = matrix(rows, k), all = range(k), { data } = out;
  const used = range(p).filter((j) => all.some((c) => w.data[j + c * p] !== 0));
  yield* inTiles(rows, used, fill, k, ({ kernels, f64, from, height, columns }) => {
    const m = columns.length, y = THIN + m * k, list = y + height * k, ld = 8 * height;
    for (let c = 0; c < k; c++) {
      for (let l = 0; l < m; l++) f64[THIN + l + c * m] = w.data[columns[l] + c * p];
      f64.set(column(out, c).subarray(from, from + height), y + c * height);
    }
    kernels.combine(0, ld, m, 8 * THIN, 8 * m, k, ld, 8 * y, 8 * list);
    for (let c = 0, at = y; c < k; c++, at += height) {
      data.set(f64.subarray(at, at + height), from + c * rows);
    }
  });
  return out;
}

/** MᵀY, for a matrix of p columns. */
export function* streamedCross(p: number, fill: Filler, y: Matrix): Work<Matrix> {
  const { rows, cols: k } = y, out = matrix(p, k), { data } = out;
  yield* inTiles(rows, range(p), fill, k, ({ kernels, f64, from, height, columns }) => {
    const m = columns.length, sums = THIN + height * k, ld = 8 * height;
    for (let c = 0; c < k; c++) {
      f64.set(column(y, c).subarray(from, from + height), THIN + c * height);
    }
    f64.fill(0, sums, sums + m * k);
    kernels.cross(0, ld, m, 8 * THIN, ld, k, ld, 8 * sums, 8 * m, 0);
    for (let c = 0; c < k; c++) {
      for (let l = 0; l < m; l++) data[columns[l] + c * p] += f64[sums + l + c * m];
    }
  });
  return out;
}
