/** How much each component explains, beside ordinary PCA's. */
import * as Plot from "@observablehq/plot";
import { sum } from "../linalg/vector.ts";
import { methodNamed } from "../methods/registry.ts";
import type { FitResult } from "../model/result.ts";
import { totalSentence } from "../model/prose/evidence.ts";
import { cumulative, sharesOf } from "../model/tables.ts";
import { axis, type Canvas, draw, type Figure, halo, shareTick } from "./canvas.ts";
import { MUTED, PAPER, POSITIVE } from "./style.ts";
import { percent } from "../model/prose/words.ts";

export function varianceFigure(result: FitResult, canvas: Canvas): Figure[] {
  const { shares, of } = sharesOf(result) ?? {};
  // One bar would only repeat the headline.
  if (!shares || shares.length < 2) return [];
  const k = shares.length, ordinary = result.pcaVariance?.slice(0, k);
  const compared = of === "variance" && ordinary && !methodNamed(result.method).traits?.ordinary;
  const sides = [
    { text: result.method, colour: POSITIVE, shares },
    ...compared ? [{ text: "ordinary PCA", colour: MUTED, shares: ordinary }] : [],
  ];
  const bar = Math.min(0.7, 0.25 * k) / sides.length, step = (canvas.width - 70) / k;
  const top = Math.min(1, Math.max(1e-4, ...sides.map(({ shares }) => sum(shares))));
  const isTall = ({ share }: { share: number }): boolean => share > 0.11 * top;
  const written = {
    x: "x",
    y: "share",
    text: ({ share }: { share: number }): string => (100 * share).toFixed(1),
    fontSize: 11,
  };
  const layers = sides.map(({ colour, shares, text }, s) => {
    const totals = cumulative(shares), left = (s - sides.length / 2) * bar;
    const rows = shares.map((share, c) => ({
      c,
      middle: c + 1,
      x: c + 1 + left + bar / 2,
      share,
      total: totals[c],
    }));
    return {
      bars: Plot.rectY(rows, {
        x1: ({ x }) => x - bar / 2,
        x2: ({ x }) => x + bar / 2,
        y1: 0,
        y2: "share",
        fill: colour,
        insetLeft: 0.5,
        insetRight: 0.5,
        title: ({ c, share }) => `PC${c + 1}, ${text}: ${percent(share)}`,
      }),
      totals: [
        Plot.line(rows, { x: "middle", y: "total", stroke: colour }),
        Plot.dot(rows, {
          x: "middle",
          y: "total",
          fill: colour,
          stroke: PAPER,
          strokeWidth: 1,
          r: step > 12 ? 3.5 : 2,
        }),
      ],
      // At the foot of a bar that has room, clear of the lines.
      figures: step * bar < 30 ? null : [
        Plot.text(rows.filter(isTall), {
          ...written,
          y: 0,
          dy: -12,
          fill: PAPER,
          stroke: colour,
          fontWeight: "bold",
        }),
        Plot.text(rows.filter((row) => !isTall(row)), { ...written, dy: -9, ...halo }),
      ],
    };
  });
  const caption = [
    ...totalSentence(result, Boolean(compared)),
    "A bar is what a component adds to those before it; the line is the total so far.",
  ].join(" ");
  const title = `${of === "variance" ? "Variance" : "Deviance"} explained`;
  const every = Math.ceil(44 / step);
  return [draw(canvas, { id: "variance", title, caption }, {
    height: 280,
    marginTop: 20,
    marginLeft: 52,
    marginBottom: 28,
    x: axis(null, {
      domain: [0.5, k + 0.5],
      ticks: shares.map((_, c) => c + 1).filter((c) => (c - 1) % every === 0),
      tickFormat: (c: number) => `PC${c}`,
      tickSize: 0,
    }),
    y: axis(null, {
      domain: [0, top],
      nice: true,
      grid: true,
      tickSpacing: 48,
      tickFormat: shareTick,
    }),
    marks: (["bars", "totals", "figures"] as const).map((part) => layers.map((l) => l[part])),
  }, compared ? sides : [])];
}
