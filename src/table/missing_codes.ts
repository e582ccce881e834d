/** Finds a number such as −999 that stands for a missing value: one of a kind, and far from the rest. */
import { type Cells, storedValues } from "../linalg/cells.ts";
import type { Extremes } from "../linalg/summaries.ts";

/** Nines, with surveys' 97 and 98; another digit over and over; and the ends of a machine's range. */
const CODE =
  /^-?(9+[6-9](\.9+|\.25)?|9\.9+|([5-8])\3+(\.\3+)?|32767|32768|65535|2147483647|2147483648)$/;
/** netCDF's and GIS's fill values lie beyond this. */
const ASTRONOMIC = 1e19;
/** Among more columns than this, some lone 99 will be a real outlier. */
const FEW_COLUMNS = 50;
/** No code is smaller than this, so most numbers need not be spelt out. */
const LEAST_CODE = 9.9;

function isCode(x: number): boolean {
  return Math.abs(x) >= ASTRONOMIC || (Math.abs(x) >= LEAST_CODE && CODE.test(String(x)));
}

/** How often an extreme occurs, and the range of the values besides it and the codes next to it. */
interface Rest {
  count: number;
  least: number;
  most: number;
  /** From the extreme to the nearest of those values. */
  gap: number;
  whole: boolean;
}

function restOf(cells: Cells, extreme: number): Rest {
  const values = storedValues(cells), zeros = values.length < cells.length;
  let count = 0, least = zeros ? 0 : Infinity, most = zeros ? 0 : -Infinity, whole = true;
  for (const x of values) {
    if (x === extreme) count++;
    else if (x === x && !(Math.abs(x - extreme) <= 3 && isCode(x))) {
      least = Math.min(least, x);
      most = Math.max(most, x);
      whole &&= Number.isInteger(x);
    }
  }
  return { count, least, most, whole, gap: Math.max(least - extreme, extreme - most) };
}

/** Each tells whether an extreme `x` is a code, given the rest of its column. */
const RULES: ((x: number, rest: Rest, columns: number) => boolean)[] = [
  // A fill value, many orders of magnitude from the rest.
  (x, { gap, least, most }) => Math.abs(x) >= ASTRONOMIC && gap > 1e6 * (most - least),
  // A code that repeats, further from the rest than that is wide. A year such as 97 is not far.
  (x, { count, gap, least, most }) =>
    CODE.test(String(x)) && count > 1 && gap > most - least && gap > Math.abs(x) / 3,
  // A lone code must be three times as far, and negative or all nines.
  (x, { gap, least, most }, columns) =>
    CODE.test(String(x)) && gap > 3 * (most - least) && gap > Math.abs(x) / 3 &&
    (x < 0 || (columns <= FEW_COLUMNS && /^[9.]+$/.test(String(x)))),
  // −99.99 or −999, however wide the rest is.
  (x, { count, gap }) => /^-9\.?9\.?9[.925]*$/.test(String(x)) && gap > (count > 1 ? 1 : -x / 3),
  // Among values that are otherwise never negative: a code, or a whole number again and again.
  (x, { least }) => x < 0 && least >= 0 && (x === -9 || CODE.test(String(x))),
  (x, { count, least, gap }) =>
    x < 0 && least >= 0 && Number.isInteger(x) && count > 1 && (gap > 4 || least >= 1),
  // A 9 among answers from 1 to 5.
  (x, { count, least, most, whole }, columns) =>
    x === 9 && count > 2 && whole && least >= 1 && most <= 5 && columns <= 20 * FEW_COLUMNS,
];

/** The code in one of so many columns, if it has one. */
export function missingCodeIn(
  cells: Cells,
  { least, most }: Extremes,
  columns: number,
): number | undefined {
  return [least, most].find((x) => {
    const possible = Number.isFinite(x) && (isCode(x) || x === 9 || (x < 0 && Number.isInteger(x)));
    const rest = possible && restOf(cells, x);
    return rest && rest.least < rest.most && RULES.some((rule) => rule(x, rest, columns));
  });
}
