/** Which rows are held out together. A fold is the same cells with a weight of 0 on those rows. */
import { addCells } from "../data/storage.ts";
import { InputError, plural, quote } from "../errors.ts";
import { Random } from "../linalg/random.ts";
import { type Dataset, reweighted } from "../table/dataset.ts";
import type { Work } from "../work.ts";

export interface FoldOptions {
  folds?: number;
  seed: number;
  foldBy?: string;
  foldOrder?: "random" | "time";
}

export interface Folds {
  count: number;
  /** Each row's fold, or −1 where none holds it out. */
  of: Int32Array;
  /** The weight of each fold's held-out rows. */
  sizes: number[];
  /** The rows that a fold holds out, in ascending order. Nothing may write to them. */
  test(index: number): Int32Array;
  /** The dataset that a fold learns from. */
  train(index: number): Work<Dataset>;
}

const USUAL_FOLDS = 5;

function foldCount({ folds, foldBy }: FoldOptions, units: number, spare: number): number {
  const most = units - spare, count = folds ?? Math.min(USUAL_FOLDS, most);
  if (count <= most && count >= 2) return count;
  const source = foldBy === undefined
    ? plural(units, "row")
    : `the ${plural(units, "value")} of ${quote(foldBy)}`;
  const advice = most >= 2 ? `set folds to ${most} or fewer` : "fix the penalties instead";
  throw new InputError(
    "too_many_folds",
    `Cannot make ${Math.max(2, count)} folds from ${source}: ${advice}`,
  );
}

/** Fewer patterns than this leave a fold too little to learn from. */
const FEWEST_PATTERNS = 4;

/**
 * In a table of counts, rows with the same variables differ only in their target. A fold that held out
 * one would learn the opposite from the rest, so they share a fold. This gives each pattern a number.
 */
function patternsOf(
  { rows, columns, weights }: Dataset,
  { folds }: FoldOptions,
): Float64Array | undefined {
  if (!weights?.every(Number.isInteger) || !weights.some((weight) => weight > 1)) return undefined;
  const random = new Random(1), patterns = new Float64Array(rows);
  for (const cells of columns) addCells(patterns, 1 + random.uniform(), cells, 0);
  const count = new Set(patterns.filter((_, i) => weights[i] > 0)).size;
  return count >= Math.max(FEWEST_PATTERNS, folds ?? 0) ? patterns : undefined;
}

/** What is drawn as one, numbered in order: a row or a group of `foldBy`. A row of no weight has −1. */
export function unitsOf({ rows, weights, foldGroups }: Dataset): { of: Int32Array; count: number } {
  const numbers = new Map<number, number>(), of = new Int32Array(rows).fill(-1);
  let count = 0;
  for (let i = 0; i < rows; i++) {
    if (weights?.[i] === 0) continue;
    if (foldGroups && !numbers.has(foldGroups[i])) numbers.set(foldGroups[i], count++);
    of[i] = foldGroups ? numbers.get(foldGroups[i])! : count++;
  }
  return { of, count };
}

/** The rows whose fold is one of those wanted, in ascending order. */
export function rowsIn(of: Int32Array, wanted: (fold: number) => boolean): Int32Array {
  const rows = new Int32Array(of.length);
  let count = 0;
  for (let i = 0; i < of.length; i++) if (wanted(of[i])) rows[count++] = i;
  return rows.slice(0, count);
}

/**
 * Deals the rows, or the groups of `foldBy`, into folds whose counts differ by at most one. In time
 * order they are cut into one run more than there are folds, and each run but the first is predicted
 * from those before it.
 */
export function foldsOf(data: Dataset, options: FoldOptions): Folds {
  const { rows, weights } = data, inTime = options.foldOrder === "time";
  const foldGroups = data.foldGroups ?? (inTime ? undefined : patternsOf(data, options));
  const { of: units, count: total } = unitsOf({ ...data, foldGroups });
  const count = foldCount(options, total, Number(inTime));
  const place = Random.stream(options.seed, 0).permutation(total);
  const of = new Int32Array(rows).fill(-1), sizes = new Array<number>(count).fill(0);
  for (let i = 0; i < rows; i++) {
    const unit = units[i];
    if (unit >= 0) {
      of[i] = inTime ? Math.floor(unit * (count + 1) / total) - 1 : place[unit] % count;
    }
    if (of[i] >= 0) sizes[of[i]] += weights?.[i] ?? 1;
  }
  const tests: Int32Array[] = [];
  const test = (index: number): Int32Array => tests[index] ??= rowsIn(of, (fold) => fold === index);
  function train(index: number): Work<Dataset> {
    // Groups may interleave, so "earlier" is judged by the rows themselves.
    const first = of.indexOf(index), kept = new Float64Array(rows);
    for (let i = 0; i < rows; i++) {
      if (inTime ? i < first : of[i] !== index) kept[i] = weights?.[i] ?? 1;
    }
    return reweighted(data, kept);
  }
  return { count, of, sizes, test, train };
}
