/** Reads the table in a JSON file. */
import { InputError, quote, quoteAll } from "../../../errors.ts";
import { type Host, perform } from "../../../host.ts";
import { forEach, type Work } from "../../../work.ts";
import { isRow, tableOfMoments, tableOfRows, tableOfSplit } from "../rows.ts";
import { note, type Reading } from "../file_options.ts";
import { JsonParser } from "./parser.ts";
import { Layout } from "../layout/layout.ts";
import { skippedLines } from "../layout/lines.ts";
import { checkCells } from "../limits.ts";
import { entriesOf, isRecord, Records } from "../records.ts";
import type { Table } from "../../table.ts";

/** Takes rows, or records, whichever comes first. */
class Items {
  count = 0;
  readonly #reading: Reading;
  readonly #skips: (line: number) => boolean;
  #layout: Layout | undefined;
  #records: Records | undefined;

  constructor(reading: Reading) {
    this.#reading = reading;
    this.#skips = skippedLines(reading.options);
  }

  add(item: unknown): void {
    const { options } = this.#reading, line = ++this.count;
    if (!this.#layout && (this.#records || isRecord(item))) {
      if (options.transpose) throw cannotTranspose();
      if (this.#skips(line)) return;
      return (this.#records ??= new Records(this.#reading)).add(item);
    }
    if (!Array.isArray(item)) {
      throw new InputError("ragged_rows", `Row ${line} is neither a list of cells nor a record`);
    }
    // A row of nulls is an observation with gaps, not a blank line.
    const cells = item.every((cell) => cell === null) ? item.map(() => NaN) : item;
    (this.#layout ??= new Layout(this.#reading, false)).add(cells, line);
  }

  *drain(): Work<void> {
    yield* (this.#layout ?? this.#records)?.drain() ?? [];
  }

  finish(): Work<Table> {
    return (this.#layout ?? this.#records ?? new Records(this.#reading)).finish();
  }
}

function cannotTranspose(): InputError {
  return new InputError("invalid_option", "The JSON names its variables, so leave transpose out");
}

function* tableOfList(list: readonly unknown[], reading: Reading): Work<Table> {
  const items = new Items(reading);
  for (const item of list) {
    items.add(item);
    yield* items.drain();
    if (items.count % 16 === 0) yield;
  }
  return yield* items.finish();
}

/** `{a: [1, 2], b: [3, 4]}`, or as pandas writes it, `{a: {"0": 1, "1": 2}, …}`. */
function* tableOfColumns(columns: [string, unknown][], reading: Reading): Work<Table> {
  if (reading.options.transpose) throw cannotTranspose();
  const rows = new Map<string | number, unknown[]>();
  for (const [j, [name, column]] of columns.entries()) {
    const cells = Array.isArray(column) ? column : entriesOf(column as object);
    if (Array.isArray(column) && j > 0 && column.length !== rows.size) {
      throw new InputError(
        "ragged_rows",
        `Column ${quote(name)} has ${column.length} cells where the first has ${rows.size}`,
      );
    }
    yield* forEach(cells.length, 50, (i) => {
      const [key, cell] = Array.isArray(column) ? [i, cells[i]] : cells[i] as [string, unknown];
      if (!rows.has(key)) {
        checkCells((rows.size + 1) * columns.length, reading.limits);
        rows.set(key, new Array(columns.length));
      }
      rows.get(key)![j] = cell;
    });
    yield;
  }
  return yield* tableOfRows([...rows.values()], columns.map(([name]) => name), reading);
}

/** The parser gives an object as a Map where it might otherwise lose the order of its keys. */
function plain(object: object): Record<string, unknown> {
  return Object.fromEntries(
    entriesOf(object).map(([key, value]) => [key, value instanceof Map ? plain(value) : value]),
  );
}

/** A file that is one object: a request's `data`, a wrapped list, columns, or one record. */
function* tableOfObject(object: object, reading: Reading): Work<Table> {
  const entries = entriesOf(object), fields = new Map(entries);
  if (isRow((fields.get("covariance") as unknown[] | undefined)?.[0])) {
    return yield* tableOfMoments(plain(object), reading);
  }
  const lists = entries.filter(([, value]) =>
    Array.isArray(value) && typeof value[0] === "object" && value[0] !== null
  );
  const wanted = String(reading.options.sheet ?? "");
  const chosen = lists.length === 1 ? lists[0] : lists.find(([key]) => key === wanted) ??
    lists.find(([key]) => /^(rows|data|records)$/.test(key));
  if (chosen) {
    const [key, list] = chosen as [string, unknown[][]], names = fields.get("columns");
    const named = Array.isArray(names) && Array.isArray(list[0]) && !isRecord(names[0]);
    if (named && reading.options.transpose) throw cannotTranspose();
    note(reading, `The table is under ${quote(key)}`);
    return yield* named
      ? tableOfSplit(list, names, fields.get("index"), reading)
      : tableOfList(list, reading);
  }
  if (lists.length > 1) {
    const keys = quoteAll(lists.map(([key]) => key));
    throw new InputError(
      "ambiguous_sheet",
      `The JSON has tables under ${keys}: name one with --sheet`,
    );
  }
  if (isRecord(fields.get("data"))) return yield* tableOfObject(fields.get("data")!, reading);
  const all = (test: (value: unknown) => boolean): boolean =>
    entries.every(([, value]) => test(value));
  if (all(Array.isArray)) return yield* tableOfColumns(entries, reading);
  if (!all(isRecord)) return yield* tableOfList([object], reading);
  // An object of objects may be either way round. The side whose keys count is the rows.
  const counts = (keys: [string, unknown][]): boolean => keys.every(([key]) => /^\d+$/.test(key));
  if (counts(entries) && !counts(entriesOf(entries[0][1] as object))) {
    return yield* tableOfList(entries.map(([, record]) => record), reading);
  }
  if (reading.options.transpose) {
    const records = entries.map(([key, record]) =>
      new Map([["", key], ...entriesOf(record as object)])
    );
    return yield* tableOfList(records, {
      ...reading,
      options: { ...reading.options, transpose: false },
    });
  }
  if (!counts(entriesOf(entries[0][1] as object))) {
    const message = `The outer keys, such as ${quote(entries[0][0])}, are taken for variables`;
    note(reading, `${message}: if they are observations, set --transpose`, "header_guessed");
  }
  return yield* tableOfColumns(entries, reading);
}

export async function readJson(
  pieces: AsyncIterable<string>,
  reading: Reading,
  host: Host,
): Promise<Table> {
  const items = new Items(reading);
  // An outermost object is a record if another follows it, and else may hold the whole table.
  let only: object | undefined;
  const parser = new JsonParser({
    item: (item) => items.add(item),
    value(value): void {
      if (only) items.add(only);
      only = items.count === 0 && isRecord(value) ? value : undefined;
      if (!only && !(Array.isArray(value) && value.length === 0)) items.add(value);
    },
  }, reading.limits);
  for await (const piece of pieces) {
    parser.write(piece);
    await perform(items.drain(), host);
    await host.breathe();
  }
  parser.end();
  return await perform(only ? tableOfObject(only, reading) : items.finish(), host);
}
