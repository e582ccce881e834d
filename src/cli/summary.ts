/** A result as text for people. */
import { plural } from "../errors.ts";
import { range } from "../linalg/vector.ts";
import { loadMethod } from "../methods/load.ts";
import type { Method } from "../methods/method.ts";
import { commandOf, type Origin } from "../model/command.ts";
import {
  accuracySentences,
  comparisonTable,
  factsOf,
  rankSentence,
  stabilitySentences,
  totalSentence,
  tuningSentence,
} from "../model/prose/evidence.ts";
import { givesProbabilities, MOST_BEHIND, seriesSentences } from "../model/prose/sentences.ts";
import {
  countInUse,
  isUnsteady,
  type Series,
  STEADY,
  tieText,
  type Weights,
  weightsOf,
} from "../model/prose/weights.ts";
import { often, shortened, stopped } from "../model/prose/words.ts";
import type { FitResult } from "../model/result.ts";
import { cumulative } from "../model/tables.ts";
import { aligned, figure, printable } from "./terminal.ts";

/** A table has a line for every variable up to `all`, and for every one in use up to `used`. */
const LINES = { all: 20, used: 64, largest: 20 };
/** The most components that are set side by side, that get a sentence, and the most groups listed. */
const MOST_COLUMNS = 10, MOST_SENTENCES = 40, MOST_GROUPS = 12;
const WIDTH = 100;

/** A sentence in lines of the terminal's usual width, the later ones indented. */
function wrapped(text: string): string[] {
  const lines = [""];
  for (const word of text.split(" ")) {
    const line = lines.at(-1)!;
    if (line && line.length + word.length >= WIDTH) lines.push(`    ${word}`);
    else lines[lines.length - 1] += line ? ` ${word}` : word;
  }
  return lines;
}

/** The variables that get a line, and a note of those that do not. */
function shownVariables({ names, series, effects }: Weights): { shown: number[]; notes: string[] } {
  const p = names.length,
    used = [...new Set((effects ? [effects] : series).flatMap(({ used }) => used))];
  const kept = p <= LINES.all
    ? range(p)
    : used.length <= LINES.used
    ? used
    : used.slice(0, LINES.largest);
  const smaller = Math.max(0, used.length - kept.length), unused = p - kept.length - smaller;
  const hidden = [
    ...smaller > 0 ? [`${plural(smaller, "smaller variable")} (--json has them all)`] : [],
    ...unused > 0 ? [`${plural(unused, "variable")} with a weight of 0`] : [],
  ];
  return {
    shown: smaller > 0 ? kept : kept.sort((a, b) => a - b),
    notes: hidden.length > 0 ? [`Not shown: ${hidden.join(", and ")}.`] : [],
  };
}

/** What ordinary PCA explains, unless the fit is that. */
function ordinaryShares(
  { pcaVariance, loadings }: FitResult,
  method: Method,
): number[] | undefined {
  return method.traits?.ordinary ? undefined : pcaVariance?.slice(0, loadings![0].length);
}

function loadingsTable(result: FitResult, weights: Weights, method: Method): string[] {
  const { series, names } = weights, { shown, notes } = shownVariables(weights);
  const doubted = series.some((one) => shown.some((j) => isUnsteady(one, j)));
  const line = (name: string, cell: (one: Series, c: number) => string): string[] => [
    name,
    ...series.map(cell).map((text) => doubted && !text.endsWith("?") ? `${text} ` : text),
  ];
  const shares = (name: string, values?: number[]): string[][] =>
    values ? [line(name, (_, c) => (100 * values[c]).toFixed(1))] : [];
  const { adjustedVariance: adjusted } = result, ordinary = ordinaryShares(result, method);
  const levels = ({ used, groups, groupOf }: Series): string =>
    String(groups.length + used.length - groupOf.size);
  return [
    ...aligned([
      line("Variable", ({ name }) => name),
      ...shown.map((j) =>
        line(
          shortened(names[j], 40),
          (one) =>
            one.values[j] === 0 ? "" : one.values[j].toFixed(3) + (isUnsteady(one, j) ? "?" : ""),
        )
      ),
      [],
      ...Array.isArray(result.groups?.[0]) ? [line("Groups", levels)] : [],
      line("Non-zeros", ({ used }) => String(used.length)),
      ...shares("Variance (%)", result.variance),
      ...shares("Adjusted variance (%)", adjusted),
      ...shares("Cumulative (%)", adjusted && cumulative(adjusted)),
      ...shares("Ordinary PCA (%)", ordinary && cumulative(ordinary)),
    ]),
    ...notes,
    ...doubted ? [`A ? marks a loading that under ${often(STEADY)} of the refits select.`] : [],
  ];
}

/** A table where one can be taken in, and otherwise a sentence for each component. */
function loadingSections(result: FitResult, weights: Weights, method: Method): string[][] {
  const { series } = weights, k = result.loadings![0].length;
  const total = totalSentence(result, ordinaryShares(result, method) !== undefined);
  if (
    k <= (result.coefficients ? MOST_BEHIND : MOST_COLUMNS) && countInUse(weights) <= LINES.used
  ) {
    const signed = series.some(({ groups }) => groups.some(({ signed }) => signed));
    const sentences = signed ? seriesSentences(result, weights, false) : [];
    return [loadingsTable(result, weights, method), sentences.flatMap(wrapped)];
  }
  // The coefficients are a regression's answer.
  if (result.coefficients) return [total];
  const rest = k > series.length
    ? [`Not shown: ${plural(k - series.length, "more component")}.`]
    : [];
  return [
    [...seriesSentences(result, weights).flatMap(wrapped), ...rest],
    groupLines(weights),
    [...total, "--json and --out have every loading."],
  ];
}

/** The groups in words, where they are few and a table cannot show them. */
function groupLines({ series, names }: Weights): string[] {
  const lines = series.flatMap((one) =>
    one.groups.map((tie) => {
      const weight = `${tie.signed ? "±" : ""}${figure(tie.value, 3)}`;
      const size = plural(tie.members.length, "variable");
      return `${one.name} ${weight} for ${size}: ${tieText(tie, one, names)}`.trim();
    })
  );
  return lines.length > MOST_GROUPS ? [] : lines.flatMap(wrapped);
}

function coefficientSections(result: FitResult, weights: Weights): string[][] {
  const { coefficients, intercept } = result, { names, series: [{ stability, groups }] } = weights;
  const { shown, notes } = shownVariables(weights), cut = countInUse(weights) > LINES.used;
  const steadiness = (j: number): string[] => {
    if (!stability) return [];
    const ends = [result.stability!.lower[j], result.stability!.upper[j]] as number[];
    return [often(stability.selected[j]), ...ends.map((end) => figure(end, 3))];
  };
  const table = aligned([
    [
      "Variable",
      givesProbabilities(result) ? "Coefficient (log odds)" : "Coefficient",
      ...stability ? ["Selected", "From", "To"] : [],
    ],
    ...intercept ? [["(intercept)", figure(intercept)]] : [],
    ...shown.map((j) => [
      shortened(names[j], 40),
      coefficients![j] === 0 ? "" : figure(coefficients![j]),
      ...steadiness(j),
    ]),
  ]);
  // In the input's units, the members of a scaled fit's group do not look alike.
  const hidden = cut || result.options.scale || groups.some(({ signed }) => signed);
  const listed = hidden ? groupLines(weights) : [];
  const heading = `Groups${
    result.options.scale ? ", for one standard deviation of each variable" : ""
  }:`;
  return [
    [...table, ...notes],
    cut || givesProbabilities(result) ? seriesSentences(result, weights).flatMap(wrapped) : [],
    listed.length > 0 ? [heading, ...listed] : [],
  ];
}

async function choiceSections(result: FitResult, origin?: Origin): Promise<string[][]> {
  const { choice } = result;
  if (!choice) return [];
  const options = { method: result.method, ...choice.options };
  const { shape } = (await loadMethod(options.method)).options;
  const { parts, inFiles } = commandOf(options, shape, origin);
  return [choice.reasons.map(stopped), aligned(comparisonTable(result)), [
    "To ask for this fit outright:",
    `  ${parts.join(" ")}`,
    ...inFiles.map((name) => `${name}.json must hold choice.options.${name} of the result.`),
  ]];
}

/** `origin` names the table's file, for the command that the summary may print. */
export async function summaryOf(result: FitResult, origin?: Origin): Promise<string> {
  const method = await loadMethod(result.method);
  const ending = result.converged ? "Converged" : "Did not converge";
  // A spectrum has a coefficient for every row, and its method lists the peaks instead.
  const weights = result.options.identity ? [] : weightsOf(result, MOST_SENTENCES).reverse();
  const sections = [
    [`${result.method}: ${factsOf(result, plural).join(", ")}`],
    ...weights.flatMap((one) =>
      one.noun === "loading"
        ? loadingSections(result, one, method)
        : coefficientSections(result, one)
    ),
    [...method.describe?.(result) ?? [], ...accuracySentences(result)],
    stabilitySentences(result).flatMap(wrapped),
    [
      ...rankSentence(result),
      ...tuningSentence(result),
      `${ending} in ${plural(result.steps, "step")}; objective ${figure(result.objective, 7)}.`,
    ],
    ...await choiceSections(result, origin),
    result.warnings.map(({ message }) => `Note: ${stopped(message)}`),
  ];
  const text = sections.filter((lines) => lines.length > 0).map((lines) =>
    lines.map(printable).join("\n")
  );
  return `${text.join("\n\n")}\n`;
}
