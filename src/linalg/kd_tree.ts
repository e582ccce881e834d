/**
 * Exact nearest neighbours by a k-d tree (Friedman, Bentley and Finkel, 1977), whose search keeps
 * the distance to each cell up to date as it descends (Arya and Mount, 1993).
 */
import { forEach, type Work } from "../work.ts";
import { nthSmallest } from "./vector.ts";

/** A cell of this many points is scanned faster than it would be searched. */
const LEAF = 16;
/** The operations that entering a cell costs, beside those of a point's coordinates. */
const CELL_WORK = 30;

export class KdTree {
  /** The points in the tree's order. Each cell is a run of them, cut at its middle. */
  readonly order: Int32Array;
  readonly #dimensions: number;
  /** The coordinates of one point after another, in the tree's order. */
  readonly #coordinates: Float64Array;
  /** For the cell whose middle is at each place: the axis that is cut, and where. */
  readonly #axes: Uint8Array;
  readonly #cuts: Float64Array;

  private constructor(size: number, dimensions: number) {
    this.order = new Int32Array(size).map((_, i) => i);
    this.#dimensions = dimensions;
    this.#coordinates = new Float64Array(size * dimensions);
    this.#axes = new Uint8Array(size);
    this.#cuts = new Float64Array(size);
  }

  static *of(points: readonly number[][]): Work<KdTree> {
    const size = points.length, d = points[0].length, tree = new KdTree(size, d);
    yield* forEach(size, d, (i) => tree.#coordinates.set(points[i], i * d));
    for (let cells = [[0, size]]; cells.length > 0;) {
      const halves: number[][] = [];
      yield* forEach(cells.length, 3 * d * (cells[0][1] - cells[0][0]), (c) => {
        const [from, to] = cells[c];
        if (to - from <= LEAF) return;
        const middle = tree.#cut(from, to);
        halves.push([from, middle], [middle, to]);
      });
      cells = halves;
      yield;
    }
    return tree;
  }

  /** Moves the lower half of a cell, along its widest axis, before its middle. */
  #cut(from: number, to: number): number {
    const d = this.#dimensions, x = this.#coordinates, { order } = this, middle = (from + to) >> 1;
    let axis = 0;
    for (let c = 0, widest = 0; c < d; c++) {
      let low = Infinity, high = -Infinity;
      for (let at = from * d + c; at < to * d; at += d) {
        if (x[at] < low) low = x[at];
        if (x[at] > high) high = x[at];
      }
      if (high - low > widest) [axis, widest] = [c, high - low];
    }
    const along = new Float64Array(to - from);
    for (let i = from; i < to; i++) along[i - from] = x[i * d + axis];
    const cut = this.#cuts[middle] = nthSmallest(along, middle - from);
    this.#axes[middle] = axis;
    // Dijkstra's partition in three, which leaves the points that equal the cut about the middle.
    for (let low = from, i = from, high = to; i < high;) {
      const value = x[i * d + axis], a = i, b = value < cut ? low++ : value > cut ? --high : i;
      if (value <= cut) i++;
      const point = order[a];
      order[a] = order[b];
      order[b] = point;
      for (let c = 0; c < d; c++) {
        const coordinate = x[a * d + c];
        x[a * d + c] = x[b * d + c];
        x[b * d + c] = coordinate;
      }
    }
    return middle;
  }

  /**
   * Writes to `out` the `count` points nearest to the one at `place` in `order`, the nearest first,
   * and gives the operations that this took.
   */
  nearest(place: number, out: Int32Array, count: number): number {
    const d = this.#dimensions, x = this.#coordinates, here = place * d, { order } = this;
    const axes = this.#axes, cuts = this.#cuts;
    const squares = new Array<number>(count).fill(Infinity), gaps = new Array<number>(d).fill(0);
    let work = 10 * CELL_WORK;
    function scan(from: number, to: number): void {
      work += 2 * d * (to - from);
      for (let i = from, limit = squares[count - 1]; i < to; i++) {
        let square = 0, at = count - 1;
        for (let c = 0, there = i * d; c < d; c++) {
          const gap = x[here + c] - x[there + c];
          square += gap * gap;
        }
        if (square >= limit || i === place) continue;
        for (; at > 0 && squares[at - 1] > square; at--) {
          squares[at] = squares[at - 1];
          out[at] = out[at - 1];
        }
        squares[at] = square;
        out[at] = order[i];
        limit = squares[count - 1];
        work += CELL_WORK + 3 * (count - at);
      }
    }
    /** `square` is the squared distance to the cell, and `gaps` holds its part along each axis. */
    function visit(from: number, to: number, square: number): void {
      work += CELL_WORK;
      if (to - from <= LEAF) return scan(from, to);
      const middle = (from + to) >> 1, axis = axes[middle], gap = x[here + axis] - cuts[middle];
      const below = gap < 0, before = gaps[axis], beyond = square + gap * gap - before * before;
      visit(below ? from : middle, below ? middle : to, square);
      if (beyond >= squares[count - 1]) return;
      gaps[axis] = gap;
      visit(below ? middle : from, below ? to : middle, beyond);
      gaps[axis] = before;
    }
    visit(0, order.length, 0);
    return work;
  }
}
