/** Which variables the components are made of, all components together. */
import * as Plot from "@observablehq/plot";
import { range, sum } from "../linalg/vector.ts";
import { MOST_LINES } from "../model/prose/layout.ts";
import { percent, shortened } from "../model/prose/words.ts";
import type { FitResult } from "../model/result.ts";
import { sharesOf } from "../model/tables.ts";
import { across, type Canvas, draw, type Figure, shareTick } from "./canvas.ts";
import { LINE, nameAxis } from "./named.ts";
import { KINDS, MUTED } from "./style.ts";

const MOST_SHOWN = 20;

/** p × k: each squared loading times its component's part of what is explained. They add up to 1. */
export function contributionsOf(result: FitResult): number[][] | undefined {
  const shares = sharesOf(result)?.shares.map((share) => Math.max(0, share)) ?? [],
    total = sum(shares);
  if (!(total > 0)) return undefined;
  return result.loadings?.map((row) => row.map((x, c) => x * x * shares[c] / total));
}

export function contributionFigure(result: FitResult, canvas: Canvas): Figure[] {
  const parts = contributionsOf(result), names = result.variables;
  // With one component, or two variables, the loadings say it all.
  if (!parts || parts[0].length < 2 || names.length < 3) return [];
  const totals = parts.map((row) => sum(row));
  const used = range(names.length).filter((j) => totals[j] > 0).sort((a, b) =>
    totals[b] - totals[a]
  );
  const shown = used.length > MOST_LINES ? used.slice(0, MOST_SHOWN) : used, k = parts[0].length;
  const coloured = k > KINDS.length ? KINDS.length - 1 : k;
  const legend = [
    ...range(coloured).map((c) => ({ text: `PC${c + 1}`, colour: KINDS[c] })),
    ...k > coloured ? [{ text: "later ones", colour: MUTED }] : [],
  ];
  const pieces = shown.flatMap((j) =>
    legend.map(({ text, colour }, c) => {
      const share = c < coloured ? parts[j][c] : sum(parts[j].slice(c));
      return { j, colour, share, title: `${shortened(names[j], 200)}, ${text}: ${percent(share)}` };
    })
  ).filter(({ share }) => share > 0);
  const cut = shown.length < used.length
    ? ` These ${shown.length} make up ${percent(sum(shown.map((j) => totals[j])))}.`
    : "";
  const caption = "A variable's squared loadings, weighted by what each component explains. " +
    `They add up to 100%, and the dashed line is the average.${cut}`;
  return [draw(canvas, { id: "contributions", title: "Contributions of the variables", caption }, {
    ...nameAxis(shown, (j) => names[j], canvas.width),
    height: LINE * shown.length + 34,
    marginTop: 6,
    marginBottom: 28,
    x: across(null, { grid: true, tickFormat: shareTick }),
    marks: [
      Plot.barX(pieces, {
        x: "share",
        y: "j",
        fill: "colour",
        title: "title",
        insetTop: 3,
        insetBottom: 3,
      }),
      Plot.ruleX([1 / names.length], { strokeDasharray: "4 3" }),
    ],
  }, legend.filter(({ colour }) => pieces.some((piece) => piece.colour === colour)))];
}
