/** Reads one column's cells, and learns from them what kind of column it is. */
import { quote } from "../../../errors.ts";
import { forEach, type Work } from "../../../work.ts";
import { type Column, foldedName, type NumberColumn, type TextColumn } from "../../table.ts";
import type { FileOptions, Reading } from "../file_options.ts";
import { DEFAULT_LIMITS } from "../limits.ts";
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
import { rankFinder, type RankOf } from "./levels.ts";
import { detached, type Place, Words } from "./words.ts";

/** Spellings that teach a column of numbers nothing. */
const WHOLE = /^-?\d{1,99}$/, DECIMAL = /^-?\d{1,99}(\.\d+)?$/;

const isCurrency = (unit: string): boolean => unit !== "%" && unit !== "truth";

function cellAt({ row, line, text }: Place, name: string, passed: number): string {
  const where = line > 0 ? ` (line ${line})` : "";
  return `Row ${passed + row + 1} of column ${quote(name)}${where} holds ${quote(text)}`;
}

/** Which flags a file gives cause to drop: all, or those that are plainly no unit. */
type Flags = "all" | "plain" | undefined;

export class ColumnReader {
  /** The decimal mark, once a cell or the user has settled it. */
  mark: Mark | undefined;
  /**
   * −1, or else a caller may itself read a cell of digits around the mark with this character code
   * (0 for no mark), because such a cell has nothing more to teach. While `mark` is unknown, that
   * holds only for cells like 1.234, which the caller reports to `doubtRow`.
   */
  shortcut = -1;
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
  #spelt: NumberColumn["spelt"];
  #unit: string | undefined;
  /** Runs of doubtful cells, three numbers each: from, to, and 1 if their mark is a comma. */
  #doubts: number[] | undefined;
  #doubtedMark: Mark | undefined;
  #misfit: Place & { why: string } | undefined;
  #words: Words | undefined;
  readonly #textual: boolean;
  readonly #rankOf: RankOf | undefined;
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
      value = this.#word(cell, { row, line, text });
    } else if (text && !isMissingWord(text)) this.#spell(text, row);
    this.#words?.keep(text, row);
    return value;
  }

  /** How many cells were words. */
  get words(): number {
    return this.#words?.count ?? 0;
  }

  /** Takes note of a word, and gives the number that it may stand for. */
  #word(cell: unknown, place: Place): number {
    const words = this.#words ??= new Words(place, this.#reading), { text } = place;
    const flagged = !this.#textual && words.onlyFlags && flaggedIn(text);
    words.count++;
    this.shortcut = -1;
    if (flagged) {
      words.flags++;
      words.unitLike ||= !isPlainlyFlag(flagged.flag);
      this.flagged ??= detached(text);
      return this.#number(flagged.numeral, place);
    }
    if (this.#rankOf && isMissing(text)) words.gaps++;
    if (!(cell instanceof Elapsed)) return NaN;
    words.clocks++;
    return cell.days;
  }

  /** Whether the column shows that its file flags numbers: some have a flag, and some have none. */
  showsFlags(values: Float64Array): boolean {
    const words = this.#words;
    if (!words?.flags || !words.onlyFlags) return false;
    return this.#numeric || countOfNumbers(values) > words.flags;
  }

  /** Forgets a batch's rows, but not what they have settled. */
  restart(rows: number): void {
    this.#passed += rows;
    this.doubt =
      this.#doubts =
      this.#misfit =
      this.#words =
        undefined;
  }

  #spell(text: string, row: number): void {
    const spelt = this.#spelt ??= { words: [], marks: new Uint8Array(0) }, { words } = spelt;
    if (!words.includes(text) && words.length < 255) words.push(text);
    if (row >= spelt.marks.length) {
      const longer = new Uint8Array(2 * row + 1);
      longer.set(spelt.marks);
      spelt.marks = longer;
    }
    spelt.marks[row] = words.indexOf(text) + 1;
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
    if (this.#unit === "" && !this.#words) {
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
   */
  *finish(
    name: string,
    values: Float64Array,
    mark: Mark | undefined,
    early: (row: number) => unknown,
    flags?: Flags,
  ): Work<Column> {
    this.name = name;
    this.#settleValues(values, this.mark ?? mark);
    const words = this.#words, only = this.#reading.ordered;
    const clean = this.#trueWords(values, flags) === 0 && !this.#misfit && !this.#textual &&
      (this.mark || !this.doubt);
    const rankable = this.#rankOf && (only?.has(foldedName(name)) ?? (words || this.ordered));
    const { texts, standIns } = clean && !rankable
      ? { texts: [], standIns: 0 }
      : yield* this.#texts(values, early);
    if ((rankable && (yield* this.#ranked(texts, values))) || (clean && !this.ordered)) {
      this.#numeric = true;
      return { name, kind: "number", values, ...this.#spelt && { spelt: this.#spelt } };
    }
    const numbers = countOfNumbers(values) - (words ? words.flags + words.clocks : 0);
    const wordy = !this.#numeric && (numbers <= 0 || this.words - standIns > numbers);
    if (wordy || this.#textual) return { name, kind: "text", values: texts };
    return { name, kind: "text", values: texts, fault: this.#fault(name) };
  }

  /** Reads the doubtful cells by the decimal mark, and makes gaps of the numbers that `na` names. */
  #settleValues(values: Float64Array, mark: Mark | undefined): void {
    const runs = this.#doubts ?? [];
    if (this.doubt) this.mark = mark;
    for (let r = 0; mark && r < runs.length; r += 3) {
      if (Boolean(runs[r + 2]) === (mark === ",")) continue;
      for (let i = runs[r]; i < runs[r + 1]; i++) values[i] = Math.round(1000 * values[i]);
    }
    for (const blank of this.#reading.options.na?.map(numberOrNaN) ?? []) {
      for (let i = 0; i < values.length; i++) {
        if (values[i] === blank) [values[i], this.coded] = [NaN, true];
      }
    }
  }

  /** How many of the words can stand neither for a number nor for a gap. */
  #trueWords(values: Float64Array, flags: Flags): number {
    const words = this.#words;
    if (!words) return 0;
    const unflagged = flags === "all" || (flags && (!words.unitLike || this.showsFlags(values)));
    return words.count - words.gaps - (unflagged ? words.flags : 0) -
      (this.elapsed ? words.clocks : 0);
  }

  /** Every cell's text, and how many stand where a number was not to be had. */
  *#texts(
    values: Float64Array,
    early: (row: number) => unknown,
  ): Work<{ texts: string[]; standIns: number }> {
    const from = this.#words?.first.row ?? values.length, later = this.#words?.takeTexts() ?? [];
    const texts: string[] = [], misfit = this.#misfit;
    const before = (i: number): string =>
      i === misfit?.row
        ? misfit.text
        : Number.isNaN(values[i]) && this.coded
        ? ""
        : textOf(early(i) ?? values[i]);
    let standIns = 0;
    yield* forEach(values.length, 50, (i) => {
      const text = i < from ? before(i) : later[i - from] ?? "";
      texts.push(isMissingWord(text) && !this.#rankOf?.(text) ? "" : text);
      if (Number.isNaN(values[i]) && isStandIn(text)) standIns++;
    });
    return { texts, standIns };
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
    const word = this.#words?.first, misfit = this.#misfit;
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
