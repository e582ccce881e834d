/** Reads the Matrix Market exchange format (Boisvert, Pozo and Remington, 1996). */
import { InputError, plural, quote } from "../../errors.ts";
import { type Host, perform } from "../../host.ts";
import { denseOf } from "../../linalg/cells.ts";
import { Resident } from "../../linalg/products.ts";
import { forEach, type Work } from "../../work.ts";
import { recoded } from "../coding.ts";
import { cellsIn, type Column, defaultName, type SparseColumn, type Table } from "../table.ts";
import { numberIn } from "./cells/cell_text.ts";
import { emptyTable } from "./cells/columns.ts";
import { PlainLine } from "./csv/plain_line.ts";
import { note, type Reading } from "./file_options.ts";
import { checkShape } from "./limits.ts";
import { unsupported } from "./signatures.ts";
import { checkSparseShape, sparseColumns } from "./sparse.ts";
import { wholeLines } from "./text.ts";

const BANNER =
  /^%%?MatrixMarket\s+matrix\s+(coordinate|array)\s+(real|double|(?:unsigned-)?integer|pattern)\s+(general|symmetric|skew-symmetric)\s*$/i;

/** How `PlainLine` is to read each cell of a line: as a number with a decimal point. */
const NUMBER = { shortcut: ".".charCodeAt(0), mark: "." } as const;

function refuse(fault: string): never {
  throw new InputError("bad_file", `The Matrix Market file ${fault}`);
}

/** The entries of a file, as its lines come. Those of an array are put straight in their places. */
class Entries {
  readonly #reading: Reading;
  readonly #array: boolean;
  /** What an entry is multiplied by in its mirror image, or 0 where it has none. */
  readonly #mirror: number;
  /** The numbers on an entry's line. */
  readonly fields: typeof NUMBER[];
  /** The file's own rows and columns, and how many entries it promises. */
  #size: [rows: number, columns: number, entries: number] | undefined;
  #seen = 0;
  #stored = 0;
  #row = new Int32Array(0);
  #col = new Int32Array(0);
  #data: Float64Array = new Float64Array(0);
  /** The place of an array's next entry. */
  #next = [0, 0];

  constructor(banner: string, reading: Reading) {
    const [, format, field, symmetry] = BANNER.exec(banner.trim().toLowerCase()) ?? [];
    if (!format || (format === "array" && field === "pattern")) {
      const kind = `Matrix Market of the kind ${quote(banner.replace(/^\s*\S+\s*/, ""))}`;
      throw unsupported(kind, "save it as a matrix of real numbers");
    }
    this.#reading = reading;
    this.#array = format === "array";
    this.#mirror = symmetry === "general" ? 0 : symmetry === "symmetric" ? 1 : -1;
    this.fields = Array(this.#array ? 1 : field === "pattern" ? 2 : 3).fill(NUMBER);
  }

  get begun(): boolean {
    return this.#size !== undefined;
  }

  /** The table's rows and columns. */
  get #shape(): [number, number] {
    const [rows, columns] = this.#size!;
    return this.#reading.options.transpose ? [columns, rows] : [rows, columns];
  }

  /** Takes any line but the banner. */
  read(text: string, line: number): void {
    const words = text.trim().split(/\s+/, 5);
    if (words[0] === "" || words[0][0] === "%") return;
    const due = this.#size ? this.fields.length : this.#array ? 2 : 3;
    const numbers = words.map((word) => Number(word.replace(/d/i, "e")));
    const bad = numbers.findIndex((x, l) =>
      !Number.isFinite(x) && !(this.#size && l === due - 1 && Number.isNaN(numberIn(words[l]) ?? 0))
    );
    if (words.length !== due || bad >= 0) {
      refuse(
        `has ${quote(text)} on line ${line}, where ${plural(due, "finite number")} must stand`,
      );
    }
    if (this.#size) this.add(numbers, line);
    else this.#begin(numbers, line);
  }

  #begin(sizes: number[], line: number): void {
    const [rows, columns, listed] = sizes, mirror = this.#mirror, { limits } = this.#reading;
    if (!sizes.every((x) => Number.isInteger(x) && x >= 0)) {
      refuse(`must give its size in whole numbers on line ${line}`);
    }
    if (rows === 0 || columns === 0) throw emptyTable();
    if (mirror && rows !== columns) refuse(`is symmetric, but of ${rows} × ${columns}`);
    const count = listed ?? (mirror ? rows * (rows + mirror) / 2 : rows * columns);
    this.#size = [rows, columns, count];
    if (this.#array) {
      checkShape(...this.#shape, limits);
      this.#data = Resident.cells(...this.#shape);
      this.#next = [Number(mirror < 0), 0];
      return;
    }
    // Memory that a false count leaves untouched costs nothing.
    const room = mirror ? 2 * count : count;
    checkSparseShape(...this.#shape, room, limits);
    [this.#row, this.#col] = [new Int32Array(room), new Int32Array(room)];
    this.#data = new Float64Array(room);
  }

  add(numbers: ArrayLike<number>, line: number): void {
    const size = this.#size!, mirror = this.#mirror, next = this.#next, array = this.#array;
    if (this.#seen++ === size[2]) {
      refuse(
        `has more than the ${
          size[2]
        } entries that it declares, from line ${line} on: correct the count`,
      );
    }
    const i = array ? next[0] : numbers[0] - 1, j = array ? next[1] : numbers[1] - 1;
    const value = array ? numbers[0] : numbers.length > 2 ? numbers[2] : 1;
    if (i >>> 0 !== i || j >>> 0 !== j || i >= size[0] || j >= size[1]) {
      const shape = `${size[0]} × ${size[1]}`, cell = `row ${i + 1} and column ${j + 1}`;
      refuse(`has ${cell} on line ${line}, outside its ${shape}: they are whole numbers from 1`);
    }
    if (array && ++next[0] === size[0]) next[0] = ++next[1] * Math.abs(mirror) + Number(mirror < 0);
    this.#put(i, j, value);
    if (mirror && i !== j) this.#put(j, i, mirror * value);
  }

  #put(i: number, j: number, value: number): void {
    const { transpose } = this.#reading.options, row = transpose ? j : i, col = transpose ? i : j;
    if (this.#array) return void (this.#data[row + col * this.#size![transpose ? 1 : 0]] = value);
    this.#row[this.#stored] = row;
    this.#col[this.#stored] = col;
    this.#data[this.#stored++] = value;
  }

  *finish(): Work<Table> {
    const reading = this.#reading, stored = this.#stored, data = this.#data;
    if (!this.#size) refuse("ends before it gives its size: copy it again");
    if (this.#seen < this.#size[2]) {
      const counts = `${this.#seen} of the ${this.#size[2]} entries that it declares`;
      refuse(`has only ${counts}, and may be cut short: copy it again, or correct the count`);
    }
    const shape = this.#shape, [rows, p] = shape;
    let columns: Column[] = [];
    if (this.#array) {
      yield* forEach(p, 100, (j) => {
        const values = data.subarray(j * rows, (j + 1) * rows);
        columns.push({ name: defaultName(j), kind: "number", values });
      });
    } else {
      const [row, col] = [this.#row, this.#col].map((indices) => indices.subarray(0, stored));
      const triplets = { shape, row, col, data: data.subarray(0, stored) };
      columns = yield* sparseColumns(triplets, undefined, true);
      const kept = (columns as SparseColumn[]).reduce((sum, { cells }) => sum + cells.at.length, 0);
      if (kept < stored) {
        const message = `Cells that are listed more than once are added up (${
          plural(stored - kept, "repeat")
        })`;
        note(reading, message, "repeated_cells");
      }
    }
    if (reading.options.covariance) {
      checkShape(rows, p, reading.limits);
      yield* forEach(p, rows, (j) => {
        const values = denseOf(cellsIn(columns[j] as SparseColumn));
        columns[j] = { name: defaultName(j), kind: "number", values };
      });
    }
    const na = reading.options.na?.map(String), coding = na && { na };
    return yield* recoded({ rows, columns, notes: reading.notes, ...coding && { coding } }, coding);
  }
}

/** Reads the lines of `text` from `at` on, of which the first has the number `line`. */
function readLines(
  text: string,
  at: number,
  line: number,
  entries: Entries,
  plain: PlainLine,
): number {
  const { fields } = entries;
  plain.load(text);
  for (; at < text.length; line++) {
    const end = text.indexOf("\n", at);
    if (entries.begun && plain.scan(at, end, " ", fields) && plain.numbers === fields.length) {
      entries.add(plain.values, line);
    } else entries.read(text.slice(at, end), line);
    at = end + 1;
  }
  return line;
}

/** `pieces` has "\n" for every line end. */
export async function readMatrixMarket(
  pieces: AsyncIterable<string>,
  reading: Reading,
  host: Host,
): Promise<Table> {
  note(reading, "The file is Matrix Market");
  const plain = new PlainLine();
  let entries: Entries | undefined, line = 2;
  for await (const text of wholeLines(pieces)) {
    const at = entries ? 0 : text.indexOf("\n") + 1;
    entries ??= new Entries(text.slice(0, at - 1), reading);
    line = readLines(text, at, line, entries, plain);
  }
  return await perform(entries!.finish(), host);
}
