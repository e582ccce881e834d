/** A live curve against the step count, with the chunks' boundaries. */
import { svg } from "./dom.ts";
import { figure, ticks, whole } from "./format.ts";
import type { History, Point } from "./history.ts";

export interface Measure {
  name: string;
  /** The height of a point, or null where it has none. */
  of(point: Point): number | null;
  ticks(low: number, high: number): [number, string][];
  /** Which to show, of the points that have a height. */
  pick(points: Point[]): Point[];
}

export const OBJECTIVE: Measure = {
  name: "The objective",
  pick: (points) => points,
  of: (point) => point.objective,
  ticks(low, high): [number, string][] {
    const size = Math.max(Math.abs(low), Math.abs(high));
    const digits = Math.min(12, 3 + Math.ceil(Math.log10(size / (high - low))));
    return ticks(low, high, 5).map((value) => [value, figure(value, digits)]);
  },
};

/** Runs differ by far more than each one falls, so the latest that is a curve has its own scale. */
export const CLOSE_UP: Measure = {
  ...OBJECTIVE,
  name: "The latest run's objective",
  pick(points): Point[] {
    const latest = points.findLast(({ run }, i) => run === points[i - 2]?.run) ?? points.at(-1);
    return points.filter(({ run }) => run === latest!.run);
  },
};

export const CHANGE: Measure = {
  name: "The distance from optimality",
  // Every run falls from the top to the bottom, so hundreds of them would be a blur.
  pick: (points) =>
    points.filter((p, i) => i >= points.length - 60 || p.run === points.at(-1)!.run),
  of: ({ change }) => change ? Math.log10(Math.max(change, 1e-16)) : null,
  ticks: (low, high) =>
    ticks(Math.floor(low), Math.ceil(high), 5, 1).filter((power) => power >= low && power <= high)
      .map((power) => [power, power === 0 ? "1" : `1e${power}`]),
};

const HEIGHT = 160, TOP = 8, BOTTOM = HEIGHT - 22, RIGHT = 8, CHARACTER = 7;
/** Boundaries closer than this many pixels would hide the curve. */
const BOUNDARY_GAP = 6;

function extent(values: number[], least: number): [number, number] {
  const low = Math.min(...values), high = Math.max(...values), middle = (low + high) / 2;
  const reach = 0.55 * Math.max(high - low, least, Math.abs(middle) * 1e-6) || 1;
  return [middle - reach, middle + reach];
}

export function drawCurve(host: HTMLElement, history: History, measure: Measure): void {
  const width = host.clientWidth, all = history.points.filter((p) => measure.of(p) !== null);
  const points = measure.pick(all);
  const chart = svg("svg", {
    height: HEIGHT,
    role: "img",
    "aria-label": `${measure.name} by step`,
  });
  host.replaceChildren(chart);
  const last = points.at(-1);
  if (!last) {
    const place = { x: width / 2, y: HEIGHT / 2, "text-anchor": "middle" };
    return chart.append(svg("text", place, "No value yet"));
  }

  const [low, high] = extent(points.map((p) => measure.of(p)!), measure === CHANGE ? 2 : 0);
  const levels = measure.ticks(low, high), entire = measure === OBJECTIVE;
  const first = entire ? 0 : points[0].step;
  const steps = Math.max(2, (entire ? history.points.at(-1)! : last).step - first);
  const left = 8 + CHARACTER * Math.max(4, ...levels.map(([, label]) => label.length));
  const x = (step: number): number => left + (width - left - RIGHT) * (step - first) / steps;
  const y = (value: number): number => BOTTOM - (BOTTOM - TOP) * (value - low) / (high - low);
  const at = (p: Point): string => `${x(p.step).toFixed(1)} ${y(measure.of(p)!).toFixed(1)}`;

  for (const [value, label] of levels) {
    chart.append(
      svg("path", { class: "grid", d: `M${left} ${y(value)}H${width - RIGHT}` }),
      svg("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, label),
    );
  }
  for (const step of ticks(first, first + steps, Math.max(2, width / 60), 1)) {
    const place = { x: x(step), y: HEIGHT - 5, "text-anchor": "middle" };
    chart.append(svg("text", place, step === 0 ? "step 0" : whole(step)));
  }

  let boundaries = "", drawn = -Infinity;
  for (
    const place of history.chunks.filter((step) => step > first && step <= first + steps).map(x)
  ) {
    if (place - drawn < BOUNDARY_GAP) continue;
    boundaries += `M${(drawn = place).toFixed(1)} ${TOP}V${BOTTOM}`;
  }
  const line = (part: Point[]): string =>
    part.map((p, i) => p.run === part[i - 1]?.run ? `L${at(p)}` : `M${at(p)}h0`).join("");
  chart.append(
    svg("path", { class: "boundary", d: boundaries }),
    svg("path", { class: "link", d: entire ? `M${points.map(at).join("L")}` : "" }),
    svg("path", { class: "earlier", d: line(points.filter(({ run }) => run !== last.run)) }),
    svg("path", { class: "latest", d: line(points.filter(({ run }) => run === last.run)) }),
    svg("circle", { class: "latest", cx: x(last.step), cy: y(measure.of(last)!), r: 3.5 }),
  );
}
