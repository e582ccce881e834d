/** "auto" without a target: the kind of table decides the method. */
import { meanAndSquares } from "../../data/statistics.ts";
import type { Warning } from "../../errors.ts";
import { rowAt, storedValues } from "../../linalg/cells.ts";
import { sum } from "../../linalg/vector.ts";
import { tally, wordsIn } from "../../table/categories.ts";
import { type Dataset, datasetOf } from "../../table/dataset.ts";
import { gapsIn } from "../../table/gaps.ts";
import { type Kind, kindsFrom, type Profile, profileOf } from "../../table/kinds.ts";
import { picked } from "../../table/selection.ts";
import type { Table } from "../../table/table.ts";
import { forEach, type Work } from "../../work.ts";
import type { Method, Request } from "../method.ts";
import { arrangementOf } from "./arrangement.ts";
import { noMethodTakes, offerOf, type Options, type Suggestion } from "./menu.ts";

/** What a table is, as a sentence says it, and what suits it. */
interface Reading {
  is: string;
  suggestion: Suggestion;
  /** Why the suggestion's options are as they are. */
  because: string[];
  /** What another method would need in place of the suggestion's options. */
  otherwise?: Options;
}

/** Filling more of the cells than this with means would visibly weaken the correlations. */
const MOST_FILLED = 0.1;
/** Rows differ in size if their totals' standard deviation is this share of their mean. */
const UNEVEN_TOTALS = 0.2;
/** Counts are overdispersed if the typical column varies this many times as much as Poisson counts. */
const OVERDISPERSED = 2;
/** Many columns whose variances mostly lie within this ratio are taken to share a unit. */
const ONE_UNIT = { columns: 100, ratio: 100 };
/** One kind of column decides for the table if it has this share of them. */
const MAJORITY = 0.8;

function quantile(values: number[], share: number): number {
  return values.sort((a, b) => a - b)[Math.floor(share * (values.length - 1))];
}

/**
 * Counts have a long upper tail, or vary about as Poisson counts would in rows whose sizes have this
 * relative variance. Ages, prices and rates are whole numbers too, but seldom all do either.
 */
function areAllCounts(profiles: Profile[], spread: number): boolean {
  const counted = profiles.filter(({ least, mean, most, variance }) => {
    const ratio = variance / (mean + spread * mean * mean);
    return most - mean > 1.5 * (mean - least) || (ratio > 3 / 4 && ratio < 4 / 3) ||
      variance < OVERDISPERSED * mean;
  });
  return counted.length > MAJORITY * profiles.length;
}

function* countReading(data: Dataset, profiles: Profile[]): Work<Reading | undefined> {
  const totals = new Float64Array(data.rows), { columns } = data;
  yield* forEach(columns.length, storedValues(columns[0]).length, (j) => {
    storedValues(columns[j]).forEach((value, l) => totals[rowAt(columns[j], l)] += value || 0);
  });
  const [mean, squares] = meanAndSquares(totals), variance = squares / (data.rows - 1);
  // Poisson counts give a total the variance of its mean, whatever the rows' sizes.
  const spread = Math.max(0, variance - mean) / (mean * mean),
    uneven = spread > UNEVEN_TOTALS * UNEVEN_TOTALS;
  if (!areAllCounts(profiles, spread)) return undefined;
  const excess = profiles.map(({ mean, variance }) => (variance - spread * mean * mean) / mean);
  const wide = quantile(excess, 0.5) > OVERDISPERSED;
  return {
    is: "The cells are counts",
    suggestion: {
      method: "sgpca",
      family: wide ? "negative-binomial" : "poisson",
      offset: uneven ? "total" : undefined,
    },
    because: [
      ...wide
        ? ["they vary far more than Poisson counts do, so the family is negative-binomial"]
        : [],
      ...uneven ? ["the rows' totals differ widely, so each row is judged against its total"] : [],
    ],
  };
}

function measuredReading(data: Dataset, variances: number[], is: string): Reading {
  const { columns, ratio } = ONE_UNIT, many = variances.length > Math.max(columns, data.rows);
  const shared = many && !data.categories &&
    quantile(variances, 0.95) < ratio * quantile(variances, 0.05);
  return {
    is,
    suggestion: { method: "fgspca", scale: !shared },
    because: [
      shared
        ? "they seem to share one unit, so they are not scaled"
        : "each is scaled, so that all count alike",
    ],
  };
}

function* readingOf(data: Dataset): Work<Reading> {
  const all: Profile[] = [], { columns } = data;
  yield* forEach(
    columns.length,
    3 * storedValues(columns[0]).length,
    (j) => all.push(profileOf(columns[j], data.fill?.[j])),
  );
  const profiles = all.filter(({ least, most }) => least < most), kinds = kindsFrom(profiles);
  const share = (...wanted: Kind[]): number =>
    kinds.filter((kind) => wanted.includes(kind)).length / kinds.length;
  const variances = profiles.map(({ variance }) => variance);
  if (data.categories) {
    const levels = sum(data.categories.map(({ shares }) => shares.length));
    return measuredReading(
      data,
      variances,
      `The columns are ${levels < all.length ? "numbers and " : ""}categories`,
    );
  }
  if (share("binary") === 1) {
    return {
      is: "The cells are yes or no",
      suggestion: { method: "sgpca", family: "bernoulli" },
      because: [],
    };
  }
  const arrangement = yield* arrangementOf(data);
  if (arrangement?.kind === "image") {
    const { height, width } = arrangement, structure = `${height}x${width}`;
    return {
      is: `The rows are images of ${height} × ${width} pixels`,
      suggestion: { method: "sfpca", structure },
      because: ["its components are smooth across them"],
    };
  }
  if (arrangement) {
    return {
      is: "The rows are curves",
      suggestion: { method: "sfpca" },
      because: ["its components are smooth along them"],
    };
  }
  const whole = profiles.every(({ whole }) => whole) && share("counts") >= MAJORITY;
  const counted = whole && (yield* countReading(data, profiles));
  if (counted) return counted;
  const is = share("ratings", "binary") >= MAJORITY
    ? "The columns are ratings, as in a questionnaire"
    : "The columns are measurements";
  return measuredReading(data, variances, is);
}

/** The reading, with a way to treat the table's gaps. */
function* withGaps(data: Dataset, reading: Reading): Work<Reading> {
  const counts: number[] = [], { suggestion, because } = reading;
  yield* forEach(
    data.columns.length,
    storedValues(data.columns[0]).length,
    (j) => counts.push(gapsIn(data.columns[j]).length),
  );
  const share = sum(counts) / (data.rows * counts.length);
  if (share === 0) return reading;
  const gaps = `${share < 0.01 ? "under 1" : Math.round(100 * share)}% of the cells are missing`;
  const masked = `${gaps}, and are fitted around`;
  if (suggestion.method === "sgpca") return { ...reading, because: [...because, masked] };
  if (share > MOST_FILLED && suggestion.method === "fgspca" && !data.categories) {
    return {
      ...reading,
      suggestion: { ...suggestion, method: "sgpca", family: "gaussian" },
      because: [...because, masked],
    };
  }
  return {
    ...reading,
    suggestion: { ...suggestion, missing: "mean" },
    because: [...because, `${gaps}, and are filled with the mean`],
  };
}

/** The ways to fit a table that has no numbers, or mostly words for yes and no. */
function wordReading(table: Table, given: Options): Reading | "encode" | undefined {
  const { table: { columns }, ignored, unselected } = picked(table, given);
  const kept = columns.filter((_, j) => !ignored.has(j) && !unselected.has(j));
  const texts = kept.filter((column) => column.kind === "text" && !column.fault);
  if (texts.length < MAJORITY * kept.length || texts.length < 2) return undefined;
  if (kept.some((column) => column.kind !== "text" || tally(wordsIn(column)).size > 2)) {
    return "encode";
  }
  return {
    is: "Every column has two words",
    otherwise: { categories: "encode" },
    suggestion: { method: "sgpca", family: "bernoulli" },
    because: [],
  };
}

function* bestReading(table: Table, given: Options): Work<Reading> {
  if (table.covariance) {
    const data = yield* datasetOf(table, given),
      variances = data.columns.map((cells, j) => storedValues(cells)[j]);
    return measuredReading(
      { ...data, rows: data.covariance!.observations ?? 0 },
      variances,
      "This is a covariance matrix",
    );
  }
  const words = wordReading(table, given);
  if (typeof words === "object") return words;
  const data = yield* datasetOf(table, { categories: words, ...given, missing: "mask" });
  const reading = yield* readingOf(data),
    coded = { ...reading, suggestion: { ...reading.suggestion, categories: words } };
  return "missing" in given ? coded : yield* withGaps(data, coded);
}

export function* chooseComponents(
  table: Table,
  given: Options,
  methods: readonly Method[],
): Work<Request> {
  const { is, suggestion, because, otherwise } = yield* bestReading(table, given);
  const { method, scale, missing, categories } = suggestion;
  // Every method sets text aside unless it is asked not to, so that is no reason to pass one over.
  const own = offerOf(suggestion, given, methods) ??
    (given.categories === "label"
      ? offerOf(suggestion, { ...given, categories: undefined }, methods)
      : undefined);
  const others = methods.map(({ name }) => ({
    method: name,
    scale,
    missing,
    categories,
    ...otherwise,
  }));
  const offer = own ?? others.map((other) => offerOf(other, given, methods)).find(Boolean);
  if (!offer) throw noMethodTakes(given, methods);
  const overruled = Object.keys(suggestion).some((name) => name in given);
  const reasons = own
    ? [
      `${is}, which suits ${method}`,
      ...overruled
        ? []
        : because.map((text) => text.replace(/^./, (letter) => letter.toUpperCase())),
    ]
    : [
      `${is}, which suits ${method}, but the options that were given call for ${offer.method.name}`,
    ];
  const { start: _, ...options } = offer.explicit;
  return { ...offer, choice: { reasons, options } };
}

/** Names "auto" where the default method was fitted unasked to a table that plainly calls for another. */
export function* adviceOn(data: Dataset, fitted: string): Work<Warning[]> {
  if (data.covariance) return [];
  const { is, suggestion: { method } } = yield* readingOf(data);
  if (method === fitted) return [];
  return [{
    code: "try_auto",
    message: `${is}, which suits ${method} better: set method to "auto"`,
  }];
}
