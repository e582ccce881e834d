/** Roughness xᵀΩx = ‖Dx‖², where D takes differences along a chain, a grid or a graph. */
import { type Band, bandOf } from "../linalg/banded.ts";
import {
  addGramTimes,
  evenRows,
  gramSummary,
  narrowOrder,
  type SparseRows,
} from "../linalg/sparse.ts";
import type { Work } from "../work.ts";
import { chainEdges, type Edges, gridEdges } from "./graph.ts";

/** Pairs of neighbours, and how strongly each pair is linked. */
export interface Links extends Edges {
  weights: Float64Array;
}

export interface Roughness {
  size: number;
  differences: SparseRows;
  /** y += weight · Ωx. */
  addTimes(y: Float64Array, weight: number, x: Float64Array): void;
  links: Links;
  /** Ω's diagonal, and a bound on its largest eigenvalue, which is 0 where nothing can be rough. */
  diagonal: Float64Array;
  bound: number;
  /** Holds Ω and the links. */
  band: Band;
}

/** Points in order along a line: `first`, `first + stride` and so on. */
interface Line {
  first: number;
  stride: number;
  count: number;
}

/**
 * Divided differences, each weighted by the stretch that it covers, so that ‖Dx‖² is near the
 * integral of the squared derivative. With the mean spacing as the unit, even positions give plain
 * differences.
 */
function differencesAlong(lines: Line[], order: number, positions?: number[]): SparseRows {
  const factorial = order === 2 ? 2 : 24, at = (j: number): number => positions![j];
  const plain = order === 2 ? [1, -2, 1] : [1, -4, 6, -4, 1];
  let length = 0, gaps = 0;
  for (const { first, count } of positions ? lines : []) {
    length += Math.abs(at(first + count - 1) - at(first));
    gaps += count - 1;
  }
  const unit = length / gaps;
  function weight(j: number, a: number): number {
    let product = 1;
    for (let b = 0; b <= order; b++) if (b !== a) product *= (at(j + a) - at(j + b)) / unit;
    return factorial * Math.sqrt(Math.abs(at(j + order) - at(j)) / unit / order) / product;
  }
  const rows = lines.reduce((total, { count }) => total + Math.max(0, count - order), 0);
  const out = evenRows(rows, order + 1);
  let place = 0;
  for (const { first, stride, count } of lines) {
    for (let i = 0, j = first; i + order < count; i++, j += stride) {
      for (let a = 0; a <= order; a++, place++) {
        out.columns[place] = j + a * stride;
        out.values[place] = positions ? weight(j, a) : plain[a];
      }
    }
  }
  return out;
}

/** The weighted Laplacian. Each row starts with its diagonal, and no pair may be linked twice. */
function laplacian(size: number, { from, to, weights }: Links): SparseRows {
  const starts = new Int32Array(size + 1).fill(1, 1);
  for (const ends of [from, to]) for (const j of ends) starts[j + 1]++;
  for (let j = 0; j < size; j++) starts[j + 1] += starts[j];
  const columns = new Int32Array(starts[size]), values = new Float64Array(starts[size]);
  const next = starts.slice();
  for (let j = 0; j < size; j++) columns[next[j]++] = j;
  function put(a: number, b: number, weight: number): void {
    values[starts[a]] += weight;
    columns[next[a]] = b;
    values[next[a]++] = -weight;
  }
  weights.forEach((weight, e) => {
    put(from[e], to[e], weight);
    put(to[e], from[e], weight);
  });
  return { starts, columns, values };
}

function evenly(edges: Edges): Links {
  return { ...edges, weights: new Float64Array(edges.from.length).fill(1) };
}

function* roughness(
  size: number,
  differences: SparseRows,
  links: Links,
  places?: Int32Array,
): Work<Roughness> {
  yield;
  const pairs = evenRows(links.from.length, 2);
  for (let e = 0; e < links.from.length; e++) {
    pairs.columns[2 * e] = links.from[e];
    pairs.columns[2 * e + 1] = links.to[e];
  }
  const band = bandOf(size, [differences, pairs], places);
  yield;
  const addTimes: Roughness["addTimes"] = (y, weight, x) => addGramTimes(y, weight, differences, x);
  return { size, differences, addTimes, links, band, ...gramSummary(size, differences) };
}

/** A chain that is cut after each count of points in `breaks`, which rise. */
export function* chainRoughness(
  size: number,
  order: 2 | 4,
  breaks: number[] = [],
  positions?: number[],
): Work<Roughness> {
  const lines = [0, ...breaks].map((first, i) => (
    { first, stride: 1, count: (breaks[i] ?? size) - first }
  ));
  const cuts = new Set(breaks), whole = chainEdges(size);
  const to = cuts.size > 0 ? whole.to.filter((j) => !cuts.has(j)) : whole.to;
  const links = evenly({ from: to.map((j) => j - 1), to });
  const general = yield* roughness(size, differencesAlong(lines, order, positions), links);
  if (order > 2 || positions) return general;
  return { ...general, addTimes: (y, weight, x) => addSecondDifferences(y, weight, lines, x) };
}

/** y += weight · Ωx for the commonest Ω, several times as fast as through D's rows. */
function addSecondDifferences(
  y: Float64Array,
  weight: number,
  lines: Line[],
  x: Float64Array,
): void {
  for (const { first, count } of lines) {
    if (count < 3) continue;
    let older = 0, old = 0, j = first;
    for (; j + 2 < first + count; j++) {
      const bend = weight * (x[j] - 2 * x[j + 1] + x[j + 2]);
      y[j] += bend - 2 * old + older;
      older = old;
      old = bend;
    }
    y[j] += older - 2 * old;
    y[j + 1] += old;
  }
}

/** A grid whose last side varies fastest, with differences along every side. */
export function* gridRoughness(sides: number[], order: 2 | 4): Work<Roughness> {
  const size = sides.reduce((a, b) => a * b), lines: Line[] = [], places = new Int32Array(size);
  const axes = sides.map((count, axis) => (
    { count, stride: sides.slice(axis + 1).reduce((a, b) => a * b, 1) }
  ));
  // The band is narrowest when the longest side varies slowest.
  for (const { count, stride } of axes.sort((a, b) => b.count - a.count)) {
    for (let j = 0; j < size; j++) {
      const along = Math.floor(j / stride) % count;
      if (along === 0) lines.push({ first: j, stride, count });
      places[j] = places[j] * count + along;
    }
    yield;
  }
  const moved = places.some((place, j) => place !== j) ? places : undefined;
  const differences = differencesAlong(lines, order);
  yield;
  return yield* roughness(size, differences, evenly(gridEdges(sides)), moved);
}

/** Points with no neighbours, for a side that is neither smoothed nor fused. */
export function noRoughness(size: number): Work<Roughness> {
  return roughness(size, evenRows(0, 0), evenly(chainEdges(1)));
}

/** A graph, whose second differences are its Laplacian's: Σₗ wⱼₗ·(xⱼ − xₗ) at each point j. */
export function* graphRoughness(size: number, links: Links): Work<Roughness> {
  const differences = laplacian(size, links);
  yield;
  return yield* roughness(size, differences, links, narrowOrder(differences));
}
