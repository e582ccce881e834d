/** Tells where a second table begins, in a file that holds several one under another. */
import { isStandIn, numberIn, textOf } from "../cells/cell_text.ts";
import { extent, GLANCE, isBlank, type Row } from "./header.ts";

/** A block of numbers with fewer rows, above a table twice as wide, is that table's preamble. */
const PREAMBLE_ROWS = 10;

export function hasNumbers({ cells }: Row, least: number = 1): boolean {
  return cells.slice(0, GLANCE).some((cell) => Number.isFinite(numberIn(cell)) && --least === 0);
}

/** The places of a row's words, if it has two or more and nothing else, as a header does. */
export function headingIn({ cells }: Row): number[] | undefined {
  const places = cells.slice(0, GLANCE).flatMap((cell, j) => isBlank(cell) ? [] : [j]);
  const isWord = (j: number): boolean =>
    numberIn(cells[j]) === undefined && !isStandIn(textOf(cells[j]));
  return places.length > 1 && places.every(isWord) ? places : undefined;
}

export const isTitle = (row: Row): boolean =>
  row.cells.findIndex((cell) => !isBlank(cell)) === extent(row.cells) - 1 && !hasNumbers(row);

/** The rows above a second table, which alone can tell the first one's header and width. */
export function firstTable(rows: readonly Row[]): readonly Row[] {
  for (let i = 1, run = 0; i < rows.length; i++) {
    const parted = rows[i].line > rows[i - 1].line + 1 || isTitle(rows[i]);
    const above = rows[i - run - 1];
    if (run > 1 && parted && !isTitle(above)) {
      const next = rows.slice(i).find((row) => !isTitle(row));
      const wider = next && extent(next.cells) >= 2 * extent(above.cells);
      if (next && headingIn(next) && !(wider && run < PREAMBLE_ROWS)) return rows.slice(0, i);
    }
    run = hasNumbers(rows[i], 2) ? run + 1 : 0;
  }
  return rows;
}
