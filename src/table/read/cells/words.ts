/** The cells of a column that are not plain numbers, and what they may yet turn out to be. */
import type { Reading } from "../file_options.ts";
import { checkText } from "../limits.ts";

/** A cell, for a message. `line` is 0 where the input has no lines. */
export interface Place {
  row: number;
  line: number;
  text: string;
}

/** A column holds each of its first words once, which covers the levels of a category. */
const SHARED_WORDS = 256;
/** What a string takes besides its characters. */
const STRING_BYTES = 32;

/** A copy, since a slice of a string keeps the whole piece of the file in memory. */
export const detached = (text: string): string => text.length < 13 ? text : ` ${text}`.slice(1);

export class Words {
  readonly first: Place;
  count = 0;
  /** Of those, the numbers with a flag, such as "13.1 p". */
  flags = 0;
  /** Whether one of the flags could as well be a unit, as in "5 s". */
  unitLike = false;
  /** The levels such as "None", which among numbers are gaps. */
  gaps = 0;
  /** The times of day, which a spreadsheet makes of an elapsed time under 24 hours. */
  clocks = 0;

  readonly #reading: Reading;
  /** Every cell's text from the first word on. */
  #texts: string[] = [];
  readonly #shared = new Map<string, string>();

  constructor(first: Place, reading: Reading) {
    this.first = { ...first, text: detached(first.text) };
    this.#reading = reading;
  }

  /** Whether every word so far is a flagged number or a gap. */
  get onlyFlags(): boolean {
    return this.flags + this.gaps === this.count;
  }

  /** Keeps a cell's text, word or not. Any row that is passed over is missing. */
  keep(text: string, row: number): void {
    const texts = this.#texts;
    while (texts.length < row - this.first.row) texts.push("");
    texts.push(text === texts.at(-1) ? texts.at(-1)! : this.#shared.get(text) ?? this.#copy(text));
  }

  #copy(text: string): string {
    const reading = this.#reading, copy = detached(text);
    reading.textBytes = (reading.textBytes ?? 0) + STRING_BYTES + text.length;
    checkText(reading.textBytes, reading.limits);
    if (this.#shared.size < SHARED_WORDS) this.#shared.set(copy, copy);
    return copy;
  }

  /** Hands over the texts, of which the first is that of the first word's row. */
  takeTexts(): string[] {
    const texts = this.#texts;
    this.#texts = [];
    return texts;
  }
}
