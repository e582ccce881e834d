/** What kind of numbers a table's columns hold, judged by their values alone. */
import { type Cells, storedValues } from "../linalg/cells.ts";
import { exp } from "../linalg/elementary.ts";
import { sum } from "../linalg/vector.ts";
import { forEach, type Work } from "../work.ts";
import type { Dataset } from "./dataset.ts";

export type Kind = "constant" | "binary" | "counts" | "ratings" | "measurements";

/** What is known of a column's observed cells. */
export interface Profile {
  count: number;
  mean: number;
  variance: number;
  least: number;
  most: number;
  /** How many cells hold `most`, unless that is 0. */
  atMost: number;
  /** Whether they are all whole numbers from 0. */
  whole: boolean;
}

/** The top of the longest scale that is taken for ratings. */
const LONGEST_SCALE = 10;
/** Up to this mean a column records rare events, which counts describe as well as anything. */
const RARE = 0.25;
/** What should have been seen this often, and never was, is ruled out: the rule of three. */
const EXPECTED = 3;

/** A fraction that is `fill` stands for a missing cell, and says nothing of the column's kind. */
export function profileOf(cells: Cells, fill?: number): Profile {
  const x = storedValues(cells), zeros = cells.length - x.length;
  const skipped = Number.isInteger(fill) ? NaN : fill ?? NaN;
  let count = zeros, total = 0, squares = 0, atMost = 0, whole = true;
  let least = zeros > 0 ? 0 : Infinity, most = zeros > 0 ? 0 : -Infinity;
  for (let i = 0; i < x.length; i++) {
    const value = x[i];
    if (value !== value || value === skipped) continue;
    count++;
    total += value;
    squares += value * value;
    if (Math.floor(value) !== value) whole = false;
    if (value < least) least = value;
    if (value > most) atMost = 0, most = value;
    if (value === most) atMost++;
  }
  const mean = total / (count || 1), variance = squares / (count || 1) - mean * mean;
  return { count, mean, variance, least, most, atMost, whole: whole && least >= 0 && most <= 1e15 };
}

/** How many cells would pass the column's largest, if its tail fell as a Poisson count's does. */
function expectedAbove({ atMost, mean, most }: Profile): number {
  return atMost * mean / (most + 1);
}

/** Whether a column of 0 and 1 has too many ones to be counts that never happened to reach 2. */
function surelyBinary({ most, mean, count }: Profile): boolean {
  return most === 1 && mean > RARE && count * (1 - exp(-mean) * (1 + mean)) > EXPECTED;
}

/** Counts vary at least as much as their mean, and small ones are sometimes 0. */
function couldBeCounts({ count, mean, variance, least }: Profile): boolean {
  const lacksZeros = least > 0 && count * exp(-mean) > EXPECTED;
  return !lacksZeros && variance > mean * (1 - 3 * Math.sqrt((2 + 1 / mean) / count));
}

/** The top of a short scale on which half the columns end, more abruptly than counts would. */
function sharedScale(profiles: Profile[]): number {
  for (let top = 2; top <= LONGEST_SCALE; top++) {
    const ending = profiles.filter(({ most }) => most === top);
    const beyond = profiles.filter(({ most }) => most > top).length;
    const abrupt = sum(
      ending.filter(({ mean }) => mean > RARE).map(expectedAbove),
    ) > EXPECTED * (1 + beyond);
    if (abrupt && 2 * ending.length >= profiles.length) return top;
  }
  return 0;
}

/** A column by itself. Counts come down to 0, and are small or have a long tail; ages do not. */
function kindAlone(profile: Profile, scale: number): Kind {
  const { whole, least, most, mean, variance } = profile;
  if (!whole) return "measurements";
  if (most <= 1) return "binary";
  if (most <= scale) return "ratings";
  const counted = couldBeCounts(profile) && least <= 2;
  if (most > LONGEST_SCALE) {
    return counted && (mean < 20 || variance > mean * mean / 2) ? "counts" : "measurements";
  }
  return counted && expectedAbove(profile) < 2 * EXPECTED ? "counts" : "ratings";
}

/** Columns are judged together, since a rare word's counts look just like yes and no. */
export function kindsFrom(profiles: readonly Profile[]): Kind[] {
  const varying = profiles.filter(({ least, most }) => least < most);
  const larger = varying.filter(({ whole, most }) => whole && most > 1),
    scale = sharedScale(larger);
  // Where many columns are yes and no, the table is a survey rather than one kind of count.
  const survey = 10 * varying.filter(surelyBinary).length >= varying.length;
  // Heights and ages stay far from 0 for their size, as few counts do.
  const counts = larger.filter((profile) =>
    couldBeCounts(profile) && 2 * profile.least <= profile.mean
  );
  const counted = varying.every(({ whole }) => whole) && !survey && scale === 0 &&
    3 * counts.length > 2 * larger.length;
  return profiles.map((profile) => {
    if (!(profile.least < profile.most)) return "constant";
    return counted && !surelyBinary(profile) ? "counts" : kindAlone(profile, scale);
  });
}

/** Each column's kind, and the one kind of all that are not constant, if they have one. */
export function* kindsOf(
  { columns, fill }: Pick<Dataset, "columns" | "fill">,
): Work<{ columns: Kind[]; table: Kind | "mixed" }> {
  const profiles: Profile[] = [];
  yield* forEach(columns.length, 3 * storedValues(columns[0]).length, (j) => {
    profiles.push(profileOf(columns[j], fill?.[j]));
  });
  const kinds = kindsFrom(profiles), found = new Set(kinds.filter((kind) => kind !== "constant"));
  return { columns: kinds, table: found.size > 1 ? "mixed" : [...found][0] ?? "constant" };
}
