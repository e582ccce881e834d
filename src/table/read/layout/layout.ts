/** Takes a file's rows as they come, and tells the table from what surrounds it. */
import { InputError, plural, quote } from "../../../errors.ts";
import { forEach, type Work } from "../../../work.ts";
import { numberIn, textOf } from "../cells/cell_text.ts";
import { type Draft, emptyTable, tableOfDrafts } from "../cells/columns.ts";
import { note, type Reading } from "../file_options.ts";
import { Grid } from "../cells/grid.ts";
import {
  extent,
  findHead,
  hasRowNames,
  isBlank,
  isComment,
  type Row,
  usualLength,
} from "./header.ts";
import { checkRowLength } from "../limits.ts";
import type { Table } from "../../table.ts";
import { Transposer } from "./transpose.ts";

/** The head of a file is this many rows, or fewer where they are long. */
const HEAD = { rows: 200, leastRows: 6, cells: 100_000 };

const TOTAL =
  /^\s*((grand |sub-? ?)?totals?|totale?|totaal|sum(me|a)?|gesamt(summe)?|mean|average|avg|итого|合计|合計)\s*:?\s*$/i;
const STATISTIC =
  /^(median|min(imum)?|max(imum)?|s\.?[de]\.?|st(d|d?\.? ?dev)\.?|variance|count|n)$/i;
/** A line drawn under a header, or a code fence. */
const RULE = /^([-+=:]{3,}|```\w*)$/;

/** A row's first cell with text in it. */
function labelOf({ cells }: Row): string {
  return textOf(cells.find((cell) => typeof cell === "string" && /[^\s\d.,+-]/.test(cell)));
}

export class Layout {
  readonly #reading: Reading;
  /** Whether a row may leave out its last cells, and reach past the header, as a sheet's does. */
  readonly #sparse: boolean;
  readonly #skipped: Set<number>;
  readonly #grid: Grid;
  #transposer: Transposer | undefined;
  #names: string[] | undefined;
  #header: readonly unknown[] = [];
  /** Rows wait here until `drain` has found the header. */
  #queue: Row[] | undefined = [];
  #queuedCells = 0;
  /** Rows that are a footer if no data follow them. */
  #held: Row[] = [];
  #lastLine = 0;

  constructor(reading: Reading, sparse: boolean) {
    this.#reading = reading;
    this.#sparse = sparse;
    this.#skipped = new Set(reading.options.skipLines);
    this.#grid = new Grid(reading);
  }

  /** The grid, where a full row of data on this line may go straight into it. */
  direct(line: number): Grid | undefined {
    if (this.#queue || this.#transposer || this.#held.length > 0) return undefined;
    if (this.#skipped.has(line)) return undefined;
    return this.#grid;
  }

  /** Whether a row with numbers, whose first text is `label`, is certainly data. If so it is due. */
  admits(label: string, line: number): boolean {
    if (label && (TOTAL.test(label) || label[0] === "#" || label === this.#header[0])) return false;
    this.#lastLine = line;
    return true;
  }

  add(cells: readonly unknown[], line: number): void {
    const { options, limits } = this.#reading;
    checkRowLength(cells.length, limits, options.transpose);
    if (line <= (options.skip ?? -1) || this.#skipped.has(line) || cells.every(isBlank)) return;
    if (!this.#queue) return this.#sort({ cells, line });
    const drawn = (cell: unknown): boolean => isBlank(cell) || RULE.test(textOf(cell));
    if (this.#queue.length < 3 && cells.every(drawn)) return;
    this.#queue.push({ cells, line });
    this.#queuedCells += cells.length;
  }

  /** Works through the waiting rows if there are enough of them. Call it after each batch. */
  *drain(ended: boolean = false): Work<void> {
    const rows = this.#queue;
    if (!rows) return;
    const enough = rows.length >= HEAD.rows ||
      (rows.length >= HEAD.leastRows && this.#queuedCells >= HEAD.cells);
    if (!enough && !ended) return;
    if (rows.length === 0) throw emptyTable();
    const head = rows.slice(0, HEAD.rows);
    let body: number;
    if (this.#reading.options.transpose) {
      this.#transposer = new Transposer(head, this.#reading, this.#sparse);
      body = this.#transposer.body;
    } else body = yield* this.#begin(head);
    this.#queue = undefined;
    this.#lastLine = head[body - 1]?.line ?? 0;
    yield;
    const cost = 30 * this.#queuedCells / rows.length;
    yield* forEach(rows.length - body, cost, (i) => this.#sort(rows[body + i]));
  }

  /** Settles the names and the width, and gives the place of the first row of data. */
  *#begin(head: readonly Row[]): Work<number> {
    const reading = this.#reading, { header, body } = findHead(head, reading);
    const rows = head.slice(body), length = usualLength(rows);
    if ((header ?? body) > 0) {
      note(reading, `The table starts on line ${head[header ?? body].line}`);
    }
    let width = Math.max(
      0,
      ...rows.map(({ cells }) => cells.length === length ? extent(cells) : 0),
    );
    if (header === undefined) note(reading, "There is no header");
    else {
      const cells = this.#header = head[header].cells, names: string[] = this.#names = [];
      yield* forEach(cells.length, 50, (j) => names.push(textOf(cells[j])));
      if (isComment(head[header])) names[0] = names[0].replace(/^(#+|\/\/)\s*/, "");
      if (reading.separator === " " && isComment(head[header]) && !names[0]) names.shift();
      const full = rows.filter(({ cells }) => extent(cells) === length);
      if (!this.#sparse && length === names.length + 1 && full.length > 0) {
        if (2 * full.length > rows.length && hasRowNames(full, reading)) names.unshift("");
      }
      // A blank name counts only where there are cells under it.
      const fitting = rows.filter(({ cells }) => cells.length <= names.length);
      width = Math.max(extent(names), ...fitting.map(({ cells }) => extent(cells)));
    }
    yield* forEach(Math.ceil(width / 1000), 100_000, (part) => {
      this.#grid.widen(Math.min(width, 1000 * (part + 1)));
    });
    return body;
  }

  #isRemark(row: Row): boolean {
    const { cells } = row, width = this.#transposer?.width ?? this.#grid.readers.length;
    const first = cells.findIndex((cell) => !isBlank(cell)), text = textOf(cells[first]);
    if (width < 2 || numberIn(text) !== undefined) return text === "```";
    const announced = isComment(row) || /^(\*|(sources?|notes?)\s*:)/i.test(text);
    const short = !this.#sparse && cells.length < width;
    const wordy = (): boolean => cells.every((cell) => !Number.isFinite(numberIn(cell)));
    if (announced && (short || (isComment(row) && wordy()))) return true;
    const parted = this.#held.length > 0 || row.line > this.#lastLine + 1;
    return extent(cells) === first + 1 ? announced || short || parted : short && parted;
  }

  #sort(row: Row): void {
    const { cells, line } = row, held = this.#held, header = this.#header;
    if (header.length > 1 && header.every((cell, j) => cell === cells[j])) {
      return note(this.#reading, `Line ${line} repeats the header, and is left out`);
    }
    const label = labelOf(row);
    const summary = !this.#transposer &&
      (TOTAL.test(label) || (held.length > 0 && STATISTIC.test(label)));
    if (held.length < HEAD.rows && (summary || this.#isRemark(row))) return void held.push(row);
    for (const earlier of held.splice(0)) this.#keep(earlier);
    this.#put(row);
  }

  /** Puts in a row that looked like a footer and is none. */
  #keep(row: Row): void {
    const label = labelOf(row);
    if (isComment(row)) return note(this.#reading, `Line ${row.line} is a comment`);
    if (/total/i.test(label) && !this.#reading.options.covariance) {
      const message = `Line ${row.line} (${quote(label)}) is fitted as data`;
      note(this.#reading, `${message}: if it is not, set --skip-lines ${row.line}`, "summary_row");
    }
    this.#put(row);
  }

  #put({ cells, line }: Row): void {
    const grid = this.#grid, width = this.#transposer?.width ?? grid.readers.length;
    this.#lastLine = line;
    if (this.#transposer) cells = this.#transposer.aligned(cells, line);
    const fits = cells.length === width || (cells.length > width && extent(cells) <= width);
    const triangle = cells.length < width && this.#reading.options.covariance;
    if (!fits && !triangle && !this.#sparse) throw this.#ragged(cells, line, width);
    if (this.#transposer) return this.#transposer.add(cells, line);
    if (!fits) grid.widen(extent(cells));
    grid.add(cells, line);
  }

  #ragged({ length }: readonly unknown[], line: number, width: number): InputError {
    const { separator } = this.#reading;
    const fix = length < width
      ? "add the cells it lacks"
      : separator
      ? `put quotes around any cell with ${
        quote(separator)
      } in it, set --separator if that is not the separator`
      : "remove the extra cells";
    return new InputError(
      "ragged_rows",
      `${separator ? "Line" : "Row"} ${line} has ${plural(length, "cell")} where the table has ${
        plural(width, "column")
      }: ${fix}, or leave it out with --skip-lines ${line}`,
    );
  }

  /** Whether at least half of a row's numbers are their columns' sums or means. */
  *#summarises({ cells }: Row): Work<boolean> {
    let tried = 0, matched = 0;
    for (let j = 0; j < cells.length && tried < 20; j++) {
      const value = numberIn(cells[j]);
      if (!value) continue;
      const [sum, count] = yield* this.#grid.total(j);
      const near = (x: number): boolean => Math.abs(value - x) <= 0.01 * Math.abs(x);
      tried++;
      if (count > 1 && (near(sum) || near(sum / 1000) || near(sum / count))) matched++;
    }
    return matched > 0 && 2 * matched >= tried;
  }

  *finish(): Work<Table> {
    yield* this.drain(true);
    const reading = this.#reading;
    let ended = false;
    for (const row of this.#held.splice(0)) {
      const label = labelOf(row), summary = TOTAL.test(label) || STATISTIC.test(label);
      if (summary && !ended && (reading.options.covariance || !(yield* this.#summarises(row)))) {
        this.#keep(row);
      } else if (!RULE.test(label)) {
        const kind = summary ? "a summary of the rows above" : "a footnote";
        const code = summary || !isComment(row) ? "rows_skipped" : undefined;
        note(reading, `Line ${row.line} (${quote(label)}) is left out as ${kind}`, code);
        ended ||= summary;
      }
    }
    const drafts: Draft[] = yield* this.#transposer?.drafts() ?? this.#grid.drafts(this.#names);
    const table = yield* tableOfDrafts(drafts, reading, true);
    const headless = drafts[0].name === undefined && reading.options.header === undefined;
    return headless ? { ...table, headless } : table;
  }
}
