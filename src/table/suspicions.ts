/** Warnings about numbers that can be fitted, but were probably not meant to be. */
import { quoteAll, type Warning } from "../errors.ts";
import { cellAt, storedValues } from "../linalg/cells.ts";
import { forEach, type Work } from "../work.ts";
import { missingCodeIn } from "./missing_codes.ts";
import { cellsIn, type NumberColumn, type SparseColumn, type Table, wordsOf } from "./table.ts";

export type Numbers = NumberColumn | SparseColumn;

/** What is about to be fitted, and the table that it comes from. */
interface Suspects {
  variables: readonly Numbers[];
  target?: NumberColumn;
  table: Table;
}

/** Only so many columns and rows are looked at. */
const GLANCE = 50;

const IDENTIFIER =
  /^((.* )?id|id .*|index|zip( ?code)?|post(al)? ?code|(row|case|sample|subject|patient|serial|record) (no|nr|num|number))$/;

const spaced = (name: string): string => wordsOf(name).join(" ");

function isIdentifier(column: Numbers): boolean {
  if (!IDENTIFIER.test(spaced(column.name))) return false;
  const cells = cellsIn(column);
  const first = Array.from({ length: Math.min(GLANCE, cells.length) }, (_, i) => cellAt(cells, i));
  // "Id" is a gene too, but identifiers are not mostly zeros.
  return first.every(Number.isInteger) && 2 * first.filter(Boolean).length >= first.length;
}

function identifiers({ variables }: Suspects): Warning | undefined {
  const names = variables.slice(0, GLANCE).filter(isIdentifier).map(({ name }) => name);
  if (names.length === 0) return undefined;
  const cause = `What looks like an identifier is fitted as a variable: ${quoteAll(names)}`;
  return { code: "identifier_columns", message: `${cause}. If it is one, ignore it` };
}

/** PLINK writes a person's sex and phenotype before the genotypes. */
function pedigree({ variables, table }: Suspects): Warning | undefined {
  if (!table.columns.slice(0, 3).some(({ name }) => /^#?IID$/.test(name))) return undefined;
  const names = variables.slice(0, 8).map(({ name }) => name)
    .filter((name) => /^(SEX|PHENOTYPE|PHENO1)$/.test(name));
  if (names.length === 0 || names.length === variables.length) return undefined;
  const cause = `PLINK's ${quoteAll(names)} are fitted beside the genotypes`;
  return {
    code: "pedigree_columns",
    message: `${cause}: to leave them out, set --ignore ${names}`,
  };
}

/** What a pipeline reports of each variable, in columns beside those of the samples. */
const SUMMARY =
  /^(.*\b(peptides?|psms?|coverage|mol weight|mw|[pq] ?val(ue)?|padj|fdr|fold ?change|log2? ?fc|base ?mean)\b.*|score|intensity|total|sum|mean|average|(sequence|protein) length)$/;

function summariesAsObservations({ table }: Suspects): Warning | undefined {
  const all = table.transposed?.observations ?? [];
  const ends = all.length > 4 * GLANCE ? [...all.slice(0, 2 * GLANCE), ...all.slice(-GLANCE)] : all;
  const names = ends.filter((name) => SUMMARY.test(spaced(name)));
  if (names.length === 0 || 2 * names.length > ends.length) return undefined;
  const cause = `Columns of the file that may describe its variables are fitted as observations: ${
    quoteAll(names)
  }`;
  const advice = "Name the observations with --select, or these with --ignore";
  return { code: "annotation_observations", message: `${cause}. ${advice}` };
}

/** Square and symmetric, with correlations that are not all 0 or ±1. */
function covarianceMatrix({ variables, table }: Suspects): Warning | undefined {
  if (variables.length < 3 || variables.length !== table.rows) return undefined;
  const corner = variables.slice(0, GLANCE).map(cellsIn);
  let correlated = false;
  for (const [j, x] of corner.entries()) {
    for (let i = 0; i < j; i++) {
      const entry = cellAt(x, i), mirror = cellAt(corner[i], j);
      const size = Math.abs(entry) / Math.sqrt(cellAt(x, j) * cellAt(corner[i], i));
      if (!(size <= 1 && Math.abs(entry - mirror) <= 1e-9 * Math.abs(entry))) return undefined;
      correlated ||= size > 0 && size < 1;
    }
  }
  const message =
    "The table is square and symmetric, but its rows are fitted as observations. If it is a covariance or correlation matrix, set covariance";
  return correlated ? { code: "symmetric_table", message } : undefined;
}

function* missingCodes({ variables, target }: Suspects): Work<Warning[]> {
  const columns = target ? [...variables, target] : variables, found = new Map<number, string[]>();
  const size = storedValues(cellsIn(columns[0])).length;
  yield* forEach(columns.length, 2 * size, (j) => {
    const code = missingCodeIn(cellsIn(columns[j]), columns.length);
    if (code !== undefined) {
      (found.get(code) ?? found.set(code, []).get(code)!).push(columns[j].name);
    }
  });
  return [...found].slice(0, 3).map(([code, names]) => ({
    code: "missing_code",
    message: `${code} lies far from the other values of ${
      quoteAll(names)
    }, and is fitted as a number: if it stands for a missing value, set --na ${code}`,
  }));
}

const CHECKS = [identifiers, pedigree, summariesAsObservations, covarianceMatrix];

export function* suspicionsOf(suspects: Suspects): Work<Warning[]> {
  if (suspects.variables.length === 0) return [];
  return [...CHECKS.flatMap((check) => check(suspects) ?? []), ...yield* missingCodes(suspects)];
}
