/** The rows that lie far from the model, as a figure, a table and a sentence. */
import { range } from "../linalg/vector.ts";
import { type Distances, excesses } from "../model/diagnostics.ts";
import { count, counted, figure, listed, percent } from "../model/prose/words.ts";
import type { FitResult } from "../model/result.ts";
import type { Canvas, Figure } from "./canvas.ts";
import { byKind, type Rows } from "./rows.ts";
import { scatterFigure } from "./scatter.ts";
import type { Listing } from "./listings.ts";

const MOST_LISTED = 8;

/** The fitted rows' distances, unless the model was trimmed of them or they are too few to judge. */
function distancesIn({ diagnostics, scores }: FitResult): Distances | undefined {
  return scores && diagnostics?.hotelling && diagnostics.limits.hotelling ? diagnostics : undefined;
}

/** The outlying rows, the farthest first. */
function outlying(distances: Distances): number[] {
  const excess = excesses(distances);
  return range(excess.length).filter((i) => excess[i] > 1).sort((a, b) => excess[b] - excess[a]);
}

export function outlierSentence(result: FitResult, { nameOf }: Rows): string[] {
  const distances = distancesIn(result);
  if (!distances) return [];
  const far = outlying(distances), n = distances.hotelling.length;
  // In a regression the distances are of the predictors, and say nothing of the target.
  const from = result.coefficients ? "from the others in their predictors" : "from the model";
  if (far.length === 0) return [`No rows lie unusually far ${from}.`];
  const names = listed(far.slice(0, 3).map((i) => nameOf(i).replace(/^Row (?=\d+$)/, "row ")));
  return [
    `${count(far.length)} of the ${counted(n, "row")} (${percent(far.length / n)}) ${
      far.length > 1 ? "lie" : "lies"
    } unusually far ${from}, where normal data would have about ${
      distances.limits.residual ? 2 : 1
    }%${far.length > 3 ? "; the farthest are" : ":"} ${names}.`,
  ];
}

export function outlierFigure(result: FitResult, rows: Rows, canvas: Canvas): Figure[] {
  const distances = distancesIn(result);
  if (!distances) return [];
  const { hotelling, residual, limits } = distances, excess = excesses(distances);
  const along = {
    label: "Score distance (√ of Hotelling's T²)",
    values: hotelling.map((square) => Math.sqrt(Math.max(0, square))),
  };
  const limit = Math.sqrt(limits.hotelling!), both = residual && limits.residual;
  const caption = both
    ? "A row to the right of the dashed lines is extreme along the components. A row above them is " +
      "one that the components do not describe. One ordinary row in a hundred passes each line."
    : "A row above the dashed line is extreme along the components. One ordinary row in a hundred passes it.";
  const view = both
    ? {
      x: along,
      y: { label: "Residual distance", values: residual },
      guide: { x: limit, y: both },
    }
    : { x: { label: "Row", values: rows.numbers }, y: along, guide: { y: limit } };
  const spec = { ...rows, ...view, colouring: byKind(rows), oddness: (i: number) => excess[i] - 1 };
  return [scatterFigure({ id: "outliers", title: "Outlying rows", caption }, spec, canvas)];
}

export function outlierListing(result: FitResult, { numbers, nameOf, written }: Rows): Listing[] {
  const distances = distancesIn(result), far = distances ? outlying(distances) : [];
  if (far.length === 0) return [];
  const { hotelling, residual, limits } = distances!;
  const measures = [
    { name: "Hotelling's T²", values: hotelling, limit: limits.hotelling! },
    ...residual && limits.residual
      ? [{ name: "Residual distance", values: residual, limit: limits.residual }]
      : [],
  ];
  const stated = listed(measures.map(({ limit }) => figure(limit)));
  return [{
    id: "farthest-rows",
    title: "The farthest rows",
    caption: `A * marks a value beyond its limit (${stated}). outliers.csv has every row.`,
    header: ["Row", ...written ? ["Name"] : [], ...measures.map(({ name }) => name)],
    lines: far.slice(0, MOST_LISTED).map((i) => [
      String(numbers[i]),
      ...written ? [nameOf(i)] : [],
      ...measures.map(({ values, limit }) =>
        `${figure(values[i])}${values[i] > limit ? " *" : ""}`
      ),
    ]),
  }];
}
