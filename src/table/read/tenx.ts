/** Reads a folder as 10x Genomics' Cell Ranger writes it: a matrix, its genes and its barcodes. */
import { InputError, plural, quote, quoteAll } from "../../errors.ts";
import { type Host, perform } from "../../host.ts";
import type { Column, Table } from "../table.ts";
import { tidy } from "./cells/cell_text.ts";
import { distinctNames } from "./cells/columns.ts";
import { type Folder, readBytes, textOfFile } from "./file.ts";
import { note, type Reading } from "./file_options.ts";
import { wholeLines } from "./text.ts";

/** GEO puts a sample's name before each. */
const PARTS = {
  matrix: /matrix\.mtx(\.gz)?$/,
  genes: /(features|genes)\.tsv(\.gz)?$/,
  barcodes: /barcodes\.tsv(\.gz)?$/,
};

/** The paths of the lists that go with a matrix, where they are there. */
export function listsBeside(matrix: string, paths: readonly string[]): [string?, string?] {
  if (!PARTS.matrix.test(matrix)) return [];
  const prefix = matrix.replace(PARTS.matrix, "");
  const beside = (part: RegExp): string | undefined =>
    paths.find((path) => part.test(path) && path.replace(part, "") === prefix);
  return [beside(PARTS.genes), beside(PARTS.barcodes)];
}

/** The matrices among the paths, each once, however many packings it has. */
export function matricesIn(paths: readonly string[]): string[] {
  return paths.filter((path) => PARTS.matrix.test(path) && !paths.includes(path.slice(0, -3)));
}

export async function readTenX(
  folder: Folder,
  matrix: string,
  reading: Reading,
  host: Host,
  layer: number = 0,
): Promise<Table> {
  const [genesPath, barcodesPath] = listsBeside(matrix, [...folder.keys()]);
  if (!genesPath || !barcodesPath) {
    const lacking = genesPath ? "barcodes.tsv" : "features.tsv or genes.tsv";
    const advice = "add it, or give the matrix alone, with --transpose";
    throw new InputError("bad_file", `There is no ${lacking} beside ${quote(matrix)}: ${advice}`);
  }
  if (reading.options.transpose) {
    throw new InputError(
      "invalid_option",
      "The cells of a 10x folder are its rows, so leave transpose out",
    );
  }
  const options = { ...reading.options, transpose: true };
  const table = await readBytes(folder.get(matrix)!(), { ...reading, options }, host, layer);

  async function listIn(path: string, count: number, noun: string): Promise<string[]> {
    const list: string[] = [];
    for await (const text of wholeLines(await textOfFile(folder.get(path)!(), reading, host))) {
      for (const line of text.split("\n")) if (line.trim()) list.push(line);
      if (list.length > count) break;
    }
    if (list.length === count) return list;
    const found = list.length > count ? "more lines" : plural(list.length, "line");
    const cause = `${quote(path)} has ${found}, where the matrix has ${plural(count, noun)}`;
    throw new InputError("bad_file", `${cause}: give the files of one run, with no header`);
  }
  const genes = (await listIn(genesPath, table.columns.length, "row")).map((line) =>
    line.split("\t", 3).map(tidy)
  );
  const barcodes = (await listIn(barcodesPath, table.rows, "column")).map(tidy);
  const kinds = [...new Set(genes.map(([, , kind]) => kind ?? ""))];
  if (kinds.length > 1 && kinds.length < 20) {
    const message = `Features of several kinds are fitted together: ${quoteAll(kinds)}`;
    note(reading, `${message}. To leave some out, use --ignore or --select`, "mixed_features");
  }
  const given = ["barcode", ...genes.map(([id, symbol]) => symbol || id)];
  const [label, ...names] = await perform(distinctNames(given, reading), host);
  const columns: Column[] = table.columns.map((column, j) => ({ ...column, name: names[j] }));
  return { ...table, columns: [{ name: label, kind: "text", values: barcodes }, ...columns] };
}
