/** Reads a file whose rows are variables. */
import { InputError } from "../../../errors.ts";
import { Resident } from "../../../linalg/products.ts";
import { forEach, type Work } from "../../../work.ts";
import { numberIn, textOf } from "../cells/cell_text.ts";
import { ColumnReader } from "../cells/column.ts";
import { type Draft, emptyTable } from "../cells/columns.ts";
import type { Reading } from "../file_options.ts";
import { extent, findHead, GLANCE, isBlank, isComment, type Row, usualLength } from "./header.ts";
import { checkShape } from "../limits.ts";

export class Transposer {
  /** The cells in a row, its name included. */
  readonly width: number;
  /** The place of the first variable among the rows of the head. */
  readonly body: number;

  readonly #reading: Reading;
  readonly #drafts: Draft[] = [];
  /** The line of R's header, which lacks its first cell. */
  readonly #shortLine: number | undefined;
  /** The file's columns that hold the names and the first observation. */
  readonly #names: number | undefined;
  readonly #first: number;

  constructor(head: readonly Row[], reading: Reading, sparse: boolean) {
    const length = usualLength(head),
      filled = ({ cells }: Row): number =>
        cells.slice(0, GLANCE).filter((cell) => !isBlank(cell)).length;
    const isTitle = (row: Row): boolean =>
      isComment(row) ||
      (filled(row) < 2 && numberIn(row.cells[extent(row.cells) - 1]) === undefined);
    this.#reading = reading;
    this.body = Math.max(0, head.findIndex((row) => !isTitle(row)));
    const top = head[this.body];
    const short = !sparse && top.cells.length === length - 1 &&
      numberIn(top.cells[0]) === undefined;
    this.#shortLine = short ? top.line : undefined;

    const rows = head.slice(this.body).map(({ cells, line }) => this.aligned(cells, line));
    this.width = Math.max(...rows.map((row) => sparse || row.length === length ? extent(row) : 0));
    const turned = Array.from(
      { length: Math.min(this.width, GLANCE) },
      (_, j) => ({ cells: rows.map((row) => row[j]), line: 0, j }),
    ).filter(({ cells }) => !cells.every(isBlank));
    if (turned.length === 0) throw emptyTable();
    const options = { ...reading.options, skip: 0 };
    const { header, body } = findHead(turned, { ...reading, options });
    this.#names = header === undefined ? undefined : turned[header].j;
    this.#first = turned[body]?.j ?? this.width;
  }

  aligned(cells: readonly unknown[], line: number): readonly unknown[] {
    return line === this.#shortLine ? ["", ...cells] : cells;
  }

  add(cells: readonly unknown[], line: number): void {
    const { limits } = this.#reading, first = this.#first, count = this.#drafts.length + 1;
    if (extent(cells) > this.width) {
      throw new InputError(
        "ragged_rows",
        `Row ${line} is longer than those above it: shorten it, or set --skip-lines ${line}`,
      );
    }
    checkShape(this.width - first, count, limits);
    const reader = new ColumnReader(this.#reading), values = new Float64Array(this.width - first);
    for (let i = 0; i < values.length; i++) values[i] = reader.read(cells[first + i], i, line);
    const kept = reader.words > 0 ? cells : [];
    const name = this.#names === undefined ? undefined : textOf(cells[this.#names]);
    this.#drafts.push({ name, reader, values, early: (i) => kept[first + i] });
  }

  /** The variables, as views of one matrix. */
  *drafts(): Work<Draft[]> {
    const drafts = this.#drafts, n = this.width - this.#first;
    const cells = Resident.cells(n, drafts.length);
    yield* forEach(drafts.length, n, (j) => {
      cells.set(drafts[j].values, j * n);
      drafts[j].values = cells.subarray(j * n, (j + 1) * n);
    });
    return drafts;
  }
}
