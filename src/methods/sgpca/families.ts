/** Which family each column has: as the options say, or as its values suggest. */
import { InputError, quote } from "../../errors.ts";
import { type Cells, rowAt, storedValues } from "../../linalg/cells.ts";
import { type Family, type FamilyName, rangeOf } from "../../losses/families.ts";
import { stemOf } from "../../table/answers.ts";
import type { Dataset } from "../../table/dataset.ts";
import { type Kind, kindsFrom, type Profile } from "../../table/kinds.ts";
import { nameFinder } from "../../table/table.ts";
import type { Options } from "./options.ts";

type Naming = Pick<Options, "family" | "trials" | "dispersion">;

/** A family, with the column's name by which the options know it. */
export type Named = Family & { owner: string };

const GUESSES: Partial<Record<Kind, FamilyName>> = { binary: "bernoulli", counts: "poisson" };

/** An option that is for one family says what the whole numbers are. */
function hinted({ trials, dispersion, offset = "none" }: Options): FamilyName | false {
  if (typeof trials === "number") return "binomial";
  return typeof (dispersion ?? {}) !== "object"
    ? "negative-binomial"
    : offset !== "none" && "poisson";
}

/** A constant column follows the others if it can. */
export function detected(profiles: Profile[], options: Options): FamilyName[] {
  const kinds = kindsFrom(profiles),
    hint = hinted(options),
    allWhole = profiles.every(({ whole }) => whole);
  const guesses = profiles.map(({ whole, most }, j) => {
    const suits = allWhole || kinds[j] === "counts" || (hint === "binomial" && whole && most > 1);
    return suits && hint || (GUESSES[kinds[j]] ?? "gaussian");
  });
  const [usual, other] = new Set(guesses.filter((_, j) => kinds[j] !== "constant"));
  return profiles.map(({ whole, most }, j) => {
    const suits = usual && !other && whole && (usual !== "bernoulli" || most <= 1);
    return kinds[j] !== "constant" ? guesses[j] : suits ? usual : "gaussian";
  });
}

/** The families of variables: those that the options give, and for the rest `otherwise`. */
export function familiesOf(
  names: readonly string[],
  naming: Naming,
  otherwise: (unnamed: number[]) => FamilyName[],
): Named[] {
  function lookup<T>(role: keyof Naming): (name: string) => T | undefined {
    const given = naming[role], map = new Map<string, T>();
    if (typeof given !== "object") return () => given as T;
    const known = [...new Set([...names, ...names.flatMap((name) => stemOf(name) ?? [])])];
    const find = nameFinder(known);
    for (const [name, value] of Object.entries(given)) {
      try {
        map.set(known[find(name, role)], value);
      } catch (error) {
        // `encode` has checked the names against the table, so this column was left out.
        if (!(error instanceof InputError)) throw error;
      }
    }
    return (name) => map.get(name);
  }
  const familyOf = lookup<FamilyName>("family"), trialsOf = lookup<number>("trials");
  const dispersionOf = lookup<number | "auto">("dispersion");
  const owners = names.map((name) => {
    const stem = stemOf(name);
    const own = stem !== undefined && familyOf(stem);
    return own === "multinomial" || (own === "bernoulli" && !familyOf(name)) ? stem! : name;
  });
  const given = owners.map((name) =>
    familyOf(name) ?? (typeof naming.trials === "object" && trialsOf(name) ? "binomial" : undefined)
  );
  const unnamed = given.flatMap((name, j) => name ? [] : [j]), families: Named[] = [];
  otherwise(unnamed).forEach((name, l) => given[unnamed[l]] = name);
  for (let first = 0; first < names.length; first = families.length) {
    const name = given[first]!, owner = owners[first];
    const trials = name === "binomial" ? trialsOf(owner) : 1;
    const spread = name === "negative-binomial" ? dispersionOf(owner) : 0;
    if (trials === undefined || (spread === undefined && typeof naming.dispersion === "object")) {
      const need = trials
        ? "a dispersion, as the others have"
        : "trials: the most that a cell can be";
      throw new InputError(
        "invalid_option",
        `Column ${quote(owner)} is ${name}, so it needs ${need}`,
      );
    }
    let levels = 1;
    while (owners[first + levels] === owner) levels++;
    const family = { name, owner, trials, dispersion: Number(spread) || 0, first, levels };
    for (let l = 0; l < levels; l++) families.push(family);
  }
  return families;
}

/** Refuses the first cell that its family cannot give. `rowNumber` counts rows as the input did. */
export function checkRange(
  name: string,
  family: Family,
  cells: Cells,
  fill: number | undefined,
  rowNumber: (row: number) => number,
): void {
  const [takes, range] = rangeOf(family), x = storedValues(cells);
  function refuse(row: number, value: number): never {
    const cell = `Row ${rowNumber(row)} of column ${quote(name)} holds ${value}`;
    throw new InputError(
      "outside_family",
      `${cell}, but the ${family.name} family takes ${range}: correct it, or choose another family`,
    );
  }
  if (x.length < cells.length && !takes(0)) {
    const skipped = x.findIndex((_, l) => rowAt(cells, l) > l);
    refuse(skipped < 0 ? x.length : skipped, 0);
  }
  for (let l = 0; l < x.length; l++) {
    const fine = takes(x[l]) || x[l] !== x[l] || (x[l] === fill && x[l] % 1 !== 0);
    if (!fine) refuse(rowAt(cells, l), x[l]);
  }
}

/** The `family` option that gives these families without detection. */
export function familyOption(
  { names, labels }: Dataset,
  families: Named[],
  given: Naming,
): Options["family"] {
  const { name } = families[0];
  const alike = families.every((family, j) => family.name === name && family.owner === names[j]);
  // One name for all might take in text that a map left out.
  const selective = labels.length > 0 && typeof given.family === "object";
  return alike && !selective
    ? name
    : Object.fromEntries(families.map(({ owner, name }) => [owner, name]));
}
