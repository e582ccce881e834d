/** Whether a table's columns lie along a curve or on an image, judged by how they correlate with their neighbours. */
import { cellAt } from "../../linalg/cells.ts";
import { column, type Matrix, matrix } from "../../linalg/matrix.ts";
import { dot, isMonotone, normalise, nthSmallest, range, sum } from "../../linalg/vector.ts";
import type { Dataset } from "../../table/dataset.ts";
import { forEach, type Work } from "../../work.ts";

export type Arrangement = { kind: "curve" } | { kind: "image"; height: number; width: number };

/** Fewer points are read as easily one by one. */
const FEWEST_POINTS = 12;
const SHORTEST_SIDE = 4;
/** Correlations are taken over at most so many rows, and so many cells in all. */
const MOST_ROWS = 400, MOST_CELLS = 1e6, FEWEST_ROWS = 10;
/** Neighbours that correlate less than this share too little for smoothing to help. */
const RELATED = 0.3;
/** So many neighbours that correlate this much may be a curve's, whatever their names. A few may be ratings. */
const SMOOTH = { correlation: 0.9, points: 30 };
/** No block of variables agrees this closely, so there is no need to look for its edges. */
const SEAMLESS = 0.98;
/** Across any point of a curve, columns correlate at least this share as much as on either side of it. */
const UNBROKEN = 0.5;
/** The share of its points at which a curve may break all the same, as where trials or detectors are joined. */
const BREAKS = 0.01;

/** Evenly spaced rows of every column, centred and of unit length. A gap is at the mean. */
function* sampleOf({ columns, rows }: Dataset, height: number): Work<Matrix> {
  const sample = matrix(height, columns.length);
  yield* forEach(sample.cols, 20 * height, (j) => {
    const x = column(sample, j);
    for (let i = 0; i < height; i++) x[i] = cellAt(columns[j], Math.floor(i * rows / height));
    const seen = x.filter((value) => value === value), mean = sum(seen) / seen.length;
    const constant = seen.every((value) => value === seen[0]);
    x.forEach((value, i) => x[i] = value === value && !constant ? value - mean : 0);
    normalise(x);
  });
  return sample;
}

/** Each column's correlation with the one `lag` further on, or NaN where either is constant. */
function correlations(sample: Matrix, lag: number): Float64Array {
  return new Float64Array(Math.max(0, sample.cols - lag)).map((_, j) =>
    dot(column(sample, j), column(sample, j + lag)) || NaN
  );
}

function typical(values: Float64Array): number {
  const known = values.filter((value) => value === value);
  return known.length > 0 ? nthSmallest(known, known.length >> 1) : 0;
}

/** Whether the names count up or down, as wavelengths, days and pixels do. */
function inSequence(names: readonly string[]): boolean {
  const digits = /\d+(?:\.\d+)?/g, stem = names[0].replace(digits, "");
  if (!names.every((name) => name.replace(digits, "") === stem)) return false;
  // Several numbers, as in a date or in a pixel's row and column, sort from the first on.
  const key = (name: string): number =>
    (name.match(digits) ?? []).reduce((total, part) => 1e4 * total + +part, 0);
  return isMonotone(names.map(key));
}

/** The width at which a column is close to the one below it again, as in rows of pixels. */
function* imageWidth(sample: Matrix): Work<number | undefined> {
  const p = sample.cols, at = (lag: number): number => typical(correlations(sample, lag));
  const beside = at(1);
  let best: number | undefined, most = 0;
  for (let width = SHORTEST_SIDE; width * SHORTEST_SIDE <= p; width++) {
    // An image is seldom many times as long as it is wide; a curve's repeated trials are.
    if (p % width !== 0 || width * width > 16 * p || 16 * width * width < p) continue;
    const below = at(width), rise = below - at(width >> 1);
    if (
      below > Math.max(RELATED, beside / 2) && rise > Math.max(most, below / 4) &&
      at(2 * width) < below
    ) {
      [best, most] = [width, rise];
    }
    yield;
  }
  return best;
}

/** Whether correlation fades with distance, with no edge as there is between blocks of variables. */
function isCurve(sample: Matrix): boolean {
  const [one, two, three] = [1, 2, 3].map((lag) => correlations(sample, lag));
  const near = typical(one), far = typical(correlations(sample, Math.ceil(sample.cols / 3)));
  if (!(1 - near < 0.9 * (1 - far))) return false;
  if (near > SEAMLESS) return true;
  const breaks = range(sample.cols - 3).filter((j) => {
    const within = (one[j] + one[j + 2]) / 2,
      across = (one[j + 1] + two[j] + two[j + 1] + three[j]) / 4;
    // Sampling error alone moves these by about one over the root of the rows.
    return across < UNBROKEN * within - 1 / Math.sqrt(sample.rows);
  });
  return breaks.length <= BREAKS * sample.cols;
}

export function* arrangementOf(data: Dataset): Work<Arrangement | undefined> {
  const p = data.names.length, height = Math.min(data.rows, MOST_ROWS, Math.floor(MOST_CELLS / p));
  if (p < FEWEST_POINTS || height < FEWEST_ROWS || data.categories) return undefined;
  const sample = yield* sampleOf(data, height), near = typical(correlations(sample, 1));
  const least = inSequence(data.names)
    ? RELATED
    : p >= SMOOTH.points
    ? SMOOTH.correlation
    : Infinity;
  if (!(near > least)) return undefined;
  const width = yield* imageWidth(sample);
  if (width) return { kind: "image", height: p / width, width };
  return isCurve(sample) ? { kind: "curve" } : undefined;
}
