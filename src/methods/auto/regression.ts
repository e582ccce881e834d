/** "auto" with a target: several regressions are tuned on the same folds, and the best is kept. */
import * as z from "zod";
import { plural, type Warning } from "../../errors.ts";
import { nonzeroCount, sum, sumAbs } from "../../linalg/vector.ts";
import type { Choice } from "../../model/result.ts";
import { groupCount } from "../../penalties/penalty.ts";
import { chain, mapped, run, type Script, sequence } from "../../solver/compose.ts";
import type { Solver } from "../../solver/contract.ts";
import { tally, wordsIn } from "../../table/categories.ts";
import { type Dataset, datasetOf } from "../../table/dataset.ts";
import { gapsIn } from "../../table/gaps.ts";
import { nameFinder, type Table } from "../../table/table.ts";
import { meanError } from "../../tuning/cross_validate.ts";
import { type FoldOptions, type Folds, foldsOf } from "../../tuning/folds.ts";
import {
  foldErrors,
  type HeldOut,
  heldOutOf,
  heldOutPredictions,
  responseOf,
} from "../../tuning/held_out.ts";
import type { Tuning } from "../../tuning/search.ts";
import type { Work } from "../../work.ts";
import type { Bounds, Demands, Fitted, Method, Request } from "../method.ts";
import { demandsOf } from "../plan.ts";
import {
  listed,
  noMethodTakes,
  type Offer,
  offerOf,
  type Options,
  type Suggestion,
} from "./menu.ts";

/** What is kept of a contender's fit. Its resolved options give the model again. */
interface Entry {
  suggestion: Suggestion;
  options: Options;
  tuning?: Tuning;
  warnings: Warning[];
  heldOut: Omit<HeldOut, "predictions">;
  predictions: Float64Array;
  /** The error that contenders are compared by, in all and in each fold. */
  score: Omit<HeldOut, "predictions">;
  errors: number[];
  nonzeros: number;
  /** How many different numbers a reader has to take in. */
  values: number;
  /** The negative coefficients' share of all, by their size on the fitted scale. */
  negative: number;
}

/**
 * A more readable model wins if its error is above the lowest by no more than a standard error of
 * their difference. Whatever that is, a share of `least` is always a tie, and more than `most` never.
 */
const NEAR_TIE = { least: 0.01, most: 0.02 };
/**
 * With fewer rows than this, the lowest of several errors is mostly luck, and always taking it does
 * worse than never looking. A tie is then any difference of less than so many standard errors.
 */
const FEW_ROWS = { rows: 50, errors: 2 };
/** Non-negative coefficients are worth a try where a free fit's negative ones have less than this share. */
const FEW_NEGATIVE = 0.2;

const lowestOf = (entries: readonly Entry[]): Entry =>
  entries.reduce((best, entry) => entry.score.error < best.score.error ? entry : best);

/** Each contender in turn, given how the earlier ones did. One that is not worth a try is undefined. */
function contenders(
  data: Dataset,
  given: Options,
): ((before: Entry[]) => Suggestion | undefined)[] {
  const binary = data.target!.values.every((y) => y === 0 || y === 1);
  const grouped = { method: "nnfsg", scale: true, nonNegative: false };
  const best = (before: Entry[], method: string): Entry | undefined => {
    const own = before.filter(({ suggestion }) => suggestion.method === method);
    return own.length > 0 ? lowestOf(own) : undefined;
  };
  return [
    () => ({ method: "pls", scale: true }),
    // Levels and measurements have no unit in common, and a few rows cannot show that others have one.
    () =>
      data.categories || data.rows < FEW_ROWS.rows || "scale" in given
        ? undefined
        : { method: "pls", scale: false },
    () => grouped,
    () => binary && !("family" in given) ? { ...grouped, family: "bernoulli" } : undefined,
    (before) => {
      const free = best(before, "nnfsg");
      if (!free || "nonNegative" in given || !(free.negative > 0 && free.negative < FEW_NEGATIVE)) {
        return;
      }
      return { ...free.suggestion, nonNegative: true };
    },
    (before) => ({ method: "spcrsvd", scale: best(before, "pls")?.suggestion.scale ?? true }),
  ];
}

/** Each row's prediction by a fit at these options that has not seen it. */
function refitted(
  { method, options }: Request,
  folds: Folds,
  bounds: Bounds,
): Solver<Float64Array> {
  return heldOutPredictions(folds, (fold) =>
    sequence(function* (): Script<Float64Array> {
      const solver = yield* method.plan(
        yield* folds.train(fold),
        { ...options, start: undefined },
        bounds,
      );
      return yield* run(
        mapped(solver, ({ fitted }) => Float64Array.from(folds.test(fold), (row) => fitted![row])),
      );
    }));
}

function* entryOf(
  data: Dataset,
  suggestion: Suggestion,
  offer: Offer,
  folds: Folds,
  bounds: Bounds,
): Script<Entry> {
  const { method, options } = offer;
  const fit = yield* run(mapped(yield* method.plan(data, options, bounds), (fitted) => {
    const beta = Float64Array.from(fitted.coefficients!, (value, j) => value * fitted.scales![j]);
    const { tuning, warnings } = fitted, given = fitted.heldOut?.predictions;
    return {
      options: fitted.options,
      tuning,
      warnings,
      predictions: given && Float64Array.from(given, (value) => value ?? NaN),
      nonzeros: nonzeroCount(beta),
      values: groupCount(beta.map((value) => Number(Math.abs(value).toPrecision(12)))),
      negative: sumAbs(beta.map((value) => Math.min(0, value))) / (sumAbs(beta) || 1),
    };
  }));
  // A fit with nothing to tune has used no folds.
  const predictions = fit.predictions ??
    (yield* run(refitted({ method, options: { ...options, ...fit.options } }, folds, bounds)));
  const judged = (logLoss: boolean): Entry["score"] => {
    const { predictions: _, ...rest } = heldOutOf(
      responseOf(data, logLoss ? "bernoulli" : "gaussian"),
      folds,
      predictions,
    );
    return rest;
  };
  const family = data.classes ? "bernoulli" : "gaussian";
  return {
    ...fit,
    suggestion,
    predictions,
    heldOut: judged(options.family === "bernoulli"),
    score: judged(family === "bernoulli"),
    errors: foldErrors(responseOf(data, family), folds, predictions),
  };
}

/** The standard error of the difference between two entries' errors. */
function pairedError(one: Entry, other: Entry, { sizes }: Folds): number {
  return meanError(one.errors.map((error, i) => error - other.errors[i]), sizes).standardError ?? 0;
}

function hasFewRows({ of }: Folds): boolean {
  return of.length < FEW_ROWS.rows;
}

/** The most readable of the entries that all but tie with the lowest. An empty model is no answer. */
function winnerOf(entries: readonly Entry[], folds: Folds, variables: number): Entry {
  const lowest = lowestOf(entries), least = lowest.score.error, few = hasFewRows(folds);
  const near = entries.filter((entry) => {
    const error = pairedError(entry, lowest, folds);
    const margin = few ? FEW_ROWS.errors * error : Math.min(error, NEAR_TIE.most * least);
    // However wide the margin, a model that gives up half of what can be explained is no tie.
    return entry.nonzeros > 0 && 2 * entry.score.explained > Math.abs(lowest.score.explained) &&
      entry.score.error <= least + Math.max(NEAR_TIE.least * least, margin);
  });
  // A choice among more variables than there are rows is too unsteady to be worth reading.
  if (few && variables >= folds.of.length) return near[0] ?? lowest;
  const burden = ({ nonzeros, values }: Entry): number => nonzeros + values;
  return near.reduce(
    (best, entry) => burden(entry) < burden(best) ? entry : best,
    few ? near[0] ?? lowest : lowest,
  );
}

function nameOf({ method, scale, nonNegative, family }: Options): string {
  const traits = [
    ...family === "bernoulli" ? ["a logistic link"] : [],
    `${scale ? "scaled" : "unscaled"} columns`,
    ...nonNegative ? ["no negative coefficient"] : [],
  ];
  return `${method} with ${listed(traits)}`;
}

function verdict(
  entries: readonly Entry[],
  winner: Entry,
  explicit: (entry: Entry) => Options,
  folds: Folds,
): string {
  const lowest = lowestOf(entries), name = nameOf(explicit(winner));
  if (entries.length === 1) return `Only ${name} suits the target and the options that were given`;
  const among = `of ${entries.length} models on the same ${folds.count} folds`;
  if (winner === lowest) return `${name} has the lowest held-out error ${among}`;
  if (hasFewRows(folds)) {
    return `So few rows do not clearly tell the best ${among} apart, and ${name} is the safest of them`;
  }
  const excess = (100 * (winner.score.error / lowest.score.error - 1)).toFixed(1);
  return `${name} is within ${excess}% of the lowest held-out error ${among}, and is the simplest that is so near`;
}

/** Runs the contenders, and fits the winner again from its resolved options. */
function* compare(
  data: Dataset,
  given: Options,
  reasons: string[],
  methods: readonly Method[],
  bounds: Bounds,
): Script<Fitted> {
  const folds = foldsOf(data, { seed: 1, ...given } as FoldOptions), list = contenders(data, given);
  const offerFor = (suggestion: Suggestion): Offer => offerOf(suggestion, given, methods)!;
  const entries = yield* run(chain<Entry[]>({
    label: "contender",
    count: list.length,
    initial: [],
    link: (before, i) =>
      sequence(function* (): Script<Entry[]> {
        const suggestion = list[i](before), offer = suggestion && offerFor(suggestion);
        return offer ? [...before, yield* entryOf(data, suggestion, offer, folds, bounds)] : before;
      }),
  }));
  const winner = winnerOf(entries, folds, data.names.length),
    { method, options: asked, explicit } = offerFor(winner.suggestion);
  const { grid: _grid, ...options } = { ...asked, ...winner.options };
  const fitted = yield* run(yield* method.plan(data, options, bounds)),
    { start: _start, ...resolved } = options;
  const explicitOf = ({ suggestion }: Entry): Options =>
    withoutStart(offerFor(suggestion).explicit);
  const choice: Choice = {
    reasons: [...reasons, verdict(entries, winner, explicitOf, folds)],
    options: withoutStart(explicit),
    compared: entries.map((entry) => ({
      options: explicitOf(entry),
      ...entry.score,
      nonzeros: entry.nonzeros,
      chosen: entry === winner,
    })),
  };
  const predictions = Array.from(winner.predictions, (value) => Number.isNaN(value) ? null : value);
  return {
    ...fitted,
    method: method.name,
    options: resolved,
    // Both signs have had their turn in the comparison.
    warnings: winner.warnings.filter(({ code }) =>
      code !== "needs_both_signs" || "nonNegative" in given
    ),
    tuning: winner.tuning,
    heldOut: { ...winner.heldOut, predictions },
    choice,
  };
}

function withoutStart({ start: _, ...options }: Options): Options {
  return options;
}

/** Settles what all contenders share: categories, gaps, and the family of a target in words. */
function* settle(table: Table, given: Options): Work<{ shared: Options; reasons: string[] }> {
  const target = table
    .columns[nameFinder(table.columns.map(({ name }) => name))(given.target as string, "target")];
  const words = target.kind === "text" && !target.fault && tally(wordsIn(target)).size === 2;
  const suggested: Options = words ? { family: "bernoulli" } : {}, steps: string[] = [];
  const data = yield* datasetOf(table, {
    categories: "encode",
    ...suggested,
    ...given,
    missing: "mask",
  });
  if (data.categories && !("categories" in given)) {
    suggested.categories = "encode";
    steps.push(`text is fitted level by level (${plural(data.categories.length, "column")})`);
  }
  const serving = [data.target!.values, data.weights, data.foldGroups].flatMap((cells) =>
    cells ? [cells] : []
  );
  const gaps = sum([...data.columns, ...serving].map((cells) => gapsIn(cells).length));
  if (gaps > 0 && !("missing" in given)) {
    suggested.missing = "mean";
    steps.push("gaps are filled with the mean");
  }
  const reasons = [
    ...words && !("family" in given)
      ? ["The target has two words, so the model gives the probability of one"]
      : [],
    ...steps.length > 0 ? [listed(steps).replace(/^./, (letter) => letter.toUpperCase())] : [],
  ];
  return { shared: { ...suggested, ...given }, reasons };
}

/** The one request for options that leave nothing to compare. */
function directly(offer: Offer, reasons: string[]): Request {
  return { ...offer, choice: { reasons, options: withoutStart(offer.explicit) } };
}

export function* chooseRegression(
  table: Table,
  given: Options,
  methods: readonly Method[],
): Work<Request> {
  const first = (suggestions: Suggestion[], options: Options): Offer | undefined =>
    suggestions.map((suggestion) => offerOf(suggestion, options, methods)).find(Boolean);
  const anyone = methods.filter(({ options }) => "target" in options.shape).map(({ name }) => ({
    method: name,
  }));
  const taker = first(anyone, given);
  if (!taker) throw noMethodTakes(given, methods);
  if (given.identity) return directly(taker, [`Only ${taker.method.name} denoises a spectrum`]);
  if (table.covariance) {
    const offer = first([{ method: "nnfsg", scale: true, nonNegative: false }, ...anyone], given)!;
    return directly(offer, [
      `Moments have no rows to compare models on, so this is ${nameOf(offer.explicit)}`,
    ]);
  }
  const { shared, reasons } = yield* settle(table, given);
  const offers = ["pls", "nnfsg", "spcrsvd"].flatMap((method) =>
    offerOf({ method }, shared, methods) ?? []
  );
  if (offers.length === 0) {
    const offer = first(anyone, shared);
    if (!offer) throw noMethodTakes(shared, methods);
    return directly(offer, [
      ...reasons,
      `Only ${offer.method.name} takes the options that were given`,
    ]);
  }
  const comparison: Method = {
    name: "auto",
    summary: "",
    options: z.object({}),
    *plan(data: Dataset, _: unknown, bounds: Bounds): Work<Solver<Fitted>> {
      // Every contender's mistakes are known before the first step.
      for (const { method, options } of offers) yield* method.plan(data, options, bounds);
      return sequence(() => compare(data, shared, reasons, methods, bounds));
    },
    demands(data: Dataset): Demands {
      const all = offers.map((offer) => demandsOf({ ...offer, data })),
        count = contenders(data, shared).length;
      return {
        components: Math.max(...all.map(({ components }) => components)),
        edges: Math.max(...all.map(({ edges }) => edges)),
        state: (k) =>
          Math.max(...all.map(({ state }) => state(k))) + count * (data.rows + TUNING_RECORD),
      };
    },
  };
  return { method: comparison, options: shared };
}

/** The room, in numbers, that the record of one contender's candidates takes. */
const TUNING_RECORD = 5000;
