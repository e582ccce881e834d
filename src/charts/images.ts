/** Weights on a grid, as an image for each series. */
import * as Plot from "@observablehq/plot";
import { range } from "../linalg/vector.ts";
import { type Canvas, draw, extent, type Figure, pixels } from "./canvas.ts";
import { MUTED, NEGATIVE, POSITIVE, signColour } from "./style.ts";
import type { Series } from "../model/prose/weights.ts";
import { figure } from "../model/prose/words.ts";

const SHADES = 12, MOST_PIXELS = 128, GAP = 16, HEAD = 22, LEGEND = 22;

/** A volume's slices, in rows like a contact sheet, with an empty line between them. */
function sheet(sides: number[]): { rows: number; cols: number; at(j: number): [number, number] } {
  const [height, width] = sides.slice(-2), slices = sides.slice(0, -2).reduce((a, b) => a * b, 1);
  const wide = Math.ceil(Math.sqrt(slices));
  return {
    rows: Math.ceil(slices / wide) * (height + 1) - 1,
    cols: wide * (width + 1) - 1,
    at(j: number): [number, number] {
      const slice = Math.floor(j / (height * width));
      return [
        Math.floor(slice / wide) * (height + 1) + Math.floor(j / width) % height,
        slice % wide * (width + 1) + j % width,
      ];
    },
  };
}

/** The image's pixels, row after row. One that covers several cells shows the largest of them. */
function raster(values: number[], sides: number[]): { cols: number; cells: Float64Array } {
  const { rows, cols, at } = sheet(sides);
  const down = Math.ceil(rows / MOST_PIXELS), along = Math.ceil(cols / MOST_PIXELS);
  const width = Math.ceil(cols / along);
  const cells = new Float64Array(Math.ceil(rows / down) * width).fill(NaN);
  values.forEach((value, j) => {
    const [row, col] = at(j), i = Math.floor(row / down) * width + Math.floor(col / along);
    if (!(Math.abs(cells[i]) >= Math.abs(value))) cells[i] = value;
  });
  return { cols: width, cells };
}

/** One path for each shade, made of runs of pixels, since an element for each would be too many. */
function image(values: number[], sides: number[], most: number, box: object): Plot.RenderFunction {
  const { cols, cells } = raster(values, sides), rows = cells.length / cols;
  const shades = cells.map((value) =>
    Math.sign(value) * Math.ceil(SHADES * Math.abs(value) / most)
  );
  const paths = new Map<number, string>();
  for (let i = 0, run = 1; i < shades.length; i += run) {
    for (run = 1; (i + run) % cols > 0 && shades[i + run] === shades[i];) run++;
    if (Number.isNaN(shades[i])) continue;
    const piece = `M${i % cols} ${Math.floor(i / cols)}h${run}v1h-${run}z`;
    paths.set(shades[i], (paths.get(shades[i]) ?? "") + piece);
  }
  return (_index, _scales, _values, _dimensions, { document }) => {
    // Inferred, since the DOM's types are known only where the page is checked too.
    const element = (tag: string, attributes: object) => {
      const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
      for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, `${value}`);
      return node;
    };
    const frame = element("svg", {
      ...box,
      viewBox: `0 0 ${cols} ${rows}`,
      preserveAspectRatio: "none",
      "shape-rendering": "crispEdges",
    });
    for (const [shade, d] of paths) {
      const opacity = shade === 0 ? 0.08 : 0.08 + 0.92 * Math.abs(shade) / SHADES;
      const fill = shade === 0 ? MUTED : signColour(shade);
      frame.append(element("path", { d, fill, "fill-opacity": opacity.toFixed(2) }));
    }
    return frame;
  };
}

export function imageFigure(
  text: Omit<Figure, "svg">,
  series: Series[],
  sides: number[],
  canvas: Canvas,
): Figure {
  const { rows, cols } = sheet(sides), shape = Math.min(4, Math.max(0.15, rows / cols));
  const fit = Math.max(1, Math.floor(canvas.width / (shape < 0.4 ? 340 : 160)));
  const lines = Math.ceil(series.length / fit), abreast = Math.ceil(series.length / lines);
  const width = Math.floor(Math.min(360 / shape, (canvas.width + GAP) / abreast - GAP));
  const height = Math.round(width * shape);
  const boxes = range(series.length).map((c) => ({
    x: c % abreast * (width + GAP),
    y: LEGEND + HEAD + Math.floor(c / abreast) * (height + HEAD + 8),
    width,
    height,
  }));
  const [low, high] = extent(series.flatMap(({ values }) => extent(values)));
  const most = Math.max(-low, high) || 1;
  const heads = boxes.map(({ x, y }, c) => ({ x, y: y - 10, text: series[c].name }));
  const slices = sides.length > 2 ? ", slice after slice" : "";
  const caption = `On the ${
    sides.join(" × ")
  } grid${slices}. Grey is exactly zero. ${text.caption}`;
  return draw(canvas, { ...text, caption: caption.trim() }, {
    height: boxes.at(-1)!.y + height + 4 - LEGEND,
    marks: [
      series.map(({ values }, c) => image(values, sides, most, boxes[c])),
      Plot.text(heads, { x: pixels("x"), y: pixels("y"), text: "text", textAnchor: "start" }),
    ],
  }, [
    { text: `up to ${figure(Math.max(0, high), 2)}`, colour: POSITIVE },
    ...low < 0 ? [{ text: `down to ${figure(low, 2)}`, colour: NEGATIVE }] : [],
  ]);
}
