/** How the variables, or the rows, lie beside each other: the option's spellings and its checks. */
import * as z from "zod";
import { InputError, plural } from "../errors.ts";
import { range } from "../linalg/vector.ts";
import { GRID } from "./graph.ts";
import { listedLinks, nearestLinks, type Pair } from "./neighbors.ts";
import { chainRoughness, graphRoughness, gridRoughness, type Roughness } from "./roughness.ts";
import type { Groups } from "./thresholds.ts";
import type { Work } from "../work.ts";

const count = z.int().min(1);
const point = z.union([z.string(), count]), coordinate = z.number().min(-1e100).max(1e100);
const edges = z.array(
  z.union([z.tuple([point, point]), z.tuple([point, point, z.number().min(0).max(1e50)])]),
);

const described = z.strictObject({
  type: z.enum(["chain", "grid", "graph"]).optional(),
  order: z.literal([2, 4]).optional(),
  positions: z.array(coordinate).optional(),
  breaks: z.union([z.array(count), count]).optional(),
  period: count.optional(),
  rows: count.optional(),
  columns: count.optional(),
  layers: count.optional(),
  edges: edges.optional(),
  coordinates: z.array(z.array(coordinate).min(1).max(10)).optional(),
  neighbors: count.max(100).optional(),
});
type Described = z.output<typeof described>;

const grid = z.string().regex(GRID, {
  error:
    "expected chain, a grid such as 8x8, a list of edges, or fields such as period=256,order=4",
});

export const structure = z.union([z.literal("chain"), grid, edges, described]);

/** How points lie beside each other, as a result's `options` give it. */
export type Structure =
  | { type: "chain"; order: 2 | 4; positions?: number[]; breaks?: number[] }
  | { type: "grid"; order: 2 | 4; rows: number; columns: number; layers?: number }
  | { type: "graph"; edges: z.output<typeof edges> }
  | { type: "graph"; coordinates: number[][]; neighbors: number };

/** What a structure has to match. */
export interface Points {
  /** The option's name, and what one point is called. */
  option: string;
  noun: string;
  size: number;
  /** The place of the point with this name. */
  find(name: string): number;
  /** Where each point was before rows with missing cells were dropped, and how many there were. */
  input?: { places: number[]; size: number };
}

const FIELDS = {
  chain: ["order", "positions", "breaks", "period"],
  grid: ["order", "rows", "columns", "layers"],
  graph: ["edges", "coordinates", "neighbors"],
};

function refuse({ option }: Points, fault: string): never {
  throw new InputError("invalid_option", `${option} ${fault}`);
}

function checkSize(points: Points, given: number, what: string): void {
  if (given === points.size) return;
  const dropped = points.input ? " once those with missing cells are dropped" : "";
  refuse(
    points,
    `has ${plural(given, what)}, but the fit has ${plural(points.size, points.noun)}${dropped}: ` +
      "correct it, or leave out what it does not cover",
  );
}

function spelledOut(given: z.output<typeof structure>, points: Points): Described {
  if (Array.isArray(given)) return { edges: given };
  if (typeof given !== "string") return given;
  if (given === "chain") return {};
  const [columns, rows, layers, more] = given.split("x").map(Number).reverse();
  return more ? refuse(points, "can have at most 3 sides") : { rows, columns, layers };
}

function chainOf(given: Described, points: Points): Structure {
  const { order = 2, period } = given, { input, noun } = points;
  // A chain may describe the table as it came, and then keeps the gaps that dropped rows leave.
  const kept = given.positions?.length === points.size ? undefined : input;
  const size = kept?.size ?? points.size;
  let { positions } = given;
  if (positions && positions.length !== size) checkSize(points, positions.length, "position");
  let breaks = [given.breaks ?? []].flat();
  if (period && size % period !== 0) {
    refuse(points, `has a period of ${period}, which does not divide ${plural(size, noun)}`);
  }
  if (period) breaks = [...breaks, ...range(size / period - 1).map((i) => (i + 1) * period)];
  const beyond = breaks.find((at) => at >= size);
  if (beyond) refuse(points, `has a break after ${beyond}, but the fit has ${plural(size, noun)}`);
  if (kept) {
    positions = kept.places.map((i) => positions?.[i] ?? i + 1);
    breaks = breaks.map((at) => kept.places.findIndex((i) => i >= at)).filter((at) => at > 0);
  }
  const cuts = new Set(breaks.sort((a, b) => a - b));
  for (let j = 1, last = 0; positions && j < positions.length; j++) {
    const gap = cuts.has(j) ? NaN : positions[j] - positions[j - 1];
    if (Math.abs(gap) < 1e-100 || Math.sign(gap) === -last) {
      refuse(
        points,
        `has position ${positions[j]} after ${positions[j - 1]}: ` +
          "positions must keep rising, or keep falling, unless there is a break",
      );
    }
    last = Math.sign(gap);
  }
  return { type: "chain", order, positions, breaks: cuts.size > 0 ? [...cuts] : undefined };
}

function graphOf({ edges, coordinates, neighbors }: Described, points: Points): Structure {
  if (edges && !coordinates && !neighbors) {
    pairsOf(edges, points);
    return { type: "graph", edges };
  }
  if (edges || !coordinates) refuse(points, "needs either edges, or coordinates and neighbors");
  checkSize(points, coordinates.length, "point");
  const dimensions = coordinates[0].length;
  if (coordinates.some(({ length }) => length !== dimensions)) {
    refuse(points, "needs the same number of coordinates for every point");
  }
  return { type: "graph", coordinates, neighbors: neighbors ?? usualNeighbors(coordinates) };
}

/** As many as a point of a grid has. */
function usualNeighbors(coordinates: number[][]): number {
  return 2 * (coordinates[0]?.length ?? 0);
}

/** The most edges that a graph will have. Chains and grids, which the table's size bounds, count 0. */
export function edgeCount(given: z.output<typeof structure>): number {
  if (typeof given === "string") return 0;
  if (Array.isArray(given)) return given.length;
  const { edges = [], coordinates = [], neighbors = usualNeighbors(coordinates) } = given;
  return edges.length +
    coordinates.length * Math.min(neighbors, Math.max(0, coordinates.length - 1));
}

function pairsOf(list: z.output<typeof edges>, points: Points): Pair[] {
  const { size, noun, find } = points;
  function place(end: string | number): number {
    if (typeof end === "string") return find(end);
    if (end <= size) return end - 1;
    refuse(points, `has an edge to ${noun} ${end}, but the fit has ${plural(size, noun)}`);
  }
  return list.map(([a, b, weight = 1]) => [place(a), place(b), weight]);
}

/** The structure in full, checked against the points. */
export function resolveStructure(given: z.output<typeof structure>, points: Points): Structure {
  const fields = spelledOut(given, points);
  const named = Object.entries(fields).filter(([name, x]) => name !== "type" && x !== undefined);
  const fits = (type: keyof typeof FIELDS): boolean =>
    named.every(([name]) => FIELDS[type].includes(name));
  const type = (fields.type ? [fields.type] : ["chain", "grid", "graph"] as const).find(fits);
  if (type === "chain") return chainOf(fields, points);
  if (type === "graph") return graphOf(fields, points);
  if (!type) {
    const kinds = Object.entries(FIELDS).map(([type, names]) =>
      `a ${type} takes ${names.join(", ")}`
    );
    refuse(points, `mixes fields of different types: ${kinds.join("; ")}`);
  }
  const { order = 2, rows, columns, layers } = fields;
  if (!rows || !columns) refuse(points, "needs both rows and columns, as in 8x8");
  checkSize(points, rows * columns * (layers ?? 1), "cell");
  return { type, order, rows, columns, layers };
}

/** The group penalty's groups: by a label for each point, by the length of a run, or a chain's pieces. */
export function groupsOf(
  given: number | (string | number)[] | undefined,
  shape: Structure,
  points: Points,
): Groups {
  const cuts = new Set(shape.type === "chain" ? shape.breaks : []), { input, option } = points;
  if (given === undefined && cuts.size === 0) {
    throw new InputError(
      "invalid_option",
      `The group penalty needs ${option}: a label for each ${points.noun}, or the length of a run`,
    );
  }
  const places = input?.places ?? range(points.size);
  let labels: (string | number)[], piece = 0;
  if (given === undefined) labels = places.map((_, j) => piece += Number(cuts.has(j)));
  else if (typeof given === "number") labels = places.map((i) => Math.floor(i / given));
  else labels = given.length === input?.size ? places.map((i) => given[i]) : given;
  checkSize(points, labels.length, "label");
  const numbers = new Map([...new Set(labels)].map((label, g) => [label, g]));
  const of = Int32Array.from(labels, (label) => numbers.get(label)!);
  const sizes = new Float64Array(numbers.size);
  for (const g of of) sizes[g]++;
  return { of, weights: sizes.map(Math.sqrt) };
}

/** `nearest` has each point's neighbours, for a structure of coordinates. */
export function* roughnessOf(
  shape: Structure,
  points: Points,
  nearest?: Int32Array,
): Work<Roughness> {
  const { size } = points;
  if (shape.type === "chain") {
    return yield* chainRoughness(size, shape.order, shape.breaks, shape.positions);
  }
  if (shape.type === "grid") {
    return yield* gridRoughness([shape.layers ?? 1, shape.rows, shape.columns], shape.order);
  }
  const links = "edges" in shape
    ? yield* listedLinks(pairsOf(shape.edges, points), size)
    : yield* nearestLinks(shape.coordinates, nearest!);
  yield;
  return yield* graphRoughness(size, links);
}
