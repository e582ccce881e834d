/** Reads one column's cells, and learns from them what kind of column it is. */
import { quote } from "../../../errors.ts";
import { forEach, type Work } from "../../../work.ts";
import {
  Elapsed,
  flaggedIn,
  isMissing,
  isMissingWord,
  isPlainlyFlag,
  isStandIn,
  type Mark,
  type Numeral,
  numeralIn,
  textOf,
} from "./cell_text.ts";
import type { FileOptions, Reading } from "../file_options.ts";
import { rankFinder, type RankOf } from "./levels.ts";
import { checkText, DEFAULT_LIMITS } from "../limits.ts";
import { type Column, foldedName, type TextColumn } from "../../table.ts";

/** A cell, for a message. `line` is 0 where the input has no lines. */
interface Place {
  row: number;
  line: number;
  text: string;
}

/** A copy, since a slice of a string keeps the whole piece of the file in memory. */
const detached = (text: string): string => text.length < 13 ? text : ` ${text}`.slice(1);

/** Spellings that teach a column of numbers nothing. */
const WHOLE = /^-?\d{1,99}$/, DECIMAL = /^-?\d{1,99}(\.\d+)?$/;

const KNOWN_WORDS = 256;
/** What a string takes besides its characters. */
const STRING_BYTES = 32;

const isCurrency = (unit: string): boolean => unit !== "%" && unit !== "truth";

function cellAt({ row, line, text }: Place, name: string, passed: number): string {
  const where = line > 0 ? ` (line ${line})` : "";
  return `Row ${passed + row + 1} of column ${quote(name)}${where} holds ${quote(text)}`;
}

export class ColumnReader {
  /** The decimal mark, once a cell or the user has settled it. */
  mark: Mark | undefined;
  /**
   * −1, or else a caller may itself read a cell of digits around the mark with this character code
   * (0 for no mark), because such a cell has nothing more to teach. While `mark` is unknown, that
   * holds only for cells like 1.234, which the caller reports to `doubtRow`.
   */
  shortcut = -1;
  words = 0;
  /** The first cell like 1.234 that was read before `mark` was known. */
  doubt: Place | undefined;
  /** The first cell like "13.1 p". Such cells count among the words. */
  flagged: string | undefined;
  /** Whether a cell was an elapsed time. */
  elapsed = false;
  /** Whether a cell was one that the option `na` names. */
  coded = false;
  /** Whether the column is made of the option `levels`. */
  ordered = false;
  /** A word that is no level, in a column that is mostly levels. */
  unlisted: string | undefined;
  /** The column's name in the table, once it has one. */
  name: string | undefined;

  readonly #reading: Reading;
  #unit: string | undefined;
  /** Runs of doubtful cells, three numbers each: from, to, and 1 if their mark is a comma. */
  #doubts: number[] | undefined;
  #doubtedMark: Mark | undefined;
  #firstWord: Place | undefined;
  #misfit: Place & { why: string } | undefined;
  /** Every cell's text from the first word on. */
  #texts: string[] | undefined;
  /** The first few different words, so that a category holds each level once. */
  #known: Map<string, string> | undefined;
  readonly #textual: boolean;
  readonly #rankOf: RankOf | undefined;
  /** How many words are flagged numbers, and how many are levels like "None" that may be gaps. */
  #flags = 0;
  #gaps = 0;
  /** How many are times of day, which a spreadsheet makes of an elapsed time under 24 hours. */
  #clocks = 0;
  #oddFlag = false;
  /** The rows of earlier batches, and whether they made this a column of numbers. */
  #passed = 0;
  #numeric = false;

  /** `textual` says that every cell is a word, even one of digits. */
  constructor(reading: Reading, textual: boolean = false) {
    const { decimal, levels } = reading.options;
    this.#reading = reading;
    this.#textual = textual;
    this.#rankOf = levels && rankFinder(levels);
    this.mark = decimal && (decimal === "point" ? "." : ",");
  }

  /** The cell's number, or NaN. Rows come in order, and any that is passed over is missing. */
  read(cell: unknown, row: number, line: number): number {
    if (typeof cell === "number" && this.shortcut >= 0 && cell - cell === 0) return cell;
    if (typeof cell === "string" && this.shortcut >= 0) {
      if ((this.mark === "." ? DECIMAL : WHOLE).test(cell)) return Number(cell);
    }
    let text = textOf(cell), value = NaN;
    if (text && this.#reading.options.na?.some((word) => String(word) === text)) {
      [text, this.coded] = ["", true];
    }
    this.elapsed ||= cell instanceof Elapsed && !cell.clock;
    const numeral = this.#textual
      ? undefined
      : typeof cell === "number" && text
      ? { value: cell, unit: "" }
      : numeralIn(text);
    if (numeral) value = this.#number(numeral, { row, line, text });
    else if (!isMissing(text) || this.#rankOf?.(text) || (this.#textual && text)) {
      value = this.#word({ row, line, text });
      if (cell instanceof Elapsed) [value, this.#clocks] = [cell.days, this.#clocks + 1];
    }
    const texts = this.#texts;
    if (texts) {
      while (texts.length < row - this.#firstWord!.row) texts.push("");
      texts.push(text === texts.at(-1) ? texts.at(-1)! : this.#kept(text));
    }
    return value;
  }

  /** The text as the column will hold it. */
  #kept(text: string): string {
    const known = this.#known ??= new Map(), earlier = known.get(text), reading = this.#reading;
    if (earlier !== undefined) return earlier;
    checkText(
      reading.textBytes = (reading.textBytes ?? 0) + STRING_BYTES + text.length,
      reading.limits,
    );
    text = detached(text);
    if (known.size < KNOWN_WORDS) known.set(text, text);
    return text;
  }

  /** Takes note of a word, and gives its number if it is one with a flag. */
  #word(place: Place): number {
    const { text } = place;
    // Once a word has been no flagged number, no later one need be tried.
    const flagged = !this.#textual && this.#flags + this.#gaps === this.words && flaggedIn(text);
    this.words++;
    this.#firstWord ??= { ...place, text: detached(text) };
    this.#texts ??= [];
    this.shortcut = -1;
    if (this.#rankOf && isMissing(text)) this.#gaps++;
    if (!flagged) return NaN;
    this.#flags++;
    this.flagged ??= detached(text);
    this.#oddFlag ||= !isPlainlyFlag(flagged.flag);
    return this.#number(flagged.numeral, place);
  }

  /** Whether the column shows that its file flags numbers: some have a flag, and some have none. */
  showsFlags(values: Float64Array): boolean {
    if (!this.flagged || this.#flags + this.#gaps < this.words) return false;
    return this.#numeric || countOfNumbers(values) > this.#flags;
  }

  /** Forgets a batch's rows, but not what they have settled. */
  restart(rows: number): void {
    this.#passed += rows;
    this.words =
      this.#flags =
      this.#gaps =
      this.#clocks =
        0;
    this.doubt =
      this.#doubts =
      this.#firstWord =
      this.#misfit =
      this.#texts =
        undefined;
  }

  #number({ value, mark, doubtful, unit }: Numeral, place: Place): number {
    if (value - value !== 0) return this.#refuse(place, "is not a finite number");
    const known = this.#unit ??= unit;
    if (unit !== known) {
      if (!isCurrency(unit) || !isCurrency(known) || (unit && known)) {
        return this.#refuse(place, "is not written in the same unit as the numbers above it");
      }
      this.#unit ||= unit;
    }
    if (doubtful) {
      if (!this.mark) this.#remember(place, mark!);
      else if (mark !== this.mark) value = Math.round(1000 * value);
    } else if (mark && mark !== (this.mark ??= mark)) {
      const usual = this.mark === "." ? "point" : "comma";
      return this.#refuse(place, `is not a number where the decimal mark is a ${usual}`);
    }
    if (this.#unit === "" && !this.#texts) {
      this.shortcut = (this.mark ?? this.#doubtedMark)?.charCodeAt(0) ?? 0;
    }
    return value;
  }

  #refuse(place: Place, why: string): number {
    this.#misfit ??= { ...place, why };
    return 0;
  }

  #remember(place: Place, mark: Mark): void {
    if (!this.doubt || (mark === "," && !this.doubt.text.includes(","))) this.doubt = place;
    this.#doubtedMark = mark;
    this.doubtRow(place.row);
  }

  /** Marks a row's cell as doubtful, with the mark of the last such cell that was read. */
  doubtRow(row: number): void {
    const runs = this.#doubts ??= [],
      comma = Number(this.#doubtedMark === ","),
      last = runs.length - 1;
    if (last > 0 && runs[last - 1] === row && runs[last] === comma) runs[last - 1]++;
    else runs.push(row, row + 1, comma);
  }

  /** Whether plain hundreds stand among the doubtful cells, as they would among thousands. */
  hasHundreds(values: Float64Array): boolean {
    const runs = this.#doubts ?? [];
    for (let i = 0, r = 0; i < values.length; i++) {
      if (i === runs[r]) i = runs[(r += 3) - 2] - 1;
      else if (Math.abs(values[i]) >= 100 && Math.abs(values[i]) < 1000) return true;
    }
    return false;
  }

  /**
   * The column of the values that were read. `mark` settles its doubtful cells, if its own cells
   * have not. `early` gives a cell from before the first word, where that is still at hand.
   * `flags` says which of its flags the file gives cause to drop.
   */
  *finish(
    name: string,
    values: Float64Array,
    mark: Mark | undefined,
    early: (row: number) => unknown,
    flags?: "all" | "plain",
  ): Work<Column> {
    const runs = this.#doubts ?? [], word = this.#firstWord, misfit = this.#misfit;
    mark = this.mark ?? mark;
    if (this.doubt) this.mark = mark;
    this.name = name;
    for (let r = 0; mark && r < runs.length; r += 3) {
      if (Boolean(runs[r + 2]) === (mark === ",")) continue;
      for (let i = runs[r]; i < runs[r + 1]; i++) values[i] = Math.round(1000 * values[i]);
    }
    for (const blank of this.#reading.options.na?.map(numberOrNaN) ?? []) {
      for (let i = 0; i < values.length; i++) {
        if (values[i] === blank) [values[i], this.coded] = [NaN, true];
      }
    }
    const unflag = flags === "all" || (flags && (!this.#oddFlag || this.showsFlags(values)));
    const words = this.words - this.#gaps - (unflag ? this.#flags : 0) -
      (this.elapsed ? this.#clocks : 0);
    const clean = words === 0 && !misfit && (mark || !this.doubt) && !this.#textual;
    const numbers: Column = { name, kind: "number", values };
    const only = this.#reading.ordered;
    const rankable = this.#rankOf && (only?.has(foldedName(name)) ?? (word || this.ordered));
    if (clean && !rankable) return this.#settled(numbers);

    const texts: string[] = [], from = word?.row ?? values.length;
    let standIns = 0;
    yield* forEach(values.length, 50, (i) => {
      const odd = i === misfit?.row ? misfit.text : undefined;
      const before = i >= from || (Number.isNaN(values[i]) && this.coded) ? "" : early(i);
      const text = i < from ? odd ?? textOf(before ?? values[i]) : this.#texts![i - from] ?? "";
      texts.push(isMissingWord(text) && !this.#rankOf?.(text) ? "" : text);
      if (Number.isNaN(values[i]) && isStandIn(text)) standIns++;
    });
    this.#texts = this.#known = undefined;
    if (rankable && (yield* this.#ranked(texts, values))) return this.#settled(numbers);
    if (clean && !this.ordered) return this.#settled(numbers);
    const count = countOfNumbers(values) - this.#flags - this.#clocks;
    const wordy = !this.#numeric && (count <= 0 || this.words - standIns > count);
    if (wordy || this.#textual) return { name, kind: "text", values: texts };
    return { name, kind: "text", values: texts, fault: this.#fault(name) };
  }

  #settled(column: Column): Column {
    this.#numeric = true;
    return column;
  }

  /** Writes each text's rank among the levels to `values`, if all of them have one. */
  *#ranked(texts: readonly string[], values: Float64Array): Work<boolean> {
    const ranks = new Float64Array(texts.length);
    let listed = 0, strays = 0, stray: string | undefined;
    yield* forEach(texts.length, 50, (i) => {
      ranks[i] = this.#rankOf!(texts[i]) ?? NaN;
      if (ranks[i] > 0) listed++;
      else if (!isMissing(texts[i])) [stray, strays] = [stray ?? texts[i], strays + 1];
    });
    if (strays > 0 && (listed >= strays || this.ordered)) this.unlisted = stray;
    if (strays > 0 || (listed === 0 && !this.ordered)) return false;
    values.set(ranks);
    return this.ordered = true;
  }

  #fault(name: string): { code: string; message: string } {
    const word = this.#firstWord, misfit = this.#misfit;
    if (this.ordered && this.unlisted !== undefined) {
      const cause = `Column ${quote(name)} holds ${quote(this.unlisted)}, which is no level`;
      return { code: "bad_cell", message: `${cause}: add it to --levels, or to --na` };
    }
    if (misfit && !(word && word.row < misfit.row)) {
      const message = `${
        cellAt(misfit, name, this.#passed)
      }, which ${misfit.why}: correct it or leave it empty`;
      return { code: "bad_cell", message };
    }
    if (word) {
      const line = word.line > 0 ? ", leave its line out with --skip-lines" : "";
      return {
        code: "bad_cell",
        message: `${
          cellAt(word, name, this.#passed)
        }, which is not a number: correct it, name it with --na if it means a missing value${line}, or ignore the column`,
      };
    }
    return {
      code: "ambiguous_number",
      message: `${
        cellAt(this.doubt!, name, this.#passed)
      }, whose mark may be a decimal one or stand between thousands: set --decimal point or --decimal comma`,
    };
  }
}

/** A column that was text for the sake of cells that are now gone, as numbers if it can be. */
export function* reread({ name, values: texts }: TextColumn, options: FileOptions): Work<Column> {
  const reader = new ColumnReader({ options, limits: DEFAULT_LIMITS, notes: [] });
  const values = new Float64Array(texts.length);
  yield* forEach(texts.length, 100, (i) => values[i] = reader.read(texts[i], i, 0));
  const mark = reader.doubt?.text.includes(",") ? undefined : ".";
  return yield* reader.finish(name, values, mark, (i) => texts[i]);
}

function countOfNumbers(values: Float64Array): number {
  let count = 0;
  for (let i = 0; i < values.length; i++) if (values[i] === values[i]) count++;
  return count;
}

function numberOrNaN(word: string | number): number {
  return numeralIn(String(word))?.value ?? NaN;
}
