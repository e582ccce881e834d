/** From a label column to a colour for each row. */
import type { Label } from "../model/tables.ts";
import type { LegendEntry } from "./canvas.ts";
import { KINDS, MUTED, STEPS } from "./style.ts";
import { digitsFor, figure, shortened } from "../model/prose/words.ts";

export interface Colouring {
  name: string;
  legend: LegendEntry[];
  /** Each row's place in the legend. */
  classes: number[];
  /** Whether the classes are steps of a quantity, rather than kinds. */
  ordered: boolean;
}

// Shapes tell kinds apart where colour alone does not: in print, or to the colour-blind.
const SYMBOLS = ["circle", "triangle", "square", "diamond", "cross"] as const;

const isMissing = (value: string | number): boolean => value === "" || Number.isNaN(value);
const natural = new Intl.Collator("en", { numeric: true }).compare;

function byKind({ name, values }: Label, counts: Map<string | number, number>): Colouring {
  const kept = [...counts.keys()].sort((a, b) => counts.get(b)! - counts.get(a)!)
    .slice(0, KINDS.length)
    .sort((a, b) => typeof a === "number" ? a - Number(b) : natural(a, String(b)));
  const place = new Map(kept.map((value, i) => [value, i]));
  const classes = values.map((value) => place.get(value) ?? kept.length);
  const legend: LegendEntry[] = kept.map((value, i) => ({
    text: shortened(String(value)),
    colour: KINDS[i],
    symbol: SYMBOLS[i % SYMBOLS.length],
  }));
  if (classes.includes(kept.length)) {
    const text = counts.size > kept.length ? "others" : "missing";
    legend.push({ text, colour: MUTED, symbol: "circle" });
  }
  return { name, legend, classes, ordered: false };
}

/** Steps with about as many rows in each. */
function byQuantity(name: string, values: readonly number[]): Colouring {
  const sorted = Float64Array.from(values.filter((value) => !isMissing(value))).sort();
  const cuts = STEPS.map((_, i) => sorted[Math.floor(i * sorted.length / STEPS.length)]);
  const lows = [...new Set(cuts)], ends = [...lows, sorted.at(-1)!], digits = digitsFor(lows);
  const legend: LegendEntry[] = lows.map((low, i) => ({
    text: [...new Set([low, ends[i + 1]].map((x) => figure(x, digits)))].join(" to "),
    colour: STEPS[Math.round(i * (STEPS.length - 1) / Math.max(1, lows.length - 1))],
    symbol: "circle",
  }));
  const classes = values.map((value) =>
    isMissing(value) ? lows.length : lows.findLastIndex((low) => low <= value)
  );
  if (sorted.length < values.length) {
    legend.push({ text: "missing", colour: MUTED, symbol: "circle" });
  }
  return { name, legend, classes, ordered: true };
}

function countsOf({ values }: Label): Map<string | number, number> {
  const counts = new Map<string | number, number>();
  for (const value of values) {
    if (!isMissing(value)) counts.set(value, (counts.get(value) ?? 0) + 1);
  }
  return counts;
}

/** Whether a column names its rows, as text that rarely repeats or as numbers that count them. */
export function isIdentifier(label: Label): boolean {
  const { values } = label;
  if (typeof values[0] === "string") return countsOf(label).size > Math.max(2, values.length / 2);
  return values.every((x, i) => Number.isInteger(x) && (i === 0 || x > values[i - 1]));
}

/** Nothing for a column that would not tell the rows apart. */
export function colouringOf(label: Label): Colouring | undefined {
  const counts = countsOf(label);
  if (counts.size < 2) return undefined;
  const codes = counts.size <= KINDS.length && [...counts.keys()].every(Number.isInteger);
  return codes || typeof label.values[0] === "string"
    ? byKind(label, counts)
    : byQuantity(label.name, label.values as number[]);
}
