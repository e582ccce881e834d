/** Sparse matrices by rows, and an ordering that keeps their entries near the diagonal. */

/** Row r has `values` at `columns`, in the places from `starts[r]` up to `starts[r + 1]`. */
export interface SparseRows {
  starts: Int32Array;
  columns: Int32Array;
  values: Float64Array;
}

/** Room for `count` rows of `width` entries each. */
export function evenRows(count: number, width: number): SparseRows {
  const starts = new Int32Array(count + 1), size = count * width;
  for (let r = 1; r <= count; r++) starts[r] = r * width;
  return { starts, columns: new Int32Array(size), values: new Float64Array(size) };
}

/** y += weight · DᵀDx. Going through Dx loses far less to rounding than a stored DᵀD would. */
export function addGramTimes(
  y: Float64Array,
  weight: number,
  { starts, columns, values }: SparseRows,
  x: Float64Array,
): void {
  for (let r = 1, from = 0; r < starts.length; r++) {
    const to = starts[r];
    let total = 0;
    for (let at = from; at < to; at++) total += values[at] * x[columns[at]];
    if (total !== 0) {
      total *= weight;
      for (let at = from; at < to; at++) y[columns[at]] += total * values[at];
    }
    from = to;
  }
}

/** The diagonal of DᵀD, and a bound on its largest eigenvalue: the largest row sum of |D|ᵀ|D|. */
export function gramSummary(
  size: number,
  { starts, columns, values }: SparseRows,
): { diagonal: Float64Array; bound: number } {
  const diagonal = new Float64Array(size), sums = new Float64Array(size);
  let bound = 0;
  for (let r = 1; r < starts.length; r++) {
    let total = 0;
    for (let at = starts[r - 1]; at < starts[r]; at++) total += Math.abs(values[at]);
    for (let at = starts[r - 1]; at < starts[r]; at++) {
      diagonal[columns[at]] += values[at] * values[at];
      bound = Math.max(bound, sums[columns[at]] += total * Math.abs(values[at]));
    }
  }
  return { diagonal, bound };
}

/**
 * A place for each point such that neighbours are close, where row j of `graph` lists j's
 * neighbours: breadth first from a far corner of each connected part, reversed (Cuthill and McKee).
 */
export function narrowOrder({ starts, columns }: SparseRows): Int32Array {
  const size = starts.length - 1, queue = new Int32Array(size), visits = new Uint8Array(size);
  function spread(root: number, from: number): number {
    const visit = ++visits[queue[from] = root];
    let end = from + 1;
    for (let head = from; head < end; head++) {
      for (let at = starts[queue[head]]; at < starts[queue[head] + 1]; at++) {
        if (visits[columns[at]] < visit) visits[queue[end++] = columns[at]] = visit;
      }
    }
    return end;
  }
  for (let root = 0, placed = 0; root < size; root++) {
    if (visits[root] === 0) placed = spread(queue[spread(root, placed) - 1], placed);
  }
  const places = new Int32Array(size);
  queue.forEach((point, i) => places[point] = size - 1 - i);
  return places;
}
