/** Finds, in a file's first rows, which one names the columns and where the data begin. */
import { isMonotone } from "../../../linalg/vector.ts";
import { InputError, quote } from "../../../errors.ts";
import { wordsOf } from "../../table.ts";
import {
  flaggedIn,
  isMissing,
  isMissingWord,
  isStandIn,
  numberIn,
  textOf,
} from "../cells/cell_text.ts";
import { rankFinder } from "../cells/levels.ts";
import { note, type Reading } from "../file_options.ts";

export interface Row {
  cells: readonly unknown[];
  /** Counted from 1, or 0 where the input has no lines. */
  line: number;
}

export interface Head {
  /** The header's place among the rows. */
  header?: number;
  /** The place of the first row of data. */
  body: number;
}

/** Only so many columns are looked at. */
export const GLANCE = 64;

/** What a column of labels is often called, and a label hardly ever. */
const LABEL_NAME =
  /^((sample|subject|patient|gene|case|row|otu|asv|probe|probe ?set) ?(id|name)?|.* (id|ids|symbol)|id( ref)?|entrez.*|name|label|variable|country|date)$/;

export const isLabelName = (text: string): boolean => LABEL_NAME.test(wordsOf(text).join(" "));

/** A first look at a cell, as `numberIn` gives, with what the options say of words and codes. */
export function valueIn(cell: unknown, { options: { na, levels } }: Reading): number | undefined {
  const text = textOf(cell);
  if (na?.some((word) => String(word) === text)) return NaN;
  return (levels && rankFinder(levels)(text)) ?? numberIn(text);
}

export const isBlank = (cell: unknown): boolean => cell === cell && textOf(cell) === "";
export const isComment = ({ cells }: Row): boolean =>
  typeof cells[0] === "string" && /^\s*(#+(\s|$)|\/\/|```)/.test(cells[0]);

/** The number of cells up to the last that is not blank. */
export function extent(cells: readonly unknown[]): number {
  let count = cells.length;
  while (count > 0 && isBlank(cells[count - 1])) count--;
  return count;
}

/** The length of the rows that hold most cells. */
export function usualLength(rows: readonly Row[]): number {
  const weights = new Map<number, number>();
  for (const { cells: { length } } of rows) {
    weights.set(length, (weights.get(length) ?? 0) + length);
  }
  return [...weights].reduce((best, next) => next[1] > best[1] ? next : best, [0, 0])[0];
}

/** Whether the rows' first cells could be R's row names: all different, and no fractions. */
export function hasRowNames(rows: readonly Row[], { separator }: Reading): boolean {
  const names = rows.map(({ cells }) => textOf(cells[0]));
  // Any other numbers before a comma may be the front halves of decimals or of thousands.
  if (separator === "," && names.every(numberIn)) {
    return names.every((name, i) => name === `${i + 1}`);
  }
  const whole = names.every((name) => name && Number.isInteger(numberIn(name) || 0));
  return whole && new Set(names).size === names.length;
}

/** A row at a glance. A value is undefined for a word, and NaN for a missing cell. */
interface Glance extends Row {
  texts: string[];
  values: (number | undefined)[];
  filled: number;
}

const isNumber = (value: number | undefined): value is number =>
  value !== undefined && !Number.isNaN(value);

function glanceAt(row: Row, reading: Reading): Glance {
  const texts = row.cells.slice(0, GLANCE).map(textOf);
  const values = texts.map((text) => valueIn(text, reading));
  const filled = texts.filter(Boolean).length;
  // Among other names, "Na" is sodium.
  const names = filled > 1 && !values.some(Number.isFinite) &&
    new Set(texts.filter(Boolean)).size === filled;
  for (const [j, text] of names ? texts.entries() : []) {
    if (/^[a-z]+$/i.test(text) && !isMissingWord(text)) values[j] = undefined;
  }
  return { ...row, texts, values, filled };
}

/** The columns that hold numbers, judged by the later rows, which are past any title. */
function numericColumns(rows: readonly Glance[]): number[] {
  const full = rows.filter(({ filled }) => filled > 1), pool = full.length > 1 ? full : rows;
  const later = pool.slice(pool.length >> 1), columns: number[] = [];
  const width = Math.max(...later.map(({ texts }) => texts.length));
  for (let j = 0; j < width; j++) {
    const numbers = later.filter(({ values }) => isNumber(values[j])).length;
    const words = later.filter(({ values, texts }) => texts[j] && values[j] === undefined).length;
    if (numbers > 0 && numbers >= words) columns.push(j);
  }
  return columns;
}

/** How well a row names the numeric columns: 0 if it does not. */
function namingScore(
  row: Glance,
  numeric: number[],
  length: number,
  { named, spaced }: { named: boolean; spaced: boolean },
): number {
  // A comment is a header only if it fits exactly. Parted by blanks, its sign is a cell too.
  if (isComment(row) && row.cells.length - Number(spaced && row.texts[0] === "#") !== length) {
    return 0;
  }
  const score = (shift: number): number => {
    // The corner above row names may be blank.
    const under = numeric.map((j) => j - shift).filter((j) => j > 0 || (j === 0 && row.texts[0]));
    const words = under.filter((j) => row.texts[j] && row.values[j] === undefined);
    const whole = under.every((j) => row.texts[j] ?? row.filled > 1);
    if (2 * words.length + Number(whole) <= under.length) return 0;
    return new Set(words.map((j) => row.texts[j])).size;
  };
  // R leaves the row names' cell out of the header.
  const names = Math.max(score(0), named && row.cells.length === length - 1 ? score(1) : 0);
  return names && names + (row.cells.length >= length ? 0.5 : 0) - (isComment(row) ? 0.25 : 0);
}

function unsure(row: Glance, why: string): never {
  throw new InputError(
    "ambiguous_header",
    `${
      row.line > 0 ? `Line ${row.line}` : "The first row"
    } ${why}, so it may hold the columns' names or data: set --header or --no-header`,
  );
}

/** Whether a row is 0, 1, 2 and so on, as pandas names columns, and no row of data is like it. */
function isDefaultHeader({ texts }: Glance, rest: Glance[]): boolean {
  const counts = (row: readonly string[]): boolean => row.every((text, j) => text === `${j}`);
  if (!counts(texts) || rest.length < 3 || rest.some((row) => counts(row.texts))) return false;
  // Two columns that start with 0 and 1 are as likely a curve.
  const curve = isMonotone([0, ...rest.map(({ values }) => values[0] ?? NaN)]);
  return texts.length > 2 || (texts.length === 2 && rest.length > 7 && !curve);
}

/** Whether a row of mostly numbers is a header all the same: of years, say, or wavelengths. */
function namesByNumber(row: Glance, rest: Glance[], numeric: number[], reading: Reading): boolean {
  const columns = numeric.filter((j) => isNumber(row.values[j]));
  const x = columns.map((j) => row.values[j]!), ordered = isMonotone(x);
  const below = (j: number): number[] => rest.map(({ values }) => values[j]).filter(isNumber);
  const outlying = columns.filter((j, l) => {
    const least = Math.min(...below(j)), most = Math.max(...below(j));
    return Math.abs(x[l] - (least + most) / 2) > 1.5 * (most - least);
  }).length;
  const apart = rest.length > 3 && outlying >= 0.8 * x.length;
  const even = ordered && x.length > 2 &&
    x.every((v, l) => Math.abs(v - x[0] - l * (x[1] - x[0])) < 0.01 * Math.abs(x[1] - x[0]));
  const years = ordered && x.every((v) => Number.isInteger(v) && v > 1800 && v < 2200) &&
    outlying === x.length && rest.length > 0;

  const word = numeric.find((j) => row.texts[j] && row.values[j] === undefined);
  if (word !== undefined) {
    if (years || (ordered && (apart || (even && x.length > 3)))) return true;
    unsure(row, `has ${quote(row.texts[word])} in column ${word + 1} among numbers`);
  }
  const corner = row.texts[0] === "" && rest.length > 1 && rest.every(({ texts }) => texts[0]) &&
    (!numeric.includes(0) || (isMonotone(below(0)) && below(0).every(Number.isInteger)));
  if (corner && (even || years || apart || (ordered && x[0] === 0))) return true;
  const labelled = !numeric.includes(0) && rest.length > 0;
  if (
    labelled && isLabelName(row.texts[0]) &&
    rest.every(({ texts }) => texts[0] !== row.texts[0])
  ) return true;
  const fractions = rest.length > 3 && columns.every((j) => !below(j).every(Number.isInteger));
  const counting = ordered && x.every((v, l) => v === l + Number(even && x[0] === 1));
  if (
    years || (ordered && apart && (even || x.length > 5)) || (counting && fractions) ||
    isDefaultHeader(row, rest)
  ) {
    const names = columns.slice(0, 3).map((j) => row.texts[j]).join(", ");
    note(
      reading,
      `The first row (${names}…) is taken for the columns' names: if it is data, set --no-header`,
      "header_guessed",
    );
    return true;
  }
  const alike = rest.some(({ values }) => isMonotone(columns.map((j) => values[j] ?? NaN)));
  const striking = rest.length > 7 && x.length > (even ? 3 : 7);
  const unlike = labelled && !/\d/.test(row.texts[0]) &&
    rest.every(({ texts }) => /\d/.test(texts[0]));
  if (ordered && x.length > 2 && (apart || unlike || (striking && !alike))) {
    unsure(row, "holds numbers in order, unlike the rows below");
  }
  return false;
}

/** Whether a row under the header gives units: only words over the numbers, and no label. */
function givesUnits({ texts, values }: Glance, numeric: number[]): boolean {
  const said = texts.flatMap((text, j) => text ? [j] : []);
  if (said.length === 0 || said.some((j) => isNumber(values[j]))) return false;
  if (said.every((j) => /^[([].*[)\]]$/.test(texts[j]) && !isMissing(texts[j]))) return true;
  const isUnit = (j: number): boolean => values[j] === undefined || texts[j] === "-";
  return said.filter((j) => numeric.includes(j)).length > 1 &&
    said.every((j) => numeric.includes(j) ? isUnit(j) : /^(-|units?)$/i.test(texts[j]));
}

const TYPE =
  /^<?(numeric|number|categorical|continuous|discrete|float|double|dbl|int(eger)?)\d*>?$/i;
const UNIT = /^([([].+[)\]]|[kcmµμn]?[mgsl](\/[kcmµμ]?[mgsl])?[23²³]?|%|°?[CF]|pp[mb])$/i;

/** Whether a row under the header says more about the columns: their questions, types or ids. */
function describes({ texts, values }: Glance, numeric: number[]): boolean {
  const said = texts.filter(Boolean), over = numeric.filter((j) => texts[j]);
  if (said.length > 0 && said.every((text) => text.startsWith('{"ImportId"'))) return true;
  if (values.some(isNumber) || 2 * over.length <= numeric.length) return false;
  if (over.some((j) => values[j] !== undefined || isStandIn(texts[j]) || flaggedIn(texts[j]))) {
    return false;
  }
  if (over.every((j) => TYPE.test(texts[j]) || UNIT.test(texts[j]))) return true;
  // The same word in each column, or a lone one, is more likely a row of data gone wrong.
  return new Set(over.map((j) => texts[j])).size > 1 ||
    (said.length > 1 && said.every((text) => text.includes(" ")));
}

/** So many rows under a header may describe it. */
const MOST_DESCRIBING = 4;

/** The place of the first row of data under a header. */
function bodyUnder(header: number, rows: Glance[], numeric: number[], reading: Reading): number {
  const next = rows.slice(header + 1, Math.min(header + 1 + MOST_DESCRIBING, rows.length - 1));
  const isExtra = (row: Glance): boolean => givesUnits(row, numeric) || describes(row, numeric);
  // Qualtrics' row of import ids comes last, and tells that all above it are headers too.
  const imported = next.findIndex(({ texts }) => texts[0].startsWith('{"ImportId"')) + 1;
  const count = imported || [...next.map(isExtra), false].indexOf(false);
  if (count === 0) return header + 1;
  const [from, to] = [next[0].line, next[count - 1].line];
  const lines = count === 1
    ? `Line ${from} is`
    : `Lines ${from} ${count === 2 ? "and" : "to"} ${to} are`;
  const kind = count === 1 && givesUnits(next[0], numeric)
    ? "a row of units"
    : "more of the header";
  const example = quote(next[0].texts[numeric.at(-1)!] || next[0].texts.find(Boolean)!);
  note(reading, `${lines} left out as ${kind} (${example})`, "rows_skipped");
  return header + 1 + count;
}

/** `sample` has no blank rows. */
export function findHead(sample: readonly Row[], reading: Reading): Head {
  const { header: given, skip } = reading.options;
  const rows = sample.map((row) => glanceAt(row, reading)), length = usualLength(sample);
  const numeric = numericColumns(rows), widest = Math.max(...rows.map(({ filled }) => filled));
  const isTitle = (row: Glance): boolean =>
    isComment(row) ||
    (row.filled <= (widest > 5 ? 2 : Math.min(1, widest - 1)) &&
      row.values[row.texts.findIndex(Boolean)] === undefined);
  const first = skip === undefined ? Math.max(0, rows.findIndex((row) => !isTitle(row))) : 0;
  const under = (header: number): Head => ({
    header,
    body: bodyUnder(header, rows, numeric, reading),
  });
  // A row with a label and nothing else is a title only where it cannot be data.
  const headless = (): Head => ({
    body: rows.findIndex((row, i) =>
      i >= first || (!isComment(row) && row.cells.length === length &&
        numeric.every((j) => !row.texts[j] || row.values[j] !== undefined))
    ),
  });
  if (given === false) return headless();
  if (numeric.length === 0 || (given && skip !== undefined)) return under(first);

  const named = hasRowNames(rows.filter(({ cells }) => cells.length === length), reading);
  const spaced = reading.separator === " ";
  let best = -1, most = 0;
  for (const [i, row] of rows.entries()) {
    // A survey's questions and their import ids may all differ, but its names come before them.
    if (rows[i + 1]?.texts[0].startsWith('{"ImportId"') && best >= 0) break;
    const numbers = numeric.filter((j) => isNumber(row.values[j])).length;
    if (2 * numbers > numeric.length && !isComment(row)) break;
    const score = namingScore(row, numeric, length, { named, spaced });
    // Of two rows that would do, a blank line marks the earlier as part of the title.
    const parted = best >= 0 && row.line > rows[i - 1].line + 1 && numbers === 0;
    if (score > most || (score === most && parted)) [best, most] = [i, score];
  }
  if (best >= first || (best >= 0 && rows[best].cells.length >= length - 1)) return under(best);
  if (given || namesByNumber(rows[first], rows.slice(first + 1), numeric, reading)) {
    return under(first);
  }
  return headless();
}
