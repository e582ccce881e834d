/** Each weight beside what the refits gave it: an interval, and how often it is selected. */
import * as Plot from "@observablehq/plot";
import { range } from "../linalg/vector.ts";
import { isUnsteady, type Series, STEADY, type Weights } from "../model/prose/weights.ts";
import { count, counted, often } from "../model/prose/words.ts";
import { across, type Canvas, draw, extent, type Figure, zeroLine } from "./canvas.ts";
import { nameAxis } from "./named.ts";
import { MUTED, PAPER, signColour } from "./style.ts";

const MOST_LINES = 48, LINE = 18;

/** The variables that a series uses, and then those that most refits add. */
function candidates({ used, values, stability }: Series): number[] {
  const { selected } = stability!;
  const added = range(values.length).filter((j) => values[j] === 0 && selected[j] > 0.5);
  return [...used, ...added.sort((a, b) => selected[b] - selected[a])];
}

/** The most lines for one series that keep the whole within `MOST_LINES`. */
function quota(sizes: number[]): number {
  let most = MOST_LINES;
  while (sizes.reduce((total, size) => total + Math.min(size, most), 0) > MOST_LINES) most--;
  return most;
}

export function stabilityFigure(
  { noun, names, series }: Weights,
  resamples: number,
  canvas: Canvas,
): Figure[] {
  if (!series[0].stability) return [];
  const all = series.map(candidates), most = quota(all.map(({ length }) => length));
  // A line with no variable heads each component.
  const lines = series.flatMap((one, c) =>
    [...one.name && all[c].length > 0 ? [-1] : [], ...all[c].slice(0, most)].map((j) => ({
      one,
      j,
    }))
  );
  const marks = lines.flatMap(({ one, j }, y) => {
    if (j < 0) return [];
    const { selected, lower, upper } = one.stability!, x = one.values[j];
    const colour = x === 0 ? MUTED : signColour(x), hollow = x === 0 || isUnsteady(one, j);
    return { y, x, x1: lower[j], x2: upper[j], colour, hollow, text: often(selected[j]) };
  });
  if (marks.length === 0) return [];
  const heads = range(lines.length).filter((y) => lines[y].j < 0), total = all.flat().length;
  const caption = [
    `A point is the fit's own ${noun}, and its bar holds the middle 95% of ${
      counted(resamples, "refit")
    } on random halves of the rows. It is not a confidence interval.`,
    `At the right is how often it is not zero; a hollow point is under ${
      often(STEADY)
    }, or is zero here.`,
    marks.length < total &&
    `These are the largest ${marks.length} of ${count(total)}; stability.csv has them all.`,
  ].filter(Boolean).join(" ");
  const right = { frameAnchor: "right", textAnchor: "end", dx: 44 } as const;
  return [draw(canvas, { id: "stability", title: `Stability of the ${noun}s`, caption }, {
    ...nameAxis(range(lines.length), (y) => names[lines[y].j] ?? "", canvas.width),
    height: LINE * lines.length + 50,
    marginTop: 22,
    marginRight: 46,
    marginBottom: 28,
    x: across(null, {
      domain: extent([0, ...marks.flatMap(({ x1, x2 }) => [x1, x2])]),
      inset: 8,
      grid: true,
    }),
    marks: [
      Plot.ruleX([0], zeroLine),
      Plot.text(heads, {
        y: heads,
        text: (y) => lines[y].one.name,
        frameAnchor: "left",
        textAnchor: "end",
        dx: -3,
        fontWeight: "bold",
      }),
      Plot.ruleY(marks, {
        y: "y",
        x1: "x1",
        x2: "x2",
        stroke: "colour",
        strokeWidth: 2,
        strokeOpacity: 0.6,
      }),
      Plot.dot(marks, {
        x: "x",
        y: "y",
        r: 3.5,
        stroke: "colour",
        fill: ({ hollow, colour }) => hollow ? PAPER : colour,
      }),
      Plot.text(marks, { y: "y", text: "text", ...right }),
      Plot.text(["Selected"], { ...right, frameAnchor: "top-right", dy: -18 }),
    ],
  })];
}
