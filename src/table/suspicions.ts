/** Warnings about numbers that can be fitted, but were probably not meant to be. */
import { quoteAll, type Warning } from "../errors.ts";
import { cellAt, storedValues } from "../linalg/cells.ts";
import { type Extremes, extremesOf } from "../linalg/summaries.ts";
import { forEach, type Work } from "../work.ts";
import { missingCodeIn } from "./missing_codes.ts";
import { CHROMOSOME, POSITION } from "./read/layout/annotations.ts";
import {
  cellsIn,
  type Column,
  type NumberColumn,
  type SparseColumn,
  type Table,
  wordsOf,
} from "./table.ts";

export type Numbers = NumberColumn | SparseColumn;

/** What is about to be fitted, and the table that it comes from. */
interface Suspects {
  variables: readonly Numbers[];
  /** Those of the variables' stored numbers. */
  extremes: readonly Extremes[];
  target?: NumberColumn;
  table: Table;
}

/** Only so many columns and rows are looked at. */
const GLANCE = 50;

const IDENTIFIER =
  /^((.* )?id|id .*|index|zip( ?code)?|post(al)? ?code|(row|case|sample|subject|patient|serial|record) (no|nr|num|number))$/;

const UNASSIGNED =
  /^(__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)|N_(unmapped|multimapping|noFeature|ambiguous))$/;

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

/** Numbers that a program writes beside the data, and a column that shows which program it was. */
const BOOKKEEPING: [program: string, sign: RegExp, names: RegExp][] = [
  ["PLINK's description of each person", /^iid$/, /^(sex|phenotype|pheno1)$/],
  ["A place in the genome", CHROMOSOME, RegExp(`${CHROMOSOME.source}|${POSITION.source}`)],
  [
    "A survey's record of each visit",
    /^(response|respondent) id$/,
    /^(status|progress|duration in seconds|finished|location (lat|long)itude|collector id)$/,
  ],
];

function bookkeeping({ variables, table }: Suspects): Warning | undefined {
  const first = (columns: readonly Column[]): Column[] => columns.slice(0, GLANCE);
  const all = table.transposed ? [] : first(table.columns).map(({ name }) => spaced(name));
  const [what, , pattern] = BOOKKEEPING.find(([, sign]) => all.some((name) => sign.test(name))) ??
    [];
  const names = first(variables).map(({ name }) => name).filter((name) =>
    pattern?.test(spaced(name))
  );
  if (names.length === 0 || names.length === variables.length) return undefined;
  const list = names.join(),
    advice = `set --ignore ${/^[\w,]+$/.test(list) ? list : JSON.stringify(list)}`;
  const cause = `${what} is fitted as variables: ${quoteAll(names, 8)}`;
  return { code: "bookkeeping_columns", message: `${cause}. To leave that out, ${advice}` };
}

/** HTSeq and STAR list the reads that belong to no gene among the genes. */
function unassignedReads({ variables }: Suspects): Warning | undefined {
  const ends = [...variables.slice(0, 5), ...variables.slice(5).slice(-5)].map(({ name }) => name);
  const names = ends.filter((name) => UNASSIGNED.test(name));
  if (names.length === 0) return undefined;
  const cause = `Counts of reads that belong to no gene are fitted as variables: ${
    quoteAll(names)
  }`;
  return {
    code: "bookkeeping_columns",
    message: `${cause}. To leave them out, set --ignore ${names}`,
  };
}

/** What a pipeline reports of each variable, in columns beside those of the samples. */
const SUMMARY =
  /^(.*\b(peptides?|psms?|coverage|mol weight|mw|[pq] ?val(ue)?|padj|fdr|fold ?change|log2? ?fc|base ?mean)\b.*|score|intensity|total|sum|mean|average|((sequence|protein) )?length|start|end|stop|pos|position|gc( .*)?)$/;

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

function* missingCodes({ variables, extremes, target }: Suspects): Work<Warning[]> {
  const columns = target ? [...variables, target] : variables, found = new Map<number, string[]>();
  const size = storedValues(cellsIn(columns[0])).length;
  yield* forEach(columns.length, 2 * size, (j) => {
    const code = missingCodeIn(
      cellsIn(columns[j]),
      extremes[j] ?? extremesOf(target!.values),
      columns.length,
    );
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

const CHECKS = [
  identifiers,
  bookkeeping,
  unassignedReads,
  summariesAsObservations,
  covarianceMatrix,
];

export function* suspicionsOf(suspects: Suspects): Work<Warning[]> {
  if (suspects.variables.length === 0) return [];
  return [...CHECKS.flatMap((check) => check(suspects) ?? []), ...yield* missingCodes(suspects)];
}
