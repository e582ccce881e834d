/**
 * Gram matrices that are kept for a table's later fits, or for other threads. They are found by the
 * very arrays that they were made from, and are collected with the table.
 */
import type { Cells } from "../linalg/cells.ts";
import { Resident, type SharedMatrix } from "../linalg/products.ts";
import type { Work } from "../work.ts";
import { cellsIn, type Table } from "../table/table.ts";

/** All that decides a Gram matrix. */
export interface Recipe {
  /** Which product, after what centring and scaling. */
  form: string;
  columns: readonly Cells[];
  weights?: Float64Array;
}

interface Shelf {
  kept: (Recipe & { gram: Resident })[];
  bytes: number;
  mostBytes: number;
}

const MOST_KEPT = 32;
const shelves = new WeakMap<object, Shelf>();

/**
 * From now on, keeps up to `mostBytes` of the Gram matrices made from this table's columns, and all
 * those in shared memory, which is never freed anyway.
 */
export function keepPrepared(table: Table, mostBytes: number): void {
  if (shelves.has(table)) return;
  const shelf: Shelf = { kept: [], bytes: 0, mostBytes };
  shelves.set(table, shelf);
  for (const column of table.columns) {
    if (column.kind !== "text") shelves.set(cellsIn(column), shelf);
  }
}

/** A Gram matrix on its way to another thread, with its columns' places in the table. */
export interface SharedGram extends Omit<Recipe, "columns"> {
  places: number[];
  gram: SharedMatrix;
}

const cellsOf = ({ columns }: Table): (Cells | undefined)[] =>
  columns.map((column) => column.kind === "text" ? undefined : cellsIn(column));

/** Those that have been kept so far and that other threads can reach. */
export function sharedGrams(table: Table): SharedGram[] {
  const places = new Map(cellsOf(table).map((cells, j) => [cells, j]));
  return (shelves.get(table)?.kept ?? []).flatMap(({ columns, gram: { sharing }, ...recipe }) =>
    sharing ? [{ ...recipe, places: columns.map((x) => places.get(x)!), gram: sharing }] : []
  );
}

/** Has this thread use another's Gram matrices of the same table. */
export function adoptGrams(table: Table, grams: readonly SharedGram[], thread: number): void {
  keepPrepared(table, 0);
  const cells = cellsOf(table);
  for (const { places, gram, ...recipe } of grams) {
    const columns = places.map((j) => cells[j]!);
    shelves.get(table)!.kept.push({ ...recipe, columns, gram: Resident.adopt(gram, thread) });
  }
}

export function preparedBytes(table: Table): number {
  return shelves.get(table)?.bytes ?? 0;
}

function sameItems(a: ArrayLike<unknown> = [], b: ArrayLike<unknown> = []): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}

/** The Gram matrix of a recipe, built only if it has not been kept. Nothing may write to it. */
export function* preparedGram(recipe: Recipe, build: () => Work<Resident>): Work<Resident> {
  const { form, columns, weights } = recipe, shelf = shelves.get(columns[0]);
  const find = (): Resident | undefined =>
    shelf?.kept.find((kept) =>
      kept.form === form && sameItems(kept.columns, columns) && sameItems(kept.weights, weights)
    )?.gram;
  const gram = find() ?? (yield* build());
  // Another fit of the table may have built the same in the meantime.
  if (!shelf || find() || shelf.kept.length >= MOST_KEPT) return gram;
  const bytes = gram.data.buffer.byteLength + 8 * columns.length + (weights?.byteLength ?? 0);
  // A column that was made for this fit, to fill its gaps say, would never be met again.
  const lasting = columns.every((column) => shelves.get(column) === shelf);
  if (lasting && (gram.sharing || shelf.bytes + bytes <= shelf.mostBytes)) {
    shelf.kept.push({ form, columns: [...columns], weights: weights?.slice(), gram });
    shelf.bytes += bytes;
  }
  return gram;
}
