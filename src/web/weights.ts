/** The live loadings or coefficients: named bars for a few variables, and profiles for many. */
import { capitalised, count, counted, figure } from "../model/prose/words.ts";
import { html, svg } from "./dom.ts";
import type { History } from "./history.ts";

type Weights = NonNullable<History["weights"]>;

const MOST_BARS = 32, MOST_PROFILES = 6, NAME_WIDTH = 110, BAR_WIDTH = 76;
const PROFILE_HEIGHT = 84, PROFILE_TITLE = 18;

interface Column {
  title: string;
  values: Float64Array;
  /** The largest magnitude, which fills the space. */
  reach: number;
}

function columnsOf({ kind, columns }: Weights, most: number): Column[] {
  return columns.slice(0, most).map((values, c) => {
    const used = count(values.filter(Boolean).length);
    const reach = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0) || 1;
    return {
      title: `${kind === "loadings" ? `PC${c + 1} · ` : ""}${used}\u00a0in\u00a0use`,
      values,
      reach,
    };
  });
}

function emptyBars(names: string[], columns: number): HTMLTableElement {
  const times = (make: () => Node): Node[] => Array.from({ length: columns }, make);
  const row = (name: string): Node =>
    html(
      "tr",
      {},
      html("th", { scope: "row", title: name }, name),
      ...times(() => html("td", {}, html("i"), html("span"))),
    );
  const head = html("tr", {}, html("td"), ...times(() => html("th", { scope: "col" })));
  return html(
    "table",
    { class: "bars" },
    html("thead", {}, head),
    html("tbody", {}, ...names.map(row)),
  );
}

/** The table is kept from one iterate to the next, so that its bars glide. */
function bars(kept: Element | null, names: string[], columns: Column[], digits: number): Element {
  const shape = JSON.stringify([names, columns.length]);
  const table = kept instanceof HTMLTableElement && kept.dataset.shape === shape
    ? kept
    : emptyBars(names, columns.length);
  table.dataset.shape = shape;
  columns.forEach(({ title, values, reach }, c) => {
    table.rows[0].cells[c + 1].textContent = table.rows[0].cells[c + 1].title = title;
    values.forEach((value, j) => {
      const cell = table.rows[j + 1].cells[c + 1];
      cell.className = value < 0 ? "negative" : "";
      cell.querySelector("i")!.style.transform = `scaleX(${value / reach})`;
      cell.querySelector("span")!.textContent = value === 0 ? "" : figure(value, digits);
    });
  });
  return table;
}

function profiles(names: string[], columns: Column[], width: number): Element {
  const height = columns.length * PROFILE_HEIGHT + 14,
    half = (PROFILE_HEIGHT - PROFILE_TITLE) / 2 - 3;
  const label = columns.map(({ title }) => title).join("; ");
  const chart = svg("svg", { height, role: "img", "aria-label": label });
  // Variables that share a pixel show their extremes.
  const bins = Math.min(names.length, Math.max(1, Math.floor(width))), each = width / bins;
  const filled = each > 4 ? each - 1 : each;
  columns.forEach(({ title, values, reach }, c) => {
    const top = c * PROFILE_HEIGHT, zero = top + PROFILE_TITLE + half;
    const outline = (pick: (a: number, b: number) => number): string => {
      const extremes = new Array<number>(bins).fill(0);
      values.forEach((value, j) => {
        const bin = Math.floor(j * bins / values.length);
        extremes[bin] = pick(extremes[bin], value);
      });
      return extremes.map((value, bin) =>
        value === 0
          ? ""
          : `M${bin * each} ${zero}v${(-half * value / reach).toFixed(1)}h${filled}V${zero}z`
      ).join("");
    };
    chart.append(
      svg("text", { y: top + 12 }, title),
      svg("path", { class: "grid", d: `M0 ${zero}H${width}` }),
      svg("path", { class: "positive", d: outline(Math.max) }),
      svg("path", { class: "negative", d: outline(Math.min) }),
    );
  });
  chart.append(
    svg("text", { y: height - 2 }, names[0].slice(0, 20)),
    svg("text", { x: width, y: height - 2, "text-anchor": "end" }, names.at(-1)!.slice(0, 20)),
  );
  return chart;
}

let drawn: { weights: Weights; width: number; caption: string } | undefined;

/** Draws the weights, and returns their caption. Most frames bring no new ones. */
export function drawWeights(host: HTMLElement, names: string[], weights: Weights): string {
  const width = host.clientWidth, few = names.length <= MOST_BARS;
  if (drawn?.weights === weights && drawn.width === width) return drawn.caption;
  const room = few ? Math.max(1, Math.floor((width - NAME_WIDTH) / BAR_WIDTH)) : MOST_PROFILES;
  const columns = columnsOf(weights, room), all = weights.columns.length;
  const drawing = few
    ? bars(host.firstElementChild, names, columns, weights.kind === "loadings" ? 2 : 3)
    : profiles(names, columns, width);
  if (drawing !== host.firstElementChild) host.replaceChildren(drawing);
  const cut = all > room ? `: the first ${room} of ${counted(all, "component")}` : "";
  drawn = { weights, width, caption: capitalised(weights.kind) + cut };
  return drawn.caption;
}
