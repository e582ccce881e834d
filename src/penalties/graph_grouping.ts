/**
 * The grouping penalty on the edges of a graph:
 *
 *   P(β) = sparsity · Σⱼ t(βⱼ) + grouping · Σₑ |wₑ| · t(β_from − sign(wₑ) · β_to).
 *
 * Its proximal map has one multiplier to an edge, as the augmented Lagrangian has. The multipliers
 * are flows, and the variables above any level are one side of a minimum cut, so cutting at the
 * mean again and again finds the map exactly (Hochbaum, 2001; Chambolle and Darbon, 2009).
 */
import { sumAbs } from "../linalg/vector.ts";
import { forEach, type Work } from "../work.ts";
import { chainProx } from "./chain_grouping.ts";
import type { Edges } from "./graph.ts";
import { type Grouping, PINNED } from "./grouping.ts";
import { Network } from "./max_flow.ts";

export interface WeightedEdges extends Edges {
  /** Ones, if left out. An edge of negative weight ties a variable to the other's negative. */
  weights?: Float64Array;
}

/** P(β). */
export function graphValue(
  { from, to, weights }: WeightedEdges,
  { sparsity, grouping, tau }: Grouping,
  beta: Float64Array,
): number {
  const reach = tau ?? Infinity;
  let singles = 0, pairs = 0;
  for (let j = 0; j < beta.length; j++) singles += Math.min(Math.abs(beta[j]), reach);
  for (let e = 0; e < from.length; e++) {
    const w = weights ? weights[e] : 1, gap = beta[from[e]] - (w < 0 ? -beta[to[e]] : beta[to[e]]);
    pairs += Math.abs(w) * Math.min(Math.abs(gap), reach);
  }
  return (sparsity * singles + grouping * pairs) / (tau ?? 1);
}

/**
 * One proximal step of length `step` from y, on the convex upper bound of P that touches it at
 * `anchor`: terms that are truncated there count as constants. Zeros and ties are exact. Where
 * `signs[j]` is +1 or −1, the result's entry may only be zero or have that sign; where it is
 * `PINNED`, the entry is 0. A map has buffers of its own, so it takes one step at a time.
 */
export type GraphProx = (
  penalty: Grouping,
  y: Float64Array,
  step: number,
  anchor: Float64Array,
  signs?: Int8Array,
) => Work<Float64Array>;

/**
 * The proximal map for a graph on p variables. Node 2j stands for βⱼ and node 2j + 1 for −βⱼ, so
 * that only positive values need be found, and a negative weight is an edge like any other.
 */
export function* graphProx({ from, to, weights }: WeightedEdges, p: number): Work<GraphProx> {
  const head = new Int32Array(4 * from.length);
  yield* forEach(from.length, 0, (e) => {
    head[4 * e] = 2 * to[e] + (weights && weights[e] < 0 ? 1 : 0);
    head[4 * e + 1] = 2 * from[e];
    head[4 * e + 2] = head[4 * e] ^ 1;
    head[4 * e + 3] = head[4 * e + 1] ^ 1;
  });
  const network = new Network(2 * p, head);
  yield* network.link();
  const { room, amount, part } = network;

  /** Fills the network, and counts the nodes that may end above zero. */
  function fill(
    ...[{ sparsity, grouping, tau }, y, step, anchor, signs]: Parameters<GraphProx>
  ): number {
    const reach = tau ?? Infinity, unit = step / (tau ?? 1);
    let total = 0;
    for (let j = 0; j < p; j++) {
      const pull = Math.abs(anchor[j]) < reach ? unit * sparsity : 0;
      const sign = signs ? signs[j] : 0;
      amount[2 * j] = sign < 0 || sign === PINNED ? -Infinity : y[j] - pull;
      amount[2 * j + 1] = sign > 0 ? -Infinity : -y[j] - pull;
      total += Math.max(0, amount[2 * j], amount[2 * j + 1]);
    }
    for (let e = 0; e < from.length; e++) {
      const near = Math.abs(valueAt(anchor, head[4 * e]) - anchor[from[e]]) < reach;
      const capacity = near ? unit * grouping * (weights ? Math.abs(weights[e]) : 1) : 0;
      // No edge can carry more than there is, and a far larger capacity would swamp the amounts.
      room[4 * e] =
        room[4 * e + 1] =
        room[4 * e + 2] =
        room[4 * e + 3] =
          Math.min(
            capacity,
            2 * total,
          );
    }
    const live = screen(network);
    for (let a = 0; a < head.length; a += 2) {
      // The anchor's order is nearly the result's, so most edges start with their final flow.
      if (part[head[a]] < 0 || part[head[a + 1]] < 0) continue;
      const rise = valueAt(anchor, head[a]) - valueAt(anchor, head[a + 1]);
      if (rise !== 0) saturate(network, rise < 0 ? a : a + 1);
    }
    return live;
  }
  return (...step) => levels(network, fill(...step), p);
}

/** A graph with its proximal map. */
export interface Neighbours {
  edges: WeightedEdges;
  prox: GraphProx;
  /** How many neighbours a variable has on average, each counted by the size of its weight. */
  degree: number;
  /** The neighbours of variable j. */
  around(j: number): readonly number[];
}

export function* buildNeighbours(edges: WeightedEdges, p: number): Work<Neighbours> {
  yield;
  const total = edges.weights ? sumAbs(edges.weights) : edges.from.length;
  let lists: number[][] | undefined;
  function around(j: number): readonly number[] {
    if (!lists) {
      lists = Array.from({ length: p }, () => []);
      edges.from.forEach((a, e) => (lists![a].push(edges.to[e]), lists![edges.to[e]].push(a)));
    }
    return lists[j];
  }
  const isChain = !edges.weights && edges.from.length === p - 1 &&
    edges.from.every((a, e) => edges.to[e] === a + 1);
  return {
    edges,
    prox: isChain ? chainProx(p) : yield* graphProx(edges, p),
    degree: 2 * total / p,
    around,
  };
}

/** How many connected pieces of tied non-zero entries β has. */
export function pieceCount({ from, to, weights }: WeightedEdges, beta: Float64Array): number {
  const parent = new Int32Array(beta.length).map((_, j) => j);
  const root = (j: number): number => {
    while (parent[j] !== j) j = parent[j] = parent[parent[j]];
    return j;
  };
  for (let e = 0; e < from.length; e++) {
    const other = weights && weights[e] < 0 ? -beta[to[e]] : beta[to[e]];
    if (other !== 0 && other === beta[from[e]]) parent[root(to[e])] = root(from[e]);
  }
  return parent.filter((above, j) => above === j && beta[j] !== 0).length;
}

function valueAt(beta: Float64Array, node: number): number {
  return node & 1 ? -beta[node >> 1] : beta[node >> 1];
}

function saturate({ head, room, amount }: Network, a: number): void {
  amount[head[a]] += room[a];
  amount[head[a ^ 1]] -= room[a];
  room[a ^ 1] += room[a];
  room[a] = 0;
}

/**
 * Sets aside, as part −1, the nodes that even their neighbours' full pull leaves at or below zero.
 * Lists the rest in `nodes` and returns their number.
 */
function screen(network: Network): number {
  const { head, first, arcs, room, amount, part, nodes: order } = network, nodes = part.length;
  for (let v = 0; v < nodes; v++) part[v] = amount[v] === -Infinity ? -1 : 0;
  let count = 0;
  for (let v = 0; v < nodes; v++) {
    if (part[v] < 0) continue;
    let most = amount[v];
    for (let at = first[v]; at < first[v + 1]; at++) {
      most += part[head[arcs[at]]] < 0 ? -room[arcs[at]] : room[arcs[at]];
    }
    if (most > 0) order[count++] = v;
    else part[v] = -1;
  }
  for (let i = 0; i < count; i++) {
    for (let v = order[i], at = first[v]; at < first[v + 1]; at++) {
      if (part[head[arcs[at]]] < 0) amount[v] -= room[arcs[at]];
    }
  }
  return count;
}

/** Amounts that differ by less than this share of their size are equal but for rounding. */
const ROUNDING = 1e-13;

/** Cuts the `live` first nodes at zero, then each part at its mean, until every part is one group. */
function* levels(network: Network, live: number, p: number): Work<Float64Array> {
  const { amount, nodes } = network, out = new Float64Array(p), pending: number[] = [];
  if (network.charge(p)) yield;
  const least = 0.01 * ROUNDING * largest(network, live);
  function open(from: number, to: number): void {
    if (to - from > 1) pending.push(from, to);
    else if (to > from && amount[nodes[from]] > least) {
      settle(nodes, from, to, amount[nodes[from]], out);
    }
  }
  if (live > 0) open(0, yield* network.cut(0, live, 0, 0, true));
  while (pending.length > 0) {
    const to = pending.pop()!, from = pending.pop()!, mean = meanOver(network, from, to);
    const middle = yield* network.cut(from, to, mean, ROUNDING * Math.abs(mean));
    if (middle > from && middle < to) {
      open(from, middle);
      open(middle, to);
    } else if (mean > least) settle(nodes, from, to, mean, out);
  }
  return out;
}

function settle(
  nodes: Int32Array,
  from: number,
  to: number,
  value: number,
  out: Float64Array,
): void {
  for (let i = from; i < to; i++) out[nodes[i] >> 1] = nodes[i] & 1 ? -value : value;
}

function largest({ amount, nodes }: Network, live: number): number {
  let size = 0;
  for (let i = 0; i < live; i++) size = Math.max(size, Math.abs(amount[nodes[i]]));
  return size;
}

function meanOver({ amount, nodes }: Network, from: number, to: number): number {
  let total = 0;
  for (let i = from; i < to; i++) total += amount[nodes[i]];
  return total / (to - from);
}
