/**
 * The quick way through a line of a large file: its digits become numbers with no string made for
 * them. It gives the very values that the general way does, and leaves to that whatever is unusual.
 */
import type { ColumnReader } from "./column.ts";
import type { Grid } from "./grid.ts";

const QUOTE = 34, MINUS = 45, POINT = 46, ZERO = 48, SPACE = 32;

/** Up to 15 digits and these powers are exact, so their quotient is rounded correctly. */
const POWERS = Float64Array.from({ length: 16 }, (_, k) => Number(`1e${k}`));

export class PlainLine {
  /** How many cells of the line were read as numbers. */
  numbers = 0;
  #values = new Float64Array(0);
  /** The other cells, and their columns. */
  readonly #texts: string[] = [];
  readonly #columns: number[] = [];
  #others = 0;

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
  scan(text: string, at: number, end: number, separator: string, readers: ColumnReader[]): boolean {
    if (this.#values.length !== readers.length) this.#values = new Float64Array(readers.length);
    const values = this.#values, stop = separator.charCodeAt(0);
    this.#others = 0;
    for (let j = 0; j < values.length; j++, at++) {
      if (at > end) return false;
      let code = text.charCodeAt(at);
      while (code === SPACE) code = text.charCodeAt(++at);
      const start = at, quoted = code === QUOTE, mark = readers[j].shortcut;
      if (quoted) code = text.charCodeAt(++at);
      const negative = code === MINUS, from = at;
      if (negative) code = text.charCodeAt(++at);
      let whole = 0, digits = 0, decimals = 0;
      for (; (code - ZERO) >>> 0 < 10; code = text.charCodeAt(++at), digits++) {
        whole = 10 * whole + (code - ZERO);
      }
      if (code === mark && mark > 0 && (quoted || mark !== stop)) {
        code = text.charCodeAt(++at);
        for (; (code - ZERO) >>> 0 < 10; code = text.charCodeAt(++at), decimals++) {
          whole = 10 * whole + (code - ZERO);
        }
        if (decimals === 0) digits = 0;
      }
      const to = at, closed = !quoted || code === QUOTE;
      if (quoted && closed) code = text.charCodeAt(++at);
      if (mark >= 0 && digits > 0 && closed && (code === stop || at === end)) {
        if (digits + decimals <= 15) {
          values[j] = (negative ? -whole : whole) / POWERS[decimals];
          continue;
        }
        if (mark === POINT && digits < 300) {
          values[j] = Number(text.slice(from, to));
          continue;
        }
      }
      at = quoted ? text.indexOf('"', from) + 1 : text.indexOf(separator, start);
      if (!quoted && (at < 0 || at > end)) at = end;
      if (quoted && (at === 0 || at > end || (at < end && text[at] !== separator))) return false;
      this.#texts[this.#others] = text.slice(from, quoted ? at - 1 : at);
      this.#columns[this.#others++] = j;
    }
    this.numbers = values.length - this.#others;
    while (at < end && text[at] === separator) at++;
    return at >= end;
  }

  /** Adds the line that was scanned to the grid. */
  addTo(grid: Grid, line: number): void {
    const row = grid.rows, at = grid.open(), values = this.#values, { data, readers } = grid;
    for (let l = 0; l < this.#others; l++) {
      const j = this.#columns[l];
      values[j] = readers[j].read(this.#texts[l], row, line);
    }
    for (let j = 0; j < values.length; j++) data[at + j] = values[j];
  }
}
