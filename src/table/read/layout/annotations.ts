/** Which columns of a transposed file describe its variables, and are no observations. */
import { wordsOf } from "../../table.ts";
import { isStandIn, textOf } from "../cells/cell_text.ts";
import type { Reading } from "../file_options.ts";
import { GLANCE, valueIn } from "./header.ts";

type Cells = readonly unknown[];

export const CHROMOSOME = /^(chr|chrom|chromosome( name)?|seqnames?|contig|scaffold)$/;
/** Names that no observation has. */
const ANNOTATION =
  /^(strand|(entrez|ncbi|gene|tax|otu|row|probe|feature|protein)( gene)? ?id|entrez|gweight|(row )?(m z|mz|retention time)|(gene|transcript|effective|eff) ?length)$/;
/** These may be observations, as the start and end of a trial are, but not beside a chromosome. */
export const POSITION =
  /^((chrom |tx |gene )?(start|end|stop)( position)?|pos|position|bp|c m|width|length|gc)$/;
const FEATURE = /^(gene|transcript|target|feature|ensembl)/;

/** The columns whose cells are mostly words, in the rows that hold numbers. */
function wordyColumns(body: Cells[], from: number, to: number, reading: Reading): number[] {
  const isNumber = (cell: unknown): boolean => Number.isFinite(valueIn(cell, reading));
  const rows = body.filter((row) => row.slice(from, to).some(isNumber)), wordy: number[] = [];
  for (let j = from; j < to; j++) {
    let words = 0, numbers = 0;
    // A few numbers in a row settle it, so that a wide file is not read twice.
    for (let i = 0; i < rows.length && numbers < words + 3; i++) {
      const value = valueIn(rows[i][j], reading);
      if (value === undefined) words += Number(!isStandIn(textOf(rows[i][j])));
      else if (value === value) numbers++;
    }
    if (words > Math.max(1, numbers)) wordy.push(j);
  }
  return wordy;
}

/** The columns that are annotation by their names, whatever they hold. */
function namedColumns(header: Cells): number[] {
  const names = header.slice(0, GLANCE).map((cell) => wordsOf(textOf(cell)).join(" "));
  const mapped = names.some((name) => CHROMOSOME.test(name) || name === "strand");
  const isAnnotation = (name: string): boolean =>
    CHROMOSOME.test(name) || ANNOTATION.test(name) || (mapped && POSITION.test(name)) ||
    (name === "length" && FEATURE.test(names[0]));
  return names.flatMap((name, j) => isAnnotation(name) ? [j] : []);
}

/** Among the columns `from` up to `to`, but never all of them. */
export function annotationsIn(
  header: Cells,
  body: Cells[],
  from: number,
  to: number,
  reading: Reading,
): Set<number> {
  const named = namedColumns(header).filter((j) => j >= from);
  const found = new Set([...named, ...wordyColumns(body, from, to, reading)]);
  return found.size < to - from ? found : new Set();
}
