/** A result as text for people. */
import { plural } from "../errors.ts";
import { range } from "../linalg/vector.ts";
import { methodNamed } from "../methods/registry.ts";
import type { FitResult, Group } from "../model/result.ts";
import { cumulative } from "../model/tables.ts";
import { aligned, figure, printable } from "./terminal.ts";

/** The most variables listed one to a line. */
const MOST_LINES = 64;
/** The most components set side by side. */
const MOST_COLUMNS = 10;

const shortened = (name: string): string => name.length > 40 ? `${name.slice(0, 39)}…` : name;
const percent = (share: number): string => (100 * share).toFixed(1);

/** A line for each variable in use, or for the largest few, and a note of those left out. */
function variableRows(
  names: string[],
  rows: number[][],
  format: (value: number) => string,
): { lines: string[][]; notes: string[] } {
  const size = rows.map((row) => row.reduce((most, x) => Math.max(most, Math.abs(x)), 0));
  const used = range(rows.length).filter((j) => size[j] > 0);
  const shown = rows.length <= 20
    ? range(rows.length)
    : used.length <= MOST_LINES
    ? used
    : used.toSorted((a, b) => size[b] - size[a]).slice(0, MOST_LINES / 2).sort((a, b) => a - b);
  const hidden = Math.max(0, used.length - shown.length),
    unused = rows.length - shown.length - hidden;
  return {
    lines: shown.map((j) => [shortened(names[j]), ...rows[j].map((x) => x === 0 ? "" : format(x))]),
    notes: [
      ...hidden > 0
        ? [`Not shown: ${plural(hidden, "smaller variable")}; --json has them all.`]
        : [],
      ...unused > 0 ? [`Not shown: ${plural(unused, "variable")} with a weight of 0.`] : [],
    ],
  };
}

function loadingsTable(result: FitResult, all: number[][]): string[] {
  const loadings = all.map((row) => row.slice(0, MOST_COLUMNS)),
    more = all[0].length - MOST_COLUMNS;
  const components = range(loadings[0].length),
    { adjustedVariance: adjusted, pcaVariance } = result;
  const { lines, notes } = variableRows(result.variables, loadings, (x) => x.toFixed(3));
  const nonzero = components.map((c) => loadings.map((row) => row[c]).filter((x) => x !== 0));
  const running = (shares?: number[]): number[] | undefined => shares && cumulative(shares);
  const shares: [string, number[] | undefined][] = [
    ["Variance (%)", result.variance],
    ["Adjusted variance (%)", adjusted],
    ["Cumulative (%)", running(adjusted)],
    ["Ordinary PCA (%)", ["pca", "pcr"].includes(result.method) ? undefined : running(pcaVariance)],
  ];
  const table = aligned([
    ["Variable", ...components.map((c) => `PC${c + 1}`)],
    ...lines,
    [],
    ...result.groups ? [["Groups", ...nonzero.map((values) => String(new Set(values).size))]] : [],
    ["Non-zeros", ...nonzero.map((values) => String(values.length))],
    ...shares.flatMap(([name, values]) =>
      values ? [[name, ...values.slice(0, MOST_COLUMNS).map(percent)]] : []
    ),
  ]);
  if (more > 0) notes.push(`Not shown: ${plural(more, "more component")}.`);
  return [...table, ...notes];
}

function coefficientsTable(result: FitResult, coefficients: number[]): string[] {
  const { lines, notes } = variableRows(result.variables, coefficients.map((x) => [x]), figure);
  const intercept = result.intercept ? [["(intercept)", figure(result.intercept)]] : [];
  return [...aligned([["Variable", "Coefficient"], ...intercept, ...lines]), ...notes];
}

/** The groups in words, where there are too many variables for the table to show them. */
function groupLines({ groups = [], loadings, coefficients, variables }: FitResult): string[] {
  const used = (loadings?.map((row) => row.some((x) => x !== 0)) ?? coefficients ?? []).filter(
    Boolean,
  );
  if (used.length <= MOST_LINES) return [];
  const lists = (loadings ? groups : [groups]) as Group[][];
  if (lists.some((list) => list.length > 12)) return [];
  const place = new Map(variables.map((name, j) => [name, j]));
  return lists.flatMap((list, c) =>
    list.map(({ value, variables: names }) => {
      const runs: string[][] = [];
      names.forEach((name, i) => {
        if (i > 0 && place.get(name) === place.get(names[i - 1])! + 1) runs.at(-1)![1] = name;
        else runs.push([name]);
      });
      const listed = runs.slice(0, 4).map((ends) => ends.map(shortened).join(" to ")).join(", ");
      const head = `${loadings ? `PC${c + 1} ` : ""}${figure(value, 3).padStart(8)}`;
      return `${head} for ${plural(names.length, "variable")}: ${listed}${
        runs.length > 4 ? ", …" : ""
      }`;
    })
  );
}

function tuningLines({ tuning }: FitResult): string[] {
  if (!tuning) return [];
  const chosen = Object.entries(tuning.choice.values).map(([name, x]) => `${name} ${figure(x)}`);
  const rule = tuning.rule === "bic" ? "BIC" : tuning.rule;
  return [
    `Chosen by ${rule} from ${plural(tuning.candidates.length, "candidate")}: ${
      chosen.join(", ")
    }.`,
  ];
}

export function summaryOf(result: FitResult): string {
  const { method, observations, variables, loadings, coefficients, options } = result;
  const facts = [
    ...observations ? [plural(observations, "row")] : [],
    plural(variables.length, "variable") + (options.scale ? " (scaled)" : ""),
    ...loadings ? [plural(loadings[0].length, "component")] : [],
  ];
  const ending = result.converged ? "Converged" : "Did not converge";
  const sections = [
    [`${method}: ${facts.join(", ")}`],
    loadings ? loadingsTable(result, loadings) : [],
    // A spectrum has a coefficient for every row, and its method lists the peaks instead.
    coefficients && !options.identity ? coefficientsTable(result, coefficients) : [],
    options.identity ? [] : groupLines(result),
    methodNamed(method).describe?.(result) ?? [],
    [
      ...tuningLines(result),
      `${ending} in ${plural(result.steps, "step")}; objective ${figure(result.objective, 7)}.`,
    ],
    result.warnings.map(({ message }) => `Note: ${message}.`),
  ];
  const text = sections.filter((lines) => lines.length > 0).map((lines) =>
    lines.map(printable).join("\n")
  );
  return `${text.join("\n\n")}\n`;
}
