/** What `select` and `ignore` leave to be fitted: columns, and the observations of a transposed file. */
import { InputError, quote, quoteAll } from "../errors.ts";
import { rowPicker } from "../linalg/cells.ts";
import { Resident } from "../linalg/products.ts";
import { complete, forEach, type Work } from "../work.ts";
import { reread } from "./read/cells/column.ts";
import { type Column, foldedName, nameFinder, type SparseColumn, type Table } from "./table.ts";

const SET_ASIDE = "annotation_columns";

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

/** A transposed table with some observations only. The others join what was set aside. */
export function* withObservations(table: Table, keeps: (i: number) => boolean): Work<Table> {
  const { observations, annotations } = table.transposed!;
  const rows = Int32Array.from(observations.flatMap((_, i) => keeps(i) ? [i] : [])),
    n = rows.length;
  if (n === table.rows) return table;
  const room = Resident.cells(n, table.columns.length), pick = rowPicker(rows, table.rows);
  const pickSparse = (column: SparseColumn): SparseColumn => ({
    ...column,
    cells: pick(column.cells) as SparseColumn["cells"],
  });
  const columns: Column[] = [];
  yield* forEach(table.columns.length, 100 + 10 * n, (j) => {
    let column = table.columns[j];
    if (column.kind === "sparse") column = pickSparse(column);
    else if (column.kind === "number") {
      const all = column.values, values = room.subarray(j * n, (j + 1) * n);
      for (let i = 0; i < n; i++) values[i] = all[rows[i]];
      column = { ...column, values };
    } else {
      const all = column.values;
      column = { ...column, values: Array.from(rows, (i) => all[i]) };
      // A variable may have been text only for the sake of a cell that is now gone.
      if (j > 0 && !column.coded) column = complete(reread(column, { na: table.coding?.na }));
    }
    columns.push(column.coded ? { ...column, coded: column.coded.map(pickSparse) } : column);
  });
  const transposed = {
    observations: Array.from(rows, (i) => observations[i]),
    annotations: [...annotations, ...observations.filter((_, i) => !keeps(i))],
  };
  return { ...table, rows: n, columns, transposed };
}

/** A test of whether a name is one of those given, or fits one as a pattern. */
export function matcherOf(given: readonly string[]): (name: string) => boolean {
  const names = new Set(given.map(foldedName)), patterns = given.filter((one) => one.includes("*"));
  return (name) =>
    (names.size > 0 && names.has(foldedName(name))) || patterns.some((one) => fits(name, one));
}

/** Those of the given names and patterns that match one of the names. */
function matching(given: readonly string[], names: readonly string[]): string[] {
  if (given.length === 0) return [];
  const known = new Set(names.map(foldedName));
  return given.filter((one) =>
    known.has(foldedName(one)) || (one.includes("*") && names.some((name) => fits(name, one)))
  );
}

/** The table with the observations that are wanted, by the names in its file's own header. */
function observed(table: Table, select: readonly string[], ignore: readonly string[]): Table {
  const { observations, annotations } = table.transposed!;
  const selected = matcherOf(select), ignored = matcherOf(ignore);
  const wanted = (name: string): boolean =>
    (select.length === 0 || selected(name)) && !ignored(name);
  if (!observations.some(wanted)) {
    const message = "select and ignore leave none of the observations in the file's header";
    throw new InputError("too_few_rows", `${message}, such as ${quote(observations[0])}`);
  }
  const kept = complete(withObservations(table, (i) => wanted(observations[i])));
  // What the options leave out themselves needs no warning.
  const notes = kept.notes?.filter(({ code }) => code !== SET_ASIDE) ?? [];
  return { ...kept, notes: [...notes, ...asideNote(annotations.filter(wanted))] };
}

function asideNote(names: readonly string[]): NonNullable<Table["notes"]> {
  if (names.length === 0) return [];
  const message = `Columns of the file that are no observations are set aside: ${
    quoteAll(names, 8)
  }`;
  return [{ code: SET_ASIDE, message }];
}

/** Parts `select` and `ignore` into what names observations and what names variables. */
function parted(
  table: Table,
  { select = [], ignore = [] }: Picking,
): Record<"rows" | "columns", Required<Picking>> {
  const { observations, annotations } = table.transposed!;
  const header = [...observations, ...annotations], names = table.columns.map(({ name }) => name);
  const rows = { select: matching(select, header), ignore: matching(ignore, header) };
  // What matches nothing stays with the variables, where it is refused.
  const rest = (given: readonly string[], taken: string[]): string[] => {
    const only = new Set(taken);
    for (const both of matching(taken, names)) only.delete(both);
    return given.filter((one) => !only.has(one));
  };
  return {
    rows,
    columns: { select: rest(select, rows.select), ignore: rest(ignore, rows.ignore) },
  };
}

const isTransposed = ({ transposed, rows, covariance }: Table): boolean =>
  transposed?.observations.length === rows && !covariance;

/** New rows from a transposed file, less the observations that a model's options would leave out. */
export function pickedObservations(table: Table, picking: Picking): Table {
  if (!isTransposed(table)) return table;
  const { rows, columns } = parted(table, picking);
  const select = rows.select.filter((one) => !columns.select.includes(one));
  return observed(table, select, rows.ignore);
}

/** The table, with the places of the columns that `ignore` names and of those that `select` omits. */
export function picked(
  table: Table,
  picking: Picking,
): { table: Table; ignored: Set<number>; unselected: Set<number> } {
  let { select, ignore = [] } = picking;
  if (isTransposed(table)) {
    const { rows, columns } = parted(table, picking);
    table = observed(table, rows.select, rows.ignore);
    [select, ignore] = [columns.select.length > 0 ? columns.select : undefined, columns.ignore];
  }
  const names = table.columns.map(({ name }) => name), unselected = new Set<number>();
  if (select) {
    const selected = placesNamed(names, select, "select");
    names.forEach((_, j) => selected.has(j) || unselected.add(j));
    // The file's own header still labels the rows.
    if (table.transposed && table.columns[0].kind === "text") unselected.delete(0);
  }
  return { table, ignored: placesNamed(names, ignore, "ignore"), unselected };
}
