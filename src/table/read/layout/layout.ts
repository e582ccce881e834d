/** Takes a file's rows as they come, and tells the table from what surrounds it. */
import { InputError, plural, quote } from "../../../errors.ts";
import { forEach, type Work } from "../../../work.ts";
import { numberIn, textOf } from "../cells/cell_text.ts";
import { Batches } from "../cells/batches.ts";
import { emptyTable } from "../cells/columns.ts";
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
import { isMetadata, skippedLines } from "./lines.ts";
import { firstTable, hasNumbers, headingIn, isTitle } from "./stacked.ts";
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

const isSummary = (row: Row): boolean => [TOTAL, STATISTIC].some((name) => name.test(labelOf(row)));

export class Layout {
  /** Whether the options leave a line out. */
  readonly skips: (line: number) => boolean;
  /** Whether another table has begun, so that nothing more is wanted. */
  ended = false;

  readonly #reading: Reading;
  /** Whether a row may leave out its last cells, and reach past the header, as a sheet's does. */
  readonly #sparse: boolean;
  readonly #grid: Grid;
  readonly #batches: Batches;
  #transposer: Transposer | undefined;
  #names: string[] | undefined;
  #header: readonly unknown[] = [];
  /** Rows wait here until `drain` has found the header. */
  #queue: Row[] | undefined = [];
  #queuedCells = 0;
  /** Rows that are a footer if no data follow them. */
  #held: Row[] = [];
  /** The held row that is another table's header, if data follow it. */
  #heading: Row | undefined;
  #lastLine = 0;
  /** Whether every row has a blank line under it, which then parts nothing. */
  #spaced = false;
  /** The label of the first row, and the line of a repeated header until a row has followed it. */
  #firstLabel = "";
  #repeatedAt = 0;

  constructor(reading: Reading, sparse: boolean) {
    this.#reading = reading;
    this.#sparse = sparse;
    this.skips = skippedLines(reading.options);
    this.#grid = new Grid(reading);
    this.#batches = new Batches(reading, this.#grid, () => this.#grid.drafts(this.#names));
  }

  /** The grid, where a full row of data on this line may go straight into it. */
  direct(line: number): Grid | undefined {
    if (this.#queue || this.#transposer || this.#held.length > 0 || this.#repeatedAt) {
      return undefined;
    }
    return this.ended || this.skips(line) ? undefined : this.#grid;
  }

  /** Whether a row with numbers, whose first text is `label`, is certainly data. If so it is due. */
  admits(label: string, line: number): boolean {
    const marked = label[0] === "#" || label[0] === "!";
    if (label && (marked || TOTAL.test(label) || label === this.#header[0])) return false;
    this.#lastLine = line;
    return true;
  }

  add(cells: readonly unknown[], line: number): void {
    const { options, limits } = this.#reading;
    checkRowLength(cells.length, limits, options.transpose);
    if (this.ended || this.skips(line) || isMetadata(cells[0]) || cells.every(isBlank)) return;
    if (!this.#queue) return this.#sort({ cells, line });
    const drawn = (cell: unknown): boolean => isBlank(cell) || RULE.test(textOf(cell));
    if (this.#queue.length < 3 && cells.every(drawn)) return;
    this.#queue.push({ cells, line });
    this.#queuedCells += cells.length;
  }

  /** Works through the waiting rows if there are enough of them. Call it after each batch. */
  *drain(ended: boolean = false): Work<void> {
    const rows = this.#queue;
    if (!rows) return yield* this.#batches.drain();
    const enough = rows.length >= HEAD.rows ||
      (rows.length >= HEAD.leastRows && this.#queuedCells >= HEAD.cells);
    if (!enough && !ended) return;
    if (rows.length === 0) throw emptyTable();
    const top = rows.slice(0, HEAD.rows);
    const head = this.#reading.options.transpose ? top : firstTable(top);
    let body: number;
    if (this.#reading.options.transpose) {
      this.#transposer = new Transposer(head, this.#reading, this.#sparse);
      body = this.#transposer.body;
      this.#header = this.#transposer.header;
    } else body = yield* this.#begin(head);
    this.#queue = undefined;
    this.#lastLine = head[body - 1]?.line ?? 0;
    const [first, second] = head.slice(body, body + 2).map(labelOf);
    if (first !== second && !this.#transposer) this.#firstLabel = first;
    this.#spaced = head[body + 1]?.line > head[body]?.line + 1;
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

  #repeatsHeader({ cells }: Row): boolean {
    const header = this.#header, begun = this.#transposer?.begun ?? true;
    return begun && header.length > 1 && header.every((cell, j) => cell === cells[j]);
  }

  /** Whether a blank line, a title or a total lies between the last row of data and this one. */
  #isParted({ line }: Row): boolean {
    const held = this.#held, last = held.at(-1)?.line ?? this.#lastLine;
    if (held.some((row) => !isComment(row))) return true;
    return !this.#spaced && line > last + 1 && !(this.skips(last + 1) && this.skips(line - 1));
  }

  /** Whether a row is the header of another table, should numbers follow it. */
  #isHeading(row: Row): boolean {
    const { rows, passed, readers } = this.#grid;
    if (!this.#transposer && rows + passed === 0 || !this.#isParted(row)) return false;
    if (this.#repeatsHeader(row)) return true;
    if (this.#transposer || isComment(row)) return false;
    // Under the same corner, as tables by year have it, the names may be numbers.
    const corner = this.#names?.[0];
    if (corner === textOf(row.cells[0]) && (corner || this.#held.some(isTitle))) return true;
    const numeric = readers.filter(({ words }) => words === 0).length;
    const over = headingIn(row)?.filter((j) => !readers[j]?.words) ?? [];
    return over.length >= Math.max(1, Math.min(2, numeric));
  }

  /** Ends the table above the heading, and above any title of that. */
  #end(heading: Row): void {
    const held = this.#held, from = held.findIndex((row) => row === heading || !isSummary(row));
    const [{ line }] = held.splice(from);
    note(
      this.#reading,
      `Another table starts at line ${line}, so only the lines above it are read: to read that one, set --skip ${
        heading.line - 1
      }`,
      "stacked_tables",
    );
    this.ended = true;
  }

  #sort(row: Row): void {
    const held = this.#held, room = held.length < HEAD.rows;
    if (this.ended) return;
    if (this.#heading && (hasNumbers(row) || this.#repeatsHeader(this.#heading))) {
      return this.#end(this.#heading);
    }
    if (room && this.#isHeading(row)) {
      this.#heading ??= row;
      return void held.push(row);
    }
    if (this.#repeatsHeader(row)) {
      this.#lastLine = this.#repeatedAt = row.line;
      return note(this.#reading, `Line ${row.line} repeats the header, and is left out`);
    }
    const label = labelOf(row);
    if (this.#repeatedAt && label && label === this.#firstLabel) {
      const cause = `The header and the labels start over at line ${this.#repeatedAt}`;
      const advice = `if another table starts there, set --skip-lines ${this.#repeatedAt}-`;
      note(this.#reading, `${cause}, and all the rows are fitted: ${advice}`, "stacked_tables");
    }
    this.#repeatedAt = 0;
    const summary = TOTAL.test(label) || (held.length > 0 && STATISTIC.test(label));
    if (room && (summary || this.#heading || this.#isRemark(row))) return void held.push(row);
    this.#heading = undefined;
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

  #ragged(cells: readonly unknown[], line: number, width: number): InputError {
    const { separator } = this.#reading, { length } = cells;
    if (isTitle({ cells, line })) {
      return new InputError(
        "ragged_rows",
        `Line ${line} holds only ${quote(labelOf({ cells, line }))}, where the table has ${
          plural(width, "column")
        }: if that is the title of another table, read the first alone with --skip-lines ${line}-; if not, complete the line or delete it`,
      );
    }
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
      const [sum, count] = yield* (this.#transposer ?? this.#grid).total(j);
      if (count === 0) continue;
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
      const label = labelOf(row), summary = isSummary(row);
      if (summary && !ended && (reading.options.covariance || !(yield* this.#summarises(row)))) {
        this.#keep(row);
      } else if (!RULE.test(label)) {
        const kind = summary ? "a summary of the rows above" : "a footnote";
        const code = summary || !isComment(row) ? "rows_skipped" : undefined;
        note(reading, `Line ${row.line} (${quote(label)}) is left out as ${kind}`, code);
        ended ||= summary;
      }
    }
    const table = yield* this.#transposer?.finish() ?? this.#batches.finish();
    const unnamed = this.#transposer?.headless ?? this.#names === undefined;
    return unnamed && reading.options.header === undefined ? { ...table, headless: true } : table;
  }
}
