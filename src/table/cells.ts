/** From rows of cells to a table. */
import { InputError, plural, quote } from "../errors.ts";
import { forEach, type Work } from "../work.ts";
import { type Column, defaultName, type Table } from "./table.ts";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const MISSING = /^(|na|nan|n\/a|null)$/i;

/** A cell's number, NaN if it is missing, or undefined if it is text. */
export function numberIn(cell: unknown): number | undefined {
  if (typeof cell === "number") return cell;
  if (cell === null || cell === undefined) return NaN;
  if (typeof cell === "boolean") return Number(cell);
  if (typeof cell !== "string") return undefined;
  const text = cell.trim();
  return NUMBER.test(text) ? Number(text) : MISSING.test(text) ? NaN : undefined;
}

function columnOf(rows: readonly (readonly unknown[])[], j: number, name: string): Column {
  const values = new Float64Array(rows.length);
  let numbers = 0, words = 0, stray = -1;
  for (let i = 0; i < rows.length; i++) {
    const value = numberIn(rows[i][j]);
    if (value === undefined) words++;
    else if (!Number.isNaN(values[i] = value)) numbers++;
    if (stray < 0 && (value === undefined || Math.abs(value) === Infinity)) stray = i;
  }
  if (stray < 0) return { name, kind: "number", values };
  if (words > numbers) {
    return {
      name,
      kind: "text",
      values: rows.map((row) => String(row[j] ?? "")),
    };
  }
  throw new InputError(
    "bad_cell",
    `Row ${stray + 1} of column ${quote(name)} holds ${
      quote(String(rows[stray][j]))
    }, which is not a finite number: correct it or leave it empty`,
  );
}

export function* tableOfRows(
  rows: readonly (readonly unknown[])[],
  given?: readonly string[],
): Work<Table> {
  const width = given?.length ?? rows[0]?.length ?? 0;
  if (rows.length === 0 || width === 0) {
    throw new InputError("empty_table", "The table has no data");
  }
  const ragged = rows.findIndex((row) => !Array.isArray(row) || row.length !== width);
  if (ragged >= 0) {
    throw new InputError(
      "ragged_rows",
      `Row ${ragged + 1} has ${plural(rows[ragged]?.length ?? 0, "cell")} where there are ${
        plural(width, "column")
      }`,
    );
  }
  const seen = new Set<string>(), columns: Column[] = [];
  yield* forEach(width, 10 * rows.length, (j) => {
    const name = given?.[j].trim() || defaultName(j);
    if (seen.has(name)) {
      throw new InputError("duplicate_column", `Two columns are named ${quote(name)}: rename one`);
    }
    seen.add(name);
    columns.push(columnOf(rows, j, name));
  });
  return { rows: rows.length, columns };
}
