/** Reads separated text, piece by piece. */
import { InputError, quote } from "../../../errors.ts";
import { type Host, perform } from "../../../host.ts";
import { note, type Reading } from "../file_options.ts";
import { Layout } from "../layout/layout.ts";
import { isMetadata } from "../layout/lines.ts";
import { checkRowLength, mostInRow } from "../limits.ts";
import { PlainLine } from "./plain_line.ts";
import { findSeparator, separatorNamed, splitPlain } from "./separator.ts";
import type { Table } from "../../table.ts";

/** The part of papaparse that splits one record. */
type Parser = new (config: Record<string, unknown>) => {
  parse(text: string): { data: string[][]; errors: { code: string }[] };
};

/** A quoted cell that runs on for more characters than this, over lines, was never closed. */
const LONGEST_CELL = 1 << 18;
/** Characters read between turns, and gathered before the separator is chosen. */
const STRETCH = 1 << 16;
/** The rows in so many characters foretell how many there are in all, give or take the slack. */
const SAMPLE = 1 << 20, SLACK = 1.1;

function occurrences(text: string, character: string): number {
  let count = 0;
  for (let at = text.indexOf(character); at >= 0; at = text.indexOf(character, at + 1)) count++;
  return count;
}

class Splitter {
  parser: Parser | undefined;
  /** The number of the next line. */
  line = 1;
  readonly plain = new PlainLine();
  readonly #reading: Reading;
  readonly #layout: Layout;

  constructor(reading: Reading, layout: Layout) {
    this.#reading = reading;
    this.#layout = layout;
  }

  /** Reads records from `at` for a stretch, and gives where it stopped. `text` ends with a line. */
  read(text: string, at: number, ended: boolean): number {
    const layout = this.#layout, plain = this.plain, separator = this.#reading.separator!;
    for (const until = Math.min(text.length, at + STRETCH); at < until;) {
      let end = text.indexOf("\n", at);
      const line = this.line, grid = layout.direct(line);
      const scanned = grid && plain.scan(at, end, separator, grid.readers);
      if (scanned && plain.numbers === 0) layout.add(plain.cells, line);
      else if (scanned && layout.admits(plain.label, line)) plain.addTo(grid, line);
      else if (end > at && !layout.ended && !layout.skips(line) && !isMetadata(text, at)) {
        const record = this.#record(text, at, end, ended);
        if (!record) break;
        layout.add(record.cells, line);
        if (record.end > end) this.line += occurrences(text.slice(at, record.end), "\n");
        end = record.end;
      }
      this.line++;
      at = end + 1;
    }
    return at;
  }

  /** The record that starts at `at`, or nothing if a quoted cell runs on past the text. */
  #record(
    text: string,
    at: number,
    lineEnd: number,
    ended: boolean,
  ): { cells: string[]; end: number } | undefined {
    const { separator, limits, options: { transpose } } = this.#reading as Required<Reading>,
      line = text.slice(at, lineEnd);
    const unquoted = (): string[] => splitPlain(line, separator, mostInRow(limits, transpose) + 1);
    if (!line.includes('"')) return { cells: unquoted(), end: lineEnd };
    checkRowLength(unquoted().length, limits, transpose);

    let parsed = this.#quoted(line, '"'), end = lineEnd;
    if (parsed === "malformed" && line.includes('\\"')) parsed = this.#quoted(line, "\\");
    // Quotes within a cell, as in a title, are then just characters.
    if (parsed === "malformed" && occurrences(line, '"') % 2 === 0) parsed = unquoted();
    for (let odd = true; parsed === "open" && end - lineEnd < LONGEST_CELL;) {
      if (end + 1 === text.length) {
        if (ended) break;
        return undefined;
      }
      const next = text.indexOf("\n", end + 1);
      if (occurrences(text.slice(end, next), '"') % 2 === 1) odd = !odd;
      end = next;
      if (odd || end - lineEnd > LONGEST_CELL) continue;
      parsed = this.#quoted(text.slice(at, end), '"');
      break;
    }
    if (typeof parsed !== "string") return { cells: parsed, end };
    throw new InputError(
      "bad_quotes",
      `Line ${this.line} opens a quote that is not closed at the end of its cell: close it, and write any quote within a cell twice ("")`,
    );
  }

  #quoted(record: string, escapeChar: string): string[] | "open" | "malformed" {
    const delimiter = this.#reading.separator!, blanks = delimiter === " ";
    if (blanks) record = record.replaceAll("\t", " ").trim();
    else if (delimiter !== "\t") record = record.trimEnd();
    const split = (text: string): ReturnType<InstanceType<Parser>["parse"]> =>
      new this.parser!({ delimiter, escapeChar, newline: "\n" }).parse(text);
    let { data, errors } = split(record);
    // papaparse takes a quote after a space for a plain character.
    if (data[0].some((cell) => /^ +"/.test(cell))) {
      const tight = record.split(delimiter).map((part) => part.replace(/^ +"/, '"'));
      ({ data, errors } = split(tight.join(delimiter)));
    }
    if (errors.length > 0) return errors[0].code === "MissingQuotes" ? "open" : "malformed";
    if (data.length > 1) return "malformed";
    return blanks ? data[0].filter(Boolean) : data[0];
  }
}

/** Settles the separator, and gives the text with any line that declares it made blank. */
function begin(text: string, reading: Reading, { skips }: Layout): string {
  const { separator } = reading.options,
    declared = /^"?sep=(.)"?[,;\t]*$/im.exec(text.slice(0, text.indexOf("\n")));
  reading.separator = separator
    ? separatorNamed(separator)
    : declared?.[1] ?? findSeparator(text, skips);
  if (reading.separator !== ",") note(reading, `The separator is ${quote(reading.separator)}`);
  return declared ? text.slice(declared[0].length) : text;
}

/** `pieces` has "\n" for every line end. */
export async function readCsv(
  pieces: AsyncIterable<string>,
  reading: Reading,
  host: Host,
): Promise<Table> {
  const layout = new Layout(reading, false), splitter = new Splitter(reading, layout);
  let waiting: string[] = [], size = 0, lines = 0, unskipped = 0, done = 0;
  /** The rows and the characters that had been read when the header was settled. */
  let head: { rows: number; done: number } | undefined;

  async function readWaiting(ended: boolean): Promise<void> {
    // Joined, the text is one flat string, which is far quicker to scan than a sum or a slice.
    let text = waiting.join(""), at = 0;
    if (!reading.separator) text = begin(text, reading, layout);
    if (!splitter.parser && text.includes('"')) {
      splitter.parser = (await import("papaparse")).default.Parser;
    }
    splitter.plain.load(text);
    for (let from = -1; at > from && at < text.length;) {
      at = splitter.read(text, from = at, ended);
      await perform(layout.drain(), host);
      await host.breathe();
    }
    waiting = [text.slice(at)];
    done += at;
    const grid = layout.direct(splitter.line);
    if (!grid || !reading.size) return;
    head ??= { rows: grid.rows, done };
    if (done - head.done < SAMPLE || 2 * done > reading.size) return;
    const rest = (grid.rows - head.rows) * (reading.size - done) / (done - head.done);
    await perform(grid.expect(Math.ceil(grid.rows + SLACK * rest)), host);
  }

  for await (const piece of pieces) {
    const cut = piece.lastIndexOf("\n") + 1;
    waiting.push(piece.slice(0, cut));
    size += piece.length;
    if (!reading.separator) {
      for (const last = lines + occurrences(piece, "\n"); lines < last;) {
        if (!layout.skips(++lines)) unskipped++;
      }
    }
    const wanted = size < 16 * STRETCH ? 8 : 2;
    const ready = reading.separator || (size >= STRETCH && unskipped > wanted);
    if (cut > 0 && ready) await readWaiting(false);
    waiting.push(piece.slice(cut));
  }
  waiting.push("\n");
  await readWaiting(true);
  return await perform(layout.finish(), host);
}
