/** Tables and reference cases for tests and benchmarks. */
import { fileURLToPath } from "node:url";
import { Random } from "../../src/linalg/random.ts";
import { foldsOf } from "../../src/tuning/folds.ts";

export const root = fileURLToPath(new URL("../../", import.meta.url));

/**
 * A folder with `data/ci-only/` and `reference/cases.json`: tables that may not be redistributed.
 * Tests that need them pass `{ ignore: !extraData }`.
 */
export const extraData = Deno.env.get("SPARSEFIT_EXTRA_DATA") || undefined;

/** The path of "wine.csv", or of "ci-only/pitprops.csv". */
export function dataPath(name) {
  return name.startsWith("ci-only/") ? `${extraData}/data/${name}` : `${root}fixtures/${name}`;
}

/** A clean CSV file as `{columns, rows}`, read without the product's reader. */
export function loadTable(name) {
  const lines = Deno.readTextFileSync(dataPath(name)).trim().split(/\r?\n/);
  const [header, ...body] = lines.map((line) => line.replaceAll('"', "").split(/[,;]/));
  const cell = (text) => text === "" ? null : Number.isNaN(Number(text)) ? text : Number(text);
  return { columns: header, rows: body.map((row) => row.map(cell)) };
}

/** The reference cases of some methods, each with `load()` to give its data. */
export function referenceCases(...methods) {
  const read = (path) => JSON.parse(Deno.readTextFileSync(path));
  const extra = extraData ? read(`${extraData}/reference/cases.json`) : [];
  return [...read(dataPath("cases.json")), ...extra.filter((c) => c.data.startsWith("ci-only/"))]
    .filter((c) => methods.includes(c.options.method))
    .map((c) => ({ ...c, load: () => caseData(c) }));
}

function caseData({ data, observations, standardiseTarget, options }) {
  const { columns, rows } = loadTable(data);
  if (observations) {
    return { columns: columns.slice(1), covariance: rows.map((row) => row.slice(1)), observations };
  }
  if (standardiseTarget) {
    const j = columns.indexOf(options.target), n = rows.length;
    const mean = rows.reduce((sum, row) => sum + row[j], 0) / n;
    const sd = Math.sqrt(rows.reduce((sum, row) => sum + (row[j] - mean) ** 2, 0) / (n - 1));
    for (const row of rows) row[j] = (row[j] - mean) / sd;
  }
  return { columns, rows };
}

/** Seeded standard normal rows. */
export function normalRows(n, p, seed = 1) {
  const random = Random.stream(seed, 0);
  return Array.from({ length: n }, () => Array.from({ length: p }, () => random.normal()));
}

/** The rows that fold `index` of a plain table learns from, and those that it holds out. */
export function foldOf(rows, folds, seed, index) {
  const { of, test } = foldsOf({ rows }, { folds, seed });
  return { train: of.map((_, i) => i).filter((i) => of[i] !== index), test: test(index) };
}
