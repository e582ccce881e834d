/** Which family each column has: as the options say, or as its values suggest. */
import { InputError, quote } from "../../errors.ts";
import { denseOf } from "../../linalg/cells.ts";
import { exp } from "../../linalg/elementary.ts";
import { type Dataset, rowNumbers } from "../../table/dataset.ts";
import { nameFinder } from "../../table/table.ts";
import { forEach, type Work } from "../../work.ts";
import { stemOf } from "./categories.ts";
import { type Family, inRange, type Law, rangeInWords } from "./families.ts";
import type { Options } from "./options.ts";
import type { Summary } from "./summary.ts";

export type Naming = Pick<Options, "family" | "trials">;

/** What detection needs to know of a column. `whole` means that a count could have its values. */
type Profile = Summary & { whole: boolean };

/** A cell that `fill` stands in for says nothing of the column's family. */
function isWhole(x: Float64Array, { least, most }: Summary, fill: number | undefined): boolean {
  if (least < 0 || most > 1e15) return false;
  for (let i = 0; i < x.length; i++) {
    if (Math.floor(x[i]) < x[i] && x[i] !== fill) return false;
  }
  return true;
}

/** Whether a column of 0 and 1 has too many ones to be counts that never happened to reach 2. */
function surelyBinary({ most, mean, count }: Profile): boolean {
  return most === 1 && mean > 0.25 && count * (1 - exp(-mean) * (1 + mean)) > 3;
}

/** Counts come down to zero, and are small or have a long tail. Ages, years and ratings do not. */
function looksCounted({ least, mean, squares, count }: Profile): boolean {
  const reachesZero = least === 0 || (least <= 2 && count * exp(-mean) < 3);
  return reachesZero && (mean < 20 || squares / count > mean * mean / 2);
}

/** One family for all where one fits, since a rare word's counts look just like yes and no. */
function detected(profiles: Profile[], binomial: boolean): Family[] {
  const counts = binomial ? "binomial" : "poisson";
  function alone(profile: Profile): Family {
    if (!profile.whole) return "gaussian";
    if (profile.most <= 1) return "bernoulli";
    return binomial || looksCounted(profile) ? counts : "gaussian";
  }
  if (!profiles.every(({ whole }) => whole)) {
    return profiles.map((profile) => profile.least < profile.most ? alone(profile) : "gaussian");
  }
  if (binomial) return profiles.map(() => counts);
  // Where many columns are yes and no, the table is a survey rather than one kind of count.
  const survey = 10 * profiles.filter(surelyBinary).length >= profiles.length;
  if (survey || profiles.every(({ most }) => most <= 1)) return profiles.map(alone);
  return profiles.map((profile) => surelyBinary(profile) ? "bernoulli" : counts);
}

/** Each variable's family and trials, where the options give them. */
function named(
  names: readonly string[],
  { family, trials }: Naming,
): { owners: string[]; families: (Family | undefined)[]; trials: (number | undefined)[] } {
  const known = typeof family === "object" || typeof trials === "object"
    ? [...new Set([...names, ...names.flatMap((name) => stemOf(name) ?? [])])]
    : [];
  const find = nameFinder(known);
  function lookup<T>(given: T | Record<string, T>, role: string): (name: string) => T | undefined {
    if (typeof given !== "object") return () => given;
    const map = new Map<string, T>();
    for (const [name, value] of Object.entries(given as Record<string, T>)) {
      try {
        map.set(known[find(name, role)], value);
      } catch (error) {
        // `encode` has checked the names against the table, so this column was left out as empty.
        if (!(error instanceof InputError)) throw error;
      }
    }
    return (name) => map.get(name);
  }
  const familyOf = lookup<Family | undefined>(family, "family");
  const trialsOf = lookup<number | undefined>(trials, "trials");
  const owners = names.map((name) => {
    const stem = stemOf(name);
    return stem !== undefined && familyOf(stem) === "multinomial" ? stem : name;
  });
  const families = owners.map((name) =>
    familyOf(name) ?? (typeof trials === "object" && trialsOf(name) ? "binomial" : undefined)
  );
  return { owners, families, trials: owners.map(trialsOf) };
}

/** The laws of variables whose families the options give, or else `otherwise`. */
export function lawsOf(
  names: readonly string[],
  naming: Naming,
  otherwise: (unnamed: number[]) => Family[],
): Law[] {
  const { owners, families, trials } = named(names, naming), laws: Law[] = [];
  const unnamed = families.flatMap((family, j) => family ? [] : [j]);
  otherwise(unnamed).forEach((family, l) => families[unnamed[l]] = family);
  for (let first = 0; first < names.length; first = laws.length) {
    const family = families[first]!, most = family === "binomial" ? trials[first] : 1;
    if (most === undefined) {
      const name = quote(names[first]);
      throw new InputError(
        "invalid_option",
        `Column ${name} is binomial, so it needs trials: the most that a cell can be`,
      );
    }
    let levels = 1;
    while (owners[first + levels] === owners[first]) levels++;
    const law = { family, trials: most, first, levels };
    for (let l = 0; l < levels; l++) laws.push(law);
  }
  return laws;
}

/** Refuses the first cell that its family cannot give. `row` counts from 0, and names it from 1. */
export function checkRange(
  name: string,
  law: Law,
  x: Float64Array,
  fill: number | undefined,
  rowNumber: (row: number) => number,
): void {
  for (let i = 0; i < x.length; i++) {
    if (x[i] !== x[i] || inRange(law, x[i]) || (x[i] === fill && x[i] % 1 !== 0)) continue;
    const cell = `Row ${rowNumber(i)} of column ${quote(name)} holds ${x[i]}`;
    const allowed = `the ${law.family} family takes ${rangeInWords(law)}`;
    throw new InputError(
      "outside_family",
      `${cell}, but ${allowed}: correct it, or choose another family`,
    );
  }
}

/** The checked laws of a table's columns. */
export function* detectLaws(data: Dataset, summaries: Summary[], naming: Naming): Work<Law[]> {
  const { names, columns, fill, rows } = data, profiles: Profile[] = [];
  if (typeof naming.family !== "string") {
    yield* forEach(names.length, 2 * rows + 200, (j) => {
      profiles.push({
        ...summaries[j],
        whole: isWhole(denseOf(columns[j]), summaries[j], fill?.[j]),
      });
    });
  }
  const laws = lawsOf(
    names,
    naming,
    (unnamed) => detected(unnamed.map((j) => profiles[j]), typeof naming.trials === "number"),
  );
  if (naming.trials !== undefined && !laws.some(({ family }) => family === "binomial")) {
    throw new InputError(
      "invalid_option",
      "trials is for binomial columns, and there are none: set family to binomial, or leave it out",
    );
  }
  yield;
  const numbers = rowNumbers(data.rows, data.droppedRows);
  yield* forEach(names.length, 3 * rows, (j) => {
    checkRange(names[j], laws[j], denseOf(columns[j]), fill?.[j], (i) => numbers[i]);
  });
  return laws;
}

/** The `family` option that gives these laws without detection. */
export function familyOption(names: readonly string[], laws: readonly Law[]): Options["family"] {
  const { family } = laws[0];
  if (family !== "multinomial" && laws.every((law) => law.family === family)) return family;
  return Object.fromEntries(
    laws.map((
      { family },
      j,
    ) => [family === "multinomial" ? stemOf(names[j]) ?? names[j] : names[j], family]),
  );
}
