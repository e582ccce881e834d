/** How far a fit can be trusted, and how it was chosen, in the words that summary and report share. */
import { range, sum } from "../../linalg/vector.ts";
import { explainedShare, predictionError } from "../../losses/prediction_error.ts";
import type { Choice, FitResult } from "../result.ts";
import { sharesOf } from "../tables.ts";
import { givesProbabilities, targetOf, wholeOf } from "./sentences.ts";
import { isUnsteady, type Series, STEADY, weightsOf } from "./weights.ts";
import {
  count,
  counted,
  figure,
  listed,
  listItem,
  often,
  percent,
  shortened,
  stopped,
} from "./words.ts";

/** The most weights that a sentence names. */
const MOST_NAMED = 4;

/** The method, and the size of what it fitted. */
export function factsOf(
  { observations, variables, loadings, options }: FitResult,
  tally: typeof counted = counted,
): string[] {
  const changes = [options.transform, options.scale && "scaled"].filter(Boolean).join(", ");
  return [
    ...observations ? [tally(observations, "row")] : [],
    ...options.identity ? [] : [tally(variables.length, "variable") + (changes && ` (${changes})`)],
    ...loadings ? [tally(loadings[0].length, "component")] : [],
  ];
}

/** A tuning rule's name, with its abbreviations in capitals. */
export const ruleName = (rule: string): string =>
  rule.replace(/\b(e?bic|aic|gcv)\b/g, (name) => name.toUpperCase());

export function tuningSentence({ tuning, options }: FitResult): string[] {
  if (!tuning) return [];
  // A search for each component leaves a value for each, which only the options have.
  const chosen = Object.entries(tuning.choice.values).map(([name, own]) => {
    const each = options[name], values = Array.isArray(each) ? each : [own];
    const shown = values.slice(0, 6).map((value) => figure(value, 4)).join("/");
    return `${name} ${shown}${values.length > 6 ? "/…" : ""}`;
  });
  const among = counted(tuning.candidates.length, "candidate");
  return [
    `Chosen by ${ruleName(tuning.rule)} from ${among}${chosen.length > 0 ? ": " : ""}${
      chosen.join(", ")
    }.`,
  ];
}

/** Why there are this many components. */
export function rankSentence({ rank }: FitResult): string[] {
  if (!rank) return [];
  const close = rank.close.slice(0, 3).map(count);
  const others = close.length > 1 ? "Counts that came close" : "A count that came close";
  return [stopped(rank.reason) + (close.length > 0 ? ` ${others}: ${listed(close)}.` : "")];
}

export interface Accuracy {
  error: number;
  standardError?: number;
  explained?: number;
}

/** How a regression does on the rows that it was fitted to, each counted once. */
export function fittedAccuracy(result: FitResult): Accuracy | undefined {
  const { fitted, observed } = result;
  if (!fitted || !observed || result.options.identity) return undefined;
  const family = givesProbabilities(result) ? "bernoulli" : "gaussian";
  const response = { family, observed: Float64Array.from(observed) } as const;
  const rows = Int32Array.from(range(observed.length));
  const error = predictionError(response, rows, Float64Array.from(fitted));
  return { error, explained: explainedShare(response, rows, error) };
}

/** R², to as many decimals as tell it from 1. */
export function rSquared(share: number): string {
  const digits = share >= 1 ? 3 : Math.min(6, Math.max(3, 1 - Math.floor(Math.log10(1 - share))));
  return share < -99 ? figure(share) : share.toFixed(digits).replace("-", "−");
}

/** "R² 0.496, mean squared error 2986 (standard error 120)". */
export function accuracyText(
  result: FitResult,
  { error, standardError, explained }: Accuracy,
): string {
  const odds = givesProbabilities(result);
  const share = explained === undefined
    ? ""
    : odds
    ? `${percent(explained)} of the deviance explained, `
    : `R² ${rSquared(explained)}, `;
  const spread = standardError === undefined ? "" : ` (standard error ${figure(standardError, 2)})`;
  return `${share}${odds ? "log loss" : "mean squared error"} ${figure(error, 4)}${spread}`;
}

export function accuracySentences(result: FitResult): string[] {
  const { heldOut, coefficients, options } = result, fitted = fittedAccuracy(result);
  if (!coefficients) return [];
  const unweighted = options.rowWeights ? ", without their weights" : "";
  return [
    ...heldOut ? [`On held-out rows: ${accuracyText(result, heldOut)}.`] : [],
    ...fitted ? [`On the fitted rows${unweighted}: ${accuracyText(result, fitted)}.`] : [],
  ];
}

function regressionHeadline(result: FitResult): string[] {
  const { heldOut } = result, { error = 0, explained } = heldOut ?? fittedAccuracy(result) ?? {};
  if (explained === undefined) return [];
  const rows = heldOut ? "On rows that it has not seen" : "On the rows that it was fitted to";
  const target = targetOf(result), odds = givesProbabilities(result);
  if (explained < 0.0005) {
    return [`${rows}, the model predicts ${target} no better than a constant does.`];
  }
  const share = explained > 0.9995 && explained < 1 ? "over 99.9%" : percent(explained);
  const miss = odds ? "" : `, with a root mean squared error of ${figure(Math.sqrt(error))}`;
  return [
    `${rows}, the model explains ${share} of the ${
      odds ? "deviance" : "variance"
    } of ${target}${miss}.`,
  ];
}

/** What the components explain together. `compared` sets ordinary PCA's share beside theirs. */
export function totalSentence(result: FitResult, compared: boolean): string[] {
  const { shares, of } = sharesOf(result) ?? {}, k = shares?.length;
  if (!shares) return [];
  const ordinary = compared && of === "variance" && result.pcaVariance?.slice(0, k);
  const subject = k === 1 ? "One component explains" : `${k} components explain`;
  const beside = ordinary ? `, where ordinary PCA explains ${percent(sum(ordinary))}` : "";
  return [`${subject} ${percent(sum(shares))} of ${wholeOf(result, of!)}${beside}.`];
}

/** The answer in one sentence, where the result allows one. */
export function headlineOf(result: FitResult, compared: boolean): string[] {
  return result.coefficients ? regressionHeadline(result) : totalSentence(result, compared);
}

/** What refits of resampled rows kept. */
export function stabilitySentences(result: FitResult): string[] {
  const weights = result.stability &&
    weightsOf(result, Infinity).find(({ series }) => series[0]?.stability);
  if (!weights) return [];
  const { series, names, noun } = weights;
  const where = (
    test: (one: Series, j: number) => boolean,
  ): { one: Series; j: number; share: number }[] =>
    series.flatMap((one) =>
      range(names.length).filter((j) => test(one, j))
        .map((j) => ({ one, j, share: one.stability!.selected[j] }))
    );
  const named = (items: ReturnType<typeof where>): string => {
    const shown = items.slice(0, MOST_NAMED).map(({ one, j, share }) =>
      `${listItem(names[j])}${one.name && ` in ${one.name}`} (${often(share)})`
    );
    const rest = items.length - shown.length;
    return listed(rest > 0 ? [...shown, `${count(rest)} more`] : shown);
  };
  const used = series.reduce((total, one) => total + one.used.length, 0);
  const unsteady = where(isUnsteady).sort((a, b) => a.share - b.share);
  const missed = where((one, j) => one.values[j] === 0 && one.stability!.selected[j] > 0.5)
    .sort((a, b) => b.share - a.share);
  const held = series.flatMap(({ groups }) => groups.flatMap(({ held }) => held ?? []));
  const firm = held.filter((share) => share >= STEADY).length;
  const refits = `${counted(result.stability!.resamples, "refit")} on random halves of the rows`;
  if (
    series.every((one) => one.stability!.selected.every((share) => share === 1)) &&
    held.length === 0
  ) {
    return [
      `Every ${noun} is non-zero in all ${refits}, so only their intervals say how steady they are.`,
    ];
  }
  const groups = held.length > 0
    ? `, and ${count(firm)} of the ${counted(held.length, "group")} hold${
      firm === 1 ? "s" : ""
    } together as often`
    : "";
  const steady = used - unsteady.length;
  return [[
    `Over ${refits}, ${count(steady)} of the ${counted(used, `non-zero ${noun}`)} ${
      steady === 1 ? "is" : "are"
    } selected at least ${often(STEADY)} of the time${groups}.`,
    ...unsteady.length > 0 ? [`Selected least often: ${named(unsteady)}.`] : [],
    ...missed.length > 0 ? [`Zero here, but selected in most refits: ${named(missed)}.`] : [],
  ].join(" ")];
}

const SETTINGS = new Map([
  ["scale true", "scaled"],
  ["scale false", "unscaled"],
  ["nonNegative true", "non-negative"],
  ["nonNegative false", "both signs"],
  ["family bernoulli", "logistic"],
  ["family gaussian", "linear"],
]);

/** The contenders of "auto" as a table, each named by what sets it apart from the rest. */
export function comparisonTable(result: FitResult): string[][] {
  const compared: Choice["compared"] = result.choice?.compared ?? [];
  if (compared.length < 2) return [];
  const settings = compared.map(({ options: { method: _, ...rest } }) =>
    Object.entries(rest).filter(([, value]) => value !== undefined && typeof value !== "object")
      .map(([name, value]) => `${name} ${value}`).map((text) =>
        SETTINGS.get(text) ?? shortened(text)
      )
  );
  const apart = (text: string): boolean => !settings.every((own) => own.includes(text));
  return [
    ["Contender", "Held-out error", "Standard error", "Explained", "Non-zeros"],
    ...compared.map(({ options, error, standardError, explained, nonzeros, chosen }, i) => [
      [options.method, ...settings[i].filter(apart)].join(", ") + (chosen ? " (chosen)" : ""),
      figure(error, 4),
      figure(standardError, 2),
      rSquared(explained),
      count(nonzeros),
    ]),
  ];
}
