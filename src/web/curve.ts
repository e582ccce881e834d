/** A small live chart of lines and dots. */
import { count, figure } from "../model/prose/words.ts";
import { svg } from "./dom.ts";
import { ticks } from "./format.ts";
import type { Line, Traces } from "./traces.ts";

const HEIGHT = 150, TOP = 8, BOTTOM = HEIGHT - 22, RIGHT = 12, CHARACTER = 7;

function extent(values: number[], least: number): [number, number] {
  const low = Math.min(...values), high = Math.max(...values), middle = (low + high) / 2;
  const reach = 0.55 * Math.max(high - low, least, Math.abs(middle) * 1e-6) || 1;
  return [middle - reach, middle + reach];
}

function levelsOf(low: number, high: number, logarithmic?: boolean): [number, string][] {
  if (logarithmic) {
    return ticks(low, high, 5, 1).map((power) => [power, figure(10 ** power)]);
  }
  const size = Math.max(Math.abs(low), Math.abs(high));
  const digits = Math.min(12, 3 + Math.ceil(Math.log10(size / (high - low))));
  return ticks(low, high, 5).map((value) => [value, figure(value, digits)]);
}

/** Draws in place of what `host` holds, and hides the figure around it if there is nothing to draw. */
export function drawCurves(
  host: HTMLElement,
  { lines, dots = [], mark, along, logarithmic }: Traces,
): void {
  const all = [...lines.flat(), ...dots], frame = host.closest("figure")!;
  frame.hidden = all.length === 0;
  if (frame.hidden) return;
  const width = host.clientWidth, name = frame.querySelector("figcaption")!.textContent!.trim();
  const chart = svg("svg", { height: HEIGHT, role: "img", "aria-label": `${name}, by ${along}` });
  const [low, high] = extent(all.map(([, y]) => y), logarithmic ? 2 : 0);
  const levels = levelsOf(low, high, logarithmic), last = Math.max(2, ...all.map(([x]) => x));
  const left = 8 + CHARACTER * Math.max(4, ...levels.map(([, label]) => label.length));
  const x = (at: number): number => left + 4 + (width - left - 4 - RIGHT) * (at - 1) / (last - 1);
  const y = (value: number): number => BOTTOM - (BOTTOM - TOP) * (value - low) / (high - low);
  const at = (point: Line[0]): string => `${x(point[0]).toFixed(1)} ${y(point[1]).toFixed(1)}`;

  for (const [value, label] of levels) {
    chart.append(
      svg("path", { class: "grid", d: `M${left} ${y(value)}H${width - RIGHT}` }),
      svg("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, label),
    );
  }
  const first = `${along} 1`, clear = left + CHARACTER * first.length;
  chart.append(svg("text", { x: left - 14, y: HEIGHT - 5 }, first));
  for (
    const place of ticks(2, last, Math.max(2, width / 60), 1).filter((place) => x(place) > clear)
  ) {
    chart.append(
      svg("text", { x: x(place), y: HEIGHT - 5, "text-anchor": "middle" }, count(place)),
    );
  }
  const [endX, endY] = mark ?? lines.at(-1)!.at(-1)!;
  chart.append(
    svg("path", { class: "dots", d: dots.map((dot) => `M${at(dot)}h0`).join("") }),
    ...lines.map((line, i) =>
      svg("path", {
        class: i === lines.length - 1 ? "latest" : "earlier",
        d: `M${line.map(at).join("L")}`,
      })
    ),
    svg("circle", { class: "latest", cx: x(endX), cy: y(endY), r: 3.5 }),
  );
  host.replaceChildren(chart);
}
