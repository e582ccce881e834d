/** Maximum flow by push and relabel, within a part of a network. */
import { Meter } from "../solver/rounds.ts";
import { forEach, type Work } from "../work.ts";

/** Arcs in pairs: arc a leads to `head[a]`, and a ^ 1 is its reverse. */
export class Network {
  readonly head: Int32Array;
  /** The arcs that leave node v are `arcs[first[v]]` up to `arcs[first[v + 1]]`. */
  readonly first: Int32Array;
  readonly arcs: Int32Array;
  /** What each arc can still carry, what each node holds, and its part, or −1 for none: the caller's to fill. */
  readonly room: Float64Array;
  readonly amount: Float64Array;
  readonly part: Int32Array;
  /** The last number given to a part. */
  #parts = 0;
  /** The nodes in use, part after part. */
  readonly nodes: Int32Array;
  /** A lower bound on each node's distance from one that is short. */
  readonly #distance: Int32Array;
  /** For each distance, a list of the nodes with a surplus. */
  readonly #top: Int32Array;
  readonly #next: Int32Array;
  readonly #sparse: boolean;
  /** About what one round costs for a node, in operations of a plain loop. */
  readonly #visit: number;
  readonly #meter = new Meter();
  /** Each node's arcs within its part are `#inner[first[v]]` up to `#inner[#end[v]]`. */
  readonly #inner: Int32Array;
  readonly #end: Int32Array;

  constructor(nodes: number, head: Int32Array) {
    this.head = head;
    this.first = new Int32Array(nodes + 1);
    this.arcs = new Int32Array(head.length);
    this.room = new Float64Array(head.length);
    this.amount = new Float64Array(nodes);
    this.part = new Int32Array(nodes);
    this.nodes = new Int32Array(nodes);
    this.#distance = new Int32Array(nodes);
    this.#top = new Int32Array(nodes + 1);
    this.#next = new Int32Array(nodes);
    this.#inner = new Int32Array(head.length);
    this.#end = new Int32Array(nodes);
    this.#sparse = head.length < 3 * nodes;
    this.#visit = 50 + 25 * head.length / nodes;
  }

  /** Lists the arcs that leave each node, which must be done before any cut. */
  *link(): Work<void> {
    const { head, first, arcs } = this;
    yield* forEach(head.length, 0, (a) => first[head[a] + 1]++);
    for (let v = 1; v < first.length; v++) first[v] += first[v - 1];
    const place = first.slice();
    yield* forEach(head.length, 0, (a) => arcs[place[head[a ^ 1]]++] = a);
  }

  /** Counts a pass over this many nodes, and says whether it is time to yield. */
  charge(count: number): boolean {
    return this.#meter.charge(count * this.#visit);
  }

  /**
   * Among `nodes[from]` up to `nodes[to]`, one whole part, moves as much as the arcs allow from those above
   * `level` to those more than `slack` below it. Then puts first the nodes that cannot reach one
   * that is still short, which are the upper side of a minimum cut, and returns where they end.
   * Unless the cut is `fresh`, the part must lie within one that was cut before.
   */
  *cut(
    from: number,
    to: number,
    level: number,
    slack: number,
    fresh: boolean = false,
  ): Work<number> {
    const size = to - from;
    this.#narrow(from, to, fresh);
    if (this.#sparse) this.#drain(from, to, level);
    for (let far; (far = this.#measure(from, to, level, slack)) >= 0;) {
      this.#discharge(size, far, level, slack);
      if (this.charge(size)) yield;
    }
    if (this.charge(size)) yield;
    return this.#upperFirst(from, to);
  }

  #upperFirst(from: number, to: number): number {
    const { nodes } = this;
    let upper = from;
    for (let i = from; i < to; i++) {
      const v = nodes[i];
      if (this.#distance[v] < to - from) continue;
      nodes[i] = nodes[upper];
      nodes[upper++] = v;
    }
    return upper;
  }

  /** Forgets the arcs that leave the part or can carry nothing, so that small parts cost little. */
  #narrow(from: number, to: number, fresh: boolean): void {
    const { head, first, room, part, nodes } = this, inner = this.#inner, ends = this.#end;
    const arcs = fresh ? this.arcs : inner, own = this.#parts = fresh ? 1 : this.#parts + 1;
    for (let i = from; i < to; i++) part[nodes[i]] = own;
    for (let i = from; i < to; i++) {
      const v = nodes[i], end = fresh ? first[v + 1] : ends[v];
      let kept = first[v];
      for (let at = kept; at < end; at++) {
        const a = arcs[at];
        if (part[head[a]] === own && room[a] + room[a ^ 1] > 0) inner[kept++] = a;
      }
      ends[v] = kept;
    }
  }

  /**
   * Passes each node's surplus or shortfall towards the root of a spanning tree, as far as the arcs
   * allow. On a long chain this cancels in one pass what pushes would shuffle to and fro.
   */
  #drain(from: number, to: number, level: number): void {
    const arcs = this.#inner, ends = this.#end, { head, first, room, amount, nodes } = this;
    const toParent = this.#distance, queue = this.#next, UNSEEN = -2, ROOT = -1;
    for (let i = from; i < to; i++) toParent[nodes[i]] = UNSEEN;
    for (let i = from, end = 0, done = 0; i < to; i++) {
      if (toParent[nodes[i]] !== UNSEEN) continue;
      for (toParent[queue[end++] = nodes[i]] = ROOT; done < end; done++) {
        for (let v = queue[done], at = first[v]; at < ends[v]; at++) {
          const a = arcs[at], w = head[a];
          if (toParent[w] !== UNSEEN) continue;
          toParent[queue[end++] = w] = a ^ 1;
        }
      }
    }
    for (let i = to - from - 1; i > 0; i--) {
      const v = queue[i], a = toParent[v], surplus = amount[v] - level;
      if (a === ROOT) continue;
      const moved = Math.max(-room[a ^ 1], Math.min(surplus, room[a]));
      room[a] -= moved;
      room[a ^ 1] += moved;
      amount[v] = level + (surplus - moved);
      amount[head[a]] += moved;
    }
  }

  /** Finds the true distances, lists the surpluses, and returns the farthest one's, or −1. */
  #measure(from: number, to: number, level: number, slack: number): number {
    const arcs = this.#inner,
      ends = this.#end,
      { head, first, room, amount, nodes } = this,
      size = to - from;
    const distance = this.#distance, top = this.#top, queue = this.#next;
    let end = 0, far = -1;
    for (let i = from; i < to; i++) {
      const v = nodes[i], short = amount[v] < level - slack;
      distance[v] = short ? 0 : size;
      if (short) queue[end++] = v;
      top[i - from] = -1;
    }
    for (let i = 0; i < end && end < size; i++) {
      const v = queue[i];
      for (let at = first[v]; at < ends[v]; at++) {
        const a = arcs[at], w = head[a];
        if (distance[w] < size || !(room[a ^ 1] > 0)) continue;
        distance[w] = distance[v] + 1;
        queue[end++] = w;
      }
    }
    for (let i = from; i < to; i++) {
      const v = nodes[i], d = distance[v];
      if (d === size || !(amount[v] > level)) continue;
      this.#next[v] = top[d];
      top[d] = v;
      if (d > far) far = d;
    }
    return far;
  }

  /** Pushes in waves from the farthest surplus in, until none is left or the distances are stale. */
  #discharge(size: number, far: number, level: number, slack: number): void {
    const arcs = this.#inner, ends = this.#end, { head, first, room, amount } = this;
    const distance = this.#distance, top = this.#top, next = this.#next;
    for (let relabels = size >> 3, again = -1; far >= 0;) {
      const v = top[far];
      if (v < 0) {
        if (--far < 0 && relabels > 0) {
          [far, again, relabels] = [again, -1, relabels - (again >> 3)];
        }
        continue;
      }
      top[far] = next[v];
      let surplus = amount[v] - level, nearest = size;
      for (let at = first[v]; at < ends[v] && surplus > 0; at++) {
        const a = arcs[at], w = head[a];
        if (!(room[a] > 0)) continue;
        // A node that is short takes flow from any distance, which saves many relabellings.
        if (distance[w] >= far && !(amount[w] < level - slack)) {
          if (distance[w] < nearest) nearest = distance[w];
          continue;
        }
        const moved = Math.min(surplus, room[a]), idle = !(amount[w] > level);
        room[a] -= moved;
        room[a ^ 1] += moved;
        surplus -= moved;
        amount[w] += moved;
        if (!idle || !(amount[w] > level)) continue;
        next[w] = top[distance[w]];
        top[distance[w]] = w;
      }
      amount[v] = level + surplus;
      if (!(amount[v] > level)) continue;
      relabels--;
      distance[v] = Math.min(size, nearest + 1);
      if (distance[v] === size) continue;
      next[v] = top[distance[v]];
      top[distance[v]] = v;
      again = Math.max(again, distance[v]);
    }
  }
}
