/**
 * The quick way through a line of a large file: its digits become numbers with no string made for
 * them. It gives the very values that the general way does, and leaves to that whatever is unusual.
 */
import type { ColumnReader } from "../cells/column.ts";
import { decimalValue, fourDigits } from "../cells/decimal.ts";
import type { Grid } from "../cells/grid.ts";

const SPACE = 32, QUOTE = 34, PLUS = 43, MINUS = 45, POINT = 46, ZERO = 48, LOWER_E = 101;

const isDigit = (code: number): boolean => (code - ZERO) >>> 0 < 10;

export class PlainLine {
  /** How many cells of the line were read as numbers. */
  numbers = 0;
  /** Those numbers, by column. */
  values = new Float64Array(0);
  /** The other cells, and their columns. */
  readonly #texts: string[] = [];
  readonly #columns: number[] = [];
  #others = 0;
  /** The columns with a cell like 1.234 whose decimal mark is still in doubt. */
  readonly #doubtful: number[] = [];
  #doubts = 0;

  #text = "";
  /** The text's characters, which are quicker to read as bytes. */
  #codes = new Uint8Array(0);
  #view = new DataView(this.#codes.buffer);

  /** Sets the text whose lines are to be scanned. */
  load(text: string): void {
    // With room to read four bytes from the last character on.
    if (this.#codes.length < text.length + 4) {
      this.#codes = new Uint8Array(2 * text.length + 4);
      this.#view = new DataView(this.#codes.buffer);
    }
    const encoder = new TextEncoder(),
      { read, written } = encoder.encodeInto(this.#text = text, this.#codes);
    // Beyond ASCII, only a character's place matters.
    if (read !== text.length || written !== read) {
      encoder.encodeInto(text.replace(/[\x80-\uffff]/g, "\0"), this.#codes);
    }
  }

  /** The first cell that was not read as a number and is not empty. */
  get label(): string {
    for (let l = 0; l < this.#others; l++) if (this.#texts[l]) return this.#texts[l];
    return "";
  }

  /** Every cell, where none was read as a number. */
  get cells(): string[] {
    return this.#texts.slice(0, this.#others);
  }

  /** Reads the line from `at` to the line end at `end`. False if it is not one cell to a reader. */
  scan(
    at: number,
    end: number,
    separator: string,
    readers: readonly Pick<ColumnReader, "shortcut" | "mark">[],
  ): boolean {
    if (this.values.length !== readers.length) this.values = new Float64Array(readers.length);
    const text = this.#text, codes = this.#codes, view = this.#view, values = this.values;
    const stop = separator.charCodeAt(0), blanks = stop === SPACE;
    this.#others = this.#doubts = 0;
    for (let j = 0; j < values.length; j++, at++) {
      if (at > end) return false;
      let code = codes[at];
      while (code === SPACE) code = codes[++at];
      const reader = readers[j], mark = reader.shortcut, quoted = code === QUOTE;
      if (quoted) code = codes[++at];
      const negative = code === MINUS, from = at;
      code = codes[at += Number(negative)];
      const lead = code;
      let whole = 0, low = 0, digits = 0, decimals = 0, exponent = 0;
      for (; isDigit(code); code = codes[++at], digits++) {
        whole = 10 * whole + (code - ZERO);
        low = Math.imul(low, 10) + (code - ZERO) | 0;
      }
      let plain = mark >= 0 && digits > 0, doubtful = false;
      if (code === mark && mark > 0 && (quoted || mark !== stop)) {
        for (let four; (four = fourDigits(view.getInt32(at + 1, true))) >= 0; at += 4) {
          whole = 10_000 * whole + four;
          low = Math.imul(low, 10_000) + four | 0;
          decimals += 4;
        }
        for (; isDigit(code = codes[++at]); decimals++) {
          whole = 10 * whole + (code - ZERO);
          low = Math.imul(low, 10) + (code - ZERO) | 0;
        }
        doubtful = !reader.mark;
        plain &&= doubtful ? decimals === 3 && digits <= 3 && lead !== ZERO : decimals > 0;
      }
      if (plain && !doubtful && (code | 32) === LOWER_E && code !== stop) {
        const sign = code = codes[++at];
        if (sign === MINUS || sign === PLUS) code = codes[++at];
        plain = isDigit(code);
        for (; isDigit(code); code = codes[++at]) {
          exponent = 10 * exponent + (code - ZERO);
        }
        if (sign === MINUS) exponent = -exponent;
      }
      const to = at, power = exponent - decimals;
      if (quoted && code !== QUOTE) plain = false;
      else if (quoted) code = codes[++at];
      if (plain && (code === stop || at === end)) {
        const size = decimalValue(whole, low, power);
        if (!Number.isNaN(size)) {
          values[j] = negative ? -size : size;
          if (doubtful) this.#doubtful[this.#doubts++] = j;
          continue;
        }
        const spelt = text.slice(from, to);
        values[j] = Number(mark === POINT ? spelt : spelt.replace(",", "."));
        if (Number.isFinite(values[j])) continue;
      }
      at = quoted ? text.indexOf('"', from) + 1 : text.indexOf(separator, from);
      if (!quoted && (at < 0 || at > end)) at = end;
      if (quoted && (at === 0 || at > end || (at < end && text[at] !== separator))) return false;
      const cell = text.slice(from, quoted ? at - 1 : at);
      if (blanks && (cell === "" || cell.includes("\t"))) return false;
      this.#texts[this.#others] = cell;
      this.#columns[this.#others++] = j;
    }
    this.numbers = values.length - this.#others;
    while (at < end && text[at] === separator) at++;
    return at >= end;
  }

  /** Adds the line that was scanned to the grid. */
  addTo(grid: Grid, line: number): void {
    const row = grid.rows, at = grid.open(), values = this.values, { data, readers } = grid;
    for (let l = 0; l < this.#others; l++) {
      const j = this.#columns[l];
      values[j] = readers[j].read(this.#texts[l], row, line);
    }
    for (let l = 0; l < this.#doubts; l++) readers[this.#doubtful[l]].doubtRow(row);
    data.set(values, at);
  }
}
