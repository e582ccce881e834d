/** Reads a file whose rows are variables. */
import { InputError, quote, quoteAll } from "../../../errors.ts";
import { Resident } from "../../../linalg/products.ts";
import { forEach, type Work } from "../../../work.ts";
import { withObservations } from "../../selection.ts";
import type { Table } from "../../table.ts";
import { numberIn, textOf } from "../cells/cell_text.ts";
import { ColumnReader } from "../cells/column.ts";
import { type Draft, emptyTable, tableOfDrafts } from "../cells/columns.ts";
import { note, type Reading } from "../file_options.ts";
import { checkShape } from "../limits.ts";
import { annotationsIn } from "./annotations.ts";
import {
  extent,
  findHead,
  GLANCE,
  isBlank,
  isComment,
  isLabelName,
  type Row,
  usualLength,
  valueIn,
} from "./header.ts";
import { hasNumbers } from "./stacked.ts";

type Cells = readonly unknown[];

/** Variables are gathered in slabs of this many cells, each let go once it is copied. */
const SLAB = 1 << 17;
/** With fewer variables, an observation may well lack them all. */
const ENOUGH_VARIABLES = 5;

const filledIn = ({ cells }: Row): number =>
  cells.slice(0, GLANCE).filter((cell) => !isBlank(cell)).length;

/** The place of the first row that is no title, comment or detail such as the table's size. */
function topOf(head: readonly Row[]): number {
  const isTitle = (row: Row): boolean =>
    isComment(row) ||
    (filledIn(row) < 2 && numberIn(row.cells[extent(row.cells) - 1]) === undefined);
  const widest = Math.max(...head.map(filledIn));
  const full = head.findIndex((row) => !isComment(row) && 2 * filledIn(row) > widest);
  const first = Math.max(0, head.findIndex((row) => !isTitle(row)));
  return full > first && !hasNumbers(head[full]) ? full : first;
}

const areDistinct = (cells: Cells): boolean => new Set(cells.map(textOf)).size === cells.length;

/** Whether the first column names the rows by numbers: its corner is blank, or it alone is whole. */
function namesByNumber([top, ...rest]: Cells[], j: number, reading: Reading): boolean {
  const ids = rest.map((row) => row[j]),
    whole = (cell: unknown): boolean => Number.isInteger(numberIn(cell));
  if (rest.length === 0 || !top.slice(j + 1, GLANCE).some((cell) => numberIn(cell) === undefined)) {
    return false;
  }
  if (isBlank(top[j])) return true;
  const others = top.slice(j + 1, GLANCE).map((_, l) => rest.map((row) => row[j + 1 + l]));
  if (ids.length < 4 || !ids.every(whole) || !areDistinct(ids)) return false;
  if (others.some((cells) => cells.every(whole))) return false;
  const message = `The column ${quote(textOf(top[j]))} is taken for the variables' names`;
  note(reading, `${message}: if it is an observation, set --no-header`, "header_guessed");
  return true;
}

/** The file's column of names, if it has one, and the first column after it. */
function namesIn(rows: Cells[], width: number, reading: Reading): { names?: number; from: number } {
  const turned = Array.from(
    { length: Math.min(width, GLANCE) },
    (_, j) => ({ cells: rows.map((row) => row[j]), line: 0, j }),
  ).filter(({ cells }) => !cells.every(isBlank));
  if (turned.length === 0) throw emptyTable();
  const first = turned[0].j, aside: Reading = { ...reading, notes: [] };
  if (reading.options.header === undefined && isBlank(rows[0][first])) {
    if (namesByNumber(rows, first, reading)) return { names: first, from: first + 1 };
  }
  aside.options = { ...reading.options, skip: 0 };
  const { header, body } = findHead(turned, aside);
  reading.notes.push(...aside.notes.filter(({ code }) => code === "header_guessed"));
  if (header !== undefined) return { names: turned[header].j, from: turned[header].j + 1 };
  const numbered = reading.options.header === undefined && namesByNumber(rows, first, reading);
  return numbered ? { names: first, from: first + 1 } : { from: turned[body]?.j ?? width };
}

export class Transposer {
  /** The cells in a row, its name included. */
  readonly width: number;
  /** The place of the first variable among the rows of the head. */
  readonly body: number;
  /** The file's own header, which names the observations, if it has one. */
  readonly header: Cells = [];

  readonly #reading: Reading;
  readonly #drafts: Draft[] = [];
  /** The line of R's header, which lacks its first cell. */
  readonly #shortLine: number | undefined;
  /** The file's columns that hold the names, the observations and what describes the variables. */
  readonly #names: number | undefined;
  readonly #places: number[] = [];
  readonly #annotations: number[] = [];
  /** 1 for each observation that has a number. */
  readonly #seen: Uint8Array;
  #slab = new Float64Array(0);

  constructor(head: readonly Row[], reading: Reading, sparse: boolean) {
    this.#reading = reading;
    this.body = topOf(head);
    const top = head[this.body], length = usualLength(head);
    const short = !sparse && top.cells.length === length - 1 &&
      numberIn(top.cells[0]) === undefined;
    this.#shortLine = short ? top.line : undefined;

    const rows = head.slice(this.body).map(({ cells, line }) => this.aligned(cells, line));
    this.width = Math.max(...rows.map((row) => sparse || row.length === length ? extent(row) : 0));
    const { names, from } = namesIn(rows, this.width, reading);
    const above = rows[0].slice(from, this.width), corner = textOf(rows[0][names!]);
    const words = above.slice(0, GLANCE).filter((cell) => valueIn(cell, reading) === undefined);
    const numbered = names !== undefined && (!corner || isLabelName(corner)) && areDistinct(above);
    if (numbered || 2 * words.length > Math.min(above.length, GLANCE)) this.header = rows[0];

    const body = rows.slice(Number(this.header.length > 0));
    const aside = annotationsIn(this.header, body, from, this.width, reading);
    // Names may also stand to the right of the numbers.
    const naming = (j: number): boolean =>
      body.every((row) => valueIn(row[j], reading) === undefined) &&
      areDistinct(body.map((row) => row[j]));
    this.#names = names ?? (reading.options.header === false ? undefined : [...aside].find(naming));
    for (let j = 0; j < this.width; j++) {
      if (j === this.#names) continue;
      if (j >= from) (aside.has(j) ? this.#annotations : this.#places).push(j);
      else if (body.some((row) => !isBlank(row[j]))) this.#annotations.push(j);
    }
    this.#seen = new Uint8Array(this.#places.length);
  }

  aligned(cells: Cells, line: number): Cells {
    return line === this.#shortLine ? ["", ...cells] : cells;
  }

  add(cells: Cells, line: number): void {
    const places = this.#places, n = places.length, seen = this.#seen;
    if (extent(cells) > this.width) {
      throw new InputError(
        "ragged_rows",
        `Row ${line} is longer than those above it: shorten it, or set --skip-lines ${line}`,
      );
    }
    checkShape(n, this.#drafts.length + 1, this.#reading.limits);
    if (this.#slab.length < n) this.#slab = new Float64Array(Math.max(n, SLAB));
    const name = this.#names === undefined ? undefined : textOf(cells[this.#names]);
    const isHeader = this.#drafts.length === 0 && this.header.length > 0;
    const reader = new ColumnReader(this.#reading, isHeader && !!name),
      values = this.#slab.subarray(0, n);
    this.#slab = this.#slab.subarray(n);
    for (let i = 0; i < n; i++) {
      const value = values[i] = reader.read(cells[places[i]], i, line);
      if (value === value && !isHeader) seen[i] = 1;
    }
    const kept = reader.words > 0 ? cells : [];
    this.#drafts.push({ name, reader, values, early: (i) => kept[places[i]] });
  }

  /** The sum and the count of the numbers so far in one of the file's columns. */
  *total(j: number): Work<[sum: number, count: number]> {
    const i = this.#places.indexOf(j), drafts = this.#drafts.slice(Number(this.header.length > 0));
    let sum = 0, count = 0;
    yield* forEach(i < 0 ? 0 : drafts.length, 0, (l) => {
      const value = drafts[l].values[i];
      if (value === value) [sum, count] = [sum + value, count + 1];
    });
    return [sum, count];
  }

  /** Moves the variables into one matrix. */
  *#gather(): Work<void> {
    const drafts = this.#drafts, n = this.#places.length, cells = Resident.cells(n, drafts.length);
    yield* forEach(drafts.length, n, (j) => {
      const { values } = drafts[j];
      cells.set(values, j * n);
      drafts[j].values = cells.subarray(j * n, (j + 1) * n);
      if (values.buffer !== drafts[j + 1]?.values.buffer) {
        (values.buffer as ArrayBuffer).transfer?.(0);
      }
    });
  }

  /** Whether the header, or else a variable, has been added. */
  get begun(): boolean {
    return this.#drafts.length > 0;
  }

  get headless(): boolean {
    return this.#names === undefined;
  }

  *finish(): Work<Table> {
    const nameOf = (j: number): string => textOf(this.header[j]) || `column ${j + 1}`;
    const annotations = this.#annotations.map(nameOf), seen = this.#seen;
    if (annotations.length > 0) {
      note(this.#reading, `What describes the variables is set aside: ${quoteAll(annotations)}`);
    }
    yield* this.#gather();
    const read = yield* tableOfDrafts(this.#drafts, this.#reading, true);
    const table = { ...read, transposed: { observations: this.#places.map(nameOf), annotations } };
    // A column such as MaxQuant's "Reverse" is blank for thousands of lines, and then holds a sign.
    const telling = seen.includes(1) && !read.coding?.ordered &&
      read.columns.length >= ENOUGH_VARIABLES;
    return telling ? yield* withObservations(table, (i) => seen[i] === 1) : table;
  }
}
