/** All that is shown of a result, in reading order. The report and the page each lay it out. */
import { InputError } from "../errors.ts";
import { methodNamed } from "../methods/registry.ts";
import type { Origin } from "../model/command.ts";
import {
  accuracySentences,
  factsOf,
  headlineOf,
  rankSentence,
  stabilitySentences,
} from "../model/prose/evidence.ts";
import { isSpectrum, sentencesOf } from "../model/prose/sentences.ts";
import { plain, stopped } from "../model/prose/words.ts";
import type { FitResult } from "../model/result.ts";
import { checkedModel, invalidModel } from "../model/saved.ts";
import { type Label, tableNames } from "../model/tables.ts";
import type { Figure } from "./canvas.ts";
import { figuresOf } from "./figures.ts";
import { comparisonListing, groupListing, type Listing, peakListing } from "./listings.ts";
import { type Methods, methodsOf } from "./methods.ts";
import { outlierListing, outlierSentence } from "./outliers.ts";
import { rowsIn } from "./rows.ts";

/** What a result does not carry of the table that it was fitted to. */
export interface Context {
  /** Columns to name and colour the rows by, besides the result's own. */
  labels?: readonly Label[];
  origin?: Origin;
}

/** Everything here but a figure's `svg` is plain text. */
export interface View {
  /** The method, and the size of what it fitted. */
  facts: string;
  /** The answer in a sentence, and then what each component or the regression is. */
  headline: string;
  findings: string[];
  /** Why this model, and how far it can be trusted. */
  checks: string[];
  notes: string[];
  sections: (Figure | Listing)[];
  methods: Methods;
  /** The files that can be made of the result, besides one for each figure. */
  files: string[];
}

/** What `make` draws of a model from outside. A damaged one is refused as `invalid_model`. */
export function drawing<Made>(model: unknown, make: (result: FitResult) => Made): Made {
  // The checked copy would list the options in another order.
  checkedModel(model);
  try {
    return make({ options: {}, warnings: [], ...model as object } as unknown as FitResult);
  } catch (error) {
    // Only what scoring needs has been checked, and charts read much more.
    throw error instanceof InputError
      ? error
      : Object.assign(invalidModel("it cannot be drawn"), { cause: error });
  }
}

export const REPORT = "report.html";

export function viewOf(result: FitResult, context: Context & { width?: number } = {}): View {
  const rows = rowsIn(result, context.labels ?? []),
    sections: View["sections"] = figuresOf(result, context);
  const after = (ids: RegExp, listings: Listing[]): unknown =>
    sections.splice(sections.findLastIndex(({ id }) => ids.test(id)) + 1, 0, ...listings);
  after(
    /^(loading|coefficient|spectrum)/,
    isSpectrum(result) ? peakListing(result) : groupListing(result),
  );
  after(/^outliers/, outlierListing(result, rows));
  after(/^(predicted|residuals|roc)/, comparisonListing(result));
  const [headline, ...findings] = [
    ...headlineOf(result, !methodNamed(result.method).traits?.ordinary),
    ...sentencesOf(result),
  ];
  return {
    facts: [result.method, ...factsOf(result), ...result.converged ? [] : ["did not converge"]]
      .join(" · "),
    headline,
    findings,
    checks: [
      ...result.choice ? [result.choice.reasons.map(stopped).join(" ")] : [],
      ...rankSentence(result),
      ...accuracySentences(result),
      ...stabilitySentences(result),
      ...outlierSentence(result, rows),
    ].map(plain),
    notes: result.warnings.map(({ message }) => plain(stopped(message))),
    sections,
    methods: methodsOf(result, context.origin),
    files: [REPORT, ...tableNames(result)],
  };
}
