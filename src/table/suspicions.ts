/** Warnings about numbers that can be fitted, but were probably not meant to be. */
import { quoteAll, type Warning } from "../errors.ts";
import { type NumberColumn, wordsOf } from "./table.ts";

/** Only so many columns and rows are looked at. */
const GLANCE = 50;

const IDENTIFIER =
  /^((.* )?id|id .*|index|zip( ?code)?|post(al)? ?code|(row|case|sample|subject|patient|serial|record) (no|nr|num|number))$/;

function isIdentifier({ name, values }: NumberColumn): boolean {
  return IDENTIFIER.test(wordsOf(name).join(" ")) &&
    values.subarray(0, GLANCE).every(Number.isInteger);
}

/** Whether the columns are square and symmetric, with correlations that are not all 0 or ±1. */
function isCovariance(columns: readonly NumberColumn[]): boolean {
  if (columns.length < 3 || columns.length !== columns[0].values.length) return false;
  const corner = columns.slice(0, GLANCE).map(({ values }) => values);
  let correlated = false;
  for (const [j, x] of corner.entries()) {
    for (let i = 0; i < j; i++) {
      const size = Math.abs(x[i]) / Math.sqrt(x[j] * corner[i][i]);
      if (!(size <= 1 && Math.abs(x[i] - corner[i][j]) <= 1e-9 * Math.abs(x[i]))) return false;
      correlated ||= size > 0 && size < 1;
    }
  }
  return correlated;
}

export function suspicionsOf(variables: readonly NumberColumn[]): Warning[] {
  const warnings: Warning[] = [];
  const identifiers = variables.slice(0, GLANCE).filter(isIdentifier).map(({ name }) => name);
  if (identifiers.length > 0) {
    const names = quoteAll(identifiers);
    const message =
      `What looks like an identifier is fitted as a variable: ${names}. If it is one, ignore it`;
    warnings.push({ code: "identifier_columns", message });
  }
  if (isCovariance(variables)) {
    const message =
      "The table is square and symmetric, but its rows are fitted as observations. If it is a covariance or correlation matrix, set covariance";
    warnings.push({ code: "symmetric_table", message });
  }
  return warnings;
}
