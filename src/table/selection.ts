/** Which columns `select` and `ignore` leave to be fitted. */
import { InputError, quote } from "../errors.ts";
import { nameFinder, type Table } from "./table.ts";

export interface Picking {
  select?: readonly string[];
  ignore?: readonly string[];
}

/** Whether a name fits a pattern in which `*` is any text. */
function fits(name: string, pattern: string): boolean {
  const parts = pattern.split("*"), first = parts.shift()!, last = parts.pop()!;
  if (!name.startsWith(first)) return false;
  let at = first.length;
  for (const part of parts) {
    const found = name.indexOf(part, at);
    if (found < 0) return false;
    at = found + part.length;
  }
  return name.length - last.length >= at && name.endsWith(last);
}

/** The places of the names given. One that is no column's, and has a `*`, is a pattern. */
export function placesNamed(
  names: readonly string[],
  given: readonly string[],
  role: string,
): Set<number> {
  const find = nameFinder(names), places = new Set<number>();
  for (const name of given) {
    if (!name.includes("*") || names.includes(name)) {
      places.add(find(name, role));
      continue;
    }
    const matches = names.flatMap((known, j) => fits(known, name) ? [j] : []);
    if (matches.length === 0) {
      throw new InputError("unknown_column", `No column matches ${quote(name)} for ${role}`);
    }
    for (const j of matches) places.add(j);
  }
  return places;
}

/** The table, with the places of the columns that `ignore` names and of those that `select` omits. */
export function picked(
  table: Table,
  { select, ignore = [] }: Picking,
): { table: Table; ignored: Set<number>; unselected: Set<number> } {
  const names = table.columns.map(({ name }) => name), unselected = new Set<number>();
  if (select) {
    const selected = placesNamed(names, select, "select");
    names.forEach((_, j) => selected.has(j) || unselected.add(j));
  }
  return { table, ignored: placesNamed(names, ignore, "ignore"), unselected };
}
