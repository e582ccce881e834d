/** Which variables are neighbours: how users spell a graph, and its edges. */
import * as z from "zod";
import { InputError, plural } from "../errors.ts";
import { nameFinder } from "../table/table.ts";
import { forEach, once, type Work } from "../work.ts";
import { buildNeighbours, type Neighbours } from "./graph_grouping.ts";

/** Edge e joins the variables `from[e]` < `to[e]`. No edge occurs twice. */
export interface Edges {
  from: Int32Array;
  to: Int32Array;
}

/** "8x8": that many rows of that many variables, row after row. More sides make a volume. */
export const GRID = /^[1-9]\d{0,8}(x[1-9]\d{0,8}){1,3}$/;

const edgeList = z.array(z.tuple([z.string(), z.string()]), {
  error: 'expected pairs of column names such as [["a","b"],["b","c"]]',
});

const error = 'expected "chain", a grid such as 8x8, or pairs of column names such as [["a","b"]]';

export const graph = z.union([z.literal("chain"), z.string().regex(GRID, { error }), edgeList])
  .optional().describe(
    'The pairs that grouping ties: chain (neighbouring columns), a grid such as 8x8, or pairs of names such as [["a","b"]]. Left out, all pairs',
  );
export type Graph = NonNullable<z.output<typeof graph>>;

/** The sides of a grid, which must hold exactly `size` things of the kind `noun`. */
function gridSides(
  shape: string,
  size: number,
  option: string,
  noun: string = "variable",
): number[] {
  const sides = shape.split("x").map(Number), cells = sides.reduce((a, b) => a * b);
  if (cells === size) return sides;
  throw new InputError(
    "invalid_option",
    `${option} ${shape} has ${plural(cells, "cell")}, but the fit has ${
      plural(size, noun)
    }: correct the sides, or leave out what is not on the grid`,
  );
}

/** Joins each cell to the next along every side. The last side varies fastest. */
export function gridEdges(sides: readonly number[]): Edges {
  const size = sides.reduce((a, b) => a * b);
  const count = sides.reduce((total, side) => total + size - size / side, 0);
  const from = new Int32Array(count), to = new Int32Array(count);
  for (let axis = sides.length - 1, stride = 1, e = 0; axis >= 0; stride *= sides[axis--]) {
    for (let j = 0; j < size; j++) {
      if (Math.floor(j / stride) % sides[axis] === sides[axis] - 1) continue;
      from[e] = j;
      to[e++] = j + stride;
    }
  }
  return { from, to };
}

export function chainEdges(size: number): Edges {
  return gridEdges([size]);
}

/** The edges among `size` variables that the pairs give, without repeats and loops. */
export function listedEdges(pairs: readonly (readonly [number, number])[], size: number): Edges {
  const keys = Float64Array.from(pairs, ([a, b]) => Math.min(a, b) * size + Math.max(a, b)).sort()
    .filter((key, e, all) => key !== all[e - 1] && Math.floor(key / size) !== key % size);
  return {
    from: Int32Array.from(keys, (key) => Math.floor(key / size)),
    to: Int32Array.from(keys, (key) => key % size),
  };
}

/** How many edges a user's graph on `size` variables has at most. */
export function edgeCount(graph: Graph, size: number): number {
  if (typeof graph !== "string") return graph.length;
  return size * (graph === "chain" ? 1 : graph.split("x").length);
}

/** Checks a user's graph against the variables. What it returns builds it, once, when first asked. */
export function* graphOf(graph: Graph, names: readonly string[]): Work<() => Work<Neighbours>> {
  const size = names.length, pairs: [number, number][] = [];
  const sides = graph === "chain"
    ? [size]
    : typeof graph === "string" && gridSides(graph, size, "graph");
  if (typeof graph !== "string") {
    const find = nameFinder(names);
    yield* forEach(graph.length, 100, (e) => {
      pairs.push([find(graph[e][0], "graph"), find(graph[e][1], "graph")]);
    });
  }
  return once(() => buildNeighbours(sides ? gridEdges(sides) : listedEdges(pairs, size), size));
}
