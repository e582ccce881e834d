/** How variables, or rows, lie: in no order, along a chain, or on a grid. */
import { range } from "../../linalg/vector.ts";
import type { FitResult } from "../result.ts";
import { shortened } from "./words.ts";

export interface Chain {
  kind: "chain";
  positions: number[];
  /** The unit of the positions, where the names give one. */
  label?: string;
  /** How many points come before each break in the chain. */
  breaks?: number[];
}

export type Layout = { kind: "list" } | Chain | { kind: "grid"; sides: number[] };

/** The most variables that get a line of their own. */
export const MOST_LINES = 40;

const counting = (size: number): number[] => range(size).map((j) => j + 1);

function gridOf(all: number[], size: number): Layout | undefined {
  const sides = all.filter((side) => side !== 1);
  if (sides.reduce((a, b) => a * b, 1) !== size) return undefined;
  return sides.length > 1 ? { kind: "grid", sides } : { kind: "chain", positions: counting(size) };
}

/** The layout that a `graph` or a `structure` gives to `size` things, if it can be drawn. */
export function statedLayout(option: unknown, size: number): Layout | undefined {
  if (typeof option === "string") {
    return gridOf(option === "chain" ? [size] : option.split("x").map(Number), size);
  }
  const { type, rows, columns, positions, breaks } = (option ?? {}) as
    & { type?: string; rows: number; columns: number }
    & Partial<Chain>;
  if (type === "grid") return gridOf([rows, columns], size);
  if (type !== "chain") return undefined;
  return { kind: "chain", positions: positions ?? counting(size), breaks };
}

/** A `structure` is a chain by default, which says nothing unless the fit was smoothed along it. */
export function smoothedLayout(
  structure: unknown,
  alpha: unknown,
  size: number,
): Layout | undefined {
  const layout = statedLayout(structure, size);
  return layout?.kind === "grid" || [alpha].flat().some(Boolean) ? layout : undefined;
}

/** Names such as nm900, nm902, …: the same words around a number that only rises or only falls. */
function numberedChain(names: readonly string[]): Chain | undefined {
  const parts = names.map((name) => /^(\D*?)(-?\d+(?:\.\d+)?)(\D*)$/.exec(name.slice(0, 100)));
  const [, before, , after] = parts[0] ?? [];
  if (!parts.every((part) => part && part[1] === before && part[3] === after)) return undefined;
  const positions = parts.map((part) => Number(part![2])), way = positions[1] - positions[0];
  if (!positions.every((x, j) => j === 0 || (x - positions[j - 1]) * way > 0)) return undefined;
  const label = (before! + after).replace(/^[\s_.]+|[\s_.]+$/g, "");
  return { kind: "chain", positions, label: /^[VX]$/.test(label) ? "" : shortened(label) };
}

/** Names such as pixel_0_0, pixel_0_1, …: a row and a column, row after row. */
function numberedGrid(names: readonly string[]): Layout | undefined {
  const parts = names.map((name) => /^(\D*)(\d+)(\D+)(\d+)$/.exec(name.slice(0, 100)));
  const first = parts[0], last = parts.at(-1);
  if (!first || !last) return undefined;
  const [top, left] = [Number(first[2]), Number(first[4])];
  const rows = Number(last[2]) - top + 1, cols = Number(last[4]) - left + 1;
  const regular = rows > 3 && cols > 3 && rows * cols === names.length &&
    parts.every((part, j) =>
      part && part[1] === first[1] && Number(part[2]) === top + Math.floor(j / cols) &&
      Number(part[4]) === left + j % cols
    );
  return regular ? { kind: "grid", sides: [rows, cols] } : undefined;
}

/** Evenly spaced numbers are a measured axis, unless they merely count, as V1 and gene1 do. */
function isMeasured({ positions: x }: Chain): boolean {
  const step = x[1] - x[0];
  return !(step === 1 && x[0] <= 2) &&
    x.every((_, j) => j === 0 || Math.abs((x[j] - x[j - 1]) / step - 1) < 0.9);
}

/** The options say how variables lie. Failing that, the names of a great many often do. */
export function layoutOf({ options, variables: names }: FitResult): Layout {
  const p = names.length, many = p > MOST_LINES;
  const stated = options.structure
    ? smoothedLayout(options.structure, options.smoothness, p)
    : statedLayout(options.graph, p);
  if (stated?.kind === "grid") return stated;
  const grid = many && numberedGrid(names), numbered = numberedChain(names);
  if (grid) return grid;
  if (stated?.kind === "chain" && p > 2) {
    const placed = stated.positions.some((x, j) => x !== j + 1);
    return placed ? stated : { ...stated, ...numbered };
  }
  return many && numbered && isMeasured(numbered) ? numbered : { kind: "list" };
}
